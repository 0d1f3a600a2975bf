"""Read a world's text. It arrives in links and files, so it is parsed and never executed."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache

from dpdcore.data.expressions.syntax import parse_expression
from dpdcore.data.expressions.tree import Node
from dpdcore.errors import LimitError, SpecificationError, unknown
from dpdcore.estimators.model import CONSTANT, Model
from dpdcore.simulation.written.estimate_line import NAME, model_in, spelt_term
from dpdcore.simulation.written.formulas import Resolver
from dpdcore.simulation.written.linear import form_of
from dpdcore.simulation.written.rules import check_order
from dpdcore.simulation.written.world import (
    COUNTERS,
    SIZES,
    Equation,
    Kind,
    Parameter,
    WrittenWorld,
    mistake,
)

LONGEST_TEXT, MOST_PARAMETERS, MOST_EQUATIONS, LONGEST_BURN = 6_000, 20, 50, 5_000
_REMEDY = "Write an expression such as alpha * L.y + eta + normal(0, 1), with * for each product."
# What people write from habit, and what is meant here.
_SLIPS = {
    r"\w\s*\[|_\{": "A variable has no index here. Write L.y for the first lag of y, and L2.y for "
    "the second.",
    r"\s(and|or)\s|\bnot\s": "Write & for and, | for or, and ! for not.",
    r"(?<![=!~<>])=(?!=)": "Write == to compare two values. A line has only one equation.",
    r"\w\(\s*\)": "A function needs values in its brackets, as in normal(0, 1) or uniform(0, 1).",
    r"[-+*/]\s*$": "An equation must end on the line where it starts.",
}
_EXAMPLES = {
    "param": "param alpha = 0.8",
    "burn": "burn 50",
    "unit": "unit eta = normal(0, 1)",
    "period": "period tau = normal(0, 1)",
    "start": "start y = eta / (1 - alpha)",
    "observe": "observe uniform(0, 1) > 0.15",
    "estimate": "estimate y on L.y x",
    "truth": "truth L.y = alpha",
}
_NAMED_KINDS: dict[str, Kind] = {"": "cell", "unit": "unit", "period": "period", "start": "start"}
_ASSIGNMENT = re.compile(r"(?P<name>[^\s=]+)\s*=(?!=)(?P<value>.*)")
_SPAN = re.compile(r"(.*)\sfrom\s(.*)\sto\s(.*)")
# What a word processor or a PDF puts in place of the marks that were typed.
_MARKS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "\ufeff": "", "\u200b": ""}
)


@contextmanager
def _on_line(line: int) -> Iterator[None]:
    try:
        yield
    except SpecificationError as error:
        raise mistake(line, str(error)) from None


def _expression(text: str) -> Node:
    if not text.strip():
        raise SpecificationError(f"The expression is missing. {_REMEDY}")
    for pattern, remedy in _SLIPS.items():
        if re.search(pattern, text):
            raise SpecificationError(f"'{text.strip()[:60]}' cannot be read. {remedy}")
    return parse_expression(text, remedy=_REMEDY)


def _number(text: str) -> float:
    """Such as 0.5, -1 or 1/3."""
    remedy = "A parameter is one number, with a point for decimals, as in param alpha = 0.8."
    node = parse_expression(text, remedy=remedy) if text.strip() else None
    if node and all(part.op != "column" for part in node.walk()):
        form = form_of(Resolver((), (), "").formula(node), {})
        if form.is_constant and math.isfinite(form.constant):
            return form.constant
    raise SpecificationError(f"{remedy} For a formula, leave out the word param.")


@dataclass(frozen=True)
class _Stated:
    kind: Kind
    name: str
    node: Node
    line: int


@dataclass
class _Reader:
    """Collects the lines. Names are resolved afterwards, since a line may use a later one's."""

    parameters: dict[str, Parameter] = field(default_factory=dict)
    stated: list[_Stated] = field(default_factory=list)
    burn: int = 0
    model: Model | None = None
    lines: dict[str, int] = field(default_factory=dict)

    def _once(self, what: str, line: int) -> None:
        if (first := self.lines.setdefault(what, line)) != line:
            raise SpecificationError(
                f"{what} is already given in line {first}. Remove one of the two lines, or choose "
                "another name."
            )

    def read(self, code: str, note: str, line: int) -> None:
        word = re.match(r"\w*", code)[0]  # type: ignore[index]
        rest = code[len(word) :].strip()
        if word == "burn":
            self._read_burn(rest.removeprefix("=").strip(), line)
        elif word == "observe" and not rest.startswith("="):
            self.stated.append(_Stated("observe", "", _expression(rest), line))
        elif _ASSIGNMENT.fullmatch(code) and word != "observe":
            self._read_assignment("", code, note, line)
        elif word == "estimate":
            self._once("The model", line)
            self.model = model_in(rest)
        elif word in _EXAMPLES:
            self._read_assignment(word, rest, note, line)
        else:
            raise SpecificationError(
                f"'{code[:40]}' cannot be read. A line is an equation such as y = 0.5 * L.y + "
                f"normal(0, 1), or starts with one of these words: {', '.join(_EXAMPLES)}."
            )

    def _read_burn(self, text: str, line: int) -> None:
        self._once("The burn-in", line)
        if not re.fullmatch("[0-9]{1,9}", text) or int(text) > LONGEST_BURN:
            raise SpecificationError(
                f"The burn-in must be a whole number of periods from 0 to {LONGEST_BURN:,}. Write "
                f"{_EXAMPLES['burn']}."
            )
        self.burn = int(text)

    def _read_assignment(self, word: str, text: str, note: str, line: int) -> None:
        if word == "observe" or not (match := _ASSIGNMENT.fullmatch(text)):
            raise SpecificationError(f"The line cannot be read. An example is {_EXAMPLES[word]}.")
        name, value = match["name"], match["value"]
        if word == "truth":
            self._once(f"The true value of {spelt_term(name)[:40]}", line)
            self.stated.append(_Stated("truth", spelt_term(name), _expression(value), line))
            return
        if not re.fullmatch(NAME, name):
            raise SpecificationError(
                f"'{name[:40]}' cannot be a name. Start with a letter, and use up to 32 letters, "
                "digits and underscores."
            )
        if name in (*COUNTERS, *SIZES, CONSTANT):
            raise SpecificationError(
                f"The name {name} is taken: i and t count the units and the periods, N and T are "
                "their numbers, and const is the model's constant. Choose another name."
            )
        self._once(f"The start of {name}" if word == "start" else f"The name {name}", line)
        if word != "param":
            self.stated.append(_Stated(_NAMED_KINDS[word], name, _expression(value), line))
            return
        default, *ends = map(_number, m.groups() if (m := _SPAN.fullmatch(value)) else [value])
        if ends and not (ends[0] <= default <= ends[1] and ends[0] < ends[1]):
            raise SpecificationError(
                "The value must lie in its range, as in param share = 0.3 from 0 to 1."
            )
        self.parameters[name] = Parameter(default, (ends[0], ends[1]) if ends else None, note, line)

    def _equations(self) -> Iterator[Equation]:
        names = [one.name for one in self.stated if one.kind in ("unit", "period", "cell")]
        observations = [one for one in self.stated if one.kind == "observe"]
        for one in self.stated:
            # A draw keeps its name, and so its shared random numbers, when other lines change.
            stem = f"{one.kind} {observations.index(one) if one in observations else one.name}"
            with _on_line(one.line):
                formula = Resolver(names, self.parameters, stem).formula(one.node)
            yield Equation(one.kind, one.name, one.node, formula, one.line)

    def world(self) -> WrittenWorld:
        if len(self.parameters) > MOST_PARAMETERS or len(self.stated) > MOST_EQUATIONS:
            raise LimitError(
                f"A world can have {MOST_PARAMETERS} parameters and {MOST_EQUATIONS} equations. "
                "Use fewer."
            )
        equations = list(self._equations())
        if not self.model:
            raise SpecificationError(
                f"The equations name no model. Add a last line such as {_EXAMPLES['estimate']}."
            )

        def of(*kinds: Kind) -> list[Equation]:
            return [one for kind in kinds for one in equations if one.kind == kind]

        return WrittenWorld(
            self.parameters,
            self.burn,
            {one.name: one for one in of("unit", "period", "cell")},
            {one.name: one for one in of("start")},
            tuple(of("observe")),
            {one.name: one for one in of("truth")},
            self.model,
            self.lines["The model"],
        )


def _check_names(world: WrittenWorld, has_function: bool) -> None:
    for name in () if has_function else world.model.variables:
        if name not in world.variables and name != "t":
            raise mistake(
                world.estimate_line,
                f"{unknown('variable', name, world.variables)} Or write an equation for it.",
            )
    for name, one in world.truths.items():
        if name not in world.model.terms:
            raise mistake(one.line, unknown("term in the model called", name, world.model.terms))
    for name, one in world.starts.items():
        if name not in world.variables or world.variables[name].kind == "unit":
            raise mistake(
                one.line, f"{name} has no equation that runs over time. Add one, or remove this."
            )


@lru_cache(maxsize=128)
def read_world(text: str, has_function: bool = False) -> WrittenWorld:
    """With `has_function`, Python code draws the variables, and the text only describes them."""
    if len(text) > LONGEST_TEXT:
        raise LimitError(
            f"The equations are longer than {LONGEST_TEXT:,} characters. Shorten them or their "
            "comments."
        )
    reader = _Reader()
    for number, line in enumerate(re.split(r"\r\n?|\n", text.translate(_MARKS)), 1):
        code, _, note = line.partition("#")
        if code := code.strip():
            with _on_line(number):
                reader.read(code, note.strip(), number)
    world = reader.world()
    _check_names(world, has_function)
    check_order(world)
    return world
