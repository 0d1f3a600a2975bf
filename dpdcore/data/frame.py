"""From a long table to a `Panel`: the one gate that every table passes, however it was made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.limits import check_memory
from dpdcore.data.packed import PackedArrays
from dpdcore.data.panel import Panel
from dpdcore.data.periods import Calendar, calendar_of
from dpdcore.data.short_names import code_in, short_names
from dpdcore.data.stata_codes import is_aside
from dpdcore.data.times import are_years
from dpdcore.data.vocabulary import time_score, unit_score
from dpdcore.errors import DataError, NoPanelError, unknown
from dpdcore.messages import Message, hint
from dpdcore.wording import counted, listed


@dataclass(frozen=True, eq=False)
class Cells:
    """Where each row of a long table lies: `unit_index` into `units`, and on the calendar."""

    units: pd.Index
    unit_index: Ints
    calendar: Calendar

    @property
    def key(self) -> Ints:
        """One number a row. Consecutive periods of a unit, and no other rows, differ by one."""
        return self.unit_index * (self.calendar.length + 1) + self.calendar.position


def to_panel(frame: pd.DataFrame, unit: str, time: str, names: Iterable[str]) -> Panel:
    """Lay the named numeric columns out on the calendar, with units in sorted order."""
    return lay_out(frame, unit, time, names)[0]


def _n_in_full(frame: pd.DataFrame, names: list[str], made: Mapping[str, Floats]) -> int:
    """How many of the variables are not packed or sparse dummies."""
    return sum(
        not (isinstance(made, PackedArrays) and made.ones(name) is not None)
        if name in made
        else not isinstance(frame[name].dtype, pd.SparseDtype)
        for name in names
    )


def lay_out(
    frame: pd.DataFrame,
    unit: str,
    time: str,
    names: Iterable[str],
    made: Mapping[str, Floats] | None = None,
) -> tuple[Panel, Cells]:
    """The panel, and where each row lies in it. `made` has values that stand in for columns."""
    names, made = list(dict.fromkeys(names)), made or {}
    require_columns(frame, (unit, time, *(name for name in names if name not in made)))
    cells = locate(frame, unit, time)
    calendar = cells.calendar
    shape = (calendar.length, len(cells.units))
    what = f"A calendar of {shape[0]:,} periods ({time}) for {shape[1]:,} units ({unit})"
    check_memory(what, shape[0] * shape[1] * (9 * _n_in_full(frame, names, made) + 8))
    # The row of the table for each cell; a cell without one takes a missing value from its end.
    sources = np.full(shape, len(frame))
    sources[calendar.position, cells.unit_index] = np.arange(len(frame))
    values, observed, known = PackedArrays(), {}, np.empty(0, dtype=bool)
    for name in names:
        column = made[name] if name in made else numeric_column(frame, name, unit, time)
        grid = np.append(column, np.nan).take(sources)
        missing = np.isnan(grid)
        grid[missing] = 0
        if not np.array_equal(known, ~missing):  # the dummies of a factor share one mask
            known = ~missing
        values[name], observed[name] = grid[None], known
    periods, units = (tuple(map(str, x.tolist())) for x in (calendar.labels(), cells.units))
    return Panel(values, observed, periods, np.arange(1), units, unit, time), cells


def place(
    frame: pd.DataFrame, unit: str, time: str, date_order: str | None = None, sparse: bool = False
) -> Cells:
    """Where the rows lie, whether or not they make a panel."""
    if frame.empty:
        raise DataError("The table has no rows of data.")
    check_roles(frame, unit, time)
    unit_index, units = pd.factorize(frame[unit], sort=True)
    if (unit_index < 0).any():
        raise DataError(
            f"The unit column '{unit}' is empty in rows {listed(frame.index[unit_index < 0])}. "
            "Fill those rows in or remove them."
        )
    return Cells(units, unit_index, calendar_of(frame[time], date_order, sparse))


def locate(frame: pd.DataFrame, unit: str, time: str, date_order: str | None = None) -> Cells:
    """Place the rows, having checked that unit and time make a panel of them."""
    cells = place(frame, unit, time, date_order)
    if cells.calendar.length == 1:
        raise single_period(frame[time])
    steps = np.diff(np.sort(cells.key))
    if (steps == 0).any():
        raise duplicated_rows(frame, unit, time, cells.key)
    if not (steps == 1).any():
        raise DataError(
            f"No unit in '{unit}' is observed in two consecutive periods of '{time}' "
            f"({cells.calendar.describe()}), so there are no lags. Check the unit and time "
            "columns; if units report on different dates, use the year or the survey wave as the "
            "time."
        )
    return cells


def column_named(name: str, columns: Iterable[object]) -> str:
    """The column that a name stands for: itself, the one that differs from it only in case, or
    the one with the same series code. A name that stands for none comes back as it is."""
    names = [column for column in columns if isinstance(column, str)]
    if name in names:
        return name
    if alike := [column for column in names if column.casefold() == name.casefold()]:
        return alike[0] if len(alike) == 1 else name
    if (code := code_in(name)) and code in names and not name.startswith(("log_", "d_")):
        return code
    coded = (c for c, code in short_names(names).items() if code.casefold() == name.casefold())
    return next(coded, name)


def spelling_of(name: str, columns: Iterable[object]) -> str:
    """The name in its column's case. Unlike `column_named`, it leaves a code as a code."""
    column = column_named(name, columns)
    code = code_in(column)
    return code if code and code.casefold() == name.casefold() else column


def unknown_column(name: str, columns: Iterable[object]) -> str:
    """The message for a name that is no column. It offers a column by its code, if it has one."""
    names = [str(column) for column in columns if not is_aside(column)]
    codes = short_names(names)
    return unknown("column", name, (codes.get(column, column) for column in names))


def require_columns(frame: pd.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        if name not in frame.columns:
            raise DataError(unknown_column(name, frame.columns))
        if not isinstance(frame.columns.get_loc(name), int):
            raise DataError(f"Several columns are named '{name}'. Give each its own name.")


def check_roles(frame: pd.DataFrame, unit: str, time: str) -> None:
    if unit == time:
        raise DataError(f"'{unit}' is both the unit and the time. Choose two different columns.")
    unit_name, time_name = str(unit), str(time)
    if time_score(time_name) or unit_score(unit_name):
        return
    named_as_time = time_score(unit_name) == 2
    if (named_as_time and unit_score(time_name)) or (
        (named_as_time or _holds_years(frame[unit])) and not _holds_years(frame[time])
    ):
        examples = example_rows(frame, np.ones(len(frame), dtype=bool), unit, time)
        raise DataError(
            f"Unit and time look swapped: the unit '{unit}' holds periods and the time '{time}' "
            f"does not ({examples}). Choose '{time}' as the unit and '{unit}' as the time, or "
            "rename the columns if you mean it."
        )


def numeric_column(frame: pd.DataFrame, name: str, unit: str, time: str) -> Floats:
    """A column as floats, with NaN for missing; text and infinities are refused."""
    column = frame[name]
    if column.dtype.kind in "mMc" or isinstance(column.dtype, pd.PeriodDtype):
        raise DataError(f"The column '{name}' holds {column.dtype} values, not real numbers.")
    if not pd.api.types.is_numeric_dtype(column):
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if (is_text := (numbers.isna() & column.notna()).to_numpy()).any():
            raise DataError(text_in_numbers(frame, name, is_text, unit, time))
        column = numbers
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if (infinite := np.isinf(values)).any():
        raise DataError(
            f"The column '{name}' is infinite in {counted(infinite.sum(), 'row')} "
            f"({example_rows(frame, infinite, unit, time, name)}), as after a division by zero "
            "or a log of zero. Correct those values or make them missing."
        )
    return values


def text_in_numbers(frame: pd.DataFrame, name: str, is_text: Bools, *keys: str) -> str:
    if frame[name][is_text].astype("str").str.fullmatch(r"[-+−]?[0-9]*[.,][0-9]+").all():
        return (
            f"The numbers in '{name}' mix decimal points and decimal commas "
            f"({example_rows(frame, is_text, *keys, name)}), as when a spreadsheet with other "
            "regional settings has saved the file. Download it again, or use the same decimal mark "
            "everywhere."
        )
    if is_text.sum() == frame[name].count():
        remedy, keyword = "To use it as a regressor, make it categorical", "categorical"
    else:
        remedy = "Correct those cells, or name the text as a code for missing values"
        keyword = "missing"
    return Message(
        "The column '{name}' has text where numbers are needed, in {rows} ({examples}). "
        "{remedy}{hint}.",
        name=name,
        rows=counted(is_text.sum(), "row"),
        examples=example_rows(frame, is_text, *keys, name),
        remedy=remedy,
        hint=hint(keyword),
    )


def single_period(times: pd.Series) -> DataError:
    period = _shown(times.dropna().iloc[0])
    return NoPanelError(
        f"The data have only one period ({period}), so they are not a panel: '{times.name}' is the "
        f"same in all {len(times):,} rows. Download several periods for each unit."
    )


def duplicated_rows(frame: pd.DataFrame, unit: str, time: str, key: Ints) -> DataError:
    repeats = pd.Index(key).duplicated()
    examples = example_rows(frame, key == key[repeats][0], unit, time)
    return DataError(
        f"Unit and time are duplicated in {counted(repeats.sum(), 'row')} ({examples}). "
        "A panel has one row for each unit and period: remove the repeats, or choose other unit "
        "and time columns."
    )


def example_rows(frame: pd.DataFrame, which: Bools, *names: str) -> str:
    """The first three marked rows, by their index, which the reader sets to the file's rows."""
    rows = frame.iloc[np.flatnonzero(which)[:3]]
    return "; ".join(
        f"row {label}: "
        + ", ".join(f"{name} = {_shown(rows[name].iloc[i])}" for name in dict.fromkeys(names))
        for i, label in enumerate(rows.index)
    )


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:60]


def _holds_years(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    return column.dtype.kind in "iuf" and are_years(column.dropna().to_numpy(dtype=float))
