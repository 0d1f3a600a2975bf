"""Least squares for every unit by itself, all at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.estimators.regression import ROUNDING

# A column of which earlier ones leave less than this share of its variation adds nothing.
_COLLINEAR = 1e-14
# A block of units stays in the processor's cache, unless it would be too narrow to compute with.
_CELLS_AT_ONCE, _FEWEST_UNITS = 100_000, 64


@dataclass(frozen=True, eq=False)
class UnitFits:
    """coefficients: (B, C, N), zero where a column is not `identified` in a unit
    products:     (B, N, K + 1, K + 1) of the slopes' columns and y, net of the other columns
    residuals:    (B, R, N)
    """

    coefficients: Floats
    identified: Bools
    products: Floats
    residuals: Floats


def _fit_block(left: Floats, n_slopes: int, polynomial: Sequence[int]) -> UnitFits:
    """`left` is some units' data, and is used up."""
    size, width, _, n_units = left.shape
    floor = ROUNDING * np.einsum("bcrn,bcrn->bcn", left, left)
    loadings = np.zeros((size, width - 1, width, n_units))
    squares = np.zeros((size, width - 1, n_units))
    for c in range(width - 1):
        if c == 1:
            variation = np.einsum("bcrn,bcrn->bcn", left, left)
            variation[:, [width - 1 - n_slopes + place for place in polynomial]] = 0
            floor = np.maximum(floor, _COLLINEAR * variation)
        if c == width - 1 - n_slopes:
            products = np.einsum("bjrn,bkrn->bnjk", left[:, c:], left[:, c:])
        column, later = left[:, c], left[:, c + 1 :]
        own = np.einsum("brn,brn->bn", column, column)
        squares[:, c] = np.where(own > floor[:, c], own, np.inf)
        loadings[:, c, c + 1 :] = np.einsum("brn,bcrn->bcn", column, later) / squares[:, c, None]
        later -= loadings[:, c, c + 1 :, None] * column[:, None]
    coefficients = loadings[:, :, -1].copy()
    for c in reversed(range(1, width - 1)):
        coefficients[:, :c] -= loadings[:, :c, c] * coefficients[:, c, None]
    return UnitFits(coefficients, np.isfinite(squares), products, left[:, -1].copy())


def fit_units(data: Floats, rows: Bools, n_slopes: int, polynomial: Sequence[int] = ()) -> UnitFits:
    """`data` is (B, C + 1, R, N): a constant, any other controls, the slopes' columns, and y.

    It is modified Gram-Schmidt, since period means are often nearly collinear. The slopes at the
    places `polynomial`, such as year^3, count unless only rounding error is left of them.
    """
    if len(data) > 1 or data.size <= _CELLS_AT_ONCE:  # a batch comes in pieces that are small
        return _fit_block(data * rows, n_slopes, polynomial)
    step = max(_CELLS_AT_ONCE // data[..., 0].size, _FEWEST_UNITS)
    used = np.flatnonzero(rows.any(axis=1))
    periods = slice(used[0], used[-1] + 1) if len(used) else slice(None)
    blocks = (np.s_[..., periods, start : start + step] for start in range(0, rows.shape[1], step))
    fits = [_fit_block(data[block] * rows[block], n_slopes, polynomial) for block in blocks]
    residuals = np.zeros(data[:, 0].shape)
    np.concatenate([one.residuals for one in fits], axis=2, out=residuals[:, periods])
    return UnitFits(
        np.concatenate([one.coefficients for one in fits], axis=2),
        np.concatenate([one.identified for one in fits], axis=2),
        np.concatenate([one.products for one in fits], axis=1),
        residuals,
    )
