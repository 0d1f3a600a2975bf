"""A world of equations as the user sees it: typeset, and as a few simulated units."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from dpdcore.data.expressions.tree import Node
from dpdcore.data.panel import Panel
from dpdcore.report import theme
from dpdcore.report.tiles import axes_of, tiled
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.simulation.written.world import Equation, WrittenWorld

_RANKS = {
    **{"|": 1, "&": 2, **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), 3)},
    **{"+": 4, "-": 4, "negative": 4, "*": 5, "^": 7},
}
_SIGNS = {
    **{"|": r"\text{ or }", "&": r"\text{ and }", "==": "=", "!=": r"\ne"},
    **{"<=": r"\le", ">=": r"\ge", "<": "<", ">": ">", "+": "+", "-": "-"},
}
_LAWS = {"uniform": "U", "chi2": r"\chi^2", "student": r"\mathrm{Student}"}
_TESTS = (*(op for op, rank in _RANKS.items() if rank < 4), "!")
_UNIT_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
_MOST_VARIABLES = 2


def _letters(name: str) -> str:
    """A name has only letters, digits and underscores."""
    stem, digits = re.fullmatch(r"(.*?)([0-9]*)", name).groups()  # type: ignore[union-attr]
    if stem in theme.GREEK or (len(stem) == 1 and stem.isascii()):
        letter = f"\\{stem}" if stem in theme.GREEK else stem
        return f"{{{letter}_{{{digits}}}}}" if digits else letter
    return r"\text{" + name.replace("_", r"\_") + "}"


@dataclass(frozen=True)
class _Typesetter:
    """Of formulas in which every lag stands directly on a variable."""

    world: WrittenWorld

    def name(self, name: str, lag: int = 0) -> str:
        if name not in self.world.variables or name in self.world.formulas:
            return _letters(name)
        time = f"t-{lag}" if lag else "t"
        indices = {"unit": "i", "period": time, "cell": f"i,{time}" if lag else "it"}
        return f"{_letters(name)}_{{{indices[self.world.variables[name].kind]}}}"

    def _operand(self, node: Node, least: int) -> str:
        text = self.value(node)
        return rf"\left({text}\right)" if 4 <= _RANKS.get(node.op, 9) < least else text

    def condition(self, node: Node, least: int = 0) -> str:
        if node.op not in _TESTS:
            return rf"{self.value(node)} \ne 0"
        if node.op == "!":
            (inner,) = node.args
            if inner.op in _TESTS:
                return rf"\text{{not }}({self.condition(inner)})"
            return f"{self.value(inner)} = 0"
        rank = _RANKS[node.op]
        sides = (self.condition(n, rank) if rank < 3 else self.value(n) for n in node.args)
        text = f" {_SIGNS[node.op]} ".join(sides)
        return f"({text})" if rank < least or (rank == 2 and least == 1) else text

    def _call(self, node: Node) -> str:
        values = [self.value(part) for part in node.args]
        if node.op == "sqrt":
            return rf"\sqrt{{{values[0]}}}"
        if node.op == "abs":
            return rf"\left|{values[0]}\right|"
        if node.op == "normal":  # the usual notation has the variance
            sd = node.args[1]
            is_own_square = sd.op == "number" and sd.value in (0, 1)
            variance = sd if is_own_square else Node("^", (sd, Node("number", value=2)))
            values[1] = self.value(sd.args[0] if sd.op == "sqrt" else variance)
            return rf"\mathcal{{N}}({', '.join(values)})"
        function = _LAWS.get(node.op, rf"\operatorname{{{node.op}}}")
        return f"{function}({', '.join(values)})"

    def value(self, node: Node) -> str:
        op, args = node.op, node.args
        if op in _TESTS:
            return rf"\mathbf{{1}}[{self.condition(node)}]"
        match op:
            case "number":
                return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{node.value:.10g}")
            case "column":
                return self.name(node.value)
            case "L":
                return self.name(args[0].value, node.value)
            case "negative":
                return f"-{self._operand(args[0], 5)}"
            case "+" | "-":
                return f"{self.value(args[0])} {op} {self._operand(args[1], 5)}"
            case "*":
                left, right = (self._operand(part, 5) for part in args)
                is_word = right[0].isdigit() or (left.startswith(r"\text") and right[0] != "\\")
                return left + (r" \cdot " if is_word else r"\, ") + right
            case "/":
                return rf"\tfrac{{{self.value(args[0])}}}{{{self.value(args[1])}}}"
            case "^":
                base = (
                    self._operand(args[0], 8) if args[0].op != "/" else f"({self.value(args[0])})"
                )
                return f"{{{base}}}^{{{self.value(args[1])}}}"
        return self._call(node)

    def line(self, equation: Equation) -> str:
        if equation.kind == "observe":
            return rf"\text{{observed}} &\text{{ if }} {self.condition(equation.formula)}"
        is_draw = bool(equation.draws) and equation.draws[0] is equation.formula
        sign = r"\sim" if is_draw else "="
        when = r"\quad \text{at the start}" if equation.kind == "start" else ""
        return f"{self.name(equation.name)} &{sign} {self.value(equation.formula)}{when}"


def typeset(world: WrittenWorld) -> str:
    """In LaTeX, in the order of the text."""
    lines = map(_Typesetter(world).line, sorted(world.equations, key=lambda one: one.line))
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"


def model_sentence(process: WrittenProcess) -> str:
    """What is estimated, and the true values."""
    model = process.model
    kinds = [f"{r.name} is {r.kind}" for r in model.regressors if r.kind != "exogenous"]
    terms = [
        f"{term} ({'true value not known' if math.isnan(value) else f'true value {value:.6g}'})"
        for term, value in process.truth.items()
    ]
    effects = "unit and time effects" if model.time_effects else "unit effects"
    instrumented = f" For GMM, {' and '.join(kinds)}." if kinds else ""
    return f"{model.y} is regressed on {', '.join(terms)}, with {effects}.{instrumented}"


def _paths(panel: Panel, name: str) -> Iterator[go.Scatter]:
    values = np.where(panel.observed[name], panel.values[name][0], np.nan)
    units = np.unique(np.linspace(0, panel.n_units - 1, len(_UNIT_COLOURS)).astype(int))
    for unit, colour in zip(units, _UNIT_COLOURS, strict=False):
        yield go.Scatter(
            x=np.arange(1, panel.n_periods + 1),
            y=values[:, unit],
            mode="lines+markers",
            line={"color": colour, "width": 1.5},
            marker={"size": 5},
            name=f"Unit {unit + 1}",
        )


def unit_paths(panel: Panel) -> go.Figure:
    """Five units of one panel over time: y, and beside it the first regressor."""
    names = list(panel.values)[:_MOST_VARIABLES]
    traces = [
        trace.update(axes_of(place))
        for place, name in enumerate(names)
        for trace in _paths(panel, name)
    ]
    return tiled(traces, names, {"title": {"text": "Period"}}, {"title": None}, showlegend=False)
