"""A model's moments with the time effects and the constant taken out, and not estimated.

Dummies would use up an instrument for each period. Centring both the instruments and the equations
in each period removes the time effects just as well, and leaves only the slopes.
"""

from dataclasses import replace

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.clusters import cluster_scores
from dpdcore.estimators.gmm.layout import Equations, plan
from dpdcore.estimators.gmm.steps import Problem, build_problem
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.regression import ROUNDING, net_of_means


def _without_time_effects(model: Model) -> Model:
    dummies = set(model.period_dummies)
    groups = (
        replace(group, columns=columns)
        for group in model.groups
        if (columns := tuple(column for column in group.columns if column[0] not in dummies))
    )
    regressors = tuple(r for r in model.regressors if r.name not in dummies)
    return replace(
        model, time_effects=False, period_dummies=(), regressors=regressors, groups=tuple(groups)
    )


def centred_panel(panel: Panel, model: Model) -> tuple[Panel, Model]:
    """Each variable less its periods' means if there are time effects, and else less its mean, so
    that a missing value, which counts as zero, is a typical one. The model has no time effects."""
    plain, by_period = _without_time_effects(model), model.has_time_effects
    values = {
        n: net_of_means(panel.values[n], panel.observed[n], by_period) for n in plain.variables
    }
    return panel.with_values(values), plain


def _centre(data: Floats, slots: Bools, split: int, by_period: bool) -> None:
    """Each column of (B, K, S, N) data, in place. Without time effects, only the level equations
    have a mean to remove."""
    used = slice(None) if by_period else slice(split, None)
    for column in data.swapaxes(0, 1):
        column[:, used] = net_of_means(column[:, used], slots[used], by_period)


def centred_problem(panel: Panel, model: Model, options: Options, equations: Equations) -> Problem:
    """In first differences, with collapsed instruments. Its terms are the slopes alone."""
    by_period, (panel, plain) = model.has_time_effects, centred_panel(panel, model)
    own = Options(options.gmm_lags, collapse=True, constant=False)
    own = replace(own, exogenous_instruments=options.exogenous_instruments)
    layout = plan(panel, plain, own, equations)
    problem = build_problem(panel, plain, layout)
    levels, stacked, dense = problem.levels.data, problem.stacked.data, problem.instruments.dense
    whole = np.einsum("blsn,blsn->l", dense, dense)
    _centre(levels, layout.rows, 0, by_period)
    for data in (stacked, dense):
        _centre(data, layout.slots, layout.n_transformed, by_period)
    varies = np.einsum("blsn,blsn->l", dense, dense) > ROUNDING * whole
    return (
        problem if varies.all() else replace(problem, instruments=problem.instruments.keep(varies))
    )


def linear_parts(problem: Problem) -> Floats:
    """(K + 1, L, C): each cluster's moments are these times w = (-b, 1)."""
    columns = problem.stacked.data.swapaxes(0, 1)
    return np.concatenate(
        [problem.instruments.by_cluster(one, problem.clusters) for one in columns]
    )


def quadratic_parts(problem: Problem) -> Floats | None:
    """(K + 1, K + 1, C): w'(these)w is Ahn and Schmidt's moment for difference equations: the sum
    of each Δu times the mean of the unit's later u. None if no equation has a later period."""
    layout = problem.layout
    later = np.triu(np.ones((len(layout.slots), len(layout.rows))), 2)
    counts = later @ layout.rows
    if not (layout.slots & (counts > 0)).any():
        return None
    means = later @ problem.levels.data / np.maximum(counts, 1)
    columns = problem.stacked.data.swapaxes(0, 1)
    forms = np.concatenate([cluster_scores(means, one, problem.clusters) for one in columns])
    symmetric: Floats = (forms + forms.swapaxes(0, 1)) / 2
    return symmetric
