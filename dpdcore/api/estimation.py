"""`estimate`: estimators side by side on a user's panel."""

from dataclasses import fields, replace
from inspect import signature
from os import fspath
from typing import Any

import pandas as pd

from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS
from dpdcore.analysis.guidance import suggestion
from dpdcore.analysis.inputs import paths_of
from dpdcore.analysis.keywords import (
    MODEL_KEYWORDS,
    settings_from,
    shared_fields,
    specification_from,
)
from dpdcore.analysis.labels import check_labels
from dpdcore.analysis.scripts.compiling import Compiled, compiled
from dpdcore.analysis.scripts.reading import read_script
from dpdcore.analysis.scripts.sources import choices_for
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.analysis.stages import Specification, setup_for
from dpdcore.analysis.table_style import HORIZON, TableStyle
from dpdcore.analysis.target import Target
from dpdcore.api.checking import verb
from dpdcore.api.keywords import (
    BootstrapVariant,
    Data,
    DateOrder,
    Decimal,
    File,
    Join,
    Label,
    Labels,
    Layout,
    Names,
    OnProgress,
    Periods,
    Repeats,
    Scheme,
    VariableLabels,
    words,
)
from dpdcore.api.results.estimation import Estimation
from dpdcore.data.files.reading import Reading, read
from dpdcore.data.files.sources import as_sources, source_name
from dpdcore.data.frame import column_named
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.errors import NotApplicableError, SpecificationError
from dpdcore.estimators.conventions import Conventions
from dpdcore.estimators.model import (
    CuMinimum,
    Errors,
    ExogenousInstruments,
    FirstStep,
    MeanLags,
    Omega,
    Options,
    Order,
    Regressor,
    SplitGmm,
    Transform,
    Weight,
)
from dpdcore.estimators.own.carrying import check_sendable
from dpdcore.jobs.service import Progress, Resources, run
from dpdcore.messages import Message, setting
from dpdcore.progress import stage
from dpdcore.report.export.destination import write_files
from dpdcore.report.export.registry import analysis_outputs
from dpdcore.report.export.requests import analysis_files
from dpdcore.report.paper.results import check_combinations, check_style, plain_analysis_table
from dpdcore.tasks import run_inline


def _file_names(data: Data) -> tuple[str, ...]:
    """What a script would have to open; nothing if a DataFrame is among the sources."""
    sources = as_sources(data)
    if any(isinstance(source, pd.DataFrame) for source in sources):
        return ()
    return tuple(source_name(s) if isinstance(s, tuple) else fspath(s) for s in sources)


def _specification(given: dict[str, Any]) -> Specification:
    if given["y"] is None:
        text = "Name the dependent variable with {y}, or give a command with {command}."
        raise SpecificationError(Message(text, y=setting("y"), command=setting("command")))
    if given["command_number"] is not None:
        text = "{number} chooses among the commands of a script. Give one, or leave it out."
        raise SpecificationError(Message(text, number=setting("command_number")))
    keywords = given | {"estimators": words(given["estimators"])}
    return specification_from(keywords, _file_names(given["data"]))


def read_with_script(given: dict[str, Any]) -> tuple[Reading, Compiled, dict[str, Any]]:
    """The data as the script wants them read, the script, and what its commands share."""
    defaults = signature(estimate).parameters
    stated = (*MODEL_KEYWORDS, *(item.name for item in fields(Options) if item.name != "seed"))
    if clashes := [name for name in stated if given[name] != defaults[name].default]:
        # A setting that is switched off has a flag of its own, such as --no-constant.
        settings = (setting(name, False if given[name] is False else None) for name in clashes)
        raise SpecificationError(
            Message(
                "The command already states the model and its options. Leave these settings out, "
                "or write them in the command: {settings}.",
                settings=Message.joined(settings, ", "),
            )
        )
    is_default = given["estimators"] is DEFAULT_ESTIMATORS
    keywords = given | {"estimators": () if is_default else words(given["estimators"])}
    if given["suggest"] and not given["units"]:
        keywords["drop_aggregates"] = True
    shared, text = shared_fields(keywords, _file_names(given["data"])), given["command"]
    wishes, sources = read_script(text).wishes, as_sources(given["data"])
    shared["choices"] = choices_for(wishes, sources, shared["choices"])
    reading = read(sources, shared["choices"])
    return reading, compiled(text, reading, shared["preparation"]), shared


def _first_free_variable(reading: Reading, given: dict[str, Any]) -> str | None:
    """One that is no regressor or instrument, and from which no step builds one."""
    others = (*given["x"], *given["predetermined"], *given["endogenous"], *given["instruments"])
    prepared = prepare(reading.frame, reading.unit, reading.time, settings_from(given, Preparation))
    taken = {column_named(Regressor.parse(word).name, prepared.frame.columns) for word in others}
    lineage = prepared.lineage
    behind = {source for n in taken if lineage.is_derived(n) for source in lineage.ancestors(n)}
    left = (prepared.renamed.get(name, name) for name in reading.variables)
    free = [name for name in left if name and name not in taken]
    return min(free, key=lambda name: name in behind, default=None)


def _settled(given: dict[str, Any]) -> list[str]:
    """The topics that need no suggestion. A keyword at its default counts as not set."""
    stated = {
        "aggregates": given["drop_aggregates"] or given["units"],
        "logs": given["logs"],
        "time_effects": given["time_effects"],
        "estimators": given["estimators"] is not DEFAULT_ESTIMATORS,
    }
    return [topic for topic, is_set in stated.items() if is_set]


def _to_suggest_for(given: dict[str, Any]) -> tuple[Reading, Specification]:
    given = given | {"drop_aggregates": given["drop_aggregates"] or not given["units"]}
    reading = read(given["data"], _specification(given | {"y": given["y"] or "y"}).choices)
    if given["y"] is None:
        given["y"] = _first_free_variable(reading, given)
        if given["y"] is None:
            text = "No numeric column is left to be the dependent variable. Name one with {y}."
            raise SpecificationError(Message(text, y=setting("y")))
    return reading, _specification(given)


def carry_out(
    data: Data,
    specification: Specification,
    resources: Resources,
    on_progress: Progress | None = None,
    reading: Reading | None = None,
    *,
    recommending: bool = False,
) -> Estimation:
    """Only bootstrap intervals start workers. Raises if no estimator gives an estimate. If it is
    `recommending`, the recommended estimator joins the others."""
    reading = reading or read(data, specification.choices)
    setup = setup_for(reading, specification)
    model = setup.sample.model.stated
    if not specification.script:  # whose other commands may have other variables
        check_labels(specification.labels, [*setup.columns, *model.variables, *model.terms])
    if recommending:
        specification = suggestion.with_recommended(specification, setup.sample)
        setup = setup_for(reading, specification)
    plan = specification.comparison(setup.sample)
    if plan.bootstrapped:
        check_sendable(plan.estimators)
        with stage("bootstrapping"):
            results = run(plan, replace(resources, cache=False), on_progress)
    else:
        results = run_inline(plan)
    if not results.estimates:
        raise NotApplicableError(Message.joined(dict.fromkeys(results.refusals.values())))
    sources = tuple(as_sources(data))
    return Estimation(specification, setup, results, sources=sources, inputs=paths_of(sources))


def fitted(given: dict[str, Any], reading: Reading, asked: Specification) -> Estimation:
    """With any suggestions that the keywords ask for."""
    suggests = given["suggest"]
    start = (
        suggestion.suggest(reading, asked, _settled(given)) if suggests else suggestion.Start(asked)
    )
    resources, asked = Resources(given["workers"], given["scheduler"]), start.specification
    found = carry_out(
        given["data"],
        asked,
        resources,
        given["on_progress"],
        reading,
        recommending=bool(asked.target),
    )
    if suggests and not asked.target:
        found = replace(
            found, specification=replace(asked, target=Target.of(found.results.model).word)
        )
    if asked.table != TableStyle():
        check_style(plain_analysis_table(found), asked.table)
        check_combinations(list(found.results.estimates.values()), asked.table)
    return replace(found, suggestions=start.suggestions)


@sharing_fits()
def _estimation(given: dict[str, Any]) -> Estimation:
    if given["command"] is not None:
        reading, script, shared = read_with_script(given)
        asked = script.specification(script.number_meant(given["command_number"]), shared)
        return replace(fitted(given, reading, asked), script=script.script)
    if given["suggest"]:
        return fitted(given, *_to_suggest_for(given))
    asked = _specification(given)
    return fitted(given, read(given["data"], asked.choices), asked)


@verb
def estimate(
    data: Data,
    *,
    y: Label | None = None,
    command: str | None = None,
    command_number: int | None = None,
    suggest: bool = False,
    target: Label | None = None,
    x: Names = (),
    y_lags: int = 1,
    predetermined: Names = (),
    endogenous: Names = (),
    instruments: Names = (),
    time_effects: bool = False,
    groups: Names = (),
    uninstrumented: Names = (),
    only_groups: bool = False,
    where: str | None = None,
    cluster: Label | None = None,
    estimators: Names = DEFAULT_ESTIMATORS,
    gmm_lags: Names = (),
    collapse: bool = False,
    transform: Transform = "fd",
    h: Weight = 3,
    constant: bool = True,
    exogenous_instruments: ExogenousInstruments = "shared",
    errors: Errors = "robust",
    small: bool = False,
    small_sample: bool = False,
    ar_tests: int = 2,
    bootstrap_errors: int = 0,
    conventions: Conventions = "own",
    first_step: FirstStep = "ah-level",
    order: Order = 1,
    heteroskedastic: bool = False,
    cu_minimum: CuMinimum = "plausible",
    omega: Omega = "bounded",
    split_gmm: SplitGmm = "dif1",
    doubly_corrected: bool = False,
    mean_lags: MeanLags = 0,
    jackknife: bool = False,
    trend: bool = False,
    seed: int = 0,
    intervals: Names = ("asymptotic",),
    level: float = 0.95,
    draws: int = 1999,
    points: int = 50,
    scheme: Scheme = "residual",
    variant: BootstrapVariant = "conditional",
    block_length: int | None = None,
    intervals_for: Names = (),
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
    labels: VariableLabels | None = None,
    title: str | None = None,
    caption: str | None = None,
    rows: Names = (),
    omit_rows: Names = (),
    digits: int | None = None,
    combination: Names = (),
    horizon: int = HORIZON,
    one_period: bool = False,
    report: File | None = None,
    excel: File | None = None,
    stata: File | None = None,
    word: File | None = None,
    html: File | None = None,
    package: File | None = None,
    save: File | None = None,
    save_data: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    on_progress: OnProgress | None = None,
) -> Estimation:
    """Compare estimators on a DataFrame, a path or several paths.

    A regressor is written "w", or with its lags as "w:0-1". The unit and the time are guessed
    unless given. An estimator that cannot take the panel leaves its reason in `warnings`.

        fit = estimate(firms, y="n", x=["w:0-1", "k"], time_effects=True, estimators="dif2")
        fit = estimate(firms, command="xtabond2 n L.n w, gmm(L.n) iv(w) twostep robust")
    """
    given = dict(locals())
    wanted = analysis_files(given, paths_of(as_sources(data)))
    found = _estimation(given)
    write_files(analysis_outputs(found, found.sources, wanted, save_data), found.inputs)
    return found
