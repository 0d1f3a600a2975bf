"""Check one equation's expression, and bring it to the form in which it is computed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import count

from dpdcore.data.expressions.functions import EXAMPLES
from dpdcore.data.expressions.tree import Node, call, number
from dpdcore.errors import SpecificationError, unknown
from dpdcore.simulation.written.operations import COUNTS, DISTRIBUTIONS, OPERATIONS
from dpdcore.simulation.written.world import COUNTERS, SIZES

LONGEST_LAG = 12
MOST_STEPS = 500
_ORDERINGS = ("<", "<=", ">", ">=")
_OTHER_NAMES = {
    **dict.fromkeys(("rnormal", "rnorm", "N", "gauss", "randn"), "normal"),
    **dict.fromkeys(("runiform", "runif", "U", "rand"), "uniform"),
    **dict.fromkeys(("rt", "t"), "student"),
    **dict.fromkeys(("rchi2", "rchisq"), "chi2"),
}


def example_of(function: str) -> str:
    return DISTRIBUTIONS[function].example if function in DISTRIBUTIONS else EXAMPLES[function]


def _check_call(node: Node) -> None:
    if node.op in COUNTS:
        least, most = COUNTS[node.op]
        if not least <= len(node.args) <= most:
            raise SpecificationError(
                f"{node} has the wrong number of values in its brackets. Write "
                f"{example_of(node.op)}."
            )
    elif node.op in _OTHER_NAMES:
        raise SpecificationError(
            f"There is no function '{node.op}'. Write {example_of(_OTHER_NAMES[node.op])}."
        )
    elif node.op in EXAMPLES:
        raise SpecificationError(
            f"{node.op}() needs text or a whole data set, and an equation has only the numbers of "
            f"one unit. Choose from: {', '.join(sorted(COUNTS))}."
        )
    elif node.op not in OPERATIONS:
        raise SpecificationError(unknown("function", node.op, sorted(COUNTS)))


@dataclass(frozen=True)
class Resolver:
    """For one equation. Its draws are named `stem` and a number."""

    variables: Collection[str]
    parameters: Collection[str]
    stem: str
    _draws: Iterator[int] = field(default_factory=lambda: count(1))
    _steps: Iterator[int] = field(default_factory=count)

    def formula(self, node: Node, lag: int = 0) -> Node:
        """`node` as it was `lag` periods ago."""
        if next(self._steps) > MOST_STEPS:
            raise SpecificationError(
                f"The equation has more than {MOST_STEPS} operations. Make it shorter."
            )
        match node.op:
            case "number" if node.value is not None and node.value < 1e300:
                return node
            case "number" | "letter" | "text" | "factor":
                raise SpecificationError(
                    f"{node} is not a finite number. An equation holds only numbers, names and "
                    "functions of them."
                )
            case "column":
                return self._named(node, lag)
            case "L":
                return self._lagged(node, lag)
            case "S":
                return call("-", *(self._earlier(node.args[0], lag + k) for k in (0, node.value)))
        if node.op in _ORDERINGS and node.args[0].op in _ORDERINGS:
            raise SpecificationError(
                f"{node} chains two comparisons. Write them separately and join them with &, as in "
                "0 < t & t < 5."
            )
        if node.op in self.variables and node.op not in COUNTS:
            raise SpecificationError(
                f"{node.op} is not a function. For its lag, write L.{node.op}."
            )
        _check_call(node)
        if node.op == "growth":
            now, before = (self._earlier(node.args[0], lag + k) for k in (0, 1))
            return call("-", call("/", now, before), number(1))
        name = f"{self.stem} {next(self._draws)}" if node.op in DISTRIBUTIONS else None
        return Node(node.op, tuple(self.formula(part, lag) for part in node.args), name)

    def _lagged(self, node: Node, lag: int) -> Node:
        (inner,) = node.args
        if node.value < 0:
            raise SpecificationError(
                f"{node} lies in the future, which has not been computed yet. Use only present "
                "values and lags, such as L.x."
            )
        if inner.op == "column" and inner.value in self.parameters:
            raise SpecificationError(
                f"{inner} is a parameter, which is the same in every period. Remove the lag."
            )
        return self._earlier(inner, lag + node.value)

    def _earlier(self, node: Node, lag: int) -> Node:
        if draw := next((part for part in node.walk() if part.op in DISTRIBUTIONS), None):
            raise SpecificationError(
                f"A draw has no lag. Give it a name in a line of its own, as in v = {draw}, and "
                "then write L.v."
            )
        return self.formula(node, lag)

    def _named(self, node: Node, lag: int) -> Node:
        known = [*self.variables, *self.parameters, *COUNTERS, *SIZES]
        if node.value not in known:
            raise SpecificationError(
                f"{unknown('variable or parameter', node.value, known)} Or define it in a line of "
                "its own."
            )
        if node.value == "t" and lag:
            return call("-", node, number(lag))
        if node.value not in self.variables or not lag:
            return node
        if lag > LONGEST_LAG:
            raise SpecificationError(
                f"A lag can be at most {LONGEST_LAG}, not {lag}. Use a shorter one."
            )
        return Node("L", (node,), lag)
