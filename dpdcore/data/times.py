"""The ways people write a time, each turned into a count of years, quarters, days and so on."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpdcore.arrays import Floats, Ints
from dpdcore.errors import AmbiguityError, DataError
from dpdcore.wording import listed

PER_YEAR = {"year": 1, "half-year": 2, "quarter": 4, "month": 12}
YEAR = r"(?:1[5-9]|2[01])\d\d"

_Y = r"(?P<year>\d{4})"
_PARTS = {"half-year": "[HS]", "quarter": "[QT]", "month": "M"}
_CLOCK = r"[ T]00:00(?::00(?:\.0+)?)?(?:Z|[+-]\d\d:?\d\d)?$"
_DATE_FORMATS = (
    *("%Y-%m-%d", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d%b%Y", "%d-%b-%y"),
    *("%Y-%m", "%m-%Y", "%b-%Y", "%B-%Y", "%Y-%b", "%Y-%B", "%b%Y", "%b-%y"),
)
_ORDERS = {"day-first": "%d-%m-", "month-first": "%m-%d-"}
# Stata counts them from 1 January, and its last has eight or nine days.
_WEEKS = 52
_SERIAL_ORIGINS = {"spreadsheet": "1899-12-30", "Stata": "1960-01-01"}


class Ticks(NamedTuple):
    """Times as whole numbers of `kind`, with a remark if they were open to another reading."""

    kind: str
    values: Ints
    remark: str = ""
    date_order: str | None = None


def parse_times(times: pd.Index, date_order: str | None = None) -> Ticks:
    """Read distinct times, which must all be written in one way."""
    if isinstance(times, pd.CategoricalIndex):
        times = times.astype(times.categories.dtype)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        return _from_dates(times)
    if pd.api.types.is_numeric_dtype(times):
        ticks = _from_numbers(times.to_numpy(dtype=float))
    else:
        ticks = _from_text(times.astype(str).str.strip().str.upper(), date_order)
    if ticks is None:
        raise DataError(
            f"The time column '{times.name}' has values that are not periods, or are not all in "
            f"the same format, such as {listed(_odd_first(times), 3)}. Write times like 1990, "
            "1990H1, 1990Q1, 1990-01 or 1990-01-31, or choose another time column."
        )
    return ticks


def label_ticks(kind: str, ticks: Ints) -> pd.Index:
    if kind in ("number", "year"):
        return pd.Index(ticks)
    if kind in PER_YEAR:
        form = {"half-year": "{}H{}", "quarter": "{}Q{}", "month": "{}-{:02}"}[kind]
        return pd.Index([form.format(t // PER_YEAR[kind], t % PER_YEAR[kind] + 1) for t in ticks])
    if kind == "weekday":
        return pd.Index(np.busday_offset(np.zeros(len(ticks), "M8[D]"), ticks).astype(str))
    if kind == "week":
        years, weeks = np.divmod(ticks, _WEEKS)
        return pd.Index(((years - 1970).astype("M8[Y]").astype("M8[D]") + 7 * weeks).astype(str))
    return pd.Index(ticks.astype("M8[D]" if kind == "day" else "M8[s]").astype(str))


def are_years(values: Floats) -> bool:
    return bool(((values >= 1500) & (values < 2200)).all())


def _odd_first(times: pd.Index) -> pd.Index:
    """The times with the rarest spelling first, since those are the likely mistakes."""
    shapes = pd.Series(times.astype(str).str.replace(r"\d+", "0", regex=True))
    frequency = shapes.map(shapes.value_counts()).to_numpy()
    return times[frequency == frequency.min()]


def _within_year(kind: str, years: Ints, parts: Ints, remark: str = "") -> Ticks | None:
    if parts.min() < 1 or parts.max() > PER_YEAR[kind]:
        return None
    return Ticks(kind, years * PER_YEAR[kind] + parts - 1, remark)


def _numbered_parts(years: Ints, parts: Ints) -> Ticks | None:
    """Times like 1990:3 do not say what they count; the highest part does."""
    several_years = years.min() < years.max()
    kind = {2: "half-year", 4: "quarter"}.get(parts.max() if several_years else 0, "month")
    return _within_year(kind, years, parts, f"The times were read as a year and a {kind}.")


def _from_numbers(numbers: Floats) -> Ticks | None:
    if not (np.abs(numbers) < 2**53).all():
        return None
    whole = numbers.astype(np.int64)
    if (whole != numbers).any():
        return _from_fractions(numbers)
    if are_years(numbers):
        return Ticks("year", whole)
    return (_from_packed(whole) if whole.min() > 3000 else None) or Ticks("number", whole)


def _from_fractions(numbers: Floats) -> Ticks | None:
    """1990.25 is the second quarter; 1990.1 to 1990.4 count quarters."""
    for kind, count in PER_YEAR.items():
        ticks = np.round(numbers * count)
        if np.abs(numbers * count - ticks).max() < 0.05 and len(set(ticks)) == len(set(numbers)):
            return Ticks(kind, ticks.astype(np.int64))
    for base in (10, 100):
        if are_years(numbers) and np.abs(numbers * base - np.round(numbers * base)).max() < 0.02:
            return _numbered_parts(*np.divmod(np.round(numbers * base).astype(np.int64), base))
    return None


def _from_packed(whole: Ints) -> Ticks | None:
    """Dates stored as integers: 19900131, 199001, 19901 or a count of days."""
    if are_years(whole / 10_000):
        dates = pd.to_datetime(whole.astype(str), format="%Y%m%d", errors="coerce")
        return None if dates.hasnans else _from_dates(dates)
    if are_years(whole / 100):
        return _numbered_parts(*np.divmod(whole, 100))
    if are_years(whole / 10) and set(whole % 10) <= {1, 2, 3, 4} and np.ptp(whole) > 4:
        return _numbered_parts(*np.divmod(whole, 10))
    for program, origin in _SERIAL_ORIGINS.items() if whole.max() < 100_000 else ():
        dates = pd.DatetimeIndex(np.datetime64(origin) + whole)
        ends = dates.is_month_start.all() or dates.is_month_end.all()
        if ends or (len(dates) > 2 and dates.day.nunique() == 1):
            return _from_dates(dates)._replace(remark=f"The times were read as {program} dates.")
    return None


def _stata_weeks(years: Ints, weeks: Ints) -> Ticks:
    return Ticks(
        "week", years * _WEEKS + weeks, "The weeks are Stata's: 52 a year, from 1 January."
    )


def _from_dates(dates: pd.DatetimeIndex) -> Ticks:
    seconds = dates.tz_localize(None).to_numpy().astype("M8[s]")
    days = seconds.astype("M8[D]")
    distinct = np.unique(days)
    if len(distinct) < len(np.unique(seconds)):
        return Ticks("second", seconds.astype(np.int64))
    gaps = np.diff(distinct).astype(np.int64)
    months = days.astype("M8[M]").astype(np.int64) + 1970 * 12
    if len(np.unique(months)) == len(distinct) and (gaps >= 25).all():
        return Ticks("month", months)
    years = days.astype("M8[Y]")
    weeks, spare = np.divmod((days - years).astype(np.int64), 7)
    if len(distinct) > 2 and np.gcd.reduce(gaps) % 7 and not spare.any() and weeks.max() < _WEEKS:
        return _stata_weeks(years.astype(np.int64) + 1970, weeks)
    if np.gcd.reduce(gaps) == 1 and np.is_busday(distinct).all() and gaps.sum() > 4:
        remark = "No date falls on a weekend, so Monday follows Friday."
        return Ticks("weekday", np.busday_count("1970-01-01", days), remark)
    return Ticks("day", days.astype(np.int64))


def _fields(text: pd.Index, pattern: str) -> pd.DataFrame | None:
    """The pattern's groups as integers, if every time matches it."""
    if not re.fullmatch(pattern, text[0]):
        return None
    found = text.str.extract(f"^(?:{pattern})$")
    return None if found.isna().any(axis=None) else found.astype(np.int64)


def _from_text(text: pd.Index, date_order: str | None) -> Ticks | None:
    if text.str.fullmatch(r"[12][,.'\s]\d{3}([.,]0+)?").all():  # years with a thousands mark
        text = text.str[0] + text.str[2:5]
    if text.str.fullmatch(r"-?\d+([.,]\d+)?(E\+?\d\d?)?").all():
        return _from_numbers(text.str.replace(",", ".").to_numpy(dtype=float))
    text = text.str.replace(r"\s*\[.*\]$", "", regex=True)  # DataBank's 1966 [YR1966]
    for kind, letter in _PARTS.items():
        part = r"(?P<part>\d\d?)"
        for form in (
            f"{_Y}\\W*{letter}{part}",
            f"{letter}{part}\\W+{_Y}",
            f"{part}{letter}\\W*{_Y}",
        ):
            if (found := _fields(text, form)) is not None:
                return _within_year(kind, found["year"].to_numpy(), found["part"].to_numpy())
    if (found := _fields(text, rf"{_Y}:(?P<part>\d\d?)")) is not None:
        return _numbered_parts(found["year"].to_numpy(), found["part"].to_numpy())
    if text.str.fullmatch(r"\d{4}-?W\d\d?").all():
        years, weeks = (text.str.extract(r"(\d{4})-?W(\d+)")[part].to_numpy(int) for part in (0, 1))
        crosses = any(
            date(year, 12, 28).isocalendar().week > _WEEKS
            for year in set(years.tolist())
            if 0 < year < years.max()
        )
        # As Stata exports them: where ISO has a week 53, these go from 52 to 1.
        if crosses and "-" not in text[0] and weeks.min() >= 1 and weeks.max() == _WEEKS:
            return _stata_weeks(years, weeks - 1)
        mondays = text.str.replace("-", "") + "1"
        with suppress(ValueError):
            return _from_dates(pd.to_datetime(mondays, format="%GW%V%u"))
    return _from_spans(text) or _from_date_text(text, date_order) or _from_prefixed(text)


def _from_spans(text: pd.Index) -> Ticks | None:
    """1990-1994 or 1990/91, filed under the first year."""
    found = _fields(text, rf"{_Y}\s*[-/–_]\s*(?P<end>\d\d|\d{{4}})")
    if found is None:
        return None
    years, ends = found["year"].to_numpy(), found["end"].to_numpy()
    if ends.max() <= 12 and (len(text) == 1 or np.ptp((ends - years) % 100) > 0):
        return None  # months
    if len(set(years)) < len(years):
        return None
    return Ticks("year", years, f"A span such as {text[0]} is treated as its first year.")


def _from_prefixed(text: pd.Index) -> Ticks | None:
    """YR1990, FY 1990, wave 3, 1990年."""
    affixes = re.fullmatch(r"(\D*)\d{1,9}(\D*)", text[0])
    if affixes is None:
        return None
    found = _fields(text, rf"{re.escape(affixes[1])}(\d{{1,9}}){re.escape(affixes[2])}")
    return None if found is None else _from_numbers(found[0].to_numpy(dtype=float))


def _parse_dates(text: pd.Index, form: str) -> pd.DatetimeIndex | None:
    try:
        dates = pd.to_datetime(text, format=form)
    except ValueError:
        return None
    if "%y" in form:  # a two-digit year is not far in the future
        future = dates.year > pd.Timestamp.now().year + 5
        dates = dates.where(~future, dates - pd.DateOffset(years=100))
    return None if dates.hasnans else dates


def _from_date_text(text: pd.Index, date_order: str | None) -> Ticks | None:
    if not text.str.contains(r"\d\d", regex=True).all():
        return None
    if text.str.match(r"\d{4}-\d\d-\d\d[ T]").all():
        local = text.str.replace(r"(Z|[+-]\d\d:\d\d)$", "", regex=True)
        dates = _parse_dates(local, "ISO8601")
        return None if dates is None else _from_dates(dates)
    plain = text.str.replace(_CLOCK, "", regex=True).str.replace(r"[\s,./-]+", "-", regex=True)
    readings = {
        order: dates
        for order, start in _ORDERS.items()
        for year in ("%Y", "%y")
        if date_order in (None, order) and (dates := _parse_dates(plain, start + year)) is not None
    }
    if len(readings) == 2 and (differ := np.not_equal(*readings.values())).any():
        question = f"Does the date {text[differ][0]} in '{text.name}' start with the day or month?"
        raise AmbiguityError(question, "date_order", _ORDERS)
    for order, dates in readings.items():
        return _from_dates(dates)._replace(remark=f"The dates were read {order}.", date_order=order)
    for form in _DATE_FORMATS:
        if (dates := _parse_dates(plain, form)) is not None:
            return _from_dates(dates)
    return None
