"""Responses, marginal effects, combinations and tests of equality, as tables and words."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from dpdcore.analysis.interpretation.combination import Combination
from dpdcore.analysis.interpretation.margins import MarginalEffect, Value
from dpdcore.analysis.interpretation.response import Response
from dpdcore.analysis.interpretation.subsamples import Subsamples
from dpdcore.inference.delta import DeltaEstimates
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.report.formats import number, p_or_bound
from dpdcore.report.panel.diagnostics import statistic_text
from dpdcore.report.panel.labels import target_label, term_label
from dpdcore.wording import counted, in_prose, p_phrase

Labels = Mapping[str, str]
CAUTION = (
    "The intervals come from the delta method, and they are valid only if the estimator's "
    "assumptions hold and its bias is small."
)
_MOST_GRID_ROWS = 11


def level_text(level: float) -> str:
    return f"{100 * level:g}%"


def _figures(value: float) -> str:
    """At least three significant digits, since an effect per unit is often small."""
    if not value or not math.isfinite(value):
        return number(value)
    return number(value, min(max(2 - math.floor(math.log10(abs(value))), 3), 6))


def _with_interval(found: DeltaEstimates, place: int, level: float) -> str:
    text = _figures(found.estimate[place])
    if math.isnan(found.std_error[place]):
        return f"{text} (no standard error)"
    low, high = _figures(found.low[place]), _figures(found.high[place])
    return f"{text} ({level_text(level)} interval {low} to {high})"


def _headings(level: float) -> list[str]:
    return ["Estimate", "Std. error", "p", f"{level_text(level)} interval"]


def _cells(estimate: float, std_error: float, p_value: float, low: float, high: float) -> list[str]:
    interval = "" if math.isnan(low) else f"{_figures(low)} to {_figures(high)}"
    return [_figures(estimate), _figures(std_error), p_or_bound(p_value), interval]


def _row(found: DeltaEstimates, place: int) -> list[str]:
    columns = found.estimate, found.std_error, found.p_value, found.low, found.high
    return _cells(*(column[place] for column in columns))


def rise(response: Response, labels: Labels) -> str:
    kind = "lasting" if response.lasting else "one-period"
    return f"{kind} rise of 1 in {term_label(response.variable, labels)}"


def response_sentences(response: Response, labels: Labels) -> list[str]:
    """The effect in the first period that has one, in the last period, and in the long run."""
    level, last = response.level, response.horizon
    first = next((period for period in response.period if response.estimate[period]), 0)
    when = f"{counted(first, 'period')} later" if first else "in the same period"
    text = (
        f"A {rise(response, labels)} changes {term_label(response.y, labels)} by "
        f"{_with_interval(response, first, level)} {when}"
    )
    if last > first:
        text += f", and by {_with_interval(response, last, level)} {counted(last, 'period')} later"
    sentences = [f"{text}."]
    if response.long_run:
        subject = "The long-run effect" if response.lasting else "The sum over all periods"
        sentences.append(f"{subject} is {_with_interval(response.long_run, 0, level)}.")
    return [*sentences, "The other variables are held fixed.", *response.notes, CAUTION]


def response_sentence(response: Response, labels: Labels) -> str:
    return " ".join(response_sentences(response, labels))


def response_table(response: Response) -> pd.DataFrame:
    """A row for each period, and one for the long run of a lasting rise. The cells are text."""
    rows = [[str(period), *_row(response, period)] for period in response.period]
    if response.lasting and response.long_run:
        rows.append(["Long run", *_row(response.long_run, 0)])
    return pd.DataFrame(rows, columns=["Period", *_headings(response.level)])


def runs_of(effect: MarginalEffect) -> dict[str, DeltaEstimates]:
    """The long run is left out where it is nowhere defined, or is the short run again."""
    runs, long = {"Short run": effect.short_run}, effect.long_run
    if not long or np.isnan(long.estimate).all():
        return runs
    if not np.allclose(long.estimate, effect.short_run.estimate, rtol=1e-9, atol=0):
        runs["Long run"] = long
    return runs


def value_text(value: Value) -> str:
    """With more digits for a large value, since 1977.7 would read as the year 1978."""
    if isinstance(value, str):
        return value
    return f"{value:.4g}" if abs(value) < 100 else f"{value:.6g}"


def _place(effect: MarginalEffect, point: int, labels: Labels) -> str:
    pairs = zip(effect.at, effect.points[point], strict=True)
    parts = [f"{term_label(name, labels)} is {value_text(value)}" for name, value in pairs]
    return f"where {in_prose(parts)}" if parts else "on average"


def margins_sentences(effect: MarginalEffect, labels: Labels) -> list[str]:
    """Each effect at the first and the last point, or for categories the lowest and the highest."""
    variable, y = term_label(effect.variable, labels), term_label(effect.y, labels)
    sentences = []
    for run, found in runs_of(effect).items():
        known = np.flatnonzero(np.isfinite(found.estimate)).tolist()
        if effect.discrete:
            known.sort(key=found.estimate.__getitem__)
        ends = [
            f"{_with_interval(found, point, effect.level)} {_place(effect, point, labels)}"
            for point in dict.fromkeys((known[0], known[-1]))
        ]
        if len(effect.points) > 1 and len({*found.estimate}) == len({*found.std_error}) == 1:
            names = in_prose([term_label(name, labels) for name in effect.at])
            ends = [f"{_with_interval(found, 0, effect.level)} at each of these values of {names}"]
        if run == "Long run":
            subject = "The long-run effect"
        elif effect.lag > 0:
            subject = f"The effect of {variable} on {y} {counted(effect.lag, 'period')} later"
        else:
            subject = f"The short-run effect of {variable} on {y}"
        sentences.append(f"{subject} is {', and '.join(ends)}.")
    return [*sentences, *effect.notes, CAUTION]


def margins_sentence(effect: MarginalEffect, labels: Labels) -> str:
    return " ".join(margins_sentences(effect, labels))


def margins_table(effect: MarginalEffect) -> pd.DataFrame:
    """A row for each run and point, as text. The grid of a figure is thinned to 11 points."""
    points = range(len(effect.points))
    if effect.is_grid:
        points = points[:: (len(points) - 1) // (_MOST_GRID_ROWS - 1)]
    rows = [
        [run, *map(value_text, effect.points[point]), *_row(found, point)]
        for run, found in runs_of(effect).items()
        for point in points
    ]
    moderators = [f"At {name}" for name in effect.at]
    return pd.DataFrame(rows, columns=["Effect", *moderators, *_headings(effect.level)])


def combination_table(combinations: Iterable[Combination]) -> pd.DataFrame:
    """A row for each combination of one fit's coefficients, as text."""
    found = list(combinations)
    rows = [[c.text, *_cells(c.estimate, c.std_error, c.p_value, c.low, c.high)] for c in found]
    level = found[0].level if found else Combination.level
    return pd.DataFrame(rows, columns=["Combination", *_headings(level)])


def equality_method(subsamples: Subsamples) -> str:
    """How the tests treat these subsamples, and what can mislead them."""
    if subsamples.independent:
        how = "The subsamples share no unit or cluster, so the test treats them as independent."
    else:
        how = "The subsamples share units or clusters, so the test uses a jackknife over these."
    sentences = [how]
    if subsamples.tests.biases_differ:
        sentences.append(
            "Do not rely on a rejection: the subsamples have different numbers of periods, and "
            "this estimator's bias depends on that number. Use spans of equal length, or GMM."
        )
    else:
        sentences.append(
            "The test relies on the estimator's assumptions, and a bias that differs between the "
            "subsamples can cause a rejection."
        )
    if count := subsamples.tests.too_few_clusters:
        noun = "cluster" if subsamples.tests.parts[0].estimate.model.cluster else "unit"
        sentences.append(
            f"One subsample has only {counted(count, noun)}, so the test may reject too often."
        )
    return " ".join(sentences)


def equality_table(subsamples: Subsamples, tests: Mapping[str, Diagnostic]) -> pd.DataFrame:
    """A row for each quantity that was tested, with its value in each subsample, as text."""
    rows = []
    for word, test in tests.items():
        pairs = zip(subsamples.targets(word), subsamples.table, strict=True)
        values = [_figures(target.value(fit.fit)[0]) for target, (_, _, fit, _) in pairs]
        if test.p_value is None:
            rows.append([word, *values, "no test", ""])
        else:
            rows.append([word, *values, statistic_text(test), p_or_bound(test.p_value)])
    numbers = [number for number, *_ in subsamples.table]
    return pd.DataFrame(rows, columns=["Equal in all subsamples", *numbers, "Statistic", "p"])


def equality_note(subsamples: Subsamples, labels: Labels) -> str:
    """For under a table of the subsamples."""
    results = []
    for word in subsamples.words:
        name = "persistence" if word == "alpha" else term_label(word, labels)
        if (p_value := subsamples.equality(word).p_value) is not None:
            results.append(f"{name}, {p_phrase(p_value)}")
    if not results:
        return ""
    tests = f"Wald tests that a coefficient is the same in all columns: {'; '.join(results)}."
    return f"{tests} {equality_method(subsamples)}"


def equality_sentence(subsamples: Subsamples, word: str | None, labels: Labels) -> str:
    targets, test = subsamples.targets(word), subsamples.equality(word)
    phrase = target_label(targets[0], labels)
    if test.p_value is None:
        return f"There is no test that {phrase} is the same in the subsamples. {test.reason}"
    columns = zip(targets, subsamples.table, subsamples.titles, strict=True)
    values = [
        f"{_figures(t.value(fit.fit)[0])} for {title}" for t, (_, _, fit, _), title in columns
    ]
    size = 1 - subsamples.table.columns[0].results.level
    outcome = "rejects" if test.p_value < size else "does not reject"
    return (
        f"The estimate of {phrase} is {in_prose(values)}. At the {level_text(size)} level, the "
        f"test {outcome} that the true values are equal ({statistic_text(test)}, "
        f"{p_phrase(test.p_value)})."
    )
