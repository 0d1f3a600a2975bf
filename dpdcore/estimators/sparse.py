"""Columns of one large panel, with its dummies held in a sparse matrix.

A matrix of dummies has a row for each dummy, and a column for each of the S × N cells. Its entries
are small whole numbers, so its own cross products are exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.estimators.clusters import Clusters, cluster_scores
from dpdcore.estimators.linalg import independent_columns, triangular_factor

# SciPy's `csr_array`, which small fits never import.
Dummies = Any


def _csr(*parts: Any, shape: tuple[int, int]) -> Dummies:
    from scipy.sparse import csr_array

    return csr_array(parts, shape=shape)


def dummies_at(cells: Sequence[Ints], n_cells: int) -> Dummies:
    """A dummy for each list of cells, which must be in rising order."""
    ends = np.cumsum([0, *map(len, cells)])
    kind = np.int32 if max(n_cells, ends[-1]) < 2**31 else np.int64
    places = np.concatenate([np.empty(0, kind), *cells], dtype=kind, casting="unsafe")
    return _csr(np.ones(len(places)), places, ends.astype(kind), shape=(len(cells), n_cells))


def joined_dummies(parts: Sequence[Dummies], axis: int = 0) -> Dummies:
    from scipy.sparse import hstack, vstack

    return (hstack if axis else vstack)(parts, format="csr")


def scaled(dummies: Dummies, factors: Floats | Bools) -> Dummies:
    """Each cell times its entry of the (S, N) factors."""
    values = dummies.data * factors.ravel().take(dummies.indices)
    return _csr(values, dummies.indices, dummies.indptr, shape=dummies.shape)


def confined(dummies: Dummies, used: Bools) -> Dummies:
    """Zero outside the (S, N) cells that are used."""
    kept = scaled(dummies, used).copy()
    kept.eliminate_zeros()
    return kept


def mixed_slots(dummies: Dummies, structure: Floats) -> Dummies:
    """H times each unit's part of each dummy, for an (S, S) H that is mostly zero."""
    from scipy.sparse import csr_array, eye_array, kron

    units = eye_array(dummies.shape[1] // len(structure), format="csr")
    used = np.bincount(dummies.indices // units.shape[0], minlength=len(structure)) > 0
    return dummies @ kron(csr_array(structure.T * used[:, None]), units, format="csr")


def dummy_cross(dummies: Dummies, data: Floats) -> Floats:
    """D'V as (D, K), for (K, S, N) data V."""
    products = np.empty((dummies.shape[0], len(data)))
    for place, column in enumerate(data):
        products[:, place] = dummies @ column.ravel()
    return products


def dummy_scores(dummies: Dummies, values: Floats, clusters: Clusters | None = None) -> Floats:
    """Each cluster's D'v as (D, C), for (S, N) values v."""
    if clusters:
        values = values * (clusters.member >= 0)
        owners, count = clusters.member.ravel().take(dummies.indices).clip(0), clusters.count
    else:
        owners, count = dummies.indices % values.shape[1], values.shape[1]
    parts = scaled(dummies, values).data, owners, dummies.indptr
    scores: Floats = _csr(*parts, shape=(dummies.shape[0], count)).toarray()
    return scores


def dummies_of_units(dummies: Dummies, n_units: int, units: Ints) -> Dummies:
    return dummies[:, (np.arange(0, dummies.shape[1], n_units)[:, None] + units).ravel()]


@dataclass(frozen=True, eq=False)
class SparseColumns:
    """C columns of (S, N) cells, in the order of `is_dummy`.

    full:    (F, S, N) those that are no dummies
    rows:    (S, N) the cells in use
    centred: the dummies stand for their deviations from each unit's mean, which are not sparse
    """

    full: Floats
    dummies: Dummies
    is_dummy: Bools
    rows: Bools
    centred: bool = False

    @cached_property
    def _sums(self) -> Floats:
        """(D, N) of each dummy in each unit."""
        return dummy_scores(self.dummies, self.rows.astype(float))

    @cached_property
    def _means(self) -> Floats:
        means: Floats = self._sums / np.maximum(self.rows.sum(axis=0), 1)
        return means

    def _in_order(self, of_full: Floats, of_dummies: Floats) -> Floats:
        whole = np.empty((len(self.is_dummy), *of_full.shape[1:]))
        whole[~self.is_dummy], whole[self.is_dummy] = of_full, of_dummies
        return whole

    def _combined_dummies(self, weights: Floats) -> Floats:
        combined: Floats = (self.dummies.T @ weights).reshape(self.rows.shape)
        if self.centred:
            combined -= (weights @ self._means) * self.rows
        return combined

    def _dummy_cross(self, data: Floats) -> Floats:
        products = dummy_cross(self.dummies, data)
        if self.centred:
            products -= self._means @ np.einsum("ksn,sn->nk", data, self.rows)
        return products

    @cached_property
    def _dummy_products(self) -> Floats:
        products: Floats = (self.dummies @ self.dummies.T).toarray()
        if self.centred:
            products -= self._sums @ self._means.T
        return products

    def combined(self, weights: Floats) -> Floats:
        """(S, N): the sum of the columns with these (C,) weights."""
        combined = self._combined_dummies(weights[self.is_dummy])
        combined += np.tensordot(weights[~self.is_dummy], self.full, 1)
        return combined

    def cross(self, values: Floats) -> Floats:
        """(C,) products with (S, N) values."""
        flat = self.full.reshape(len(self.full), -1)
        return self._in_order(flat @ values.ravel(), self._dummy_cross(values[None])[:, 0])

    @cached_property
    def products(self) -> Floats:
        """(C, C) cross products."""
        flat, shared = self.full.reshape(len(self.full), -1), self._dummy_cross(self.full)
        of_full = self._in_order(flat @ flat.T, shared)
        return self._in_order(of_full.T, self._in_order(shared.T, self._dummy_products).T)

    def scores(self, values: Floats, clusters: Clusters | None) -> Floats:
        """(C, clusters): each cluster's products with (S, N) values."""
        own = dummy_scores(self.dummies, values, clusters)
        if self.centred and clusters:
            units = dummies_at([*np.arange(values.size).reshape(values.shape).T], values.size)
            own -= self._means @ (scaled(units, values * self.rows) @ clusters.indicators())
        elif self.centred:
            own -= self._means * np.einsum("sn,sn->n", values, self.rows)
        return self._in_order(cluster_scores(self.full[None], values[None], clusters)[0], own)

    def squares(self) -> Floats:
        """(C,) sums of squares."""
        own = self.dummies.power(2).sum(axis=1)
        if self.centred:
            own -= np.vecdot(self._sums, self._means)
        flat = self.full.reshape(len(self.full), -1)
        return self._in_order(np.vecdot(flat, flat), own)

    def condensed(self) -> Floats:
        """(C, n) short columns with the same cross products, as exact as those of a QR
        decomposition: what the dummies leave of the other columns is computed cell by cell."""
        products = self._dummy_products
        kept = independent_columns(products)
        root = np.linalg.cholesky(products[np.ix_(kept, kept)])
        left, weights = self.full.copy(), np.zeros((len(products), len(self.full)))
        for _ in range(2):  # the second round takes out the rounding error of the first
            step = np.zeros_like(weights)
            step[kept] = cho_solve((root, True), self._dummy_cross(left)[kept], check_finite=False)
            for column, own in zip(left, step.T, strict=True):
                column -= self._combined_dummies(own)
            weights += step
        rest = triangular_factor(left.reshape(len(left), -1).T)
        of_dummies = solve_triangular(root, products[kept], lower=True).T
        of_full = np.hstack([weights[kept].T @ root, rest.T])
        columns = self._in_order(of_full, np.pad(of_dummies, [(0, 0), (0, len(rest))]))
        # At an empty column QR sets a row aside, so the first rows must hold nothing.
        return np.pad(columns, [(0, 0), (len(columns), 0)])

    def mixed(self, matrix: Floats) -> Self:
        """The columns times a (C, C) matrix. A dummy that it changes is no longer one."""
        changed = (matrix != np.eye(len(matrix))).any(axis=0)
        is_dummy, among_full = self.is_dummy & ~changed, np.cumsum(~self.is_dummy) - 1
        full = [
            self.combined(matrix[:, place]) if changed[place] else self.full[among_full[place]]
            for place in np.flatnonzero(~is_dummy)
        ]
        dummies = self.dummies[np.flatnonzero(is_dummy[self.is_dummy])]
        return replace(self, full=np.array(full), dummies=dummies, is_dummy=is_dummy)

    def of_units(self, units: Ints) -> Self:
        dummies = dummies_of_units(self.dummies, self.rows.shape[1], units)
        full = self.full.take(units, axis=2)
        return replace(self, full=full, dummies=dummies, rows=self.rows[:, units])

    def of_slots(self, slots: slice) -> Self:
        """Of columns that are not `centred`."""
        (start, stop, _), n_units = slots.indices(len(self.rows)), self.rows.shape[1]
        dummies = self.dummies[:, start * n_units : stop * n_units]
        return replace(self, full=self.full[:, slots], dummies=dummies, rows=self.rows[slots])

    def unpacked(self) -> Floats:
        """(C, S, N)."""
        dummies = self.dummies.toarray().reshape(-1, *self.rows.shape)
        if self.centred:
            dummies -= self._means[:, None]
            dummies *= self.rows
        return self._in_order(self.full, dummies)
