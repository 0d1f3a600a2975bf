"""The stacked equations of one large panel, whose dummies stay sparse."""

from dataclasses import replace

import numpy as np

from dpdcore.arrays import Bools
from dpdcore.data.panel import Panel
from dpdcore.estimators.compact import (
    AnyRegression,
    SparseRegression,
    compact_regression,
    sparse_count,
)
from dpdcore.estimators.gmm.layout import Layout, stack_equations
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import Regression, regression
from dpdcore.estimators.sparse import Dummies, confined, joined_dummies
from dpdcore.gate import Supported

# A dummy's forward deviations are not sparse, so `transform` is not among these.
_SUPPORTS = Supported(
    *("gmm_lags", "collapse", "h", "constant", "errors", "small", "exogenous_instruments"),
    *("conventions", "doubly_corrected"),
)


def stays_sparse(panel: Panel, model: Model, layout: Layout) -> bool:
    return bool(sparse_count(panel, model)) and _SUPPORTS.covers(layout.options)


def layout_regression(panel: Panel, model: Model, layout: Layout, sparse: bool) -> AnyRegression:
    """The untransformed regression on the layout's rows."""
    return (compact_regression if sparse else regression)(panel, model, layout.rows, layout.fixed)


def stack_dummies(levels: Dummies, layout: Layout, used: Bools) -> Dummies:
    """As `stack_equations` in first differences, but zero outside the (S, N) slots `used`."""
    n_units, parts = used.shape[1], []
    if used[: layout.n_transformed].any():
        parts.append(levels[:, n_units:] - levels[:, :-n_units])
    elif layout.n_transformed:
        parts.append(type(levels)((levels.shape[0], layout.n_transformed * n_units)))
    if layout.has_levels:
        parts.append(levels)
    return confined(joined_dummies(parts, axis=1), used)


def stacked_regression(levels: AnyRegression, layout: Layout) -> AnyRegression:
    if not isinstance(levels, SparseRegression):
        return Regression(levels.terms, stack_equations(levels.data, layout), layout.slots)
    columns = replace(
        levels.columns,
        full=stack_equations(levels.columns.full, layout),
        dummies=stack_dummies(levels.columns.dummies, layout, layout.slots),
        rows=layout.slots,
    )
    return replace(levels, columns=columns)


def slots_of(layout: Layout, transformed: bool, levels: bool) -> Bools:
    """(S, N): the slots in use of one kind of equation, or of both."""
    upper = np.arange(len(layout.slots)) < layout.n_transformed
    return layout.slots & np.where(upper, transformed, levels)[:, None]
