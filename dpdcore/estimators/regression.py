"""The rows and columns of a model's regression, and the transformations that remove η.

Row r of a regression is period `first + r`, where `first` is the model's longest lag, so there
are R = T - first rows. Everything is zero in a row that a unit lacks.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.clusters import Clusters, cluster_scores
from dpdcore.estimators.groups import Lagged
from dpdcore.estimators.linalg import independent_columns
from dpdcore.estimators.model import CONSTANT, Model
from dpdcore.kernels.loader import compiled
from dpdcore.memory import check_memory

# What demeaning leaves of a constant column is far below this share of its sum of squares.
ROUNDING = 1e-26
# A block of larger panels overflows the processor's cache, and NumPy is as fast.
_MOST_KERNEL_CELLS = 50_000


class Design:
    """What a regression tells by its (R, N) `rows`, however its columns are held."""

    rows: Bools

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.rows))

    @property
    def n_units(self) -> int:
        return int(np.count_nonzero(self.rows.any(axis=0)))


@dataclass(frozen=True, eq=False)
class Regression(Design):
    """data: (B, K + 1, R, N), the regressors named by `terms` and then y; rows: (R, N).

    `compact.SparseRegression` has the same methods, and they are quicker there than its `data`.
    """

    terms: tuple[str, ...]
    data: Floats
    rows: Bools

    @property
    def x(self) -> Floats:
        return self.data[:, :-1]

    @property
    def y(self) -> Floats:
        return self.data[:, -1]

    def residuals(self, coefficients: Floats) -> Floats:
        """y - Xb as (B, R, N)."""
        weights = np.concatenate([-coefficients, np.ones((len(self.data), 1))], axis=1)
        return (weights[:, None] @ self.condensed()).reshape(self.y.shape)

    def combined(self, weights: Floats) -> Floats:
        """Xw as (B, R, N), for (B, K) weights."""
        return (weights[:, None] @ self.condensed()[:, :-1]).reshape(self.y.shape)

    def cross(self, values: Floats) -> Floats:
        """X'v as (B, K), for (B, R, N) values."""
        products: Floats = np.matvec(self.condensed()[:, :-1], values.reshape(len(values), -1))
        return products

    def cross_products(self) -> Floats:
        """[X y]'[X y] as (B, K + 1, K + 1)."""
        flat = self.condensed()
        if flat.shape[1] <= 3:  # BLAS is slow to set up for so few columns
            return np.vecdot(flat[:, :, None], flat[:, None])
        return flat @ flat.mT

    def scores(self, values: Floats, clusters: Clusters | None = None) -> Floats:
        """Each cluster's X'v as (B, K, C); the units are the clusters unless there are any."""
        return cluster_scores(self.x, values, clusters)

    def squares(self) -> Floats:
        """(B, K + 1) sums of squares."""
        squares: Floats = np.vecdot(self.condensed(), self.condensed())
        return squares

    def centred_squares(self) -> Floats:
        """The same about each column's mean."""
        centred = (net_of_means(column, self.rows, False) for column in self.data.swapaxes(0, 1))
        return np.stack([np.vecdot(v, v).sum(axis=1) for v in centred], axis=1)

    def condensed(self) -> Floats:
        """(B, K + 1, n) columns with the cross products of [X y], which keep all their digits."""
        return self.data.reshape(*self.data.shape[:2], -1)

    def mixed(self, matrix: Floats) -> Self:
        """With the columns [X y] times a (B, K + 1, K + 1) matrix."""
        return replace(self, data=(matrix.mT @ self.condensed()).reshape(self.data.shape))

    def demeaned(self) -> Self:
        return replace(self, data=demean(self.data, self.rows))

    def of_units(self, units: Ints) -> Self:
        return replace(self, data=self.data.take(units, axis=3), rows=self.rows[:, units])

    def of_slots(self, slots: slice) -> Self:
        return replace(self, data=self.data[:, :, slots], rows=self.rows[slots])


def lagged(array: NDArray[Any], lag: int, first: int) -> NDArray[Any]:
    """A (..., T, N) array as seen from the periods `first` onwards; zero outside the calendar."""
    n_periods = array.shape[-2]
    if 0 <= lag <= first:
        return array[..., first - lag : n_periods - lag, :]
    source = np.arange(first, n_periods) - lag
    inside = (source >= 0) & (source < n_periods)
    return array[..., np.where(inside, source, 0), :] * inside[:, None]


def complete_rows(panel: Panel, columns: Lagged, first: int) -> Bools:
    # Variables often share one mask.
    masks = {(id(panel.observed[name]), lag): panel.observed[name] for name, lag in columns}
    rows: Bools = np.logical_and.reduce([lagged(v, lag, first) for (_, lag), v in masks.items()])
    return rows


def observed_rows(panel: Panel, model: Model) -> Bools:
    """(R, N): where y and every regressor exist."""
    return complete_rows(panel, ((model.y, 0), *model.lagged), model.max_lag)


def selected(rows: Bools, panel: Panel, model: Model) -> Bools:
    """Those of the (R, N) rows that meet the model's condition."""
    return rows & (panel.values[model.where][0, model.max_lag :] != 0) if model.where else rows


def usable_rows(panel: Panel, model: Model) -> Bools:
    """(R, N): the observed rows that meet the model's condition."""
    return selected(observed_rows(panel, model), panel, model)


def stack_columns(panel: Panel, columns: Lagged, first: int, rows: Bools) -> Floats:
    """(B, number of columns, R, N)."""
    data = np.empty((panel.size, len(columns), *rows.shape))
    for position, (name, lag) in enumerate(columns):
        data[:, position] = lagged(panel.values[name], lag, first)
    return masked(data, rows)


def kernel_for(name: str, panel: Panel) -> Any:
    """The compiled module, if it is ready and the panels are small enough to gain from it."""
    small = panel.n_units > 1 and panel.n_units * panel.n_periods <= _MOST_KERNEL_CELLS
    return compiled(name) if small else None


def stacked_series(panel: Panel, names: tuple[str, ...]) -> Floats:
    """(V, B, T, N) values, as kernels take them."""
    arrays = [np.asarray(panel.values[name], dtype=float) for name in names]
    if len(arrays) == 1 and len(arrays[0]) == panel.size:
        return arrays[0][None]
    shape = panel.size, panel.n_periods, panel.n_units
    return np.stack([np.broadcast_to(array, shape) for array in arrays])


def masked(data: Floats, rows: Bools) -> Floats:
    """Zero, in place, the rows that units lack."""
    if not rows.all():
        data *= rows
    return data


def fixed_columns(
    panel: Panel, model: Model, constant: bool, gram: Floats
) -> tuple[tuple[str, ...], Floats]:
    """Names and (D, R) values of the constant and of the time dummies that can be estimated.

    `gram` is the (R, R) cross product of all time dummies in the estimator's equations. Dummies
    are taken from the last period back, so the one left out as the base is the earliest.
    """
    n_rows = len(gram)
    names = [CONSTANT] * constant
    columns = np.ones((int(constant), n_rows))
    if model.time_effects:
        candidates = np.concatenate([columns, np.eye(n_rows)[::-1]])
        kept = independent_columns(candidates @ gram @ candidates.T)
        rows = sorted(len(candidates) - 1 - k for k in kept if k >= constant)
        names += [f"{panel.time_name}[{panel.periods[model.max_lag + row]}]" for row in rows]
        columns = np.concatenate([columns, np.eye(n_rows)[rows]])
    return tuple(names), columns


def check_rows(model: Model, rows: Bools) -> None:
    if not rows.any():
        raise NotApplicableError(
            f"No unit has {model.max_lag + 1} consecutive periods with every variable observed. "
            "Use fewer lags, or leave out a regressor with many missing values."
        )


def check_columns(count: int, n_cells: int) -> None:
    """Refuse dense columns of which there is no room for the few copies that a fit makes."""
    remedy = "Use fewer periods or regressors, or no time effects."
    check_memory(32 * count * n_cells, "This model", remedy)


def regression(
    panel: Panel, model: Model, rows: Bools, fixed: tuple[tuple[str, ...], Floats]
) -> Regression:
    """The untransformed regression on the model's slopes and the given fixed columns."""
    check_rows(model, rows)
    names, columns = fixed
    slopes = len(model.lagged)
    check_columns(slopes + len(names) + 1, rows.size)
    data = np.empty((panel.size, slopes + len(names) + 1, *rows.shape))
    for position, (name, lag) in enumerate(model.lagged):
        data[:, position] = lagged(panel.values[name], lag, model.max_lag)
    data[:, slopes:-1] = columns[:, :, None]
    data[:, -1] = lagged(panel.values[model.y], 0, model.max_lag)
    return Regression(model.terms + names, masked(data, rows), rows)


def level_columns(
    panel: Panel, model: Model, rows: Bools, constant: bool
) -> tuple[tuple[str, ...], Floats]:
    return fixed_columns(panel, model, constant, np.diag(rows.sum(axis=1, dtype=float)))


def level_regression(panel: Panel, model: Model, constant: bool) -> Regression:
    rows = usable_rows(panel, model)
    return regression(panel, model, rows, level_columns(panel, model, rows, constant))


def within_gram(rows: Bools) -> Floats:
    """Σ_i A_i as (R, R), where A_i takes deviations from unit i's mean over its own rows."""
    present = rows.astype(float)
    gram: Floats = np.diag(present.sum(axis=1)) - (present / row_counts(rows)) @ present.T
    # A period seen only in units with a single row must come out as an exact zero.
    return np.where(np.abs(gram) < 1e-9, 0.0, gram)


def within_columns(panel: Panel, model: Model, rows: Bools) -> tuple[tuple[str, ...], Floats]:
    """The time dummies that unit effects leave identified."""
    gram = within_gram(rows) if model.time_effects else np.eye(len(rows))
    return fixed_columns(panel, model, False, gram)


def fixed_effects_regression(panel: Panel, model: Model, rows: Bools | None = None) -> Regression:
    """Not yet demeaned, with the time dummies that unit effects leave identified."""
    rows = usable_rows(panel, model) if rows is None else rows
    return regression(panel, model, rows, within_columns(panel, model, rows))


def row_counts(rows: Bools) -> Floats:
    """(N,) rows of each unit, but at least one, so that it can divide."""
    counts: Floats = np.maximum(rows.sum(axis=0), 1).astype(float)
    return counts


def unit_means(data: Floats, rows: Bools) -> Floats:
    """(..., 1, N) means over each unit's rows."""
    means: Floats = (np.ones((1, len(rows))) @ data) / row_counts(rows)
    return means


def demean(data: Floats, rows: Bools) -> Floats:
    """The within transformation of (..., R, N) data."""
    return masked(data - unit_means(data, rows), rows)


def net_of_means(data: Floats, rows: Bools, by_period: bool) -> Floats:
    """(..., R, N) data less each period's mean, or less the mean of all rows."""
    totals, counts = data.sum(axis=-1, keepdims=True), rows.sum(axis=1, keepdims=True)
    if not by_period:
        totals, counts = totals.sum(axis=-2, keepdims=True), counts.sum()
    return masked(data - totals / np.maximum(counts, 1), rows)


def within_regression(panel: Panel, model: Model, rows: Bools | None = None) -> Regression:
    """On all usable rows, or on the given ones."""
    levels = fixed_effects_regression(panel, model, rows)
    data = levels.data
    data -= unit_means(data, levels.rows)
    return Regression(levels.terms, masked(data, levels.rows), levels.rows)


def _surely_varies(column: Floats, rows: Bools) -> bool:
    """In every member. Half the squared changes between two rows is at most the within variation,
    and far cheaper."""
    later = len(rows) // 2
    change = (column[:, later] - column[:, later - 1]) * (rows[later] & rows[later - 1])
    whole = np.einsum("brn,brn->b", column, column)
    return bool((np.vecdot(change, change) > 1e6 * ROUNDING * whole).all())


def constant_within_units(panel: Panel, model: Model, rows: Bools) -> Bools:
    """(B,): members with such a regressor. Removing the unit effects leaves only its rounding
    error, which would pass for variation."""
    return constant_columns(panel, model.lagged[model.y_lags :], model.max_lag, rows)


def constant_columns(panel: Panel, columns: Lagged, first: int, rows: Bools) -> Bools:
    """(B,): members in which one of the columns is constant within units."""
    constant = np.zeros(panel.size, dtype=bool)
    for name, lag in columns:
        column = lagged(panel.values[name], lag, first)
        if _surely_varies(column, rows):
            continue
        column = column * rows
        left, whole = (np.einsum("brn,brn->b", v, v) for v in (demean(column, rows), column))
        constant |= left <= ROUNDING * whole
    return constant


def transformed_rows(rows: Bools, transform: str) -> Bools:
    """(R - 1, N). Entry r is filed under row r + 1 for both transformations, as in xtabond2."""
    if transform == "fd":
        return rows[1:] & rows[:-1]
    return rows[:-1] & np.logical_or.accumulate(rows[:0:-1], axis=0)[::-1]


def forward_deviations(data: Floats, averaged: Bools) -> Floats:
    """sqrt(m / (m + 1)) (x[t] - mean of the unit's m later rows); Arellano and Bover (1995)."""
    later = np.triu(np.ones((len(averaged) - 1, len(averaged))), 1)
    count = np.maximum(later @ averaged, 1)
    means = later @ (data if averaged.all() else data * averaged) / count
    deviations: Floats = (data[..., :-1, :] - means) * np.sqrt(count / (count + 1))
    return deviations


def transformed(data: Floats, averaged: Bools, transform: str) -> Floats:
    """(..., R - 1, N) differences or deviations, which mean nothing where a row is lacking."""
    if transform == "fd":
        return data[..., 1:, :] - data[..., :-1, :]
    return forward_deviations(data, averaged)


def remove_effects(data: Floats, rows: Bools, transform: str) -> Floats:
    """First differences, or forward orthogonal deviations, of (..., R, N) data."""
    return masked(transformed(data, rows, transform), transformed_rows(rows, transform))


def transform_matrix(n_rows: int, transform: str) -> Floats:
    """The (R - 1, R) matrix that transforms a unit with every row."""
    return remove_effects(np.eye(n_rows), np.ones((n_rows, n_rows), dtype=bool), transform)
