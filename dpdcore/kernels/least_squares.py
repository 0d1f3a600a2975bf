"""The twin of `estimators.least_squares`, with errors clustered by unit or classical."""

from typing import Any

from dpdcore.kernels._lanes import WIDTH, Table, above, everywhere, zeros
from dpdcore.kernels._tables import (
    RESULTS,
    SERIES,
    gather,
    products,
    regress,
    rounding_floor,
    store,
    store_coefficients,
)
from dpdcore.kernels.jit import kernel, part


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
