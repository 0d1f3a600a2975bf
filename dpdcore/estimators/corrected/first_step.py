"""The consistent estimates at which a bias approximation is evaluated."""

from dataclasses import dataclass, replace

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.corrected.within import Within
from dpdcore.estimators.gmm.linear import fit_anderson_hsiao, fit_gmm, gmm_seconds, steps_of
from dpdcore.estimators.gmm.steps import Step
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.model import EQUATION_FIELDS, INSTRUMENT_FIELDS, Model, Options
from dpdcore.estimators.regression import lagged
from dpdcore.gate import Supported

FIRST_STEP_OPTIONS = ("first_step", "gmm_lags", "collapse")
# Anderson-Hsiao's first step has the same instruments, whatever the model's are.
_COMPLETE_SUPPORTS = Supported(
    *(*EQUATION_FIELDS, *INSTRUMENT_FIELDS, "where", "cluster", "gmm_lags", "collapse"),
    first_step=("ah-level",),
)


@dataclass(frozen=True, eq=False)
class FirstStep:
    """coefficients: (B, K), for the terms of the within regression."""

    coefficients: Floats
    singular: Bools


def _complete_anderson_hsiao(panel: Panel, model: Model, within: Within) -> FirstStep:
    """ah-level where no row is missing: Δx is partialled out, which leaves one scalar equation."""
    data = within.regression.data
    changes = (data[:, :, 1:] - data[:, :, :-1]).reshape(*data.shape[:2], -1)
    level = lagged(panel.values[model.y], 2, model.max_lag + 1)
    by_level = np.matvec(changes, level.reshape(len(level), -1))
    by_x = changes[:, 1:-1] @ changes.mT
    inverse, singular = invert(by_x[..., 1:-1])
    on_x = inverse @ by_x
    partialled = by_level - np.vecmat(by_level[:, 1:-1], on_x)
    alpha = partialled[:, -1:] / partialled[:, :1]
    coefficients = np.concatenate([alpha, on_x[..., -1] - alpha * on_x[..., 0]], axis=1)
    return FirstStep(coefficients, singular | (partialled[:, 0] == 0))


def _time_effects(within: Within, slopes: Floats, own: Floats, columns: Floats) -> Floats:
    """The first step's time effects, `own` on the dummies `columns`, on the within base.

    Differences cannot link the periods on the two sides of a gap that every unit has. Least
    squares given the slopes then takes their place.
    """
    count, regression = slopes.shape[1], within.regression
    if len(columns) < len(regression.terms) - count:
        return within.time_effects(slopes)
    effects = (own @ columns)[..., None] * regression.rows
    return regression.cross(effects)[:, count:] @ within.dummy_inverse(count)


def instrumented_first_step(
    panel: Panel, model: Model, options: Options, within: Within
) -> tuple[FirstStep, Step]:
    """As in xtlsdvc: one step, the regressors as their own instruments, and no constant."""
    model = replace(
        model, instruments=(), groups=(), uninstrumented=(), only_groups=False, cluster=None
    )
    options = replace(options, constant=False, errors="classical")
    if options.first_step == "ah-level":
        fit = fit_anderson_hsiao(panel, model, options, level=True)
    else:
        fit = fit_gmm(panel, model, options, *steps_of(options.first_step))
    slopes, own = np.split(fit.coefficients, [len(model.lagged)], axis=1)
    step = fit.detail.steps[0]
    effects = _time_effects(within, slopes, own, step.problem.layout.fixed[1])
    return FirstStep(np.concatenate([slopes, effects], axis=1), fit.failure != 0), step


def first_step(panel: Panel, model: Model, options: Options, within: Within) -> FirstStep:
    if _COMPLETE_SUPPORTS.covers(model, options) and within.regression.rows.all():
        return _complete_anderson_hsiao(panel, model, within)
    return instrumented_first_step(panel, model, options, within)[0]


def first_step_seconds(n: int, t: int, k: int, options: Options) -> float:
    if options.first_step == "ah-level":
        return 2e-9 * n * t * (k + 1)
    return gmm_seconds(n, t, k, options, *steps_of(options.first_step))
