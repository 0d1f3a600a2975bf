"""Linear GMM in any number of steps: the twin of `estimators.gmm.steps.solve` and of the tests in
`inference.statistics`. The names are those of `Step`."""

from typing import Any

from dpdcore.kernels._cells import (
    CELLS,
    ROWS,
    SUMS,
    add_sums,
    combine,
    fill_rows,
    scores,
    serial_correlation,
)
from dpdcore.kernels._lanes import WIDTH, Lanes, Table, above, everywhere, zeros
from dpdcore.kernels._tables import (
    RESULTS,
    SERIES,
    add,
    add_products,
    backward,
    clear,
    copy,
    criterion,
    factorise,
    forward,
    gather,
    inner,
    lower_products,
    products,
    regress,
    rounding_floor,
    store,
    store_coefficients,
)
from dpdcore.kernels.jit import kernel, part

# A hundred times the share at which `estimators.gmm.singular.filled` sees no variance.
_LITTLE_VARIANCE = 1e-8


@part
def _no_variance_doubt(whitened: Table, bread: Table, robust: Table) -> Lanes:
    """Zero if every eigenvalue of bread^-1 V is a fair share of their sum, and otherwise NaN."""
    slopes = whitened[: len(bread)]
    floor, margin = _LITTLE_VARIANCE * inner(products(slopes, slopes), robust), copy(robust)
    for i in range(len(bread)):
        for j in range(len(bread)):
            margin[i, j] -= floor * bread[i, j]
    factorise(margin, 0.0)
    return 0.0 * margin[-1, -1]


@part
def _corrected(bread: Table, derivative: Table, carried: Table, before: Table) -> Any:
    """Windmeijer's V + DMV + VM'D' + D V_before D', and the next M = I + DM."""
    carried = products(derivative, carried.T)
    shared, covariance = products(carried, bread), copy(bread)
    add(shared, covariance)
    add(shared.T, covariance)
    add_products(products(derivative, before), derivative, 1.0, covariance)
    for k in range(len(bread)):
        carried[k, k] += 1.0
    return covariance, carried


@kernel(
    f"void({SERIES}, {SERIES}, {ROWS}, UniTuple({CELLS}, 3), UniTuple({SUMS}, 2),"
    f" UniTuple(int64, 6), UniTuple(boolean, 2), float64, UniTuple({RESULTS}, 5))"
)
def fit(
    series: Any,
    ratios: Any,
    recipe: Any,
    cells: Any,
    sums: Any,
    counts: Any,
    wanted: Any,
    safe_pivot: float,
    results: Any,
) -> None:
    """Without `robust` the covariance is the last bread. `n_solved` is `n_steps`, or 2 where only
    Hansen's test needs a second step. Its difference keeps the first `n_trusted` instruments."""
    instruments, stacked, differenced = cells
    n_rows, n_slots, n_instruments, n_trusted, n_steps, n_solved = counts
    robust, tests = wanted
    out_coefficients, out_covariance, out_squares, out_hansen, out_serial = results
    n_variables, size, n_periods, n_units = series.shape
    count = out_covariance.shape[1]

    values, rows = zeros(n_variables * n_periods + 1, n_units), zeros(n_rows, n_units)
    residuals, moments = zeros(max(n_slots, n_periods), n_units), zeros(n_instruments, n_units)
    influence, along_x = zeros(count, n_units), zeros(count + 1, n_units)
    ratio, squares, hansen, serial = zeros(1, 1), zeros(1, n_slots), zeros(1, 2), zeros(1, 2)
    ones = values[-1:]
    for unit in range(n_units):
        ones[0, unit] = 1.0

    for start in range(0, size, WIDTH):
        gather(series, start, values)
        gather(ratios, start, ratio)
        fill_rows(recipe, values, rows)
        factor, cross = zeros(n_instruments, n_instruments), zeros(count + 1, n_instruments)
        add_sums(sums[0], rows, ones, ratio[0, 0], factor)
        add_sums(sums[1], rows, ones, ratio[0, 0], cross)
        covariance, carried, doubt = zeros(count, count), zeros(count, count), everywhere(0.0)
        for k in range(count):
            carried[k, k] = 1.0
        weights = zeros(1, count + 1)

        for step in range(n_solved):
            factorise(factor, safe_pivot)
            whitened = copy(cross)
            forward(factor, whitened)
            if step and step == n_solved - 1:
                hansen[0, 0] = hansen[0, 1] = criterion(whitened, safe_pivot)
                if n_trusted < n_instruments:
                    hansen[0, 1] = criterion(whitened[:, :n_trusted], safe_pivot)
                doubt += 0.0 * hansen[0, 0] * hansen[0, 1]
            if step == n_steps:
                break
            bread, weights = regress(whitened, safe_pivot)
            gain = products(bread, whitened[:count].T)
            backward(factor, gain)

            if not robust:
                covariance = bread
            elif step:
                # Column k of D is gain Σ_i (Z_i'x_ik g_i' + g_i x_ik'Z_i) WZ'e, with the earlier g.
                weighted = products(weights, whitened.T)
                backward(factor, weighted)
                combine(instruments, rows, weighted, residuals)
                scores(stacked, rows, residuals, along_x)
                change = products(along_x, moments)
                add_sums(sums[1], rows, products(weighted, moments.T), ratio[0, 0], change)
                derivative = products(gain, change[:count])
                covariance, carried = _corrected(bread, derivative, carried, covariance)
            if step and step == n_solved - 1 and not tests:
                break

            combine(stacked, rows, weights, residuals)
            scores(instruments, rows, residuals, moments)
            clear(influence)
            add_products(gain, moments.T, 1.0, influence)
            spread = products(influence, influence)
            if not step:
                total = everywhere(0.0)
                for slot in range(n_slots):
                    squares[0, slot] = inner(residuals[slot : slot + 1], residuals[slot : slot + 1])
                    total += squares[0, slot]
                doubt += 0.0 * above(total, rounding_floor(values[:n_periods]))
                covariance = spread if robust else covariance
            doubt += _no_variance_doubt(whitened, bread, spread)
            if step < n_solved - 1:
                factor = lower_products(moments, moments)

        if tests:
            combine(differenced, rows, weights, residuals)
            changes = residuals[:n_periods]
            serial_correlation(differenced, rows, changes, influence, covariance, serial)
        store_coefficients(weights, doubt, start, out_coefficients)
        store(covariance, start, out_covariance)
        store(squares, start, out_squares)
        store(hansen, start, out_hansen)
        store(serial, start, out_serial)
