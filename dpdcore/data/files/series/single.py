"""One source, from its table to a long frame with a row per unit and period."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dpdcore.data.files.choices import Log
from dpdcore.data.files.numbers import Numbers, is_missing, parse_columns
from dpdcore.data.files.series.aggregates import aggregates_of
from dpdcore.data.files.series.codes import codes_of, is_blank
from dpdcore.data.files.series.copies import restates_time
from dpdcore.data.files.series.keys import Keys, guess_keys, with_joined
from dpdcore.data.files.series.openings import without_openings
from dpdcore.data.files.series.stacked import find_series, spread_series
from dpdcore.data.files.series.stored import Stored, stored_values
from dpdcore.data.files.series.value_labels import label_keys, note_labelled_variables
from dpdcore.data.files.series.wide import to_long, unpack_dimensions
from dpdcore.data.files.sources import Source, load_table
from dpdcore.data.frame import (
    check_roles,
    column_named,
    example_rows,
    locate,
    place,
    text_in_numbers,
)
from dpdcore.data.periods import calendar_of
from dpdcore.data.spacing import spacing_fault, years_of
from dpdcore.data.vocabulary import names_value, time_score
from dpdcore.errors import DataError, NoPanelError
from dpdcore.messages import Message, Note
from dpdcore.wording import counted, listed

# Spellings of a missing value that are also names: Nan is a province, and NAT a ticker.
_ALSO_NAMES = ("NONE", "Nan", "NAN", "Nat", "NAT")


@dataclass(frozen=True, eq=False)
class Part:
    """codes:   the number behind each unit that is named by a value label
    stored:  the file's own values of each column that `frame` shows otherwise
    """

    frame: pd.DataFrame
    keys: Keys
    labels: dict[str, str]
    aggregates: tuple[str, ...]
    codes: dict[str, int] = field(default_factory=dict)
    stored: Stored = field(default_factory=dict)


def read_one(source: Source, log: Log, one_of_several: bool) -> Part:
    table, packed = unpack_dimensions(_without_row_numbers(load_table(source, log)))
    spelt = {
        role: column_named(name, table.columns)
        for role in ("unit", "time", "series")
        if (name := getattr(log.choices, role))
    }
    log.choices = replace(log.choices, **spelt)  # type: ignore[arg-type]
    if one_of_several:
        _guess_absent_keys(table, log)
    as_filed = table
    table, made = to_long(_fill_merged_cells(table, log), log)
    values = [name for name in table.columns if name not in (*as_filed.columns, *made.values())]
    if log.choices.unit in table.columns and log.choices.time in table.columns:
        _check_chosen_roles(table, log)
    table, keys = guess_keys(table, made, log)
    table, codes = label_keys(table, keys, log)
    values = values or [name for name in table.columns if names_value(name)]
    table = without_openings(_identified_rows(table, keys, log), keys.unit, keys.time, log)
    frame, dirty = _typed(table, keys, bool(packed), log)
    coded = _with_codes_as_written(frame, table, dirty)
    if made:
        _require_numbers(values, frame, dirty)
        frame, coded = (_without_empty_cells(one, values) for one in (frame, coded))
    frame[keys.time] = coded[keys.time] = _canonical_times(frame[keys.time], log)
    labels: dict[str, str] = {}
    series, is_series = find_series(coded, keys, values, packed, log)
    if series:
        frame = frame.assign(**{name: coded[name].array for name in series})
    is_reshaped = made or packed or (series and is_series)
    stored = {} if is_reshaped else stored_values(as_filed, frame, keys.time, log)
    if series and is_series:
        values = [name for name in values if name in frame.columns]
        values = values or _values_of_series(frame, keys, series)
        _require_numbers(values, frame, dirty)
        for name in series:
            _note_near_twins(frame[name].dropna(), "series", log)
        frame, labels = spread_series(frame, keys, series, values, log)
    elif series:
        keys = Keys("+".join([keys.unit, *series]), keys.time, ())
        frame, codes = with_joined(frame, keys.unit), {}
    keys = replace(keys, twins=tuple(name for name in keys.twins if name in frame.columns))
    frame, keys = _in_step(frame, keys, log)
    locate(frame, keys.unit, keys.time)
    log.notes.extend(Note("numbers", why) for name, why in dirty.items() if name in frame.columns)
    if not _measured(frame, keys, []):
        raise (DataError if dirty else NoPanelError)(
            Message.joined(["The file has no column of numbers to model.", *dirty.values()])
        )
    _note_near_twins(frame[keys.unit], "units", log)
    note_labelled_variables(frame, log)
    labels |= {n: text for n, text in log.variable_labels.items() if text and n in frame.columns}
    return Part(frame, keys, labels, aggregates_of(frame, keys), codes, stored)


def _guess_absent_keys(table: pd.DataFrame, log: Log) -> None:
    """Files that are joined need not give their unit and time the same names."""
    for role in ("unit", "time"):
        name = getattr(log.choices, role)
        if name and name not in table.columns and not set(name.split("+")) <= set(table.columns):
            log.note("layout", f"There is no column '{name}', so the {role} was guessed.")
            log.choices = replace(log.choices, **{role: None})  # type: ignore[arg-type]


def _without_row_numbers(table: pd.DataFrame) -> pd.DataFrame:
    if table.columns[0] not in ("column 1", "Unnamed: 0") or table.shape[1] < 4:
        return table
    first = table.iloc[:, 0].astype("str")
    is_counter = first.is_unique and first.str.isdigit().all() and "column 2" not in table.columns
    return table.iloc[:, 1:] if is_counter and any(map(time_score, table.columns)) else table


def _fill_merged_cells(table: pd.DataFrame, log: Log) -> pd.DataFrame:
    """A first column that names each block of rows only once, as merged cells leave it."""
    name = table.columns[0]
    blank = is_blank(table[name])
    if blank[0] or blank[1:2].sum() == 0 or blank.mean() < 0.5 or not table[name][~blank].is_unique:
        return table
    if blank[-1] and not (~blank[1:] & ~blank[:-1]).any() and table[name].dtype == "str":
        log.note(
            "layout",
            f"Empty cells of '{name}' were filled with the value above them, as for merged cells "
            "in a spreadsheet.",
        )
        return table.assign(**{name: table[name].mask(blank).ffill()})
    return table


def _check_chosen_roles(table: pd.DataFrame, log: Log) -> None:
    unit, time = str(log.choices.unit), str(log.choices.time)
    head = table[list({unit, time})].head(5000)
    check_roles(head.apply(lambda cells: _identifiers(cells, log)), unit, time)


def _identified_rows(table: pd.DataFrame, keys: Keys, log: Log) -> pd.DataFrame:
    """Without the rows that have no unit or no time: totals, notes and the like."""
    units, times = table[keys.unit], table[keys.time]
    lost = is_blank(units) | is_blank(times)
    if times.dtype == "str":
        summary = times.str.fullmatch(r"(?i:(grand |sub)?totals?|sum|average|mean|all):?")
        lost = lost | (is_missing(times, log) | summary).to_numpy()
    if units.dtype == "str" and (coded := is_missing(units, log)).any():
        names = ["None"]
        if units[~coded].str.isdigit().mean() < 0.5:
            doubtful = (name for name in _ALSO_NAMES if name not in log.choices.missing)
            names += ["NA", *(name for name in doubtful if _is_a_unit(name, table, keys))]
        lost = lost | (coded & ~units.isin(names)).to_numpy()
    if lost.all():
        raise DataError(f"No row has both '{keys.unit}' and '{keys.time}'. Choose other columns.")
    if not lost.any():
        return table
    log.note(
        "layout",
        f"Left out {counted(table.index[lost].nunique(), 'row')} without a unit or a period "
        f"({example_rows(table, lost, keys.unit, keys.time)}).",
    )
    return table[~lost]


def _is_a_unit(name: str, table: pd.DataFrame, keys: Keys) -> bool:
    times = table[keys.time][(table[keys.unit] == name).to_numpy()]
    return len(times) > 1 and times.is_unique


def _identifiers(cells: pd.Series, log: Log) -> pd.Series:
    """Integers if that loses nothing; 007 and 7 stay apart as text."""
    if cells.dtype == "str":
        codes, distinct = pd.factorize(cells)
        if distinct.str.fullmatch("(0|-?[1-9][0-9]{0,17})([.,]0{1,2})?").all():
            whole = distinct.str.replace(r"[.,]0+$", "", regex=True).astype(np.int64)
            return pd.Series(whole[codes], cells.index, name=cells.name)
    elif cells.dtype.kind == "f" and ((cells == cells.round()) & (cells.abs() < 2**53)).all():
        return cells.astype(np.int64)
    return cells


def _typed(
    table: pd.DataFrame, keys: Keys, flagged: bool, log: Log
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Numbers as floats and the rest as text, with the message of each column that mixes them."""
    names = (keys.unit, keys.time, *keys.twins)
    parsed = parse_columns(table.drop(columns=[keys.unit, keys.time]), log, flagged)
    columns, dirty, empty = {}, {}, []
    for name, cells in table.items():
        numbers = parsed.get(name)
        if name in names[:2] or (name in names and numbers is None):
            columns[name] = _identifiers(cells, log)
        elif numbers is None:
            columns[name] = _as_text(cells, log)
        elif numbers.is_text.any():
            dirty[name] = text_in_numbers(table, name, numbers.is_text, keys.unit, keys.time)
            columns[name] = _mixed(cells, numbers)
        elif np.isnan(numbers.values).all():
            empty.append(name)
        else:
            columns[name] = pd.Series(numbers.values, table.index)
            if (infinite := np.isinf(numbers.values)).any():
                rows = example_rows(table, infinite, keys.unit, keys.time, name)
                log.note("numbers", f"'{name}' is infinite in {rows}. Correct it before using it.")
    if codes := sorted(log.missing_codes - {""}):
        log.note("missing", f"Read as missing values: {listed(codes, 10)}.")
    if empty:
        log.note("layout", f"Left out {counted(len(empty), 'empty column')}: {listed(empty)}.")
    return pd.DataFrame({n: c.array for n, c in columns.items()}, table.index, copy=False), dirty


def _as_text(cells: pd.Series, log: Log) -> pd.Series:
    if cells.dtype != "str":
        return cells
    # Among labels, None is a category, and NA beside other two-letter codes is a place.
    labels = ["None", "none", "NONE", *(["NA"] if (cells.head(5000).str.len() <= 2).all() else [])]
    labels = [label for label in labels if label not in log.choices.missing]
    return cells.mask(is_missing(cells, log) & ~cells.isin(labels))


def _with_codes_as_written(
    frame: pd.DataFrame, table: pd.DataFrame, dirty: dict[str, str]
) -> pd.DataFrame:
    """In a column that tells rows apart, NA or a dash is a code like any other."""
    text = (name for name, dtype in frame.dtypes.items() if dtype == "str" and name not in dirty)
    written = {name: table[name] for name in text if frame[name].hasnans}
    return frame.assign(**{name: cells.mask(cells == "").array for name, cells in written.items()})


def _mixed(cells: pd.Series, numbers: Numbers) -> pd.Series:
    """Text in which only the faulty cells fail to read as numbers, so that they can be shown."""
    readable = pd.Series(numbers.values, cells.index).astype("str").str.removesuffix(".0")
    return readable.mask(numbers.is_text, cells.array)


def _measured(frame: pd.DataFrame, keys: Keys, series: list[str]) -> list[str]:
    names = (keys.unit, keys.time, *series)
    return [n for n, dtype in frame.dtypes.items() if dtype.kind == "f" and n not in names]


def _values_of_series(frame: pd.DataFrame, keys: Keys, series: list[str]) -> list[str]:
    """A second code of the unit, or a copy of the time, is the same in every series."""
    names = _measured(frame, keys, series)
    copies = {name for name in names if restates_time(frame[name], frame[keys.time])}
    return [name for name in names if name not in (*copies, *keys.twins)] or names


def _require_numbers(values: list[str], frame: pd.DataFrame, dirty: dict[str, str]) -> None:
    if messages := [dirty[name] for name in values if name in dirty]:
        raise DataError(Message.joined(messages))
    if not any(name in frame.columns and frame[name].dtype.kind == "f" for name in values):
        raise DataError("The columns that should hold the values have no numbers. Check the file.")


def _without_empty_cells(frame: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    """An empty cell of a wide table is no row; so data for every fifth year step by five."""
    filled = frame[frame.columns.intersection(values)].notna().any(axis=1)
    return frame[filled.to_numpy()].sort_index(kind="stable")


def _canonical_times(times: pd.Series, log: Log) -> pd.Index:
    calendar = calendar_of(times, log.choices.date_order, sparse=True)
    if calendar.remark:
        log.note("periods", calendar.remark)
    if calendar.date_order:
        log.decide("date_order", calendar.date_order, "the dates are valid only in this order")
    return calendar.labels_at(calendar.position)


def _in_step(frame: pd.DataFrame, keys: Keys, log: Log) -> tuple[pd.DataFrame, Keys]:
    """Waves or years become a new time column, and the times stay for conditions to name."""
    cells, choice = place(frame, keys.unit, keys.time, sparse=True), log.choices.periods
    if not choice:
        if fault := spacing_fault(frame, keys.unit, keys.time, cells):
            if not (np.diff(np.sort(cells.key)) == 1).any():
                raise fault
            log.note("periods", f"Few periods are consecutive. {fault}")
        return frame, keys
    log.decide("periods", choice, "your choice")
    name = choice.removesuffix("s")
    while name in frame.columns:
        name += "_"
    if choice == "years":
        periods = years_of(cells.calendar, keys.time)
        log.note("periods", f"The period, '{name}', is the year of each date in '{keys.time}'.")
    else:
        distinct, periods = np.unique(cells.calendar.position, return_inverse=True)
        times, periods = cells.calendar.labels_at(distinct), periods + 1
        log.note(
            "periods", f"The period, '{name}', numbers these times from 1: {listed(times, 12)}."
        )
    return frame.assign(**{name: periods}), replace(keys, time=name)


def _note_near_twins(cells: pd.Series, what: str, log: Log) -> None:
    if cells.dtype != "str":
        return
    names = pd.Series(cells.unique())
    plain = names.str.normalize("NFKC").str.lower().str.replace("[ .]+", "", regex=True)
    if (alike := plain.duplicated(keep=False)).any():
        pairs = names[alike].iloc[np.argsort(codes_of(plain[alike]), kind="stable")]
        log.note(
            "units" if what == "units" else "layout",
            f"Some {what} differ only in case, spaces or dots, and count as separate {what}: "
            f"{listed(pairs, 4)}. If they are the same, spell them in the same way.",
        )
