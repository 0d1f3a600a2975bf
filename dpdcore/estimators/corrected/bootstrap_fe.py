"""The iterated bootstrap correction (Everaert and Pozzi 2007).

It seeks the coefficients θ at which panels simulated from the model have, on average, the
observed within estimate: θ + bias(θ) = within estimate. Each unit keeps its first values, its
regressors and its mean residual; the deviations from that mean are redrawn with random signs and
demeaned. Adding a fresh mean error to the estimated effect would count that noise twice and leave
a bias at fixed T.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Estimator, Failure, Fit, no_failures
from dpdcore.estimators.corrected.within import FAMILY, Within
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.recursion import regenerate
from dpdcore.estimators.regression import Regression, demean, masked, row_counts
from dpdcore.tasks import random_stream

# Every draw is also used with its signs reversed, which cancels most simulation noise.
PAIRS = 50
_BLOCK_CELLS = 50_000
_MOST_STEPS = 30
_LONGEST_STEP = 0.5
_TOLERANCE = 1e-7
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Simulator:
    """Bootstrap panels for one member; the same signs serve every θ."""

    regression: Regression
    n_lags: int
    signs: Ints
    scale: Floats

    def _lag_responses(self, alphas: Floats, errors: Floats) -> Floats:
        """(J, P, R, N): what (J, R, N) errors add to the demeaned lags of y, across gaps too."""
        rows, count = self.regression.rows, self.n_lags
        zero = np.zeros((1, count + len(rows), rows.shape[1]))
        path = regenerate(zero, np.ones_like(rows), alphas[None], errors)
        lags = np.stack([path[:, count - lag : -lag] for lag in range(1, count + 1)], axis=1)
        return demean(masked(lags, rows), rows)

    def parts(self, theta: Floats) -> tuple[Floats, Iterator[Floats]]:
        """The (K, R, N) regressors without errors; and blocks of (J, P + 1, R, N) draws, which
        hold the errors' effect on the lags and then the errors."""
        alphas, rows = theta[: self.n_lags], self.regression.rows
        residuals = self.regression.residuals(theta[None])
        fixed = self.regression.x[0].copy()
        fixed[: self.n_lags] -= self._lag_responses(alphas, residuals)[0]
        residuals *= self.scale

        def draws(signs: Ints) -> Floats:
            errors = demean(signs * residuals, rows)
            return np.concatenate([self._lag_responses(alphas, errors), errors[:, None]], axis=1)

        block = max(1, _BLOCK_CELLS // rows.size)
        return fixed, (draws(self.signs[at : at + block]) for at in range(0, PAIRS, block))

    def bias(self, theta: Floats) -> Floats:
        """The mean of (W'W)^-1 W'e over the draws, where W is the fixed part ± the noise."""
        fixed, blocks = self.parts(theta)
        fixed, count = fixed.reshape(len(fixed), -1), self.n_lags
        flat = (block.reshape(*block.shape[:2], -1) for block in blocks)
        pieces = [(fixed @ block.mT, block[:, :-1] @ block.mT) for block in flat]
        mixed, noise = map(np.concatenate, zip(*pieces, strict=True))
        mixed, noise = np.concatenate([mixed, -mixed]), np.concatenate([noise, noise])
        moments = np.tile(fixed @ fixed.T, (len(mixed), 1, 1))
        moments[:, :count] += mixed[..., :-1].mT
        mixed[:, :count] += noise
        moments[..., :count] += mixed[..., :-1]
        bias: Floats = np.linalg.solve(moments, mixed[..., -1:])[..., 0].mean(axis=0)
        return bias

    def mean_scores(self, theta: Floats, estimate: Floats) -> Floats:
        """(K, N): each unit's W_i'(y_i - W_i estimate), averaged over panels drawn from θ."""
        fixed, blocks = self.parts(theta)
        shift, count = theta - estimate, self.n_lags
        scores: Floats = (fixed * np.tensordot(shift, fixed, 1)).sum(axis=1)
        for block in blocks:
            residuals = np.einsum("p,jprn->jrn", np.append(shift[:count], 1), block)
            scores[:count] += np.einsum("jprn,jrn->pn", block[:, :-1], residuals) / PAIRS
        return scores


def _simulator(within: Within, member: int, n_lags: int, rng: np.random.Generator) -> Simulator:
    whole, counts = within.regression, row_counts(within.regression.rows)
    signs = 2 * rng.integers(2, size=(PAIRS, *whole.rows.shape), dtype=np.int8) - 1
    # Residuals are smaller than errors by the degrees of freedom that effects and slopes use up.
    scale = counts / np.maximum(counts - 1, 1) * (whole.n_obs - whole.n_units) / within.df
    single = Regression(whole.terms, whole.data[member : member + 1], whole.rows)
    return Simulator(single, n_lags, signs, np.sqrt(scale))


def _search(
    simulator: Simulator, estimate: Floats, bread: Floats
) -> tuple[Floats, Floats, Floats] | Failure:
    """Newton's method on the lags of y, with the other coefficients at least squares given them.

    Returns θ, the bias there, and its (K, P) derivative.
    """
    count = simulator.n_lags
    directions = bread[:, :count] @ np.linalg.inv(bread[:count, :count])
    theta = estimate
    for _ in range(_MOST_STEPS):
        bias = simulator.bias(theta)
        nudged = [simulator.bias(theta + _NUDGE * direction) for direction in directions.T]
        derivative = (np.array(nudged) - bias).T / _NUDGE
        slope = np.eye(count) + derivative[:count]
        if not np.isfinite(slope).all():
            return Failure.NOT_FINITE
        if np.linalg.det(slope) <= 0:
            return Failure.NO_ROOT
        step = np.linalg.solve(slope, (estimate - theta - bias)[:count])
        length = np.abs(step).max()
        if length < _TOLERANCE:
            return theta, bias, derivative
        theta = theta + directions @ step * min(1, _LONGEST_STEP / length)
    return Failure.NO_CONVERGENCE


def fit_bootstrap_fe(panel: Panel, model: Model, options: Options) -> Fit:
    within, count = Within.of(panel, model), model.y_lags
    scores = within.scores(within.regression.residuals(within.coefficients))
    coefficients, covariance = within.coefficients.copy(), within.bread.copy()
    failure = no_failures(panel.size)
    for member in np.flatnonzero(~within.singular).tolist():
        rng = random_stream("bootstrap-fe", options.seed, int(panel.ids[member]))
        simulator = _simulator(within, member, count, rng)
        estimate, bread = within.coefficients[member], within.bread[member]
        try:
            found = _search(simulator, estimate, bread)
        except np.linalg.LinAlgError:
            found = Failure.SINGULAR
        if isinstance(found, Failure):
            failure[member] = found
            continue
        theta, bias, derivative = found
        # The sandwich of "observed scores = simulated scores", clustered by unit.
        influence = bread @ (scores[member] - simulator.mean_scores(theta, estimate))
        slope = np.eye(count) + derivative[:count]
        influence -= derivative @ np.linalg.solve(slope, influence[:count])
        coefficients[member], covariance[member] = estimate - bias, influence @ influence.T
    fit = within.result(coefficients, covariance)
    for reason in np.unique(failure[failure != 0]):
        fit = fit.failing(failure == reason, Failure(reason))
    return fit


ESTIMATORS = (
    Estimator(
        id="bootstrap-fe",
        label="Iterated bootstrap",
        colour="#DD8452",
        family=FAMILY,
        explanation="Searches for the coefficients whose simulated panels give, on average, the "
        "observed within estimate. It needs no bias formula, and allows several lags and gaps. It "
        "is slow, and may find no solution when α is near 1.",
        reference="Everaert and Pozzi (2007)",
        fit=fit_bootstrap_fe,
        options=("seed",),
        seconds=lambda n, t, k, _: 3e-3 + 1e-4 * t + PAIRS * n * t * (1e-7 + 3e-9 * k),
        exogenous=True,
        random=True,
    ),
)
