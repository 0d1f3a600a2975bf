"""The values of an expression's tree in each row of a long table."""

import operator
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from dpdcore.arrays import Floats, Ints
from dpdcore.data.categories import categories
from dpdcore.data.expressions.functions import EXAMPLES, ONLY_IN_STEPS, misused
from dpdcore.data.expressions.tree import MISSING, Node
from dpdcore.data.frame import Cells, locate, numeric_column, require_columns
from dpdcore.data.stata_codes import extended_missing, missing_letters
from dpdcore.errors import SpecificationError, unknown
from dpdcore.messages import Message, hint

COMPARISONS = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    "negative": np.negative,
}
CELL_FUNCTIONS: dict[str, np.ufunc] = {
    **{"log": np.log, "log10": np.log10, "log1p": np.log1p, "exp": np.exp, "sqrt": np.sqrt},
    **{"abs": np.abs, "asinh": np.arcsinh, "floor": np.floor, "mod": np.mod},
    **{"ceil": np.ceil, "trunc": np.trunc, "sign": np.sign},
}
_TESTS = ("missing", "inlist", "inrange")
# Stata stores its missing values from here upwards, in the order . .a .b and so on.
_FIRST_MISSING = 2.0**1023


class _Known(Node):
    """value: the values of an expression, and its text."""

    def __str__(self) -> str:
        return str(self.value[1])


class Evaluator:
    """A missing value makes a result missing. With `missing_is_large` it compares as larger than
    any number and counts as true, as in Stata's `if`."""

    def __init__(
        self, frame: pd.DataFrame, unit: str, time: str, missing_is_large: bool = False
    ) -> None:
        self.frame, self._keys, self._missing_is_large = frame, (unit, time), missing_is_large
        self._categories: dict[str, tuple[Ints, list[str]]] = {}

    @cached_property
    def _cells(self) -> Cells:
        return locate(self.frame, *self._keys)

    def levels(self, name: str) -> list[str]:
        if name not in self._categories:
            self._categories[name] = categories(self.frame, name)
        return self._categories[name][1]

    def _lagged(self, values: Floats, lag: int) -> Floats:
        cells = self._cells
        source, period = pd.Index(cells.key).get_indexer(cells.key - lag), cells.calendar.position
        found = (source >= 0) & (period >= lag) & (period - lag < cells.calendar.length)
        return np.where(found, values[source], np.nan)

    def _dummy(self, name: str, level: str) -> Floats:
        if level not in (levels := self.levels(name)):
            raise SpecificationError(unknown(f"level of {name} called", level, levels))
        codes = self._categories[name][0]
        return np.where(codes < 0, np.nan, codes == levels.index(level))

    def is_text(self, node: Node) -> bool:
        if node.op != "column":
            return node.op == "text"
        require_columns(self.frame, [node.value])
        return not pd.api.types.is_numeric_dtype(self.frame[node.value])

    def text(self, node: Node) -> Any:
        """One string a row, empty where there is none."""
        if node.op == "text":
            return np.full(len(self.frame), node.value, dtype=object)
        if not self.is_text(node):
            raise SpecificationError(
                f"{node} is a number, and is compared with text. Remove the quotation marks."
            )
        return self.frame[node.value].astype("str").fillna("").to_numpy(dtype=object)

    def _compare(self, op: str, left: Node, right: Node) -> Floats:
        sides = left, right
        if any(side.op == "text" for side in sides) or all(map(self.is_text, sides)):
            return np.asarray(COMPARISONS[op](*map(self.text, sides)), dtype=float)
        if text := next(filter(self.is_text, sides), None):
            raise SpecificationError(
                f"'{text}' holds text, such as \"{self.text(text)[0]:.40}\". Compare it with text "
                "in quotation marks."
            )
        values = np.array([self.values(side) for side in sides])
        lettered = any(side.op == "letter" for side in sides)
        letters = missing_letters(values) if self._missing_is_large or lettered else 0
        stored = np.where(np.isnan(values), _FIRST_MISSING * (1 + letters / 4096), values)
        result = 1.0 * COMPARISONS[op](*stored)
        if self._missing_is_large or lettered or MISSING in sides:
            return np.asarray(result)
        return np.where(np.isnan(values).any(axis=0), np.nan, result)

    def _logic(self, op: str, operands: list[Floats]) -> Floats:
        values = np.array(operands)
        true, unknown_rows = values != 0, np.isnan(values) & (not self._missing_is_large)
        if op == "!":
            return np.where(unknown_rows[0], np.nan, ~true[0])
        settled = (true & ~unknown_rows).any(axis=0) if op == "|" else (~true).any(axis=0)
        return np.where(settled, op == "|", np.where(unknown_rows.any(axis=0), np.nan, op == "&"))

    def _computed_once(self, node: Node) -> Node:
        """A stand-in for a value that is read often, so that nesting does not multiply the work."""
        if not node.args or self.is_text(node):
            return node
        return _Known("known", value=(self.values(node), str(node)))

    def _test(self, op: str, first: Node, *rest: Node) -> Floats:
        if op == "missing":
            found = (
                self.text(n) == "" if self.is_text(n) else np.isnan(self.values(n))
                for n in (first, *rest)
            )
            return np.any(list(found), axis=0).astype(float)
        if not rest or (op == "inrange" and len(rest) != 2):
            raise SpecificationError("Write inlist(x, 1, 2, 3) or inrange(x, 1, 3).")
        first, *ends_or_items = map(self._computed_once, (first, *rest))
        if op == "inlist":
            return self._logic("|", [self._compare("==", first, item) for item in ends_or_items])
        ends = zip((">=", "<="), ends_or_items, strict=True)
        inside = [self._compare(op, first, end) for op, end in ends if end != MISSING]
        if self._missing_is_large:  # an end that is missing is no limit
            unlimited = [self._test("missing", end) for end in ends_or_items if end != MISSING]
            inside = list(map(np.maximum, inside, unlimited))
        return self._logic("&", [1 - self._test("missing", first), *inside])

    def under_statas_rules(self, node: Node) -> Self:
        """The evaluator of what stands in a call of as_stata."""
        if len(node.args) != 1:
            raise misused(node, "takes one expression")
        other = copy(self)
        other._missing_is_large = True
        return other

    def _chosen(self, node: Node, read: Callable[[Node], Any], absent: float | str) -> Any:
        """cond(c, a, b), of numbers or of text."""
        if len(node.args) != 3:
            raise misused(node, "needs a condition and two values")
        holds = self.values(node.args[0])
        chosen = np.where(holds != 0, read(node.args[1]), read(node.args[2]))
        return chosen if self._missing_is_large else np.where(np.isnan(holds), absent, chosen)

    def _extreme(self, node: Node) -> Floats:
        if len(node.args) < 2:
            other = f"group_{node.op}"
            raise misused(node, f"compares two or more values in a row; for a column, use {other}")
        function: np.ufunc
        if self._missing_is_large:  # Stata's min and max pass over a missing value
            function = np.fmin if node.op == "min" else np.fmax
        else:
            function = np.minimum if node.op == "min" else np.maximum
        found = function.reduce([self.values(argument) for argument in node.args])
        return np.where(np.isnan(found), np.nan, found)

    def _growth(self, node: Node) -> Floats:
        if len(node.args) != 1:
            raise misused(node, "takes one variable")
        values = self.values(node.args[0])
        before = self._lagged(values, 1)
        with np.errstate(all="ignore"):
            rate = (values - before) / before
        return np.where(np.isfinite(rate), rate, np.nan)

    def _computed(self, node: Node) -> Floats:
        if node.op in ONLY_IN_STEPS:
            text = (
                "{call} can be used only in a step that makes a new variable{derive}. Add a step "
                "such as z = {call}, and use z here."
            )
            raise SpecificationError(Message(text, call=str(node), derive=hint("derive")))
        function = ARITHMETIC.get(node.op) or CELL_FUNCTIONS.get(node.op)
        if function is None:
            raise SpecificationError(unknown("function", node.op, sorted(EXAMPLES)))
        if node.op in CELL_FUNCTIONS and len(node.args) != (count := CELL_FUNCTIONS[node.op].nin):
            raise SpecificationError(f"{node} must have {count} value(s) in its brackets.")
        operands = [self.values(argument) for argument in node.args]
        with np.errstate(all="ignore"):
            result = function(*operands)
        return np.where(np.isfinite(result) & ~np.isnan(operands).any(axis=0), result, np.nan)

    def values(self, node: Node) -> Floats:
        """One float a row, NaN where there is none."""
        if isinstance(node, _Known):
            return np.asarray(node.value[0])
        op, args = node.op, node.args
        match op:
            case "column":
                require_columns(self.frame, [node.value])
                return numeric_column(self.frame, node.value, *self._keys)
            case "number":
                return np.full(len(self.frame), np.nan if node.value is None else node.value, float)
            case "letter":
                return extended_missing(np.full(len(self.frame), ord(node.value) - ord("a") + 1))
            case "as_stata":
                return self.under_statas_rules(node).values(args[0])
            case "level":
                return self._dummy(*node.value)
            case "L":
                return self._lagged(self.values(args[0]), node.value)
            case "S":
                values = self.values(args[0])
                change = values - self._lagged(values, node.value)
                return np.where(np.isnan(change), np.nan, change)  # and no longer .a
            case "&" | "|" | "!":
                return self._logic(op, [self.values(argument) for argument in args])
            case "cond":
                return np.asarray(self._chosen(node, self.values, np.nan))
            case "min" | "max":
                return self._extreme(node)
            case "growth":
                return self._growth(node)
            case "text" | "factor":
                raise SpecificationError(
                    f"{node} is not a number, so it cannot be used where a number is needed."
                )
        if op in COMPARISONS:
            return self._compare(op, *args)
        return self._test(op, *args) if op in _TESTS else self._computed(node)
