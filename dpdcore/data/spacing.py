"""Why a panel's times are hardly ever consecutive: a time off the step, or different year ends."""

import numpy as np
import pandas as pd

from dpdcore.data.frame import Cells, example_rows
from dpdcore.data.periods import Calendar
from dpdcore.data.times import PER_YEAR
from dpdcore.errors import AmbiguityError, DataError
from dpdcore.messages import Message, setting
from dpdcore.wording import counted, listed

# Of the steps from one row of a unit to its next, and of the rows.
_FEW, _MOST = 0.1, 0.7


def years_of(calendar: Calendar, name: str) -> np.ndarray:
    """Each row's calendar year."""
    if calendar.kind in PER_YEAR:
        return (calendar.first + calendar.step * calendar.position) // PER_YEAR[calendar.kind]
    years = calendar.labels_at(calendar.position).astype(str).str.extract(r"^(\d{4})-")[0]
    if years.isna().any():
        text = "'{name}' holds no dates, so it has no year. Leave out {years}."
        raise DataError(Message(text, name=name, years=setting("periods", "years")))
    return np.asarray(years.astype(int))


def spacing_fault(frame: pd.DataFrame, unit: str, time: str, cells: Cells) -> DataError | None:
    """None if the times are in step, or out of step for a reason that is not one of these."""
    order, calendar = np.argsort(cells.key), cells.calendar
    steps = np.diff(cells.key[order])[np.diff(cells.unit_index[order]) == 0]
    if not steps.size or (steps == 0).any() or (steps == 1).mean() > _FEW:
        return None
    usual = int(pd.Series(steps).mode()[0])
    phase = calendar.position % usual
    off = phase != pd.Series(phase).mode()[0]
    span = usual * calendar.step
    a_year = {"day": range(358, 373), "week": (52, 53)}.get(
        calendar.kind, (PER_YEAR.get(calendar.kind),)
    )
    if calendar.kind != "year" and span in a_year:
        return AmbiguityError(
            f"The dates in '{time}' are a year apart, but not on the same day for all units, as "
            "with fiscal years. Use the year of each date as its period?",
            "periods",
            ("years",),
        )
    if not off.any() or off.mean() > 1 - _MOST:
        return None
    step = f"the step of {span} {'period' if calendar.kind == 'number' else calendar.kind}s"
    times = frame[time][off]
    if times.value_counts().min() < max(2, _FEW * len(cells.units)):
        return DataError(
            f"'{time}' does not follow {step} in {counted(off.sum(), 'row')} "
            f"({example_rows(frame, off, unit, time)}). Correct the time there."
        )
    return AmbiguityError(
        f"In '{time}', {listed(times.unique())} does not follow {step} between the other times. "
        "Number the times 1, 2, 3 and so on, like the waves of a survey?",
        "periods",
        ("waves",),
    )
