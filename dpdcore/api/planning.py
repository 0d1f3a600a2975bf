"""`plan`: the power of a study before it is carried out."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from dpdcore.analysis.inputs import paths_of
from dpdcore.analysis.keywords import model_from, settings_from
from dpdcore.analysis.sample import sample_of
from dpdcore.api.checking import verb
from dpdcore.api.keywords import (
    Data,
    DateOrder,
    Decimal,
    Files,
    Join,
    Label,
    Labels,
    Layout,
    Names,
    OnProgress,
    Periods,
    Repeats,
    words,
)
from dpdcore.api.results.planning import StudyPlan
from dpdcore.data.files.choices import Choices
from dpdcore.data.files.reading import read
from dpdcore.data.files.sources import as_sources
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.errors import NotApplicableError, SpecificationError, raise_together
from dpdcore.estimators.own.carrying import check_sendable
from dpdcore.jobs.service import Resources, run
from dpdcore.messages import Message, setting
from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.from_panel import PanelFacts, facts_of
from dpdcore.planning.plan import PowerPlan, usual_estimators
from dpdcore.report.export.destination import write_files
from dpdcore.report.export.figures import check_figure_files, figure_outputs

_NEEDED = {"n": "the number of units", "t": "the number of periods", "alpha": "the persistence"}
_OF_THE_REGRESSOR = ("policy", "x_persistence", "x_feedback", "x_endogeneity")


def _from_data(given: Mapping[str, Any]) -> tuple[PanelFacts | None, tuple[str, ...]]:
    if given["data"] is None:
        text = "{name} needs a file with your panel. Give the file, or leave {name} out."
        idle = (name for name in ("y", "x", "coefficient") if given[name] not in (None, ()))
        raise_together(Message(text, name=setting(name)) for name in idle)
        return None, ()
    if given["y"] is None:
        raise SpecificationError(Message("Name your dependent variable with {y}.", y=setting("y")))
    reading = read(given["data"], settings_from(given, Choices))
    prepared = prepare(reading.frame, reading.unit, reading.time, settings_from(given, Preparation))
    sample = sample_of(prepared, *prepared.keys, model_from(given))
    return facts_of(sample), (*reading.notes, *prepared.notes, *sample.notes)


def _design(given: Mapping[str, Any], facts: PanelFacts | None) -> PlannedStudy:
    """What the user states comes before what the panel says."""
    stated = {item.name: given[item.name] for item in fields(PlannedStudy)}
    stated = {name: value for name, value in stated.items() if value is not None}
    values = dict(facts.settings) if facts else {}
    if stated.keys() & {"policy", "x_persistence"}:
        values = {name: value for name, value in values.items() if name not in _OF_THE_REGRESSOR}
    values |= stated
    problems = [
        Message("Give {what} with {name}.", what=what, name=setting(name))
        for name, what in _NEEDED.items()
        if name not in values
    ]
    if (given["effect"] is None) == (given["coefficient"] is None):
        text = "Give the smallest effect that matters with {effect}, in standard deviations of the "
        text += (
            "error, or else with {coefficient}, in the units of your data." if facts else "error."
        )
        problems.append(Message(text, effect=setting("effect"), coefficient=setting("coefficient")))
    raise_together(problems)
    if facts and given["coefficient"] is not None:
        values["effect"] = given["coefficient"] / facts.scale("policy" in values)
    return PlannedStudy(**values)


@verb
def plan(
    data: Data | None = None,
    *,
    n: int | None = None,
    t: int | None = None,
    alpha: float | None = None,
    effect: float | None = None,
    policy: float | None = None,
    x_persistence: float | None = None,
    x_feedback: float | None = None,
    x_endogeneity: float | None = None,
    ratio: float | None = None,
    y: Label | None = None,
    x: Names = (),
    coefficient: float | None = None,
    estimators: Names = (),
    level: float = 0.95,
    power: float = 0.8,
    reps: int | None = None,
    seed: int = 0,
    figure: Files = (),
    unit: Label | None = None,
    time: Label | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Decimal | None = None,
    sheet: Label | None = None,
    header_row: int | None = None,
    layout: Layout | None = None,
    series: Label | None = None,
    repeats: Repeats | None = None,
    date_order: DateOrder | None = None,
    periods: Periods | None = None,
    join: Join | None = None,
    missing: Labels = (),
    drop_aggregates: bool = False,
    derive: Names = (),
    logs: Names = (),
    differences: Names = (),
    units: Labels = (),
    drop_units: Labels = (),
    first_period: Label | None = None,
    last_period: Label | None = None,
    categorical: Names = (),
    average: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    on_progress: OnProgress | None = None,
) -> StudyPlan:
    """The power of a study, its smallest detectable effect, the N or T that would be enough, and
    the estimator to commit to.

        found = plan(n=60, t=12, alpha=0.8, policy=2 / 3, effect=0.3)

    With `data`, what you do not state is taken from your own panel.
    """
    given = dict(locals())
    inputs = paths_of(as_sources(data)) if data is not None else ()
    check_figure_files(given["figure"], inputs)
    facts, notes = _from_data(given)
    design = _design(given, facts)
    chosen = words(estimators) or usual_estimators(not facts or facts.balanced)
    work = PowerPlan(design, chosen, reps, int(seed), level, power)
    check_sendable(work.estimators)
    results = run(work, Resources(workers, scheduler, cache), on_progress)
    if not results.scores:
        raise NotApplicableError(" ".join(dict.fromkeys(results.refusals.values())))
    found = StudyPlan(results, facts, notes)
    write_files(figure_outputs(found.plot, given["figure"]), inputs)
    return found
