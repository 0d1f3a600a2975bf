"""Any ordinary file in, a long table out, with every guess on record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dpdcore.data.files.choices import Choices, Decision, Log
from dpdcore.data.files.series.codes import codes_of
from dpdcore.data.files.series.copies import restates_time
from dpdcore.data.files.series.joining import join
from dpdcore.data.files.series.keys import CloseKeysError
from dpdcore.data.files.series.single import Part, read_one
from dpdcore.data.files.sources import EXTENSIONS, Source, as_sources, source_name
from dpdcore.data.frame import locate, to_panel
from dpdcore.data.panel import Panel
from dpdcore.data.short_names import labels_in_names, short_names
from dpdcore.data.stata_codes import code_column
from dpdcore.data.times import are_years
from dpdcore.data.vocabulary import time_score
from dpdcore.errors import AmbiguityError, DataError, DpdError, LimitError, NoPanelError
from dpdcore.messages import Message, Note, setting
from dpdcore.progress import stage
from dpdcore.wording import counted, listed

__all__ = ["EXTENSIONS", "AmbiguityError", "Choices", "Decision", "Reading", "Source", "read"]
_MOST_SHEETS_TRIED = 8


@dataclass(frozen=True, eq=False)
class Reading:
    """A long table with one row per unit and period, indexed by the file's row numbers.

    frame:         ends with a `code_column` for each column that is not shown as the file has it
    variables:     the numeric columns, with dates and those constant within units last
    text_columns:  the others, which can serve as categorical regressors
    labels:        the long names of variables, where the file gives them; also under their codes
    aggregates:    units such as World; in the frame unless the choice was to drop them
    """

    frame: pd.DataFrame
    unit: str
    time: str
    variables: tuple[str, ...]
    text_columns: tuple[str, ...]
    labels: Mapping[str, str]
    aggregates: tuple[str, ...]
    decisions: tuple[Decision, ...]
    notes: tuple[Note, ...]

    @property
    def short_names(self) -> Mapping[str, str]:
        """The series code of each column that has one in its name. The code names it too."""
        return short_names(self.frame.columns)

    def panel(self, names: Sequence[str] | None = None) -> Panel:
        return to_panel(
            self.frame, self.unit, self.time, self.variables if names is None else names
        )

    def summary(self) -> dict[str, Any]:
        """Strict JSON, over non-missing values. Years are integers and other periods text."""
        variables = {}
        has_data = np.zeros(len(self.frame), dtype=bool)
        for name in self.variables:
            values = self.frame[name].to_numpy()
            finite = np.isfinite(values)
            has_data |= finite
            count = int(finite.sum())
            mean = float((values[finite] / count).sum()) if count else None
            variables[name] = {"count": count, "mean": mean}
        periods = sorted(self.frame[self.time][has_data].unique().tolist()) or [None]
        return {
            "unit": self.unit,
            "time": self.time,
            "n_units": self.frame[self.unit][has_data].nunique(),
            "first_period": periods[0],
            "last_period": periods[-1],
            "variables": variables,
            "notes": list(self.notes),
        }


@stage("reading the data")
def read(
    sources: Source | Sequence[Source],
    choices: Choices = Choices(),  # noqa: B008 (frozen)
    decisions: list[Decision] | None = None,
) -> Reading:
    """Read a path, a (name, bytes) pair or a DataFrame; several are joined on unit and time.

    Decisions are also appended to `decisions`, so that a caller can offer them after a refusal.
    """
    if not (several := as_sources(sources)):
        raise DataError("There is no file to read. Give at least one.")
    names = [source_name(source) for source in several]
    log = Log(choices, decisions=[] if decisions is None else decisions)
    try:
        parts = [_read_part(source, len(several) > 1, log) for source in several]
        part = join(parts, names, log) if len(parts) > 1 else parts[0]
    except MemoryError:
        raise LimitError("The memory ran out. Keep only the columns and rows you need.") from None
    pa.default_memory_pool().release_unused()  # Arrow would keep the room of the file's text
    unit, time = part.keys.unit, part.keys.time
    frame = _handle_aggregates(part, log)
    _note_coverage(frame, unit, time, log)
    others = [name for name in frame.columns if name not in (unit, time)]
    numeric = [name for name in others if frame[name].dtype.kind == "f"]
    variables = [name for name in numeric if not _repeats_time(frame[name], frame[time])]
    by_unit = frame[variables].groupby(codes_of(frame[unit]))
    varies = (by_unit.min() < by_unit.max()).any()
    measured = {n: varies[n] and not _holds_times(frame[n], frame[time]) for n in variables}
    _note_empty_units(frame, unit, variables, log)
    return Reading(
        _with_stored(frame, part),
        unit,
        time,
        variables=tuple(sorted(variables, key=lambda name: not measured[name])),
        text_columns=tuple(name for name in others if name not in numeric),
        labels=labels_in_names(others) | part.labels,
        aggregates=part.aggregates,
        decisions=tuple(log.decisions),
        notes=tuple(log.notes),
    )


def _with_stored(frame: pd.DataFrame, part: Part) -> pd.DataFrame:
    stored = {code_column(name): values.loc[frame.index] for name, values in part.stored.items()}
    if not stored:
        return frame
    return pd.concat([frame.drop(columns=[*stored], errors="ignore"), pd.DataFrame(stored)], axis=1)


def _is_no_panel(error: DpdError) -> bool:
    """Unlike a fault in the data, which another sheet must not hide."""
    return isinstance(error, NoPanelError) or (
        isinstance(error, AmbiguityError)
        and error.field in ("layout", "time", "unit", "header_row")
        and not isinstance(error, CloseKeysError)
    )


def _read_any_sheet(source: Source, one_of_several: bool, log: Log) -> Part:
    """If the likeliest sheet holds no panel, the first of the others that does."""
    choices = log.choices
    try:
        return read_one(source, log, one_of_several)
    except DataError as error:
        if choices.sheet or not _is_no_panel(error):
            raise
        first, *others = [*log.sheets] or [""]
        for name in [name for name in others if not log.sheets[name]][:_MOST_SHEETS_TRIED]:
            trial = Log(replace(choices, sheet=name), log.source)
            try:
                part = read_one(source, trial, one_of_several)
            except DataError:
                continue
            why = f"the larger '{first}' is not a panel"
            log.decisions[:] = [
                replace(d, why=why) if d.field == "sheet" else d for d in trial.decisions
            ]
            log.notes[:] = trial.notes
            return part
        raise


def _read_part(source: Source, one_of_several: bool, log: Log) -> Part:
    name = source_name(source)
    prefix = f"{name}: " if one_of_several else ""
    own = Log(log.choices, name)
    try:
        return _read_any_sheet(source, one_of_several, own)
    except AmbiguityError as error:
        sheets = [own.sheet_sentence()] if own.sheets else []
        question = Message.joined([prefix, Message.joined([*sheets, error.question])], "")
        raise AmbiguityError(question, error.field, error.options) from None
    except (DataError, LimitError) as error:
        sheets = [own.sheet_sentence()] if own.sheets else []
        raise type(error)(Message.joined([prefix, Message.joined([error, *sheets])], "")) from None
    finally:
        log.decisions.extend(own.decisions)
        log.notes.extend(note.after(prefix) for note in own.notes)


def _handle_aggregates(part: Part, log: Log) -> pd.DataFrame:
    if not part.aggregates:
        return part.frame
    drop = log.choices.drop_aggregates
    found = (
        f"{counted(len(part.aggregates), 'aggregate')} of other units ({listed(part.aggregates)})"
    )
    log.decide("drop_aggregates", drop, f"the file seems to hold {found}", (False, True))
    if not drop:
        log.note(
            "aggregates",
            "The units seem to include {found}. {drop} leaves them out.",
            found=found,
            drop=setting("drop_aggregates", True),
        )
        return part.frame
    log.note("aggregates", f"Left out {found}.")
    return part.frame[~part.frame[part.keys.unit].astype("str").isin(part.aggregates).to_numpy()]


def _note_coverage(frame: pd.DataFrame, unit: str, time: str, log: Log) -> None:
    cells = locate(frame, unit, time)
    calendar = cells.calendar
    if len(cells.units) == 1:
        log.note(
            "units", f"There is only one unit, '{cells.units[0]}'; the estimators need several."
        )
    order = np.argsort(cells.key)
    linked = cells.unit_index[order[1:]][np.diff(cells.key[order]) == 1]
    if len(lost := cells.units.delete(pd.unique(linked))):
        log.note(
            "units",
            f"No two consecutive periods are observed for {counted(len(lost), 'unit')} "
            f"({listed(lost)}), so a model with lags cannot use them.",
        )
    if calendar.step > 1:
        log.note("periods", f"Time runs from {calendar.describe()}, so one lag is one step.")
    if len(absent := calendar.labels().delete(pd.unique(calendar.position))):
        log.note(
            "periods",
            f"No unit has a row for {listed(absent)}. A lag that falls in such a gap is missing.",
        )


def _note_empty_units(frame: pd.DataFrame, unit: str, variables: list[str], log: Log) -> None:
    """`summary` does not count them, although their rows are in the table."""
    units = frame[unit]
    filled = frame[variables].notna().any(axis=1).to_numpy()
    if filled.all() or not filled.any():
        return
    if len(empty := units[~units.isin(units[filled].unique()).to_numpy()].unique()):
        log.note(
            "units",
            f"There is no value of any variable for {len(empty):,} of the "
            f"{counted(units.nunique(), 'unit')} ({listed(empty)}), so no model can use them.",
        )


def _repeats_time(column: pd.Series, times: pd.Series) -> bool:
    """A second column of the same times, such as Time beside TIME, is no variable."""
    if not time_score(str(column.name)):
        return False
    # After a join it has no value in the other file's rows.
    known = column.notna()
    return known.any() and np.array_equal(codes_of(column[known]), codes_of(times[known]))


def _holds_times(column: pd.Series, times: pd.Series) -> bool:
    """As 20151231 does beside the fiscal year, or the year beside the quarter."""
    if restates_time(column, times):
        return True
    return bool(time_score(str(column.name))) and are_years(column.dropna().to_numpy() / 10_000)
