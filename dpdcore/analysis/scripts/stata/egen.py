"""The functions of egen."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from dpdcore.analysis.commands.stata_syntax import Given
from dpdcore.analysis.scripts.stata.clauses import StataError, clauses_of, number_list
from dpdcore.analysis.scripts.stata.expressions import Scope, expression, selection
from dpdcore.analysis.scripts.stata.rules import all_of, is_known, joined
from dpdcore.analysis.scripts.stata.table import computing
from dpdcore.analysis.scripts.stata.variables import assignment
from dpdcore.data.expressions.tree import MISSING, Node, call, number
from dpdcore.errors import SpecificationError

_ZERO = number(0)


@dataclass(frozen=True)
class _Call:
    inside: str
    given: Given
    groups: tuple[Node, ...]
    condition: Node | None
    scope: Scope

    @property
    def value(self) -> Node:
        return expression(self.inside, self.scope)

    @property
    def variables(self) -> list[Node]:
        table = self.scope.data
        return [table.operand(name) for name in table.varlist(self.inside)]

    def statistic(self, op: str, *numbers: float) -> Node:
        return call(op, self.value, *map(number, numbers), *self.groups)

    def option(self, name: str, default: float) -> float:
        if len(numbers := number_list(self.given.one(name) or str(default))) != 1:
            raise StataError(f"{name}() needs one number.")
        return numbers[0]


def _or_zero(value: Node) -> Node:
    return call("cond", call("missing", value), _ZERO, value)


def _total(made: _Call) -> Node:
    value = made.value if "missing" in made.given else _or_zero(made.value)
    return call("sum", value, *made.groups)


def _group(made: _Call) -> Node:
    numbered = call("group", *made.variables)
    if "missing" in made.given:
        return call("as_stata", numbered)
    return numbered


def _tag(made: _Call) -> Node:
    """It is 0, and not missing, in the rows that are left out."""
    variables = made.variables
    known = None if "missing" in made.given else is_known(*variables)
    counts = all_of(made.condition, known) or number(1)
    so_far = call("running_sum", call("!=", counts, _ZERO), *variables)
    return call("&", counts, call("==", so_far, number(1)))


def _row_total(made: _Call) -> Node:
    total = joined("+", [_or_zero(value) for value in made.variables])
    if "missing" not in made.given:
        return total
    return call("cond", call("==", _row_count(made), _ZERO), MISSING, total)


def _row_count(made: _Call) -> Node:
    return joined("+", [is_known(value) for value in made.variables])


def _row_extreme(op: str) -> Callable[[_Call], Node]:
    return lambda made: call(op, *made.variables) if made.variables[1:] else made.variables[0]


def _statistic(op: str) -> Callable[[_Call], Node]:
    return lambda made: made.statistic(op)


def _range(made: _Call) -> Node:
    return call("-", made.statistic("quantile", 0.75), made.statistic("quantile", 0.25))


# Each with its options.
_FUNCTIONS: dict[str, tuple[Callable[[_Call], Node], str]] = {
    **{name: (_statistic(name), "by()") for name in ("mean", "median", "sd", "count")},
    **{name: (_statistic(f"group_{name}"), "by()") for name in ("min", "max")},
    **dict.fromkeys(("total", "sum"), (_total, "by() m:issing")),
    "std": (_statistic("standardize"), "by()"),
    "pctile": (lambda made: made.statistic("quantile", made.option("p", 50) / 100), "by() p()"),
    "iqr": (_range, "by()"),
    "xtile": (
        lambda made: made.statistic("xtile", made.option("nquantiles", 2)),
        "by() n:quantiles()",
    ),
    "group": (_group, "m:issing l:abel lname() auto:type"),
    "tag": (_tag, "m:issing"),
    **dict.fromkeys(("rowtotal", "rsum"), (_row_total, "m:issing")),
    **dict.fromkeys(
        ("rowmean", "rmean"), (lambda made: call("/", _row_total(made), _row_count(made)), "")
    ),
    **dict.fromkeys(("rowmin", "rmin"), (_row_extreme("min"), "")),
    **dict.fromkeys(("rowmax", "rmax"), (_row_extreme("max"), "")),
    **dict.fromkeys(("rownonmiss", "robs"), (_row_count, "")),
    **dict.fromkeys(
        ("rowmiss", "rmiss"),
        (lambda made: joined("+", [call("missing", value) for value in made.variables]), ""),
    ),
}


def egen(text: str, scope: Scope) -> None:
    kind, name, rest = assignment(text)
    table = scope.data
    with computing([name], new=True):
        clauses = clauses_of(rest)
        if not (parts := re.fullmatch(r"(\w+)\s*\((.*)\)", clauses.main)):
            raise StataError("egen needs one function, as in egen m = mean(x).")
        if parts[1] not in _FUNCTIONS:
            raise SpecificationError(
                f"egen's function {parts[1]}() is not supported. Create the variable in Stata, and "
                "open the saved data."
            )
        make, options = _FUNCTIONS[parts[1]]
        given, groups = clauses.given(f"egen's {parts[1]}()", options), scope.by
        if scope.by and ("by" in given or "by()" not in options):
            raise StataError(f"Here {parts[1]}() cannot be used after by.")
        if by := given.one("by"):
            groups = tuple(map(table.operand, table.varlist(by)))
        # egen sorts the rows for its own purposes, so Stata does not define these there.
        if re.search(r"\b_[nN]\b|\[", parts[2]) and not scope.by:
            raise SpecificationError(
                "_n, _N and subscripts are not reliable in egen. Use generate."
            )
        if kind in ("byte", "int", "long") and parts[1] not in ("group", "tag", "count"):
            raise SpecificationError(f"The type {kind} is not supported here. Leave it out.")
        made = _Call(parts[2], given, groups, selection(clauses, scope), scope)
        table.generate(name, make(made), None if make is _tag else made.condition)
