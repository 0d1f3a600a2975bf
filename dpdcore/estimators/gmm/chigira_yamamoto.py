"""Chigira and Yamamoto's split-sample correction of GMM (Abonazel 2017, equation 29)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Fit
from dpdcore.estimators.basis import Basis
from dpdcore.estimators.gmm.layout import Equations
from dpdcore.estimators.gmm.linear import SYSTEM_OPTIONS, fit_gmm, gmm_seconds, steps_of
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.regression import usable_rows
from dpdcore.messages import Message, named


def _base(options: Options) -> tuple[Equations, int]:
    return steps_of(options.split_gmm)


def _equations(options: Options) -> Equations:
    return _base(options)[0]


def _influence(fit: Fit) -> Floats:
    """(B, K, N) each unit's share of the estimation error. Its outer product is the robust
    covariance after one step and Windmeijer's after two."""
    steps = fit.detail.steps
    influence: Floats = steps[0].gain @ steps[0].moments
    for earlier, step in pairwise(steps):
        influence = step.gain @ earlier.moments + step.weight_derivative(earlier) @ influence
    basis: Basis = steps[0].problem.basis
    return basis.moves(influence)


def _halves(panel: Panel, model: Model) -> list[tuple[Panel, float]]:
    """Two panels that share out the differenced equations, and their weights: m / T and 1 - m / T
    for T = 2m or 2m + 1. Each holds the periods that its first equation looks back on."""
    rows = np.flatnonzero(usable_rows(panel, model).any(axis=1))
    n_periods = int(rows[-1] - rows[0]) + 2
    middle = int(rows[0]) + n_periods // 2 - 1
    share = n_periods // 2 / n_periods
    return [
        (panel.between(0, middle + model.max_lag + 1), share),
        (panel.between(middle, panel.n_periods), 1 - share),
    ]


def _fit_half(half: Panel, model: Model, options: Options) -> Fit:
    try:
        return fit_gmm(half, model, options, *_base(options))
    except NotApplicableError as error:
        raise NotApplicableError(
            Message(
                "Chigira and Yamamoto's correction cannot fit the periods {first} to {last} on "
                "their own. {error} Or use {whole}, which does not split the panel.",
                first=half.periods[0],
                last=half.periods[-1],
                error=error,
                whole=named(options.split_gmm),
            )
        ) from error


def fit_chigira_yamamoto(panel: Panel, model: Model, options: Options) -> Fit:
    """2b less the weighted mean of the halves' estimates. The halves have constants and dummies of
    their own, so those of the whole panel are estimated again, given the corrected slopes."""
    model = replace(model, cluster=None)  # the halves need not hold the same clusters
    whole = fit_gmm(panel, model, options, *_base(options))
    slopes, influence = slice(len(model.terms)), _influence(whole)
    shift, shift_influence = whole.coefficients[:, slopes], influence[:, slopes]
    for half, weight in _halves(panel, model):
        part = _fit_half(half, model, options)
        shift = shift - weight * part.coefficients[:, slopes]
        shift_influence = shift_influence - weight * _influence(part)[:, slopes]
        whole = whole.failing(part.failure)
    last = whole.detail.steps[-1]
    follow = last.problem.basis.moves(
        last.bread[:, :, slopes] @ invert(last.bread[:, slopes, slopes])[0]
    )
    if last.problem.basis.matrix is not None:
        follow = follow @ np.linalg.pinv(follow[:, slopes], rtol=0)
    influence = influence + follow @ shift_influence
    return replace(
        whole,
        coefficients=whole.coefficients + np.matvec(follow, shift),
        covariance=influence @ influence.mT,
        extras={},
        detail=None,
    )


def split_seconds(n: int, t: int, k: int, options: Options) -> float:
    return sum(gmm_seconds(n, span, k, options, *_base(options)) for span in (t, *[t // 2 + 1] * 2))


ESTIMATORS = (
    Estimator(
        id="chigira-yamamoto",
        label="Chigira-Yamamoto",
        colour="#708090",
        family="GMM",
        explanation="Corrects GMM by taking twice its estimate minus the mean of the estimates "
        "from the two halves of the periods. This removes only a bias of order 1/(NT), but "
        "standard GMM's bias is of order 1/N. So the correction is not exact, and it increases the "
        "variance.",
        reference="Chigira and Yamamoto (2006), in Abonazel (2017)",
        fit=fit_chigira_yamamoto,
        options=(
            "split_gmm",
            *(name for name in SYSTEM_OPTIONS if name not in ("errors", "small")),
        ),
        seconds=split_seconds,
        min_periods=4,
        equations=_equations,
    ),
)
