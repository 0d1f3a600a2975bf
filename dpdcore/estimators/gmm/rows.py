"""Which rows each equation uses. The rules are xtabond2's (Roodman 2009).

A missing GMM-style instrument is zero. A missing IV-style instrument drops the row of the equation
that it serves, and keeps that period out of the forward means of deviations. A condition selects
equations, so the other rows still serve as lags, in forward means and as instruments.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dpdcore.arrays import Bools
from dpdcore.data.panel import Panel
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import ROW, Model
from dpdcore.estimators.regression import lagged, selected


def without_deleted_rows(panel: Panel, model: Model) -> Panel:
    """The one exception: xtlsdvc deletes the rows that its condition excludes."""
    if model.marking != "xtlsdvc" or not model.where:
        return panel
    kept = panel.values[model.where][0] != 0
    values = {name: array * kept for name, array in panel.values.items()}
    observed = {name: mask & kept for name, mask in panel.observed.items()}
    return replace(panel, values=values, observed=observed)


def available(panel: Panel, group: Group, column: tuple[str, int], first: int) -> Bools:
    """Where a member of a group has a value. In Stata, L.x has none where the table has no row."""
    name, lag = column
    found: Bools = lagged(panel.observed[name], lag, first)
    if lag and not group.automatic and ROW in panel.observed:
        return found & panel.observed[ROW][first:]
    return found


def with_instruments(rows: Bools, panel: Panel, model: Model, groups: Iterable[Group]) -> Bools:
    """Those of the (R, N) rows where the IV-style members of the groups have values."""
    for group in groups:
        if group.style == "iv" and not group.mz:
            # Variables often share one mask.
            for column in {(id(panel.observed[c[0]]), c[1]): c for c in group.columns}.values():
                rows = rows & available(panel, group, column, model.max_lag)
    return rows


def transformed_slots(
    rows: Bools,
    averaged: Bools,
    panel: Panel,
    model: Model,
    groups: Sequence[Group],
    transform: str,
) -> Bools:
    """(R - 1, N) for the observed `rows`. Entry r is filed under row r + 1."""
    serving = [group for group in groups if group.in_transformed]
    whole = with_instruments(rows, panel, model, (g for g in serving if not g.passthru))
    chosen = selected(whole, panel, model)
    if transform == "fd":
        slots = chosen[1:] & whole[:-1]
    else:
        slots = chosen[:-1] & np.logical_or.accumulate(averaged[:0:-1], axis=0)[::-1]
    if passing := [group for group in serving if group.passthru]:
        slots &= with_instruments(np.ones_like(rows), panel, model, passing)[1:]
    return slots


def lost_by_plm(model: Model, groups: Sequence[Group]) -> int:
    """pgmm's differenced equations begin where the nearest GMM-style instrument does, and its
    level equations one period before. This many of our rows come earlier still."""
    nearest = (g.first for g in groups if g.style == "gmm" and g.in_transformed)
    return max(min(nearest, default=0) - 1 - model.max_lag, 0)
