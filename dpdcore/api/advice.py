"""`advise`: a DataFrame or files in, with the keywords of `estimate`."""

from dataclasses import dataclass
from typing import Any

from dpdcore.api.estimation import Data
from dpdcore.api.keywords import Names, settings_of, words
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.data.reading import Choices, read
from dpdcore.estimators.model import Options
from dpdcore.inference.sample import build_model, sample_of
from dpdcore.jobs.service import Resources, run
from dpdcore.report.advice import advice_text, cautions, omissions
from dpdcore.simulation.advice.plan import AdvicePlan
from dpdcore.simulation.advice.result import Advice


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation(Advice):
    """`best.estimator` is the one to report; printing gives the command's text."""

    data_notes: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        return [*self.data_notes, *cautions(self), *omissions(self)]

    def __repr__(self) -> str:
        return "\n".join([advice_text(self), *(f"note: {note}" for note in self.warnings)])


def advise(
    data: Data,
    *,
    y: str,
    x: Names = (),
    y_lags: int = 1,
    predetermined: Names = (),
    endogenous: Names = (),
    instruments: Names = (),
    time_effects: bool = False,
    estimators: Names = (),
    reps: int | None = None,
    level: float = 0.95,
    alpha_range: tuple[float, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **keywords: Any,
) -> Recommendation:
    """Rank estimators on `reps` simulated twins of a DataFrame, a path or several paths.

    By default the usual estimators that apply are ranked, at the α that the data support.
    `alpha_range=(0.9, 1)` adds what you know from elsewhere. Further keywords are the fields of
    `Choices` (unit="firm"), `Preparation` (logs=["gdp"]) and `Options` (collapse=True, seed=1).
    """
    choices, preparation, options = settings_of(keywords, Choices, Preparation, Options)
    x, predetermined, endogenous = words(x), words(predetermined), words(endogenous)
    model = build_model(
        str(y), y_lags, x, predetermined, endogenous, words(instruments), time_effects
    )
    reading = read(data, choices)
    prepared = prepare(reading.frame, reading.unit, reading.time, preparation)
    sample = sample_of(prepared, reading.unit, reading.time, model)
    plan = AdvicePlan(
        sample.panel, sample.model, options, words(estimators), reps, level, alpha_range
    )
    advice = run(plan, Resources(workers, scheduler, cache=False))
    return Recommendation(**vars(advice), data_notes=(*reading.notes, *prepared.notes))
