"""One-, two- and three-step linear GMM and its covariances."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Fit, no_failures
from dpdcore.estimators.basis import Basis, inflated, net_basis
from dpdcore.estimators.clusters import Clusters
from dpdcore.estimators.compact import AnyRegression, sparse_count
from dpdcore.estimators.gmm.building import build_instruments
from dpdcore.estimators.gmm.instruments import Instruments
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.gmm.rows import without_deleted_rows
from dpdcore.estimators.gmm.singular import Weight, filled, weight_from
from dpdcore.estimators.gmm.stacking import layout_regression, stacked_regression, stays_sparse
from dpdcore.estimators.gmm.whitening import whitened
from dpdcore.estimators.linalg import Inverse, invert, triangular_factor
from dpdcore.estimators.model import Model
from dpdcore.memory import check_memory
from dpdcore.messages import Note

MAX_INSTRUMENTS = 10_000
# In standard errors of the step before. A larger cushion would drown a much more precise step.
_CUSHION = 1e-2
# Residuals with less than this share of the squares of y are rounding error.
_NO_ERROR = 1e-22


@dataclass(frozen=True, eq=False)
class Problem:
    """The moment conditions E[Z_i'(y_i - X_i b)] = 0 on the stacked equations.

    has_dummies: a regressor or time effect might single out one cluster
    basis:       what the columns of `levels` and `stacked` are. A `Step` works in those
    """

    is_linear: ClassVar[bool] = True
    layout: Layout
    levels: AnyRegression
    stacked: AnyRegression
    instruments: Instruments
    clusters: Clusters | None = None
    has_dummies: bool = False
    basis: Basis = field(default_factory=Basis)

    @cached_property
    def cross(self) -> Floats:
        """Z'[X y] as (B, L, K + 1)."""
        return self.instruments.cross_regression(self.stacked)

    def slopes_by_cluster(self, direction: Floats) -> Floats:
        """(B, L, C): how fast each cluster's moments fall as b moves in a (B, K) direction."""
        return self.instruments.by_cluster(self.stacked.combined(direction), self.clusters)

    @cached_property
    def counted(self) -> AnyRegression:
        """Stata counts the level rows, where there are any."""
        split, in_differences = self.layout.n_transformed, self.layout.equations == "difference"
        return self.stacked.of_slots(slice(split) if in_differences else slice(split, None))

    @property
    def n_clusters(self) -> int:
        return self.clusters.count if self.clusters else self.counted.n_units


def slot_clusters(panel: Panel, model: Model, layout: Layout) -> Clusters | None:
    """A slot is in the cluster of the date that it is filed under. A deviation may be filed where
    the sample has no row: it then takes the period before, whereas xtabond2 leaves it out."""
    if not model.cluster:
        return None
    labels = panel.values[model.cluster][0, model.max_lag :]
    split, used = layout.n_transformed, layout.slots.copy()
    upper = labels[1 : split + 1]
    if split and layout.options.transform == "fod":
        dated = (
            used[split:] if layout.has_levels else panel.observed[model.cluster][model.max_lag :]
        )
        upper = np.where(dated[1:], upper, labels[:-1])
        if layout.options.rules.drops_gap_deviations:
            used[:split] &= dated[1:]
    return Clusters.of(np.concatenate([upper, labels[: len(used) - split]]), used)


def build_problem(panel: Panel, model: Model, layout: Layout, sparse: bool = False) -> Problem:
    """Its dummies may be `sparse` for an estimator that needs only the steps of this module."""
    n_terms = len(model.lagged) + len(layout.fixed[0])
    if layout.n_columns < n_terms:
        raise NotApplicableError(
            f"There are only {layout.n_columns} instruments for {n_terms} coefficients. Allow more "
            "instrument lags, or use fewer regressors."
        )
    remedy = "Collapse the instruments or limit their lags."
    if layout.n_columns > MAX_INSTRUMENTS:
        raise NotApplicableError(
            f"{layout.n_columns:,} instruments are over the limit of {MAX_INSTRUMENTS:,}. {remedy}"
        )
    panel = without_deleted_rows(panel, model)
    sparse = sparse and stays_sparse(panel, model, layout)
    needed = layout.bytes_without(sparse_count(panel, model) * sparse) * panel.size
    check_memory(needed, f"{layout.n_columns:,} instruments", remedy)
    levels = layout_regression(panel, model, layout, sparse)
    stacked = stacked_regression(levels, layout)
    fixed = None if sparse else stacked.x[0, len(model.lagged) :]
    instruments = build_instruments(panel, model, layout, fixed)
    clusters = slot_clusters(panel, model, layout)
    has_dummies = bool(model.regressors or model.time_effects)
    return Problem(layout, levels, stacked, instruments, clusters, has_dummies)


class Step:
    """The estimate b = (X'ZWZ'X)^-1 X'ZWZ'y for one weight W.

    bread: (X'ZWZ'X)^-1, (B, K, K); gain: bread X'ZW, (B, K, L); weighted: WZ'e, (B, L).
    inflated: (B,) the members whose bread has lost many digits.
    cushion: (B, K, K), if W^-1 was given the further columns Z'X `cushion`; see `following`.
    """

    def __init__(
        self, problem: Problem, weight: Weight, first: Inverse, cushion: Floats | None = None
    ) -> None:
        self.problem, self.weight, self._first, self.cushion = problem, weight, first, cushion
        weighted = weight @ problem.cross
        products = problem.cross.mT @ weighted
        self.bread, self.singular = invert(products[:, :-1, :-1])
        self.inflated = inflated(products[:, :-1, :-1], self.bread, self.singular)
        self.gain = self.bread @ weighted[..., :-1].mT
        self.coefficients = (self.bread @ products[:, :-1, -1:])[..., 0]
        self.weighted = weighted[..., -1] - np.matvec(weighted[..., :-1], self.coefficients)
        if cushion is not None or self.inflated.any():
            # A large weight magnifies the estimate's rounding error, so that is taken out again.
            correction = np.matvec(self.bread, np.vecmat(self.weighted, problem.cross[..., :-1]))
            self.coefficients = self.coefficients + correction
            self.weighted = self.weighted - np.matvec(weighted[..., :-1], correction)
        if cushion is not None:
            self.bread = self.bread - cushion @ cushion.mT

    @cached_property
    def residuals(self) -> Floats:
        return self.problem.stacked.residuals(self.coefficients)

    @cached_property
    def moments(self) -> Floats:
        """g_i = Z_i'e_i as (B, L, N), or by cluster."""
        return self.problem.instruments.by_cluster(self.residuals, self.problem.clusters)

    @cached_property
    def spread(self) -> Floats:
        """Columns whose outer products sum to the moments' covariance: the g_i, and a stand-in
        for each moment that has no variance."""
        spread, slopes, bread = self.moments, self.problem.cross[..., :-1], self.bread
        if self.cushion is not None:
            spread = np.concatenate([spread, slopes @ self.cushion], axis=2)
            bread = bread + self.cushion @ self.cushion.mT
        return filled(spread, slopes, self.gain, bread) if self.problem.has_dummies else spread

    @property
    def criterion(self) -> Floats:
        """e'ZWZ'e: Hansen's J when W is an efficient weight."""
        cross = self.problem.cross
        total = cross[..., -1] - np.matvec(cross[..., :-1], self.coefficients)
        criterion: Floats = np.vecdot(total, self.weighted)
        return criterion

    @property
    def fits_exactly(self) -> Bools:
        """(B,): where the residuals are rounding error, of which any statistic is noise."""
        left, whole = (
            np.vecdot(v, v).sum(axis=1) for v in (self.residuals, self.problem.stacked.y)
        )
        return np.asarray(left <= _NO_ERROR * whole)

    def _weighted_by(self, spread: Floats, cushion: Floats | None) -> "Step":
        inverse = self.problem.layout.options.rules.singular_inverse
        return Step(self.problem, weight_from(spread, self._first, inverse), self._first, cushion)

    def following(self, regular: Bools | None = None) -> "Step":
        """The next step, weighted by (Σ g_i g_i')^-1 from these residuals, uncentred.

        A moment with very little variance gets a weight that swamps the others in X'ZWZ'X. Adding
        Z'X C X'Z to W^-1 prevents that. It only adds C to the bread, from which it is taken again
        (Rao 1971). That holds for the members whose weight is `regular`: of full rank, or known to
        be the limit of such weights.
        """
        step = self._weighted_by(self.spread, self.cushion)
        lacking = step.weight.rank < self._first.rank
        swamped = step.inflated & ~lacking
        if regular is not None:
            swamped = (step.inflated | step.weight.doubtful) & regular
        if self.cushion is not None or not swamped.any():
            return step
        influence = self.gain @ self.spread
        swamped &= np.isfinite(influence).all(axis=(1, 2))
        influence = np.where(swamped[:, None, None], influence, 0.0)
        cushion = _CUSHION * triangular_factor(influence.mT).mT
        added = self.problem.cross[..., :-1] @ cushion
        return self._weighted_by(np.concatenate([self.spread, added], axis=2), cushion)

    def robust_covariance(self) -> Floats:
        influence = self.gain @ self.moments
        return influence @ influence.mT

    def weight_derivative(self, earlier: "Step") -> Floats:
        """Windmeijer's (2005) D: how b moves with the estimate that its weight was built from.

        Column k is gain Σ_i (Z_i'x_ik g_i' + g_i x_ik'Z_i) WZ'e, with g_i of the earlier step.
        """
        instruments, stacked = self.problem.instruments, self.problem.stacked
        clusters, along_moments = self.problem.clusters, self.weighted[:, None] @ earlier.moments
        by_cell = clusters.spread(along_moments[:, 0]) if clusters else along_moments
        along_x = stacked.scores(instruments.combine(self.weighted), clusters)
        change = instruments.cross_regression(stacked, by_cell)[..., :-1]
        change += earlier.moments @ along_x.mT
        return self.gain @ change

    def own_influence(self, weighted_by: "Step | Floats") -> Floats:
        """Each cluster's influence on b through g_i, G_i = Z_i'X_i and its share S_i of W^-1, as
        (B, K, C): bread (G'W g_i + G_i'v - G'W S_i v) with v = WZ'e (Hwang, Kang and Lee 2022).

        S_i is g_i g_i' of an earlier step, or Z_i'H Z_i for a first step's H.
        """
        instruments, clusters = self.problem.instruments, self.problem.clusters
        combined = instruments.combine(self.weighted)
        if isinstance(weighted_by, Step):
            shares = weighted_by.moments * (self.weighted[:, None] @ weighted_by.moments)
        else:
            shares = instruments.by_cluster(weighted_by @ combined, clusters)
        through_slopes = self.problem.stacked.scores(combined, clusters)
        return self.gain @ (self.moments - shares) + self.bread @ through_slopes


def one_step(problem: Problem, structure: Floats) -> Step:
    """The first step. Where the instruments or the regressors are nearly collinear, its `problem`
    is the same one in a basis that keeps their digits."""
    z, split = problem.instruments, problem.layout.n_transformed
    gram = z.gram(structure)
    weight = Inverse(gram)
    if mixed := whitened(z, structure, gram, weight, split):
        problem, weight = replace(problem, instruments=mixed), Inverse(mixed.whole)
    step = Step(problem, weight, weight)
    if not step.inflated.any():
        return step
    n_slopes = len(problem.stacked.terms) - len(problem.layout.fixed[0])
    basis = net_basis(problem.stacked, n_slopes, problem.levels)
    levels, stacked = basis.applied(problem.levels), basis.applied(problem.stacked)
    if split and problem.layout.has_levels:
        # Large instruments cancel between the two equations only if those share their rounding.
        stacked = stacked_regression(levels, problem.layout)
    return Step(replace(problem, levels=levels, stacked=stacked, basis=basis), weight, weight)


def variance_slots(layout: Layout) -> slice:
    in_levels = layout.equations == "level" or (layout.equations, layout.options.h) == ("system", 1)
    return slice(layout.n_transformed, None) if in_levels else slice(layout.n_transformed)


def variance_divisor(layout: Layout, lost: int) -> int:
    """The rows less those `lost`, twice where differences have doubled the variance."""
    doubled = layout.n_transformed and layout.options.transform == "fd" and layout.options.h != 1
    rows = int(np.count_nonzero(layout.slots[variance_slots(layout)])) - lost
    return max(rows, 1) * (2 if doubled else 1)


def error_variance(step: Step, small: bool = False) -> Floats:
    """var(v) as xtabond2 takes it: from the transformed residuals, but from those in levels
    if there are no others, or in a system under h = 1."""
    layout, used = step.problem.layout, variance_slots(step.problem.layout)
    residuals = step.residuals[:, used].reshape(len(step.bread), -1)
    divisor = variance_divisor(layout, small * step.bread.shape[-1])
    variance: Floats = np.vecdot(residuals, residuals) / divisor
    return variance


def corrected_covariance(steps: list[Step]) -> Floats:
    """Robust after one step; Windmeijer's after two; the same expansion, chained, after three.

    With V the step's bread, V + DMV + VM'D' + D V_before D', where V M' is the covariance of this
    step's infeasible estimate with the estimate before: M = I, then I + DM.
    """
    covariance = steps[0].robust_covariance()
    carried = identity = np.eye(covariance.shape[-1])
    for earlier, step in pairwise(steps):
        derivative = step.weight_derivative(earlier)
        shared = derivative @ carried @ step.bread
        covariance = step.bread + shared + shared.mT + derivative @ covariance @ derivative.mT
        carried = identity + derivative @ carried
    return covariance


def doubly_corrected_covariance(steps: list[Step], structure: Floats) -> Floats:
    """Each step's own influence, plus D times that of the step before. Unlike Windmeijer's, it
    holds when the moment conditions are false, for the value that the estimator then tends to."""
    influence = steps[0].own_influence(structure)
    for earlier, step in pairwise(steps):
        influence = step.own_influence(earlier) + step.weight_derivative(earlier) @ influence
    return influence @ influence.mT


@dataclass(frozen=True, eq=False)
class Solution:
    """`Fit.detail` of a GMM estimator: its steps, from the first to the reported one, and the
    reported covariance in their basis."""

    steps: list[Step]
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))


def instrument_notes(
    n_instruments: int, n_units: int, weighted: bool, noun: str = "units"
) -> tuple[str, ...]:
    if n_instruments <= n_units:
        return ()
    singular = " The estimated weight matrix is singular, so a generalised inverse was used."
    note = Note(
        "many instruments",
        "There are more instruments ({instruments}) than {noun} ({units}). This biases GMM towards "
        "least squares and makes the Hansen test unreliable.{singular} Collapse the instruments or "
        "limit their lags.",
        instruments=n_instruments,
        noun=noun,
        units=n_units,
        singular=singular if weighted else "",
    )
    return (note,)


def solve(problem: Problem, structure: Floats, n_steps: int) -> Fit:
    options = problem.layout.options
    steps = [one_step(problem, structure)]
    if n_steps > 1 and len(problem.stacked.y) == 1 and steps[0].fits_exactly[0]:
        # Every weight gives this estimate, and rounding error is no weight.
        return fit_of(steps * n_steps, steps[0].robust_covariance())
    while len(steps) < n_steps:
        steps.append(steps[-1].following())
    first, last = steps[0], steps[-1]

    if options.errors == "robust" and options.doubly_corrected:
        covariance = doubly_corrected_covariance(steps, structure)
    elif options.errors == "robust":
        covariance = corrected_covariance(steps)
    elif n_steps == 1:
        covariance = first.bread * error_variance(first, options.small)[:, None, None]
    else:
        covariance = last.bread
    return fit_of(steps, covariance)


def fit_of(steps: list[Step], covariance: Floats) -> Fit:
    first, last, problem, n_steps = steps[0], steps[-1], steps[0].problem, len(steps)
    n_instruments, n_units = int(first.weight.rank.max()), problem.counted.n_units
    noun, extras = "clusters" if problem.clusters else "units", {}
    if n_steps > 1:
        df = (first.weight.rank - len(problem.stacked.terms)).astype(float)
        testable: Bools = (last.weight.rank >= first.weight.rank) & (df > 0)
        extras = {"hansen_j": np.where(testable, last.criterion, np.nan), "hansen_df": df}
    fit = Fit(
        problem.stacked.terms,
        last.coefficients,
        covariance,
        no_failures(len(covariance)),
        problem.counted.n_obs,
        n_units,
        n_instruments,
        extras,
        instrument_notes(n_instruments, problem.n_clusters, n_steps > 1, noun),
        Solution(steps, covariance),
        problem.clusters.count if problem.clusters else None,
    )
    singular = np.logical_or.reduce([step.singular for step in steps])
    return problem.basis.restored(fit).failing(singular)
