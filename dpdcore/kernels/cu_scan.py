"""The valleys of the continuously updated criterion on a line: the twin of `cu_search._scan`."""

import math

import numpy as np
from numpy import ndarray

from dpdcore.kernels._cu_algebra import add_rows, dot, invert_root, solve, square
from dpdcore.kernels.jit import kernel, part


@part
def _forms(
    outer: ndarray, left: ndarray, right: ndarray, pulled: ndarray
) -> tuple[float, float, float]:
    """The coefficients of left'Ω(s) right; `pulled` gets those of Ω(s) right."""
    pulled.fill(0.0)
    for power in range(3):
        add_rows(pulled[power], right, outer[power])
    return dot(left, pulled[0]), dot(left, pulled[1]), dot(left, pulled[2])


@part
def _raise_floor(
    sums: ndarray, outer: ndarray, grid: ndarray, at: float, floor: ndarray, safe: float
) -> bool:
    """Raise the floor to Q from two combinations of the moments, λ = Ω^-1 g and its derivative at
    s = `at`, where g(s) = Σ sums[p] s^p and Ω(s) = Σ outer[p] s^p. False if Ω is doubtful."""
    order = sums.shape[1]
    root, pulled = square(order), np.empty((3, order))
    vector, first, second = np.empty(order), np.empty(order), np.empty(order)
    for k in range(order):
        vector[k] = sums[0, k] + at * sums[1, k]
        for j in range(order):
            root[k, j] = outer[0, k, j] + at * (outer[1, k, j] + at * outer[2, k, j])
    if not invert_root(root, safe):
        return False
    solve(root, vector, first)
    a0, a1, a2 = _forms(outer, first, first, pulled)
    for k in range(order):
        vector[k] = sums[1, k] - pulled[1, k] - 2 * at * pulled[2, k]
    solve(root, vector, second)
    b0, b1, b2 = dot(second, pulled[0]), dot(second, pulled[1]), dot(second, pulled[2])
    c0, c1, c2 = _forms(outer, second, second, pulled)
    f0, f1 = dot(first, sums[0]), dot(first, sums[1])
    h0, h1 = dot(second, sums[0]), dot(second, sums[1])
    for point in range(len(grid)):
        s = grid[point]
        g1, g2 = f0 + s * f1, h0 + s * h1
        v11, v12, v22 = a0 + s * (a1 + s * a2), b0 + s * (b1 + s * b2), c0 + s * (c1 + s * c2)
        slope = v12 / v11
        rest = v22 - slope * v12
        bound = g1**2 / v11 + ((g2 - slope * g1) ** 2 / rest if rest > 1e-8 * v22 else 0.0)
        floor[point] = bound if bound > floor[point] else floor[point]
    return True


@part
def _is_valley(floor: ndarray, point: int) -> bool:
    falls_to = point == 0 or floor[point] < floor[point - 1]
    return falls_to and not (point + 1 < len(floor) and floor[point + 1] < floor[point])


@part
def _most_hopeful(floor: ndarray, seen: ndarray, inside: ndarray, coarse: ndarray) -> int:
    """The lowest unseen valley or coarse point that could beat the best valley seen; else -1."""
    best = best_inside = lowest = math.inf
    for point in range(len(floor)):
        if seen[point] and _is_valley(floor, point):
            best = min(best, floor[point])
            if inside[point]:
                best_inside = min(best_inside, floor[point])
    chosen = -1
    for point in range(len(floor)):
        if not seen[point] and (coarse[point] or _is_valley(floor, point)):
            depth = floor[point]
            if 0 < point < len(floor) - 1:  # the dip of a parabola between grid points
                depth -= abs(floor[point - 1] - 2 * floor[point] + floor[point + 1]) / 8
            if depth < min(lowest, best_inside if inside[point] else best):
                chosen, lowest = point, depth
    return chosen


@kernel("b1[::1](f8[:, :, ::1], f8[:, :, :, ::1], f8[::1], b1[:, ::1], b1[:, ::1], f8[:, ::1], f8)")
def scan(
    sums: ndarray,
    outer: ndarray,
    grid: ndarray,
    inside: ndarray,
    coarse: ndarray,
    floors: ndarray,
    safe: float,
) -> ndarray:
    """Raise the (B, grid) `floors` from zero, and tell for which members they can be trusted."""
    trusted = np.empty(len(sums), dtype=np.bool_)
    for member in range(len(sums)):
        floor, seen, point = floors[member], np.zeros(len(grid), dtype=np.bool_), len(grid) // 2
        while point >= 0 and _raise_floor(
            sums[member], outer[member], grid, grid[point], floor, safe
        ):
            seen[point] = True
            point = _most_hopeful(floor, seen, inside[member], coarse[member])
        trusted[member] = point < 0
    return trusted
