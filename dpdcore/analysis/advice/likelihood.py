"""The likelihood of α given each unit's first values (Blundell and Bond 1998, section 5).

    y[t] = α y[t-1] + (Δy lags) + x'β + λ[t] + η + v,   η = c + φ e + z'δ + τ ξ,   var(v) = σ²

z summarises the unit's regressors and first changes, and e is its first y net of z. Modelling η
this way is what removes Nickell's bias, and it needs no instrument. Each unbroken spell of rows
counts as a unit. With θ = τ² / σ², R rows in a spell and u = η + v less its mean given e and z,

    -2 log L = n log σ² + Σ log(1 + R θ) + Q / σ²,   Q = Σ (u - ū)² + Σ R ū² / (1 + R θ).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import fixed_effects_regression

# Values of log(1 + mean R × θ) at which Q is computed; it is interpolated between them.
_NODES = np.linspace(0.0, 20.0, 81)
_LOG_ODDS = np.linspace(-8.0, 16.0, 49)
_RIDGE = 1e-11
# The columns whose coefficients are not partialled out: y, its lag and e.
_HELD = 3


def _net_of_time(panel: Panel, model: Model, name: str) -> Floats:
    values, seen = panel.values[name][0], panel.observed[name]
    if not model.time_effects:
        return values
    net: Floats = values - (values.sum(axis=1) / np.maximum(seen.sum(axis=1), 1))[:, None]
    return net


def components(columns: Floats) -> Floats:
    """Orthonormal principal components: at most one for three spells, so that they cannot fit η."""
    centred = columns - columns.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    varies = sizes > 1e-10 * np.linalg.norm(columns, axis=0)
    left, values, _ = np.linalg.svd(centred[:, varies] / sizes[varies], full_matrices=False)
    components: Floats = left[:, values > 1e-7][:, : len(columns) // 3]
    return components


def _starts(
    panel: Panel, model: Model, periods: Ints, units: Ints, heads: Ints
) -> tuple[Floats, Floats]:
    """e and z of each spell. `heads` are the spells' first positions in `periods` and `units`."""
    first, owner = periods[heads], units[heads]
    y = _net_of_time(panel, model, model.y)
    columns = [y[first - lag, owner] - y[first - lag - 1, owner] for lag in range(1, model.y_lags)]
    for regressor in model.regressors:
        x, lag = _net_of_time(panel, model, regressor.name), min(regressor.lags)
        earlier = np.maximum(first - lag - 1, 0)
        start = np.where(panel.observed[regressor.name][earlier, owner], earlier, first - lag)
        total = np.add.reduceat(x[periods - lag, units], heads)
        columns += [x[start, owner], total / np.diff(heads, append=len(units))]
    summaries = components(np.reshape(columns, (-1, len(heads))).T)
    level = y[first - 1, owner] - y[first - 1, owner].mean()
    return level - summaries @ (level @ summaries), summaries


@dataclass(frozen=True, eq=False)
class SpellMoments:
    """The columns are y, its lag, e, the Δy lags, the regressors and time dummies, and z.

    within: their cross products about spell means; means: (spells, columns); owners: each
    spell's unit
    """

    within: Floats
    means: Floats
    lengths: Floats
    owners: Ints
    n_summaries: int

    @classmethod
    def of(cls, panel: Panel, model: Model) -> Self:
        levels = fixed_effects_regression(panel, model)
        units, rows = np.nonzero(levels.rows.T)
        heads = np.flatnonzero((np.diff(units, prepend=-1) != 0) | (np.diff(rows, prepend=0) != 1))
        lengths = np.diff(heads, append=len(units))
        x, lags = levels.x[0][:, rows, units], model.y_lags
        y, changes = levels.y[:, rows, units], x[: lags - 1] - x[1:lags]
        data = np.vstack([y, x[:1], np.zeros_like(y), changes, x[lags:]]).T
        means = np.add.reduceat(data, heads) / lengths[:, None]
        data -= np.repeat(means, lengths, axis=0)
        means[:, 2], summaries = _starts(panel, model, rows + model.max_lag, units, heads)
        extra = summaries.shape[1]
        within = np.pad(data.T @ data, (0, extra))
        return cls(within, np.hstack([means, summaries]), 1.0 * lengths, units[heads], extra)

    def weights(self, theta: float) -> Floats:
        return self.lengths / (1 + self.lengths * theta)

    def partial(self, theta: float, related: bool) -> tuple[Floats, Floats]:
        """Generalised least squares of the held columns on the rest: (3, 3) residual products and
        (rest, 3) coefficients. z counts only if the effects are `related` to it."""
        width = len(self.within) - self.n_summaries * (not related)
        weights = self.weights(theta)
        means = self.means[:, :width] - weights @ self.means[:, :width] / weights.sum()
        products = self.within[:width, :width] + (means.T * weights) @ means
        rest, cross = products[_HELD:, _HELD:], products[_HELD:, :_HELD]
        solved = np.linalg.solve(rest + np.diag(_RIDGE * np.diag(rest) + 1e-300), cross)
        padded = np.pad(solved, ((0, len(self.within) - width), (0, 0)))
        return products[:_HELD, :_HELD] - cross.T @ solved, padded


class Peak(NamedTuple):
    """The highest log likelihood at each α, and the φ, θ and σ² that give it."""

    height: Floats
    loading: Floats
    theta: Floats
    variance: Floats


def _climb(surface: Callable[[Floats], Peak], grid: Floats) -> Peak:
    """Maximise each α's row of a surface over an even grid, then twice more around the best."""
    points, step = grid[None], grid[1] - grid[0]
    for _ in range(3):
        values = surface(points)
        best = np.arange(len(values.height)), values.height.argmax(axis=1)
        centres = np.broadcast_to(points, values.height.shape)[best]
        points = np.clip(centres[:, None] + step * np.linspace(-1, 1, 11), grid[0], grid[-1])
        step /= 5
    return Peak(*(np.broadcast_to(array, values.height.shape)[best] for array in values))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Profiles over everything but α, for effects that are or are not `related` to z."""

    moments: SpellMoments
    related: bool

    def _theta(self, node: Floats) -> Floats:
        theta: Floats = np.expm1(node) / self.moments.lengths.mean()
        return theta

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        thetas = self._theta(_NODES)
        products = np.array([self.moments.partial(theta, self.related)[0] for theta in thetas])
        return products, np.log1p(np.outer(thetas, self.moments.lengths)).sum(axis=1)

    def _quadratic(self, alpha: Floats, node: Floats) -> tuple[Floats, Floats, Floats]:
        """a, b and c of Q = a - 2 b φ + c φ². Q is close to linear in exp(-node)."""
        at, known = -np.exp(-node), -np.exp(-_NODES)
        yy, yl, ye, ll, le, ee = (
            np.interp(at, known, self._table[0][:, row, column])
            for row, column in zip(*np.triu_indices(_HELD), strict=True)
        )
        return yy - 2 * alpha * yl + alpha**2 * ll, ye - alpha * le, ee

    def _height(self, node: Floats, squares: Floats, variance: Floats) -> Floats:
        spread = self.moments.lengths.sum() * np.log(variance)
        height: Floats = -(spread + np.interp(node, _NODES, self._table[1]) + squares / variance)
        return height / 2

    def free(self, alphas: Floats) -> Peak:
        """Any start: φ and τ² are unrestricted."""

        def surface(node: Floats) -> Peak:
            a, b, c = self._quadratic(alphas[:, None], node)
            loading = b / np.where(c > 0, c, np.inf)
            squares = np.maximum(a - b * loading, 1e-300)
            variance = squares / self.moments.lengths.sum()
            return Peak(self._height(node, squares, variance), loading, self._theta(node), variance)

        return _climb(surface, _NODES[::2])

    def steady(self, alphas: Floats) -> Peak:
        """A steady-state start: e is the unit's long-run mean plus noise unrelated to it.

        If the means make up a share k of var(e), φ = (1 - α) k and τ² = (1 - α)² k (1 - k) var(e).
        """
        moments, alpha = self.moments, alphas[:, None]
        n_obs, spread = moments.lengths.sum(), np.mean(moments.means[:, 2] ** 2)
        within = self._quadratic(alpha, _NODES[-1:])[0] / (n_obs - len(moments.lengths))

        def surface(log_odds: Floats) -> Peak:
            share = 1 / (1 + np.exp(-log_odds))
            loading = (1 - alpha) * share
            unexplained = loading * (1 - alpha) * (1 - share) * spread
            variance = within
            for _ in range(2):  # σ² barely moves from its within estimate
                node = np.log1p(moments.lengths.mean() * unexplained / variance)
                a, b, c = self._quadratic(alpha, node)
                squares = np.maximum(a - 2 * b * loading + c * loading**2, 1e-300)
                used, variance = variance, squares / n_obs
            height = self._height(node, squares, used)
            return Peak(np.where(alpha <= 1, height, -np.inf), loading, self._theta(node), used)

        return _climb(surface, _LOG_ODDS)
