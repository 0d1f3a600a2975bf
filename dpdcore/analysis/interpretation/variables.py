"""The variables behind a model's terms: w and k in w, k and w*k, whether or not a step made it."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from dpdcore.analysis.sample import Sample
from dpdcore.analysis.terms import agree
from dpdcore.data.expressions.functions import STEPWISE
from dpdcore.data.expressions.step_values import StepEvaluator
from dpdcore.data.expressions.syntax import parse_expression
from dpdcore.data.expressions.tree import Node, column
from dpdcore.errors import DpdError, NotApplicableError, SpecificationError, unknown
from dpdcore.messages import Message, hint
from dpdcore.wording import in_prose

_LAGGED = re.compile(r"[Ll](?P<lag>\d{0,4})\.(?P<rest>.+)", re.DOTALL)
_MOST_PARTS = 2000


def _is_product(node: Node) -> bool:
    return node.op in ("*", "^") or (node.op == "L" and node.value > 0)


class ModelVariables:
    """A variable is a column or an expression, such as log(x), that can rise while the model's
    other variables stay as they are. A product of two variables is therefore none."""

    def __init__(self, sample: Sample) -> None:
        if sample.formulas is None:
            raise NotApplicableError("This sample has no table of data. Estimate it from a file.")
        self.formulas, self._model = sample.formulas, sample.model
        self._lineage = sample.formulas.lineage
        self.y = sample.formulas.trees[sample.model.y]
        names = dict.fromkeys(name for name, _ in sample.model.lagged)
        self.trees = {name: sample.formulas.trees[name] for name in names}
        keys = sample.panel.unit_name, sample.panel.time_name
        self._time = sample.panel.time_name
        self.evaluator = StepEvaluator(sample.formulas.frame, *keys)

    def _formula(self, node: Node) -> Node | None:
        origin = self._lineage.origins.get(node.value) if node.op == "column" else None
        return origin.formula if origin else None

    def _sources(self, node: Node) -> list[Node]:
        """What a node is directly computed from. y is not traced further."""
        if node == self.y:
            return []
        if node.op == "level":
            return [column(node.value[0])]
        if formula := self._formula(node):
            return [formula]
        if node.op == "column" and node.value in self._lineage.origins:
            return [column(name) for name in self._lineage.origins[node.value].sources]
        return list(node.args)

    def _behind(self, node: Node, stop: Node | None = None, smooth: bool = False) -> set[Node]:
        """A node and all that it is computed from. With `smooth`, not through a step function."""
        found, waiting = set(), [node]
        while waiting:
            part = waiting.pop()
            if part in found or (stop and part in (stop, self._formula(stop))):
                continue
            if smooth and part.op in (*STEPWISE, "level"):
                continue
            found.add(part)
            waiting += self._sources(part)
        return found

    def depends(self, node: Node, on: Node) -> bool:
        return not self._behind(node).isdisjoint((on, self._formula(on)))

    def _roots(self, node: Node, stop: Node | None = None) -> set[Node]:
        """The columns without a formula that move a node smoothly."""
        parts = self._behind(node, stop, smooth=True)
        return {p for p in parts if p == self.y or (p.op == "column" and not self._formula(p))}

    def _is_tied(self, node: Node) -> bool:
        """Whether all that could move it would move another term too."""
        if not (roots := self._roots(node)) or node in roots:
            return False
        others = (self._roots(tree, stop=node) for tree in self.trees.values())
        return roots <= {self.y}.union(*others)

    def _variables_in(self, node: Node) -> Iterator[Node]:
        if node == self.y or node.op in ("number", "text"):
            return
        if _is_product(node) or self._is_tied(node):
            for source in self._sources(node):
                yield from self._variables_in(source)
        elif any(part.op in ("column", "level") for part in node.walk()):
            yield node

    @cached_property
    def offered(self) -> dict[str, Node]:
        """The variables by name, in the model's order, without y and the period dummies."""
        found = (node for tree in self.trees.values() for node in self._variables_in(tree))
        return {str(node): node for node in found if not self._marks_a_period(node)}

    def _marks_a_period(self, node: Node) -> bool:
        is_dummy_of_time = node.op == "level" and node.value[0] == self._time
        return is_dummy_of_time or str(node) in self._model.period_dummies

    def name_of(self, node: Node) -> str:
        return self._model.y if node == self.y else str(node)

    def names_in(self, node: Node) -> Iterator[str]:
        """The variables that an expression is made of. A dummy stands for its whole column."""
        if node.op == "level":
            yield node.value[0]
            return
        known = (self.y, *self.offered.values())
        is_plain = node.op == "column" and not any(self.depends(node, one) for one in known)
        if node in known or is_plain:
            yield self.name_of(node)
            return
        for source in self._sources(node):
            yield from self.names_in(source)

    def _part_called(self, word: str) -> Node | None:
        if word in self.formulas.trees:
            return self.formulas.trees[word]
        parts = set().union(*map(self._behind, self.trees.values()))
        if found := self.offered.get(word) or (column(word) in parts and column(word)):
            return found
        with suppress(DpdError):
            names = [part.value for part in parts if part.op == "column"]
            if (node := parse_expression(word, names)) in parts and node.op != "number":
                return node
        return None

    def find(self, word: str) -> tuple[Node, int | None]:
        """The variable that a user means, and the lag if the word has one, as L1.w has."""
        node, lag = self._part_called(word), None
        match = _LAGGED.fullmatch(word)
        if match and (node is None or node.op == "L") and (one := self._part_called(match["rest"])):
            node, lag = one, int(match["lag"] or 1)
        if node is None:
            raise SpecificationError(unknown("variable in the model called", word, self.offered))
        if node != self.y and self._is_tied(node):
            names = list(dict.fromkeys(map(str, self._variables_in(node))))
            remedy = f"Ask for {' or '.join(names)}." if names else "Ask for another variable."
            raise SpecificationError(
                f"{word} cannot change while the model's other terms stay the same, because they "
                f"are computed from the same variables. {remedy}"
            )
        return node, lag

    def _untraceable(self, name: str, sources: Collection[Node]) -> NotApplicableError:
        text = (
            "{name} is computed from {sources}, but the steps that made it cannot be reproduced in "
            "this sample, so the effect through it is unknown. Write its expression among the "
            "regressors{x} in place of {name}."
        )
        names = in_prose([self.name_of(source) for source in sources])
        return NotApplicableError(Message(text, name=name, sources=names, x=hint("x")))

    def written_out(self, node: Node, wanted: Collection[Node]) -> Node:
        """With its formula in place of each column that is computed from a `wanted` variable."""
        if node in wanted:
            return node
        if same := [one for one in wanted if self._formula(one) == node]:
            return same[0]
        if node.op != "column":
            return replace(node, args=tuple(self.written_out(part, wanted) for part in node.args))
        if not (sources := [one for one in wanted if self.depends(node, one)]):
            return node
        formula = self._formula(node)
        if not formula or not agree(self.evaluator, formula, node):
            raise self._untraceable(node.value, sources)
        written = self.written_out(formula, wanted)
        if sum(1 for _ in written.walk()) > _MOST_PARTS:
            raise self._untraceable(node.value, sources)
        return written
