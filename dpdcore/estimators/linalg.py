"""Inverses of stacks of cross-product matrices, with rank decided relative to scale.

Every matrix is scaled to a unit diagonal first, so units of measure never change a rank or,
where the matrix is singular, the choice of generalised inverse.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from dpdcore.arrays import Bools, Floats, Ints

# Rounding leaves null eigenvalues near 1e-15 of the largest.
RANK_TOLERANCE = 1e-13
# A column adds nothing if others leave less than this share of its variation.
COLLINEAR = 1e-11
# A Cholesky pivot below this does not prove full rank, so the eigenvalues decide.
SAFE_PIVOT = 1e-7
# An eigenvalue under this share of the largest has kept fewer than seven digits.
_INEXACT = 1e-9
# Up to this order one batched call beats a LAPACK call per member.
_SMALL_ORDER = 3


def diagonal(stack: Floats) -> Floats:
    return np.diagonal(stack, axis1=-2, axis2=-1)


def _unit_scale(squares: Floats) -> Floats:
    return 1 / np.sqrt(np.where(squares > 0, squares, np.inf))


def _kept_reciprocals(eigenvalues: Floats) -> tuple[Floats, Ints]:
    kept = eigenvalues > RANK_TOLERANCE * eigenvalues[..., -1:]
    return 1 / np.where(kept, eigenvalues, np.inf), kept.sum(axis=-1)


def _eigh(stack: Floats) -> tuple[Floats, Floats]:
    """A member that overflowed counts as rank zero instead of stopping the whole batch."""
    finite = np.isfinite(stack).all(axis=(-2, -1), keepdims=True)
    return np.linalg.eigh(np.where(finite, stack, 0.0))


def _pseudo_root(stack: Floats) -> tuple[Floats, Ints, Floats]:
    """R, with R R' the generalised inverse; the ranks; and the scaled matrices' eigenvalues."""
    scale = _unit_scale(diagonal(stack))[..., None]
    eigenvalues, vectors = _eigh(stack * scale * scale.mT)
    reciprocals, rank = _kept_reciprocals(eigenvalues)
    return vectors * scale * np.sqrt(reciprocals)[..., None, :], rank, eigenvalues


def _root_from_columns(columns: Floats) -> tuple[Floats, Ints]:
    """As `_pseudo_root` of G G', from the (B, L, N) G itself, which keeps twice the digits."""
    scale = _unit_scale(np.vecdot(columns, columns))[..., None]
    vectors, sizes, _ = np.linalg.svd(columns * scale, full_matrices=False)
    reciprocals, rank = _kept_reciprocals(sizes[:, ::-1] ** 2)
    return vectors[..., ::-1] * scale * np.sqrt(reciprocals)[:, None], rank


def triangular_factor(columns: Floats) -> Floats:
    """The upper triangular (..., C, C) R with R'R = A'A, for an (..., n, C) A of any height."""
    count = columns.shape[-1]
    factor = np.zeros((*columns.shape[:-2], count, count))
    factor[..., : columns.shape[-2], :] = np.linalg.qr(columns, mode="r")
    return factor


def invert(stack: Floats) -> tuple[Floats, Bools]:
    """Inverses of (B, K, K) positive semidefinite matrices, and which of them are singular."""
    order = stack.shape[-1]
    if order == 1:
        return _unit_scale(stack) ** 2, ~(stack[:, 0, 0] > 0)
    if order <= _SMALL_ORDER:
        root, rank, _ = _pseudo_root(stack)
        return root @ root.mT, rank < order
    factored = Inverse(stack)
    return factored @ np.broadcast_to(np.eye(order), stack.shape), factored.rank < order


class Inverse:
    """`Inverse(stack) @ rhs` solves with each (L, L) member.

    rank:     (B,) their ranks
    doubtful: (B,) those that are singular or nearly so
    least:    (B,) of those, the least eigenvalue that counts over the largest; 1 for the others

    If the members are G G' for known (B, L, N) `columns` G, those refine the doubtful ones.
    """

    def __init__(self, stack: Floats, columns: Floats | None = None) -> None:
        self.rank: Ints = np.full(len(stack), stack.shape[-1])
        attempts = [dpotrf(member.T, lower=True, clean=False) for member in stack]
        self._factors = [factor for factor, _ in attempts]
        pivots = np.array([factor.diagonal() for factor in self._factors])
        safe = (pivots**2 > SAFE_PIVOT * diagonal(stack)).all(axis=1)
        self.doubtful: Bools = ~safe | np.array([info != 0 for _, info in attempts])
        self.least = np.ones(len(stack))
        if self.doubtful.any():
            self._roots, self.rank[self.doubtful], eigenvalues = _pseudo_root(stack[self.doubtful])
            spans = _kept_reciprocals(eigenvalues)[0].max(axis=1) * eigenvalues[:, -1]
            self.least[self.doubtful] = 1 / np.maximum(spans, 1)
            inexact = self.least < _INEXACT
            if columns is not None and columns.shape[1] <= columns.shape[2] and inexact.any():
                refined = _root_from_columns(columns[inexact])
                self._roots[inexact[self.doubtful]], self.rank[inexact] = refined

    def __matmul__(self, rhs: Floats) -> Floats:
        solution = np.empty(rhs.shape)
        for member in np.flatnonzero(~self.doubtful).tolist():
            solution[member] = dpotrs(self._factors[member], rhs[member], lower=True)[0]
        if self.doubtful.any():
            # Forming the inverse first would lose half the digits beside a regressor such as year.
            solution[self.doubtful] = self._roots @ (self._roots.mT @ rhs[self.doubtful])
        return solution


class ThinInverse:
    """A generalised inverse of G G' for a (B, L, N) G with L > N: M G (G'M G)^-2 G'M.

    Which generalised inverse is taken now changes the estimate. This is Moore and Penrose's in
    the metric M of the one-step weight, so it is the same for every way of writing the instruments.
    """

    def __init__(self, columns: Floats, metric: Inverse) -> None:
        weighted = metric @ columns
        eigenvalues, vectors = _eigh(columns.mT @ weighted)
        reciprocals, self.rank = _kept_reciprocals(eigenvalues)
        self.doubtful = self.rank < columns.shape[1]
        self._root = weighted @ (vectors * reciprocals[:, None, :])

    def __matmul__(self, rhs: Floats) -> Floats:
        return self._root @ (self._root.mT @ rhs)


def inverse_outer(columns: Floats, metric: Inverse | None = None) -> Inverse | ThinInverse:
    """The generalised inverse of Σ g_i g_i' for (B, L, N) columns g_i."""
    if metric is not None and columns.shape[1] > columns.shape[2]:
        return ThinInverse(columns, metric)
    return Inverse(columns @ columns.mT, columns)


def independent_columns(gram: Floats, tolerance: float = COLLINEAR) -> list[int]:
    """Positions of the columns that are not combinations of earlier ones."""
    left, kept = gram.astype(float), list[int]()
    while len(left):
        # Cholesky's pivots are what earlier columns leave, up to the first redundant one.
        first = len(gram) - len(left)
        factor, info = dpotrf(left, lower=True)
        count = info - 1 if info else len(left)
        adds = factor.diagonal()[:count] ** 2 > tolerance * gram.diagonal()[first : first + count]
        count = int(np.append(adds, False).argmin())
        kept += range(first, first + count)
        shared, left = left[:count, count + 1 :], left[count + 1 :, count + 1 :]
        if shared.size:
            explained = dtrtrs(factor[:count, :count], shared, lower=True)[0]
            left = left - explained.T @ explained
    return kept
