"""Ahn and Schmidt's (1995) GMM: difference GMM's moments, and E[u_T Δu_t] = 0 for t < T.

u is the residual in levels, effect included, and T each unit's last period. So u_T is one more
instrument, which depends on the coefficients. Each step is kept as the linear problem that touches
the moments at its estimate, and so has the covariances and tests of linear GMM.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Failure, Fit
from dpdcore.estimators.clusters import cluster_scores
from dpdcore.estimators.gmm.instruments import Source
from dpdcore.estimators.gmm.layout import Layout, error_structure, plan
from dpdcore.estimators.gmm.linear import gmm_seconds
from dpdcore.estimators.gmm.quartic import Quartic
from dpdcore.estimators.gmm.singular import Weight, weight_from
from dpdcore.estimators.gmm.steps import (
    Problem,
    Step,
    build_problem,
    fit_of,
    one_step,
)
from dpdcore.estimators.linalg import Inverse, invert
from dpdcore.estimators.model import Model, Options
from dpdcore.messages import Message, Note, named

_SOURCE = Source("u_T", False, group="nonlinear moments")
_ALWAYS_ROBUST = Note(
    "standard errors",
    "This estimator's first step is never efficient, so its standard errors are robust, not "
    "classical.",
)
# The criterion can have two minima, so the search also starts from these values of α.
_STARTS = np.array([-0.25, 0.5, 1.0, 1.75])


def linear_layout(panel: Panel, model: Model, options: Options) -> Layout:
    """Forward deviations hold the last error, and xtabond's constant adds level equations."""
    conventions = "own" if options.rules.difference_constant else options.conventions
    plain = replace(options, transform="fd", h=3, small=False, conventions=conventions)
    return plan(panel, model, plain, "difference")


def _last_rows(layout: Layout) -> Ints:
    """(N,) the row of each unit's last differenced equation."""
    last: Ints = len(layout.slots) - layout.slots[::-1].argmax(axis=0)
    return last


def nonlinear_cells(layout: Layout, model: Model) -> Bools:
    """(J, S, N): the differenced equations that each nonlinear moment sums over. Where the lags of
    y start deeper, to allow for serial correlation, these keep as far from u_T."""
    nearest = min((g.lags.first for g in layout.groups if g.lags.name == model.y), default=2)
    rows = np.arange(1, len(layout.slots) + 1)[:, None]
    cells = layout.slots & (rows <= _last_rows(layout) - max(nearest - 1, 1))
    columns = cells[None] if layout.options.collapse else np.eye(len(cells), dtype=bool)[..., None]
    columns = columns & cells
    return columns[columns.any(axis=(1, 2))]


def _count_nonlinear(layout: Layout, model: Model) -> int:
    return len(nonlinear_cells(layout, model))


def _last_levels(problem: Problem, model: Model) -> Floats:
    """(B, K + 1, N): [X y] in each unit's last period. Centring it frees the estimate from the
    origin of y, and with time effects from the period in which a unit ends."""
    layout = problem.layout
    last, used = _last_rows(layout), layout.slots.any(axis=0)
    levels = problem.levels.data[:, :, last, np.arange(len(last))] * used
    if model.time_effects or layout.options.constant:
        ends = last if model.time_effects else np.zeros_like(last)
        peers = (ends == np.unique(ends[used])[:, None]) & used
        levels -= (levels @ peers.T / peers.sum(axis=1)) @ peers
    return levels


@dataclass(frozen=True, eq=False)
class _Moments:
    linear: Problem
    cells: Bools
    last: Floats

    @cached_property
    def forms(self) -> Floats:
        """(B, J, K + 1, K + 1): moment j is w'(form j)w at w = (-b, 1)."""
        changes = np.einsum("bksn,jsn->bjkn", self.linear.stacked.data, self.cells.astype(float))
        products = changes @ self.last[:, None].mT
        forms: Floats = (products + products.mT) / 2
        return forms

    def instruments(self, combination: Floats) -> Floats:
        """(B, J, S, N) from (B, K + 1) weights on the last levels."""
        columns: Floats = np.vecmat(combination, self.last)[:, None, None] * self.cells
        return columns


def _with_y(slopes: Floats, weight: float) -> Floats:
    return np.concatenate([slopes, np.full((len(slopes), 1), weight)], axis=1)


@dataclass(frozen=True, eq=False)
class _Tangent(Problem):
    """The linear problem with the same moments, and the same derivatives, at the point `at`."""

    is_linear: ClassVar[bool] = False
    whole: _Moments = field(kw_only=True)
    at: Floats = field(kw_only=True)

    @classmethod
    def of(cls, whole: _Moments, at: Floats) -> "_Tangent":
        base, added = whole.linear, whole.instruments(_with_y(-at, 1))
        instruments = replace(
            base.instruments,
            dense=np.concatenate([base.instruments.dense, added], axis=1),
            sources=(*base.instruments.sources, *[_SOURCE] * len(whole.cells)),
        )
        parts = base.layout, base.levels, base.stacked, instruments, base.clusters, base.has_dummies
        return cls(*parts, base.basis, whole=whole, at=at)

    @cached_property
    def cross(self) -> Floats:
        w = _with_y(-self.at, 1)[:, None]
        rows = 2 * np.matvec(self.whole.forms, w)
        rows[..., -1] -= np.vecdot(rows, w) / 2
        return np.concatenate([self.whole.linear.cross, rows], axis=1)

    def slopes_by_cluster(self, direction: Floats) -> Floats:
        slopes, added = super().slopes_by_cluster(direction), len(self.whole.cells)
        moved = self.whole.instruments(_with_y(direction, 0))
        slopes[:, -added:] += cluster_scores(moved, self.stacked.residuals(self.at), self.clusters)
        return slopes


class _NonlinearStep(Step):
    def __init__(self, whole: _Moments, weight: Weight, first: Inverse, starts: Floats) -> None:
        count = whole.linear.cross.shape[1] + len(whole.cells)
        matrix = weight @ np.broadcast_to(np.eye(count), (len(starts), count, count))
        best = Quartic(whole.linear.cross, whole.forms, matrix).minimum(starts)
        self.lost = np.isnan(best).any(axis=1)
        self._whole, self._starts = whole, starts
        at = np.where(np.isnan(best), starts[:, 0], best)
        super().__init__(_Tangent.of(whole, at), weight, first)
        self.coefficients, slopes = at, self.problem.cross[..., :-1]
        # As in xtdpdgmm, the bread is the criterion's whole curvature, not only G'WG.
        weighted, added = matrix @ slopes, self.weighted[:, -len(whole.cells) :]
        bends = 2 * np.einsum("bj,bjkl->bkl", added, whole.forms[..., :-1, :-1])
        self.bread, flat = invert(slopes.mT @ weighted + bends)
        self.gain, self.singular = self.bread @ weighted.mT, self.singular | (flat & ~self.lost)

    def following(self, regular: Bools | None = None) -> "_NonlinearStep":
        weight = weight_from(self.spread, self._first, "scale-free")
        starts = np.concatenate([self.coefficients[:, None], self._starts], axis=1)
        return _NonlinearStep(self._whole, weight, self._first, starts)

    def weight_derivative(self, earlier: Step) -> Floats:
        size, count = self.coefficients.shape
        along = np.vecmat(self.weighted, earlier.moments)
        changes = []
        for axis in np.eye(count):
            slopes = earlier.problem.slopes_by_cluster(np.broadcast_to(axis, (size, count)))
            pulled = np.matvec(earlier.moments, np.vecmat(self.weighted, slopes))
            changes.append(np.matvec(slopes, along) + pulled)
        return self.gain @ np.stack(changes, axis=2)


def _first_weight(whole: _Moments, linear: Step) -> Inverse:
    """Block diagonal. Ours weights u_T of difference GMM like any other instrument; xtdpdgmm gives
    its moments the identity, so that its estimate depends on the units of y."""
    layout, added = whole.linear.layout, len(whole.cells)
    tangent = _Tangent.of(whole, linear.coefficients)
    gram = tangent.instruments.gram(error_structure(layout))
    gram[:, -added:, :-added] = gram[:, :-added, -added:] = 0
    if layout.options.rules.identity_nonlinear:
        gram[:, -added:, -added:] = np.eye(added) * whole.linear.counted.n_units
    return Inverse(gram)


def _starts(linear: Step, model: Model) -> Floats:
    """Difference GMM, and the same with the sum of the α held at each of `_STARTS`."""
    lags, estimate = model.y_lags, linear.coefficients[:, None]
    if not lags:
        return estimate
    basis = linear.problem.basis
    direction = basis.moves(linear.bread)[:, :lags].sum(axis=1)
    direction /= basis.moves(direction[..., None])[:, :lags].sum(axis=1)
    alphas = basis.coefficients(linear.coefficients)[:, :lags]
    distances = _STARTS - alphas.sum(axis=1, keepdims=True)
    return np.concatenate([estimate, estimate + distances[..., None] * direction[:, None]], axis=1)


def _robust_covariance(steps: list[_NonlinearStep]) -> Floats:
    """After two steps it is Windmeijer's, from each unit's influence, as xtdpdgmm has it."""
    first, last = steps[0], steps[-1]
    gain = first.gain if last is first else last.gain + last.weight_derivative(first) @ first.gain
    influence = gain @ first.moments
    return influence @ influence.mT


def fit_ahn_schmidt(panel: Panel, model: Model, options: Options, n_steps: int) -> Fit:
    overruled = n_steps == 1 and options.errors == "classical"
    options = replace(options, errors="robust") if overruled else options
    layout = linear_layout(panel, model, options)
    if not len(cells := nonlinear_cells(layout, model)):
        raise NotApplicableError(
            Message(
                "No unit has a differenced equation far enough before its last period to give a "
                "nonlinear moment condition. Start the instruments at a smaller lag, or use "
                "{linear}.",
                linear=named(f"dif{n_steps}"),
            )
        )
    linear = one_step(build_problem(panel, model, layout), error_structure(layout))
    whole = _Moments(linear.problem, cells, _last_levels(linear.problem, model))
    weight = _first_weight(whole, linear)
    steps = [_NonlinearStep(whole, weight, weight, _starts(linear, model))]
    if n_steps == 2:
        steps.append(steps[0].following())
    covariance = _robust_covariance(steps) if options.errors == "robust" else steps[-1].bread
    fit = fit_of([*steps], covariance).failing(linear.singular)
    if overruled:
        fit = replace(fit, notes=(*fit.notes, _ALWAYS_ROBUST))
    return fit.failing(steps[0].lost | steps[-1].lost, Failure.NO_CONVERGENCE)


def _seconds(n: int, t: int, k: int, options: Options, steps: int) -> float:
    search = 2e-4 + 4e-9 * t * (k + 1) * (n * t + 20 * k * k)
    return steps * search + gmm_seconds(n, t, k, options, steps=3 * steps)


ESTIMATORS = tuple(
    Estimator(
        id=f"as{steps}",
        label=f"Ahn-Schmidt, {word}-step",
        colour=colour,
        family="GMM",
        explanation="Difference GMM with extra moment conditions, which hold if the errors are "
        f"serially uncorrelated{reweighting}. It has much of system GMM's gain in precision, "
        "without assuming that units start near their steady state.",
        reference="Ahn and Schmidt (1995)",
        fit=partial(fit_ahn_schmidt, n_steps=steps),
        options=("gmm_lags", "collapse", "constant", "errors"),
        seconds=partial(_seconds, steps=steps),
        min_periods=4,
        general=True,
        searches=True,
        equations="difference",
        steps=steps,
        layout=linear_layout,
        nonlinear=_count_nonlinear,
    )
    for steps, word, colour, reweighting in (
        (1, "one", "#8F7FE8", ""),
        (2, "two", "#7B52C9", ". A second step reweights all moments by their estimated variance"),
    )
)
