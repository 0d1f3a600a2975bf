"""First-differenced maximum likelihood (Hsiao, Pesaran and Tahmiscioglu 2002)."""

from collections.abc import Iterator

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import (
    USUAL_ASSUMPTIONS,
    Assumption,
    Estimator,
    Failure,
    Fit,
    no_failures,
)
from dpdcore.estimators.likelihood.search import Peaks, find_peaks
from dpdcore.estimators.likelihood.spells import Spells, build_spells
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.model import Model, Options
from dpdcore.messages import Note


def _estimate(spells: Spells, excess: Floats, free: Bools, errors: str) -> tuple[Floats, Floats]:
    """The terms' coefficients and covariance at ω - 1 = `excess`.

    The covariance is the inverse Hessian, or the sandwich with scores summed by unit (Hayakawa and
    Pesaran 2015). σ² and ω are partialled out of both. Where ω is not `free` it rests on its bound
    and does not move with the data, so its score, which is not zero there, is left out.
    """
    own, lengths, n_obs = spells.alpha_column, spells.lengths, spells.within.n_obs
    products = spells.products(excess)
    bread = invert(products[:, :-1, :-1])[0]
    coefficients = np.matvec(bread, products[:, :-1, -1])
    x = spells.between[:, :-1]
    between = spells.between[:, -1] - np.vecmat(coefficients, x)
    within = spells.within.residuals(coefficients[:, own:])
    shrink = 1 / (1 + excess[:, None] * lengths)
    squares = np.einsum("brs,brs->bs", within, within) + shrink * between**2
    variance = squares.sum(axis=1, keepdims=True) / n_obs

    # Minus the second derivatives of ω with the coefficients (× σ²), log σ² and itself.
    rate, standardised = lengths * shrink, shrink * between**2 / variance
    with_coefficients = np.matvec(x, rate * shrink * between)
    with_variance = np.vecdot(rate, standardised)[:, None] / 2
    with_itself = np.vecdot(rate**2, standardised - 0.5)[:, None]
    drift = np.matvec(bread, with_coefficients)
    explained = np.vecdot(drift, with_coefficients)[:, None] / variance
    curvature = with_itself - 2 * with_variance**2 / n_obs - explained
    gain = np.where(free[:, None], drift[:, own:] / curvature, 0.0)[:, :, None]
    if errors == "classical":
        known_omega = variance[:, None] * bread[:, own:, own:]
        return coefficients[:, own:], known_omega + gain * drift[:, None, own:]

    scores = x * (shrink * between)[:, None]
    scores[:, own:] += np.einsum("bkrs,brs->bks", spells.within.x, within)
    omega_score = rate * (standardised - 1) / 2 - np.vecmat(drift, scores) / variance
    omega_score -= with_variance / n_obs * (squares / variance - lengths)
    influence = bread[:, own:] @ scores - gain * omega_score[:, None]
    units = np.unique(spells.owners, return_index=True)[1]
    if len(units) < len(lengths):
        influence = np.add.reduceat(influence, units, axis=-1)
    return coefficients[:, own:], influence @ influence.mT


def _panel_notes(spells: Spells) -> Iterator[str]:
    if spells.shortened:
        yield Note(
            "assumption",
            "There are too few units to let the first observation depend on every change in the "
            "regressors. It depends only on a few summaries of their slow (low-frequency) "
            "movements.",
        )
    if len(spells.groups[0]) > 1:
        yield Note(
            "assumption",
            "The variance ω of the initial change in y is assumed to be the same for units with "
            "different numbers of periods.",
        )
    if (np.diff(spells.owners) == 0).any():
        yield Note(
            "assumption",
            "After a gap, a unit's rows are treated as a new series. Only the robust standard "
            "errors allow for correlation between the series of one unit.",
        )


def _peak_notes(peaks: Peaks, best: int, boundary: bool) -> Iterator[str]:
    if boundary:
        yield Note(
            "standard errors",
            "The maximum of the likelihood lies on the boundary ω = 1, as it often does when α is "
            "near 1. The standard errors treat ω as known, and are too small. Prefer a bootstrap "
            "interval.",
        )
    for other in np.flatnonzero(np.isfinite(peaks.height[0])):
        if other != best:
            yield Note(
                "search",
                "The likelihood has another local maximum at α = {alpha:.3f}, where the "
                "log-likelihood is lower by {gap:.2f}.",
                alpha=peaks.alpha[0, other],
                gap=abs(peaks.height[0, best] - peaks.height[0, other]),
            )


def fit_fdml(panel: Panel, model: Model, options: Options) -> Fit:
    spells = build_spells(panel, model)
    bounded = options.omega == "bounded"
    peaks = find_peaks(spells, bounded)
    members, best = np.arange(panel.size), peaks.highest(spells.within.n_obs)
    excess, height = peaks.excess[members, best], peaks.height[members, best]
    boundary = bounded & (excess == 0)
    coefficients, covariance = _estimate(spells, excess, ~boundary, options.errors)
    own = spells.alpha_column
    notes = tuple(_panel_notes(spells))
    if panel.size == 1 and np.isfinite(height[0]):
        notes += tuple(_peak_notes(peaks, best[0], boundary[0]))
    fit = Fit(
        spells.within.terms,
        coefficients,
        covariance,
        no_failures(panel.size),
        spells.within.n_obs,
        len(np.unique(spells.owners)),
        extras={"omega": 1 + excess, "boundary": 1.0 * boundary, "log_likelihood": height},
        notes=notes,
    )
    collinear = invert(spells.within_products[:, own:-1, own:-1])[1]
    return fit.failing(collinear).failing(~np.isfinite(height), Failure.NO_CONVERGENCE)


def fdml_seconds(n: int, t: int, k: int, options: Options) -> float:
    width = k + 2 + min((k - 1) * t, n // 4)
    return 1e-5 + 5e-9 * n * t * (k + 1) * (1 + k / 30) + 2e-9 * width * (width**2 + 10 * n)


ESTIMATORS = (
    Estimator(
        id="fdml",
        label="First-differenced ML",
        colour="#7B61C9",
        family="Likelihood",
        explanation="Maximises the normal likelihood of the differenced data, with a separate "
        "model for each unit's initial change in y. It needs no instruments, and does not assume "
        "that units start in their steady state. It is biased downwards when α is near 1 and T is "
        "small.",
        reference="Hsiao, Pesaran and Tahmiscioglu (2002)",
        fit=fit_fdml,
        options=("omega", "errors"),
        seconds=fdml_seconds,
        single_lag=True,
        exogenous=True,
        assumes=USUAL_ASSUMPTIONS | {Assumption.ALIKE_STARTS},
        has_profile=True,
    ),
)
