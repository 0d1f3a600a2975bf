"""Hansen's (2001) and Bun and Carree's (2005, 2006) corrections, which need no first step.

With a the within estimate, S the sum of squares of lagged y net of the other regressors, and
b(α) = Σ_i b_i of `error_terms`, both solve

    g(α) = a - α + b(α) / S = 0,   β = within β + ξ (a - α),

where ξ regresses lagged y on the other regressors (Abonazel 2017, sections 4.2 and 4.3). Hansen
keeps the within residuals in b; Bun and Carree use the residuals at α itself.
"""

from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import USUAL_ASSUMPTIONS, Assumption, Estimator, Failure, Fit
from dpdcore.estimators.corrected.error_terms import bias_polynomial, unit_biases, variances
from dpdcore.estimators.corrected.within import FAMILY, Within, powers
from dpdcore.estimators.model import Model, Options
from dpdcore.messages import Note, named

_HALVINGS = 44
# Bun-Carree's root is sought this far from the within estimate, whose bias is at most about 1.
_REACH = 2.0
_ROOT_TOLERANCE = 1e-8
_NO_ROOT_NOTE = Note(
    "search",
    "The bias equation has no root between -1 and 1, so the estimate is the value that comes "
    "closest to solving it. Its standard error is only a rough guide. Compare with {other}.",
    other=named("lsdvc"),
)


@dataclass(frozen=True, eq=False)
class BiasEquation:
    """b(α) / S = Σ_j (α - a)^j P_j(α), with the coefficients of P_j in polynomials[:, j]."""

    estimate: Floats
    polynomials: Floats

    def at(self, alpha: Floats) -> tuple[Floats, Floats]:
        """g(α) and g'(α)."""
        count, length = self.polynomials.shape[1:]
        alphas, shift = powers(alpha, length), alpha - self.estimate
        values = np.matvec(self.polynomials, alphas)
        slopes = np.matvec(self.polynomials[..., 1:], alphas[:, :-1] * np.arange(1, length))
        value, slope = values[:, -1], slopes[:, -1]
        for j in reversed(range(count - 1)):
            value, slope = value * shift + values[:, j], slope * shift + value + slopes[:, j]
        return value - shift, slope - 1

    def solve(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Bools]:
        """The first root, or without one the lowest point; g' there; and which are roots.

        g falls and then rises. Its second root lies beyond the turn and is not consistent.
        """
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            value, slope = self.at(middle)
            before = (value > 0) & (slope < 0)
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return middle, slope, np.abs(value) < _ROOT_TOLERANCE


def _equation(within: Within, by_period: bool, *products: Floats) -> BiasEquation:
    rows = within.regression.rows
    terms = [bias_polynomial(variances(product, rows, by_period), rows) for product in products]
    return BiasEquation(within.coefficients[:, 0], np.stack(terms, 1) * within.bread[:, :1, :1])


def _covariance(within: Within, residuals: Floats, biases: Floats, slope: Floats) -> Floats:
    """The sandwich of the corrected normal equations, clustered by unit."""
    influence = within.influence(residuals, biases)
    influence -= within.direction * ((1 + 1 / slope)[:, None] * influence[:, 0])[:, None]
    return influence @ influence.mT


def _moved(within: Within, alpha: Floats) -> Floats:
    shift = alpha - within.coefficients[:, 0]
    return within.coefficients + shift[:, None] * within.direction[..., 0]


def fit_hansen(panel: Panel, model: Model, options: Options) -> Fit:
    within = Within.of(panel, model, sparse=True)
    regression, ones = within.regression, np.ones(panel.size)
    residuals = regression.residuals(within.coefficients)
    alpha, slope, found = _equation(within, False, residuals**2).solve(-ones, ones)
    coefficients = _moved(within, alpha)
    covariance = _covariance(
        within,
        regression.residuals(coefficients),
        unit_biases(residuals, regression.rows, alpha),
        np.where(found, slope, -1.0),
    )
    notes = [_NO_ROOT_NOTE] * (panel.size == 1 and not found[0])
    return within.result(coefficients, covariance, *notes, no_root=(~found).astype(float))


def fit_bun_carree(panel: Panel, model: Model, options: Options) -> Fit:
    within = Within.of(panel, model, sparse=True)
    regression, by_period = within.regression, options.heteroskedastic
    residuals = regression.residuals(within.coefficients)
    # The residuals at α are those at a, less (α - a) times this.
    net_lag = regression.combined(within.direction[..., 0])
    equation = _equation(within, by_period, residuals**2, -2 * residuals * net_lag, net_lag**2)
    start = equation.estimate
    # The root lies below the within estimate only if that is under -1, or variances differ much.
    low = np.where(equation.at(start)[0] > 0, start, start - _REACH / 4)
    alpha, slope, found = equation.solve(low, start + _REACH)
    residuals -= (alpha - start)[:, None, None] * net_lag
    biases = unit_biases(residuals, regression.rows, alpha, by_period)
    fit = within.result(_moved(within, alpha), _covariance(within, residuals, biases, slope))
    return fit.failing(~found, Failure.NO_ROOT)


def _seconds(n: int, t: int, k: int, options: Options) -> float:
    return 1e-5 + 5e-7 * t + n * t * (2e-8 + 5e-9 * (k + 1) * (1 + k / 30) + 2e-10 * t)


ESTIMATORS = (
    Estimator(
        id="hansen",
        label="Hansen",
        colour="#A6761D",
        family=FAMILY,
        explanation="Corrects the within estimate by finding the α between -1 and 1 whose Nickell "
        "bias best explains it. It needs no instruments. It takes the error variance from the "
        "biased within fit, so it corrects too little when T is small.",
        reference="Hansen (2001), in Abonazel (2017)",
        fit=fit_hansen,
        options=(),
        seconds=_seconds,
        single_lag=True,
        exogenous=True,
        consistent=False,
        assumes=USUAL_ASSUMPTIONS | {Assumption.STATIONARY},
    ),
    Estimator(
        id="bun-carree",
        label="Bun-Carree",
        colour="#C44E52",
        family=FAMILY,
        explanation="Solves for the α and the error variance that together would produce the "
        "within estimate. It is consistent even when T is small, but its equation often has no "
        "solution when α is near 1.",
        reference="Bun and Carree (2005, 2006)",
        fit=fit_bun_carree,
        options=("heteroskedastic",),
        seconds=_seconds,
        single_lag=True,
        exogenous=True,
    ),
)
