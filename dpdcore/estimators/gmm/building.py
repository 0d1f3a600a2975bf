"""The instruments that a layout lists, filled with a panel's values."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.basis import families
from dpdcore.estimators.compact import are_packed, packed_dummies, period_dummies
from dpdcore.estimators.gmm.instruments import Instruments, Source
from dpdcore.estimators.gmm.layout import GmmGroup, Layout, stack_equations
from dpdcore.estimators.gmm.rows import available
from dpdcore.estimators.gmm.stacking import slots_of, stack_dummies
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import CONSTANT, Model, term_name
from dpdcore.estimators.regression import ROUNDING, masked, stack_columns
from dpdcore.estimators.sparse import Dummies, joined_dummies

_CELLS_AT_ONCE = 500_000


def _cells(panel: Panel, group: GmmGroup, layout: Layout) -> Floats:
    """(B or 1, cells, N) values of a group."""
    values = panel.values[group.lags.name]
    cells = values[:, group.sources]
    if group.differenced:
        cells -= values[:, group.sources - 1]
    return masked(cells, layout.slots[group.slots] & group.has_value(panel)[group.sources])


def _gmm_source(group: GmmGroup, layout: Layout) -> Source:
    stated = group.stated
    if not stated or stated.automatic:
        return Source(group.lags.name, True, group.level)
    if stated.split and stated.equation == "both" and layout.equations == "system":
        stated = replace(stated, split=False)
        if group.level:
            first, last = stated.level_lags
            stated = replace(stated, equation="level", first=first, last=last)
        else:
            stated = replace(stated, equation="diff")
    return Source(group.lags.name, True, group.level, str(stated))


def _transformable(known: Bools, layout: Layout) -> Bools:
    """(K, R - 1, N): where every value that the transformation needs is among the `known`."""
    if layout.options.transform == "fd":
        return known[:, 1:] & known[:, :-1]
    lacking = ~known & layout.averaged
    return known[:, :-1] & ~np.logical_or.accumulate(lacking[:, :0:-1], axis=1)[:, ::-1]


def standard_columns(panel: Panel, model: Model, layout: Layout, group: Group) -> Floats:
    """(B, K, S, N) values of an IV-style group."""
    split = layout.n_transformed
    known = np.array([available(panel, group, column, model.max_lag) for column in group.columns])
    levels = masked(
        stack_columns(panel, group.columns, model.max_lag, np.ones_like(layout.rows)), known
    )
    stacked = stack_equations(levels, layout)
    if not split:
        return stacked
    upper = stacked[:, :, :split]
    if not group.in_transformed:
        upper[...] = 0
    elif group.passthru:
        upper[...] = levels[:, :, 1:] * layout.slots[:split]
    else:
        if group.mz:
            upper *= _transformable(known, layout)
        if layout.options.transform == "fod":
            # Deviations of a constant leave rounding error, which would pass for an instrument.
            left, whole = (np.einsum("bksn,bksn->bk", v, v) for v in (upper, levels))
            upper[left <= ROUNDING * whole] = 0
    if not group.in_levels or layout.equations == "difference":
        stacked[:, :, split:] = 0
    return stacked


def standard_dummies(panel: Panel, model: Model, layout: Layout, group: Group) -> Dummies:
    """As `standard_columns`, for a group of `sparse_members`."""
    known = [available(panel, group, column, model.max_lag) for column in group.columns]
    levels = packed_dummies(panel, group.columns, model.max_lag, known)
    in_levels = not layout.n_transformed or (group.in_levels and layout.equations != "difference")
    return stack_dummies(levels, layout, slots_of(layout, group.in_transformed, in_levels))


def sparse_members(panel: Panel, group: Group) -> Bools:
    """Those of an IV-style group that `standard_dummies` can give."""
    return are_packed(panel, group.columns) & (not group.passthru and not group.mz)


def members_of(group: Group, chosen: Bools) -> Group:
    return replace(group, columns=tuple(compress(group.columns, chosen)))


def _fill_standard(out: Floats, panel: Panel, model: Model, layout: Layout, group: Group) -> None:
    """A few columns at a time, so that a large panel needs no copies of them all."""
    step = max(1, _CELLS_AT_ONCE // max(out[:, 0].size, 1))
    for start in range(0, len(group.columns), step):
        some = replace(group, columns=group.columns[start : start + step])
        out[:, start : start + len(some.columns)] = standard_columns(panel, model, layout, some)


def _standard_groups(panel: Panel, layout: Layout, sparse: bool) -> Iterator[tuple[Group, Bools]]:
    """Each IV-style group, and its members that are held sparse. The first never is, so that the
    groups keep their order among the instruments."""
    for group in layout.stated:
        if group.style == "iv":
            yield group, sparse_members(panel, group) & (np.arange(len(group.columns)) > 0) & sparse


def _fixed_slots(layout: Layout) -> list[Bools]:
    """The (S, N) slots that each fixed column instruments. Time dummies instrument the level
    equations of a system, and otherwise their own."""
    count = len(layout.fixed[0])
    upper, lower = slots_of(layout, True, False), slots_of(layout, False, True)
    if layout.equations == "difference":
        return [lower if layout.has_levels and not place else upper for place in range(count)]
    return [lower] * count


def _fill_fixed(out: Floats, layout: Layout, fixed: Floats) -> None:
    """The constant and the time dummies, then the dummies of the bridges."""
    for place, used in enumerate(_fixed_slots(layout)):
        out[:, place] = fixed[place] * used
    if layout.bridges:
        dummies = np.eye(len(layout.rows))[list(layout.bridges), :, None] * layout.rows
        out[:, len(fixed) :] = stack_equations(dummies, layout)


def _fixed_dummies(layout: Layout) -> list[Dummies]:
    """The same in sparse matrices. Only the first column may serve other slots than the last."""
    marks, used = layout.fixed[1], _fixed_slots(layout)
    parts = [(marks[:1], used[0]), (marks[1:], used[-1])] if used else []
    parts.append((np.eye(len(layout.rows))[list(layout.bridges)], layout.slots))
    return [stack_dummies(period_dummies(own, layout.rows), layout, slots) for own, slots in parts]


def build_instruments(
    panel: Panel, model: Model, layout: Layout, fixed: Floats | None
) -> Instruments:
    """`fixed` is the (D, S, N) constant and time dummies as they stand among the regressors. If it
    is None, they and the packed dummies of a single panel go into a sparse matrix."""
    size, (n_slots, n_units) = panel.size, layout.slots.shape
    standard = list(_standard_groups(panel, layout, sparse=fixed is None))
    names = [CONSTANT if name == CONSTANT else "time dummies" for name in layout.fixed[0]]
    of_fixed = [Source(name, False) for name in names + ["time dummies"] * len(layout.bridges)]
    n_dummies = sum(packed.sum() for _, packed in standard) + len(of_fixed) * (fixed is None)
    width = sum(group.width for group in layout.groups if not group.collapsed)
    sparse, slots = np.empty((size, width, n_units)), np.empty(width, dtype=int)
    dense = np.zeros((size, layout.n_columns - width - n_dummies, n_slots, n_units))
    sources: list[Source] = []
    polynomials = set[str]().union(*families(model))
    for group in sorted(layout.groups, key=lambda group: group.collapsed):
        cells = _cells(panel, group, layout)
        if group.collapsed:
            dense[:, len(sources) - width + group.columns, group.slots] = cells
        else:
            place = slice(len(sources), len(sources) + group.width)
            sparse[:, place], slots[place] = cells, group.slots
        source = _gmm_source(group, layout)
        if source.name in polynomials:
            source = replace(source, polynomial=True)
        sources += [source] * group.width
    dummies, of_dummies = [], list[Source]()
    for stated, packed in standard:
        label, level = "" if stated.automatic else str(stated), not stated.in_transformed
        own = [
            Source(term_name(name, lag), False, level, label, name in polynomials)
            for name, lag in stated.columns
        ]
        out = dense[:, len(sources) - width :]
        _fill_standard(out, panel, model, layout, members_of(stated, ~packed))
        sources += compress(own, ~packed)
        if packed.any():
            dummies.append(standard_dummies(panel, model, layout, members_of(stated, packed)))
            of_dummies += compress(own, packed)
    if fixed is not None:
        _fill_fixed(dense[:, len(sources) - width :], layout, fixed)
        return Instruments(sparse, slots, dense, (*sources, *of_fixed))
    joined = joined_dummies([*dummies, *_fixed_dummies(layout)])
    return Instruments(sparse, slots, dense, (*sources, *of_dummies, *of_fixed), dummies=joined)
