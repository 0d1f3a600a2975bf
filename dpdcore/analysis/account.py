"""Which rows and units of a table reach the regression, and why the others do not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpdcore.analysis.series import Series, series_of, spread
from dpdcore.arrays import Bools, Ints
from dpdcore.data.files.reading import Reading
from dpdcore.data.frame import locate
from dpdcore.data.panel import Panel
from dpdcore.data.step_reports import StepReport, step_title
from dpdcore.estimators.model import Model, term_name
from dpdcore.estimators.regression import lagged

ABSENT, INCOMPLETE, LAG_ONLY, USED = range(4)
_MOST_CELLS, _MOST_UNITS, _MOST_VARIABLES = 60_000, 300, 10


@dataclass(frozen=True)
class AccountStep:
    """`rows` and `units` are what is left after it."""

    reason: str
    rows: int
    units: int
    lost_rows: int = 0
    lost_units: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Account:
    """`steps` lead from the table to the rows of the level equation.

    lost_at: (T, N) the step that loses a cell's row; 0 if it is used, -1 if there is no row
    """

    steps: tuple[AccountStep, ...]
    lost_at: Ints

    def lost_rows(self, panel: Panel) -> pd.DataFrame:
        """Every row of the chosen sample that the level equation lacks."""
        unit, period = np.nonzero(self.lost_at.T > 0)
        reasons = np.array([step.reason for step in self.steps], dtype=object)
        return pd.DataFrame(
            {
                "unit": np.array(panel.units, dtype=object)[unit],
                "period": np.array(panel.periods, dtype=object)[period],
                "reason": reasons[self.lost_at[period, unit]],
            }
        )


def _needs(panel: Panel, model: Model, present: Bools) -> Iterator[tuple[str, Bools]]:
    """Each reason to lose a row, and the cells that escape it."""
    for name in (model.y, *(name for name, lag in model.lagged if lag == 0)):
        yield f"{name} is missing", panel.observed[name]
    if model.where:
        yield (
            f"Not selected by {model.where}; still used as a lag",
            panel.values[model.where][0] != 0,
        )
    start, longest = (present & panel.observed[model.y]).argmax(axis=0), max((0, *model.own_lags))
    late_enough = np.arange(panel.n_periods)[:, None] >= start + longest
    first = "period" if longest == 1 else f"{longest} periods"
    yield f"A unit's first {first}: no earlier value to use as a lag", late_enough
    for name, lag in model.lagged:
        if lag:
            reason = f"{term_name(name, lag)} falls on a gap or a missing value"
            yield reason, lagged(panel.observed[name], lag, 0)


def account_for(
    reading: Reading,
    chosen: pd.DataFrame,
    panel: Panel,
    model: Model,
    averaged: bool = False,
    derived: Sequence[StepReport] = (),
) -> Account:
    """`chosen` is the reading's table after the `derived` steps and the choice of units and
    periods."""
    cells = locate(chosen, panel.unit_name, panel.time_name)
    left = np.zeros((panel.n_periods, panel.n_units), dtype=bool)
    left[cells.calendar.position, cells.unit_index] = True
    everyone = pd.Index(reading.frame[reading.unit].unique())
    steps = [AccountStep("The table as read", len(reading.frame), len(everyone))]
    for number, report in enumerate(derived, 1):
        if report.units is not None and (report.lost or report.units != steps[-1].units):
            rows, reason = steps[-1].rows - report.lost, step_title(number, report.text)
            steps.append(AccountStep(reason, rows, report.units, report.lost, report.lost_units))
    if lost := steps[-1].rows - len(chosen):
        dropped = {unit for step in steps for unit in step.lost_units}
        absent = map(str, everyone[~everyone.isin(cells.units)])
        same_units = panel.unit_name == reading.unit
        gone = tuple(unit for unit in absent if same_units and unit not in dropped)
        reason = "Outside the chosen units and periods" + ", or merged into an average" * averaged
        steps.append(AccountStep(reason, len(chosen), panel.n_units, lost, gone))
    lost_at = np.where(left, 0, -1).astype(np.int16)
    for reason, kept in _needs(panel, model, left):
        if lost := int(np.count_nonzero(left & ~kept)):
            lost_at[left & ~kept] = len(steps)
            before, left = left.any(axis=0), left & kept
            after = left.any(axis=0)
            gone = tuple(panel.units[unit] for unit in np.flatnonzero(before & ~after))
            steps.append(AccountStep(reason, int(left.sum()), int(after.sum()), lost, gone))
    return Account(tuple(steps), lost_at)


@dataclass(frozen=True, eq=False)
class Glimpse:
    """As much of a panel as a figure can show.

    status: (T, units shown) of ABSENT, INCOMPLETE, LAG_ONLY and USED, earliest entrants first
    """

    units: tuple[str, ...]
    status: Ints
    series: Mapping[str, Series]


class _LazySeries(Mapping[str, Series]):
    """Each is summarised when a figure first asks for it, which a printed table never does."""

    def __init__(self, panel: Panel, names: Sequence[str]) -> None:
        self._panel, self._found = panel, dict[str, Series | None].fromkeys(names)

    def __getitem__(self, name: str) -> Series:
        if (found := self._found[name]) is None:
            values = np.where(self._panel.observed[name], self._panel.values[name][0], np.nan)
            found = self._found[name] = series_of(values, self._panel.units)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)


def glimpse_of(panel: Panel, model: Model, account: Account) -> Glimpse:
    used = account.lost_at == 0
    order = np.lexsort((-used.sum(axis=0), used.argmax(axis=0), ~used.any(axis=0)))
    shown = spread(order, int(np.clip(_MOST_CELLS // panel.n_periods, 10, _MOST_UNITS)))
    whole = np.logical_and.reduce([panel.observed[name][:, shown] for name, _ in model.lagged])
    status = np.select(
        [used[:, shown], account.lost_at[:, shown] < 0, whole], [USED, ABSENT, LAG_ONLY], INCOMPLETE
    )
    series = _LazySeries(panel, model.variables[:_MOST_VARIABLES])
    return Glimpse(tuple(panel.units[unit] for unit in shown), status, series)
