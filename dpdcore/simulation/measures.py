"""Performance measures and their Monte Carlo standard errors.

The errors of means, shares and the SD follow Morris, White and Crowther (2019), with the SD's
allowing for heavy tails. Those of quantiles need no density: see `quantile`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.inference.statistics import TESTS

T_QUANTILES = (1, 5, 10, 90, 95, 99)


class Value(NamedTuple):
    value: float
    mcse: float


UNDEFINED = Value(math.nan, math.nan)


def critical_value(level: float) -> float:
    return float(ndtri((1 + level) / 2))


def mean(values: Floats) -> Value:
    return Value(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def share(events: Bools) -> Value:
    rate = float(events.mean())
    return Value(rate, math.sqrt(rate * (1 - rate) / len(events)))


def quantile(ordered: Floats, probability: float) -> Value:
    """Of sorted values. The rank of a sample quantile is binomial, so its error is half the
    distance between the order statistics one binomial SD either side."""
    last = len(ordered) - 1
    margin = math.sqrt(probability * (1 - probability) / len(ordered))
    low, high = max(probability - margin, 0.0), min(probability + margin, 1.0)
    ranks = [low * last, probability * last, high * last]
    below, at, above = np.interp(ranks, np.arange(last + 1), ordered).tolist()
    return Value(at, (above - below) * margin / (high - low))


@dataclass(frozen=True, eq=False)
class SamplingDistribution:
    """The usable replications of one parameter.

    Tests are two-sided at 1 - level. Power is that of the test of `null`, or without one of
    `truth - distance`.
    `p_values` are those of the specification tests, in the replications where each exists.
    `replications` numbers those behind "estimates" and behind each test, for pairing.
    """

    estimates: Floats
    std_errors: Floats
    truth: float
    level: float = 0.95
    distance: float = 0.1
    p_values: Mapping[str, Floats] = field(default_factory=dict)
    replications: Mapping[str, Ints] = field(default_factory=dict)
    null: float | None = None

    @property
    def power_null(self) -> float:
        return self.truth - self.distance if self.null is None else self.null

    @cached_property
    def errors(self) -> Floats:
        """Sorted estimation errors."""
        return np.sort(self.estimates - self.truth)

    @cached_property
    def t(self) -> Floats:
        """Sorted t statistics for the true null."""
        return np.sort(self.t_for(self.truth))

    def t_for(self, null: float) -> Floats:
        return (self.estimates - null) / np.maximum(self.std_errors, 1e-300)

    @cached_property
    def has_errors(self) -> bool:
        """A user's estimator may give no standard errors."""
        return not np.isnan(self.std_errors).any()

    def rejects(self, null: float) -> Bools:
        return np.abs(self.estimates - null) > critical_value(self.level) * self.std_errors

    def measure(self, name: str) -> Value:
        measure = EVERY_MEASURE[name]
        defined = len(self.estimates) > 1 and (self.has_errors or not measure.needs_errors)
        return measure.compute(self) if defined else UNDEFINED


def _percent(error: Value, truth: float) -> Value:
    return Value(100 * error.value / truth, 100 * error.mcse / abs(truth)) if truth else UNDEFINED


def _root(square: Value) -> Value:
    root = math.sqrt(square.value)
    return Value(root, square.mcse / (2 * root) if root else 0.0)


def _iqr(sample: SamplingDistribution) -> Value:
    low, high = quantile(sample.errors, 0.25), quantile(sample.errors, 0.75)
    # The two quartiles have correlation 1/3 whatever the distribution.
    variance = low.mcse**2 + high.mcse**2 - 2 / 3 * low.mcse * high.mcse
    return Value(high.value - low.value, math.sqrt(variance))


def squared_deviations(sample: SamplingDistribution) -> Floats:
    count = len(sample.estimates)
    squares: Floats = (sample.estimates - sample.estimates.mean()) ** 2 * count / (count - 1)
    return squares


def se_over_sd_influence(sample: SamplingDistribution) -> Floats:
    """On the logarithm of the ratio, one number a replication."""
    errors, squares = sample.std_errors, squared_deviations(sample)
    return np.asarray(errors / errors.mean() - squares / (2 * squares.mean()))


def _se_over_sd(sample: SamplingDistribution) -> Value:
    squares, average = squared_deviations(sample), float(sample.std_errors.mean())
    if not (squares.any() and average):
        return UNDEFINED
    ratio = average / math.sqrt(squares.mean())
    return Value(ratio, ratio * mean(se_over_sd_influence(sample)).mcse)


def _t_quantile(sample: SamplingDistribution, percent: int) -> Value:
    return quantile(sample.t, percent / 100)


def _rejection_rate(sample: SamplingDistribution, test: str) -> Value:
    p_values = sample.p_values.get(test, np.empty(0))
    return share(p_values < 1 - sample.level) if len(p_values) > 1 else UNDEFINED


@dataclass(frozen=True)
class Measure:
    """`test` names the specification test that it describes, if it describes one."""

    label: str
    explanation: str
    compute: Callable[[SamplingDistribution], Value]
    needs_errors: bool = False
    test: str | None = None


MEASURES: dict[str, Measure] = {
    "bias": Measure(
        "Bias",
        "The mean estimate minus the true value. Zero is best.",
        lambda s: mean(s.errors),
    ),
    "median_bias": Measure(
        "Median bias",
        "The median estimate minus the true value. A few extreme estimates do not affect it.",
        lambda s: quantile(s.errors, 0.5),
    ),
    "percent_bias": Measure(
        "Percent bias",
        "The bias as a percentage of the true value; not defined when that is zero.",
        lambda s: _percent(mean(s.errors), s.truth),
    ),
    "iqr": Measure("IQR", "Interquartile range: the width of the middle half of estimates.", _iqr),
    "sd": Measure(
        "SD",
        "Standard deviation of the estimates from one sample to the next.",
        lambda s: _root(mean(squared_deviations(s))),
    ),
    "rmse": Measure(
        "RMSE",
        "Root mean squared error: the typical distance from the true value. It combines bias and "
        "variance.",
        lambda s: _root(mean(s.errors**2)),
    ),
    "se_over_sd": Measure(
        "SE / SD",
        "The mean reported standard error divided by the true SD. Below 1, the standard errors "
        "are too small.",
        _se_over_sd,
        needs_errors=True,
    ),
    "size": Measure(
        "Size",
        "How often the t test rejects the true value. It should equal the nominal size.",
        lambda s: share(s.rejects(s.truth)),
        needs_errors=True,
    ),
    "power": Measure(
        "Power",
        "How often the t test rejects the null hypothesis. Unless you set one, that is the true "
        "value minus 0.1.",
        lambda s: share(s.rejects(s.power_null)),
        needs_errors=True,
    ),
    "coverage": Measure(
        "Coverage",
        "How often the usual confidence interval contains the true value. It should equal the "
        "confidence level.",
        lambda s: share(~s.rejects(s.truth)),
        needs_errors=True,
    ),
    **{
        f"t_q{percent:02}": Measure(
            f"t, {percent}%",
            f"The {percent}% quantile of the t statistic for the true value; "
            f"{ndtri(percent / 100):.2f} if it were normal.",
            partial(_t_quantile, percent=percent),
            needs_errors=True,
        )
        for percent in T_QUANTILES
    },
}
_TEST_EXPLANATIONS = {
    "hansen": "How often Hansen's test rejects the instruments: its size where they are valid, "
    "and its power where they are not.",
    "diff_hansen": "How often the instruments that system GMM adds for the level equations are "
    "rejected, assuming that the others are valid.",
    "ar1": "How often the test finds first-order correlation in the differenced residuals. This "
    "correlation is expected, even in the textbook model.",
    "ar2": "How often the test finds second-order correlation in the differenced residuals. This "
    "is its size if the shocks are uncorrelated and the estimator is consistent, and otherwise "
    "its power.",
}
TEST_MEASURES = {
    f"{test}_rejects": Measure(
        f"{label} rejects", _TEST_EXPLANATIONS[test], partial(_rejection_rate, test=test), test=test
    )
    for test, label in TESTS.items()
}
EVERY_MEASURE = MEASURES | TEST_MEASURES
