"""Accounts often give each year's opening balance a row of its own, dated 1 January."""

import numpy as np
import pandas as pd

from dpdcore.arrays import Bools
from dpdcore.data.files.choices import Log
from dpdcore.data.files.series.codes import codes_of
from dpdcore.data.frame import example_rows
from dpdcore.data.times import parse_times
from dpdcore.errors import DataError
from dpdcore.wording import counted

_NEARLY_ALL = 0.9


def _dates(distinct: pd.Series) -> pd.DatetimeIndex | None:
    """If they count as days: month ends alone would count as months."""
    try:
        ticks = parse_times(pd.Index(distinct))
    except DataError:
        return None
    return pd.DatetimeIndex(ticks.values.astype("M8[D]")) if ticks.kind == "day" else None


def opening_dates(distinct: pd.Series) -> Bools:
    """Those on 1 January, if every other date ends a month."""
    found, known = (
        np.zeros(len(distinct), dtype=bool),
        (distinct.notna() & (distinct != "")).to_numpy(),
    )
    if known.any() and (dates := _dates(distinct[known])) is not None:
        found[known] = dates.is_year_start & (dates.is_year_start | dates.is_month_end).all()
    return found


def without_openings(table: pd.DataFrame, unit: str, time: str, log: Log) -> pd.DataFrame:
    """They go only where their units have closing rows too: some firms do close on 1 January."""
    codes = codes_of(table[time])
    opening = opening_dates(table[time].iloc[np.unique(codes, return_index=True)[1]])[codes]
    if not opening.any():
        return table
    units = codes_of(table[unit])
    if np.isin(np.unique(units[opening]), units[~opening]).mean() < _NEARLY_ALL:
        return table
    log.note(
        "periods",
        f"Left out {counted(opening.sum(), 'row')} dated 1 January, as opening balances that "
        f"repeat the day before ({example_rows(table, opening, unit, time)}).",
    )
    return table[~opening]
