"""The data in Stata's memory as a do-file changes them. Every change is a preparation step."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from dpdcore.analysis.commands.varlists import Varlists
from dpdcore.analysis.scripts.stata.clauses import StataError
from dpdcore.analysis.scripts.stata.rules import as_condition, as_value
from dpdcore.arrays import Bools
from dpdcore.data.expressions.functions import IN_ORDER
from dpdcore.data.expressions.in_order import reading_earlier_rows
from dpdcore.data.expressions.step_values import StepEvaluator
from dpdcore.data.expressions.tree import MISSING, Node, call, column, spelt
from dpdcore.data.frame import column_named, locate
from dpdcore.data.stata_codes import code_column, is_aside
from dpdcore.data.workbench import Workbench
from dpdcore.errors import DataError, DpdError, LimitError, NoPanelError, SpecificationError
from dpdcore.messages import Message

MOST_STEPS = 1000
NAME = r"[^\W\d]\w*"
_ROLES = ("unit", "time")
# A file that a do-file has saved holds its variables in single precision.
_SAME = 1e-5


class NotComputedError(SpecificationError):
    """A line fails, and could have changed only these variables, which it may have made."""

    def __init__(self, cause: DpdError, names: list[str], new: bool) -> None:
        super().__init__(cause.message)
        self.cause, self.names, self.new = cause, names, new


@contextmanager
def computing(names: list[str], new: bool) -> Iterator[None]:
    try:
        yield
    except LimitError:
        raise
    except DpdError as error:
        if not names:
            raise
        raise NotComputedError(error, names, new) from None


class UnknownValuesError(SpecificationError):
    """A line needs a variable whose own line could not be run."""


def _quoted(name: str) -> str:
    return spelt(column(name))


def _no_text(text: str) -> NoReturn:
    raise SpecificationError(f'"{text}" is text, where a variable is needed.')


class StataTable:
    """steps:     all that has been done
    said:      what the present `line` has done, in sentences
    notes:     what a reader of any later fit should know
    unknown:   the variables that exist in Stata and whose values we lack, each with the reason
    given:     the file's variables that no line has made or changed
    outdated:  those of them that a line would have made with other values
    declared:  the unit and the time of xtset, where the script decides them
    is_captured: whether capture stands before the line, which must then fail where Stata's would
    delta:     the length of a period that xtset states
    sorts:     those that wait until a line could depend on them, as lists of variables
    unordered: why the order of the rows is not known, if it is not
    """

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.abbreviates = bench, True
        self.line, self.is_captured = 1, False
        self.steps: list[str] = []
        self.said: list[str] = []
        self.notes: list[str] = []
        self.unknown: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self.given, self.outdated = set(self.names), set[str]()
        self.declared: list[str | None] = [None, None]
        self.delta: float | None = None
        self.sorts: list[str] = []
        self.unordered: str | None = None

    def branch(self) -> Self:
        other = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | set):
                setattr(other, name, copy(value))
        other.bench = self.bench.branch()
        return other

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.bench.frame.columns if not is_aside(name)]

    def evaluator(self, rows: Bools | None = None) -> StepEvaluator:
        return StepEvaluator(self.bench.frame, *self.bench.keys, rows, self.bench.cells)

    def rows_where(self, condition: Node | None) -> Bools:
        if condition is None:
            return np.ones(len(self.bench.frame), dtype=bool)
        return np.asarray(self.evaluator().values(as_condition(condition, self.bench.keys)) != 0)

    def terms(self, text: str) -> list[Node]:
        """What a variable list stands for, in its order."""
        lists = Varlists(self.names, _no_text, self.abbreviates)
        if self.is_captured:
            for word in re.findall(rf"\b{NAME}\b(?![.*?~])", text):
                is_short = self.abbreviates and any(name.startswith(word) for name in self.names)
                if column_named(word, self.names) != word and not is_short:
                    raise StataError(f"There is no variable '{word}'.")
        try:
            found = lists.terms(re.sub(r"\b_all\b", "*", text))
        except DataError as error:
            raise StataError(error.message) from None
        self.said += [note for note in lists.notes if note not in self.said]
        return found

    def varlist(self, text: str) -> list[str]:
        nodes = self.terms(text)
        if not nodes or any(node.op != "column" for node in nodes):
            raise StataError(f"'{text[:40]}' is not a list of variables, such as x z or x*.")
        return [node.value for node in nodes]

    def variable(self, word: str) -> str:
        if len(names := self.varlist(word)) != 1:
            raise StataError(f"'{word[:40]}' stands for several variables. Name one.")
        return names[0]

    def require_values(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self.unknown:
                text = "It needs {name}, whose values are not known here. {why}"
                raise UnknownValuesError(Message(text, name=name, why=self.unknown[name]))

    def operand(self, name: str) -> Node:
        """A variable with the values that Stata holds, which may be codes for names or dates."""
        self.require_values([name])
        return column(code_column(name) if code_column(name) in self.bench.frame else name)

    def step(self, text: str, silently: bool = False) -> None:
        if len(self.steps) >= MOST_STEPS:
            raise LimitError(
                f"The script needs more than {MOST_STEPS:,} steps of preparation. Do some of them "
                "in Stata, and open the saved data."
            )
        report = self.bench.carry_out(text)
        self.steps.append(text)
        if not silently:
            self.said.append(report.sentence)
            self.notes += [f"Line {self.line}: {caution}" for caution in report.cautions]

    def arrange(self, verb: str, *names: str, silently: bool = False) -> None:
        self.step(" ".join([verb, *map(_quoted, names)]), silently)

    def carry_out_sorts(self) -> None:
        while self.sorts:
            try:
                self._sort(self.sorts.pop(0))
            except LimitError:
                raise
            except DpdError as error:
                self.unordered = error.message

    def _sort(self, text: str) -> None:
        """As for gsort, a variable may have a sign."""
        words = re.findall(r"(?:(?<!\S)([-+]) ?)?(\S+)", text)
        keys = {
            self.operand(name).value: sign == "-"
            for sign, word in words
            for name in self.varlist(word)
        }
        if not keys:
            return
        rows = self.bench.frame[[*keys]]
        is_complete = not rows.isna().any(axis=None) and not any(keys.values())
        if not (is_complete and pd.MultiIndex.from_frame(rows).is_monotonic_increasing):
            signed = (("-" if down else "") + _quoted(name) for name, down in keys.items())
            self.step(" ".join(["sort", *signed]), silently=True)
        if not rows.duplicated().any():
            self.unordered = None

    def require_order(self, *nodes: Node | None) -> None:
        parts = (part for node in nodes if node for part in node.walk())
        if any(part.op in IN_ORDER and part.op != "row_count" for part in parts):
            self.carry_out_sorts()
            if self.unordered:
                text = "It needs the order of the rows, and an earlier sort was not run. {why}"
                raise UnknownValuesError(Message(text, why=self.unordered))

    def keep_rows(self, verb: str, condition: Node) -> None:
        self.require_order(condition)
        try:
            self.step(f"{verb} if {spelt(as_condition(condition, self.bench.keys))}")
        except NoPanelError:
            raise SpecificationError(
                "It leaves a single period, and only panels are handled here."
            ) from None

    def set(self, name: str, value: Node, condition: Node | None = None) -> None:
        """One assignment, which makes the variable or changes it."""
        keys, stated = self.bench.keys, [node for node in (value, condition) if node]
        self.require_order(*stated)
        written = as_value(value, keys)
        if any(reading_earlier_rows(node, name) != node for node in stated):
            written = call("as_stata", value)
        rows = f" if {spelt(as_condition(condition, keys))}" if condition else ""
        self.step(f"{_quoted(name)} = {spelt(written)}{rows}", silently=is_aside(name))
        self.given.discard(name)

    def generate(self, name: str, value: Node, condition: Node | None = None) -> None:
        """A variable that the file holds already is left as the file has it."""
        if not re.fullmatch(NAME, name):
            raise StataError(f"'{name[:40]}' cannot be the name of a variable.")
        if name not in self.names:
            self.set(name, value, condition)
        elif name not in self.given:
            raise StataError(f"The variable {name} exists already. Use replace, or drop it first.")
        elif self._holds(name, value, condition):
            self.said.append(f"The file has {name} already, with the same values.")
        else:
            self.keep_given(name, "with other values than this line gives")

    def _holds(self, name: str, value: Node, condition: Node | None) -> bool:
        rows = self.rows_where(condition)
        new = pd.Series(self.evaluator(rows).column(as_value(value, self.bench.keys))).where(rows)
        old = pd.Series(self.evaluator().column(self.operand(name)))
        if new.dtype.kind != "f" or old.dtype.kind != "f":
            return new.equals(old)
        return bool(np.allclose(new, old, rtol=_SAME, atol=_SAME * 1e-3, equal_nan=True))

    def keep_given(self, name: str, how: str) -> None:
        self.outdated.add(name)
        self.warn(
            f"The file has {name} already, {how}. The file's {name} is used. To use the script's, "
            f"write 'drop {name}' before the line that makes it."
        )

    def warn(self, text: str) -> None:
        self.said.append(text)
        self.notes.append(f"Line {self.line}: {text}")

    def replace(self, name: str, value: Node, condition: Node | None = None) -> None:
        self.require_values([name])
        if name in self.outdated:
            raise SpecificationError(
                f"The file's {name} differs from the one that the script makes, so it may include "
                f"this change already. Write 'drop {name}' before the line that makes it."
            )
        if condition and not self.rows_where(condition).any():
            self.said.append(f"No row meets the condition, so {name} stays as it is.")
            return
        self._release(name)
        if (codes := code_column(name)) in self.bench.frame:
            self.step(f"{_quoted(name)} = {_quoted(codes)}", silently=True)
        self.set(name, value, condition)
        if codes in self.bench.frame:
            self.arrange("drop", codes, silently=True)

    def lose(self, name: str, why: str) -> None:
        """The variable exists from now on, and no line that needs its values can be run."""
        self._release(name)
        self.step(f"{_quoted(name)} = {spelt(MISSING)}", silently=True)
        self.given.discard(name)
        self.unknown[name] = why

    def rename(self, old: str, new: str) -> None:
        if new in self.names and new != old:
            raise StataError(f"The variable {new} exists already. Drop it, or use another name.")
        self.arrange("rename", old, new)
        for known in (self.unknown, self.labels):
            if old in known:
                known[new] = known.pop(old)
        for names in (self.given, self.outdated):
            if old in names:
                names.remove(old)
                names.add(new)
        self.declared = [new if name == old else name for name in self.declared]

    def drop(self, names: list[str]) -> None:
        if set(names) & {*self.bench.keys, *self.declared}:
            self.follow_declaration()
        self.declared = [None if name in names else name for name in self.declared]
        for name in names:
            self._release(name)
        self.arrange("drop", *names)
        for name in names:
            self.unknown.pop(name, None)
            self.labels.pop(name, None)
        self.given, self.outdated = self.given - set(names), self.outdated - set(names)

    def _release(self, name: str) -> None:
        """The panel always needs a unit and a time, so a copy takes the place of one that the
        script drops or changes."""
        if name not in (keys := list(self.bench.keys)):
            return
        role = keys.index(name)
        aside = f"(kept as {_ROLES[role]})"
        self.step(f"{_quoted(aside)} = {_quoted(name)}", silently=True)
        keys[role] = aside
        self.arrange("panel", *keys, silently=True)

    def _is_the_same_panel(self, unit: str, time: str) -> bool:
        try:
            new, old = locate(self.bench.frame, unit, time), self.bench.cells
        except DpdError:
            return False
        same_units = np.array_equal(*(pd.factorize(c.unit_index)[0] for c in (new, old)))
        return same_units and np.array_equal(new.calendar.position, old.calendar.position)

    def follow_declaration(self) -> None:
        """Make the panel the one that xtset declared. The file's own unit and time stay where they
        give the same panel, since they have the better names."""
        keys = self.bench.keys
        unit, time = (name or key for name, key in zip(self.declared, keys, strict=True))
        if (unit, time) == keys:
            return
        self.require_values((unit, time))
        if self.bench.frame[[unit, time]].isna().any(axis=None):
            self.keep_rows("drop", call("missing", column(unit), column(time)))
            self.warn(
                f"The rows without {unit} or {time} are left out from here on. Stata would still "
                "use them in regress and in the statistics of egen."
            )
        if not self._is_the_same_panel(unit, time):
            self.arrange("panel", unit, time)
        elif is_aside(keys[0]) or is_aside(keys[1]):
            best = (
                new if is_aside(old) else old for new, old in zip((unit, time), keys, strict=True)
            )
            if (pair := tuple(best)) != keys:
                self.arrange("panel", *pair, silently=True)

    def periods_in_a_step(self) -> float:
        """How many of Stata's periods lie between one time of the panel and the next."""
        self.follow_declaration()
        time = self.operand(self.declared[1] or self.bench.keys[1])
        if self.evaluator().is_text(time) or not self.declared[1]:
            return 1.0
        if self.delta == self.bench.cells.calendar.step and is_aside(time.value):
            return 1.0  # as for years that a file stores as clock times
        times = np.unique(self.evaluator().values(time))
        return float(np.diff(times).min()) / (self.delta or 1.0)

    def check_lags(self, nodes: Iterable[Node]) -> None:
        """Refuse lags that Stata would count in other periods than we do."""
        lags = [abs(part.value) for n in nodes for part in n.walk() if part.op in ("L", "S")]
        if not lags or (periods := self.periods_in_a_step()) == 1:
            return
        if self.delta or min(lags) >= periods:
            step = f"{periods * (self.delta or 1):g}"
            raise SpecificationError(
                f"The times are {step} apart, but xtset takes one period to be "
                f"{self.delta or 1:g}. Write delta({step}) in xtset, and use L. for the previous "
                "period."
            )
