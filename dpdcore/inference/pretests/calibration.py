"""What the unit-root tests give on random walks that are observed as a user's variable is.

Their printed p-values rest on large T, and often on a T much larger than N. Simulated ones do not.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from dpdcore.arrays import Bools, Floats
from dpdcore.errors import NotApplicableError
from dpdcore.inference.pretests.dickey_fuller import UnitSeries
from dpdcore.inference.pretests.unit_roots import ROOT_TESTS, RootSettings, RootStatistic
from dpdcore.tasks import random_stream

SIZE = 0.05
_FEWEST, _MOST, _CELLS = 39, 199, 2_000_000


@dataclass(frozen=True, eq=False)
class NullDraws:
    """statistics: signed so that low ones reject; rejections: by the printed p-value, at 5%."""

    sign: int
    statistics: Floats
    rejections: int

    @property
    def false_alarms(self) -> float:
        return self.rejections / len(self.statistics)

    @property
    def oversized(self) -> bool:
        """Over twice its size, and not by chance."""
        by_chance = bdtrc(self.rejections - 1, len(self.statistics), SIZE)
        return bool(self.false_alarms > 2 * SIZE and by_chance < 0.01)

    def p_value(self, statistic: float) -> float:
        beyond = np.count_nonzero(self.statistics <= self.sign * statistic)
        return float(beyond + 1) / (len(self.statistics) + 1)


def replications(cells: int) -> int:
    """One less than a multiple of 20, so that a 5% test is exact."""
    return min(max(_CELLS // cells // 20 * 20 - 1, _FEWEST), _MOST)


def null_draws(observed: Bools, settings: RootSettings) -> dict[str, NullDraws]:
    """By test, for independent walks with normal steps of one variance."""
    rng = random_stream("unit-root null", observed.shape)
    found: dict[str, list[RootStatistic]] = {name: [] for name in ROOT_TESTS}
    for _ in range(replications(observed.size)):
        series = UnitSeries(rng.standard_normal(observed.shape).cumsum(axis=0) * observed, observed)
        for name, test in ROOT_TESTS.items():
            with suppress(NotApplicableError):
                found[name].append(test(series, settings))
    return {
        name: NullDraws(
            sign := -1 if name == "fisher" else 1,
            sign * np.array([one.statistic for one in draws]),
            sum(one.p < SIZE for one in draws),
        )
        for name, draws in found.items()
        if draws
    }
