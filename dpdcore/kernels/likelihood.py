"""The peaks of FDML's likelihood in ω: the twin of `search._falls`, on `CondensedProducts`."""

import math

import numpy as np
from numpy import ndarray

from dpdcore.kernels.jit import kernel, part

_MAX_ITERATIONS = 200
# One member's within and between products, the lengths and their counts.
_Member = tuple[ndarray, ndarray, ndarray, ndarray]


@part
def _least_squares(products: ndarray, weights: ndarray, safe: float) -> float:
    """Set the weights to (-b, 1) and return the sum of squares; NaN if a pivot is doubtful.
    Factors the lower triangle in place as L D L'. Columns of zeros are left out."""
    order = len(products)
    scaled, reciprocals = np.empty(order), np.zeros(order)
    for j in range(order):
        whole = products[j, j]
        for k in range(j):
            scaled[k] = products[j, k] * reciprocals[k]
        for i in range(j, order):
            total = 0.0
            for k in range(j):
                total += products[i, k] * scaled[k]
            products[i, j] -= total
        if safe * abs(whole) < products[j, j] < math.inf:
            reciprocals[j] = 1 / products[j, j]
        elif whole != 0:
            return math.nan
    weights[-1] = 1
    for j in range(order - 2, -1, -1):
        total = 0.0
        for i in range(j + 1, order):
            total += products[i, j] * weights[i]
        weights[j] = -total * reciprocals[j]
    return float(products[-1, -1])


@part
def _slope(member: _Member, excess: float, safe: float) -> float:
    """Σ m s (n s e'B e / squares - count) over the lengths m, with s = 1 / (1 + m (ω - 1))."""
    within, between, lengths, counts = member
    products, weights, order = within.copy(), np.empty(len(within)), len(within)
    total, terms = products.reshape(-1), between.reshape(len(lengths), -1)
    n_obs = 0
    for group in range(len(lengths)):
        shrink = 1 / (1 + excess * lengths[group])
        n_obs += lengths[group] * counts[group]
        for entry in range(len(total)):
            total[entry] += shrink * terms[group, entry]
    squares, slope = _least_squares(products, weights, safe), 0.0
    for i in range(order):
        for j in range(order):
            products[i, j] = weights[i] * weights[j]
    for group in range(len(lengths)):
        shrink, form = 1 / (1 + excess * lengths[group]), 0.0
        for entry in range(len(total)):
            form += total[entry] * terms[group, entry]
        slope += lengths[group] * shrink * (n_obs * shrink * form / squares - counts[group])
    return slope


@part
def _root(
    member: _Member, a: float, b: float, fa: float, fb: float, limits: tuple[float, float, float]
) -> float:
    """The slope's zero between a and b, by the twin's method, that of Chandrupatla (1997): inverse
    quadratic interpolation where it is monotonic, otherwise bisection. NaN on a doubtful slope."""
    absolute, relative, safe = limits
    share = 0.5
    for _ in range(_MAX_ITERATIONS):
        x = a + share * (b - a)
        fx = _slope(member, x, safe)
        if not math.isfinite(fx):
            break
        # The root stays between a and b; c is the point that was dropped.
        if (fx > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        best = a if abs(fa) < abs(fb) else b
        margin = (absolute + relative * abs(best)) / (2 * abs(b - a))
        if margin > 0.5 or fa == 0 or fb == 0:
            return best
        xi, phi, share = (a - b) / (c - b), (fa - fb) / (fc - fb), 0.5
        if phi**2 < xi and (1 - phi) ** 2 < 1 - xi:
            share = fa / (fc - fb) * ((c - a) / (b - a) * fb / (fc - fa) - fc / (fb - fa))
        share = min(max(share, margin), 1 - margin)
    return math.nan


@kernel(
    "b1[::1](f8[:, :, ::1], f8[:, :, :, ::1], i8[::1], i8[::1], f8[::1], f8[:, ::1], f8, f8, f8)"
)
def falls(
    within: ndarray,
    between: ndarray,
    lengths: ndarray,
    counts: ndarray,
    grid: ndarray,
    excess: ndarray,
    absolute: float,
    relative: float,
    safe: float,
) -> ndarray:
    """Enter the peaks in the (B, grid) `excess`, and tell for which members they can be trusted."""
    trusted = np.zeros(len(within), dtype=np.bool_)
    for row in range(len(within)):
        member, before = (within[row], between[row], lengths, counts), 0.0
        for point in range(len(grid)):
            slope = _slope(member, grid[point], safe)
            if not math.isfinite(slope):
                break
            if slope <= 0 and point == 0:
                excess[row, -1] = grid[0]
            elif slope <= 0 < before:
                limits = absolute, relative, safe
                root = _root(member, grid[point - 1], grid[point], before, slope, limits)
                if math.isnan(root):
                    break
                excess[row, point - 1] = root
            before = slope
        else:
            trusted[row] = True
    return trusted
