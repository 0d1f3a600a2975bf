"""The instruments that an estimator will use, known before it is fitted."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from dpdcore.arrays import Bools
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.gmm.building import (
    members_of,
    sparse_members,
    standard_columns,
    standard_dummies,
)
from dpdcore.estimators.gmm.layout import Equations, Layout, plan
from dpdcore.estimators.groups import Group, Lagged
from dpdcore.estimators.model import GmmLags, Model, Options
from dpdcore.estimators.registry import described, lookup, unfolded, variant_of

_MANY_UNITS, _TRIAL_UNITS = 1000, 20


@dataclass(frozen=True)
class InstrumentGroup:
    """The GMM-style instruments from one variable, for the level or the transformed equations."""

    lags: GmmLags
    level: bool
    count: int
    collapsed: bool = False
    differenced: bool = False


@dataclass(frozen=True)
class InstrumentSet:
    """Counts are of columns, before redundant ones are discounted.

    standard: variables that instrument as they are; fixed: the constant and the time dummies
    stated:   every group in use, as xtabond2 would be told it
    void:     the IV-style columns of those groups that are zero throughout, and are not counted
    bridges:  periods whose dummies instrument the transformed equations of a system
    nonlinear: Ahn and Schmidt's moments, which both counts include
    """

    equations: Equations
    options: Options
    groups: tuple[InstrumentGroup, ...]
    standard: Lagged
    fixed: tuple[str, ...]
    count: int
    count_collapsed: int
    n_units: int
    bytes_needed: int
    stated: tuple[Group, ...] = ()
    void: tuple[tuple[Group, tuple[str, int]], ...] = ()
    bridges: tuple[str, ...] = ()
    nonlinear: int = 0


def equations_of(estimator: str, options: Options) -> Equations | None:
    """The equations that a GMM estimator stacks; None for any other estimator."""
    estimator, _, options = unfolded(estimator, Model(), options)
    return described(estimator).equations_under(options)


def layout_of(estimator: str, panel: Panel, model: Model, options: Options) -> Layout | None:
    estimator, model, options = unfolded(estimator, model, options)
    entry = lookup(estimator)
    options = entry.relevant(options)
    if entry.layout:
        return entry.layout(panel, model, options)
    equations = entry.equations_under(options)
    return plan(panel, model, options, equations) if equations else None


def _are_void(panel: Panel, model: Model, layout: Layout, group: Group) -> Bools:
    """One column at a time, since this runs before the memory that a fit needs is checked."""
    void, in_differences = (
        np.zeros(len(group.columns), dtype=bool),
        layout.options.transform == "fd",
    )
    packed = sparse_members(panel, group) & in_differences
    if packed.any():
        dummies = standard_dummies(panel, model, layout, members_of(group, packed))
        void[packed] = np.diff(dummies.indptr) == 0
    # A few units nearly always show that a column is not void.
    cases = [(panel, layout)]
    if in_differences and panel.n_units > _MANY_UNITS:
        units = np.flatnonzero(layout.slots.any(axis=0))[:_TRIAL_UNITS]
        cases.insert(0, (panel.of_units(units), layout.of_units(units)))
    for place in np.flatnonzero(~packed).tolist():
        one = replace(group, columns=(group.columns[place],))
        void[place] = not any(standard_columns(p, model, own, one).any() for p, own in cases)
    return void


def void_instruments(
    panel: Panel, model: Model, layout: Layout
) -> tuple[tuple[Group, tuple[str, int]], ...]:
    return tuple(
        (group, column)
        for group in layout.stated
        if group.style == "iv"
        for column in compress(group.columns, _are_void(panel, model, layout, group))
    )


def instrument_set(
    estimator: str, panel: Panel, model: Model, options: Options
) -> InstrumentSet | None:
    """None if the estimator has no instruments, or cannot take the panel."""
    if model.max_lag >= panel.n_periods:
        return None
    if (variant := variant_of(estimator)) and any(variant.objections(model)):
        return None
    estimator, model, options = unfolded(estimator, model, options)
    try:
        layout = layout_of(estimator, panel, model, options)
        collapsed = layout_of(estimator, panel, model, replace(options, collapse=True))
    except NotApplicableError:
        return None
    if layout is None or collapsed is None:
        return None
    void = void_instruments(panel, model, layout)
    nonlinear = nonlinear_collapsed = 0
    if count_nonlinear := lookup(estimator).nonlinear:
        nonlinear = count_nonlinear(layout, model)
        nonlinear_collapsed = count_nonlinear(collapsed, model)
    return InstrumentSet(
        layout.equations,
        layout.options,
        tuple(
            InstrumentGroup(g.lags, g.level, g.width, g.collapsed, g.differenced)
            for g in layout.groups
        ),
        layout.standard,
        layout.fixed[0],
        layout.n_columns + nonlinear - len(void),
        collapsed.n_columns + nonlinear_collapsed - len(void),
        int(layout.slots.any(axis=0).sum()),
        layout.bytes_needed,
        layout.stated,
        void,
        tuple(panel.periods[model.max_lag + row] for row in layout.bridges),
        nonlinear,
    )
