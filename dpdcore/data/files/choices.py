"""What the user may override in reading a file, and the record of what was decided."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dpdcore.errors import raise_together, unknown
from dpdcore.messages import DataNoteKind, Message, Note, hint

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
OPTIONS = {
    "decimal": ("point", "comma"),
    "layout": ("long", "wide", "units-across"),
    "date_order": ("day-first", "month-first"),
    "repeats": ("series", "units"),
    "periods": ("waves", "years"),
    "join": ("codes", "labels"),
}
_MOST_SHEETS = 20


@dataclass(frozen=True)
class Choices:
    """Overrides of the reader's guesses; None leaves the guess to the reader.

    unit, time:  a column, or several joined by "+" ("state+county", "year+quarter")
    separator:   a name in SEPARATORS, or any one character
    sheet:       a sheet of a workbook, or a file of a zip archive
    header_row:  counted from 1; 0 if the columns have no names
    layout:      "wide" has a column per period, "units-across" a column per unit
    series:      the column (or columns joined by "+") that names stacked series
    repeats:     whether rows that share unit and time are separate series or separate units
    missing:     codes for a missing value, beyond the usual ones
    periods:     "waves" counts the distinct times as consecutive; "years" takes each date's year
    join:        what matches a file whose units have value labels to one that has only numbers
    """

    unit: str | None = None
    time: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    layout: str | None = None
    series: str | None = None
    repeats: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()
    drop_aggregates: bool = False
    periods: str | None = None
    join: str | None = None

    def __post_init__(self) -> None:
        problems = [
            unknown(name.replace("_", " "), getattr(self, name), options)
            for name, options in OPTIONS.items()
            if getattr(self, name) not in (None, *options)
        ]
        mark = SEPARATORS.get(self.separator or "comma", self.separator or "")
        if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
            problems.append(unknown("separator", self.separator, SEPARATORS))
        if (self.header_row or 0) < 0:
            problems.append(
                "Rows are numbered from 1. Give the number of the header row, or 0 if there is "
                "none."
            )
        raise_together(problems)


@dataclass(frozen=True)
class Decision:
    """One guess. `replace(choices, **{field: option})` overrides it with any of `options`."""

    what: str
    value: Any
    why: str
    field: str
    alternatives: tuple[Any, ...] = ()
    source: str = ""

    @property
    def options(self) -> tuple[Any, ...]:
        return (self.value, *self.alternatives)


@dataclass
class Log:
    """Collects decisions and notes while the file `source` is read under `choices`."""

    choices: Choices = field(default_factory=Choices)
    source: str = ""
    decisions: list[Decision] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    typed_numbers: bool = False  # the source stores numbers as numbers, as a workbook does
    missing_codes: set[str] = field(default_factory=set)
    # By column, from a file of a statistics program.
    value_labels: dict[str, dict[int, str]] = field(default_factory=dict)
    variable_labels: dict[str, str] = field(default_factory=dict)
    # The columns that are shown by their labels, and the numbers behind Stata's dates.
    labelled: list[str] = field(default_factory=list)
    stored_dates: dict[str, pd.Series] = field(default_factory=dict)
    # Whether each sheet is hidden, the one that was read first.
    sheets: dict[str, bool] = field(default_factory=dict)
    first_sheet: str | None = None  # in the file's own order

    def note(self, kind: DataNoteKind, template: str, /, **values: object) -> None:
        self.notes.append(Note(kind, template, **values))

    def sheet_sentence(self) -> str:
        read, *others = (f"'{name}'" + " (hidden)" * hidden for name, hidden in self.sheets.items())
        more = f" and {len(others) - _MOST_SHEETS} more" * (len(others) > _MOST_SHEETS)
        if not others:
            return f"The sheet {read} was read."
        return Message(
            "The sheet {read} was read; the file also has {others}. You can choose another "
            "sheet{sheet}.",
            read=read,
            others=", ".join(others[:_MOST_SHEETS]) + more,
            sheet=hint("sheet"),
        )

    def decide(self, name: str, value: Any, why: str, options: Iterable[Any] = ()) -> None:
        if getattr(self.choices, name) == value and value is not False:
            why = "your choice"
        others = tuple(dict.fromkeys(o for o in options or OPTIONS.get(name, ()) if o != value))
        what = name.replace("_", " ").capitalize()
        self.decisions.append(Decision(what, value, why, name, others, self.source))
