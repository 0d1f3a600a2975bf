"""The terms of a plm formula, as expressions with their lags."""

from collections.abc import Iterator

from dpdcore.analysis.commands.r_syntax import RCode
from dpdcore.data.expressions.tree import DEEPEST_LAG, Node, column, differenced, shifted
from dpdcore.errors import SpecificationError

Term = tuple[Node, tuple[int, ...]]
_MOST_TERMS = 2000


def _integers(code: RCode) -> list[int]:
    if code.op == "number" and code.value % 1 == 0 and code.value <= DEEPEST_LAG:
        return [int(code.value)]
    if code.op == "negative":
        return [-number for number in _integers(code.args[0])]
    if code.op == ":":
        ends = [_integers(end)[0] for end in code.args]
        return list(range(min(ends), max(ends) + 1))
    if code.calls("c") and code.args:
        return [number for item in code.args for number in _integers(item)]
    raise SpecificationError("Write each lag as a whole number, as in lag(x, 1) or lag(x, 2:99).")


def _lagged(code: RCode) -> tuple[Node, list[int]]:
    """What a call of lag, lead or diff applies to, and its periods."""
    periods = "lag" if code.value == "diff" else "k"
    given = code.arguments("x", periods)
    if "x" not in given or (other := set(given) - {"x", periods}):
        named = ", ".join(sorted(other)) if "x" in given else "no variable"
        raise SpecificationError(f"{code.value}() with {named} is not supported. Write lag(x, 1).")
    lags = _integers(given[periods]) if periods in given else [1]
    return expression(given["x"]), [-lag for lag in lags] if code.value == "lead" else lags


def expression(code: RCode) -> Node:
    if code.op == "name":
        return column(code.value)
    if code.op in ("number", "text"):
        return Node(code.op, value=code.value)
    if code.calls("lag", "lead", "diff"):
        node, lags = _lagged(code)
        if len(lags) > 1:
            raise SpecificationError(f"Several lags of {node} can be used only as a separate term.")
        return differenced(node, lags[0]) if code.value == "diff" else shifted(node, lags[0])
    if code.calls("I") and len(code.args) == 1:
        return expression(code.args[0])
    if code.calls("factor", "as.factor") and [item.op for item in code.args] == ["name"]:
        return Node("factor", value=(code.args[0].value, None))
    if code.op in ("index", "=", "<-", "~", ":") or code.op[0] == "%" or code.op == "|>":
        sign = "$ and [" if code.op == "index" else code.op
        raise SpecificationError(
            f"A term cannot contain {sign} here. Use the names of the file's columns."
        )
    op = str(code.value) if code.op == "call" else code.op
    return Node(op, tuple(map(expression, code.args)))


def _products(left: list[Term], right: list[Term]) -> Iterator[Term]:
    sides = [[shifted(node, lag) for node, lags in side for lag in lags] for side in (left, right)]
    if len(sides[0]) * len(sides[1]) > _MOST_TERMS:
        raise SpecificationError(f"The formula makes more than {_MOST_TERMS:,} terms. Shorten it.")
    return ((Node("*", (first, second)), (0,)) for first in sides[0] for second in sides[1])


def terms(code: RCode) -> list[Term]:
    """pgmm has no intercept to add or remove, so 0 and 1 mean nothing."""
    if code.op == "number" and code.value in (0, 1):
        return []
    if code.op in ("+", "*", ":") or (code.op == "-" and code.args[1].op == "number"):
        left, right = map(terms, code.args)
        crossed = _products(left, right) if code.op in "*:" else ()
        return [*(() if code.op == ":" else left + right), *crossed]
    if code.op in ("-", "/", "^") or code == RCode("name", value="."):
        raise SpecificationError(
            f"'{code.value or code.op}' in a formula is not supported. List the terms, and put "
            "arithmetic in I(), as in I(x^2)."
        )
    if code.calls("lag", "lead"):
        node, lags = _lagged(code)
        return [(node, tuple(lags))]
    return [(expression(code), (0,))]
