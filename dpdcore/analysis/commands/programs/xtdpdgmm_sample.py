"""Where xtdpdgmm's rows and instruments depend on the data, and where ours cannot follow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpdcore.analysis.commands.programs.samples import (
    StataRows,
    has_gaps,
    written_sample,
)
from dpdcore.analysis.commands.programs.weights import refuse_singular_weight
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.sample import Sample
from dpdcore.arrays import Bools
from dpdcore.data.panel import Panel
from dpdcore.data.prepare import Prepared
from dpdcore.errors import DataError, SpecificationError
from dpdcore.estimators.fitting import is_balanced
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import ROW
from dpdcore.estimators.registry import lookup
from dpdcore.estimators.regression import observed_rows, usable_rows


def _restated(group: Group, panel: Panel) -> Iterator[Group]:
    """xtdpdgmm reads lag 2 of L.x as L3.x. xtabond2, and so a group of ours, takes it from the row
    two periods back, and loses it where there is no such row."""
    if group.style == "iv":
        yield group
        return
    if group.first < -panel.n_periods:
        group = replace(group, first=min(1 - panel.n_periods, group.last or 0))
    if group.first >= 0 and not has_gaps(panel.observed[ROW]):
        yield group
        return
    for shift in dict.fromkeys(lag for _, lag in group.columns):
        columns = tuple((name, 0) for name, lag in group.columns if lag == shift)
        last = None if group.last is None else group.last + shift
        yield replace(group, columns=columns, first=group.first + shift, last=last)


def _check_condition(observed: Bools, used: Bools, deviations: bool) -> None:
    """xtdpdgmm transforms only the rows that `if` selects. We also use their neighbours."""
    unselected = observed & ~used
    if deviations:
        reaches = unselected & np.logical_or.accumulate(used, axis=0)
    else:
        reaches = unselected[:-1] & used[1:]
    if reaches.any():
        raise DataError(
            "This 'if' picks some of a unit's rows, which is not supported for xtdpdgmm: it "
            "transforms only those rows, and we would also use the rows next to them. Use 'keep "
            "if' before the command, which also removes the other rows as lags and instruments."
        )


def _check_deviations(used: Bools, system: bool) -> None:
    if has_gaps(used):
        raise DataError(
            "xtdpdgmm's model(fodev) is not supported where a unit has a gap, because we could not "
            "check its rule for gaps. Use model(difference), or leave those units out."
        )
    # Our first weight takes the deviations of the whole calendar, and its own those of each unit.
    if system and (used[-1] != used.any(axis=0)).any():
        raise DataError(
            "xtdpdgmm's model(fodev) is not supported together with teffects or instruments for "
            "model(level) where some units end before the last period: its first weighting matrix "
            "then differs from ours. Add wmatrix(independent), or use model(difference)."
        )


def _check_nonlinear(sample: Sample) -> None:
    model = sample.model
    if not is_balanced(sample.panel, model):
        raise DataError(
            "xtdpdgmm's option nl(noserial) is supported only in a balanced panel. Keep the units "
            "that have all periods, or leave nl() out."
        )
    nearest = [
        group.first + lag
        for group in model.groups
        for name, lag in group.columns
        if group.style == "gmm" and name == model.y
    ]
    if min(nearest, default=2) > 2:
        raise SpecificationError(
            f"xtdpdgmm's option nl(noserial) is not supported where the instruments from {model.y} "
            "start after lag 2, because we then use fewer nonlinear moments. Start them at lag 2."
        )


def checked_sample(
    found: Translation, prepared: Prepared, no_level: bool, nonlinear: bool
) -> Sample:
    if no_level:
        rows = StataRows(prepared, found.model)
        rule = "With nolevel, xtdpdgmm drops each unit that has only one complete row"
        sample = rows.without(found.model, rows.in_unit(rows.complete) == 1, rule)
    else:
        sample = written_sample(prepared, found.model)
    panel, model, options = sample.panel, sample.model, found.options
    if model.max_lag >= panel.n_periods:
        return sample  # the fit itself says why
    groups = tuple(part for group in model.groups for part in _restated(group, panel))
    sample = replace(sample, model=replace(model, groups=groups))
    equations, used = lookup(found.estimators[0]).equations, usable_rows(panel, model)
    if equations != "level":
        _check_condition(observed_rows(panel, model), used, options.transform == "fod")
    if options.transform == "fod":
        _check_deviations(used, equations == "system" and options.h == 3)
    if nonlinear:
        _check_nonlinear(sample)
    refuse_singular_weight(found, sample)
    return sample
