"""Newton's method on the continuously updated criterion: the twin of `cu_search._iterate`.

It reads the factors of g_i = Z_i'e_i, e = [X y] w, as `cu_cells.MomentCells` lays them out. They
are several times smaller than the products that the twin reads.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from dpdcore.kernels._cu_algebra import (
    add_rows,
    dot,
    invert_root,
    padded,
    row_products,
    solve,
    solve_absolute,
    square,
)
from dpdcore.kernels.jit import kernel, part


class _Work(NamedTuple):
    """Arrays that every iteration fills anew. There are W = K + 1 <= L + 1 coordinates."""

    residuals: ndarray  # (S, N) e
    moments: ndarray  # (L + 1, N) the g_i, and a row of ones
    root: ndarray  # (L + 1, L + 1) M, the inverse root of their products
    multiplier: ndarray  # (L + 1,) -λ = -Ω^-1 g, and 1
    combined: ndarray  # (S + 1, N) Z λ, and 1 - g_i'λ
    along: ndarray  # (W, N) a_i = λ'∂g_i
    mixed: ndarray  # (W + 1, N) one slot's terms of C, made in pairs
    change: ndarray  # (W, L + 1) C, and then Σ a_i a_i'
    products: ndarray  # (W, L + 1)


@part
def _value(
    w: ndarray,
    data: ndarray,
    cells: ndarray,
    bounds: ndarray,
    columns: ndarray,
    work: _Work,
    safe: float,
) -> float:
    """Q, or NaN if Ω is not safely regular. Q is what the g_i explain of a column of ones, and λ
    are the coefficients, so the last row of M is (-λ, 1) / √(N - Q)."""
    residuals, moments, root = work.residuals, work.moments, work.root
    last = len(moments) - 1
    residuals.fill(0.0)
    moments[:last].fill(0.0)
    add_rows(residuals.reshape(-1), w, data.reshape(len(w), -1))
    for slot in range(len(residuals)):
        for cell in range(bounds[slot], bounds[slot + 1]):
            column = columns[cell]
            for i in range(cells.shape[1]):
                moments[column, i] += cells[cell, i] * residuals[slot, i]
    row_products(moments, moments, root)
    if not invert_root(root, safe):
        return math.nan
    for column in range(last + 1):
        work.multiplier[column] = root[last, column] / root[last, last]
    return float(cells.shape[1] - 1 / root[last, last] ** 2)


@part
def _along(data: ndarray, cells: ndarray, bounds: ndarray, columns: ndarray, work: _Work) -> None:
    """a_i = [X_i y_i]'Z_i λ, and 1 - g_i'λ."""
    (width, n_slots, n_units), combined, along = data.shape, work.combined, work.along
    multiplier = work.multiplier
    combined.fill(0.0)
    add_rows(combined[n_slots], multiplier, work.moments)
    for slot in range(n_slots):
        for cell in range(bounds[slot], bounds[slot + 1]):
            weight = -multiplier[columns[cell]]
            for i in range(n_units):
                combined[slot, i] += weight * cells[cell, i]
    along.fill(0.0)
    for k in range(width):
        for s in range(0, n_slots - 3, 4):
            for i in range(n_units):
                along[k, i] += (
                    combined[s, i] * data[k, s, i]
                    + combined[s + 1, i] * data[k, s + 1, i]
                    + combined[s + 2, i] * data[k, s + 2, i]
                    + combined[s + 3, i] * data[k, s + 3, i]
                )
        for s in range(n_slots - n_slots % 4, n_slots):
            for i in range(n_units):
                along[k, i] += combined[s, i] * data[k, s, i]


@part
def _derivatives(
    data: ndarray, cells: ndarray, bounds: ndarray, columns: ndarray, work: _Work
) -> tuple[ndarray, ndarray]:
    """Minus half the gradient, -Σ a_i (1 - g_i'λ), and half the Hessian, C Ω^-1 C' - Σ a_i a_i',
    at the point of the last `_value`. Here C = Σ ([X_i y_i] (1 - g_i'λ) - e_i a_i')'Z_i."""
    _along(data, cells, bounds, columns, work)
    (width, n_slots, n_units), rest = data.shape, work.combined[-1]
    residuals, along, mixed = work.residuals, work.along, work.mixed
    change, products = work.change, work.products
    change.fill(0.0)
    for slot in range(n_slots):
        for k in range(0, width, 2):
            j = min(k + 1, width - 1)
            for i in range(n_units):
                r, e = rest[i], residuals[slot, i]
                upper = data[k, slot, i] * r - e * along[k, i]
                lower = data[j, slot, i] * r - e * along[j, i]
                mixed[k, i], mixed[k + 1, i] = upper, lower
        first, last = bounds[slot], bounds[slot + 1]
        row_products(mixed[:width], cells[first:last], products)
        for cell in range(first, last):
            for k in range(width):
                change[k, columns[cell]] += products[k, cell - first]
    downhill, hessian = np.empty(width), np.empty((width, width))
    row_products(change, work.root[: len(work.moments) - 1], products)
    row_products(products, products, hessian)
    row_products(along, along, change)
    for k in range(width):
        downhill[k] = -dot(along[k], rest)
        for j in range(k, width):
            hessian[j, k] = hessian[k, j] = hessian[k, j] - change[k, j]
    return downhill, hessian


@part
def _newton_step(
    w: ndarray, downhill: ndarray, hessian: ndarray, ridge: float, safe: float
) -> ndarray:
    """|P H P + w w'|^-1 downhill with P = I - w w'; NaN if that cannot be found."""
    width = len(w)
    pulled, step, root = np.zeros(width), downhill.copy(), square(width)
    add_rows(pulled, w, hessian)
    radial = dot(pulled, w) + 1
    for k in range(width):
        for j in range(width):
            hessian[k, j] += radial * w[k] * w[j] - w[k] * pulled[j] - pulled[k] * w[j]
            root[k, j] = hessian[k, j]
        root[k, k] += ridge
    # Where every curvature is positive already, the eigenvalues are not needed.
    if invert_root(root, safe):
        solve(root, downhill, step)
    elif not solve_absolute(hessian, ridge, step):
        step.fill(math.nan)
    return step


@part
def _move(w: ndarray, step: ndarray, share: float, target: ndarray) -> None:
    """target = w + share × step, brought back to the sphere."""
    for k in range(len(w)):
        target[k] = w[k] + share * step[k]
    length = math.sqrt(dot(target, target))
    for k in range(len(w)):
        target[k] /= length


@kernel(
    "void(f8[:, :, :, ::1], f8[:, :, ::1], i8[::1], i8[::1], i8, i8[::1], f8[:, ::1], f8[:, ::1],"
    " f8[:, ::1], f8[::1], f8[::1], f8[::1], i8[::1], f8, f8, f8, f8)"
)
def descend(
    data: ndarray,
    cells: ndarray,
    bounds: ndarray,
    columns: ndarray,
    n_moments: int,
    owners: ndarray,
    w: ndarray,
    trial: ndarray,
    step: ndarray,
    value: ndarray,
    minimum: ndarray,
    radius: ndarray,
    remaining: ndarray,
    converged: float,
    rounding: float,
    ridge: float,
    safe: float,
) -> None:
    """Carry on each search, in place. One that meets a doubtful pivot or a number that is not
    finite is left as it stood before that iteration, with some `remaining`."""
    _, width, n_slots, n_units = data.shape
    work = _Work(
        padded(n_slots, n_units),
        padded(n_moments + 1, n_units),
        square(n_moments + 1),
        np.empty(n_moments + 1),
        padded(n_slots + 1, n_units),
        padded(width, n_units),
        padded(width + 1, n_units),
        padded(width, n_moments + 1),
        padded(width, n_moments + 1),
    )
    work.moments[-1].fill(1.0)
    for j in range(len(owners)):
        x, z = data[owners[j]], cells[owners[j]]
        while remaining[j]:
            found, fall = _value(trial[j], x, z, bounds, columns, work, safe), math.inf
            if not math.isfinite(found):
                break
            fell = found <= value[j] + rounding
            if fell:
                downhill, hessian = _derivatives(x, z, bounds, columns, work)
                newton = _newton_step(trial[j], downhill, hessian, ridge, safe)
                fall = dot(newton, downhill)
                if not math.isfinite(fall):
                    break
                value[j] = found
                for k in range(width):
                    w[j, k], step[j, k] = trial[j, k], newton[k]
            length = math.sqrt(dot(step[j], step[j])) + 1e-300
            radius[j] = min(2 * radius[j], 1.0) if fell else min(radius[j], length) / 4
            _move(w[j], step[j], min(1.0, radius[j] / length), trial[j])
            remaining[j] -= 1
            if fall < converged:
                minimum[j], remaining[j] = found, 0
                for k in range(width):
                    w[j, k] = trial[j, k]
