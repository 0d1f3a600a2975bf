"""Products of sparse matrices such as a unit's Z_i and [X_i y_i].

A matrix is a list of its cells (column, slot, row): that entry is `rows[row, unit]`. Many cells
share a row. `estimators.gmm.cells` lays these lists out.
"""

from typing import Any

from dpdcore.kernels._lanes import Lanes, Table, above, everywhere, sqrt, zeros
from dpdcore.kernels._tables import clear, inner, products
from dpdcore.kernels.jit import part

CELLS = "int64[:, ::1]"
ROWS = f"Tuple(({CELLS}, float64[:, ::1], int64[::1]))"
SUMS = f"Tuple(({CELLS}, {CELLS}, float64[:, ::1]))"


@part
def fill_rows(recipe: Any, values: Table, rows: Table) -> None:
    """Each term (row, source) adds a multiple of a source. That depends on the unit's pattern."""
    terms, weights, patterns = recipe
    clear(rows)
    for term in range(len(terms)):
        row, source = terms[term, 0], terms[term, 1]
        for unit in range(len(patterns)):
            rows[row, unit] += weights[term, patterns[unit]] * values[source, unit]


@part
def add_sums(sums: Any, rows: Table, by_unit: Table, ratio: Lanes, out: Table) -> None:
    """Each entry (i, j, pair) with its scales (a, b) adds to out[i, j] a + b × ratio times the
    inner product of a pair of rows, in which the units are weighted."""
    pairs, entries, scales = sums
    dots = zeros(1, len(pairs))
    # Two at a time, so that neither sum waits for its own last addition.
    for one in range(0, len(pairs), 2):
        two = min(one + 1, len(pairs) - 1)
        p, q, r, s = pairs[one, 0], pairs[one, 1], pairs[two, 0], pairs[two, 1]
        first = second = everywhere(0.0)
        for unit in range(rows.shape[1]):
            first += by_unit[0, unit] * rows[p, unit] * rows[q, unit]
            second += by_unit[0, unit] * rows[r, unit] * rows[s, unit]
        dots[0, one], dots[0, two] = first, second
    for entry in range(len(entries)):
        i, j, pair = entries[entry, 0], entries[entry, 1], entries[entry, 2]
        out[i, j] += (scales[entry, 0] + scales[entry, 1] * ratio) * dots[0, pair]


@part
def combine(cells: Any, rows: Table, weights: Table, out: Table) -> None:
    """Each unit's Z_i w as (S, N), for a row w of weights."""
    clear(out)
    for cell in range(len(cells)):
        weight, slot, row = weights[0, cells[cell, 0]], cells[cell, 1], cells[cell, 2]
        for unit in range(rows.shape[1]):
            out[slot, unit] += weight * rows[row, unit]


@part
def scores(cells: Any, rows: Table, residuals: Table, out: Table) -> None:
    """Each unit's Z_i'e_i as (L, N). The cells are in order of column."""
    for cell in range(len(cells)):
        column, slot, row = cells[cell, 0], cells[cell, 1], cells[cell, 2]
        if cell and column == cells[cell - 1, 0]:
            for unit in range(rows.shape[1]):
                out[column, unit] += rows[row, unit] * residuals[slot, unit]
        else:
            for unit in range(rows.shape[1]):
                out[column, unit] = rows[row, unit] * residuals[slot, unit]


@part
def serial_correlation(
    cells: Any, rows: Table, changes: Table, influence: Table, covariance: Table, out: Table
) -> None:
    """Arellano and Bond's m of orders 1 and 2, as `inference.statistics.SerialCorrelation` has it:
    Σ c_i over the root of Σ c_i² - 2 a' Σ influence_i c_i + a'Va. The cells are those of Δ[X y],
    and `changes` the differenced residuals."""
    count, n_units = influence.shape
    for order in range(1, 3):
        own, slope, total = zeros(1, n_units), zeros(1, count), everywhere(0.0)
        for slot in range(order, len(changes)):
            for unit in range(n_units):
                own[0, unit] += changes[slot, unit] * changes[slot - order, unit]
        for unit in range(n_units):
            total += own[0, unit]
        for cell in range(len(cells)):
            column, slot, row = cells[cell, 0], cells[cell, 1] - order, cells[cell, 2]
            if column < count and slot >= 0:
                slope[0, column] += inner(rows[row : row + 1], changes[slot : slot + 1])
        variance = inner(own, own) - 2.0 * inner(slope, products(own, influence))
        variance += inner(slope, products(slope, covariance))
        out[0, order - 1] = total / sqrt(above(variance, 0.0))
