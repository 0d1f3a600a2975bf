"""Several rows for one unit and period: stacked series, finer units, or a mistake."""

from functools import reduce

import numpy as np
import pandas as pd

from dpdcore.arrays import Ints
from dpdcore.data.files.choices import OPTIONS, Log
from dpdcore.data.files.series.codes import codes_of, crossed
from dpdcore.data.files.series.keys import Keys
from dpdcore.data.frame import duplicated_rows, example_rows, require_columns
from dpdcore.data.limits import check_shape
from dpdcore.data.vocabulary import names_series, unit_score
from dpdcore.errors import AmbiguityError, DataError
from dpdcore.messages import Message, hint
from dpdcore.wording import counted, listed

_MANY_REPEATS = 0.2


def find_series(
    frame: pd.DataFrame, keys: Keys, values: list[str], packed: list[str], log: Log
) -> tuple[list[str], bool]:
    """The columns that tell apart the rows of a unit and period, and whether they name series.

    `values` are the columns known to hold nothing but the values of series.
    """
    if log.choices.series:
        chosen = log.choices.series
        names = [chosen] if chosen in frame.columns else chosen.split("+")
        require_columns(frame, names)
        if {keys.unit, keys.time} & set(names):
            raise DataError(f"'{chosen}' cannot name the series: it is the unit or the time.")
        return names, True
    if names := [name for name in packed if name not in (keys.unit, keys.time)]:
        return names, True
    key = crossed(codes_of(frame[keys.unit]), codes_of(frame[keys.time]))
    others = [name for name in frame.columns if name not in (keys.unit, keys.time, *values)]
    labelled = _codes_first(
        frame, [n for n in others if names_series(n) and frame[n].dtype == "str"]
    )
    if key.max() + 1 == len(frame):
        named = [name for name in labelled if _determines(frame[name], np.zeros_like(key))]
        return (named[:1] if values == ["value"] else []), True
    names = _telling_apart(
        frame, key, list(dict.fromkeys([*labelled, *_codes_first(frame, others)]))
    )
    is_series = any(name in labelled for name in names)
    if not names:
        raise duplicated_rows(frame, keys.unit, keys.time, key)
    if not is_series and 1 - (key.max() + 1) / len(frame) < _MANY_REPEATS:
        raise DataError(
            Message(
                "{repeated} Such rows differ in {names}. If these are the names of different "
                "variables, choose that column as the series column{hint}.",
                repeated=duplicated_rows(frame, keys.unit, keys.time, key).message,
                names=listed(names),
                hint=hint("series"),
            )
        )
    if is_series and not log.choices.repeats:
        return names, True
    repeats, why = log.choices.repeats, ""
    if not repeats and not log.choices.unit and all(unit_score(name) > 1 for name in names):
        repeats, why = "units", f"{listed(names)} is named like a unit"
    elif not repeats and values and not any(map(unit_score, names)):
        repeats, why = "series", "the file has a single column of values"
    if repeats is None:
        first = key == key[pd.Index(key).duplicated()][0]
        raise AmbiguityError(
            f"Some rows have the same unit and time, but differ in {listed(names)} "
            f"({example_rows(frame, first, keys.unit, keys.time, *names)}). Are those rows "
            "separate series of one unit, or separate units?",
            "repeats",
            OPTIONS["repeats"],
        )
    log.decide("repeats", repeats, why)
    return names, repeats == "series"


def _codes_first(frame: pd.DataFrame, names: list[str]) -> list[str]:
    """Text before numbers; and a series' code before its name, since a code is easier to type."""
    return sorted(names, key=lambda n: (frame[n].dtype != "str", "code" not in n.lower()))


def _determines(cells: pd.Series, key: Ints) -> bool:
    """Whether the column has one value for each key."""
    return bool(crossed(key, codes_of(cells)).max() == key.max())


def _telling_apart(frame: pd.DataFrame, key: Ints, names: list[str]) -> list[str]:
    """The earliest columns of recurring labels that leave almost no two rows alike, or none."""
    labels = {}
    for name in names:
        cells, codes = frame[name], codes_of(frame[name])
        is_label = cells.dtype == "str" or unit_score(name) or names_series(name)
        if is_label and 0 < codes.max() < len(frame) / 2 and cells.notna().mean() > 0.9:
            labels[name] = codes

    def distinct_rows(chosen: list[str]) -> int:
        return int(reduce(crossed, (labels[name] for name in chosen), key).max()) + 1

    chosen = list(labels)
    most = distinct_rows(chosen)
    if most < (1 - _MANY_REPEATS / 2) * len(frame):
        return []
    for name in reversed(labels):
        if distinct_rows(fewer := [other for other in chosen if other != name]) == most:
            chosen = fewer
    return sorted(chosen, key=frame.columns.get_loc)


def spread_series(
    frame: pd.DataFrame, keys: Keys, series: list[str], values: list[str], log: Log
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A column for each series, and the long names that the file gives them."""
    text = [frame[name].astype("str").fillna("") for name in series]
    codes, names = pd.factorize(
        text[0].str.cat([t.array for t in text[1:]], sep=",") if text[1:] else text[0]
    )
    key = crossed(codes_of(frame[keys.unit]), codes_of(frame[keys.time]))
    if (cell := crossed(key, codes)).max() + 1 < len(frame):
        raise duplicated_rows(frame, keys.unit, keys.time, cell)
    check_shape(key.max() + 1, len(names) * len(values))
    others = [name for name in frame.columns if name not in (*series, *values)]
    twins = [name for name in others if names_series(name) and _determines(frame[name], codes)]
    kept = [name for name in others if name not in twins and _determines(frame[name], key)]
    parts = [frame[kept].iloc[np.unique(key, return_index=True)[1]]]
    for value in values:
        grid = np.full((key.max() + 1, len(names)), np.nan)
        grid[key, codes] = frame[value]
        columns = [name or value for name in names] if len(values) == 1 else f"{value}_" + names
        columns = [f"{name}_" if name in kept else name for name in columns]
        parts.append(pd.DataFrame(grid, parts[0].index, columns))
    log.decide("series", "+".join(series), "it names what each row measures", twins)
    if len(names) > 1:
        log.note("layout", f"Each of the {len(names):,} series became a column: {listed(names)}.")
    if lost := [name for name in others if name not in (*kept, *twins)]:
        log.note(
            "layout", f"Left out {counted(len(lost), 'column')} of series details: {listed(lost)}."
        )
    first = np.unique(codes, return_index=True)[1]
    labels = dict(zip(names, frame[twins[0]].iloc[first].astype(str), strict=True)) if twins else {}
    return pd.concat(parts, axis=1), labels
