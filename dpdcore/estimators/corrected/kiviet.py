"""Kiviet's (1995) corrected within estimator, and Bruno's (2005) for unbalanced panels."""

from dataclasses import replace

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Estimator, Fit, Kernel, no_failures
from dpdcore.estimators.corrected.deleted_rows import first_step_on_kept_rows, later_periods
from dpdcore.estimators.corrected.error_terms import unit_biases
from dpdcore.estimators.corrected.expansion import approximate_bias
from dpdcore.estimators.corrected.first_step import (
    FIRST_STEP_OPTIONS,
    FirstStep,
    first_step,
    first_step_seconds,
    instrumented_first_step,
)
from dpdcore.estimators.corrected.within import FAMILY, Within
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.recursion import regenerate
from dpdcore.estimators.regression import (
    demean,
    fixed_effects_regression,
    kernel_for,
    stacked_series,
)
from dpdcore.gate import Supported
from dpdcore.messages import Note, named
from dpdcore.tasks import random_stream

_NUDGE = 1e-6
_CELLS_AT_ONCE = 5_000_000
# The kernel keeps three T × T matrices for each member of a block.
_MOST_KERNEL_PERIODS = 200
_KERNEL_SUPPORTS = Supported("y", "gmm_lags", "collapse", first_step=("ah-level",))
_NOTE = Note(
    "standard errors",
    "These are the within estimator's classical standard errors, evaluated at the corrected "
    "estimate. They ignore heteroskedasticity and the sampling error of the correction, and are "
    "too small when T is small or α is near 1. Prefer a bootstrap interval.",
)
_UNSTABLE_START = Note(
    "unstable start",
    "The bias correction starts from an estimate of α outside -1 to 1, so it is unreliable. Choose "
    "another first-step estimator, or use {other}.",
    other=named("fdml"),
)


def _result(
    within: Within, start: FirstStep, coefficients: Floats, covariance: Floats, *notes: str
) -> Fit:
    sigma = np.sqrt(within.error_variance(start.coefficients))
    if len(sigma) == 1 and abs(start.coefficients[0, 0]) > 1:
        notes += (_UNSTABLE_START,)
    return within.result(coefficients, covariance, *notes, sigma=sigma).failing(start.singular)


def fit_kiviet(panel: Panel, model: Model, options: Options) -> Fit:
    within = Within.of(panel, model)
    start = first_step(panel, model, options, within)
    coefficients = within.coefficients - approximate_bias(within, start.coefficients, 2)
    covariance = within.bread * within.error_variance(coefficients)[:, None, None]
    return _result(within, start, coefficients, covariance, _NOTE)


def _batch_kiviet(panel: Panel, model: Model, options: Options, _: bool) -> Fit | None:
    n_rows, n_units = panel.n_periods - 1, panel.n_units
    if not panel.complete:
        return None
    if n_rows > _MOST_KERNEL_PERIODS or (kernel := kernel_for("least_squares", panel)) is None:
        return None
    found = np.empty((panel.size, 1, 3))
    kernel.kiviet(stacked_series(panel, (model.y,)), found)
    return Fit(
        model.terms,
        found[:, 0, :1],
        found[:, :, 1:2],
        no_failures(panel.size),
        n_rows * n_units,
        n_units,
        extras={"sigma": found[:, 0, 2]},
        notes=(_NOTE,),
    )


def _analytic_lsdvc(panel: Panel, model: Model, options: Options) -> Fit:
    """The errors are clustered by unit, with the first step's α carried in by the delta method."""
    within = expanded = Within.of(panel, model, sparse=options.order == 1)
    if model.marking == "xtlsdvc" and model.where:
        start, step = first_step_on_kept_rows(panel, model, options, within)
        expanded = later_periods(panel, model)
    else:
        start, step = instrumented_first_step(panel, model, options, within)
    bias = approximate_bias(expanded, start.coefficients, options.order)
    coefficients = within.coefficients - bias

    nudged = start.coefficients + _NUDGE * within.direction[..., 0]
    derivative = (approximate_bias(expanded, nudged, options.order) - bias) / _NUDGE
    residuals, rows = within.regression.residuals(coefficients), within.regression.rows
    influence = within.influence(residuals, unit_biases(residuals, rows, coefficients[:, 0]))
    # What the correction leaves of the bias is no part of the spread.
    influence -= influence.sum(axis=-1, keepdims=True) * (rows.sum(axis=0) / rows.sum())
    influence -= derivative[..., None] * (step.problem.basis.moves(step.gain)[:, :1] @ step.moments)
    fit = _result(within, start, coefficients, influence @ influence.mT)
    return replace(fit, extras={"sigma": np.sqrt(expanded.error_variance(start.coefficients))})


def _redrawn(panel: Panel, model: Model, options: Options, fit: Fit, member: int) -> Floats:
    """(draws, K) estimates from panels rebuilt at this member's estimate with normal errors of the
    first step's variance, given
    its regressors, effects and starting values (Bruno 2005). A draw that failed is left out."""
    one, coefficients = panel.members(slice(member, member + 1)), fit.coefficients[member, None]
    levels = fixed_effects_regression(one, model)
    errors = demean(levels.residuals(coefficients), levels.rows)
    drive = levels.y - errors - coefficients[0, 0] * levels.x[:, 0]
    spread = fit.extras["sigma"][member]
    rng, found = random_stream("lsdvc errors", int(options.seed), int(one.ids[0])), []
    at_once = max(1, _CELLS_AT_ONCE // (levels.data.size * panel.n_periods))
    for done in range(0, options.bootstrap_errors, at_once):
        shocks = rng.standard_normal(
            (min(at_once, options.bootstrap_errors - done), *drive.shape[1:])
        )
        y = regenerate(
            one.values[model.y], levels.rows, coefficients[:, :1], drive + spread * shocks
        )
        again = _analytic_lsdvc(one.with_draws(model.y, y), model, options)
        found.append(
            again.coefficients[(again.failure == 0) & np.isfinite(again.coefficients).all(1)]
        )
    return np.concatenate(found)


def fit_lsdvc(panel: Panel, model: Model, options: Options) -> Fit:
    fit = _analytic_lsdvc(panel, model, options)
    if not options.bootstrap_errors:
        return fit
    covariance = np.full(fit.covariance.shape, np.nan)
    notes = fit.notes
    for member in np.flatnonzero(fit.failure == 0).tolist():
        if len(draws := _redrawn(panel, model, options, fit, member)) > 1:
            covariance[member] = np.cov(draws.T)
            note = Note(
                "standard errors",
                "The standard errors come from {draws:,} parametric bootstrap draws, so they "
                "change with the seed.",
                draws=len(draws),
            )
            notes = (*fit.notes, note)
    return replace(fit, covariance=covariance, notes=notes)


def _seconds(n: int, t: int, k: int, options: Options) -> float:
    passes = n * t * (k + 1) * (1.2e-8 + 2e-10 * (t + k))
    return 2e-6 + passes + t * t * (1e-8 + 1e-10 * t) + first_step_seconds(n, t, k, options)


def _lsdvc_seconds(n: int, t: int, k: int, options: Options) -> float:
    """The bias is computed twice, the first step once."""
    once = 2 * _seconds(n, t, k, options) - first_step_seconds(n, t, k, options)
    return once * (1 + options.bootstrap_errors)


ESTIMATORS = (
    Estimator(
        id="kiviet",
        label="Kiviet",
        colour="#CC79A7",
        family=FAMILY,
        explanation="Subtracts an approximation of the bias from the within estimate. The "
        "approximation uses a consistent first-step estimate. It keeps most of the within "
        "estimator's precision, but some bias remains when T is small or α is near 1.",
        reference="Kiviet (1995)",
        fit=fit_kiviet,
        kernel=Kernel(_KERNEL_SUPPORTS, _batch_kiviet),
        options=FIRST_STEP_OPTIONS,
        seconds=_seconds,
        balanced=True,
        single_lag=True,
        exogenous=True,
        consistent=False,
        from_sums="corrected",
    ),
    Estimator(
        id="lsdvc",
        label="LSDVC (Bruno)",
        colour="#E69F00",
        family=FAMILY,
        explanation="Kiviet's bias correction, extended to unbalanced panels as in Stata's "
        "xtlsdvc. It removes one to three terms of the bias approximation. It suits panels with "
        "few units and a moderate T.",
        reference="Bruno (2005)",
        fit=fit_lsdvc,
        options=(*FIRST_STEP_OPTIONS, "order"),
        seconds=_lsdvc_seconds,
        single_lag=True,
        exogenous=True,
        consistent=False,
        stata="xtlsdvc",
    ),
)
