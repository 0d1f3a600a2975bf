"""Linear algebra on tables of lanes. What cannot be vouched for becomes NaN in its own lane, and
so reaches that member's estimates."""

from typing import Any

from dpdcore.kernels._lanes import (
    WIDTH,
    Lanes,
    Table,
    above,
    everywhere,
    lane,
    sqrt,
    with_lane,
    zeros,
)
from dpdcore.kernels._tiles import BAND, STRIP, add_square, add_strip
from dpdcore.kernels.jit import part

# A panel's variables as (V, B, T, N), in any order in memory; and results as (B, rows, columns).
SERIES = "Array(float64, 4, 'A', readonly=True)"
RESULTS = "float64[:, :, ::1]"
# Smaller pivots have lost digits to underflow.
_TINY = 1e-250


@part
def gather(series: Any, start: int, out: Table) -> None:
    """Row vT + t gets variable v in period t, for the members from `start`. The last member fills
    the lanes that are left over."""
    n_variables, size, n_periods, n_units = series.shape
    for variable in range(n_variables):
        for period in range(n_periods):
            for unit in range(n_units):
                value = everywhere(0.0)
                for place in range(WIDTH):
                    member = min(start + place, size - 1)
                    value = with_lane(value, series[variable, member, period, unit], place)
                out[variable * n_periods + period, unit] = value


@part
def store(table: Table, start: int, out: Any) -> None:
    for place in range(min(WIDTH, len(out) - start)):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                out[start + place, i, j] = lane(table[i, j], place)


@part
def clear(table: Table) -> None:
    for i in range(table.shape[0]):
        for j in range(table.shape[1]):
            table[i, j] = 0.0


@part
def add(table: Table, out: Table) -> None:
    for i in range(table.shape[0]):
        for j in range(table.shape[1]):
            out[i, j] += table[i, j]


@part
def copy(table: Table) -> Table:
    out = zeros(table.shape[0], table.shape[1])
    add(table, out)
    return out


@part
def inner(a: Table, b: Table) -> Lanes:
    """The sum of the products of all entries."""
    total = 0.0
    for i in range(a.shape[0]):
        in_row = 0.0
        for j in range(a.shape[1]):
            in_row += a[i, j] * b[i, j]
        total += in_row
    return total


@part
def rounding_floor(y: Table) -> Lanes:
    """A smaller sum of squares, of what a fit or a transformation leaves of y, is mostly noise."""
    return 1e-13 * inner(y, y)


@part
def add_products(a: Table, b: Table, sign: float, out: Table) -> None:
    """out += sign × ab'."""
    if len(a) == 1:
        for j in range(0, len(b), STRIP):
            add_strip(a, b, out, sign, 0, j)
        return
    for i in range(0, len(a), BAND):
        for j in range(0, len(b), BAND):
            add_square(a, b, out, sign, i, j)


@part
def products(a: Table, b: Table) -> Table:
    """ab'."""
    out = zeros(len(a), len(b))
    add_products(a, b, 1.0, out)
    return out


@part
def lower_products(a: Table, b: Table) -> Table:
    """The lower triangle of ab', and a few entries above it."""
    out = zeros(len(a), len(b))
    for i in range(0, len(a), BAND):
        for j in range(0, min(i + 1, len(b)), BAND):
            add_square(a, b, out, 1.0, i, j)
    return out


@part
def _eliminate(factor: Table, first: int, column: int, rows: Table) -> None:
    """Finish a column of rows F'^-1, of which the columns before `first` are already taken out."""
    for k in range(first, column):
        multiple = factor[column, k]
        for i in range(len(rows)):
            rows[i, column] -= multiple * rows[i, k]
    reciprocal = 1.0 / factor[column, column]
    for i in range(len(rows)):
        rows[i, column] *= reciprocal


@part
def factorise(matrix: Table, safe_pivot: float) -> None:
    """Replace the lower triangle by Cholesky's F, with FF' the matrix. A pivot must exceed that
    share of its diagonal entry."""
    order = len(matrix)
    floors = zeros(1, order)
    for j in range(order):
        floors[0, j] = safe_pivot * matrix[j, j] + _TINY
    for first in range(0, order, BAND):
        stop = min(first + BAND, order)
        done = matrix[first:, :first]
        add_products(done, done[:BAND], -1.0, matrix[first:, first:])
        for j in range(first, stop):
            pivot = matrix[j, j]
            for k in range(first, j):
                pivot -= matrix[j, k] * matrix[j, k]
            matrix[j, j] = sqrt(above(pivot, floors[0, j]))
            _eliminate(matrix, first, j, matrix[j + 1 :])


@part
def forward(factor: Table, rows: Table) -> None:
    """Replace each row r by F^-1 r."""
    for first in range(0, len(factor), BAND):
        stop = min(first + BAND, len(factor))
        add_products(rows[:, :first], factor[first:stop, :first], -1.0, rows[:, first:])
        for j in range(first, stop):
            _eliminate(factor, first, j, rows)


@part
def backward(factor: Table, rows: Table) -> None:
    """Replace each row r by F'^-1 r."""
    forward(factor[::-1, ::-1].T, rows[:, ::-1])


@part
def regress(data: Table, safe_pivot: float) -> tuple[Table, Table]:
    """Least squares of the last row, y, on the others, X: (X'X)^-1, and the row (-b, 1) that
    combines the data into residuals."""
    count = len(data) - 1
    moments = lower_products(data, data)
    factor, root = moments[:count, :count], zeros(count, count)
    factorise(factor, safe_pivot)
    for k in range(count):
        root[k, k] = 1.0
    forward(factor, root)
    bread, weights = products(root, root), zeros(1, count + 1)
    add_products(moments[count:, :count], bread, -1.0, weights)
    weights[0, count] = 1.0
    return bread, weights


@part
def criterion(whitened: Table, safe_pivot: float) -> Lanes:
    """J from the whitened cross products F^-1 Z'[X y], where W = (FF')^-1."""
    left = products(regress(whitened, safe_pivot)[1], whitened.T)
    return inner(left, left)


@part
def store_coefficients(weights: Table, doubt: Lanes, start: int, out: Any) -> None:
    """b from the row (-b, 1); NaN where the doubt is."""
    coefficients = zeros(1, weights.shape[1])
    for k in range(weights.shape[1]):
        coefficients[0, k] = doubt - weights[0, k]
    store(coefficients, start, out)
