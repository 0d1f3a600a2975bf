"""A test that one quantity is the same in the fits of several subsamples.

Subsamples without a common cluster are independent, so their own standard errors suffice, in
Welch's test for unequal variances. Those that share clusters, as two spans of years share their
units, are not. Their joint covariance then comes from a jackknife that leaves the same clusters out
of every subsample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdcore.analysis.target import Target
from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, NotApplicableError
from dpdcore.estimators.base import Fit
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.regression import usable_rows
from dpdcore.inference.diagnostics import Diagnostic, is_degenerate
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.small_sample import units_are_nested

# With more clusters than this, the jackknife leaves out a group of them at a time.
MOST_GROUPS, FEWEST_GROUPS = 100, 10
# From these on, the test's sentence warns: clusters in a subsample, and the ratio of two lengths.
_ENOUGH_CLUSTERS, _UNEVEN = 20, 1.25


@dataclass(frozen=True, eq=False)
class SubsampleFit:
    """One subsample's panel and its fit."""

    title: str
    panel: Panel
    estimate: Estimate

    @cached_property
    def _rows(self) -> Bools:
        return usable_rows(self.panel, self.estimate.model)

    @cached_property
    def _labels(self) -> np.ndarray:
        """(R, N) each cell's cluster, under a name that is the same in every subsample."""
        model = self.estimate.model
        if model.cluster:
            return self.panel.values[model.cluster][0, model.max_lag :]
        return np.broadcast_to(np.array(self.panel.units, dtype=object), self._rows.shape)

    @cached_property
    def clusters(self) -> set[object]:
        return set(self._labels[self._rows].tolist())

    @property
    def df(self) -> int:
        """The degrees of freedom of its standard errors."""
        return self.estimate.df or len(self.clusters) - 1

    @cached_property
    def unit_clusters(self) -> list[object]:
        """The cluster of each unit, if units lie within clusters."""
        first = self._rows.argmax(axis=0)
        return list(self._labels[first, np.arange(self.panel.n_units)].tolist())

    def without(self, clusters: set[object]) -> Fit:
        """The same model, fitted without these clusters."""
        estimate, panel = self.estimate, self.panel
        if self.clusters.isdisjoint(clusters):
            return estimate.fit
        kept = np.flatnonzero([cluster not in clusters for cluster in self.unit_clusters])
        smaller = replace(
            panel,
            values={name: values[..., kept] for name, values in panel.values.items()},
            observed={name: seen[:, kept] for name, seen in panel.observed.items()},
            units=tuple(panel.units[unit] for unit in kept),
        )
        return replace(fit(estimate.base, smaller, estimate.model, estimate.options), detail=None)


def _welch(wald: float, errors: Floats, dfs: Floats) -> tuple[float, int]:
    """Welch's F for m independent estimates, and its second degrees of freedom, rounded down.

    With weights w = 1 / errors² that add up to 1, and Λ = Σ (1 - w)² / df, the statistic is
    W / (m - 1) / (1 + 2 (m - 2) Λ / (m² - 1)), on (m² - 1) / (3 Λ) degrees of freedom.
    """
    count, weights = len(errors), errors**-2 / (errors**-2).sum()
    share = float(((1 - weights) ** 2 / dfs).sum()) / (count**2 - 1)
    return wald / (count - 1) / (1 + 2 * (count - 2) * share), max(int(1 / (3 * share)), 1)


@dataclass(frozen=True, eq=False)
class EqualityTests:
    """The jackknife's fits are made once, and serve every quantity."""

    parts: tuple[SubsampleFit, ...]

    @cached_property
    def independent(self) -> bool:
        sets = [part.clusters for part in self.parts]
        return len(set().union(*sets)) == sum(map(len, sets))

    @property
    def too_few_clusters(self) -> int | None:
        """Those of the smallest independent subsample, if they are too few for its errors."""
        count = min(len(part.clusters) for part in self.parts)
        return count if self.independent and count < _ENOUGH_CLUSTERS else None

    @property
    def biases_differ(self) -> bool:
        """Whether the estimator has a bias that falls with T, and the subsamples differ in T."""
        estimate = self.parts[0].estimate
        if estimate.entry.consistent or estimate.entry.levels or not estimate.model.y_lags:
            return False
        lengths = [part.estimate.fit.n_obs / part.estimate.fit.n_units for part in self.parts]
        return max(lengths) > _UNEVEN * min(lengths)

    def _groups(self) -> list[set[object]]:
        def membership(cluster: object) -> tuple[list[bool], str]:
            return [cluster in part.clusters for part in self.parts], str(cluster)

        # Dealt out in this order, each group holds a like share of every subsample.
        clusters = sorted(set().union(*(part.clusters for part in self.parts)), key=membership)
        count = min(len(clusters), MOST_GROUPS)
        return [set(clusters[start::count]) for start in range(count)]

    @cached_property
    def _refits(self) -> list[list[Fit]] | str:
        """By group and subsample, or the reason that there are none."""
        if not all(units_are_nested(part.panel, part.estimate.model) for part in self.parts):
            return (
                "The subsamples share clusters that split a unit's rows, which the jackknife "
                "cannot leave out. Cluster by unit, or by a column that is constant within units."
            )
        groups = self._groups()
        if len(groups) < (least := max(FEWEST_GROUPS, len(self.parts) + 1)):
            return (
                f"The subsamples share units or clusters, and there are only {len(groups)} of "
                f"these. The jackknife needs at least {least}."
            )
        try:
            return [[part.without(group) for part in self.parts] for group in groups]
        except DpdError as error:
            return f"The jackknife could not fit a subsample without some of its units. {error}"

    def _jackknife(self, targets: Sequence[Target]) -> tuple[Floats, int]:
        """(G - 1) / G × Σ_g (θ_g - mean θ)(θ_g - mean θ)', and the number of groups G."""
        if isinstance(refits := self._refits, str):
            raise NotApplicableError(refits)
        draws = np.array(
            [[t.value(one)[0] for t, one in zip(targets, fits, strict=True)] for fits in refits]
        )
        for part, lost in zip(self.parts, np.isnan(draws).any(axis=0), strict=True):
            if lost:
                raise NotApplicableError(
                    f"In the subsample {part.title}, the estimate no longer exists when a few "
                    "units are left out, so the jackknife fails. Use larger subsamples."
                )
        return (len(draws) - 1) * np.cov(draws.T, bias=True), len(draws)

    def test(self, targets: Sequence[Target]) -> Diagnostic:
        """W = d' (C V C')^-1 d, where d holds the q differences from the first subsample. It gives
        Welch's F; after a jackknife, W (G - q) / (q (G - 1)) is Hotelling's F(q, G - q)."""
        phrase, df = targets[0].phrase, len(self.parts) - 1
        null = f"{'α' if phrase[0] == 'α' else phrase[0].upper()}{phrase[1:]}"
        test = Diagnostic("equality", "Equality", f"{null} is the same in all subsamples.", df=df)
        pairs = zip(targets, self.parts, strict=True)
        values, errors = np.array([target.value(part.estimate.fit) for target, part in pairs]).T
        for part, target, error in zip(self.parts, targets, errors, strict=True):
            if not error > 0 or (target.persistence and part.estimate.is_explosive):
                reason = (
                    f"The subsample {part.title} has no estimate of this quantity with a standard "
                    "error."
                )
                return replace(test, reason=reason)
            if part.df < 1:
                reason = (
                    f"The subsample {part.title} has only one unit or cluster. Use a larger "
                    "subsample."
                )
                return replace(test, reason=reason)
        covariance, groups = np.diag(errors**2), None
        if not self.independent:
            try:
                covariance, groups = self._jackknife(targets)
            except NotApplicableError as error:
                return replace(test, reason=error.message)
        contrasts = np.c_[-np.ones(df), np.eye(df)]
        differences, spread = contrasts @ values, contrasts @ covariance @ contrasts.T
        if np.diag(spread).min() <= 1e-12 * covariance.max() or is_degenerate(spread[None]):
            reason = (
                "Two subsamples contain the same observations, or nearly the same. Change a "
                "condition."
            )
            return replace(test, reason=reason)
        statistic = float(differences @ np.linalg.solve(spread, differences))
        if groups is None:
            statistic, df2 = _welch(statistic, errors, np.array([part.df for part in self.parts]))
            return replace(test, statistic=statistic, df2=df2)
        statistic *= (groups - df) / (df * (groups - 1))
        return replace(test, statistic=statistic, df2=groups - df)
