"""A shortcut to one-step difference GMM on complete panels with all lags as instruments.

There the estimator is two-stage least squares on forward orthogonal deviations (Arellano and
Bover 1995), and each period's instruments are the previous period's and one more. So one Cholesky
factor of the T × T cross product of y gives every projection, where the general route factors a
matrix of order T² / 2.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit, Shortcut, no_failures
from dpdcore.estimators.gmm.batched import Planner, Statistics, fit_batch, moments_fit_cache
from dpdcore.estimators.gmm.steps import instrument_notes
from dpdcore.estimators.linalg import SAFE_PIVOT, diagonal, invert
from dpdcore.estimators.model import EQUATION_FIELDS, Model, Options
from dpdcore.estimators.regression import (
    Regression,
    fixed_effects_regression,
    kernel_for,
    stacked_series,
    transform_matrix,
)
from dpdcore.gate import Supported

# With more instruments, in all or for each unit, the shortcut overtakes the general kernel.
_MOST_KERNEL_INSTRUMENTS, _MOST_PER_UNIT = 150, 3


@dataclass(frozen=True, eq=False)
class Projection:
    """`Fit.detail` of the shortcut. With robust errors, `influence` is each unit's, (B, K, N)."""

    levels: Regression
    influence: Floats | None


_SUPPORTS = Supported(
    *(*EQUATION_FIELDS, "small"),
    transform=("fd", "fod"),
    h=(2, 3, "half"),
    errors=("robust", "classical"),
)


def _applies(model: Model, options: Options) -> bool:
    return model.exogenous and not model.unlike_an_autoregression


def leaves_room(model: Model, n_units: int) -> bool:
    """False if the units are so few that the lags make some regressor redundant as an instrument.
    The shortcut then declines."""
    spare = max(n_units - model.max_lag - model.time_effects, 0)
    return spare * (spare + 1) // 2 >= len(model.lagged) - model.y_lags


def _orthonormal(series: Floats) -> Floats | None:
    """Gram-Schmidt on the rows of (B, J, N) series; None if some are nearly dependent."""
    gram = series @ series.mT
    squares = diagonal(gram).copy()
    # LAPACK sees each transposed member as its own, so it works in place.
    for member in gram.mT if gram.size else ():
        if dpotrf(member, overwrite_a=True)[1]:
            return None
        dtrtri(member, overwrite_c=True)
    safe = (SAFE_PIVOT * squares * diagonal(gram) ** 2 < 1).all()
    return gram @ series if safe else None


def _project(data: Floats, basis: Floats, counts: np.ndarray) -> Floats:
    """Project equation s of (B, K, S, N) data on the first counts[s] rows of the basis."""
    # With as many instruments as units, the projection changes nothing.
    short = np.count_nonzero(counts < data.shape[-1])
    loadings = data[:, :, :short] @ basis.mT[:, None]
    loadings *= np.arange(basis.shape[1]) < counts[:short, None]
    projected = data.copy()
    np.matmul(loadings, basis[:, None], out=projected[:, :, :short])
    return projected


def _flat(data: Floats) -> Floats:
    return data.reshape(*data.shape[:2], -1)


def _fit(panel: Panel, model: Model, options: Options) -> Fit | None:
    levels = fixed_effects_regression(panel, model)
    n_rows, n_units = levels.rows.shape
    counts, series = np.arange(n_rows - 1) + model.max_lag, panel.values[model.y]
    if model.time_effects:
        # The dummies span a constant in each equation. As standard instruments they would be
        # dependent wherever an equation has as many lags as units.
        counts, series = counts + 1, np.insert(series, 0, 1.0, axis=1)
    basis = _orthonormal(series[:, : min(counts[-1], n_units - 1)])
    if basis is None or len(basis) != panel.size:
        return None
    deviations = transform_matrix(n_rows, "fod")
    own = transform_matrix(n_rows, options.transform)
    data = deviations @ levels.data
    fitted = _project(data[:, :-1], basis, counts)

    n_standard = len(model.lagged) - model.y_lags
    if n_standard:
        # Σ (Mx)'(Mv) = Σ (F M'M x)'(Fv), with M the chosen transformation and F the deviations.
        standard = deviations @ own.T @ own @ levels.x[:, model.y_lags : len(model.lagged)]
        rest = _flat(standard - _project(standard, basis, counts))
        gram = rest @ rest.mT
        inverse, singular = invert(gram)
        whole = np.vecdot(_flat(standard), _flat(standard))
        if singular.any() or (diagonal(gram) < SAFE_PIVOT * whole).any():
            return None
        fitted += (_flat(data[:, :-1]) @ rest.mT @ inverse @ rest).reshape(fitted.shape)

    products = _flat(fitted) @ _flat(data).mT
    bread, singular = invert(products[..., :-1])
    coefficients = (bread @ products[..., -1:])[..., 0]
    n_obs, influence = (n_rows - 1) * n_units, None
    if options.errors == "robust":
        residuals = replace(levels, data=data).residuals(coefficients)
        influence = bread @ np.einsum("bksn,bsn->bkn", fitted, residuals)
        covariance = influence @ influence.mT
    else:
        residuals = _flat((own @ levels.residuals(coefficients))[:, None])
        rows = max(n_obs - options.small * len(levels.terms), 1)
        covariance = bread * (residuals @ residuals.mT) / (rows * (own[0] @ own[0]))
    n_instruments = int(np.minimum(counts, n_units).sum()) + n_standard
    return Fit(
        levels.terms,
        coefficients,
        covariance,
        no_failures(panel.size),
        n_obs,
        n_units,
        n_instruments,
        notes=instrument_notes(n_instruments, n_units, weighted=False),
        detail=Projection(levels, influence),
    ).failing(singular)


def _seconds(n: int, t: int, k: int, options: Options) -> float:
    return 2e-6 + n * t * k * (8e-9 + 3e-10 * (t + k))


def _count(model: Model, n_units: int, n_periods: int) -> tuple[int, int]:
    """Of terms and of instruments."""
    n_terms = len(model.lagged) + model.time_effects * (n_periods - model.max_lag - 1)
    lags = sum(min(count, n_units) for count in range(model.max_lag, n_periods - 1))
    return n_terms, lags + n_terms - model.y_lags


def _serves_tests(model: Model, options: Options, n_units: int, n_periods: int) -> bool:
    """Where Hansen's test exists, it needs the general route's weight."""
    n_terms, n_instruments = _count(model, n_units, n_periods)
    return options.errors == "robust" and not n_terms < n_instruments <= n_units


SHORTCUT = Shortcut(_applies, _fit, _seconds, _serves_tests, _SUPPORTS)


def _fit_autoregressions(panel: Panel, model: Model, tests: bool) -> Fit | None:
    if (kernel := kernel_for("nested_gmm", panel)) is None:
        return None
    n_slots, n_units = panel.n_periods - 2, panel.n_units
    # In slot s, column c of Δ[X y] is row s + c of Δy.
    columns, slots = np.divmod(np.arange(2 * n_slots * tests), n_slots)
    found = np.empty((panel.size, 1, 5))
    differenced = np.array([columns, slots, slots + columns]).T.copy()
    n_instruments = _count(model, n_units, panel.n_periods)[1]
    has_hansen = tests and 1 < n_instruments <= n_units
    kernel.fit(stacked_series(panel, (model.y,)), differenced, tests, has_hansen, SAFE_PIVOT, found)
    hansen = (found[:, 0, 4], n_instruments - 1) if has_hansen else None
    return Fit(
        model.terms,
        found[:, 0, :1],
        found[:, :, 1:2],
        no_failures(panel.size),
        n_slots * n_units,
        n_units,
        n_instruments,
        notes=instrument_notes(n_instruments, n_units, weighted=False),
        detail=Statistics(found[:, 0, 2:4], hansen) if tests else None,
    )


def fit_kernel(
    panel: Panel, model: Model, options: Options, tests: bool, planner: Planner
) -> Fit | None:
    """dif1 by the faster kernel; None where the shortcut itself is faster than either."""
    shape = panel.n_units, panel.n_periods
    if panel.complete and SHORTCUT.takes(model, options, *shape, False):
        n_terms, n_instruments = _count(model, *shape)
        needs_weight = tests and not _serves_tests(model, options, *shape)
        if n_terms == 1 and options.errors == "robust":
            too_wide = needs_weight and not moments_fit_cache(n_instruments, panel.n_units)
            return None if too_wide else _fit_autoregressions(panel, model, tests)
        is_large = n_instruments > min(_MOST_KERNEL_INSTRUMENTS, _MOST_PER_UNIT * panel.n_units)
        if is_large and not needs_weight:
            return None
    return fit_batch(panel, model, options, tests, planner)
