"""Sums over clusters that a variable defines. They may cut across units."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import Model


@dataclass(frozen=True, eq=False)
class Clusters:
    """member: (S, N) the cluster of each cell, from 0; -1 where it has none."""

    member: Ints
    count: int

    @classmethod
    def of(cls, labels: Floats, used: Bools) -> Self:
        member = np.full(used.shape, -1)
        distinct, member[used] = np.unique(labels[used], return_inverse=True)
        if len(distinct) < 2:
            raise NotApplicableError(
                "All usable rows are in one cluster, so clustered standard errors cannot be "
                "computed. Cluster by a column with more values, or by unit."
            )
        return cls(member, len(distinct))

    def indicators(self, slots: slice = slice(None)) -> Any:
        """A sparse matrix with a row for each cell of these slots and a column for each cluster."""
        from scipy.sparse import csr_array  # most runs cluster by unit

        member = self.member[slots]
        cells = np.flatnonzero(member >= 0)
        places = cells, member.ravel()[cells]
        return csr_array((np.ones(len(cells)), places), shape=(member.size, self.count))

    def total(self, cells: Floats, slots: slice = slice(None)) -> Floats:
        """(..., C) sums of (..., S, N) cells, or of the cells of some slots."""
        sums: Floats = cells.reshape(-1, self.member[slots].size) @ self.indicators(slots)
        return sums.reshape(*cells.shape[:-2], self.count)

    def spread(self, values: Floats) -> Floats:
        """(..., S, N): each cell's cluster's entry of the (..., C) values."""
        return values[..., self.member] * (self.member >= 0)


def row_clusters(panel: Panel, model: Model, rows: Bools) -> Clusters | None:
    """Of a regression's (R, N) rows; None if the units are the clusters."""
    if not model.cluster:
        return None
    return Clusters.of(panel.values[model.cluster][0, model.max_lag :], rows)


def cluster_scores(x: Floats, residuals: Floats, clusters: Clusters | None) -> Floats:
    """Each cluster's X'e as (B, K, C), for (B, K, S, N) data and (B, S, N) residuals."""
    if clusters:
        return clusters.total(x * residuals[:, None])
    scores: Floats = np.einsum("bksn,bsn->bkn", x, residuals)
    return scores
