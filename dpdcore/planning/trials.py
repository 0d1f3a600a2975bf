"""What one estimator's replications at one true effect say about its test of no effect."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dpdcore.simulation.measures import (
    UNDEFINED,
    SamplingDistribution,
    Value,
    critical_value,
    quantile,
)

# A test may reject a true value half as often again as it promises: 7.5% of the time at 5%.
SIZE_ALLOWANCE = 1.5
# In standard deviations of the estimates. A bias of this size would turn 80% power into 85%.
MOST_BIAS = 0.2
MOST_FAILED = 0.02
Criterion = Literal["failures", "size", "coverage", "bias"]


@dataclass(frozen=True)
class Requirement:
    """One thing that a reliable estimator keeps within a limit.

    value:  a share of the replications; for the bias, standard deviations of the estimates
    mcse:   the Monte Carlo error of a value that lies at the limit
    effect: the true effect at which it was measured
    """

    criterion: Criterion
    value: float
    limit: float
    mcse: float
    effect: float

    @property
    def excess(self) -> float:
        """How far beyond the limit it is, in Monte Carlo errors."""
        return (abs(self.value) - self.limit) / self.mcse

    @property
    def is_close(self) -> bool:
        return abs(self.excess) < 2


@dataclass(frozen=True, eq=False)
class Trial:
    """`sample` has the usable replications, of `reps` that have arrived."""

    sample: SamplingDistribution
    reps: int
    complete: bool

    @property
    def effect(self) -> float:
        return self.sample.truth

    @property
    def failed(self) -> int:
        return self.reps - len(self.sample.estimates)

    @cached_property
    def rejects(self) -> Value:
        """How often the hypothesis of no effect is rejected."""
        return self.sample.measure("power")

    def detectable(self, power: float, sign: float) -> Value:
        """The size of the effect, in the direction of `sign`, at which the test has this power.

        A replication rejects once its estimate b exceeds c × se, so it needs b to rise by
        c × se - b. Estimates rise with the true effect, at the rate b / effect that they show here.
        This is exact at the trial's own effect, and an approximation away from it.
        """
        sample, size = self.sample, abs(self.effect)
        estimates = sign * sample.estimates
        needed = quantile(
            np.sort(critical_value(sample.level) * sample.std_errors - estimates), power
        )
        is_clear = size > np.median(sample.std_errors)
        rate = float(np.clip(np.median(estimates) / size, 0.5, 2)) if is_clear else 1.0
        found = Value(size + needed.value / rate, needed.mcse / rate)
        return found if 0 < found.value < math.inf else UNDEFINED

    def _share_check(self, criterion: Criterion, value: float, limit: float) -> Requirement:
        mcse = math.sqrt(limit * (1 - limit) / self.reps)
        return Requirement(criterion, value, limit, mcse, self.effect)

    def checks(self) -> Iterator[Requirement]:
        sample = self.sample
        yield self._share_check("failures", self.failed / self.reps, MOST_FAILED)
        misses, limit = sample.measure("size").value, SIZE_ALLOWANCE * (1 - sample.level)
        yield self._share_check("coverage" if self.effect else "size", misses, limit)
        # From the median and the quartiles, since a few wild estimates would hide a bias.
        low, middle, high = np.quantile(sample.errors, [0.25, 0.5, 0.75])
        bias = 1.349 * middle / (high - low) if high > low else 0.0
        yield Requirement("bias", float(bias), MOST_BIAS, 1.253 / math.sqrt(self.reps), self.effect)


def checks_of(*trials: Trial) -> tuple[Requirement, ...]:
    """The worst of each criterion, in the order in which a reader should hear of them."""
    found = [check for trial in trials for check in trial.checks()]
    groups = (
        [check for check in found if check.criterion == criterion]
        for criterion in ("size", "failures", "bias", "coverage")
    )
    return tuple(max(group, key=lambda check: check.excess) for group in groups if group)
