"""How an equation depends on each of its inputs: its coefficients, where it has any."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from dpdcore.data.expressions.tree import Node
from dpdcore.simulation.written.operations import DISTRIBUTIONS, computed
from dpdcore.simulation.written.world import Lagged

_CENTRED = ("normal", "student")


@dataclass(frozen=True)
class Form:
    """constant + Σ slope × input, and whatever else. A draw is an input too, at lag 0.

    nonlinear: inputs that also enter in another way, which has no coefficient
    scaling:   inputs that also set the size of a shock whose mean is zero
    centred:   the draws among the slopes whose mean is zero
    """

    constant: float = 0.0
    slopes: Mapping[Lagged, float] = field(default_factory=dict)
    nonlinear: frozenset[Lagged] = frozenset()
    scaling: frozenset[Lagged] = frozenset()
    centred: frozenset[Lagged] = frozenset()

    @property
    def inputs(self) -> frozenset[Lagged]:
        return self.nonlinear | self.scaling | set(self.slopes)

    @property
    def is_constant(self) -> bool:
        return not self.inputs

    @property
    def is_linear(self) -> bool:
        return not (self.nonlinear or self.scaling)

    @property
    def is_shock(self) -> bool:
        """Its mean is zero, whatever the variables are."""
        only_draws = self.centred.issuperset(self.slopes) and not self.nonlinear
        return only_draws and not self.constant and not self.is_constant

    def times(self, factor: float) -> "Form":
        slopes = {source: slope * factor for source, slope in self.slopes.items()}
        return replace(self, constant=self.constant * factor, slopes=slopes)

    def plus(self, other: "Form") -> "Form":
        slopes = dict(self.slopes)
        for source, slope in other.slopes.items():
            slopes[source] = slopes.get(source, 0.0) + slope
        return Form(
            self.constant + other.constant,
            slopes,
            self.nonlinear | other.nonlinear,
            self.scaling | other.scaling,
            self.centred | other.centred,
        )


def _nonlinear(parts: list[Form]) -> Form:
    return Form(nonlinear=reduce(frozenset.union, (part.inputs for part in parts)))


def _product(left: Form, right: Form) -> Form:
    if left.is_constant or right.is_constant:
        return right.times(left.constant) if left.is_constant else left.times(right.constant)
    if (left.is_shock or right.is_shock) and not left.centred & right.inputs:
        return Form(scaling=left.inputs | right.inputs)
    return _nonlinear([left, right])


def _draw(node: Node, parts: list[Form]) -> Form:
    own = node.value, 0
    standard = Form(slopes={own: 1.0}, centred=frozenset([own] if node.op in _CENTRED else []))
    if node.op == "normal":
        return parts[0].plus(_product(parts[1], standard))
    return standard if all(part.is_constant for part in parts) else _nonlinear([*parts, standard])


def form_of(node: Node, known: Mapping[str, Form]) -> Form:
    """`known` takes the place of the present values of these names."""
    if node.op == "number":
        return Form(node.value)
    if node.op == "column":
        return known.get(node.value) or Form(slopes={(node.value, 0): 1.0})
    if node.op == "L":
        return Form(slopes={(node.args[0].value, node.value): 1.0})
    parts = [form_of(part, known) for part in node.args]
    if node.op in DISTRIBUTIONS:
        return _draw(node, parts)
    with np.errstate(all="ignore"):
        if all(part.is_constant for part in parts):
            return Form(float(computed(node.op, *(np.float64(p.constant) for p in parts))))
        if node.op == "/" and parts[1].is_constant:
            return parts[0].times(float(np.divide(1.0, parts[1].constant)))
    match node.op:
        case "+":
            return parts[0].plus(parts[1])
        case "-":
            return parts[0].plus(parts[1].times(-1))
        case "negative":
            return parts[0].times(-1)
        case "*":
            return _product(*parts)
        case "cond" if parts[0].is_constant:
            return parts[1] if parts[0].constant else parts[2]
    return _nonlinear(parts)
