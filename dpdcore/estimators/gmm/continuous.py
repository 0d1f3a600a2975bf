"""Continuously updated difference and system GMM (Hansen, Heaton and Yaron 1996)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Failure, Fit, no_failures
from dpdcore.estimators.basis import Basis, inflated, net_basis
from dpdcore.estimators.clusters import Clusters
from dpdcore.estimators.gmm.cu_cells import moment_cells
from dpdcore.estimators.gmm.cu_search import (
    DISTINCT,
    PLAUSIBLE,
    expand,
    line_starts,
    local_minima,
    moments_at,
    plausible,
)
from dpdcore.estimators.gmm.layout import Equations, Layout, error_structure, plan
from dpdcore.estimators.gmm.linear import DIFFERENCE_OPTIONS, SYSTEM_OPTIONS, one_step_gmm
from dpdcore.estimators.gmm.steps import (
    Problem,
    Solution,
    Step,
    build_problem,
    one_step,
    slot_clusters,
)
from dpdcore.estimators.linalg import Inverse, diagonal, inverse_outer, invert
from dpdcore.estimators.model import Model, Options
from dpdcore.memory import check_memory
from dpdcore.messages import Message, Note

_REMEDY = "Collapse the instruments or limit their lags."
# With less weight than this on y, whose direction has length 1, the minimum is at infinity.
_INFINITE = 1e-8
_FLAT = 1e-6
_FLAT_NOTE = Note(
    "lone mover",
    "Only one unit or cluster gives information on a regressor or a time effect. Its coefficient "
    "is not identified: the continuously updated GMM criterion is the same for every value.",
)


class UpdatedStep(Step):
    """The step at given coefficients, weighted by the moments of its own residuals."""

    def __init__(self, first: Step, coefficients: Floats, moments: Floats) -> None:
        weight = inverse_outer(moments)
        assert isinstance(first.weight, Inverse)
        super().__init__(first.problem, weight, first.weight)
        self.coefficients = coefficients
        self.weighted = (weight @ moments.sum(axis=2, keepdims=True))[..., 0]


def _check_size(layout: Layout, model: Model, clusters: Clusters | None) -> None:
    n_units = clusters.count if clusters else int(np.count_nonzero(layout.slots.any(axis=0)))
    noun = "clusters" if clusters else "units"
    if layout.n_columns >= n_units:
        remedy = "Limit their lags" if layout.options.collapse else _REMEDY[:-1]
        raise NotApplicableError(
            Message(
                "Continuously updated GMM needs fewer instruments than {noun}, and there are "
                "{count:,} for {units:,}. With so many, its criterion would not depend on the "
                "coefficients. {remedy}, or use {other} instead.",
                noun=noun,
                count=layout.n_columns,
                units=n_units,
                remedy=remedy,
                other=one_step_gmm(layout.equations),
            )
        )
    copies = 2 * (len(model.lagged) + len(layout.fixed[0])) + 8
    needed = 8 * copies * layout.n_columns * (layout.slots.shape[1] + layout.n_columns)
    check_memory(needed, f"{layout.n_columns:,} continuously updated moments", _REMEDY)


class Whitened(NamedTuple):
    """`data` is the orthonormal [X y] A, and `parts` its moments; A is `unwhiten`."""

    unwhiten: Floats
    whiten: Floats
    collinear: Bools
    data: Floats
    parts: Floats


def whitened_parts(problem: Problem) -> Whitened:
    products, stacked, basis = problem.stacked.cross_products(), problem.stacked, Basis()
    inverse, singular = invert(products)
    if inflated(products, inverse, singular).any():  # the regressors explain nearly all of y
        basis = net_basis(stacked, len(stacked.terms), problem.levels)
        stacked = basis.applied(stacked)
        products = stacked.cross_products()
        singular = invert(products)[1]
    products = np.where(singular[:, None, None], np.eye(products.shape[1]), products)
    lengths = np.sqrt(diagonal(products))[:, None]
    root = np.linalg.cholesky(products / lengths / lengths.mT).mT
    unwhiten, data = np.linalg.inv(root) / lengths.mT, stacked.data
    data = (unwhiten.mT @ data.reshape(*data.shape[:2], -1)).reshape(data.shape)
    parts = [problem.instruments.by_cluster(one, problem.clusters) for one in data.swapaxes(0, 1)]
    unwhiten, whiten = basis.weights(unwhiten), root * lengths
    if basis.matrix is not None:
        whiten = whiten @ np.linalg.inv(np.triu(basis.matrix, 1) + np.eye(len(root[0])))
    return Whitened(unwhiten, whiten, singular, data, np.stack(parts, axis=1))


def _flat(problem: Problem, whitened: Floats, parts: Floats) -> Bools:
    """(B,): where Q does not depend on some coefficient. A regressor that is zero in all clusters
    but one has a moment in that cluster alone, and the weight undoes any change in it."""
    squares = (whitened[:, :-1] ** 2).sum(axis=1)
    leverages = problem.clusters.total(squares) if problem.clusters else squares.sum(axis=1)
    flat: Bools = leverages.max(axis=1) > 1 - _FLAT
    if flat.any():
        # Any point will do at which that cluster's moment is not zero by chance.
        w = np.sqrt(np.arange(2.0, parts.shape[1] + 2))
        at = expand(parts[flat], np.tile(w, (int(flat.sum()), 1)))
        sizes = np.linalg.eigvalsh(np.nan_to_num(at.information[:, :-1, :-1], posinf=0, neginf=0))
        flat[flat] = sizes[:, 0] < _FLAT**2 * sizes[:, -1]
    return flat


def _direction(coefficients: Floats, last: float) -> Floats:
    return np.concatenate([-coefficients, np.full((len(coefficients), 1), last)], axis=1)


def _starts(parts: Floats, whiten: Floats, alpha: Floats, first: Step, slopes: int) -> Floats:
    """One coefficient has one line, which is searched globally. With more, each slope has a line
    through the two-step estimate, along which the others follow as two-step GMM would move them."""
    if parts.shape[1] == 2:
        axes = np.broadcast_to(np.eye(2), (len(parts), 2, 2))
        return line_starts(parts, axes[:, 1], axes[:, 0], alpha)
    second = first.following()
    one, two = (np.matvec(whiten, _direction(step.coefficients, 1)) for step in (first, second))
    directions = (np.matvec(whiten, _direction(second.bread[:, k], 0)) for k in range(slopes))
    lines = [line_starts(parts, two, direction, alpha) for direction in directions]
    return np.concatenate([one[:, None], two[:, None], *lines], axis=1)


def _choose(alphas: Floats, values: Floats, options: Options) -> Ints:
    """The lowest minimum with a plausible α; without one, or on request, the lowest of all."""
    preferred = plausible(alphas) & np.isfinite(values) & (options.cu_minimum == "plausible")
    eligible = preferred | ~preferred.any(axis=1, keepdims=True)
    return np.where(eligible, values, np.inf).argmin(axis=1)


def _notes(alphas: Floats, values: Floats, best: int) -> Iterator[str]:
    span, lowest = f"{PLAUSIBLE[0]:g} to {PLAUSIBLE[1]:g}", values.argmin()
    if not plausible(alphas[best]):
        yield Note(
            "search",
            "The estimate of α lies outside the plausible range, {span}. This is a sign of weak "
            "instruments.",
            span=span,
        )
    if values[lowest] < values[best] - DISTINCT:
        yield Note(
            "search",
            "This estimate minimises the GMM criterion for α from {span}. The criterion is even "
            "lower at α = {alpha:.3f} ({value:.2f} against {chosen:.2f}), which is a sign of weak "
            "or invalid instruments.",
            span=span,
            alpha=alphas[lowest],
            value=values[lowest],
            chosen=values[best],
        )
    rivals = np.where(plausible(alphas) & (values > values[best] + DISTINCT), values, np.inf)
    if np.isfinite(rivals.min()):
        yield Note(
            "search",
            "The GMM criterion has several local minima. The next lowest is at α = {alpha:.3f} "
            "({value:.2f} against {chosen:.2f}).",
            alpha=alphas[rivals.argmin()],
            value=rivals.min(),
            chosen=values[best],
        )


def _newey_windmeijer(parts: Floats, w: Floats, unwhiten: Floats) -> Floats:
    """H^-1 D'Ω^-1 D H^-1 with H half the Hessian of Q (Newey and Windmeijer 2009).

    The whitening is triangular, so the first K coordinates of w are linear in b alone.
    """
    at = expand(parts, w)
    gain = unwhiten[:, :-1, :-1] @ invert(at.hessian[:, :-1, :-1])[0]
    covariance: Floats = gain @ at.information[:, :-1, :-1] @ gain.mT
    return covariance


def fit_continuous(panel: Panel, model: Model, options: Options, equations: Equations) -> Fit:
    layout = plan(panel, model, options, equations)
    _check_size(layout, model, slot_clusters(panel, model, layout))
    first = one_step(build_problem(panel, model, layout), error_structure(layout))
    problem, weight = first.problem, first.weight
    unwhiten, whiten, collinear, whitened, parts = whitened_parts(problem)

    # With several lags of y, α stands for the sum of their coefficients.
    # Without any it is zero, so every minimum is plausible.
    alpha = -problem.basis.weights(unwhiten)[:, : model.y_lags].sum(axis=1) / unwhiten[:, -1, -1:]
    starts = _starts(parts, whiten, alpha, first, len(model.lagged))
    points, values = local_minima(parts, starts, moment_cells(problem, whitened))
    alphas = np.matvec(points, alpha) / points[..., -1]
    members, best = np.arange(panel.size), _choose(alphas, values, options)
    w, minimum = points[members, best], values[members, best]
    lost = ~np.isfinite(minimum) | (np.abs(w[:, -1]) < _INFINITE)
    w = w / np.matvec(unwhiten, w)[:, -1:]
    last = UpdatedStep(first, -np.matvec(unwhiten, w)[:, :-1], moments_at(parts, w))
    covariance = _newey_windmeijer(parts, w, unwhiten) if options.errors == "robust" else last.bread
    df = (weight.rank - len(problem.stacked.terms)).astype(float)
    testable = (last.weight.rank >= weight.rank) & (df > 0)
    fit = Fit(
        problem.stacked.terms,
        last.coefficients,
        covariance,
        no_failures(panel.size),
        problem.counted.n_obs,
        problem.counted.n_units,
        int(weight.rank.max()),
        {"hansen_j": np.where(testable, minimum, np.nan), "hansen_df": df},
        tuple(_notes(alphas[0], values[0], best[0])) if panel.size == 1 and not lost[0] else (),
        # Its weight comes from its own residuals, so the last step is also the one before it.
        Solution([first, last, last], covariance),
        problem.clusters.count if problem.clusters else None,
    )
    flat = _flat(problem, whitened, parts)
    if panel.size == 1 and flat[0]:
        fit = replace(fit, notes=(_FLAT_NOTE,))
    fit = problem.basis.restored(fit)
    fit = fit.failing(first.singular | collinear | flat).failing(lost, Failure.NO_CONVERGENCE)
    return fit.failing(last.singular)


def continuous_seconds(n: int, t: int, k: int, options: Options, equations: Equations) -> float:
    depth = min(t, max((lags.last or t for lags in options.gmm_lags), default=t))
    # With more instruments than units the fit is refused at once.
    width = min(n, k + depth * (1 if options.collapse else t - depth / 2))
    one_line = 5e-4 + 3e-5 * width + 8e-10 * width**2 * (n + width) + 2e-8 * n * (width + t * k)
    several = k > 1 or (equations == "system" and options.constant)
    return one_line * (6 + k if several else 1)


def _entry(equations: Equations, colour: str, caveat: str) -> Estimator:
    return Estimator(
        id=f"cu-{equations[:3]}",
        label=f"{equations.capitalize()} GMM, continuously updated",
        colour=colour,
        family="GMM",
        explanation=f"{equations.capitalize()} GMM whose weight matrix is re-estimated at every "
        f"trial value of the coefficients, which removes much of the median bias. {caveat}",
        reference="Hansen, Heaton and Yaron (1996)",
        fit=partial(fit_continuous, equations=equations),
        options=("cu_minimum", *(SYSTEM_OPTIONS if equations == "system" else DIFFERENCE_OPTIONS)),
        seconds=partial(continuous_seconds, equations=equations),
        levels=equations == "system",
        general=True,
        searches=True,
        equations=equations,
    )


ESTIMATORS = (
    _entry(
        "difference",
        "#3D9BD1",
        "It can give extreme estimates when α is near 1, and needs fewer instruments than units.",
    ),
    _entry(
        "system",
        "#66A61E",
        "Its distribution has heavy tails. It assumes that units start near their steady state, "
        "and needs fewer instruments than units.",
    ),
)
