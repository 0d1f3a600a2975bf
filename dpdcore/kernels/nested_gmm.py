"""The twin of `estimators.gmm.nested` for an AR(1) with robust errors, and of its tests."""

import math
from typing import Any

from dpdcore.kernels._cells import CELLS, combine, serial_correlation
from dpdcore.kernels._lanes import WIDTH, Lanes, Table, above, everywhere, zeros
from dpdcore.kernels._tables import (
    RESULTS,
    SERIES,
    add,
    add_products,
    clear,
    criterion,
    factorise,
    forward,
    gather,
    inner,
    lower_products,
    rounding_floor,
    store,
)
from dpdcore.kernels._tiles import BAND
from dpdcore.kernels.jit import kernel, part


@part
def _forward_deviations(levels: Table, out: Table) -> None:
    """sqrt(m / (m + 1)) (x[t] - mean of the m later rows)."""
    later = zeros(1, levels.shape[1])
    for m in range(1, len(levels)):
        row, share, scale = len(levels) - 1 - m, 1 / m, math.sqrt(m / (m + 1))
        for unit in range(levels.shape[1]):
            later[0, unit] += levels[row + 1, unit]
            out[row, unit] = scale * (levels[row, unit] - share * later[0, unit])


@part
def _project(x: Table, basis: Table, fitted: Table) -> None:
    """Row s of x on the first s + 1 rows of the orthonormal basis. The rows past the basis have as
    many instruments as units, so they stay as they are."""
    short = len(basis)
    loadings = lower_products(x[:short], basis)
    clear(fitted)
    for first in range(0, short, BAND):
        stop = min(first + BAND, short)
        for row in range(first, stop):
            for column in range(row + 1, stop):
                loadings[row, column] = 0.0
        add_products(loadings[first:stop, :stop], basis[:stop].T, 1.0, fitted[first:])
    add(x[short:], fitted[short:])


@part
def _hansen(basis: Table, x: Table, residuals: Table, moments: Table, safe_pivot: float) -> Lanes:
    """J of the second step. It is the same for any basis of the instruments, and with the first
    step's residuals in place of y."""
    on_x, on_residuals = lower_products(x, basis), lower_products(residuals, basis)
    cross, column = zeros(2, len(moments)), 0
    for slot in range(len(basis)):
        for lag in range(slot + 1):
            cross[0, column], cross[1, column] = on_x[slot, lag], on_residuals[slot, lag]
            for unit in range(basis.shape[1]):
                moments[column, unit] = basis[lag, unit] * residuals[slot, unit]
            column += 1
    factor = lower_products(moments, moments)
    factorise(factor, safe_pivot)
    forward(factor, cross)
    return criterion(cross, safe_pivot)


@kernel(f"void({SERIES}, {CELLS}, boolean, boolean, float64, {RESULTS})")
def fit(
    series: Any, differenced: Any, tests: bool, hansen: bool, safe_pivot: float, out: Any
) -> None:
    """Each member's row of `out` gets α, its variance, the m statistics of orders 1 and 2, and J.
    `differenced` has the cells of Δ[X y] among the rows of Δy."""
    _, size, n_periods, n_units = series.shape
    n_slots = n_periods - 2
    levels, basis = zeros(n_periods, n_units), zeros(min(n_slots, n_units - 1), n_units)
    x, y, fitted = zeros(n_slots, n_units), zeros(n_slots, n_units), zeros(n_slots, n_units)
    influence, weights, found = zeros(1, n_units), zeros(1, 2), zeros(1, 5)
    moments = zeros(n_slots * (n_slots + 1) // 2 if hansen else 0, n_units)
    for start in range(0, size, WIDTH):
        gather(series, start, levels)
        clear(basis)
        add(levels[: len(basis)], basis)
        factor = lower_products(basis, basis)
        factorise(factor, safe_pivot)
        forward(factor, basis.T)
        _forward_deviations(levels[:-1], x)
        _forward_deviations(levels[1:], y)
        _project(x, basis, fitted)

        floor = rounding_floor(levels)
        bread = 1.0 / above(inner(fitted, x), floor)
        alpha, squares = bread * inner(fitted, y), everywhere(0.0)
        clear(influence)
        for slot in range(n_slots):
            for unit in range(n_units):
                y[slot, unit] = residual = y[slot, unit] - alpha * x[slot, unit]
                influence[0, unit] += bread * fitted[slot, unit] * residual
                squares += residual * residual
        found[0, 0] = alpha + 0.0 * above(squares, floor)
        found[0, 1] = inner(influence, influence)

        if hansen:
            found[0, 4] = _hansen(basis, x, y, moments, safe_pivot)
            found[0, 0] += 0.0 * found[0, 4]
        if tests:
            for period in range(n_periods - 1):
                for unit in range(n_units):
                    levels[period, unit] = levels[period + 1, unit] - levels[period, unit]
            weights[0, 0], weights[0, 1] = 0.0 - alpha, 1.0
            combine(differenced, levels, weights, y)
            serial_correlation(differenced, levels, y, influence, found[:, 1:2], found[:, 2:4])
        store(found, start, out)
