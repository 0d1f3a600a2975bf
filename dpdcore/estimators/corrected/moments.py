"""Breitung, Kripfganz and Hayakawa's (2022) bias-corrected method of moments.

With ψ the impulse response of α and s_i² = e_i'e_i / (n_i - 1), the within equation of lag l gains

    b_il = s_i² / n_i × Σ ψ(t - s - l)   over all pairs t, s of the unit's rows.

With a the within estimate of α and V the lags' block of (W'W)^-1, the estimate solves
g(α) = a - α + V Σ_i b_i(α) = 0, and the other coefficients follow by least squares.
"""

from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Estimator, Failure, Fit
from dpdcore.estimators.corrected.within import FAMILY, Within
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.regression import row_counts

_MOST_STEPS, _SOLVED = 60, 1e-12
_LONGEST_STEP, _SHORTEST_STEP = 0.5, 1e-4


def _filtered(alphas: Floats, series: Floats) -> Floats:
    """(B, R) series passed through 1 / (1 - α(L))."""
    result = series.copy()
    for t in range(1, series.shape[1]):
        depth = min(t, alphas.shape[1])
        result[:, t] += np.vecdot(alphas[:, :depth], result[:, t - depth : t][:, ::-1])
    return result


def _delayed(series: Floats, lags: Floats) -> Floats:
    """(B, *lags.shape, R): the (B, R) series at each lag, zero before it starts."""
    sources = np.arange(series.shape[1]) - lags[..., None]
    delayed: Floats = series[:, np.maximum(sources, 0)] * (sources >= 0)
    return delayed


def _pairs(rows: Bools) -> Floats:
    """(R, N): a unit's pairs of rows at each distance, over n_i (n_i - 1)."""
    counts = row_counts(rows)
    # They are the autocorrelations of its rows, which Fourier's transform finds at once.
    spectra = np.abs(np.fft.rfft(rows.T, 2 * len(rows))) ** 2
    pairs: Floats = np.fft.irfft(spectra)[:, : len(rows)].T.round()
    return pairs / (counts * np.maximum(counts - 1, 1))


@dataclass(frozen=True, eq=False)
class _Equations:
    """squares: (B, R, P + 1, P + 1), Σ_i pairs_i e_i'e_i as a quadratic form in (α - a, 1)."""

    start: Floats
    bread: Floats
    squares: Floats

    def responses(self, alphas: Floats) -> tuple[Floats, Floats]:
        """ψ(d - l) as (B, P, R), and its derivatives in α as (B, P, P, R)."""
        lags = np.arange(1, alphas.shape[1] + 1)
        impulse = np.zeros(self.squares.shape[:2])
        impulse[:, 0] = 1
        response = _filtered(alphas, impulse)
        return _delayed(response, lags), _delayed(_filtered(alphas, response), lags[:, None] + lags)

    def at(self, alphas: Floats) -> tuple[Floats, Floats]:
        """g(α) and its Jacobian."""
        shift = alphas - self.start
        point = np.concatenate([shift, np.ones((len(shift), 1))], axis=1)[:, None]
        half_slopes = np.matvec(self.squares, point)
        totals = np.vecdot(half_slopes, point)
        response, derivative = self.responses(alphas)
        slopes = np.matvec(derivative, totals[:, None]) + 2 * response @ half_slopes[..., :-1]
        value = np.matvec(self.bread, np.matvec(response, totals)) - shift
        return value, self.bread @ slopes - np.eye(shift.shape[1])

    def solve(self) -> tuple[Floats, Floats, Bools]:
        """Newton's method from the within estimate: α, the Jacobian, and which are roots.

        It never leaves the region where g falls, since a root beyond that is not consistent.
        """
        alphas, identity = self.start.copy(), np.eye(self.start.shape[1])
        value, jacobian = self.at(alphas)
        falling = _falls(jacobian)
        jacobian[~falling] = -identity
        reach = np.where(falling, _LONGEST_STEP, 0.0)
        for _ in range(_MOST_STEPS):
            distance = np.linalg.norm(value, axis=1)
            if not (active := (distance > _SOLVED) & (reach > _SHORTEST_STEP)).any():
                break
            step = -np.linalg.solve(jacobian, value[..., None])[..., 0]
            length = np.linalg.norm(step, axis=1)
            trial = alphas + step * np.minimum(1, reach / length)[:, None]
            found, slopes = self.at(trial)
            better = active & _falls(slopes) & (np.linalg.norm(found, axis=1) < distance)
            alphas[better], value[better] = trial[better], found[better]
            jacobian[better] = slopes[better]
            reach = np.where(better, reach, np.minimum(reach, length) / 4)
        return alphas, jacobian, falling & (np.linalg.norm(value, axis=1) < 1e3 * _SOLVED)


def _falls(jacobian: Floats) -> Bools:
    finite = np.isfinite(jacobian).all(axis=(1, 2), keepdims=True)
    roots = np.linalg.eigvals(np.where(finite, jacobian, 0.0))
    return np.asarray((roots.real < -1e-9).all(axis=1))


def fit_moments(panel: Panel, model: Model, options: Options) -> Fit:
    within, lags = Within.of(panel, model, sparse=True), model.y_lags
    regression, bread = within.regression, within.bread[:, :lags, :lags]
    directions = within.bread[..., :lags] @ invert(bread)[0]
    # The residuals at α are these columns times (α - a, 1).
    net_lags = np.stack([regression.combined(directions[..., lag]) for lag in range(lags)], axis=1)
    columns = np.concatenate([-net_lags, regression.residuals(within.coefficients)[:, None]], 1)
    pairs = _pairs(regression.rows)
    squares = np.moveaxis(np.einsum("bjrn,bkrn->bjkn", columns, columns) @ pairs.T, -1, 1)
    equations = _Equations(within.coefficients[:, :lags], bread, squares)
    alphas, jacobian, found = equations.solve()

    coefficients = within.coefficients + np.matvec(directions, alphas - equations.start)
    residuals = regression.residuals(coefficients)
    scores = within.scores(residuals)
    scores[:, :lags] += equations.responses(alphas)[0] @ pairs * (residuals**2).sum(1)[:, None]
    influence = within.bread @ scores
    influence -= directions @ (np.linalg.inv(jacobian) + np.eye(lags)) @ influence[:, :lags]
    return within.result(coefficients, influence @ influence.mT).failing(~found, Failure.NO_ROOT)


ESTIMATORS = (
    Estimator(
        id="bc-mm",
        label="Bias-corrected moments",
        colour="#B5446E",
        family=FAMILY,
        explanation="Corrects the within estimator's moment conditions for their expected bias, "
        "and solves them again. It allows any number of lags of y, and with one lag it equals "
        "Bun-Carree. Its equations often have no solution when y is very persistent.",
        reference="Breitung, Kripfganz and Hayakawa (2022)",
        fit=fit_moments,
        options=(),
        seconds=lambda n, t, k, _: 3e-5 + 2e-6 * t + n * t * (2e-8 + 1e-8 * (k + 1) * (1 + k / 30)),
        exogenous=True,
    ),
)
