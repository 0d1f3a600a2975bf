"""Means over windows of several periods, as growth regressions use."""

import numpy as np
import pandas as pd

from dpdcore.data.frame import locate
from dpdcore.errors import DataError
from dpdcore.wording import counted


def averaged(frame: pd.DataFrame, unit: str, time: str, span: int) -> tuple[pd.DataFrame, str]:
    """A row for each unit and window, dated by the window's first period, and a note on it.

    A mean needs values in over half of the window. Text keeps its first value.
    """
    cells = locate(frame, unit, time)
    calendar, least = cells.calendar, span // 2 + 1
    if (windows := (calendar.length + span - least) // span) < 3:
        raise DataError(
            f"Averages over {span:,} of {counted(calendar.length, 'period')} leave fewer than "
            "three periods, which no estimator can use. Average over fewer periods."
        )
    order = np.argsort(cells.key)
    order = order[calendar.position[order] < windows * span]
    keys = [cells.unit_index[order], calendar.position[order] // span]
    grouped = frame.iloc[order].groupby(keys)
    table = grouped.first()
    numeric = [n for n in frame.columns if frame[n].dtype.kind == "f" and n not in (unit, time)]
    counts, values = grouped[numeric].count(), grouped[numeric]
    # A code, such as a sector's, must come through to the last digit.
    means = values.mean().where(values.min() < values.max(), table[numeric])
    table[numeric] = means.where(counts >= least)
    table[time] = calendar.labels_at(table.index.get_level_values(1).to_numpy() * span).to_numpy()
    labels = calendar.labels()
    left_over = calendar.length - windows * span
    note = (
        f"Each new period is the mean of {span} periods, and is named after the first: {labels[0]} "
        f"covers {labels[0]} to {labels[span - 1]}. A mean needs at least {least} of its {span} "
        "values."
    ) + f" Left out the last {counted(left_over, 'period')}: too few for another mean." * (
        left_over > 0
    )
    return table.reset_index(drop=True), note
