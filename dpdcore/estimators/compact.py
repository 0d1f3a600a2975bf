"""The regression of one large panel, without a dense column for each of its dummies.

Time dummies, and the dummies that the panel keeps packed, go into `SparseColumns`. Time and memory
then grow with the data, and not with the data times the number of dummies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.estimators.clusters import Clusters
from dpdcore.estimators.groups import Lagged
from dpdcore.estimators.model import EQUATION_FIELDS, INSTRUMENT_FIELDS, Model
from dpdcore.estimators.regression import (
    Design,
    Regression,
    check_columns,
    check_rows,
    demean,
    level_columns,
    regression,
    stack_columns,
    usable_rows,
    within_columns,
    within_regression,
)
from dpdcore.estimators.sparse import Dummies, SparseColumns, dummies_at, joined_dummies
from dpdcore.gate import Supported

# With fewer dummies, or fewer cells in all of them, dense columns are as quick.
_FEWEST_DUMMIES, _FEWEST_CELLS = 8, 500_000
_SUPPORTS = Supported(
    *(*EQUATION_FIELDS, *INSTRUMENT_FIELDS, "y_orders", "where", "cluster", "independent_rows")
)


@dataclass(frozen=True, eq=False)
class SparseRegression(Design):
    """A `Regression` of a single panel. Its `columns` are the regressors and then y."""

    terms: tuple[str, ...]
    columns: SparseColumns

    @property
    def rows(self) -> Bools:  # type: ignore[override]
        return self.columns.rows

    @cached_property
    def data(self) -> Floats:
        """Every column in full, for a method that needs them so."""
        check_columns(len(self.columns.is_dummy), self.rows.size)
        return self.columns.unpacked()[None]

    @property
    def x(self) -> Floats:
        return self.data[:, :-1]

    @property
    def y(self) -> Floats:
        return self.columns.full[None, -1]

    def residuals(self, coefficients: Floats) -> Floats:
        return self.columns.combined(np.append(-coefficients, 1))[None]

    def combined(self, weights: Floats) -> Floats:
        return self.columns.combined(np.append(weights, 0))[None]

    def cross(self, values: Floats) -> Floats:
        return self.columns.cross(values[0])[None, :-1]

    def cross_products(self) -> Floats:
        return self.columns.products[None]

    def scores(self, values: Floats, clusters: Clusters | None = None) -> Floats:
        return self.columns.scores(values[0], clusters)[None, :-1]

    def squares(self) -> Floats:
        return self.columns.squares()[None]

    def centred_squares(self) -> Floats:
        columns, squares = self.columns, self.squares()
        sums = columns.cross(self.rows.astype(float))
        squares -= sums**2 / self.n_obs
        full = Regression((), columns.full[None], self.rows)
        squares[:, ~columns.is_dummy] = full.centred_squares()
        return squares

    def condensed(self) -> Floats:
        return self.columns.condensed()[None]

    def mixed(self, matrix: Floats) -> Self:
        return replace(self, columns=self.columns.mixed(matrix[0]))

    def demeaned(self) -> Self:
        full = demean(self.columns.full, self.rows)
        return replace(self, columns=replace(self.columns, full=full, centred=True))

    def of_units(self, units: Ints) -> Self:
        return replace(self, columns=self.columns.of_units(units))

    def of_slots(self, slots: slice) -> Self:
        return replace(self, columns=self.columns.of_slots(slots))


AnyRegression = Regression | SparseRegression


def are_packed(panel: Panel, columns: Lagged) -> Bools:
    return np.array([panel.ones(name) is not None for name, _ in columns], dtype=bool)


def sparse_count(panel: Panel, model: Model) -> int:
    """About how many of the model's columns are held sparse; 0 if all are dense."""
    if panel.size > 1 or panel.n_periods <= model.max_lag:
        return 0
    count = int(are_packed(panel, model.lagged).sum()) + panel.n_periods * model.time_effects
    pays = count >= _FEWEST_DUMMIES and count * panel.n_periods * panel.n_units >= _FEWEST_CELLS
    return count if pays and _SUPPORTS.covers(model) else 0


def packed_dummies(panel: Panel, columns: Lagged, first: int, known: Sequence[Bools]) -> Dummies:
    """Packed columns as seen from the periods `first` onwards, each in its own (R, N) cells."""
    n_cells, cells = (panel.n_periods - first) * panel.n_units, []
    for (name, lag), rows in zip(columns, known, strict=True):
        ones = np.asarray(panel.ones(name)) + (lag - first) * panel.n_units
        ones = ones[(ones >= 0) & (ones < n_cells)]
        cells.append(ones[rows.ravel()[ones]])
    return dummies_at(cells, n_cells)


def period_dummies(marks: Floats, rows: Bools) -> Dummies:
    """For (D, R) zeros and ones, such as `fixed_columns` gives."""
    by_period = np.split(np.flatnonzero(rows), rows.sum(axis=1).cumsum()[:-1])
    cells = [np.concatenate([by_period[row] for row in np.flatnonzero(mark)]) for mark in marks]
    return dummies_at(cells, rows.size)


def compact_regression(
    panel: Panel, model: Model, rows: Bools, fixed: tuple[tuple[str, ...], Floats]
) -> AnyRegression:
    """As `regression`, but sparse where that pays."""
    if not sparse_count(panel, model):
        return regression(panel, model, rows, fixed)
    check_rows(model, rows)
    (names, marks), packed = fixed, are_packed(panel, model.lagged)
    dummies, others = (tuple(compress(model.lagged, kind)) for kind in (packed, ~packed))
    own = packed_dummies(panel, dummies, model.max_lag, [rows] * len(dummies))
    columns = SparseColumns(
        stack_columns(panel, (*others, (model.y, 0)), model.max_lag, rows)[0],
        joined_dummies([own, period_dummies(marks, rows)]),
        np.r_[packed, np.ones(len(names), dtype=bool), False],
        rows,
    )
    return SparseRegression(model.terms + names, columns)


def compact_levels(panel: Panel, model: Model, constant: bool) -> AnyRegression:
    """As `level_regression`."""
    rows = usable_rows(panel, model)
    return compact_regression(panel, model, rows, level_columns(panel, model, rows, constant))


def compact_within(panel: Panel, model: Model, rows: Bools | None = None) -> AnyRegression:
    """As `within_regression`."""
    if not sparse_count(panel, model):
        return within_regression(panel, model, rows)
    rows = usable_rows(panel, model) if rows is None else rows
    return compact_regression(panel, model, rows, within_columns(panel, model, rows)).demeaned()
