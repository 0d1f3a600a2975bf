"""Maximum likelihood given each unit's first values (Alvarez and Arellano 2004)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Estimator, Failure, Fit, joined
from dpdcore.estimators.clusters import Clusters
from dpdcore.estimators.likelihood.components import Components, maximised
from dpdcore.estimators.likelihood.first_values import Conditioned
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.model import Model, Options
from dpdcore.messages import Note

_BOUNDARY = Note(
    "standard errors",
    "At the maximum of the likelihood, the initial values explain all of the unit effects. This "
    "can happen when the unit effects are small or α is near 1. The standard errors can then be "
    "too small, so use the recommended interval.",
)


@dataclass(frozen=True, eq=False)
class ConditionalFit:
    """The likelihood at its best variances. `groups` is the (S,) cluster of each spell, from 0."""

    components: Components
    blocks: Ints
    groups: Ints

    @property
    def ratio(self) -> float:
        return float(self.components.best.ratios[0])

    @property
    def coefficients(self) -> Floats:
        coefficients: Floats = self.components.best.coefficients[0]
        return coefficients

    @property
    def scale(self) -> float:
        """σ²."""
        return float(self.components.best.squares[0]) / self.components.sample.n_free

    def by_cluster(self, scores: Floats) -> Floats:
        """(P, C) from (P, S)."""
        return np.array([np.bincount(self.groups, row) for row in scores])

    @cached_property
    def _solved(self) -> Floats:
        """(n,) Ω⁻¹ times the residuals."""
        found = self.components
        return found.solved(found.residuals(self.coefficients, self.ratio), self.ratio)

    @cached_property
    def at_known_variances(self) -> tuple[Floats, Floats]:
        """σ² times each spell's scores, (P, S), and σ² times minus the Hessian. The parameters are
        the terms and the predictors."""
        sample, solved = self.components.sample, self._solved
        scores = np.array([sample.rows.total(column * solved) for column in sample.data[:-1]])
        own, count = len(sample.predictors), len(scores)
        order = np.r_[own : own + count, :own]
        curvature = self.components.products(self.ratio)[np.ix_(order, order)]
        return np.vstack([scores, sample.predictors * sample.rows.total(solved)]), curvature

    @cached_property
    def at_free_variances(self) -> tuple[Floats, Floats]:
        """The same with each variance over σ² as a further parameter. On its bound s does not move
        with the data, so it is left out."""
        found, sample, ratio = self.components, self.components.sample, self.ratio
        solved, (scores, curvature) = self._solved, self.at_known_variances
        rows, sums = sample.rows, sample.rows.total(solved)

        def columns() -> Iterator[Floats]:
            blocks = self.blocks[rows.periods]
            yield from ((blocks == block) * solved for block in range(self.blocks.max() + 1))
            if ratio:
                yield rows.spread(sums)

        def crossed(values: Floats) -> Floats:
            totals = rows.total(values)
            variances = np.bincount(self.blocks, rows.by_period(solved * values))
            of_ratio = [sums @ totals] if ratio else []
            return np.r_[sample.data[:-1] @ values, sample.predictors @ totals, variances, of_ratio]

        traces, squares = _traces(found, self.blocks, ratio)
        own = np.array([rows.total(column * solved) for column in columns()])
        added = np.array([crossed(found.solved(column, ratio)) for column in columns()])
        added[:, len(scores) :] -= self.scale * sample.kept * squares / 2
        return (
            np.vstack([scores, (own - self.scale * sample.kept * traces) / 2]),
            np.block([[curvature, added[:, : len(scores)].T], [added]]),
        )


def _traces(found: Components, blocks: Ints, ratio: float) -> tuple[Floats, Floats]:
    """With Ω_j the derivative of Ω by a block's variance, and last by s if that is positive:
    each spell's tr(Ω⁻¹Ω_j), and Σ tr(Ω⁻¹Ω_j Ω⁻¹Ω_k)."""
    shrink = 1 / (1 + ratio * found.totals)
    by_block = found.sample.rows.by_block
    first, second, third = (by_block(found.precisions**power, blocks) for power in (1, 2, 3))
    pulled = ratio * shrink * second
    traces = first - pulled
    squares = np.diag((second - 2 * ratio * shrink * third).sum(axis=1)) + pulled @ pulled.T
    if not ratio:
        return traces, squares
    own, shared = found.totals * shrink, second @ shrink**2
    return np.vstack([traces, own]), np.block([[squares, shared[:, None]], [shared, own @ own]])


def _covariance(maximum: ConditionalFit, errors: str) -> Floats:
    """Where the Hessian is not negative definite, the variances are taken as known."""
    count = len(maximum.coefficients)
    scores, curvature = maximum.at_free_variances
    (inverse,), (singular,) = invert(curvature[None])
    if singular:
        scores, curvature = maximum.at_known_variances
        inverse = invert(curvature[None])[0][0]
    if errors == "classical":
        return np.asarray(maximum.scale * inverse[:count, :count])
    influence = maximum.by_cluster(inverse[:count] @ scores)
    return influence @ influence.T / maximum.components.sample.kept


def _groups(sample: Conditioned, panel: Panel, model: Model) -> tuple[Ints, int | None]:
    """Each spell's cluster, and their number if they are the model's own. Those cannot be used if
    one ends inside a spell."""
    rows = sample.rows
    if model.cluster:
        labels = rows.listed(panel.values[model.cluster][0, model.max_lag :])
        clusters = Clusters.of(labels, np.ones(len(labels), dtype=bool))
        first = clusters.member[rows.firsts]
        if (clusters.member == first.repeat(rows.lengths)).all():
            return first, clusters.count
    return np.unique(rows.owners, return_inverse=True)[1], None


def _notes(sample: Conditioned, maximum: ConditionalFit | None) -> Iterator[str]:
    if (np.diff(sample.rows.owners) == 0).any():
        yield Note(
            "assumption",
            "After a gap, a unit's rows are treated as a new series. Only the robust standard "
            "errors allow for correlation between the series of one unit.",
        )
    if maximum and not maximum.ratio:
        yield _BOUNDARY


def _fit_one(panel: Panel, model: Model, options: Options) -> Fit:
    sample = Conditioned.of(panel, model)
    blocks = (
        sample.period_blocks()
        if options.heteroskedastic
        else np.zeros(len(sample.rows.counts), int)
    )
    groups, n_clusters = _groups(sample, panel, model)
    count, maximum, failure = len(sample.terms), None, Failure.NONE
    coefficients, covariance = np.full(count, np.nan), np.full((count, count), np.nan)
    if not np.isfinite(np.vdot(sample.data, sample.data)):
        failure = Failure.NOT_FINITE
    elif found := maximised(sample, blocks):
        maximum = ConditionalFit(found, blocks, groups)
        coefficients, covariance = maximum.coefficients, _covariance(maximum, options.errors)
    else:
        failure = Failure.NO_CONVERGENCE if blocks.any() else Failure.SINGULAR
    return Fit(
        sample.terms,
        coefficients[None],
        covariance[None],
        np.array([failure], dtype=np.int8),
        sample.n_obs,
        len(np.unique(sample.rows.owners)),
        notes=tuple(_notes(sample, maximum)),
        detail=maximum,
        n_clusters=n_clusters,
    )


def fit_conditional(panel: Panel, model: Model, options: Options) -> Fit:
    """Each member has predictors of its own, so they are fitted one by one."""
    if panel.size == 1:
        return _fit_one(panel, model, options)
    members = (panel.members(slice(place, place + 1)) for place in range(panel.size))
    fits = [_fit_one(member, model, options) for member in members]
    notes = tuple(note for note in fits[0].notes if note is not _BOUNDARY)
    return replace(joined(fits), notes=notes, detail=None)


def _seconds(n: int, t: int, k: int, options: Options) -> float:
    once = 2e-3 + 4e-8 * n * t * (k + 8) * (1 + k / 100)
    return once * (20 if options.heteroskedastic else 1)


ESTIMATORS = (
    Estimator(
        id="cml",
        label="Conditional ML",
        colour="#3F7F93",
        family="Likelihood",
        explanation="Maximises the normal likelihood conditional on each unit's initial values. "
        "The unit effect may depend on those values and on the regressors. It allows several lags "
        "of y, needs no instruments, and does not assume that units start in their steady state.",
        reference="Alvarez and Arellano (2004)",
        fit=fit_conditional,
        options=("heteroskedastic", "errors"),
        seconds=_seconds,
        exogenous=True,
        searches=True,
        has_ratio_test=True,
    ),
)
