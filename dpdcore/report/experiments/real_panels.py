"""What the lessons on real panels draw."""

from collections.abc import Iterator
from typing import Any

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.target import Target
from dpdcore.data.examples import example
from dpdcore.inference.unit_slopes import unit_slopes
from dpdcore.report.experiments.exhibits import Chart, Exhibit, FoldedList, Starred
from dpdcore.report.panel.estimates import STARS, coefficient_table, notes_of, statistics_table
from dpdcore.report.panel.forest import forest
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.panel.slopes import READING, slopes_figure
from dpdcore.report.study.lessons import narrow
from dpdcore.teaching.long_panels import DATA, ESTIMATORS, MODEL, states


def case_estimates(results: ComparisonResult, data: str, **_: Any) -> Iterator[Exhibit]:
    entry = example(data)
    yield f"{entry.description} Data: {entry.credit}."
    if not results.estimates:
        return
    yield Chart(narrow(forest(results)), "estimates")
    yield Starred((coefficient_table(results, 3), statistics_table(results)), results.tidy())
    yield f"L1 and L2 mark the first and second lags. {STARS}"
    if notes := notes_of(results):
        yield FoldedList("The estimators' warnings", tuple(map(plain_words, notes)))


def state_slopes(results: ComparisonResult, **_: Any) -> Iterator[Exhibit]:
    if len(results.estimates) < len(ESTIMATORS):
        return
    estimate, within = results.estimates["cce-mg"], results.estimates["within"]
    own = unit_slopes(estimate, states())  # a few milliseconds, on a panel that never changes
    yield Chart(slopes_figure(own, estimate, Target.of(MODEL), within=within), "states")
    yield f"{READING} Data: {example(DATA).credit}."
    yield Starred((coefficient_table(results, 3),))
    yield f"L1 marks the first lag, and all variables are in logs. {STARS}"
