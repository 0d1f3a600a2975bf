"""From a term in a user's words to variables and lags, making the columns that the table lacks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from itertools import product as combinations

import numpy as np

from dpdcore.analysis.commands.varlists import Varlists, capped
from dpdcore.arrays import Bools, Floats
from dpdcore.data.expressions.evaluation import Evaluator
from dpdcore.data.expressions.functions import STEPWISE
from dpdcore.data.expressions.step_values import StepEvaluator
from dpdcore.data.expressions.syntax import parse_expression
from dpdcore.data.expressions.tree import Node, column, factors_of, product, shifted, unlagged
from dpdcore.data.frame import column_named, example_rows, unknown_column
from dpdcore.data.limits import check_shape
from dpdcore.data.lineage import nearest, reads
from dpdcore.data.packed import PackedArrays
from dpdcore.data.prepare import Prepared
from dpdcore.errors import DataError, DpdError, SpecificationError, unknown
from dpdcore.estimators.groups import Lagged
from dpdcore.messages import Message
from dpdcore.wording import counted

_RANGE = re.compile(r"\w+\s*-\s*\w+")
# Of a numerical derivative, in standard deviations.
_STEP = 1e-4
# Beyond this a sum of squares may overflow.
_LARGEST = 1e150
# Asking for the free memory takes longer than making a small column.
_CHECK_EVERY = 20
_R_OPERATOR = re.compile(r"(lag|lead|diff)\(")
_ONLY_STATA = re.compile(r'[#"]|\)\.|\.\(|^\w+\.\w+$|[*?~]$')


def _identity(node: Node) -> object:
    """The same for x*z and z*x."""
    return frozenset(factors_of(node))


def _raised(node: Node, part: Node, by: float) -> Node:
    """With something added to a part, except where that could only make the value jump."""
    if node == part:
        return Node("+", (node, Node("number", value=by)))
    if node.op in STEPWISE:
        return node
    return replace(node, args=tuple(_raised(child, part, by) for child in node.args))


def agree(evaluator: Evaluator, formula: Node, variable: Node) -> bool:
    """Whether a formula still gives a variable, as it may not once a later step has changed an
    input or dropped some rows."""
    try:
        again, values = evaluator.values(formula), evaluator.values(variable)
    except DpdError:
        return False
    both = ~np.isnan(again) & ~np.isnan(values)
    return bool(np.allclose(again[both], values[both], rtol=1e-9, atol=1e-9 * np.nanstd(values)))


class Terms:
    """A word is a column, an expression such as x*z, or an item of a Stata variable list.

    made:   the values of each variable that is no column
    built:  the variables and lags that each of those is a function of
    sample: if it is set, a factor has only the levels that it takes in these rows
    """

    def __init__(self, prepared: Prepared, unit: str, time: str, abbreviations: bool) -> None:
        self._prepared, self._keys = prepared, (unit, time)
        self._columns = [name for name in prepared.frame.columns if isinstance(name, str)]
        self.varlists = Varlists(self._columns, self._expression, abbreviations)
        self._evaluator = Evaluator(prepared.frame, unit, time)
        self._names: dict[object, str] = {}
        self._y: Node | None = None
        self.made = PackedArrays()
        self.built: dict[str, Lagged] = {}
        self._trees: dict[str, Node] = {}
        self.notes = self.varlists.notes
        self.has_factors = False
        self.sample: Bools | None = None

    def values(self, name: str, lag: int = 0) -> Floats:
        """Of a variable, in each row of the table."""
        return self._evaluator.values(shifted(self.tree_of(name), lag))

    def is_column(self, word: str) -> bool:
        return word in self._columns

    def bound(self, node: Node) -> Node:
        """With each name spelt as its column is."""
        if node.op == "column":
            return column(self.varlists.name(node.value))
        if node.op == "factor":
            return replace(node, value=(self.varlists.name(node.value[0]), node.value[1]))
        return replace(node, args=tuple(map(self.bound, node.args)))

    def parsed(self, text: str) -> Node:
        return self.bound(parse_expression(text, self._columns))

    def _expression(self, word: str) -> Node:
        return column(word) if word in self._columns else self.parsed(word)

    def _nodes(self, word: str) -> list[Node]:
        if word in self._columns:
            return [column(word)]
        if re.fullmatch(r"[^\W\d]\w*", word) or column_named(word, self._columns) != word:
            return [column(self.varlists.name(word))]
        if _RANGE.fullmatch(word) or _ONLY_STATA.search(word):
            try:
                return self.varlists.terms(word)
            except DpdError:
                if "(" not in word or "#" in word or ")." in word:
                    raise
        try:
            return [self._expression(word)]
        except DpdError as error:
            if re.fullmatch(r"[\w*?~. ]+", word) and " " not in word:
                try:
                    return self.varlists.terms(word)
                except DpdError:
                    raise error from None
            # Most often it is a misspelt column.
            if isinstance(error, SpecificationError) and not _R_OPERATOR.match(word):
                misspelt = unknown_column(word, self._columns)
                raise DataError(Message.joined([misspelt, error])) from None
            raise

    def _categorical(self, node: Node) -> Node:
        inner, lag = unlagged(node)
        if inner.op == "column" and inner.value in self._prepared.dummies:
            return shifted(Node("factor", value=(inner.value, None)), lag)
        return node

    def _levels_in_sample(self, name: str, lag: int) -> list[str]:
        levels = self._evaluator.levels(name)
        if self.sample is None:
            return levels
        dummies = (shifted(Node("level", value=(name, level)), lag) for level in levels)
        taken = (self._evaluator.values(dummy)[self.sample].any() for dummy in dummies)
        return list(compress(levels, taken)) or levels

    def _dummies(self, node: Node, whole: bool, lag: int = 0) -> list[Node]:
        if node.op in ("L", "S"):
            inner = self._dummies(node.args[0], whole, node.value if node.op == "L" else lag)
            return [replace(node, args=(dummy,)) for dummy in inner]
        if node.op != "factor":
            return [node]
        (name, base), self.has_factors = node.value, True
        levels = self._levels_in_sample(name, lag)
        base = {None: levels[0], "(last)": levels[-1]}.get(base, base)
        if base and base not in (known := self._evaluator.levels(name)):
            raise SpecificationError(unknown(f"level of {name} called", base, known))
        return [Node("level", value=(name, level)) for level in levels if whole or level != base]

    def _expanded(self, factors: tuple[Node, ...], present: set[object]) -> Iterator[Node]:
        """A factor keeps its base level unless the term without it is in the list too."""
        rests = [frozenset(factors) - {factor} for factor in factors]
        wholes = [bool(rest) and rest not in present for rest in rests]
        cells = combinations(*map(self._dummies, factors, wholes))
        if all(wholes) and all(unlagged(factor)[0].op == "factor" for factor in factors):
            next(cells)  # the first cell is the base
        return map(product, cells)

    def expand(self, words: Sequence[str]) -> list[list[Node]]:
        """The terms that each word of one list stands for."""
        lists = [
            [tuple(map(self._categorical, factors_of(node))) for node in self._nodes(word)]
            for word in words
        ]
        present: set[object] = {frozenset(factors) for terms in lists for factors in terms}
        return [
            capped(node for factors in terms for node in self._expanded(factors, present))
            for terms in lists
        ]

    def _sources(self, node: Node, lag: int = 0) -> Iterator[tuple[str, int]]:
        if node == self._y or node.op == "column":
            yield self._names.get(_identity(node), str(node)), lag
            return
        for child in node.args:
            yield from self._sources(child, lag + (node.value if node.op == "L" else 0))

    def _make(self, node: Node, name: str) -> str:
        if not any(part.op in ("column", "level") for part in node.walk()):
            raise DataError(unknown_column(name, self._columns))
        frame, values = self._prepared.frame, self._evaluator.values(node)
        numeric = name in self._columns and frame[name].dtype.kind == "f"
        if numeric and np.array_equal(frame[name], values, equal_nan=True):
            return name
        while name in self._columns or name in self.made:
            name += "'"
        count = self.made.n_unpacked + 1
        if count <= _CHECK_EVERY or count % _CHECK_EVERY == 0:
            check_shape(len(frame), count)
        if np.isnan(values).all():
            raise DataError(f"{name} has no value in any row. Check the term.")
        if np.nanmax(np.abs(values)) > _LARGEST:
            raise DataError(
                f"{name} reaches {np.nanmax(np.abs(values)):.1e}, which is too large to compute "
                "with. Use a lower power, or divide the variable by a constant first."
            )
        if np.isnan(values).any() and not any(part.op in ("L", "S") for part in node.walk()):
            inputs = [part.value for part in node.walk() if part.op == "column"]
            known = frame[list(dict.fromkeys(inputs))].notna().all(axis=1).to_numpy()
            if inputs and (lost := np.isnan(values) & known).any():
                rows = example_rows(frame, lost, *self._keys, inputs[0])
                self.notes.append(
                    f"{name} is not defined in {counted(lost.sum(), 'row')} ({rows})."
                )
        self.made[name], self.built[name] = values, tuple(dict.fromkeys(self._sources(node)))
        return name

    def variable(self, node: Node, also_lagged: bool = False) -> str:
        """The name of a node's values. A product that has lags is put in brackets, so that the
        name of its lag does not read as the lag of its first factor."""
        if node.op == "column":
            return str(node.value)
        if _identity(node) not in self._names:
            bracketed = also_lagged and node.op in ("*", "/", "+", "-")
            self._names[_identity(node)] = self._make(node, f"({node})" if bracketed else str(node))
        self._trees[self._names[_identity(node)]] = node
        return self._names[_identity(node)]

    def tree_of(self, name: str) -> Node:
        """The expression that a variable's name stands for."""
        return self._trees.get(name, column(name))

    def _columns_behind(self, name: str) -> Iterator[tuple[str, int]]:
        return reads(self.tree_of(name), *self._keys)

    def derived_from(self, name: str, stop: str) -> dict[str, int]:
        """The columns that reach a variable through the preparation's steps, with their nearest
        lags. What lies behind `stop` is left out."""
        lineage = self._prepared.lineage
        return nearest(
            (source, lag + more)
            for read, lag in self._columns_behind(name)
            if lineage.is_derived(read)
            for source, more in lineage.ancestors(read, stop).items()
        )

    def versions_of(self, name: str) -> set[str]:
        """If a variable is a function of just one column of the file, as its log or its growth
        is, then that column and those on the way from it."""
        lineage, direct = self._prepared.lineage, dict(self._columns_behind(name))
        family = {*direct, *(s for read in direct for s in lineage.ancestors(read))}
        family -= set(self._keys)
        roots = [member for member in family if not lineage.ancestors(member)]
        return family if len(roots) == 1 else set()

    def derivative(self, name: str, source: str, y: str) -> Floats | None:
        """In each row, how far a built variable moves after a lasting rise of 1 in another. None
        if it does not move with it, and NaN where the steps that made it cannot be retraced."""
        stated, part = self.tree_of(name), self.tree_of(source)
        tree = self._prepared.lineage.written_out(stated, source, stop=y)
        evaluator = StepEvaluator(self._prepared.frame, *self._keys)
        if tree is None or (tree != stated and not agree(evaluator, tree, stated)):
            return np.full(len(self._prepared.frame), np.nan)
        if _raised(tree, part, 1.0) == tree:
            return None
        step = _STEP * float(np.nanstd(evaluator.values(part)))
        up, down = (evaluator.values(_raised(tree, part, by)) for by in (step, -step))
        return (up - down) / (2 * step or 1.0)

    def dependent(self, word: str) -> str:
        nodes = [column(word)] if word in self._columns else self.expand([word])[0]
        if len(nodes) != 1:
            raise SpecificationError(
                f"'{word}' stands for {len(nodes)} variables. Choose one of them as the dependent "
                "variable."
            )
        name = self.variable(nodes[0])
        self._y = nodes[0]
        self.built.pop(name, None)
        return name
