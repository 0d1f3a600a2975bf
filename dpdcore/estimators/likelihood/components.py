"""The conditional likelihood as a function of its variances.

A spell's errors have the covariance σ² (D + s 11'), where D is diagonal and s σ² = var(ξ). Given D
and s, the rest is generalised least squares. Minus twice the log-likelihood is then the depth

    k (n log(e'Ω⁻¹e) + log |Ω|),

where k is the share of the degrees of freedom that is kept. Restricted maximum likelihood would
bias α down: it weights the spells' means less, and those are what offsets the Nickell bias.

It often has two valleys in s, so all of s ≥ 0 is searched.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.estimators.likelihood.first_values import Conditioned
from dpdcore.estimators.linalg import Inverse, invert

# Values of log(1 + m s) for the longest spell: close together near s = 0, where valleys merge.
_GRID = np.sinh(np.linspace(0.0, 3.8, 48))
_MOST_ROUNDS, _MOST_VALLEYS, _SETTLED = 2000, 5, 1e-10
# Of Newton's method in log(1 + m s): the step of its second derivative, and its longest move.
_NUDGE, _LONGEST_MOVE = 1e-5, 0.2
_CELLS_AT_ONCE = 500_000


class Slices(NamedTuple):
    """Least squares at J values of s. The depth is n log(squares) + penalty.

    coefficients: (J, K); bread: (J, K, K), which is their covariance over σ²
    """

    ratios: Floats
    coefficients: Floats
    bread: Floats
    squares: Floats
    penalty: Floats
    depths: Floats


@dataclass(frozen=True, eq=False)
class Components:
    """The likelihood for one (R,) diagonal of D."""

    sample: Conditioned
    variances: Floats

    @cached_property
    def precisions(self) -> Floats:
        """(n,)."""
        return (1 / self.variances)[self.sample.rows.periods]

    @cached_property
    def totals(self) -> Floats:
        """(S,) 1'D⁻¹1, which for equal variances is the spell's length."""
        return self.sample.rows.total(self.precisions)

    def means(self, values: Floats) -> Floats:
        """Each spell's weighted mean of (n,) values."""
        return self.sample.rows.total(values * self.precisions) / self.totals

    @cached_property
    def _products(self) -> tuple[Floats, Floats, Floats, Ints]:
        """Of the predictors, the terms and y: within spells; between those of each of G totals;
        those totals; and how many spells have each."""
        data, rows, own = self.sample.data, self.sample.rows, len(self.sample.predictors)
        means = np.array([self.means(column) for column in data])
        within = np.zeros((own + len(data), own + len(data)))
        step = max(1, _CELLS_AT_ONCE * len(rows.owners) // data.size)
        for start in range(0, len(rows.owners), step):
            lengths = rows.lengths[start : start + step]
            cells = slice(rows.firsts[start], rows.firsts[start] + lengths.sum())
            deviations = data[:, cells] - means[:, start : start + step].repeat(lengths, axis=1)
            deviations *= np.sqrt(self.precisions[cells])
            within[own:, own:] += deviations @ deviations.T
        order = np.argsort(self.totals, kind="stable")
        totals, counts = np.unique(self.totals, return_counts=True)
        columns = np.vstack([self.sample.predictors, means]).take(order, axis=1)
        columns *= np.sqrt(self.totals[order])
        parts = np.split(columns, counts.cumsum()[:-1], axis=1)
        return within, np.array([part @ part.T for part in parts]), totals, counts

    def _weighted(self, ratios: Floats) -> tuple[Floats, Floats]:
        """The (J, G) weights of the between parts, and the products with them."""
        within, between, totals, _ = self._products
        weights = 1 / (1 + ratios[:, None] * totals)
        return weights, within + np.tensordot(weights, between, 1)

    def products(self, ratio: float) -> Floats:
        """V'Ω⁻¹V, where V holds the predictors, the terms and y."""
        products: Floats = self._weighted(np.array([ratio]))[1][0]
        return products

    def _net_of_predictors(self, products: Floats) -> Floats:
        own = len(self.sample.predictors)
        first, shared = products[:, :own, :own], products[:, :own, own:]
        left: Floats = products[:, own:, own:] - shared.mT @ np.linalg.solve(first, shared)
        return left

    def _left(self, ratios: Floats) -> Floats:
        """(J, K + 1, K + 1) products of the terms and y, net of the predictors."""
        own, (within, between, totals, _) = len(self.sample.predictors), self._products
        if len(totals) == 1:  # the predictors have only a between part, whose weight cancels
            weights = 1 / (1 + ratios * totals[0])
            left: Floats = weights[:, None, None] * self._net_of_predictors(between)
            return within[own:, own:] + left
        pieces = np.array_split(ratios, -(-len(ratios) * within.size // (4 * _CELLS_AT_ONCE)))
        return np.concatenate([self._net_of_predictors(self._weighted(s)[1]) for s in pieces])

    def at(self, ratios: Floats) -> Slices:
        weights, left = 1 / (1 + ratios[:, None] * self._products[2]), self._left(ratios)
        bread, singular = invert(left[:, :-1, :-1])
        coefficients = np.matvec(bread, left[:, :-1, -1])
        squares = left[:, -1, -1] - np.vecdot(coefficients, left[:, :-1, -1])
        own_variances = self.sample.rows.counts @ np.log(self.variances)
        penalty = self.sample.kept * (own_variances - np.log(weights) @ self._products[3])
        usable = ~singular & (squares > 0)
        depths = self.sample.n_free * np.log(np.where(usable, squares, np.inf)) + penalty
        return Slices(ratios, coefficients, bread, squares, penalty, depths)

    def _slope(self, ratio: float) -> float:
        """Of the depth over k, in s."""
        _, between, totals, counts = self._products
        (weights,), products = self._weighted(np.array([ratio]))
        change = np.tensordot(totals * weights**2, between, 1)
        residual = np.append(-(Inverse(products[:, :-1, :-1]) @ products[:, :-1, -1:]), 1)
        fall = residual @ change @ residual / (residual @ products[0] @ residual)
        return float(counts @ (totals * weights) - self.sample.n_obs * fall)

    def downhill_from(self, ratio: float) -> float:
        """s after a step of Newton's method."""
        base = ratio + 1 / self.totals.max()
        here, beside = self._slope(ratio), self._slope(ratio + _NUDGE * base)
        move = -here * _NUDGE / (beside - here) if beside > here else -np.sign(here)
        return max(ratio + base * float(np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)), 0.0)

    @cached_property
    def coarse(self) -> Slices:
        return self.at(np.expm1(_GRID) / self.totals.max())

    def _floor_near(self, place: int) -> float:
        from scipy.optimize import brentq  # slow to import

        ratios = self.coarse.ratios
        low, high = ratios[max(place - 1, 0)], ratios[min(place + 1, len(ratios) - 1)]
        if not self._slope(low) < 0 < self._slope(high):
            return float(ratios[place])
        return float(brentq(self._slope, low, high, xtol=1e-14, rtol=1e-13))

    @cached_property
    def best(self) -> Slices:
        """The one slice at the floor of the deepest valley."""
        depths = np.r_[np.inf, self.coarse.depths, np.inf]
        valleys = np.flatnonzero((depths[1:-1] <= depths[:-2]) & (depths[1:-1] <= depths[2:]))
        lowest = valleys[np.argsort(self.coarse.depths[valleys])[:2]]
        floors = self.at(np.array([self._floor_near(place) for place in lowest] or [0.0]))
        place = int(floors.depths.argmin())
        return Slices(*(values[place : place + 1] for values in floors))

    def residuals(self, coefficients: Floats, ratio: float) -> Floats:
        """(n,) ξ + v, with the predictors' coefficients at their best."""
        data, predictors = self.sample.data, self.sample.predictors
        raw = data[-1] - coefficients @ data[:-1]
        weighted = predictors * (self.totals / (1 + ratio * self.totals))
        loadings = np.linalg.solve(weighted @ predictors.T, weighted @ self.means(raw))
        residuals: Floats = raw - self.sample.rows.spread(loadings @ predictors)
        return residuals

    def solved(self, data: Floats, ratio: float) -> Floats:
        """(D + s 11')⁻¹ times each spell of (n,) data."""
        means, spread = self.means(data), self.sample.rows.spread
        shrunk = means / (1 + ratio * self.totals)
        product: Floats = (data - spread(means) + spread(shrunk)) * self.precisions
        return product

    def expected_squares(self, coefficients: Floats, ratio: float) -> Floats:
        """(n,) E(v² | data) over σ²."""
        residuals = self.residuals(coefficients, ratio)
        solved = self.solved(residuals, ratio)
        errors, scale = solved / self.precisions, solved @ residuals
        doubt = self.sample.rows.spread(ratio / (1 + ratio * self.totals))
        squares: Floats = errors**2 * self.sample.n_obs / scale + doubt
        return squares

    def improved(self, blocks: Ints, coefficients: Floats, ratio: float) -> "Components":
        """With D after a step of the EM algorithm; the periods of a block share an entry."""
        counts = self.sample.rows.counts
        squares = self.sample.rows.by_period(self.expected_squares(coefficients, ratio))
        variances = (np.bincount(blocks, squares) / np.bincount(blocks, counts))[blocks]
        return Components(self.sample, variances * counts.sum() / (variances @ counts))


def _settled(found: Components, blocks: Ints) -> Components | None:
    """D and s at the floor of the valley that is deepest at the start."""
    slices = found.best
    for _ in range(_MOST_ROUNDS):
        ratio = float(slices.ratios[0])
        before, found = found, found.improved(blocks, slices.coefficients[0], ratio)
        if not (found.variances > 0).all():
            return None
        slices = found.at(np.array([found.downhill_from(ratio)]))
        if np.abs(np.log(found.variances / before.variances)).max() < _SETTLED:
            return found
    return None


def maximised(sample: Conditioned, blocks: Ints) -> Components | None:
    """The likelihood at its best D; None if that is not found."""
    found: Components | None = Components(sample, np.ones(len(blocks)))
    for _ in range(_MOST_VALLEYS):
        if not found or not np.isfinite(found.best.depths[0]):
            return None
        if not blocks.any():
            return found
        step = found.improved(blocks, found.best.coefficients[0], float(found.best.ratios[0]))
        if np.abs(np.log(step.variances / found.variances)).max() < 100 * _SETTLED:
            return found
        found = _settled(found, blocks)
    return None
