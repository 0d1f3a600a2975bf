"""A table while it is prepared: the steps in their order, with the logs and the differences."""

from collections.abc import Iterable
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data import step_reports
from dpdcore.data.expressions.in_order import SO_FAR, reading_earlier_rows
from dpdcore.data.expressions.step_values import StepEvaluator
from dpdcore.data.expressions.syntax import Arranging, ParsedStep, parse_step
from dpdcore.data.expressions.tree import (
    MISSING,
    Node,
    column,
    columns_in,
    differenced,
    substituted,
)
from dpdcore.data.frame import (
    column_named,
    example_rows,
    locate,
    numeric_column,
    require_columns,
    spelling_of,
)
from dpdcore.data.limits import check_shape
from dpdcore.data.lineage import Lineage, Origin, nearest, reads
from dpdcore.data.short_names import code_in, short_names
from dpdcore.data.stata_codes import code_column
from dpdcore.data.step_reports import StepReport, step_title
from dpdcore.errors import DataError, DpdError, LimitError, SpecificationError
from dpdcore.messages import Message, Note
from dpdcore.wording import counted, listed

# Of a step that reads its own results from the rows above: one pass settles one more row.
_MOST_PASSES, _MOST_ROWS_IN_PASSES = 2000, 3e8


class Workbench:
    """A log or a difference is made after the last step, or just before the first that names it.

    keys:    the unit and the time
    rows:    the place of each remaining row in the table as it was given
    origins: for each column that was given and is still there, the name that it had
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        unit: str,
        time: str,
        logs: Iterable[str] = (),
        differences: Iterable[str] = (),
    ) -> None:
        require_columns(frame, (unit, time))
        self.frame, self.keys = frame.copy(deep=False), (unit, time)
        self.cells, self.rows = locate(frame, unit, time), np.arange(len(frame))
        self.notes: list[Note] = []
        self.reports: list[StepReport] = []
        self.lineage = Lineage()
        # The logs and differences that are still to be made, as a prefix and a name.
        self.waiting = [*(("log_", name) for name in logs), *(("d_", n) for n in differences)]
        self.transformed: dict[str, str] = {}
        self.origins = {name: name for name in frame.columns}

    def branch(self) -> Self:
        """A workbench in the same state, whose later steps leave this one as it is."""
        other = copy(self)
        other.frame, other.transformed = self.frame.copy(deep=False), dict(self.transformed)
        other.notes, other.reports, other.waiting = [*self.notes], [*self.reports], [*self.waiting]
        return other

    def transform(self, prefix: str, word: str) -> None:
        """Make one of the waiting logs and differences."""
        self.waiting.remove((prefix, word))
        self._make_if_waiting(word)
        source = column_named(word, self.frame.columns)
        spelt = spelling_of(word, self.frame.columns)
        if (name := prefix + spelt) in self.transformed:
            return
        require_columns(self.frame, [source])
        values = numeric_column(self.frame, source, *self.keys)
        if prefix == "log_":
            values, formula = self._log(values, spelt, source), Node("log", (column(source),))
        else:
            values, formula = self._difference(values, spelt), differenced(column(source))
        if name in self.frame.columns:
            raise DataError(f"There is already a column '{name}'. Use that one, or rename it.")
        self.frame[name], self.transformed[name] = values, source
        self.lineage = self.lineage.with_origin(name, Origin({source: 0}, formula))

    def _make_if_waiting(self, name: str) -> None:
        if name in self.frame.columns:
            return
        for prefix, word in self.waiting:
            if (prefix + word).casefold() == name.casefold():
                self.transform(prefix, word)
                return

    def _log(self, values: Floats, name: str, source: str) -> Floats:
        if not (values > 0).any():
            raise DataError(f"'{name}' has no positive value, so it has no log. Use it as it is.")
        if (lost := values <= 0).any():
            self._note(
                f"log_{name} is missing in {counted(lost.sum(), 'row')} where {name} is zero or "
                f"negative ({example_rows(self.frame, lost, *self.keys, source)})."
            )
        return np.log(np.where(lost, np.nan, values))

    def _difference(self, values: Floats, name: str) -> Floats:
        previous = pd.Index(self.cells.key).get_indexer(self.cells.key - 1)
        change = np.where(previous >= 0, values - values[previous], np.nan)
        lost = (np.isnan(change) & ~np.isnan(values)).sum()
        self._note(
            f"d_{name} is missing in {counted(lost, 'row')} where {name} has no value in the "
            "period before: at the start of a unit, or after a gap."
        )
        return change

    def _note(self, text: str) -> None:
        self.notes.append(Note("preparation", text))

    def run(self, text: str) -> None:
        """Carry out the next step. One that is refused changes no value and drops no row."""
        try:
            self.carry_out(text)
        except DpdError as error:
            title = step_title(len(self.reports) + 1, text)
            kind = type(error) if type(error) in (DataError, LimitError) else SpecificationError
            raise kind(Message.joined([f"{title} cannot be run.", error])) from None

    def carry_out(self, text: str) -> StepReport:
        """As `run`, but a refusal does not name the step."""
        names = [*map(str, self.frame.columns), *short_names(self.frame.columns).values()]
        if isinstance(step := parse_step(text, names), Arranging):
            report = StepReport(text, None, self._arrange(step), units=len(self.cells.units))
        else:
            step = self._bound(step)
            report = self._drop(text, step) if step.name is None else self._assign(text, step)
        self.reports.append(report)
        self.notes.append(Note("step", f"{step_title(len(self.reports), text)}: {report.sentence}"))
        return report

    def _column(self, word: str) -> str:
        self._make_if_waiting(word)
        require_columns(self.frame, [name := column_named(word, self.frame.columns)])
        return name

    def _take(self, places: Ints) -> None:
        frame = self.frame.iloc[places]
        self.frame, self.cells, self.rows = frame, locate(frame, *self.keys), self.rows[places]

    def _arrange(self, step: Arranging) -> str:
        if step.verb == "rename":
            return self._rename(self._column(step.names[0]), step.names[1])
        names = [self._column(word) for word in step.names]
        if step.verb == "panel":
            return self._declare(*names)
        if step.verb == "drop":
            return self._drop_variables(names)
        if step.verb == "order":
            self.frame = self.frame[list(dict.fromkeys((*names, *self.frame.columns)))]
            return "It changed the order of the variables."
        by = self.frame[names].set_axis(range(len(names)), axis=1).reset_index(drop=True)
        ascending = [not down for down in step.descending]
        self._take(by.sort_values([*by], ascending=ascending, kind="stable").index.to_numpy())
        return f"It sorted the rows by {listed(names)}."

    def _rename(self, old: str, new: str) -> str:
        if new in self.frame.columns and new != old:
            raise DataError(f"There is already a variable '{new}'. Drop it, or use another name.")
        names = {old: new, code_column(old): code_column(new)}
        self.frame, self.lineage = self.frame.rename(columns=names), self.lineage.renamed(names)
        self.keys = names.get(self.keys[0], self.keys[0]), names.get(self.keys[1], self.keys[1])
        self.origins = {names.get(now, now): given for now, given in self.origins.items()}
        return f"It renamed {old} to {new}."

    def _drop_variables(self, names: list[str]) -> str:
        for name in set(names) & set(self.keys):
            raise SpecificationError(f"'{name}' is the unit or the time. Keep it.")
        gone = {*names, *map(code_column, names)}
        self.frame = self.frame.loc[:, ~self.frame.columns.isin(gone)]
        self.lineage = self.lineage.without(gone)
        self.origins = {now: given for now, given in self.origins.items() if now not in gone}
        return f"It dropped {counted(len(names), 'variable')} ({listed(names)})."

    def _declare(self, unit: str, time: str) -> str:
        frame = self.frame.copy(deep=False)
        for name in (unit, time):
            values = frame[name]
            if values.dtype.kind == "f" and ((values % 1 == 0) & (values.abs() < 2**53)).all():
                frame[name] = values.astype(np.int64)
        self.cells = locate(frame, unit, time)
        self.frame, self.keys = frame, (unit, time)
        return (
            f"The unit is now {unit}, with {counted(len(self.cells.units), 'value')}, and the time "
            f"is {time}, from {self.cells.calendar.describe()}."
        )

    def _bound(self, step: ParsedStep) -> ParsedStep:
        """With each name spelt as its column is."""
        words = columns_in(step.value, step.condition)
        columns = {word: column(self._column(word)) for word in words}
        target = step.name
        if target is not None:
            self._make_if_waiting(target)
            # A name in another case is a new variable, as in Stata, but a code is its column.
            if code_in(existing := column_named(target, self.frame.columns)):
                target = existing
        value, condition = (n and substituted(n, columns) for n in (step.value, step.condition))
        return ParsedStep(target, value, condition, step.keeps)

    def _selected(self, condition: Node | None, outcome: str) -> tuple[Bools, list[str]]:
        """The rows that meet a condition, and a sentence on those where it cannot be decided."""
        if condition is None:
            return np.ones(len(self.frame), dtype=bool), []
        evaluator = StepEvaluator(self.frame, *self.keys, cells=self.cells)
        holds = evaluator.values(condition)
        everywhere = np.ones(len(holds), dtype=bool)
        sentences = step_reports.met_by_missing_values(evaluator, condition, everywhere)
        if undecided := int(np.isnan(holds).sum()):
            sentences.append(
                f"In {counted(undecided, 'row')} the condition needs a value that is missing, and "
                f"such a row {outcome}."
            )
        return np.nan_to_num(holds) != 0, sentences

    def _drop(self, text: str, step: ParsedStep) -> StepReport:
        met, undecided = self._selected(step.condition, "is dropped" if step.keeps else "is kept")
        kept = met if step.keeps else ~met
        if not kept.any():
            raise DataError("It would drop every row. Change the condition.")
        before = self.cells
        self._take(np.flatnonzero(kept))
        cells = self.cells
        gone = tuple(map(str, before.units[~before.units.isin(cells.units)]))
        lost = int((~kept).sum())
        sentences = [f"It dropped {counted(lost, 'row')} and left {kept.sum():,}.", *undecided]
        if gone:
            sentences.append(f"No row is left of {counted(len(gone), 'unit')} ({listed(gone)}).")
        spacings = {
            (calendar.kind, calendar.step) for calendar in (cells.calendar, before.calendar)
        }
        if len(spacings) > 1:
            sentences.append(
                f"Time now runs from {cells.calendar.describe()}, so one lag is one step."
            )
        sentence, units = " ".join(sentences), len(cells.units)
        return StepReport(text, None, sentence, 0, 0, lost, gone, units, tuple(undecided))

    def _assign(self, text: str, step: ParsedStep) -> StepReport:
        name, value = str(step.name), step.value or MISSING
        if name in self.keys:
            raise SpecificationError(
                f"'{name}' is the unit or the time, which a step cannot change. Use a new name."
            )
        exists = name in self.frame.columns
        outcome = "keeps its value" if exists else "gets no value"
        rows, undecided = self._selected(step.condition, outcome)
        evaluator = StepEvaluator(self.frame, *self.keys, rows, self.cells)
        earlier = column(name) if exists else MISSING
        new = self._merged(evaluator, value, earlier, rows if step.condition else None)
        if exists:
            new, old = self._down_the_rows(step, new), evaluator.column(earlier)
            sentences, counts = step_reports.of_changed_variable(
                self.frame, self.keys, name, old, new
            )
            for other in (made for made, source in self.transformed.items() if source == name):
                sentences.append(f"{other} was made before this change, and is not updated.")
        else:
            check_shape(len(self.frame), self.frame.shape[1] + 1)
            # "z = ." starts a variable that later steps fill.
            if pd.isna(new).all() and rows.all() and (columns_in(value) or value.args):
                raise DataError(f"{name} would have no value in any row. Check the expression.")
            sentences, counts = step_reports.of_new_variable(
                evaluator, self.keys, name, value, new, rows
            )
        cautions = (*step_reports.met_by_missing_values(evaluator, value, rows), *undecided)
        formula = evaluator.formula(value)
        if step.condition:
            value = Node("cond", (step.condition, value, earlier))
            formula = Node("cond", (step.condition, formula, earlier))
        origin = Origin(nearest(reads(value, *self.keys)), formula, by_step=True)
        self.frame[name], self.lineage = new, self.lineage.with_origin(name, origin)
        shown = short_names(self.frame.columns).get(name, name)
        return StepReport(
            text, shown, " ".join([*sentences, *cautions]), *counts, cautions=cautions
        )

    def _merged(self, evaluator: StepEvaluator, value: Node, old: Node, rows: Bools | None) -> Any:
        """The new values in the selected rows, and the old ones in the others."""
        if rows is None:
            return evaluator.column(value)
        kinds = {evaluator.is_text(node) for node in (value, old) if node != MISSING}
        if len(kinds) > 1:
            raise SpecificationError(
                f"'{old}' would hold both numbers and text. Give the result a new name."
            )
        if True not in kinds:
            return np.where(rows, evaluator.values(value), evaluator.values(old))
        text = np.where(rows, evaluator.text(value), evaluator.text(old))
        return pd.array(np.where(text == "", None, text), dtype="str")

    def _down_the_rows(self, step: ParsedStep, new: Any) -> Any:
        """Under Stata's rules a row sees the new values of the rows above it. `new` is what it
        gets from their old ones."""
        name, stated = str(step.name), (step.value or MISSING, step.condition)
        if all(part.op != "as_stata" for node in stated if node for part in node.walk()):
            return new
        value, condition = (node and reading_earlier_rows(node, name) for node in stated)
        if SO_FAR not in columns_in(value, condition):
            return new
        frame = self.frame[list(dict.fromkeys((*self.keys, name, *columns_in(*stated))))]
        for _ in range(min(_MOST_PASSES, int(_MOST_ROWS_IN_PASSES / len(frame)))):
            frame[SO_FAR], rows = new, None
            if condition:
                holds = StepEvaluator(frame, *self.keys, cells=self.cells).values(condition)
                rows = np.nan_to_num(holds) != 0
            evaluator = StepEvaluator(frame, *self.keys, rows, self.cells)
            new, last = self._merged(evaluator, value or MISSING, column(name), rows), new
            if pd.Series(new).equals(pd.Series(last)):
                return new
        raise LimitError(
            f"Each value of {name} depends on the one above it, and this chain is too long to "
            "compute. Compute it separately for each unit."
        )
