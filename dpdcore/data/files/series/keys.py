"""Guessing which columns are the unit and the time."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from dpdcore.arrays import Ints
from dpdcore.data.files.choices import Log
from dpdcore.data.files.numbers import is_missing
from dpdcore.data.files.series.candidates import (
    KeyColumn,
    Pair,
    behind_an_amount,
    close_rival,
    composite_parts,
    ranked_pairs,
    series_codes,
)
from dpdcore.data.files.series.codes import crossed, is_blank
from dpdcore.data.frame import require_columns, single_period
from dpdcore.data.times import parse_times
from dpdcore.data.vocabulary import (
    names_event,
    names_series,
    names_value,
    part_of_date,
    time_score,
    unit_score,
)
from dpdcore.errors import AmbiguityError, DataError
from dpdcore.messages import Message, setting
from dpdcore.wording import listed

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_HEAD, _MOST_TIMES, _MOST_UNITS = 500, 6, 12


def with_joined(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The table with a column for 'year+quarter' or 'state+county', unless it has one so named."""
    if name in table.columns:
        return table
    parts = name.split("+")
    require_columns(table, parts)
    text = [table[p].astype("str").fillna("").str.removesuffix(".0") for p in parts]
    kinds = [part_of_date(part) for part in parts]
    if kinds in (["Y", "Q"], ["Y", "M"]):
        months = {month: str(number) for number, month in enumerate(_MONTHS, 1)}
        within = text[1].str.lower().str.lstrip("qm0").str[:3]
        within = text[1].str.lower().str[:3].map(months).fillna(within).astype("str")
        joined = text[0] + str(kinds[1]) + within
    else:
        joined = text[0].str.cat([part.array for part in text[1:]], sep=" ")
    blank = np.any([is_blank(part) for part in text], axis=0)
    return table.assign(**{name: joined.mask(blank, "").array})


def time_candidates(table: pd.DataFrame, log: Log) -> list[str]:
    """Columns that are named as a time or that hold years or dates, the likeliest first."""
    scores = {}
    for name, cells in table.items():
        named = time_score(name)
        if not named and unit_score(name) > 1:
            continue
        kind = _time_kind(cells, log)
        if (named == 2 and kind != "empty") or kind == "dated" or (named and kind == "number"):
            # A year comes before a date: firms that close their books on different days share it.
            dated = kind == "dated" and named > 0
            is_year = kind == "dated" and cells.iloc[:_HEAD].astype("str").str.len().max() <= 6
            scores[name] = (not names_event(name), dated, named, kind is not None, is_year)
    return sorted(scores, key=lambda name: scores[name], reverse=True)


def _time_kind(cells: pd.Series, log: Log) -> str | None:
    sample = cells.iloc[:: len(cells) // _HEAD + 1].dropna()
    if cells.dtype == "str":
        sample = sample[~is_missing(sample, log) & ~sample.str.fullmatch(r"\D+")]
    if sample.empty:
        return "empty"
    distinct = pd.Index(sample.unique())
    try:
        ticks = parse_times(distinct)
    except DataError as error:
        return "dated" if isinstance(error, AmbiguityError) else None
    # 1.5 and 2.25 read as quarters, but in a column that is not known to be time they are not.
    short = not distinct.astype(str).str.contains(r"\d{4}|\d[-/]|-\d\d$", regex=True).all()
    return "number" if ticks.kind == "number" or short else "dated"


class CloseKeysError(AmbiguityError):
    """Two readings both make a panel."""


@dataclass(frozen=True)
class Keys:
    """`twins` are other columns that name the same units, such as a code beside a name."""

    unit: str
    time: str
    twins: tuple[str, ...]


def _distinct(columns: Iterable[KeyColumn]) -> list[KeyColumn]:
    """The first of each set that tells the same rows apart."""
    kept: list[KeyColumn] = []
    for column in columns:
        if not any(c.count == column.count and np.array_equal(c.codes, column.codes) for c in kept):
            kept.append(column)
    return kept


def _may_be_unit(column: KeyColumn) -> bool:
    named = column.named
    if names_series(column.name) or names_value(column.name):
        return False
    return named > 1 or not column.is_measured


def _is_plausible(unit: KeyColumn, time: KeyColumn, series: Ints) -> bool:
    """Where the time and the series already tell the rows apart, there is only one unit."""
    named, size = unit.named, len(series)
    if unit is time or unit.name in time.name.split("+") or unit.known.mean() <= 0.5:
        return False
    if time.count * (series.max() + 1) >= size and crossed(time.codes, series).max() + 1 == size:
        return unit.count == 1 and named > 1
    return 1 < unit.count <= (0.9 if named else 0.6) * size


def _pairs(
    table: pd.DataFrame, units: list[KeyColumn], times: list[KeyColumn], given: bool, log: Log
) -> list[Pair]:
    chosen = (log.choices.series or "").split("+") if len(units) > 1 else []
    stacking = (
        [
            cells
            for name, cells in table.items()
            if name in chosen
            or (names_series(name) and cells.dtype == "str" and name != units[0].name)
        ]
        if units
        else []
    )
    if any(map(names_value, table.columns)):
        stacking += [part.cells for part in composite_parts(units[:_MOST_UNITS])]
    series = series_codes([c for c in stacking if c.nunique() <= len(table) / 2], len(table))
    pairs = []
    for time in times:
        plausible = (u for u in units if given or _is_plausible(u, time, series))
        tried = list(islice(plausible, _MOST_UNITS))
        # Many amounts, all finer than the unit, must not crowd out the file's first column.
        first = (u for u in units if u.name == table.columns[0] and u not in tried)
        tried += [u for u in first if _is_plausible(u, time, series)]
        pairs += [Pair(unit, time, series) for unit in tried]
    return pairs


def _ask(best: Pair, rival: Pair) -> AmbiguityError:
    role = "unit" if best.time is rival.time else "time"
    question = f"The file can be read in two ways: {best}; {rival}. Which is the {role}?"
    return CloseKeysError(question, role, [getattr(pair, role).name for pair in (best, rival)])


def guess_keys(table: pd.DataFrame, made: dict[str, str], log: Log) -> tuple[pd.DataFrame, Keys]:
    """The table comes back with any joined column that the keys need."""
    unit, time = made.get("unit", log.choices.unit), made.get("time", log.choices.time)
    for name in filter(None, (unit, time)):
        table = with_joined(table, name)
    names, joined = [time] if time else _times(table, unit, log), table
    for name in names[:_MOST_TIMES]:
        joined = with_joined(joined, name)
    columns = {name: KeyColumn(cells) for name, cells in joined.items()}
    times = _distinct(columns[name] for name in names[:_MOST_TIMES])
    if not (varying := [one for one in times if one.cells[one.known].nunique() != 1]) or (
        time_score(times[0].name) == 2
        and times[0] not in varying
        and not any(time_score(one.name) for one in varying)
    ):
        raise single_period(times[0].cells[times[0].known])
    timely = {n for n in names if time_score(n) or columns.get(n, times[0]).is_text}
    offered = [columns[n] for n in table if n not in timely and _may_be_unit(columns[n])]
    # Named columns, and then the finest, are the first to be tried.
    tried = _distinct(sorted(offered, key=lambda column: column.unit_order))
    tried.sort(key=lambda column: (column.named < 2, -column.count))
    pairs = _pairs(table, [columns[unit]] if unit else tried, varying, bool(unit), log)
    if not pairs:
        raise _no_unit(with_joined(table, varying[0].name), varying[0].name)
    ranked = ranked_pairs(pairs)
    if not unit:
        ranked = behind_an_amount(ranked, tried) or ranked
    best = next(iter(ranked))
    if rival := close_rival(ranked):
        raise _ask(best, rival)
    is_guess, unit, time = not unit, best.unit.name, best.time.name
    twins = [
        c.name
        for c in offered
        if c.name not in (unit, time) and np.array_equal(c.codes, best.unit.codes)
    ]
    if is_guess and best.fits and best.unit.named < 2:
        for name in (unit, *twins):
            if columns[name].lists_measures:
                raise _only_series(table, name, [unit])
    why = "it fits best" if best.repeats else f"with '{time}' it identifies each row"
    others = [column.name for column in offered if column.name != time]
    log.decide(
        "unit", unit, why, [*(pair.unit.name for pair in ranked if pair.time is best.time), *others]
    )
    why = "made from the column names" if "time" in made else "its name and values suggest it"
    log.decide("time", time, why, () if "time" in made else [*names, *others])
    return with_joined(table, time), Keys(unit, time, tuple(twins))


def _times(table: pd.DataFrame, unit: str | None, log: Log) -> list[str]:
    times = [name for name in time_candidates(table, log) if name != unit]
    parts = {part_of_date(name): name for name in reversed(table.columns)}
    if "Y" in parts:
        finer = [parts[part] for part in "MQ" if part in parts]
        counters = [name for name in finer if _time_kind(table[name], log) != "dated"]
        times = [name for name in times if name not in counters]
        times[1:1] = [f"{parts['Y']}+{name}" for name in counters]
    if not times:
        question = (
            "No column has a name like 'year' or contains years or dates. Which one is the time?"
        )
        raise AmbiguityError(question, "time", [n for n in table.columns if n != unit])
    return times


def _only_series(table: pd.DataFrame, name: str, options: list[str]) -> AmbiguityError:
    question = Message(
        "No column identifies the units: '{name}' seems to contain names of variables "
        "({examples}). If the file describes only one place or firm, it is not a panel, so "
        "download data on several. If each unit has a column of its own, use {layout}. Otherwise, "
        "which column is the unit?",
        name=name,
        examples=listed(table[name].unique(), 3),
        layout=setting("layout", "units-across"),
    )
    return AmbiguityError(question, "unit", options)


def _no_unit(table: pd.DataFrame, time: str) -> DataError:
    others = [name for name in table.columns if name != time]
    if table[time].is_unique:
        return AmbiguityError(
            f"Each period of '{time}' has one row, so this is a single time series, not a panel, "
            "unless each column is a unit. Is that the layout?",
            "layout",
            ("units-across",),
        )
    for name in others:
        if names_series(name) and not table.duplicated([name, time]).any():
            return _only_series(table, name, others)
    question = (
        f"No column identifies units that appear in several periods of '{time}'. Which column is "
        "the unit?"
    )
    return AmbiguityError(question, "unit", others)
