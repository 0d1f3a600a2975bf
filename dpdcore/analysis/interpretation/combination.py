"""Any expression in a fit's coefficients, with its delta-method error, as Stata's nlcom gives."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dpdcore.analysis.stages import Analysis
from dpdcore.arrays import Floats
from dpdcore.data.expressions.syntax import parse_expression
from dpdcore.data.expressions.tree import Node, column, factors_of, substituted, unlagged
from dpdcore.errors import DpdError, NotApplicableError, SpecificationError, unknown
from dpdcore.estimators.model import CONSTANT, term_name
from dpdcore.inference.delta import delta_method
from dpdcore.inference.derivatives import SMOOTH, derivative, evaluated, input_node, inputs_of
from dpdcore.inference.dynamics import half_life, lag_polynomial
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.restated import stated_terms

WORDS = ("persistence", "speed", "half_life")
_REMEDY = (
    "Write an expression in the coefficients, such as w / (1 - L1.n). Put a term such as w*k "
    "between backticks, or write _b[w*k]."
)
_QUOTED = re.compile(r"\b_b\[((?:[^\[\]]|\[[^\[\]]*\])+)\]|`([^`]+)`")
_STEP = 1e-6


@dataclass(frozen=True)
class Combination:
    """The p-value is for a true value of zero, and the interval is at `level`."""

    text: str
    estimate: float
    std_error: float
    p_value: float
    low: float
    high: float
    level: float = 0.95


def _multiplied(node: Node) -> Iterator[Node]:
    """The factors of a product, whatever its signs and divisions."""
    if node.op in ("*", "/", "negative"):
        for part in node.args:
            yield from _multiplied(part)
    else:
        yield node


class _Reader:
    """Reads an expression into one whose inputs are ("term", name) or ("word", name)."""

    def __init__(self, terms: tuple[str, ...]) -> None:
        self._terms = terms
        self._quoted: dict[str, Node] = {}
        self._trees: dict[str, Node] = {}
        for term in terms:
            with suppress(DpdError):
                self._trees[term] = parse_expression(term, terms)

    def _marked(self, match: re.Match[str]) -> str:
        """A quoted term keeps a mark, which tells it from a bare name after parsing."""
        name = (match[1] or match[2]).strip()
        mark = f"_b[{name}]".replace("`", "'")
        self._quoted[mark] = column(name)
        return f"`{mark}`"

    def read(self, text: str) -> Node:
        return self._bound(parse_expression(_QUOTED.sub(self._marked, text), self._terms, _REMEDY))

    def _term_like(self, node: Node) -> str | None:
        """The term that is spelt as this node, with its factors in any order."""
        inner, lag = unlagged(node)
        if inner.op == "column" and (name := term_name(inner.value, lag)) in self._terms:
            return name
        factors = sorted(map(str, factors_of(node)))
        alike = (
            t for t, tree in self._trees.items() if sorted(map(str, factors_of(tree))) == factors
        )
        return next(alike, None)

    def _term(self, name: str) -> Node:
        found: str | None = name
        if name == "_cons" and name not in self._terms:
            found = CONSTANT
        elif name not in self._terms:
            with suppress(DpdError):
                found = self._term_like(parse_expression(name, self._terms))
        if found not in self._terms:
            raise SpecificationError(unknown("coefficient called", name, (*self._terms, *WORDS)))
        return input_node(("term", found))

    def _named(self, name: str) -> Node:
        if name in self._quoted:
            return self._term(self._quoted[name].value)
        if name in WORDS and name in self._terms:
            raise SpecificationError(
                f"{name} is both a coefficient and a quantity computed from the lag coefficients. "
                f"Write _b[{name}] for the coefficient, or rename the variable."
            )
        return input_node(("word", name)) if name in WORDS else self._term(name)

    def _check_no_term_inside(self, node: Node) -> None:
        factors = set(_multiplied(node))
        for term, tree in self._trees.items():
            is_inside = tree.op == "*" and factors.issuperset(factors_of(tree))
            if is_inside or (tree.args and tree == node):
                raise SpecificationError(
                    f"{term} could be the coefficient of that term, or a calculation with other "
                    f"coefficients. Write _b[{term}] for the term. For the calculation, put each "
                    "coefficient in _b[...]."
                )

    def _bound(self, node: Node) -> Node:
        if node.op == "column":
            return self._named(node.value)
        if node.op == "number" and node.value is not None:
            return node
        if node.op in ("L", "S"):
            plain = substituted(node, self._quoted)
            return self._term(self._term_like(plain) or str(plain))
        if node.op not in SMOOTH:
            functions = ", ".join(op for op in SMOOTH if op.isalnum() and op != "negative")
            raise SpecificationError(
                f"{node} cannot be used in a combination of coefficients. Use numbers, the "
                f"operators + - * / ^, and the functions {functions}."
            )
        try:
            args = tuple(map(self._bound, node.args))
        except SpecificationError:
            # log(x) can only mean the term where x has no coefficient of its own.
            if term := self._term_like(node):
                return self._term(term)
            raise
        self._check_no_term_inside(node)
        return replace(node, args=args)


def _coefficient(estimate: Estimate, term: str) -> tuple[float, Floats]:
    """A reported coefficient, and its gradient by the fitted ones, which differ in growth form."""
    model, terms = estimate.model, estimate.fit.terms
    gradient = np.zeros(len(terms))
    if term in (stated := stated_terms(model)):
        gradient[: len(model.terms)] = stated[term][0]
    else:
        gradient[terms.index(term)] = model.growth.scale if model.growth else 1.0
    return estimate.coefficients[term], gradient


def _dynamic(estimate: Estimate, word: str) -> tuple[float, Floats]:
    """One of `WORDS`, and its gradient."""
    model, coefficients = estimate.model, estimate.fit.coefficients[0]
    if not model.y_lags:
        raise NotApplicableError(f"The model has no lag of y, so it has no {word}. Add a lag.")
    gradient = np.zeros(len(coefficients))
    gradient[: len(model.terms)] = model.weights_on(model.y)
    used = np.flatnonzero(gradient)
    persistence = float(gradient[used] @ coefficients[used])
    if word == "persistence":
        return persistence, gradient
    if word == "speed":
        return 1 - persistence, -gradient
    if estimate.is_explosive:
        raise NotApplicableError(
            "These estimates imply a unit root or an explosive process, so there is no half-life. "
            "Ask for persistence instead."
        )
    for place in used:
        # With several lags the half-life has no closed form.
        step = _STEP / max(abs(gradient[place]), _STEP) * (np.arange(len(coefficients)) == place)
        up, down = (half_life(lag_polynomial(model, coefficients + s)) for s in (step, -step))
        gradient[place] = (up - down) / (2 * step[place])
    return estimate.half_life, gradient


def combination(analysis: Analysis, estimator: str, text: str) -> Combination:
    """A name in `text` is the coefficient of that term, or one of `WORDS`: the sum of the α, 1
    minus that sum, and the half-life of a shock."""
    return combination_in(analysis.results.estimate_by(estimator), text, analysis.results.level)


def combination_in(estimate: Estimate, text: str, level: float = 0.95) -> Combination:
    if not text.strip():
        raise SpecificationError(f"The combination is empty. {_REMEDY}")
    tree = _Reader(estimate.reported.terms).read(text)
    known = {
        (kind, name): _coefficient(estimate, name) if kind == "term" else _dynamic(estimate, name)
        for kind, name in inputs_of(tree)
    }
    if not known:
        raise SpecificationError(f"'{text}' contains no coefficient. {_REMEDY}")
    value = evaluated(tree, lambda key: known[key][0])
    gradient = np.zeros(len(estimate.fit.terms))
    for key, (_, own) in known.items():
        if slope := derivative(tree, key):
            gradient += evaluated(slope, lambda key: known[key][0])[0] * own
    if not (np.isfinite(value).all() and np.isfinite(gradient).all()):
        raise NotApplicableError(
            f"'{text}' has no value or no standard error at these estimates. Check it for a "
            "division by zero, and for the log or the root of a number that is not positive."
        )
    found = delta_method(estimate, value, gradient[None], level)
    return Combination(text.strip(), **{k: v[0] for k, v in vars(found).items()}, level=level)
