"""A world's text, once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from dpdcore.data.expressions.tree import Node, spelt
from dpdcore.errors import SpecificationError
from dpdcore.estimators.model import Model
from dpdcore.simulation.written.operations import DISTRIBUTIONS

Kind = Literal["unit", "period", "cell", "start", "observe", "truth"]
# A variable and a lag.
Lagged = tuple[str, int]
COUNTERS = ("i", "t")
SIZES = ("N", "T")


def mistake(line: int, text: str) -> SpecificationError:
    return SpecificationError(f"Line {line}: {text}")


@dataclass(frozen=True)
class Parameter:
    """span: the ends of its slider, if the text gives them; note: the comment on its line"""

    default: float
    span: tuple[float, float] | None
    note: str
    line: int


@dataclass(frozen=True)
class Equation:
    """stated:  as the user wrote it
    formula: the same with every lag directly on a variable, and each draw named in its `value`
    """

    kind: Kind
    name: str
    stated: Node
    formula: Node
    line: int

    @cached_property
    def draws(self) -> list[Node]:
        return [node for node in self.formula.walk() if node.op in DISTRIBUTIONS]

    @cached_property
    def inputs(self) -> frozenset[Lagged]:
        """The names that it reads, parameters too."""
        return frozenset(inputs_of(self.formula))


def inputs_of(formula: Node) -> set[Lagged]:
    if formula.op == "column":
        return {(formula.value, 0)}
    if formula.op == "L":
        return {(formula.args[0].value, formula.value)}
    return {found for part in formula.args for found in inputs_of(part)}


@dataclass(frozen=True, eq=False)
class WrittenWorld:
    """variables: in the order of computing, those of units first and then those of periods
    starts:    what takes the place of a variable's equation in the first period that is run
    truths:    by the model's terms
    """

    parameters: Mapping[str, Parameter]
    burn: int
    variables: Mapping[str, Equation]
    starts: Mapping[str, Equation]
    observations: tuple[Equation, ...]
    truths: Mapping[str, Equation]
    model: Model
    estimate_line: int

    @cached_property
    def equations(self) -> tuple[Equation, ...]:
        """All that are computed to draw a panel."""
        return (*self.variables.values(), *self.starts.values(), *self.observations)

    @cached_property
    def formulas(self) -> list[str]:
        """The variables that follow from the parameters, N and T alone, in an order in which they
        can be computed."""
        found: list[str] = []
        for one in sorted(self.variables.values(), key=lambda one: one.line):
            known = {(name, 0) for name in (*self.parameters, *SIZES, *found)}
            is_variable = one.name in (*self.starts, *self.model.variables)
            if one.inputs <= known and not one.draws and not is_variable:
                found.append(one.name)
        return found

    @cached_property
    def unused_parameters(self) -> list[str]:
        used = {name for one in self.equations for name, _ in one.inputs}
        return [name for name in self.parameters if self.equations and name not in used]

    @cached_property
    def meaning(self) -> str:
        """What decides the panels, without comments, defaults and the model. Seeds are made from
        it, so its form never changes."""
        lines = (f"{one.kind} {one.name} = {spelt(one.stated)}" for one in self.equations)
        return "\n".join([f"burn {self.burn}", *lines])

    @cached_property
    def steps(self) -> int:
        return sum(1 for one in self.equations for _ in one.formula.walk())

    @cached_property
    def n_draws(self) -> int:
        return sum(len(one.draws) for one in self.equations)

    def delays_from(self, sources: frozenset[str]) -> dict[str, int]:
        """For each variable that depends on one of `sources`, the fewest periods that this takes.
        A source is a variable or a draw."""
        delays: dict[str, int] = {}
        equations = [*self.variables.values(), *self.starts.values()]
        before = None
        while delays != before:
            before = dict(delays)
            for one in equations:
                read = [*one.inputs, *((draw.value, 0) for draw in one.draws)]
                found = [lag for name, lag in read if name in sources]
                found += [lag + delays[name] for name, lag in read if name in delays]
                if found:
                    delays[one.name] = min(*found, delays.get(one.name, found[0]))
        return delays

    @cached_property
    def loops(self) -> list[tuple[str, ...]]:
        """The groups of variables that depend on each other's past, or on their own."""
        reached = {name: self.delays_from(frozenset([name])) for name in self.variables}
        groups = (
            tuple(other for other in reached if other in found and name in reached[other])
            for name, found in reached.items()
        )
        return list(dict.fromkeys(filter(None, groups)))

    @cached_property
    def pattern_varies(self) -> bool:
        """Whether replications may differ in which cells they observe."""
        draws = frozenset(draw.value for one in self.equations for draw in one.draws)
        random = self.delays_from(draws)
        return any(
            one.draws or any(name in random for name, _ in one.inputs) for one in self.observations
        )
