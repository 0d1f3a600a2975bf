"""FDML's likelihood as a function of α, for a single panel."""

from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError, SpecificationError
from dpdcore.estimators.base import Failure
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.likelihood.search import find_peaks, profile_heights
from dpdcore.estimators.likelihood.spells import Spells, build_spells
from dpdcore.estimators.model import Model, Options

_POINTS = 301
# The grid goes on until the likelihood has fallen by this much, but no farther than _FAR.
_FALL = 4.0
_FAR = 2.0


@dataclass(frozen=True)
class Maximum:
    alpha: float
    omega: float
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Profile:
    """The log-likelihood at each α, maximised over all else: under ω >= 1, and with ω free.

    The maxima of each curve come highest first; `estimate` is the one that the options select.
    """

    alpha: Floats
    bounded: Floats
    free: Floats
    bounded_maxima: tuple[Maximum, ...]
    free_maxima: tuple[Maximum, ...]
    estimate: Maximum


def _maxima(spells: Spells, bounded: bool) -> tuple[Maximum, ...]:
    peaks = find_peaks(spells, bounded)
    order = dict.fromkeys([peaks.highest(spells.within.n_obs)[0], *np.argsort(-peaks.height[0])])
    return tuple(
        Maximum(float(peaks.alpha[0, k]), float(1 + peaks.excess[0, k]), float(peaks.height[0, k]))
        for k in order
        if np.isfinite(peaks.height[0, k])
    )


def profile_likelihood(panel: Panel, model: Model, options: Options) -> Profile:
    """The profile on a grid that holds every peak and some standard errors to each side."""
    if panel.size != 1:
        raise SpecificationError(
            "A profile likelihood is computed for one panel at a time. Choose one panel from the "
            "batch."
        )
    result = fit("fdml", panel, model, options)
    if result.failure[0]:
        raise NotApplicableError(
            f"The likelihood has no usable maximum: {Failure(result.failure[0]).reason}. "
            "Use fewer regressors, or more units and periods."
        )
    with np.errstate(all="ignore"):
        spells = build_spells(panel, model)
        bounded, free = _maxima(spells, True), _maxima(spells, False)
        tops = [peak.alpha for peak in (*bounded, *free)]
        margin = max(min(4 * result.std_errors[0, 0], 0.5), np.ptp(tops) / 3)
        near = np.linspace(min(tops) - margin, max(tops) + margin, _POINTS)
        alpha = np.union1d(np.linspace(min(tops) - _FAR, max(tops) + _FAR, 2 * _POINTS), near)
        alpha = np.union1d(alpha, tops)
        known = np.array([peak.omega - 1 for peak in (*bounded, *free)])
        restricted = profile_heights(spells, alpha, True, known[known >= 0])
        unrestricted = profile_heights(spells, alpha, False, known)
    # Standard errors say little about a flat side, least of all on the bound.
    high = np.isin(alpha, near) | (restricted > bounded[0].log_likelihood - _FALL)
    shown = slice(high.argmax(), len(high) - high[::-1].argmax())
    estimate = (bounded if options.omega == "bounded" else free)[0]
    return Profile(alpha[shown], restricted[shown], unrestricted[shown], bounded, free, estimate)
