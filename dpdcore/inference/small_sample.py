"""Stata's small-sample inference: xtabond2's `small`, and what regress and xtreg always do."""

from dataclasses import dataclass

import numpy as np

from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Fit
from dpdcore.estimators.gmm.steps import Problem, Solution, variance_slots
from dpdcore.estimators.linalg import Inverse
from dpdcore.estimators.model import CONSTANT, Model, Options
from dpdcore.estimators.regression import usable_rows


@dataclass(frozen=True)
class SmallSample:
    """Factors, and the degrees of freedom of t; without those, inference is asymptotic.

    covariance: of the coefficients, in all
    moments:    of the moments' covariance, which reaches Hansen's J and the AR tests too
    variance:   of var(v) in the classical AR tests
    """

    df: int | None = None
    covariance: float = 1.0
    moments: float = 1.0
    variance: float = 1.0


def _ratio(top: int, bottom: int) -> float:
    if bottom < 1:
        raise NotApplicableError(
            "Small-sample inference needs more rows than coefficients, and at least two clusters. "
            "Use fewer regressors or more data."
        )
    return top / bottom


def _spans_a_constant(problem: Problem) -> bool:
    counted = problem.counted
    sums = counted.cross(counted.rows[None].astype(float))
    explained = (
        sums[0] @ (Inverse(counted.cross_products()[:, :-1, :-1]) @ sums[..., None])[0, :, 0]
    )
    return bool(explained > counted.n_obs * (1 - 1e-10))


def _gmm(fit: Fit, solution: Solution, options: Options) -> SmallSample:
    problem, n, k = solution.steps[0].problem, fit.n_obs, len(fit.terms)
    constant = CONSTANT in problem.layout.fixed[0]
    if len(solution.steps) == 1 and options.errors == "classical":
        rows = int(np.count_nonzero(problem.layout.slots[variance_slots(problem.layout)]))
        factor = _ratio(rows, rows - k)
        return SmallSample(n - k + (not constant and _spans_a_constant(problem)), factor, 1, factor)
    count = problem.n_clusters
    by_clusters = _ratio(count, count - 1)
    factor = _ratio(n - 1, n - k) * by_clusters
    return SmallSample(count - constant, factor, by_clusters if problem.clusters else 1.0)


def units_are_nested(panel: Panel, model: Model) -> bool:
    """Whether each unit's rows lie in one cluster."""
    if not model.cluster:
        return True
    rows, labels = usable_rows(panel, model), panel.values[model.cluster][0, model.max_lag :]
    return bool((labels == labels[rows.argmax(axis=0), np.arange(panel.n_units)])[rows].all())


def small_sample(
    entry: Estimator, fit: Fit, panel: Panel, model: Model, options: Options
) -> SmallSample:
    if not options.small_sample:
        return SmallSample()
    if isinstance(fit.detail, Solution):
        return _gmm(fit, fit.detail, options)
    if entry.stata not in ("regress", "xtreg"):
        return SmallSample()
    n, k, effects = fit.n_obs, len(fit.terms), 0 if entry.levels else fit.n_units
    if options.errors == "classical":
        return SmallSample(n - k - effects)
    if model.independent_rows and entry.levels:
        return SmallSample(n - k, _ratio(n, n - k))
    # Effects that the clusters contain cost only the constant's degree of freedom.
    k += min(effects, 1) if units_are_nested(panel, model) else effects
    count = fit.n_clusters or fit.n_units
    return SmallSample(count - 1, _ratio(n - 1, n - k) * _ratio(count, count - 1))
