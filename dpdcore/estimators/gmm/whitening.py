"""Instruments that are nearly collinear, replaced by orthonormal combinations of themselves.

The lags of a variable far from zero differ only in their last digits, which Z'HZ loses. GMM is the
same for any basis of the instruments, so one is found from Z itself, by a QR decomposition.
"""

from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.estimators.clusters import Clusters
from dpdcore.estimators.gmm.instruments import Instruments
from dpdcore.estimators.linalg import (
    COLLINEAR,
    RANK_TOLERANCE,
    Inverse,
    diagonal,
    triangular_factor,
)
from dpdcore.estimators.sparse import Dummies, dummies_of_units

# Z'HZ is not trusted if a column's variation is under this share of its sum of squares,
_FAR_FROM_ZERO, _FAR_FOR_POWERS = 1e-7, 1e-4
# or if its smallest eigenvalue that counts is under this share of the largest.
_NEARLY_SINGULAR = 1e-11
# Rounding leaves squared singular values of up to 1e-30 of the largest.
_NOTHING = 1e-28
_CELLS_AT_ONCE = 2_000_000


def _variation(values: Floats) -> Floats:
    """The sums of squares about the means, over the cells of the last axis that are not zero."""
    known = values != 0
    means = values.sum(axis=-1) / np.maximum(known.sum(axis=-1), 1)
    deviations = (values - means[..., None]) * known
    squares: Floats = np.vecdot(deviations, deviations)
    return squares


def _dummy_variation(dummies: Dummies, n_slots: int, pieces: list[slice]) -> Floats:
    """(D,): `_variation` in each piece of the slots, added up."""
    piece_of = np.zeros(n_slots, dtype=int)
    for place, piece in enumerate(pieces):
        piece_of[piece] = place
    entries = dummies.tocoo()
    keys = entries.row * len(pieces) + piece_of[entries.col // (dummies.shape[1] // n_slots)]
    counts, sums, squares = (
        np.bincount(keys, entries.data**power, dummies.shape[0] * len(pieces)) for power in range(3)
    )
    variation: Floats = (squares - sums**2 / np.maximum(counts, 1)).reshape(-1, len(pieces)).sum(1)
    return variation


def _varying_shares(z: Instruments, gram: Floats, pieces: list[slice]) -> Floats:
    """(B, L): each column's variation over its sum of squares, with a mean for each of these
    pieces of the slots. No origin changes the variation, so redundancy is judged against it."""
    size, width = z.dense.shape[:2]
    dense = np.zeros((size, width))
    for cells in (z.dense[:, :, piece] for piece in pieces):
        if cells.size:
            dense += _variation(cells.reshape(size, width, -1))
    parts = [_variation(z.sparse), dense]
    if z.dummies is not None:
        parts.append(_dummy_variation(z.dummies, z.dense.shape[2], pieces)[None])
    variation = np.concatenate(parts, axis=1)
    shares: Floats = variation / np.where(diagonal(gram) > 0, diagonal(gram), np.inf)
    return shares


def _triangle(z: Instruments, member: int, structure: Floats) -> Floats:
    """R, with R'R = Σ Z_i'H Z_i, from a few units at a time."""
    sizes, axes = np.linalg.eigh(structure)
    kept = sizes > RANK_TOLERANCE * sizes[-1]
    factor = axes[:, kept] * np.sqrt(sizes[kept])
    width, n_units = len(z.sources), z.dense.shape[-1]
    step = max(_CELLS_AT_ONCE // width, 2 * width) // len(structure) + 1
    triangle: Floats = np.zeros((width, width))
    for start in range(0, n_units, step):
        units = slice(start, start + step)
        sparse = factor[z.slots, :, None] * z.sparse[member, :, None, units]
        dense = z.dense[member, :, :, units]
        if z.dummies is not None:
            own = dummies_of_units(z.dummies, n_units, np.arange(n_units)[units]).toarray()
            dense = np.concatenate([dense, own.reshape(-1, *dense.shape[1:])])
        block = np.concatenate([sparse, factor.T @ dense])
        triangle = triangular_factor(np.concatenate([triangle, block.reshape(width, -1).T]))
    return triangle


def _axes(factor: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of the columns of an (L, C) factor as (L, C), and the (C, C) weights
    that give it. Both are zero for a combination that is redundant."""
    lengths = np.linalg.norm(factor, axis=0)
    scale = 1 / np.where(lengths > 0, lengths, np.inf)
    left, sizes, right = np.linalg.svd(factor * scale, full_matrices=False)
    squares, largest = sizes**2, sizes[0] ** 2
    varies = (squares > COLLINEAR * (right**2 @ shares)) & (squares > _NOTHING * largest)
    kept = varies | (squares > RANK_TOLERANCE * largest)
    return left * kept, scale[:, None] * right.T / np.where(kept, sizes, np.inf)


@dataclass(frozen=True, eq=False)
class WhitenedInstruments(Instruments):
    """Z `mixing`, for the columns that there were when it was made; later ones stay as they are.

    mixing:  (B, L, L), the identity for a member that is not `strained`
    whole:   (B, L, L) their Σ Z_i'H Z_i, for the H that they were whitened under
    factors: (B, L, L) the original columns, as combinations of the new ones
    shares:  (B, L) of `_varying_shares`
    """

    strained: Bools
    mixing: Floats
    whole: Floats
    factors: Floats
    shares: Floats

    @property
    def plain(self) -> Instruments:
        return Instruments(self.sparse, self.slots, self.dense, self.sources, dummies=self.dummies)

    def _mixed(self, rows: Floats) -> Floats:
        width = self.mixing.shape[1]
        rows[:, :width] = self.mixing.mT @ rows[:, :width]
        return rows

    def cross(self, data: Floats, factors: Floats | None = None) -> Floats:
        return self._mixed(self.plain.cross(data, factors))

    def cross_dummies(self, others: Dummies) -> Floats:
        return self._mixed(self.plain.cross_dummies(others))

    def by_unit(self, residuals: Floats) -> Floats:
        return self._mixed(self.plain.by_unit(residuals))

    def by_cluster(self, residuals: Floats, clusters: Clusters | None) -> Floats:
        return self._mixed(self.plain.by_cluster(residuals, clusters))

    def combine(self, weights: Floats) -> Floats:
        mixed, later = np.split(weights, [self.mixing.shape[1]], axis=1)
        return self.plain.combine(np.concatenate([np.matvec(self.mixing, mixed), later], axis=1))

    def gram(self, structure: Floats) -> Floats:
        width = self.mixing.shape[1]
        if width == len(self.sources):
            return self.whole
        gram = self._mixed(self._mixed(self.plain.gram(structure)).mT)
        gram[:, :width, :width] = self.whole
        return gram

    def part(self, rows: Floats, columns: Bools) -> Floats:
        width = self.mixing.shape[1]
        found, among = rows[:, columns], columns[:width]
        for member in np.flatnonzero(self.strained) if among.any() else ():
            basis = _axes(self.factors[member][:, among], self.shares[member, among])[0]
            found[member, : basis.shape[1]] = basis.T @ rows[member, :width]
        return found


def whitened(
    z: Instruments, structure: Floats, gram: Floats, weight: Inverse, split: int
) -> WhitenedInstruments | None:
    """None if the `weight`, which inverts the instruments' `gram`, is accurate as it is. The
    first `split` slots are transformed."""
    if not weight.doubtful.any():
        return None
    shares = _varying_shares(z, gram, [slice(split), slice(split, None)])
    # A constant has no variation, and its rounding is under `_NOTHING`.
    polynomial = [source.polynomial for source in z.sources]
    limits = np.where(polynomial, _FAR_FOR_POWERS, _FAR_FROM_ZERO)
    far = ((shares < limits) & (shares > _NOTHING)).any(axis=1)
    strained = weight.doubtful & (far | (weight.least < _NEARLY_SINGULAR))
    strained &= np.isfinite(gram).all(axis=(1, 2))
    if not strained.any():
        return None
    # With a mean for each slot a time dummy has no variation, and may take up a variable's origin.
    shares = _varying_shares(z, gram, [slice(s, s + 1) for s in range(z.dense.shape[2])])
    # The variation of year^3 is nearly all that of year, so it is no measure of rounding.
    shares[:, polynomial] = 0
    mixing = np.tile(np.eye(gram.shape[1]), (len(gram), 1, 1))
    whole, factors = gram.copy(), mixing.copy()
    structures = np.broadcast_to(structure, (len(gram), *structure.shape[-2:]))
    for member in np.flatnonzero(strained).tolist():
        triangle = _triangle(z, member, structures[member])
        basis, mixing[member] = _axes(triangle, shares[member])
        whole[member], factors[member] = np.diag(basis.any(axis=0)), basis.T @ triangle
    parts = strained, mixing, whole, factors, shares
    return WhitenedInstruments(z.sparse, z.slots, z.dense, z.sources, *parts, dummies=z.dummies)
