"""Kleibergen and Paap's (2006) test of under-identification, in Windmeijer's (2024) form."""

import numpy as np
from scipy.linalg import LinAlgError, eigh

from dpdcore.estimators.gmm.singular import filled
from dpdcore.estimators.gmm.steps import Step
from dpdcore.estimators.linalg import inverse_outer, invert


def rank_statistic(first: Step) -> float | None:
    """Take the combination of the regressors that the instruments explain least. If they do not
    explain it at all, it could serve as an error term, and Hansen's J of it is χ² on L - K + 1.

    None if the moments' covariance is singular.
    """
    problem = first.problem
    slopes, metric = problem.cross[..., :-1], problem.stacked.cross_products()[0, :-1, :-1]
    scale = 1 / np.sqrt(metric.diagonal())
    explained = (slopes.mT @ (first.weight @ slopes))[0]
    try:
        axes = eigh(*(m * np.outer(scale, scale) for m in (explained, metric)))[1] * scale[:, None]
    except (LinAlgError, ValueError):
        return None
    moments, others = problem.slopes_by_cluster(axes[None, :, 0]), slopes @ axes[:, 1:]
    total = moments.sum(axis=2, keepdims=True)
    if others.size and problem.has_dummies:
        bread = invert(others.mT @ (first.weight @ others))[0]
        moments = filled(moments, others, bread @ (first.weight @ others).mT, bread)
    weight = inverse_outer(moments)
    if weight.rank[0] < first.weight.rank[0]:
        return None
    if others.size:
        weighted = weight @ others
        total = total - others @ invert(others.mT @ weighted)[0] @ (weighted.mT @ total)
    return float((total.mT @ (weight @ total)).item())
