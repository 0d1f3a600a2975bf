"""The instrument matrix Z, stored without its zeros, and the products that GMM needs of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.estimators.clusters import Clusters, cluster_scores
from dpdcore.estimators.compact import (
    AnyRegression,
    SparseRegression,
)
from dpdcore.estimators.sparse import (
    Dummies,
    dummy_cross,
    dummy_scores,
    mixed_slots,
    scaled,
)

# From this many units on, products are summed slot by slot, which needs no copy of the data.
_MANY_UNITS = 1000
# An H with a larger share of entries is as quick as a dense matrix.
_MOSTLY_ZERO = 0.2


@dataclass(frozen=True)
class Source:
    """Where an instrument comes from. Difference-in-Hansen tests group by these.

    group:      as the user wrote it, if they did
    polynomial: its variable is in one of `basis.families`
    """

    name: str
    gmm_style: bool
    level: bool = False
    group: str = ""
    polynomial: bool = field(default=False, compare=False)


@dataclass(frozen=True, eq=False)
class Instruments:
    """Z = [sparse, dense, dummies].

    sparse:  (B, L1, N) columns that are nonzero in one slot only, namely `slots` (L1,)
    dense:   (B, L2, S, N) all others
    dummies: of one large panel, those in a sparse matrix; otherwise they are among the dense
    sources: one for each of the L columns
    """

    sparse: Floats
    slots: Ints
    dense: Floats
    sources: tuple[Source, ...]
    dummies: Dummies | None = field(default=None, kw_only=True)

    @property
    def added_by_levels(self) -> Bools:
        """The columns that a system adds to difference GMM."""
        return np.array([source.gmm_style and source.level for source in self.sources])

    @property
    def _flat_dense(self) -> Floats:
        size, width, n_slots, n_units = self.dense.shape
        return self.dense.reshape(size, width, n_slots * n_units)

    @property
    def _n_arrayed(self) -> int:
        """The columns before the dummies."""
        return len(self.slots) + int(self.dense.shape[1])

    def _sparse_cross(self, data: Floats) -> Floats:
        size, width, n_slots, n_units = data.shape
        products = self.sparse @ data.reshape(size, width * n_slots, n_units).mT
        columns = np.arange(width) * n_slots + self.slots[:, None]
        return products[:, np.arange(len(self.slots))[:, None], columns]

    def _cross_by_slot(self, data_in: Callable[[int], Floats], width: int) -> Floats:
        """Z'V without the dummies' rows, from V's (B, K, N) part in each slot."""
        split = len(self.slots)
        products = np.zeros((len(self.dense), self._n_arrayed, width))
        for slot in range(self.dense.shape[2]):
            data, own = data_in(slot).mT, np.flatnonzero(self.slots == slot)
            products[:, own] = self.sparse[:, own] @ data
            products[:, split:] += self.dense[:, :, slot] @ data
        return products

    def cross(self, data: Floats, factors: Floats | None = None) -> Floats:
        """Z'V as (B, L, K) for (B, K, S, N) data V, or for V times (B, S or 1, N) factors."""
        if factors is not None:
            factors = np.broadcast_to(factors, (len(data), *data.shape[2:]))
        if data.shape[-1] < _MANY_UNITS:
            values = data if factors is None else data * factors[:, None]
            dense = self._flat_dense @ values.reshape(*data.shape[:2], -1).mT
            parts = [self._sparse_cross(values), dense]
        elif factors is None:
            parts = [self._cross_by_slot(lambda s: data[:, :, s], data.shape[1])]
        else:
            by_slot = factors[:, None]
            parts = [self._cross_by_slot(lambda s: data[:, :, s] * by_slot[:, :, s], data.shape[1])]
        if self.dummies is not None:
            dummies = self.dummies if factors is None else scaled(self.dummies, factors[0])
            parts.append(dummy_cross(dummies, data[0])[None])
        return np.concatenate(parts, axis=1)

    def cross_dummies(self, others: Dummies) -> Floats:
        """Z'D as (1, L, D), in a single panel."""
        products, n_units = np.empty((len(self.sources), others.shape[0])), self.dense.shape[-1]
        by_cell = others.T.tocsr()
        for slot in np.unique(self.slots).tolist():
            own, cells = np.flatnonzero(self.slots == slot), slot * n_units
            products[own] = self.sparse[0, own] @ by_cell[cells : cells + n_units]
        products[len(self.slots) : self._n_arrayed] = dummy_cross(others, self.dense[0]).T
        if self.dummies is not None:
            products[self._n_arrayed :] = (self.dummies @ by_cell).toarray()
        return products[None]

    def cross_regression(self, stacked: AnyRegression, factors: Floats | None = None) -> Floats:
        """As `cross`, for [X y]."""
        if not isinstance(stacked, SparseRegression):
            return self.cross(stacked.data, factors)
        columns, dummies = stacked.columns, stacked.columns.dummies
        if factors is not None:
            dummies = scaled(dummies, np.broadcast_to(factors[0], stacked.rows.shape))
        products = np.empty((1, len(self.sources), len(columns.is_dummy)))
        products[..., ~columns.is_dummy] = self.cross(columns.full[None], factors)
        products[..., columns.is_dummy] = self.cross_dummies(dummies)
        return products

    def by_unit(self, residuals: Floats) -> Floats:
        """Each unit's Z_i'e_i as (B, L, N) for (B, S, N) residuals."""
        split, end = len(self.slots), self._n_arrayed
        moments = np.empty((len(residuals), len(self.sources), residuals.shape[-1]))
        np.multiply(self.sparse, residuals[:, self.slots], out=moments[:, :split])
        np.einsum("blsn,bsn->bln", self.dense, residuals, out=moments[:, split:end])
        if self.dummies is not None:
            moments[0, end:] = dummy_scores(self.dummies, residuals[0])
        return moments

    def by_cluster(self, residuals: Floats, clusters: Clusters | None) -> Floats:
        """Each cluster's Z_c'e_c as (B, L, C); the units are the clusters unless there are any."""
        if not clusters:
            return self.by_unit(residuals)
        sparse = np.empty((*self.sparse.shape[:2], clusters.count))
        for slot in np.unique(self.slots).tolist():
            own, here = self.slots == slot, slice(slot, slot + 1)
            cells = self.sparse[:, own, None] * residuals[:, None, here]
            sparse[:, own] = clusters.total(cells, here)
        parts = [sparse, cluster_scores(self.dense, residuals, clusters)]
        if self.dummies is not None:
            parts.append(dummy_scores(self.dummies, residuals[0], clusters)[None])
        return np.concatenate(parts, axis=1)

    def combine(self, weights: Floats) -> Floats:
        """Zw as (B, S, N) for (B, L) weights."""
        split, end, n_slots = len(self.slots), self._n_arrayed, self.dense.shape[2]
        placed = (self.slots == np.arange(n_slots)[:, None]) * weights[:, None, :split]
        combined: Floats = placed @ self.sparse
        if self.dense.size:
            combined += (weights[:, None, split:end] @ self._flat_dense).reshape(combined.shape)
        if self.dummies is not None:
            combined += (weights[0, end:] @ self.dummies).reshape(combined.shape)
        return combined

    def _dense_gram(self, structure: Floats) -> Floats:
        """The dense columns' part of `gram`, without the dummies' rows."""
        if self.dense.shape[-1] < _MANY_UNITS or np.mean(structure != 0) > _MOSTLY_ZERO:
            return replace(self, dummies=None).cross(structure[..., None, :, :] @ self.dense)

        def mixed(slot: int) -> Floats:
            row = structure[..., slot, :]
            near = np.flatnonzero(row.reshape(-1, row.shape[-1]).any(axis=0))
            return np.vecmat(row[..., None, near], self.dense[:, :, near])

        return self._cross_by_slot(mixed, self.dense.shape[1])

    def gram(self, structure: Floats) -> Floats:
        """Σ Z_i'H Z_i as (B, L, L) for an (S, S) or (B, S, S) H."""
        split, end = len(self.slots), self._n_arrayed
        gram = np.empty((len(self.dense), len(self.sources), len(self.sources)))
        pattern = structure[..., self.slots[:, None], self.slots]
        np.multiply(self.sparse @ self.sparse.mT, pattern, out=gram[:, :split, :split])
        if self.dense.size:
            gram[:, :end, split:end] = self._dense_gram(structure)
            gram[:, split:end, :split] = gram[:, :split, split:end].mT
        if self.dummies is not None:
            gram[:, :, end:] = self.cross_dummies(mixed_slots(self.dummies, structure))
            gram[:, end:, :end] = gram[:, :end, end:].mT
        return gram

    def part(self, rows: Floats, columns: Bools) -> Floats:
        """Of (B, L, C) products with all the instruments, those with only these columns."""
        return rows[:, columns]

    def keep(self, columns: Bools) -> Self:
        in_sparse, in_dense, in_dummies = np.split(columns, [len(self.slots), self._n_arrayed])
        return type(self)(
            self.sparse[:, in_sparse],
            self.slots[in_sparse],
            self.dense[:, in_dense],
            tuple(source for source, kept in zip(self.sources, columns, strict=True) if kept),
            dummies=None if self.dummies is None else self.dummies[np.flatnonzero(in_dummies)],
        )
