"""Linear GMM on a batch through `kernels.linear_gmm`. `steps.solve` is its twin."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import LimitError, NotApplicableError
from dpdcore.estimators.base import Fit, no_failures
from dpdcore.estimators.gmm.cells import CellLists, list_cells
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.gmm.steps import instrument_notes, variance_divisor, variance_slots
from dpdcore.estimators.linalg import SAFE_PIVOT
from dpdcore.estimators.model import EQUATION_FIELDS, INSTRUMENT_FIELDS, Model, Options
from dpdcore.estimators.regression import constant_columns, kernel_for, stacked_series
from dpdcore.gate import Supported

Planner = Callable[[Panel, Model, Options], Layout]
_MOST_INSTRUMENTS, _MOST_MOMENTS = 400, 200_000
KERNEL_SUPPORTS = Supported(
    *(*EQUATION_FIELDS, *INSTRUMENT_FIELDS, "y_orders"),
    *("gmm_lags", "collapse", "constant", "small"),
    transform=("fd", "fod"),
    h=(1, 2, 3, "half"),
    errors=("robust", "classical"),
    exogenous_instruments=("shared", "split", "difference", "level"),
)


@dataclass(frozen=True, eq=False)
class Statistics:
    """`Fit.detail` of a kernel's fit, if it was asked for tests.

    serial:  (B, 2) m statistics of orders 1 and 2, NaN where there is none
    hansen:  (B,) J and its degrees of freedom, if the test exists
    without: (B,) J without the instruments that a system adds, and how many those are
    """

    serial: Floats
    hansen: tuple[Floats, int] | None = None
    without: tuple[Floats, int] | None = None


@dataclass(frozen=True)
class _Design:
    """All that decides the cells. The key stands for the panel's pattern, the model and options."""

    key: tuple[object, ...]
    planner: Planner
    ratio_weighted: bool
    setup: tuple[Panel, Model, Options] = field(compare=False)


def moments_fit_cache(n_instruments: int, n_units: int) -> bool:
    """A kernel keeps a block's moments and weight in the processor's cache. Past that, BLAS is as
    fast."""
    return n_instruments <= _MOST_INSTRUMENTS and n_instruments * n_units <= _MOST_MOMENTS


@lru_cache(maxsize=64)
def _cells_of(design: _Design) -> CellLists | None:
    panel, model, options = design.setup
    try:
        layout = design.planner(panel, model, options)
        if not moments_fit_cache(layout.n_columns, panel.n_units):
            return None
        return list_cells(panel, model, layout, design.ratio_weighted)
    except (NotApplicableError, LimitError):  # the NumPy route says so, or may manage
        return None


def cells_for(
    panel: Panel, model: Model, options: Options, planner: Planner, ratio_weighted: bool = False
) -> CellLists | None:
    """None if the kernel is not ready or does not take this problem."""
    # A stated group may leave any of its cells with only the rounding error of a deviation.
    if model.groups and options.transform == "fod":
        return None
    if kernel_for("linear_gmm", panel) is None:
        return None
    masks = ((name, mask.tobytes()) for name, mask in panel.observed.items())
    key = repr(model), repr(options), panel.time_name, tuple(panel.periods), *masks
    pattern = replace(panel, values={}, ids=panel.ids[:0].copy())
    return _cells_of(_Design(key, planner, ratio_weighted, (pattern, model, options)))


def solve_cells(
    panel: Panel,
    model: Model,
    cells: CellLists,
    n_steps: int,
    tests: bool,
    ratio: Floats | None = None,
) -> tuple[Fit, Floats]:
    """The fit, and (B, S) sums of the first step's squared residuals in each slot."""
    layout, options, size = cells.layout, cells.layout.options, panel.size
    width, count, n_units = layout.n_columns, len(cells.terms), cells.n_units
    robust, df = options.errors == "robust", width - count
    has_hansen = tests and df > 0 and width <= n_units
    has_difference = has_hansen and layout.equations == "system" and cells.n_trusted >= count
    n_trusted = cells.n_trusted if has_difference else width

    shapes = (1, count), (count, count), (1, len(layout.slots)), (1, 2), (1, 2)
    results = tuple(np.empty((size, *shape)) for shape in shapes)
    kernel_for("linear_gmm", panel).fit(
        stacked_series(panel, model.variables),
        (np.zeros(size) if ratio is None else ratio).reshape(1, size, 1, 1),
        cells.recipe,
        cells.matrices,
        cells.sums,
        (cells.n_rows, len(layout.slots), width, n_trusted, n_steps, max(n_steps, 1 + has_hansen)),
        (robust, tests),
        SAFE_PIVOT,
        results,
    )
    covariance = results[1]
    coefficients, _, squares, criteria, serial = (result[:, 0] for result in results)
    if n_steps == 1 and not robust:
        variance = squares[:, variance_slots(layout)].sum(axis=1)
        covariance *= variance[:, None, None] / variance_divisor(layout, options.small * count)
    if options.transform == "fod" and layout.standard:
        # Deviations of a constant leave rounding error, which would pass for an instrument.
        constant = constant_columns(panel, layout.standard, model.max_lag, layout.averaged)
        coefficients[constant] = np.nan
    extras, j = {}, criteria[:, 0]
    if n_steps > 1:
        extras = {"hansen_j": j if df else j * np.nan, "hansen_df": np.full(size, float(df))}
    statistics = Statistics(
        serial,
        (j, df) if has_hansen else None,
        (criteria[:, 1], width - n_trusted) if n_trusted < width else None,
    )
    fit = Fit(
        cells.terms,
        coefficients,
        covariance,
        no_failures(size),
        cells.n_obs,
        n_units,
        width,
        extras,
        instrument_notes(width, n_units, n_steps > 1),
        statistics if tests else None,
    )
    return fit, squares


def fit_batch(
    panel: Panel, model: Model, options: Options, tests: bool, planner: Planner, steps: int = 1
) -> Fit | None:
    cells = cells_for(panel, model, options, planner)
    if not (cells and cells.takes(steps, tests)):
        return None
    return solve_cells(panel, model, cells, steps, tests)[0]
