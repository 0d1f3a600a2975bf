"""Iterated GMM (Hansen, Heaton and Yaron 1996; Hansen and Lee 2021)."""

from copy import copy
from functools import partial

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Failure, Fit
from dpdcore.estimators.gmm.layout import Equations, Layout, error_structure, plan
from dpdcore.estimators.gmm.linear import (
    DIFFERENCE_OPTIONS,
    SYSTEM_OPTIONS,
    gmm_seconds,
    one_step_gmm,
)
from dpdcore.estimators.gmm.steps import Step, build_problem, fit_of, one_step
from dpdcore.estimators.linalg import diagonal
from dpdcore.estimators.model import Model, Options
from dpdcore.messages import Message

# A step shorter than this many standard errors ends the iteration.
_SETTLED = 1e-8
# So do steps shorter than this that have stopped shrinking: rounding error keeps them going.
_NEARLY_SETTLED, _PATIENCE = 1e-4, 20
_MOST_STEPS, _USUAL_STEPS = 1000, 30


def _first_step(panel: Panel, model: Model, layout: Layout) -> Step:
    return one_step(build_problem(panel, model, layout, sparse=True), error_structure(layout))


def _after(first: Step, coefficients: Floats, regular: Bools | None = None) -> Step:
    """The step that is weighted by the moments at these coefficients."""
    moved = copy(first)
    moved.coefficients = coefficients
    return moved.following(regular)


def _limit(
    panel: Panel, model: Model, first: Step, start: Floats, remaining: int, regular: Bools
) -> Floats:
    """Where the steps from `start` settle; NaN where they do not."""
    shortest, waited = np.full(panel.size, np.inf), np.zeros(panel.size, dtype=int)
    for taken in range(1, remaining + 1):
        step = _after(first, start, regular)
        moves = np.fmax.reduce(np.abs(step.coefficients - start) / np.sqrt(diagonal(step.bread)), 1)
        shortest, waited = np.minimum(moves, shortest), np.where(moves < shortest, 0, waited + 1)
        limits = np.where(waited < _PATIENCE, _SETTLED, _NEARLY_SETTLED)
        start, moving = step.coefficients, np.flatnonzero((moves > limits) & ~step.singular)
        if not len(moving):
            return start
        # The slow members go on alone, unless their coefficients are in a basis of this batch.
        if len(moving) <= panel.size // 2 and first.problem.basis.matrix is None:
            rest = panel.members(moving)
            again = _first_step(rest, model, first.problem.layout)
            start[moving] = _limit(
                rest, model, again, start[moving], remaining - taken, regular[moving]
            )
            return start
    start[moving if remaining else slice(None)] = np.nan
    return start


def _covariance(last: Step, options: Options) -> Floats:
    """At the fixed point, the expansions of one step after another sum to (I - D)^-1."""
    if options.errors == "classical":
        return last.bread
    scale = np.sqrt(diagonal(last.bread))[..., None]
    feedback = np.nan_to_num(last.weight_derivative(last) * scale.mT / scale, posinf=0, neginf=0)
    gain = np.linalg.pinv(np.eye(scale.shape[1]) - feedback) * scale / scale.mT
    if options.doubly_corrected:
        influence = gain @ last.own_influence(last)
        return influence @ influence.mT
    covariance: Floats = gain @ last.bread @ gain.mT
    return covariance


def fit_iterated(panel: Panel, model: Model, options: Options, equations: Equations) -> Fit:
    first = _first_step(panel, model, plan(panel, model, options, equations))
    count, problem = int(first.weight.rank.max()), first.problem
    if count >= problem.n_clusters:
        noun = "clusters" if problem.clusters else "units"
        remedy = "Limit their lags" if options.collapse else "Collapse them or limit their lags"
        raise NotApplicableError(
            Message(
                "Iterated GMM needs fewer instruments than {noun} to estimate its weight matrix, "
                "and there are {count:,} for {units:,}. {remedy}, or use {other} instead.",
                noun=noun,
                count=count,
                units=problem.n_clusters,
                remedy=remedy,
                other=one_step_gmm(equations),
            )
        )
    # The steps fit a dummy for one cell ever more exactly, so its moment's variance tends to zero.
    second = _after(first, first.coefficients)
    regular = second.weight.rank >= first.weight.rank
    limit = _limit(panel, model, first, second.coefficients, _MOST_STEPS - 1, regular)
    last = _after(first, np.where(np.isnan(limit), first.coefficients, limit), regular)
    # Its weight comes from its own residuals, so the last step is also the one before it.
    fit = fit_of([first, last, last], _covariance(last, options))
    return fit.failing(np.isnan(limit).any(axis=1), Failure.NO_CONVERGENCE)


def _entry(equations: Equations, colour: str) -> Estimator:
    own = SYSTEM_OPTIONS if equations == "system" else DIFFERENCE_OPTIONS
    return Estimator(
        id=f"{equations[:3]}-iterated",
        label=f"{equations.capitalize()} GMM, iterated",
        colour=colour,
        family="GMM",
        explanation=f"{equations.capitalize()} GMM whose weight matrix is updated until the "
        "estimate converges, so that the choice of the first step no longer matters. A large "
        "difference from the two-step estimate is a sign of weak or invalid instruments.",
        reference="Hansen and Lee (2021)",
        fit=partial(fit_iterated, equations=equations),
        options=(*own, "doubly_corrected"),
        seconds=partial(gmm_seconds, equations=equations, steps=_USUAL_STEPS),
        levels=equations == "system",
        general=True,
        searches=True,
        equations=equations,
    )


ESTIMATORS = (_entry("difference", "#3F7CAC"), _entry("system", "#2E9E5B"))
