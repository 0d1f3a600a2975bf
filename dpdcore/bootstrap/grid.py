"""Hansen's (1999) grid bootstrap: test each α against panels drawn at that α."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.bootstrap.draws import BootstrapDraws, SampleFit
from dpdcore.bootstrap.pivots import monte_carlo_p, tail_quantiles
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.bootstrap.settings import BootstrapSettings, least_draws
from dpdcore.errors import NotApplicableError

SPAN = 6
# Always tested, so that every α from -1 to 1 has a p-value and the unit root's is exact.
_ANCHORS = (-1.0, -0.5, 0.0, 0.5, 1.0)
_LARGEST_ALPHA = 2.0
# Where α^T passes this, the cross products of an explosive panel lose half their digits.
_LARGEST_GROWTH = 1e4


def _crossings(alphas: Floats, margin: Floats) -> Floats:
    """Where the broken line through (alphas, margin) changes sign."""
    left = np.flatnonzero((margin[:-1] > 0) != (margin[1:] > 0))
    share = margin[left] / (margin[left] - margin[left + 1])
    return alphas[left] + share * (alphas[left + 1] - alphas[left])


@dataclass(frozen=True, eq=False)
class GridTest:
    """The statistic (estimate - α) / scale against its (G, B) draws at the rising alphas.

    The scale is the standard error for grid-t and 1 for grid-α. Between grid points the draws
    and their quantiles are interpolated, which is accurate because all points share their draws.
    """

    estimate: float
    scale: float
    alphas: Floats
    draws: Floats

    def statistic(self, alpha: Floats | float) -> Floats:
        return np.asarray((self.estimate - alpha) / self.scale)

    def sides(self, level: float) -> Ints:
        """At each point: 1 if α is rejected as too low, -1 as too high, 0 if it is kept."""
        low, high = tail_quantiles(self.draws, level)
        observed = self.statistic(self.alphas)
        sides: Ints = (observed > high).astype(int) - (observed < low)
        return sides

    def confidence_set(self, level: float) -> ConfidenceSet:
        """A set that includes an end of the grid is unbounded on that side."""
        low, high = tail_quantiles(self.draws, level)
        observed = self.statistic(self.alphas)
        margins = observed - low, high - observed
        return ConfidenceSet.where(
            lambda alpha: all(np.interp(alpha, self.alphas, margin) >= 0 for margin in margins),
            np.concatenate([_crossings(self.alphas, margin) for margin in margins]),
        )

    def draws_at(self, null: float) -> Floats:
        first, last = self.alphas[[0, -1]]
        if not first <= null <= last:
            raise NotApplicableError(
                f"The grid runs from α = {first:.3g} to {last:.3g}. Test a value in that range."
            )
        left, share = divmod(np.interp(null, self.alphas, np.arange(len(self.alphas))), 1)
        draws = self.draws[int(left)]
        if share:
            draws = (1 - share) * draws + share * self.draws[int(left) + 1]
        return np.asarray(draws)

    def p_value(self, null: float) -> float:
        return monte_carlo_p(float(self.statistic(null)), self.draws_at(null))

    @cached_property
    def above_median(self) -> Floats:
        return self.statistic(self.alphas) - tail_quantiles(self.draws, 0.0)[0]


@dataclass(frozen=True, eq=False)
class Grid:
    """tests: by method, at the points with enough usable draws; tried: every point drawn at."""

    tests: dict[str, GridTest]
    tried: Floats

    @classmethod
    def from_draws(cls, estimate: SampleFit, draws: BootstrapDraws, level: float) -> Self:
        tried = draws.truth[:, 0]
        usable = np.count_nonzero(draws.failure == 0, axis=1) >= least_draws(level)
        order = np.flatnonzero(usable)[np.argsort(tried[usable])]
        alpha, error = float(estimate.coefficients[0]), float(estimate.std_errors[0])
        tests = {
            "grid-alpha": GridTest(alpha, 1.0, tried[order], draws.errors[order, :, 0]),
            "grid-t": GridTest(alpha, error, tried[order], draws.t[order, :, 0]),
        }
        return cls(tests, tried)

    @property
    def alphas(self) -> Floats:
        return self.tests["grid-t"].alphas

    @property
    def median_unbiased(self) -> float | None:
        """The least α at which the estimator's median is the sample's estimate (Andrews 1993)."""
        roots = _crossings(self.alphas, self.tests["grid-alpha"].above_median)
        return float(roots[0]) if len(roots) else None


def reach(n_periods: int) -> float:
    """The largest |α| that a grid is widened to."""
    return min(_LARGEST_ALPHA, float(_LARGEST_GROWTH ** (1 / n_periods)))


def _first_range(estimate: SampleFit, limit: float) -> tuple[float, float]:
    centre = float(np.clip(estimate.coefficients[0], -limit, limit))
    margin = SPAN * float(estimate.std_errors[0])
    return max(centre - margin, -limit), min(centre + margin, limit)


def first_points(estimate: SampleFit, settings: BootstrapSettings, limit: float) -> Floats:
    """An even grid, the estimate itself, where percentile-t reads the curves, and the anchors."""
    even = np.linspace(*_first_range(estimate, limit), settings.points)
    return np.union1d(even, [np.clip(estimate.coefficients[0], -limit, limit), *_ANCHORS])


def further_points(
    grid: Grid, estimate: SampleFit, settings: BootstrapSettings, limit: float
) -> Floats:
    """Points past an end that does not close the set, and inside coarse steps that hold a bound."""
    alphas = grid.alphas
    if len(alphas) < 2:
        return np.empty(0)
    low, high = _first_range(estimate, limit)
    step, batch = (high - low) / (settings.points - 1), max(settings.points // 4, 4)
    sides = np.array([test.sides(settings.level) for test in grid.tests.values()])
    verdicts = np.vstack([sides, grid.tests["grid-alpha"].above_median > 0])
    points = [np.empty(0)]
    for left in np.flatnonzero((np.diff(verdicts) != 0).any(axis=0)):
        steps = min(math.ceil((alphas[left + 1] - alphas[left]) / step - 0.5), batch)
        points.append(np.linspace(alphas[left], alphas[left + 1], steps + 1)[1:-1])
    for end, outward in ((0, -1), (-1, 1)):
        beyond = (sides == outward).all(axis=1)
        if ((sides[:, end] == 0) | beyond).any():
            distance = max(high - low, abs(alphas[end] - (low + high) / 2)) / 2
            far = np.clip(alphas[end] + outward * distance, -limit, limit)
            points.append(np.linspace(alphas[end], far, batch + 1)[1:])
    return np.setdiff1d(np.concatenate(points), grid.tried)
