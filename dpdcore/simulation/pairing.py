"""Monte Carlo errors of differences between results that rest on the same random numbers.

To first order a measure's error is the mean of one number a replication, its influence. Two
measures' errors therefore have the correlation of their influences, replication by replication.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from dpdcore.arrays import Floats, Ints
from dpdcore.simulation.design import design_columns, row_of
from dpdcore.simulation.measures import (
    T_QUANTILES,
    TEST_MEASURES,
    SamplingDistribution,
    Value,
    quantile,
    se_over_sd_influence,
    squared_deviations,
)
from dpdcore.simulation.study import Draws, StudyResult


def _errors(sample: SamplingDistribution) -> Floats:
    return sample.estimates - sample.truth


def _above(values: Floats, ordered: Floats, probability: float) -> Floats:
    """A quantile's influence is a step there, as high as the density is low."""
    found = quantile(ordered, probability)
    return np.where(values > found.value, found.mcse, 0.0)


def _error_quantile(sample: SamplingDistribution, probability: float) -> Floats:
    return _above(_errors(sample), sample.errors, probability)


def _t_quantile(sample: SamplingDistribution, percent: int) -> Floats:
    return _above(sample.t_for(sample.truth), sample.t, percent / 100)


# Each is known up to a positive factor and a constant, which no correlation depends on.
_INFLUENCES: dict[str, Callable[[SamplingDistribution], Floats]] = {
    "bias": _errors,
    "median_bias": partial(_error_quantile, probability=0.5),
    "percent_bias": lambda s: _errors(s) * s.truth,
    "iqr": lambda s: _error_quantile(s, 0.75) - _error_quantile(s, 0.25),
    "sd": squared_deviations,
    "rmse": lambda s: _errors(s) ** 2,
    "se_over_sd": se_over_sd_influence,
    "size": lambda s: s.rejects(s.truth).astype(float),
    "power": lambda s: s.rejects(s.power_null).astype(float),
    "coverage": lambda s: -s.rejects(s.truth).astype(float),
    **{f"t_q{percent:02}": partial(_t_quantile, percent=percent) for percent in T_QUANTILES},
}
Influence = tuple[Floats, Ints | None]


def _influence(sample: SamplingDistribution, measure: str) -> Influence:
    if measure in TEST_MEASURES and (test := TEST_MEASURES[measure].test):
        rejected = sample.p_values[test] < 1 - sample.level
        return rejected.astype(float), sample.replications.get(test)
    return _INFLUENCES[measure](sample), sample.replications.get("estimates")


def correlation_of(first: Influence, second: Influence) -> float:
    """Of the means of two sets of values, each with its replications' numbers. Without those it is
    taken as zero. A replication that one side lacks adds only to the other's variance."""
    (a, in_a), (b, in_b) = first, second
    if in_a is None or in_b is None:
        return 0.0
    a, b = a - a.mean(), b - b.mean()
    placed = np.zeros(max(in_a[-1], in_b[-1]) + 1)
    placed[in_a] = a
    if not 0 < (scale := math.sqrt(a @ a) * math.sqrt(b @ b)) < math.inf:
        return 0.0
    # That no replication has told the two apart does not show that none could.
    most = 1 - 2 / max(len(placed), 2)
    return max(-most, min(float(placed[in_b] @ b) / scale, most))


def correlation(first: SamplingDistribution, second: SamplingDistribution, measure: str) -> float:
    """Of a measure's Monte Carlo errors in two samples that have it, from paired replications."""
    return correlation_of(_influence(first, measure), _influence(second, measure))


def error_of_difference(first: float, second: float, correlation: float) -> float:
    return math.sqrt(max(first * first + second * second - 2 * correlation * first * second, 0.0))


def difference(
    first: SamplingDistribution, second: SamplingDistribution, measure: str, paired: bool = True
) -> Value:
    """The second's measure less the first's."""
    one, two = first.measure(measure), second.measure(measure)
    known = paired and math.isfinite(one.value + two.value)
    related = correlation(first, second, measure) if known else 0.0
    return Value(two.value - one.value, error_of_difference(one.mcse, two.mcse, related))


def _neighbours(result: StudyResult, across: str) -> Iterator[tuple[Draws, Draws]]:
    lines: dict[object, list[Draws]] = {}
    for (process, estimator), draws in result.draws.items():
        settings = {**row_of(process), "estimator": estimator, across: None}
        lines.setdefault(tuple(settings.values()), []).append(draws)
    for line in lines.values():
        if across == "estimator":
            yield from combinations(line, 2)
        else:
            yield from pairwise(sorted(line, key=lambda draws: row_of(draws.process)[across]))


def differences(
    result: StudyResult, measure: str, across: str, parameter: str, level: float
) -> pd.DataFrame:
    """Between every two estimators in a design, or between neighbouring designs along an axis,
    which is named by its column."""
    keys = [*design_columns(result.study.processes), "estimator"]
    held, rows = [key for key in keys if key != across], []
    for pair in _neighbours(result, across):
        before, after = ({**row_of(one.process), "estimator": one.estimator} for one in pair)
        first, second = (one.sample(parameter, level) for one in pair)
        # Estimators always see the same panels; designs do only with shared draws.
        paired = result.study.shared_draws or pair[0].process == pair[1].process
        found = difference(first, second, measure, paired)
        rows.append([*(before[key] for key in held), before[across], after[across], *found])
    return pd.DataFrame(rows, columns=[*held, "from", "to", "difference", "difference_mcse"])
