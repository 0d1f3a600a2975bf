"""Which equations and instruments a model gets. Only the pattern of observation decides.

The transformed equations of a unit are stacked above its level equations; each stacked row is a
"slot".
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.gmm.rows import (
    available,
    lost_by_plm,
    transformed_slots,
    with_instruments,
    without_deleted_rows,
)
from dpdcore.estimators.gmm.usual import gmm_lags, standard_instruments, usual_groups
from dpdcore.estimators.groups import Group, Lagged
from dpdcore.estimators.model import GmmLags, Model, Options
from dpdcore.estimators.regression import (
    fixed_columns,
    masked,
    observed_rows,
    selected,
    transform_matrix,
    transformed,
    transformed_rows,
    within_gram,
)

Equations = Literal["difference", "level", "system"]


@dataclass(frozen=True, eq=False)
class GmmGroup:
    """The GMM-style instruments from one variable for one kind of equation.

    Cell c puts the variable at period sources[c] into slot slots[c]; in level equations, unless
    it is passed through, its change since the period before. Uncollapsed, each cell is a column;
    collapsed, the cells at one lag share column columns[c].

    lags:   of the variable; a change counts at the lag of its earlier end
    stated: the group that it comes from, in which the variable stands at lag `shift`
    """

    lags: GmmLags
    level: bool
    slots: Ints
    sources: Ints
    columns: Ints
    stated: Group | None = None
    shift: int = 0

    @property
    def width(self) -> int:
        return int(self.columns.max(initial=-1)) + 1

    @property
    def collapsed(self) -> bool:
        return bool(self.stated and self.stated.collapse)

    @property
    def differenced(self) -> bool:
        return self.level and not (self.stated and self.stated.passthru)

    def has_value(self, panel: Panel) -> Bools:
        """(T, N) by the period in `sources`."""
        return _has_value(panel, self.stated, (self.lags.name, self.shift), self.differenced)


@dataclass(frozen=True, eq=False)
class Layout:
    """The equations of one model on one pattern of observation.

    rows:     (R, N) where y and the regressors are observed
    slots:    (S, N) the stacked rows in use, the first `n_transformed` of them transformed
    standard: the IV-style instruments; fixed: the constant and time dummies
    stated:   every group of instruments in use
    averaged: (R, N) the rows in the forward means of deviations
    changes:  (R - 1, N) the differenced residuals that the AR tests use
    bridges:  rows that only transformed equations reach. Their time dummies instrument those
    """

    equations: Equations
    rows: Bools
    slots: Bools
    n_transformed: int
    groups: tuple[GmmGroup, ...]
    standard: Lagged
    fixed: tuple[tuple[str, ...], Floats]
    options: Options
    stated: tuple[Group, ...] = ()
    averaged: Bools = field(default_factory=lambda: np.ones((0, 0), dtype=bool))
    changes: Bools = field(default_factory=lambda: np.ones((0, 0), dtype=bool))
    bridges: tuple[int, ...] = ()

    def of_units(self, units: Ints) -> Self:
        """The same equations and instruments, in some of the units."""
        masks = ("rows", "slots", "averaged", "changes")
        return replace(self, **{name: getattr(self, name)[:, units] for name in masks})

    @property
    def has_levels(self) -> bool:
        """Difference GMM has level equations too where xtabond's constant needs them."""
        return len(self.slots) > self.n_transformed

    @property
    def standard_copies(self) -> int:
        split = self.equations == "system" and self.options.exogenous_instruments == "split"
        return 2 if split else 1

    @property
    def n_columns(self) -> int:
        """Instruments before redundant ones are discounted."""
        standard = sum(len(group.columns) for group in self.stated if group.style == "iv")
        fixed = len(self.fixed[0]) + len(self.bridges)
        return sum(group.width for group in self.groups) + standard + fixed

    @property
    def bytes_needed(self) -> int:
        """Rough peak memory of one fit."""
        return self.bytes_without(0)

    def bytes_without(self, dummies: int) -> int:
        """The same if so many regressors, and their instruments, are held sparse."""
        n_slots, n_units = self.slots.shape
        sparse = sum(group.width for group in self.groups if not group.collapsed)
        dense = 2 * (self.n_columns - sparse) + 3 * (len(self.fixed[0]) + len(self.groups) + 2)
        dense = max(dense + 3 * len(self.standard) - 5 * dummies, 0)
        return 8 * (n_units * (4 * self.n_columns + dense * n_slots) + 7 * self.n_columns**2)


def _has_value(panel: Panel, group: Group | None, column: tuple[str, int], change: bool) -> Bools:
    name, shift = column
    found = panel.observed[name]
    if group and shift:
        found = np.roll(available(panel, group, column, 0), -shift, axis=0)
    if change:
        found = np.concatenate([np.zeros_like(found[:1]), found[1:] & found[:-1]])
    return found


def _gmm_groups(
    panel: Panel, group: Group, slots: Bools, offset: int, level: bool
) -> Iterator[GmmGroup]:
    """`slots` are those of one kind of equation, and start at `offset` in the stack."""
    first, last = group.level_lags if level else (group.first, group.last)
    n_periods, change = panel.n_periods, level and not group.passthru
    distance = np.arange(n_periods - len(slots), n_periods)[:, None] - np.arange(n_periods)
    for name, shift in group.columns:
        nearest, deepest = first + shift, n_periods if last is None else last + shift
        known = _has_value(panel, group, (name, shift), change)
        exists = slots.astype(np.float32) @ known.T.astype(np.float32) > 0
        used, sources = np.nonzero(exists & (distance >= nearest) & (distance <= deepest))
        columns = np.arange(len(used))
        if group.collapse:
            columns = np.unique(used - sources, return_inverse=True)[1]
        lags = GmmLags(name, nearest + change, None if last is None else deepest + change)
        if len(used):
            yield GmmGroup(lags, level, used + offset, sources, columns, group, shift)


def _in_use(groups: tuple[Group, ...], options: Options, equations: Equations) -> Iterator[Group]:
    for group in groups:
        if equations == "system":
            if group.passthru and group.equation == "both":
                raise NotApplicableError(
                    f"{group} has passthru, which cannot apply to both equations of system GMM. "
                    "Add equation(diff) or equation(level)."
                )
        elif not (group.in_levels if equations == "level" else group.in_transformed):
            continue
        yield replace(group, collapse=True) if options.collapse and group.style == "gmm" else group


def _transformed_gram(slots: Bools, averaged: Bools, transform: str) -> Floats:
    """A matrix with the null space of the time dummies in the transformed equations."""
    if transform == "fd":
        matrix = transform_matrix(len(averaged), "fd")
        gram: Floats = matrix.T @ (matrix * slots.sum(axis=1)[:, None])
        return gram
    if np.array_equal(slots, transformed_rows(averaged, "fod")):
        return within_gram(averaged)
    patterns = np.unique(np.concatenate([slots, averaged]), axis=1)
    slots, averaged = np.split(patterns, [len(slots)])
    dummies = np.broadcast_to(np.eye(len(averaged))[..., None], (len(averaged), *averaged.shape))
    flat = (transformed(dummies, averaged, "fod") * slots).reshape(len(averaged), -1)
    return flat @ flat.T


def _dummy_gram(
    changes: Bools, levels: Bools, averaged: Bools, options: Options, equations: Equations
) -> tuple[Floats, tuple[int, ...]]:
    """The time dummies' cross product, and the rows that only transformed equations reach."""
    if equations == "difference":
        return _transformed_gram(changes, averaged, options.transform), ()
    counts, bridges = levels.sum(axis=1, dtype=float), np.array([], dtype=int)
    if equations == "system" and not counts.all():
        reached = np.diag(_transformed_gram(changes, averaged, options.transform)) > 0
        bridges = np.flatnonzero(reached & (counts == 0))
        counts[bridges] = 1
    return np.diag(counts), tuple(bridges.tolist())


def plan(
    panel: Panel,
    model: Model,
    options: Options,
    equations: Equations,
    ranges: tuple[GmmLags, ...] | None = None,
    standard: Lagged | None = None,
) -> Layout:
    """Lay out the equations; `ranges` and `standard` replace the model's own instruments."""
    panel = without_deleted_rows(panel, model)
    ranges = gmm_lags(model, options) if ranges is None else ranges
    standard = standard_instruments(model, ranges) if standard is None else standard
    usual = usual_groups(ranges, standard, options, equations == "system")
    stated = tuple(_in_use((*model.groups, *usual), options, equations))
    rows = observed_rows(panel, model)
    if options.rules.drops_early_rows:
        rows = rows & (np.arange(len(rows)) >= lost_by_plm(model, stated))[:, None]
    averaged = with_instruments(rows, panel, model, stated)
    changes = transformed_slots(rows, averaged, panel, model, stated, "fd")
    upper, lower, groups = rows[:0], rows[:0], list[GmmGroup]()
    gmm_style = [group for group in stated if group.style == "gmm"]
    if equations != "level":
        upper = changes
        if options.transform == "fod":
            upper = transformed_slots(rows, averaged, panel, model, stated, "fod")
        if not upper.any():
            raise NotApplicableError(
                "No unit has enough consecutive periods to remove its fixed effect and still have "
                "an instrument. Use fewer lags, or a panel with more periods."
            )
        for group in (group for group in gmm_style if group.in_transformed):
            groups += _gmm_groups(panel, group, upper, 0, level=False)
    constant = options.constant and (equations != "difference" or options.rules.difference_constant)
    if equations != "difference":
        serving = [group for group in stated if group.in_levels]
        lower = selected(with_instruments(rows, panel, model, serving), panel, model)
        for group in (group for group in gmm_style if group.in_levels):
            groups += _gmm_groups(panel, group, lower, len(upper), level=True)
    elif constant:
        lower = selected(rows, panel, model)
    gram, bridges = np.eye(len(rows)), tuple[int, ...]()
    if model.time_effects:
        gram, bridges = _dummy_gram(upper, lower, averaged, options, equations)
    return Layout(
        equations,
        rows,
        np.concatenate([upper, lower]),
        len(upper),
        tuple(groups),
        tuple(dict.fromkeys(c for group in stated if group.style == "iv" for c in group.columns)),
        fixed_columns(panel, model, constant, gram),
        options,
        stated,
        averaged,
        changes,
        bridges,
    )


def stack_equations(data: Floats, layout: Layout) -> Floats:
    """From (..., R, N) level data to the (..., S, N) stacked equations."""
    if not layout.n_transformed:
        return data if layout.slots.all() else data * layout.slots
    split, transform = layout.n_transformed, layout.options.transform
    if not layout.has_levels:
        return masked(transformed(data, layout.averaged, transform), layout.slots)
    stacked = np.empty((*data.shape[:-2], *layout.slots.shape))
    if transform == "fd":  # in place, which spares a large panel a copy
        np.subtract(data[..., 1:, :], data[..., :-1, :], out=stacked[..., :split, :])
    else:
        stacked[..., :split, :] = transformed(data, layout.averaged, transform)
    stacked[..., split:, :] = data
    return masked(stacked, layout.slots)


def effect_structure(layout: Layout) -> Floats:
    """What each unit of the variance ratio adds to H: 11' among the level equations."""
    level = 1.0 * (np.arange(len(layout.slots)) >= layout.n_transformed)
    return np.outer(level, level)


def error_structure(layout: Layout) -> Floats:
    """H of the one-step weight (Σ Z_i'H Z_i)^-1. With M the transformation of the whole calendar,
    h = 3 is [[MM', M], [M', I]]; h = 2 drops the off-diagonal blocks; h = 1 is the identity."""
    h, split = layout.options.h, layout.n_transformed
    structure = np.eye(len(layout.slots))
    if h == 1 or layout.equations == "level":
        return structure
    matrix = transform_matrix(len(layout.rows), layout.options.transform)
    structure[:split, :split] = matrix @ matrix.T
    if layout.equations == "system" and h == 3:
        structure[:split, split:] = matrix
        structure[split:, :split] = matrix.T
    if h == "half":
        structure[split:, split:] /= 2
    return structure
