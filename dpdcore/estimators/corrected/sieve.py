"""The AR-sieve bootstrap of Santos and Barrios (2010, section 4), steps 1 to 7 as written.

The panels are rebuilt around an estimate that is itself too low, so it adds to the bias.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Fit, no_failures
from dpdcore.estimators.corrected.within import Within
from dpdcore.estimators.gmm.layout import Equations
from dpdcore.estimators.gmm.linear import fit_gmm, gmm_seconds
from dpdcore.estimators.least_squares import fit_within, least_squares_seconds
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.recursion import regenerate
from dpdcore.estimators.regression import demean, fixed_effects_regression, unit_means
from dpdcore.messages import Message, Note, named
from dpdcore.tasks import random_stream

DRAWS = 100
# Draws are fitted in blocks of about this many cells, which bounds the memory in use.
_BLOCK_CELLS = 100_000
_LEAST_ROWS = 3
_NOTE = Note(
    "standard errors",
    "The sieve bootstrap simulates panels from an estimate of α that is too low, so it increases "
    "the bias. The standard errors are the standard deviations of its {draws} estimates, and "
    "ignore that bias.",
    draws=DRAWS,
)

Fitter = Callable[[Panel, Model, Options], Fit]


@dataclass(frozen=True, eq=False)
class Sieve:
    """alpha: (B,); drive: (B, R, N), η with x'β and time effects; scale: (B, 1, N), error SDs."""

    alpha: Floats
    drive: Floats
    scale: Floats
    rows: Bools


def fit_sieve_model(panel: Panel, model: Model, within: Within) -> Sieve:
    """Steps 1 to 3. Regressors and time effects, which the paper lacks, keep their within fit."""
    levels = fixed_effects_regression(panel, model)
    rows, lag = levels.rows, levels.x[:, 0]
    counts = rows.sum(axis=0)
    if counts.max() < _LEAST_ROWS:
        raise NotApplicableError(
            Message(
                "The sieve bootstrap needs a unit with at least {least} usable rows. Use {other} "
                "instead.",
                least=_LEAST_ROWS,
                other=named("within"),
            )
        )
    explained = np.einsum("bk,bkrn->brn", within.coefficients[:, 1:], levels.x[:, 1:])
    y, deviation = levels.y - explained, demean(lag, rows)
    squares = (deviation**2).sum(axis=1, keepdims=True)
    # A unit too short or too flat for its own regression takes the others' means.
    own = (counts >= _LEAST_ROWS) & (squares > 1e-24 * (lag**2).sum(axis=1, keepdims=True))
    slopes = (deviation * y).sum(axis=1, keepdims=True) / squares
    alpha = _mean_over(own, slopes)
    effects = unit_means(y - np.where(own, slopes, alpha) * lag, rows)
    variance = ((y - alpha * lag - effects * rows) ** 2).sum(axis=1, keepdims=True) / (counts - 2)
    variance = np.where(own, variance, _mean_over(own, variance))
    return Sieve(alpha[:, 0, 0], explained + effects, np.sqrt(variance), rows)


def _mean_over(units: Bools, values: Floats) -> Floats:
    total: Floats = values.sum(axis=-1, keepdims=True, where=units)
    return total / units.sum(axis=-1, keepdims=True)


def rebuilt_panels(
    panel: Panel, model: Model, sieve: Sieve, member: int, seed: int
) -> Iterator[Panel]:
    """Steps 3 to 5 for one member, in blocks."""
    single, alpha = panel.members(slice(member, member + 1)), sieve.alpha[member].reshape(1, 1)
    rng = random_stream("sieve", seed, int(single.ids[0]))
    block = max(1, _BLOCK_CELLS // sieve.rows.size)
    for start in range(0, DRAWS, block):
        errors = rng.standard_normal((min(block, DRAWS - start), *sieve.rows.shape))
        drive = sieve.drive[member] + sieve.scale[member] * errors
        yield single.with_draws(
            model.y, regenerate(single.values[model.y], sieve.rows, alpha, drive)
        )


def _summary(fits: list[Fit]) -> tuple[Floats, Floats, int]:
    """Step 7: resampled estimates centre on their mean, so that is taken without resampling."""
    draws = np.concatenate([fit.coefficients for fit in fits])
    usable = np.concatenate([fit.failure == 0 for fit in fits]) & np.isfinite(draws).all(axis=1)
    kept = draws[usable]
    mean = kept.sum(axis=0) / len(kept)
    return mean, (kept - mean).T @ (kept - mean) / (len(kept) - 1), DRAWS - len(kept)


def fit_sieve(panel: Panel, model: Model, options: Options, fitter: Fitter) -> Fit:
    within, options = Within.of(panel, model), replace(options, errors="classical")
    sieve = fit_sieve_model(panel, model, within)
    summaries = []
    for member in range(panel.size):
        blocks = rebuilt_panels(panel, model, sieve, member, options.seed)
        fits = [replace(fitter(block, model, options), detail=None) for block in blocks]
        summaries.append(_summary(fits))
    means, covariances, failed = map(np.array, zip(*summaries, strict=True))
    notes = [_NOTE, *fits[0].notes]
    if panel.size == 1 and failed[0]:
        text = "{failed} of the {draws} bootstrap panels could not be fitted."
        notes.append(Note("failed draws", text, failed=failed[0], draws=DRAWS))
    fit = replace(
        fits[0],
        coefficients=means,
        covariance=covariances,
        failure=no_failures(panel.size),
        extras={"sieve_alpha": sieve.alpha, "failed_draws": failed.astype(float)},
        notes=tuple(notes),
    )
    return fit.failing(within.singular | (failed > DRAWS / 2))


def _entry(
    name: str,
    label: str,
    colour: str,
    fitter: Fitter,
    options: tuple[str, ...],
    seconds: Callable[[int, int, int, Options], float],
    equations: Equations | None = None,
) -> Estimator:
    return Estimator(
        id=f"{name}-sieve",
        label=f"{label}, sieve bootstrap",
        colour=colour,
        family="Sieve bootstrap",
        explanation="Fits an autoregression to each unit, simulates many panels from the mean of "
        "these slopes, and averages the estimates from those panels. The mean slope is biased "
        "downwards, so the result is more biased than the estimator without the bootstrap.",
        reference="Santos and Barrios (2010)",
        fit=partial(fit_sieve, fitter=fitter),
        options=(*options, "seed"),
        seconds=lambda n, t, k, chosen: 5e-4 + DRAWS * (2e-8 * n * t + seconds(n, t, k, chosen)),
        min_periods=_LEAST_ROWS + 1,
        single_lag=True,
        exogenous=True,
        consistent=False,
        random=True,
        equations=equations,
    )


ESTIMATORS = (
    _entry("within", "Within", "#937860", fit_within, (), least_squares_seconds),
    _entry(
        "dif",
        "Difference GMM",
        "#6B8EAD",
        partial(fit_gmm, equations="difference"),
        ("gmm_lags", "collapse", "transform", "h"),
        gmm_seconds,
        "difference",
    ),
)
