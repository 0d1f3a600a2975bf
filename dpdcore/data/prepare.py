"""Steps, logs, differences, a choice of units and periods, averages and dummies, with what each
loses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dpdcore.arrays import Bools, Ints
from dpdcore.data.averages import averaged
from dpdcore.data.categories import categories
from dpdcore.data.expressions.tree import Node
from dpdcore.data.frame import Cells, column_named, require_columns, spelling_of
from dpdcore.data.lineage import Lineage, Origin
from dpdcore.data.short_names import mentions, short_names
from dpdcore.data.stata_codes import is_aside
from dpdcore.data.step_reports import StepReport
from dpdcore.data.workbench import Workbench
from dpdcore.errors import DataError, SpecificationError, unknown
from dpdcore.messages import Message, Note, hint
from dpdcore.wording import counted

# A factor with more cells in its dummies gets sparse columns.
_MOST_DENSE_CELLS = 1_000_000


@dataclass(frozen=True)
class Preparation:
    """Applied in this order, so a difference may name a log, and may reach before the sample.

    derive:       steps such as "z = x / w" or "drop if x < 0". One may name a log or a
                  difference, which is then made just before it
    logs:         x gives log_x
    differences:  x gives d_x, the change from the period before
    units:        the units to keep; all if empty
    average:      each period becomes the mean of this many
    categorical:  x gives a dummy x_LEVEL for every level but the first
    """

    logs: tuple[str, ...] = ()
    differences: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    drop_units: tuple[str, ...] = ()
    first_period: str | None = None
    last_period: str | None = None
    categorical: tuple[str, ...] = ()
    average: int = 1
    derive: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.average < 1:
            raise SpecificationError("An average is over 2 or more periods; 1 means none.")


@dataclass(frozen=True, eq=False)
class Prepared:
    """`columns` are the new ones; `dummies` maps each categorical column to its dummies.

    keys:    the unit and the time, which a step may have renamed or replaced
    renamed: each given column that a step renamed, with its new name; or None if it was dropped
    """

    frame: pd.DataFrame
    columns: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    dummies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    steps: tuple[StepReport, ...] = ()
    lineage: Lineage = field(default_factory=Lineage)
    keys: tuple[str, str] = ("", "")
    renamed: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def own_columns(self) -> tuple[str, ...]:
        """Those that the file or a step has named, unlike logs, differences and dummies."""
        named = {*(report.name for report in self.steps), *self.renamed.values()}
        automatic = {n for n in set(self.columns) - named if not self._is_from_a_step(n)}
        return tuple(str(n) for n in self.frame.columns if n not in automatic and not is_aside(n))

    def _is_from_a_step(self, name: str) -> bool:
        return name in self.lineage.origins and self.lineage.origins[name].by_step

    def labels(self, of_file: Mapping[str, str]) -> dict[str, str]:
        """The file's labels, under the names that its variables now have."""
        kept = {name: text for name, text in of_file.items() if name not in self.renamed}
        return kept | {
            new: of_file[old] for old, new in self.renamed.items() if new and old in of_file
        }

    def variables(self, given: Iterable[str]) -> tuple[str, ...]:
        """Those of the `given` columns that are left, and then the new ones."""
        names = dict.fromkeys((*(self.renamed.get(name, name) for name in given), *self.columns))
        return tuple(n for n in names if n and n not in self.keys and not is_aside(n))

    def expand(self, names: tuple[str, ...] | list[str]) -> list[str]:
        """Regressors with each categorical one replaced by its dummies."""
        return [column for name in names for column in self.dummies.get(name, (name,))]

    def with_codes(self, words: Iterable[str]) -> "Prepared":
        """With each column renamed to its series code, if these words of a user's use the code."""
        text = " ".join(words)
        codes = {c: code for c, code in short_names(self.frame).items() if mentions(text, code)}
        if not codes:
            return self
        return replace(
            self,
            frame=self.frame.rename(columns=codes),
            dummies={codes.get(name, name): made for name, made in self.dummies.items()},
            lineage=self.lineage.renamed(codes),
        )


def prepare(frame: pd.DataFrame, unit: str, time: str, preparation: Preparation) -> Prepared:
    if preparation == Preparation():
        return Prepared(frame, keys=(unit, time))
    bench = Workbench(frame, unit, time, preparation.logs, preparation.differences)
    original, cells = frame.columns, bench.cells
    for text in preparation.derive:
        bench.run(text)
    while bench.waiting:
        bench.transform(*bench.waiting[0])
    notes, lineage, (unit, time) = bench.notes, bench.lineage, bench.keys
    frame = bench.frame[_selected(cells, bench.rows, preparation, notes)]
    categorical = {
        column_named(word, frame.columns): spelling_of(word, frame.columns)
        for word in preparation.categorical
    }
    if preparation.average > 1:
        # As text, a category keeps its first value and is not averaged into a new one.
        require_columns(frame, categorical)
        frame = frame.astype(dict.fromkeys(categorical, object))
        frame, how = averaged(frame, unit, time, preparation.average)
        notes.append(_note(how))
        lineage = lineage.averaged()
    tables = {name: _dummies(frame, name, spelt, notes) for name, spelt in categorical.items()}
    frame = pd.concat([frame, *tables.values()], axis=1)
    require_columns(frame, (dummy for table in tables.values() for dummy in table))
    new = tuple(name for name in frame.columns if name not in bench.origins)
    now = {given: name for name, given in bench.origins.items()}
    renamed = {name: now.get(name) for name in original if now.get(name) != name}
    dummies = {name: tuple(table.columns) for name, table in tables.items()}
    for name in filter(lineage.is_derived, dummies):
        for dummy, level in zip(dummies[name], categories(frame, name)[1][1:], strict=True):
            origin = Origin({name: 0}, Node("level", value=(name, level)))
            lineage = lineage.with_origin(dummy, origin)
    reports = tuple(bench.reports)
    return Prepared(frame, new, tuple(notes), dummies, reports, lineage, bench.keys, renamed)


def _note(text: str) -> Note:
    return Note("preparation", text)


def _selected(cells: Cells, left: Ints, preparation: Preparation, notes: list[Note]) -> Bools:
    """Among the rows that the steps have `left`. `cells` are those of the whole table, so that a
    unit or a period can be named although a step has dropped it."""
    units = cells.units.astype(str)
    for name in (*preparation.units, *preparation.drop_units):
        if str(name) not in units:
            raise DataError(unknown("unit", name, units))
    wanted = units.isin(map(str, preparation.units)) if preparation.units else True
    kept_units = wanted & ~units.isin(map(str, preparation.drop_units))
    periods = [str(label) for label in cells.calendar.labels()]
    first = _place(preparation.first_period, periods, 0)
    last = _place(preparation.last_period, periods, len(periods) - 1)
    unit_index, position = cells.unit_index[left], cells.calendar.position[left]
    by_unit = kept_units[unit_index]
    keep = by_unit & (position >= first) & (position <= last)
    if not keep.any():
        raise DataError(
            "No row is left by this choice of units and periods. Choose more units or periods."
        )
    if rows := (~by_unit).sum():
        n_units = len(np.unique(unit_index[~by_unit]))
        notes.append(_note(f"Left out {counted(n_units, 'unit')} ({counted(rows, 'row')})."))
    if rows := (by_unit & ~keep).sum():
        span = f"{periods[first]} to {periods[last]}"
        sentences = [f"Left out {counted(rows, 'row')} outside {span}."]
        if first:
            text = "To keep them available as lags, use a condition like Stata's if{where} instead."
            sentences.append(Message(text, where=hint("where")))
        notes.append(_note(Message.joined(sentences)))
    return keep


def _place(period: str | None, periods: list[str], default: int) -> int:
    if period is None:
        return default
    if (label := str(period).upper()) not in periods:
        raise DataError(unknown("period", period, periods))
    return periods.index(label)


def _dummies(frame: pd.DataFrame, name: str, spelt: str, notes: list[Note]) -> pd.DataFrame:
    codes, labels = categories(frame, name)
    notes.append(_note(f"The dummies of '{spelt}' compare each level with '{labels[0]}'."))
    dummies = (np.where(codes < 0, np.nan, codes == code) for code in range(1, len(labels)))
    is_large = len(frame) * len(labels) > _MOST_DENSE_CELLS
    held = (pd.arrays.SparseArray(one, fill_value=0.0) if is_large else one for one in dummies)
    names = (f"{spelt}_{label}" for label in labels[1:])
    return pd.DataFrame(dict(zip(names, held, strict=True)), frame.index)
