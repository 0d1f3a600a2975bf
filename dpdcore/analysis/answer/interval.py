"""The interval that goes with the recommended estimate."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from dpdcore.analysis.target import Target
from dpdcore.arrays import Floats
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.data.panel import Panel
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.likelihood.conditional import ConditionalFit
from dpdcore.inference.estimate import Estimate, critical_value
from dpdcore.inference.likelihood_ratio import LikelihoodRatio
from dpdcore.inference.weak.centred import centred_problem, linear_parts, quadratic_parts
from dpdcore.inference.weak.conditional import ConditionalTest, Criterion
from dpdcore.progress import stage

Method = Literal["likelihood-ratio", "conditional-lr", "student-t"]
_EVERYTHING = ConfidenceSet.between(-math.inf, math.inf)
_STABLE = (-1.0, 1.0)
_ERRORS_PER_SCALE, _CHEAP_POINTS, _DEAR_POINTS = 3, 201, 25


def method_for(fitted: Estimate) -> Method:
    if fitted.entry.equations:
        return "conditional-lr"
    return "likelihood-ratio" if fitted.entry.has_ratio_test else "student-t"


def _grid(centre: float, error: float, points: int, *also: float) -> Floats:
    """It spans the whole line, and is closest near the centre."""
    angles = np.linspace(-1, 1, points) * (math.pi / 2 - 1e-4)
    return np.union1d(centre + _ERRORS_PER_SCALE * error * np.tan(angles), also)


def _by_likelihood(panel: Panel, fitted: Estimate, target: Target, level: float) -> ConfidenceSet:
    maximum, terms = fit(fitted.base, panel, fitted.model, fitted.options).detail, fitted.fit.terms
    assert isinstance(maximum, ConditionalFit)
    test = LikelihoodRatio.of(maximum, target.hypothesis(terms), level)
    grid = _grid(*(usual := target.value(fitted.fit)), _CHEAP_POINTS)
    found = ConfidenceSet.kept_by(test.excess, grid)
    for _ in range(2 if maximum.blocks.any() else 0):
        test = test.tuned_for(found.bounds)
        found = ConfidenceSet.kept_by(test.excess, grid)
    if target.persistence and math.isfinite(found.length):
        # α's own test has a limit of its own, and if that keeps a unit root there is no bound.
        alpha = LikelihoodRatio.of(maximum, target.persistence.hypothesis(terms), level)
        if alpha.tuned_for([1.0]).excess(np.ones(1))[0] <= 0:
            low, high = (found.low, math.inf) if usual[0] > 0 else (-math.inf, found.high)
            return ConfidenceSet.between(low, high)
    return found


def _alpha_ranges(fitted: Estimate, target: Target) -> list[tuple[float, float]]:
    """From -1 to 1, further where the estimate lies beyond that, and both where it is not clearly
    beyond. A long-run effect needs α < 1."""
    alpha, error = Target.of(fitted.model).value(fitted.fit)
    if not fitted.model.y_lags or target.persistence or abs(alpha) <= 1:
        return [_STABLE]
    reach = alpha + math.copysign(_ERRORS_PER_SCALE * error, alpha)
    wider = min(reach, -1.0), max(reach, 1.0)
    return [wider] if abs(alpha) - 2 * error > 1 else [wider, _STABLE]


def _by_moments(panel: Panel, fitted: Estimate, target: Target, level: float) -> ConfidenceSet:
    ranges = _alpha_ranges(fitted, target)
    first, *others = (_conditional_set(panel, fitted, target, level, ends) for ends in ranges)
    ends = [end for found in (first, *others) for piece in found.pieces for end in piece]
    return ConfidenceSet.between(min(ends), max(ends)) if others and ends else first


def _conditional_set(
    panel: Panel, fitted: Estimate, target: Target, level: float, bounds: tuple[float, float]
) -> ConfidenceSet:
    """It works in units in which each term has the size of y, so that steps are comparable."""
    model, equations = fitted.model, fitted.entry.equations_under(fitted.options)
    assert equations
    problem = centred_problem(panel, model, fitted.options, equations)
    terms, linear = problem.stacked.terms, linear_parts(problem)
    sizes = np.sqrt(np.diagonal(problem.stacked.cross_products()[0]))
    if not sizes.all() or linear.shape[1] + 2 > linear.shape[2]:
        return _EVERYTHING
    units, quadratic = (
        sizes[-1] / sizes,
        quadratic_parts(problem) if fitted.entry.nonlinear else None,
    )
    alpha = Target.of(model).weights_among(terms) if model.y_lags else np.zeros(len(terms))
    estimate = fitted.fit.coefficients[0, [fitted.fit.terms.index(term) for term in terms]]
    criterion = Criterion(
        linear * units[:, None, None],
        None if quadratic is None else quadratic * np.outer(units, units)[..., None],
        alpha * units[:-1],
        bounds,
        estimate / units[:-1],
    )
    if criterion.n_moments < len(terms):
        return _EVERYTHING
    hypothesis = target.hypothesis(terms).in_units(units[:-1])
    value, error = target.value(fitted.fit)
    centre = hypothesis.value(criterion.minimum[0])
    centre = centre if abs(centre - value) < 1e3 * error else value
    # A coefficient of a growth regression may be α in other units.
    factor = float(target.weights_among(terms) @ alpha / (alpha @ alpha or 1.0))
    is_alpha = not target.persistence and np.allclose(
        target.weights_among(terms), factor * alpha, 1e-9, 0
    )
    ends = [factor * end for end in bounds] if is_alpha else []
    test = ConditionalTest(criterion, hypothesis, level)
    found = ConfidenceSet.kept_by(test.excess, _grid(centre, error, _DEAR_POINTS, value, *ends))
    return found.within(min(ends), max(ends)) if ends else found


def _by_student(panel: Panel, fitted: Estimate, target: Target, level: float) -> ConfidenceSet:
    """With the larger of the clustered and the classical error, since a clustered one is too small
    where few units carry the information."""
    (value, error), count = target.value(fitted.fit), fitted.fit.n_clusters or fitted.fit.n_units
    if "errors" in fitted.entry.options:
        plain = replace(fitted.model, cluster=None), replace(fitted.options, errors="classical")
        error = max(error, target.value(fit(fitted.base, panel, *plain))[1])
    margin = critical_value(level, count - 1) * error * math.sqrt(count / (count - 1))
    return ConfidenceSet.between(value - margin, value + margin)


_METHODS = {
    "likelihood-ratio": _by_likelihood,
    "conditional-lr": _by_moments,
    "student-t": _by_student,
}


@stage("finding the confidence interval")
def interval_for(panel: Panel, fitted: Estimate, target: Target, level: float) -> ConfidenceSet:
    """It always holds the estimate. Without a standard error nothing can be ruled out."""
    value, error = target.value(fitted.fit)
    if not 0 < error < math.inf:
        return _EVERYTHING
    with np.errstate(all="ignore"):
        found = _METHODS[method_for(fitted)](panel, fitted, replace(target, offset=0.0), level)
    return found.shifted(target.offset).reaching(value)
