"""The likelihood of the joint equations given each spell's start.

The errors of a row are a + ε, with var(ε) = Σ. The effects are a = Φ s + ξ, where s holds the
starts and var(ξ) = Ω. All are normal, so the cross products in `Products` say all that the data do.

A regressor's first row lacks the last changes, which hold the shock before it. Off the steady state
those are large and tied to the effects, so that row has loadings on s and on ξ, and a variance, of
its own.

In the steady state a start is the unit's long-run mean plus noise unrelated to it. If the means
make up a share K of the whitened starts' variance, and D turns those means into effects,
Φ = D K and Ω = D K (I - K) D'. That is `likelihood.py`'s restriction for several equations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from dpdcore.analysis.advice.joint.equations import JointEquations, Products
from dpdcore.arrays import Bools, Floats

# Added to each error's variance, so that a term that is an exact function of others does no harm.
_FLOOR = 1e-6
# On the parameters' squares: it only settles what the data leave wholly open.
_RIDGE = 1e-5
# This weight on log var(v) / var(v | e) makes every correlation of v and e equally likely
# beforehand. It bounds an endogenous regressor's coefficient where nothing identifies it.
_EVEN_CORRELATIONS = 1.5
_STEP, _FLATTEST, _UNDEFINED = 1e-5, 1e-2, 1e30


class Parameters(NamedTuple):
    """residual: (columns + starts, m) turns a row into each equation's ξ + ε
    shocks:   the lower triangular root of Σ
    effects:  Ω
    on_starts, on_effects: (starts, m) and (m, m), the first row's further loadings on s and on ξ
    """

    residual: Floats
    shocks: Floats
    effects: Floats
    on_starts: Floats
    on_effects: Floats


def _normal(
    products: Floats, counts: Floats, residual: Floats, variances: Floats
) -> tuple[float, Floats, Floats]:
    """Minus the log likelihood of groups of residuals, and its derivatives by the last two."""
    inverses, crossed, sizes = np.linalg.inv(variances), products @ residual, counts[:, None, None]
    squares = residual.T @ crossed + _FLOOR * sizes * np.eye(residual.shape[1])
    depth = counts @ np.linalg.slogdet(variances)[1] + (inverses * squares).sum()
    by_variances = sizes * inverses - inverses @ squares @ inverses
    return float(depth) / 2, (crossed @ inverses).sum(axis=0), by_variances / 2


@dataclass(frozen=True, eq=False)
class JointLikelihood:
    """related: whether y's effect is related to the summaries; the regressors' always may be.
    inflation: by which the likelihood is flattened, as in `plausible.py`.
    opening: whether the regressors' first row has parameters of its own."""

    equations: JointEquations
    steady: bool
    related: bool
    inflation: float = 1.0
    opening: bool = False

    @cached_property
    def _products(self) -> Products:
        return self.equations.products()

    @cached_property
    def _first_values(self) -> slice:
        start = len(self.equations.columns) + 1
        return slice(start, start + self.equations.size)

    @cached_property
    def _free(self) -> tuple[Bools, ...]:
        """The entries that are parameters: of `residual`, `shocks`, a root for Ω or K, `on_starts`,
        `on_effects`, and the first row's further standard deviations."""
        equations, size = self.equations, self.equations.size
        residual = np.ones((len(equations.columns) + equations.starts.shape[1], size), dtype=bool)
        residual[:size], residual[: len(equations.columns), 0] = False, False
        residual[list(equations.slopes.values()), 0] = True
        residual[self._first_values] = not self.steady
        residual[self._first_values.stop :, 0] = self.related
        shocks = np.tri(size, dtype=bool)
        shocks[:, 0] = [equations.model.delay(name) == 0 for name in equations.names]
        opens = (np.arange(size) > 0) & self.opening
        first_row = np.tile(opens, (equations.starts.shape[1], 1)), np.tile(opens, (size, 1)).T
        return residual, shocks, np.tri(size, dtype=bool), *first_row, opens

    @cached_property
    def _levels(self) -> Floats:
        """(columns + starts, m): which column is a level of which of z."""
        equations = self.equations
        marks = [[c.name == n and not c.change for n in equations.names] for c in equations.columns]
        return np.pad(np.array(marks, dtype=float), ((0, equations.starts.shape[1]), (0, 0)))

    @cached_property
    def _cuts(self) -> list[int]:
        return [int(total) for total in np.cumsum([mask.sum() for mask in self._free])]

    @property
    def n_parameters(self) -> int:
        return self._cuts[-1]

    @cached_property
    def slopes(self) -> Floats:
        """(slopes, parameters) picks y's coefficients, in the order of the model's terms."""
        places = np.cumsum(self._free[0]).reshape(self._free[0].shape)[:, 0] - 1
        return np.eye(self.n_parameters)[places[list(self.equations.slopes.values())]]

    @property
    def persistence(self) -> Floats:
        """(parameters,) picks α."""
        picks: Floats = self.slopes[: self.equations.model.y_lags].sum(axis=0)
        return picks

    def _matrices(self, point: Floats) -> list[Floats]:
        matrices = [np.zeros(mask.shape) for mask in self._free]
        for matrix, mask, stop in zip(matrices, self._free, self._cuts, strict=True):
            matrix[mask] = point[stop - np.count_nonzero(mask) : stop]
        residual, shocks, *_ = matrices
        residual *= -1
        np.fill_diagonal(residual, 1.0)
        np.fill_diagonal(shocks, np.exp(shocks.diagonal()))
        return matrices

    def _steady_parts(self, residual: Floats, root: Floats) -> tuple[Floats, Floats]:
        """D, and I - K."""
        noise = np.linalg.inv(np.eye(len(root)) + root @ root.T).astype(float)
        return residual.T @ self._levels @ self.equations.start_root, noise

    def _effects(self, residual: Floats, root: Floats) -> Floats:
        """Ω. In the steady state it also writes Φ into `residual`."""
        if not self.steady:
            return root @ root.T
        turn, noise = self._steady_parts(residual, root)
        residual[self._first_values] = (turn @ noise - turn).T
        return turn @ (noise - noise @ noise) @ turn.T

    def parameters(self, point: Floats) -> Parameters:
        residual, shocks, root, on_starts, on_effects, _ = self._matrices(point)
        return Parameters(residual, shocks, self._effects(residual, root), on_starts, on_effects)

    def _root_gradient(
        self, residual: Floats, root: Floats, by_residual: Floats, by_effects: Floats
    ) -> Floats:
        """In the steady state it also adds to `by_residual` what acts through D."""
        if not self.steady:
            return 2 * by_effects @ root
        turn, noise = self._steady_parts(residual, root)
        by_loading, by_spread = -by_residual[self._first_values].T, turn.T @ by_effects @ turn
        by_turn = by_loading - by_loading @ noise + 2 * by_effects @ turn @ (noise - noise @ noise)
        by_noise = by_spread - by_spread @ noise - noise @ by_spread - turn.T @ by_loading
        by_residual += self._levels @ self.equations.start_root @ by_turn.T
        gradient: Floats = -noise @ (by_noise + by_noise.T) @ noise @ root
        return gradient

    def _depth(self, point: Floats) -> tuple[float, Floats]:
        within, spare, between, roots, counts = self._products
        residual, shocks, root, on_starts, on_effects, further = self._matrices(point)
        effects, variance = self._effects(residual, root), shocks @ shocks.T
        (width, size), eye = residual.shape, np.eye(len(root))
        first, later = slice(size), slice(size, None)
        starts = slice(width - len(on_starts), width)

        paired = np.zeros((2 * width, 2 * size))
        paired[:width, first] = paired[width:, later] = residual
        paired[starts, first] -= on_starts
        loadings = np.empty((len(roots), 2 * size, size))
        loadings[:, first], loadings[:, later] = eye + on_effects, roots[:, None, None] * eye
        variances = loadings @ effects @ loadings.mT
        variances[:, first, first] += variance + np.diag(further**2)
        variances[:, later, later] += variance
        depth, by_paired, by_variances = _normal(between, counts, paired, variances)
        more, by_residual, by_own = _normal(
            within[None], np.array([spare]), residual, variance[None]
        )

        by_residual += by_paired[:width, first] + by_paired[width:, later]
        by_effects = (loadings.mT @ by_variances @ loadings).sum(axis=0)
        by_root = self._root_gradient(residual, root, by_residual, by_effects)
        by_loadings = 2 * (by_variances @ loadings).sum(axis=0)[first] @ effects
        by_both = by_variances.sum(axis=0)
        by_variance = by_own[0] + by_both[first, first] + by_both[later, later]

        weight, precision = _EVEN_CORRELATIONS * self.inflation, np.linalg.inv(variance)[0]
        depth += more + weight * np.log(variance[0, 0] * precision[0])
        by_variance -= weight * np.outer(precision, precision / precision[0])
        by_variance[0, 0] += weight / variance[0, 0]
        by_shocks = 2 * by_variance @ shocks * np.where(eye, shocks, 1)
        parts = (
            *(-by_residual, by_shocks, by_root, -by_paired[starts, first], by_loadings),
            2 * by_both.diagonal()[first] * further,
        )
        gradient = np.concatenate([p[mask] for p, mask in zip(parts, self._free, strict=True)])
        return (
            float(depth / self.inflation + _RIDGE * point @ point / 2),
            gradient / self.inflation + _RIDGE * point,
        )

    def depth(self, point: Floats) -> tuple[float, Floats]:
        """Minus the log posterior, and its gradient; huge where it is not defined."""
        try:
            with np.errstate(all="ignore"):
                value, gradient = self._depth(point)
        except np.linalg.LinAlgError:
            return _UNDEFINED, np.zeros_like(point)
        sound = np.isfinite(value + gradient.sum())
        return (value, gradient) if sound else (_UNDEFINED, np.zeros_like(point))

    def curvature(self, point: Floats) -> Floats:
        """The Hessian of `depth`, made positive definite."""
        here = self.depth(point)[1]
        rows = np.array([self.depth(point + step)[1] - here for step in _STEP * np.eye(len(point))])
        values, vectors = np.linalg.eigh((rows + rows.T) / (2 * _STEP))
        hessian: Floats = (vectors * np.maximum(np.abs(values), _FLATTEST)) @ vectors.T
        return hessian

    def descend(
        self, start: Floats, curvature: Floats, held: Floats | None = None, at: Floats | None = None
    ) -> tuple[float, Floats]:
        """The least depth and its point, among those where `held @ point` equals `at`."""
        from scipy.optimize import minimize  # slow to import

        basis = np.eye(len(start))
        if held is not None and at is not None:
            # The quadratic's own path is the better start only near the mode.
            paths = np.linalg.solve(curvature, held.T), held.T
            moved = (start + p @ np.linalg.solve(held @ p, at - held @ start) for p in paths)
            start, basis = min(moved, key=lambda point: self.depth(point)[0]), null_space(held)
        values, vectors = np.linalg.eigh(basis.T @ curvature @ basis)
        whitening = basis @ vectors / np.sqrt(np.maximum(values, _FLATTEST))

        def whitened(step: Floats) -> tuple[float, Floats]:
            value, gradient = self.depth(start + whitening @ step)
            return value, gradient @ whitening

        limits = {"gtol": 0.02, "ftol": 1e-12, "maxiter": 300, "maxcor": 30}
        found = minimize(
            whitened, np.zeros(len(values)), jac=True, method="L-BFGS-B", options=limits
        )
        return float(found.fun), start + whitening @ found.x

    def guess(self, between: float) -> Floats:
        """Least squares that give the spells' means this weight: 0 is within, and 1 pooled."""
        equations, free = self.equations, self._free[0]
        width, size, flat = (
            len(equations.columns),
            equations.size,
            equations.data[:, equations.rows],
        )
        weighted = equations.spell_means.T * equations.lengths
        within = flat @ flat.T - weighted @ equations.spell_means
        blend, residual = (
            within + between * weighted @ equations.spell_means,
            np.eye(len(free), size),
        )
        for equation in range(size):
            used = np.flatnonzero(free[:width, equation])
            gram = blend[np.ix_(used, used)]
            residual[used, equation] = -np.linalg.lstsq(gram, blend[used, equation], rcond=1e-8)[0]
        slopes = residual[:width]
        residual[width:] = -np.linalg.lstsq(equations.starts, equations.spell_means @ slopes)[0]
        spare = (equations.lengths - 1).sum()
        spread = np.sqrt(np.diag(slopes.T @ within @ slopes) / spare + _FLOOR)
        root = np.eye(size) * (1.5 if self.steady else 0.3 * spread)
        zero = np.zeros(1)
        matrices = -residual, np.diag(np.log(spread)), root, zero, zero, 0.3 * spread
        pairs = zip(matrices, self._free, strict=True)
        return np.concatenate([np.broadcast_to(m, mask.shape)[mask] for m, mask in pairs])

    def mode(self) -> tuple[float, Floats, Floats]:
        """The least depth, its point and the curvature there."""
        found = []
        for between in (0.05, 1.0):
            point = self.guess(between)
            for _ in range(2):
                depth, point = self.descend(point, self.curvature(point))
            found.append((depth, point))
        depth, point = min(found, key=lambda pair: pair[0])
        return depth, point, self.curvature(point)
