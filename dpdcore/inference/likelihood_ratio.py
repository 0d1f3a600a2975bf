"""Tests from the conditional likelihood: of one value of a coefficient, and of equal variances."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from dpdcore.arrays import Floats
from dpdcore.estimators.likelihood.components import Components, Slices
from dpdcore.estimators.likelihood.conditional import ConditionalFit
from dpdcore.estimators.linalg import Inverse, invert
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.weak.restricted import Hypothesis

EQUAL_VARIANCES = Diagnostic(
    "variances", "Equal error variances", "The error variance is the same in every period."
)
_FINE_POINTS, _EM_STEPS = 120, 8
# Depths beyond a test's limit by the first, or beyond the least by the second, decide nothing.
_MARGIN, _FARTHEST = 4.0, 30.0
_CLUSTERS_A_BLOCK = 5


def equal_variances(maximum: ConditionalFit) -> Diagnostic:
    """A score test that allows each unit its own variance, and errors that are not normal."""
    found, rows = maximum.components, maximum.components.sample.rows
    blocks = found.sample.period_blocks()
    most = max((maximum.groups.max() + 1) // _CLUSTERS_A_BLOCK, 2)
    blocks = blocks * min(most, blocks.max() + 1) // (blocks.max() + 1)
    if not (df := int(blocks.max())):
        return replace(EQUAL_VARIANCES, reason="There are too few observations to compare periods.")
    squares = found.expected_squares(maximum.coefficients, maximum.ratio)
    squares -= rows.spread(rows.total(squares) / rows.lengths)
    scores = maximum.by_cluster(rows.by_block(squares, blocks)[:df])
    total = scores.sum(axis=1)
    statistic = total @ (Inverse((scores @ scores.T)[None]) @ total[None, :, None])[0, :, 0]
    return replace(EQUAL_VARIANCES, statistic=float(statistic), df=df)


def _near_the_top(found: Components, deepest: float) -> Slices:
    """Close together wherever the depth is under `deepest`, and beside each valley."""
    slices = found.coarse
    for _ in range(2):
        depths = np.r_[np.inf, slices.depths, np.inf]
        low = (slices.depths <= deepest) | (slices.depths <= np.minimum(depths[:-2], depths[2:]))
        steps = np.flatnonzero(low[1:] | low[:-1])
        count = max(_FINE_POINTS // len(steps), 1) + 1
        ratios = np.linspace(slices.ratios[steps], slices.ratios[steps + 1], count)
        slices = found.at(np.union1d(ratios, found.best.ratios))
    return slices


def _inflations(
    maximum: ConditionalFit, gradients: Floats, free: bool = False
) -> tuple[Floats, Floats]:
    """For each of (G, K) combinations of the slopes: how many times its robust variance is its
    classical one, with the variances known or `free`; and Satterthwaite's degrees of freedom of the
    robust one."""
    scores, curvature = maximum.at_free_variances if free else maximum.at_known_variances
    weights = np.pad(gradients, [(0, 0), (0, len(scores) - gradients.shape[1])])
    directions = (Inverse(curvature[None]) @ weights.T[None])[0].T
    squares = maximum.by_cluster(directions @ scores) ** 2
    robust, count = squares.sum(axis=1) / maximum.components.sample.kept, squares.shape[1]
    df = 2 * count * squares.mean(axis=1) ** 2 / squares.var(axis=1)
    return robust / (maximum.scale * np.vecdot(directions, weights)), np.clip(df, 1, count - 1)


def exclusion_tests(
    maximum: ConditionalFit, tests: Iterable[tuple[list[int], Diagnostic]]
) -> Iterator[Diagnostic]:
    """For each test, F from the likelihood ratio that the coefficients at its places are zero. It
    is scaled down where their robust variances exceed the classical ones."""
    found, least = maximum.components, float(maximum.components.best.depths[0])
    slices, n_free = _near_the_top(found, least + _FARTHEST), found.sample.n_free
    inflations = _inflations(maximum, np.eye(len(maximum.coefficients)))[0]
    for places, test in tests:
        slopes, bread = slices.coefficients[:, places], slices.bread[:, places][:, :, places]
        added = np.vecdot(slopes, np.matvec(invert(bread)[0], slopes))
        ratio = np.nanmin(n_free * np.log(slices.squares + added) + slices.penalty) - least
        scale = max(1.0, float(inflations[places].mean()))
        statistic = max(float(ratio), 0.0) / scale / len(places)
        yield replace(test, statistic=statistic, df=len(places), df2=int(maximum.groups.max()))


@dataclass(frozen=True, eq=False)
class LikelihoodRatio:
    """The test of each value of one hypothesis.

    limit:  the largest statistic that keeps a value. It is χ²(1)'s, or if that is larger, the
            square of Student's t times the ratio of the robust to the classical variance
    family: the variances that are tried under each value
    """

    maximum: ConditionalFit
    hypothesis: Hypothesis
    limit: float
    family: tuple[tuple[Components, Slices], ...] = ()

    @classmethod
    def of(cls, maximum: ConditionalFit, hypothesis: Hypothesis, level: float) -> Self:
        gradient = hypothesis.gradient(maximum.coefficients)
        (known,), (df,) = _inflations(maximum, gradient[None])
        (free,), _ = _inflations(maximum, gradient[None], free=True)
        # With free variances the ratio is the right one, but erratic where the likelihood is flat.
        tail, ratio = (1 + level) / 2, np.fmin(np.fmax(free, known), 2 * known)
        robust = ratio * stdtrit(df, tail) ** 2
        limit = float(np.fmax(ndtri(tail) ** 2, robust))
        return cls(maximum, hypothesis, limit)._with(maximum.components)

    @property
    def _least(self) -> float:
        return float(self.maximum.components.best.depths[0])

    def _with(self, found: Components) -> Self:
        slices = _near_the_top(found, self._least + self.limit + _MARGIN)
        return replace(self, family=(*self.family, (found, slices)))

    def _restricted(self, slices: Slices, values: Floats) -> tuple[Floats, Floats]:
        """The (V, J) depths and (V, J, K) coefficients under each value.

        A long-run effect needs α < 1. Where the best α is larger, the nearest that can have this
        value is 1, with no effect of the regressor.
        """
        top, bottom = self.hypothesis.normals(slices.coefficients.shape[1] + 1)[:, :-1]
        rows = top + values[:, None] * bottom
        moves = np.einsum("jkl,vl->vjk", slices.bread, rows)
        gaps = values[:, None] - rows @ slices.coefficients.T
        steps = gaps / np.vecdot(moves, rows[:, None])
        coefficients, added = slices.coefficients + moves * steps[..., None], gaps * steps
        if bottom.any():
            both = np.array([top, bottom])
            misses = np.array([0, 1]) - slices.coefficients @ both.T
            pulls = np.linalg.solve(both @ slices.bread @ both.T, misses[..., None])[..., 0]
            added = np.where(coefficients @ bottom < 1, added, np.vecdot(misses, pulls))
        n_free = self.maximum.components.sample.n_free
        return n_free * np.log(slices.squares + added) + slices.penalty, coefficients

    def statistics(self, values: Floats) -> Floats:
        depths = [self._restricted(slices, values)[0] for _, slices in self.family]
        statistics: Floats = np.nanmin(np.hstack(depths), axis=1) - self._least
        return statistics

    def excess(self, values: Floats) -> Floats:
        """Positive where a value is rejected."""
        excess: Floats = np.sqrt(np.maximum(self.statistics(values), 0)) - math.sqrt(self.limit)
        return excess

    def tuned_for(self, values: list[float]) -> Self:
        """With the periods' variances also at their best under each of these values."""
        test = self
        for value in values if self.maximum.blocks.any() else ():
            found, slices = self.family[0]
            for _ in range(_EM_STEPS):
                (depths,), (coefficients,) = self._restricted(slices, np.array([value]))
                best = int(np.nanargmin(depths))
                ratio = slices.ratios[best]
                found = found.improved(self.maximum.blocks, coefficients[best], ratio)
                near = (ratio + 1 / found.totals.max()) * np.exp(np.linspace(-0.3, 0.3, 13))
                slices = found.at(np.maximum(near - 1 / found.totals.max(), 0))
            test = test._with(found)
        return test
