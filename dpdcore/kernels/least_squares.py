"""The twin of `estimators.least_squares`, with errors clustered by unit or classical, and of
Kiviet's correction to the within estimator."""

from typing import Any

from dpdcore.kernels._lanes import WIDTH, Lanes, Table, above, everywhere, sqrt, zeros
from dpdcore.kernels._tables import (
    RESULTS,
    SERIES,
    gather,
    inner,
    products,
    regress,
    rounding_floor,
    store,
    store_coefficients,
)
from dpdcore.kernels.jit import kernel, part

_CLOSE_FIT = 1e-6


@part
def _demean(data: Table, present: Any) -> None:
    """Subtract from each row, which is (R, N) laid flat, the means over each unit's own rows."""
    n_rows, n_units = present.shape
    for unit in range(n_units):
        own = 0
        for row in range(n_rows):
            own += present[row, unit]
        for column in range(len(data)):
            total = everywhere(0.0)
            for row in range(n_rows):
                total += data[column, row * n_units + unit]
            mean = total / max(own, 1)
            for row in range(n_rows):
                if present[row, unit]:
                    data[column, row * n_units + unit] -= mean


@kernel(
    f"void({SERIES}, int64[::1], float64[:, ::1], boolean[:, ::1], boolean, int64, float64,"
    f" {RESULTS}, {RESULTS})"
)
def fit(
    series: Any,
    sources: Any,
    fixed: Any,
    present: Any,
    within: bool,
    classical_df: int,
    safe_pivot: float,
    out_coefficients: Any,
    out_covariance: Any,
) -> None:
    """`sources` has vT + t for each column of [X y] that starts at variable v's period t, or
    -1 - d for row d of the (D, R) `fixed`. Errors are clustered if `classical_df` is zero."""
    n_variables, size, n_periods, n_units = series.shape
    n_rows, count = len(present), len(sources) - 1
    values, data = zeros(n_variables * n_periods, n_units), zeros(count + 1, n_rows * n_units)
    scores = zeros(n_units, count)
    for start in range(0, size, WIDTH):
        gather(series, start, values)
        for column in range(count + 1):
            source = sources[column]
            for row in range(n_rows):
                for unit in range(n_units):
                    value = values[source + row, unit] if source >= 0 else fixed[-1 - source, row]
                    data[column, row * n_units + unit] = value if present[row, unit] else 0.0
        if within:
            _demean(data, present)
        bread, weights = regress(data, safe_pivot)

        # y's row becomes the residuals.
        for column in range(count):
            weight = weights[0, column]
            for cell in range(n_rows * n_units):
                data[count, cell] += weight * data[column, cell]
        squares = everywhere(0.0)
        for unit in range(n_units):
            for column in range(count + 1):
                total = everywhere(0.0)
                for row in range(n_rows):
                    cell = row * n_units + unit
                    total += data[column, cell] * data[count, cell]
                if column < count:
                    scores[unit, column] = total
                else:
                    squares += total

        floor = rounding_floor(values[:n_periods])
        doubt = 0.0 * above(squares, floor) + 0.0 * above(1.0 / bread[0, 0], floor)
        if classical_df:
            covariance = bread
            for i in range(count):
                for j in range(count):
                    covariance[i, j] *= squares / classical_df
        else:
            influence = products(bread, scores)
            covariance = products(influence, influence)
        store_coefficients(weights, doubt, start, out_coefficients)
        store(covariance, start, out_covariance)


@part
def _centre(table: Table) -> None:
    """Subtract each column's mean."""
    share = 1 / len(table)
    for unit in range(table.shape[1]):
        total = everywhere(0.0)
        for row in range(len(table)):
            total += table[row, unit]
        for row in range(len(table)):
            table[row, unit] -= share * total


@part
def _respond(errors: Table, alpha: Lanes, out: Table) -> None:
    """Π = MC times each column: what the errors add to lagged y, less its mean."""
    for unit in range(errors.shape[1]):
        out[0, unit] = 0.0
    for row in range(len(errors) - 1):
        for unit in range(errors.shape[1]):
            out[row + 1, unit] = alpha * out[row, unit] + errors[row, unit]
    _centre(out)


@kernel(f"void({SERIES}, {RESULTS})")
def kiviet(series: Any, out: Any) -> None:
    """α, its variance and σ for a complete AR(1), from Anderson and Hsiao's first step. With one
    term, `estimators.corrected.expansion` has c₁ + c₂ = σ²q (tr Π - 2q W'ΠW - 2σ²q tr Π'ΠΠ)."""
    _, size, n_periods, n_units = series.shape
    n_rows = n_periods - 1
    df = (n_rows - 1) * n_units - 1
    levels, found = zeros(n_periods, n_units), zeros(1, 3)
    x, y, expected = zeros(n_rows, n_units), zeros(n_rows, n_units), zeros(n_rows, n_units)
    identity, once, twice = zeros(n_rows, n_rows), zeros(n_rows, n_rows), zeros(n_rows, n_rows)
    for row in range(n_rows):
        identity[row, row] = 1.0
    for start in range(0, size, WIDTH):
        gather(series, start, levels)
        with_lag = with_change = everywhere(0.0)
        for t in range(n_periods - 2):
            for unit in range(n_units):
                with_lag += levels[t, unit] * (levels[t + 1, unit] - levels[t, unit])
                with_change += levels[t, unit] * (levels[t + 2, unit] - levels[t + 1, unit])
        first = with_change / with_lag

        for row in range(n_rows):
            for unit in range(n_units):
                x[row, unit], y[row, unit] = levels[row, unit], levels[row + 1, unit]
        _centre(x)
        _centre(y)
        floor = rounding_floor(levels)
        xx, xy, yy = above(inner(x, x), floor), inner(x, y), inner(y, y)
        variance = (yy - 2.0 * first * xy + first * first * xx) / df

        # y becomes the first step's residuals, and then ΠW.
        for row in range(n_rows):
            for unit in range(n_units):
                y[row, unit] -= first * x[row, unit]
        _respond(y, first, expected)
        for row in range(n_rows):
            for unit in range(n_units):
                expected[row, unit] = x[row, unit] - expected[row, unit]
        _respond(expected, first, y)
        _respond(identity, first, once)
        _respond(once, first, twice)
        q = 1.0 / (inner(expected, expected) + variance * n_units * inner(once, once))
        second = inner(expected, y) + variance * n_units * inner(once, twice)
        alpha = xy / xx - variance * q * (n_units * inner(identity, once) - 2.0 * q * second)

        # These sums of squares come from differences, which lose digits where the fit is close.
        doubt = 0.0 * above(yy - xy * xy / xx, _CLOSE_FIT * yy + floor)
        found[0, 0] = alpha + doubt
        found[0, 1] = (yy - 2.0 * alpha * xy + alpha * alpha * xx) / (df * xx)
        found[0, 2] = sqrt(variance)
        store(found, start, out)
