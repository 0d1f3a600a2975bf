"""Stata's expressions, with its order of operators and its functions, as trees of ours."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from dpdcore.analysis.scripts.stata.clauses import Clauses, StataError
from dpdcore.analysis.scripts.stata.converted import as_wildcards, comparable, on_numbers
from dpdcore.analysis.scripts.stata.rules import all_of, as_value, joined
from dpdcore.analysis.scripts.stata.table import StataTable, UnknownValuesError
from dpdcore.data.expressions.grammar import parse
from dpdcore.data.expressions.step_values import StepEvaluator
from dpdcore.data.expressions.text_functions import TEXT_FUNCTIONS
from dpdcore.data.expressions.tree import MISSING, Node, call, column, columns_in, number, operated
from dpdcore.data.stata_codes import code_column, is_aside
from dpdcore.errors import SpecificationError

_GRAMMAR = r"""
?either: both | either OR both -> binary
?both: comparison | both AND comparison -> binary
?comparison: sum | comparison COMPARE sum -> binary
?sum: term | sum (PLUS | MINUS) term -> binary
?term: signed | term (TIMES | OVER) signed -> binary
?signed: power | MINUS signed -> negative | PLUS signed -> positive
?power: atom | power POWER exponent -> binary
?exponent: atom | MINUS exponent -> negative
?atom: NUMBER -> number
     | ABSENT -> absent
     | TEXT -> text
     | NAME -> name
     | DATE -> date
     | NOT atom -> negation
     | SHIFT NAME -> shift
     | NAME "[" either "]" -> subscript
     | NAME "(" either ("," either)* ")" -> call
     | NAME "(" ")" -> call
     | "(" either ")"
OR: "|"
AND: "&"
COMPARE.2: /[=!~<>]=|[<>]/
NOT: /[!~]/
PLUS: "+"
MINUS: "-"
POWER: "^"
TIMES: "*"
OVER: "/"
DATE.4: /t?[hqm]\(\s*\d{4}[hqm]\d\d?\s*\)|tin\([\s\dhqm]*,[\s\dhqm]*\)/
SHIFT.3: /(([LFDS](\d{0,5}|\(\d{1,5}\)))+\.)+/i
NUMBER.2: /(\d+\.?\d*|\.\d+)(e[-+]?\d+)?/i
ABSENT: /\.([a-z]\b)?/
NAME: /[^\W\d]\w*/
TEXT: /`".*?"'|"[^"]*"/
%ignore /\s+/
"""
_REMEDY = "Check it against the line as Stata ran it."
_PER_YEAR = {"h": 2, "q": 4, "m": 12}
_SAME_NAME = (
    "log log10 log1p exp sqrt abs asinh floor ceil trunc sign mod min max missing inlist inrange "
    "substr subinstr lower upper strtrim strlen strpos strmatch real"
)
_FUNCTIONS = {
    **{name: name for name in _SAME_NAME.split()},
    **{"ln": "log", "ln1p": "log1p", "int": "trunc", "mi": "missing", "trim": "strtrim"},
    **{"strlower": "lower", "strupper": "upper", "ustrlen": "strlen", "usubstr": "substr"},
}
# Stata's count bytes, and ours count characters.
_IN_BYTES = ("substr", "strlen", "strpos", "lower", "upper", "strlower", "strupper", "strmatch")
_WITHOUT_DATA = StepEvaluator(pd.DataFrame(index=range(1)), "", "")


@dataclass
class Scope:
    """What the names in an expression can stand for.

    results: those of r() that are known
    sample:  the column that marks e(sample), or else why there is none
    code:    _rc, if it is known
    by:      the groups of a by prefix
    value_labels: the names of those that the script has defined
    """

    table: StataTable | None
    scalars: dict[str, float | str] = field(default_factory=dict)
    results: dict[str, float | str] = field(default_factory=dict)
    sample: Node | str = "No estimation command comes before it."
    code: int | None = 0
    by: tuple[Node, ...] = ()
    value_labels: set[str] = field(default_factory=set)

    @property
    def data(self) -> StataTable:
        if self.table is None:
            raise UnknownValuesError("It needs the data, which are not known at this line.")
        return self.table

    def evaluator(self) -> StepEvaluator:
        if self.table:
            return self.table.evaluator()
        return _WITHOUT_DATA


def literal(value: float | str) -> Node:
    if isinstance(value, str) and '"' in value and "'" in value:
        raise SpecificationError("A text cannot hold both kinds of quotation mark here.")
    return Node("text", value=value) if isinstance(value, str) else number(value)


def _date(text: str) -> float:
    """A year, or the half-years, quarters or months since the start of 1960."""
    if not (parts := re.fullmatch(r"(\d+)(?:([hqm])(\d+))?", text.strip())):
        raise SpecificationError(f"'{text}' is not a date, such as 1990 or 1990q1.")
    year = int(parts[1])
    return (year - 1960) * _PER_YEAR[parts[2]] + int(parts[3]) - 1 if parts[2] else year


def _period(letter: str) -> Callable[[Node, Node], Node]:
    def counted(year: Node, part: Node) -> Node:
        whole = call("*", call("-", year, number(1960)), number(_PER_YEAR[letter]))
        valid = call("inrange", part, number(1), number(_PER_YEAR[letter]))
        return call("cond", valid, call("-", call("+", whole, part), number(1)), MISSING)

    return counted


def _round(value: Node, unit: Node | None = None) -> Node:
    if unit is None:
        return call("floor", call("+", value, number(0.5)))
    return call("*", _round(call("/", value, unit)), unit)


def _cond(test: Node, yes: Node, no: Node, unknown: Node | None = None) -> Node:
    chosen = call("cond", test, yes, no)
    return call("cond", call("missing", test), unknown, chosen) if unknown else chosen


# With the least and the most values that each takes.
_COMPOSED: dict[str, tuple[Callable[..., Node], int, int]] = {
    **{f"y{letter}": (_period(letter), 2, 2) for letter in _PER_YEAR},
    "round": (_round, 1, 2),
    "cond": (_cond, 3, 4),
}
_LARGEST_TREE = 5000


class _Binder:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def _is_text(self, node: Node) -> bool:
        return self._scope.evaluator().is_text(node)

    def _variable(self, word: str) -> Node:
        return self._scope.data.operand(self._scope.data.variable(word))

    def _name(self, word: str) -> Node:
        scope = self._scope
        if word in ("_n", "_N"):
            return Node("row_number" if word == "_n" else "row_count", scope.by)
        if word == "_pi":
            return number(math.pi)
        if word == "_rc":
            if scope.code is None:
                raise UnknownValuesError(
                    "_rc is not known, since the captured line is not run here."
                )
            return number(scope.code)
        # A variable wins, even where the word is only short for it.
        names = scope.table.names if scope.table else ()
        if word in scope.scalars and not any(name.startswith(word) for name in names):
            return literal(scope.scalars[word])
        return self._variable(word)

    def _stored(self, kind: str, name: str) -> Node:
        scope = self._scope
        if (kind, name) == ("e", "sample"):
            if isinstance(scope.sample, str):
                raise UnknownValuesError(f"e(sample) is not known here. {scope.sample}")
            if scope.sample.value not in scope.data.bench.frame:
                raise UnknownValuesError("e(sample) belongs to data that have been replaced since.")
            return scope.sample
        known = {"r": scope.results, "scalar": scope.scalars}.get(kind, {})
        if name not in known:
            raise UnknownValuesError(
                f"{kind}({name}) is not known here. Of Stata's stored results, only those of "
                "summarize, count, _pctile, levelsof and ds are computed. Write the number."
            )
        return literal(known[name])

    def _comparable(self, parts: list[Node]) -> list[Node]:
        """A variable that we show in another form than the file's, as a labelled unit or a date,
        takes that form where its own is text beside a number, or a number beside text."""
        if not (table := self._scope.table):
            return parts
        if any(is_aside(part.value) for part in parts):
            shown = {column(code_column(name)): column(name) for name in table.names}
            as_text = any(part.op == "text" for part in parts) or all(map(self._is_text, parts))
            parts = [p if self._is_text(p) == as_text else shown.get(p, p) for p in parts]
        return comparable(parts, table)

    def _require_plain_letters(self, name: str, text: Node) -> None:
        if self._is_text(text) and not "".join(self._scope.evaluator().text(text)).isascii():
            raise SpecificationError(
                f"{name}() works on bytes in Stata, and this text has letters of several bytes. "
                "Create the variable in Stata, and open the saved data."
            )

    def _call(self, name: str, trees: list[Any]) -> Node:
        if name in ("r", "e", "c", "scalar") and [tree.data for tree in trees] == ["name"]:
            return self._stored(name, str(trees[0].children[0]))
        parts = [self.node(tree) for tree in trees]
        if name == "sum" and len(parts) == 1:
            return call("running_sum", *parts, *self._scope.by)
        if name in _COMPOSED and _COMPOSED[name][1] <= len(parts) <= _COMPOSED[name][2]:
            return _COMPOSED[name][0](*parts)
        is_search = name in ("regexm", "ustrregexm") and len(parts) == 2
        if is_search and (matches := as_wildcards(*parts)):
            return joined("|", matches)
        if name not in _FUNCTIONS or not parts:
            how = " with these values" if is_search or name in (*_FUNCTIONS, *_COMPOSED) else ""
            raise SpecificationError(
                f"The function {name}() is not supported{how}. Create the variable in Stata, and "
                "open the saved data."
            )
        if _FUNCTIONS[name] in TEXT_FUNCTIONS and not self._is_text(parts[0]):
            return on_numbers(_FUNCTIONS[name], parts)
        if name in _IN_BYTES and not (name == "strmatch" and "?" not in str(parts[-1].value)):
            self._require_plain_letters(name, parts[0])
        return call(
            _FUNCTIONS[name],
            *(self._comparable(parts) if name in ("inlist", "inrange", "mod") else parts),
        )

    def _dated(self, text: str) -> Node:
        name, _, inside = text[:-1].partition("(")
        if name != "tin":
            return number(_date(inside))
        table = self._scope.data
        ends = (number(_date(end)) if end.strip() else MISSING for end in inside.split(","))
        return call("inrange", table.operand(table.declared[1] or table.bench.keys[1]), *ends)

    def _binary(self, op: str, left: Node, right: Node) -> Node:
        if op == "+" and self._is_text(left):
            return call("concat", left, right)
        return call(op.replace("~", "!"), *self._comparable([left, right]))

    def _chain(self, tree: Any) -> Node:
        """A long sum or list of alternatives is regrouped, so that it is not nested deeply."""
        op, parts = str(tree.children[1]), []
        while tree.data == "binary" and tree.children[1] == op and op in ("+", "|", "&"):
            parts.append(tree.children[2])
            tree = tree.children[0]
        if not parts:
            return self._binary(op, self.node(tree.children[0]), self.node(tree.children[2]))
        nodes = [self.node(part) for part in (tree, *reversed(parts))]
        return joined("concat" if op == "+" and self._is_text(nodes[0]) else op, nodes)

    def node(self, tree: Any) -> Node:
        found = self._node(str(tree.data), tree)
        # Some functions repeat their values, so that nesting them doubles the tree each time.
        if tree.data == "call" and sum(1 for _ in found.walk()) > _LARGEST_TREE:
            raise SpecificationError("The expression is too large. Split it over several lines.")
        return found

    def _node(self, kind: str, tree: Any) -> Node:
        parts = tree.children
        match kind:
            case "binary":
                return self._chain(tree)
            case "negative" | "negation":
                return call("negative" if kind == "negative" else "!", self.node(parts[1]))
            case "positive":
                return self.node(parts[1])
            case "number":
                return number(float(parts[0]))
            case "absent":
                return Node("letter", value=parts[0][1]) if parts[0][1:] else MISSING
            case "text":
                return literal(parts[0][2:-2] if parts[0][0] == "`" else parts[0][1:-1])
            case "name":
                return self._name(str(parts[0]))
            case "date":
                return self._dated(str(parts[0]))
            case "shift":
                node = self._variable(str(parts[1]))
                for letter, count in re.findall(r"([A-Z])\(?(\d*)", parts[0].upper())[:20]:
                    node = operated(node, letter, int(count or 1))
                return node
            case "subscript":
                if parts[0] in ("_b", "_se", "_coef"):
                    raise UnknownValuesError(
                        "A fit's coefficients cannot be used. Write the number."
                    )
                return call(
                    "in_row", self._variable(parts[0]), self.node(parts[1]), *self._scope.by
                )
        return self._call(str(parts[0]), parts[1:])


def stata_expression(text: str) -> Any:
    return parse(text, _GRAMMAR, ("either",), "either", _REMEDY)


def expression(text: str, scope: Scope) -> Node:
    node = _Binder(scope).node(stata_expression(text))
    if scope.table:
        scope.table.check_lags([node])
        scope.table.require_order(node)
    return node


def constant(text: str, scope: Scope) -> float | str:
    """One value, as for a macro. As in Stata, a variable stands for its value in the first row."""
    node = expression(text, replace(scope, by=()))
    uses_rows = columns_in(node) or any(part.op == "row_count" for part in node.walk())
    if columns_in(node):
        scope.data.carry_out_sorts()
    evaluator = scope.data.evaluator() if uses_rows else _WITHOUT_DATA
    node = as_value(node, ())
    return str(evaluator.text(node)[0]) if evaluator.is_text(node) else evaluator.values(node)[0]


def selection(clauses: Clauses, scope: Scope) -> Node | None:
    """The rows that a command's if and in choose."""
    if clauses.condition is not None:
        condition = expression(clauses.condition, scope)
        if scope.evaluator().is_text(condition):
            raise StataError("The condition is text. Compare it with something.")
    else:
        condition = None
    if clauses.rows is None:
        return condition
    ends = re.fullmatch(r"(-?\d{1,9}|[fFlL])(?:\s*/\s*(-?\d{1,9}|[fFlL]))?", clauses.rows)
    if not ends or scope.by:
        raise StataError(f"'in {clauses.rows[:20]}' is not a range of rows here, as 1/10 is.")
    places = [
        int({"f": "1", "l": "-1"}.get(end.lower(), end)) for end in (ends[1], ends[2] or ends[1])
    ]
    limits = (number(p) if p > 0 else call("-", call("row_count"), number(-p - 1)) for p in places)
    return all_of(condition, call("inrange", call("row_number"), *limits))
