"""From a table with a column per period, or per unit, to a row per unit and period."""

import re

import numpy as np
import pandas as pd

from dpdcore.data.files.choices import Log
from dpdcore.data.files.numbers import is_missing
from dpdcore.data.files.series.keys import time_candidates
from dpdcore.data.limits import check_shape
from dpdcore.data.times import YEAR, parse_times
from dpdcore.data.vocabulary import names_event, names_series, time_score, unit_score
from dpdcore.errors import AmbiguityError, DataError
from dpdcore.wording import listed

VALUE = "value"

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_BARE = re.compile(rf"(X|YR|FY|_)?(?P<period>\d.*|(?i:[HQ]\d|{_MONTH})\w*\W.*)")
_STUB = re.compile(rf"(?P<stub>.*?[^\d\s_.-])[\s_.-]*(?P<period>{YEAR}([-_ ]?[HhQqMm]\d\d?)?)")
_COUNTED_STUB = re.compile(r"(?P<stub>.*?[^\d\s_.-])?[\s_.-]*(?P<period>\d+)")

# With any symbol or flag around it.
_NUMBER = r"[^0-9A-Za-z]*[0-9][0-9.,'’ ]*([eE][-+]?[0-9]+)?[^0-9]{0,5}|(?i:true|false)"
_SAMPLE = 500


def unpack_dimensions(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Eurostat packs 'freq,unit,geo\\time' into the first column. Returns the dimensions too."""
    packed = table.columns[0]
    dimensions, backslash, across = packed.partition("\\")
    if (
        not backslash
        or table[packed].dtype != "str"
        or not time_score(across) + time_score(dimensions.split(",")[-1])
    ):
        return table, []
    names = [name.strip() for name in dimensions.split(",")]
    parts = table[packed].str.split(",", n=len(names) - 1, expand=True).fillna("")
    if parts.shape[1] != len(names) or len({*names, *table.columns}) < len(names) + table.shape[1]:
        return table, []
    return pd.concat([parts.set_axis(names, axis=1), table.iloc[:, 1:]], axis=1), names


def to_long(table: pd.DataFrame, log: Log) -> tuple[pd.DataFrame, dict[str, str]]:
    """The long table, and the role ('unit' or 'time') of the column that reshaping has made."""
    layout = log.choices.layout
    if layout == "units-across":
        log.decide("layout", layout, "")
        return _melt_units(table, log)
    stubs = _period_columns(table, counted=layout == "wide") if layout != "long" else {}
    if stubs and layout is None and _has_time_column(table, stubs, log):
        stubs = {}
    if layout == "wide" and not stubs:
        question = (
            "A wide layout needs at least two columns named after periods, like 1990 or gdp1990. "
            "What is the layout?"
        )
        raise AmbiguityError(question, "layout", ("long", "units-across"))
    if not stubs:
        log.decide("layout", "long", "each period has its own rows")
        return table, {}
    log.decide("layout", "wide", "columns are named after periods")
    periods = list(dict.fromkeys(period for columns in stubs.values() for period in columns))
    is_year = all(re.fullmatch(rf"{YEAR}( \[.*\])?", period) for period in periods)
    name = _free_name(log.choices.time or ("year" if is_year else "period"), table)
    return _melt(table, stubs, name, periods), {"time": name}


def _free_name(name: str, table: pd.DataFrame) -> str:
    return _free_name(f"{name}_", table) if name in table.columns else name


def _is_period(text: str) -> bool:
    if not re.search(rf"{YEAR}|\d[/.-]\d\d?[/.-]\d\d|^[A-Za-z]{{3}}-\d\d$", text):
        return False
    try:
        return bool(re.fullmatch(YEAR, text)) or parse_times(pd.Index([text])).kind != "number"
    except DataError as error:
        return isinstance(error, AmbiguityError)


def _period_columns(table: pd.DataFrame, counted: bool) -> dict[str, dict[str, str]]:
    """variable -> period -> column, for variables that have two periods or more."""
    stubs: dict[str, dict[str, str]] = {}
    for name in table.columns:
        bare = _BARE.fullmatch(name)
        if bare and _is_period(bare["period"]):
            stubs.setdefault(VALUE, {}).setdefault(bare["period"], name)
        elif found := _STUB.fullmatch(name) or (counted and _COUNTED_STUB.fullmatch(name)):
            stubs.setdefault(found["stub"] or VALUE, {}).setdefault(found["period"], name)
    if any(len(columns) > 1 for columns in stubs.values()):
        return {stub: columns for stub, columns in stubs.items() if len(columns) > 1}
    return {VALUE: stubs[VALUE]} if VALUE in stubs else {}  # to be refused as a single period


def _has_time_column(table: pd.DataFrame, stubs: dict[str, dict[str, str]], log: Log) -> bool:
    """Beside a column of times, yr1976 and yr1977 are dummies, not the periods of a wide table."""
    fixed = _fixed_columns(table, stubs)
    named = [name for name in fixed.columns if time_score(name) == 2 or name == log.choices.time]
    if any(fixed[name].nunique() > 1 for name in named):
        return True
    ids = [name for name in fixed.columns if unit_score(name)] or fixed.columns[:1]
    if len(stubs.get(VALUE, {})) > 1 or any(fixed[name].is_unique for name in ids):
        return False
    return any(
        fixed[name].nunique() > 1 and not names_event(name) for name in time_candidates(fixed, log)
    )


def _fixed_columns(table: pd.DataFrame, stubs: dict[str, dict[str, str]]) -> pd.DataFrame:
    return table.drop(columns=[name for columns in stubs.values() for name in columns.values()])


def _melt(
    table: pd.DataFrame, stubs: dict[str, dict[str, str]], name: str, labels: list[str]
) -> pd.DataFrame:
    fixed = _fixed_columns(table, stubs)
    check_shape(len(table) * len(labels), fixed.shape[1] + len(stubs) + 1)
    long = fixed.iloc[np.tile(np.arange(len(table)), len(labels))]
    long[name] = pd.array(labels, dtype="str").repeat(len(table))
    blank = pd.Series("", table.index)
    for stub, columns in stubs.items():
        parts = [table[columns[label]] if label in columns else blank for label in labels]
        if len({part.dtype for part in parts}) > 1:
            parts = [part.astype("str").fillna("") for part in parts]
        long[_free_name(stub, long)] = pd.concat(parts).array
    return long


def _describes_rows(cells: pd.Series, may_be_time: bool, log: Log) -> bool:
    """Whether a column among those of the units holds a second time, or the names of series."""
    name = str(cells.name)
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1].dropna().astype("str")
    sample = sample[~is_missing(sample, log)]
    if sample.empty:
        return False
    # The values of a unit may look like years, and a ticker may be T or MON.
    whole = sample.str.fullmatch(r"[0-9]+(\.0)?").all()
    if whole and (names_series(name) or (may_be_time and time_score(name))):
        return bool(time_score(name)) or sample.nunique() <= len(sample) / 2
    if may_be_time and not sample.str.fullmatch(r"[-+]?[0-9]*[.,]?[0-9]+").any():
        return True
    numbers = sample.str.fullmatch(_NUMBER)
    return bool(not numbers.any() or (names_series(name) and not numbers.all()))


def _melt_units(table: pd.DataFrame, log: Log) -> tuple[pd.DataFrame, dict[str, str]]:
    times = time_candidates(table, log)
    time = log.choices.time or next(iter(times), table.columns[0])
    stated = {time, *time.split("+"), *(log.choices.series or "").split("+")}
    others = [name for name in table.columns if name not in stated]
    beside = [name for name in others if _describes_rows(table[name], name in times, log)]
    units = [name for name in others if name not in beside]
    if not units:
        question = (
            "No column other than the time contains numbers, so the columns cannot be units. What "
            "is the layout?"
        )
        raise AmbiguityError(question, "layout", ("long", "wide"))
    if beside:
        log.note("layout", f"Each column is a unit, except for the time and {listed(beside)}.")
    name = _free_name(log.choices.unit or "unit", table)
    long = _melt(table, {VALUE: dict(zip(units, units, strict=True))}, name, units)
    return long, {"unit": name}
