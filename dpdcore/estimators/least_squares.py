"""Pooled and within least squares."""

from functools import partial

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import (
    USUAL_ASSUMPTIONS,
    Assumption,
    BracketEnd,
    Estimator,
    Fit,
    Kernel,
    no_failures,
)
from dpdcore.estimators.basis import Basis, inflated, net_basis
from dpdcore.estimators.clusters import Clusters, row_clusters
from dpdcore.estimators.compact import AnyRegression, compact_levels, compact_within
from dpdcore.estimators.linalg import SAFE_PIVOT, invert
from dpdcore.estimators.model import EQUATION_FIELDS, INSTRUMENT_FIELDS, Model, Options
from dpdcore.estimators.regression import (
    kernel_for,
    level_columns,
    stacked_series,
    usable_rows,
    within_columns,
)
from dpdcore.gate import Supported

# With more entries in [X y], BLAS is as fast as the kernel.
_MOST_KERNEL_ENTRIES = 100_000
_KERNEL_SUPPORTS = Supported(
    *(*EQUATION_FIELDS, *INSTRUMENT_FIELDS, "y_orders", "where", "constant"),
    errors=("robust", "classical"),
)


def spare_rows(n_obs: int, unknowns: int) -> int:
    if n_obs <= unknowns:
        raise NotApplicableError(
            f"There are {n_obs} usable rows for {unknowns} coefficients and fixed effects. Use "
            "more periods or units, or fewer regressors."
        )
    return n_obs - unknowns


def residual_df(regression: AnyRegression, absorbed: int) -> int:
    """Rows less coefficients, counting `absorbed` unit effects."""
    return spare_rows(regression.n_obs, len(regression.terms) + absorbed)


def covariance(
    regression: AnyRegression,
    residuals: Floats,
    bread: Floats,
    df: int,
    errors: str,
    clusters: Clusters | None = None,
) -> Floats:
    """With bread = (X'X)^-1: classical, e'e / df × bread; or clustered, with no
    small-sample factor, bread (Σ X_i'e_i e_i'X_i) bread (Arellano 1987)."""
    if errors == "classical":
        flat = residuals.reshape(len(residuals), -1)
        classical: Floats = bread * (np.vecdot(flat, flat) / df)[:, None, None]
        return classical
    influence: Floats = bread @ regression.scores(residuals, clusters)
    return influence @ influence.mT


def _least_squares(
    regression: AnyRegression, n_slopes: int, absorbed: int, errors: str, clusters: Clusters | None
) -> Fit:
    df, basis = residual_df(regression, absorbed), Basis()
    products = regression.cross_products()
    bread, singular = invert(products[:, :-1, :-1])
    if inflated(products[:, :-1, :-1], bread, singular).any():
        basis = net_basis(regression, n_slopes)
        regression = basis.applied(regression)
        products = regression.cross_products()
        bread, singular = invert(products[:, :-1, :-1])
    coefficients = (bread @ products[:, :-1, -1:])[..., 0]
    fit = Fit(
        regression.terms,
        coefficients,
        covariance(regression, regression.residuals(coefficients), bread, df, errors, clusters),
        no_failures(len(coefficients)),
        regression.n_obs,
        regression.n_units,
        n_clusters=clusters.count if clusters else None,
    )
    return basis.restored(fit).failing(singular)


def fit_pooled(panel: Panel, model: Model, options: Options) -> Fit:
    regression = compact_levels(panel, model, options.constant)
    clusters = row_clusters(panel, model, regression.rows)
    if model.independent_rows:
        rows = regression.rows
        clusters = Clusters.of(np.arange(float(rows.size)).reshape(rows.shape), rows)
    return _least_squares(regression, len(model.lagged), 0, options.errors, clusters)


def fit_within(panel: Panel, model: Model, options: Options) -> Fit:
    regression = compact_within(panel, model)
    clusters = row_clusters(panel, model, regression.rows)
    return _least_squares(
        regression, len(model.lagged), regression.n_units, options.errors, clusters
    )


def _fit_batch(panel: Panel, model: Model, options: Options, _: bool, within: bool) -> Fit | None:
    kernel = kernel_for("least_squares", panel)
    if kernel is None:
        return None
    rows = usable_rows(panel, model)
    names, fixed = (
        within_columns(panel, model, rows)
        if within
        else level_columns(panel, model, rows, options.constant)
    )
    terms, count = model.terms + names, len(model.lagged) + len(names)
    n_obs, n_units = int(np.count_nonzero(rows)), int(np.count_nonzero(rows.any(axis=0)))
    df = n_obs - count - within * n_units
    # With so few units the clustered variance may be rounding error.
    if df <= 0 or n_units <= count or rows.size * (count + 1) > _MOST_KERNEL_ENTRIES:
        return None
    columns = (*model.lagged, (model.y, 0))
    variables, first = tuple(dict.fromkeys((model.y, *dict(columns)))), model.max_lag
    sources = [variables.index(name) * panel.n_periods + first - lag for name, lag in columns]
    sources[-1:-1] = range(-1, -1 - len(names), -1)
    coefficients, variances = np.empty((panel.size, 1, count)), np.empty((panel.size, count, count))
    kernel.fit(
        stacked_series(panel, variables),
        np.array(sources),
        fixed,
        np.ascontiguousarray(rows),
        within,
        df if options.errors == "classical" else 0,
        SAFE_PIVOT,
        coefficients,
        variances,
    )
    return Fit(terms, coefficients[:, 0], variances, no_failures(panel.size), n_obs, n_units)


def least_squares_seconds(n: int, t: int, k: int, options: Options) -> float:
    return 1e-6 + 3e-9 * n * t * (k + 1) * (1 + k / 30)


ESTIMATORS = (
    Estimator(
        id="pooled",
        label="Pooled OLS",
        colour="#6B6B6B",
        family="Least squares",
        explanation="Ordinary least squares on all rows, ignoring the unit effects. The lag of y "
        "is correlated with the unit effect, so the estimate of α is biased upwards and serves as "
        "an upper bound.",
        reference="Bond (2002)",
        fit=fit_pooled,
        kernel=Kernel(_KERNEL_SUPPORTS, partial(_fit_batch, within=False)),
        options=("constant", "errors"),
        seconds=least_squares_seconds,
        min_periods=2,
        levels=True,
        general=True,
        consistent=False,
        assumes=USUAL_ASSUMPTIONS | {Assumption.UNRELATED_EFFECTS},
        bracket=BracketEnd("upper", "it ignores the unit effects"),
        stata="regress",
        bias_formula="pooled-limit",
    ),
    Estimator(
        id="within",
        label="Within (fixed effects)",
        colour="#D55E00",
        family="Least squares",
        explanation="Least squares after subtracting each unit's mean. The estimate of α is biased "
        "downwards by about (1 + α) / T however large N is (Nickell bias), so it serves as a lower "
        "bound.",
        reference="Nickell (1981)",
        fit=fit_within,
        kernel=Kernel(_KERNEL_SUPPORTS, partial(_fit_batch, within=True)),
        options=("errors",),
        seconds=least_squares_seconds,
        consistent=False,
        general=True,
        bracket=BracketEnd(
            "lower",
            "subtracting each unit's mean makes the lag of y correlated with the error (Nickell "
            "bias)",
        ),
        stata="xtreg",
        bias_formula="nickell",
        from_sums="least squares",
    ),
)
