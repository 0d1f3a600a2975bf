"""Several files side by side, matched on unit and time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from dpdcore.data.files.choices import OPTIONS, Log
from dpdcore.data.files.series.keys import Keys
from dpdcore.data.files.series.single import Part
from dpdcore.data.files.series.stored import Stored, joined_values
from dpdcore.data.limits import check_shape
from dpdcore.data.periods import calendar_of
from dpdcore.errors import AmbiguityError, DataError
from dpdcore.wording import counted, listed


def join(parts: list[Part], names: list[str], log: Log) -> Part:
    """Every row of every file is kept. Files that share their columns but no row are appended."""
    parts = [_by_code_if_needed(part, parts, log) for part in parts]
    units = _matching_units(parts, log)
    unit, time = units[0], parts[0].keys.time
    _check_frequencies(parts, names)
    as_text = len({part.frame[name].dtype for part, name in zip(parts, units, strict=True)}) > 1
    frames, labels, aggregates, stored = [], {}, [], []
    for part, own in zip(parts, units, strict=True):
        ids = part.frame[own].astype("str") if as_text else part.frame[own]
        index = pd.MultiIndex.from_arrays([ids, part.frame[part.keys.time]], names=[unit, time])
        keys = [own, part.keys.time, unit, time]
        frames.append(part.frame.drop(columns=keys, errors="ignore").set_axis(index))
        names_now = {n: n for n in frames[-1].columns} | {own: unit, part.keys.time: time}
        stored.append(
            {names_now[n]: s.set_axis(index) for n, s in part.stored.items() if n in names_now}
        )
        flagged = part.frame[part.keys.unit].astype("str").isin(part.aggregates)
        aggregates += list(ids[flagged.to_numpy()].astype("str").unique())
        labels.update(part.labels)
    twins = {name for part in parts for name in (part.keys.unit, *part.keys.twins)}
    frames = [_own_values(frame, name) for frame, name in zip(frames, names, strict=True)]
    joined = frames[0]
    for frame, name in zip(frames[1:], names[1:], strict=True):
        joined = _add(joined, frame, name, twins, log)
    joined = joined.sort_index()
    frame = joined.reset_index()
    kept = _stored_after(frame.set_axis(joined.index), frames, stored)
    frame.index += 1
    kept = {name: values.set_axis(frame.index) for name, values in kept.items()}
    return Part(frame, Keys(unit, time, ()), labels, tuple(dict.fromkeys(aggregates)), stored=kept)


def _stored_after(
    joined: pd.DataFrame, frames: list[pd.DataFrame], stored: Sequence[Stored]
) -> Stored:
    """As after Stata's merge, the first file that has a column decides what it holds."""
    found = {}
    for name in dict.fromkeys(name for own in stored for name in own):
        first = next((i for i, frame in enumerate(frames) if name in frame.columns), 0)
        if name not in stored[first] or name not in joined.columns:
            continue
        values = joined_values(joined[name], [own[name] for own in stored if name in own])
        if values is not None:
            found[name] = values
    return found


def _by_code_if_needed(part: Part, parts: list[Part], log: Log) -> Part:
    """Units named by value labels go back to their codes, if the user says that the other files
    have those."""
    codes, others = part.codes, [other for other in parts if other is not part]
    if not codes or any(other.codes for other in others):
        return part
    theirs = {
        unit
        for other in others
        for name in (other.keys.unit, *other.keys.twins)
        for unit in other.frame[name].drop_duplicates().astype("str")
    }
    if not theirs.isdisjoint(codes) or theirs.isdisjoint(map(str, codes.values())):
        return part
    unit, frame = part.keys.unit, part.frame.copy(deep=False)
    if not log.choices.join:
        pairs = listed((f"{code} = {name}" for name, code in codes.items()), 3)
        raise AmbiguityError(
            f"In one file '{unit}' has codes with labels ({pairs}), and another has only numbers. "
            "Stata's encode numbers the units separately in each file, so the same number may mean "
            "different units. Join on the codes only if they mean the same in both. What should "
            "the files be joined on?",
            "join",
            OPTIONS["join"],
        )
    log.decide("join", log.choices.join, "")
    if log.choices.join == "labels":
        return part
    frame[unit] = frame[unit].astype("str").map(codes)
    log.note(
        "joining",
        f"The files are joined on the codes of '{unit}', because they have no labels in common.",
    )
    aggregates = tuple(str(codes[name]) for name in part.aggregates)
    return replace(part, frame=frame, aggregates=aggregates)


def _matching_units(parts: list[Part], log: Log) -> list[str]:
    """For each file the unit column, or a twin of it, such that the most units are shared."""
    spellings = [
        {
            name: set(part.frame[name].drop_duplicates().astype("str"))
            for name in (part.keys.unit, *(() if log.choices.unit else part.keys.twins))
            if part.frame[name].dtype.kind != "f" or name == part.keys.unit
        }
        for part in parts
    ]

    def closest(units: set[str], other: dict[str, set[str]]) -> str:
        return max(other, key=lambda name: len(units & other[name]))

    first = max(
        spellings[0].values(),
        key=lambda units: sum(len(units & other[closest(units, other)]) for other in spellings[1:]),
    )
    return [closest(first, other) for other in spellings]


def _check_frequencies(parts: list[Part], names: list[str]) -> None:
    calendars = [calendar_of(part.frame[part.keys.time]) for part in parts]
    if len({calendar.kind for calendar in calendars}) > 1:
        spans = "; ".join(f"{n}: {c.describe()}" for n, c in zip(names, calendars, strict=True))
        raise DataError(
            f"The files have different kinds of period ({spans}). Convert them to the same "
            "frequency."
        )


def _own_values(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """A file's only variable, if it is just called 'value', takes the name of the file."""
    stem = PurePath(source).stem
    if list(frame.select_dtypes(float).columns) == ["value"] and stem not in (*frame, "table"):
        return frame.rename(columns={"value": stem})
    return frame


def _add(
    joined: pd.DataFrame, frame: pd.DataFrame, source: str, twins: set[str], log: Log
) -> pd.DataFrame:
    shared = frame.index.isin(joined.index)
    check_shape(len(joined) + (~shared).sum(), joined.shape[1] + frame.shape[1])
    common = [name for name in frame.columns if name in joined.columns]
    ours, theirs = (table.index.unique(0) for table in (joined, frame))
    if not theirs.isin(ours).any() and not any(frame[n].dtype.kind == "f" for n in common):
        raise DataError(
            f"{source} shares no unit with the files before it: it has {listed(theirs, 3)} and "
            f"they have {listed(ours, 3)}. Name the units in the same way in every file."
        )
    if len(unmatched := theirs.symmetric_difference(ours)):
        log.note(
            "joining",
            f"{source} and the files before it do not share {counted(len(unmatched), 'unit')}: "
            f"{listed(unmatched)}. Check for different spellings.",
        )
    log.note(
        "joining", f"{source}: {shared.sum():,} of {counted(len(frame), 'row')} match earlier rows."
    )
    result = joined.join(frame.drop(columns=common), how="outer")
    for name in common:
        old, new = result[name], frame[name].reindex(result.index)
        if old.dtype == new.dtype and (
            name in twins or not (old != new)[old.notna() & new.notna()].any()
        ):
            result[name] = old.fillna(new)
            continue
        renamed = f"{name}_{PurePath(source).stem}"
        while renamed in result.columns:
            renamed += "_"
        result[renamed] = new
        log.note(
            "joining",
            f"'{name}' differs between the files, so the column from {source} is renamed "
            f"'{renamed}'.",
        )
    return result
