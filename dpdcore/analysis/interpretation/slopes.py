"""How far each term of a fit moves with a variable, lag by lag.

The model is y = Σ_k b_k f_k, where f_k is a term. So the effect on y of a variable at lag l is
Σ_k b_k w[l, k], where w[l, k] is the derivative of f_k, averaged over the rows that the model uses.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from dpdcore.analysis.interpretation.ready_made import check_no_product
from dpdcore.analysis.interpretation.variables import ModelVariables
from dpdcore.analysis.stages import Analysis
from dpdcore.arrays import Floats
from dpdcore.data.expressions.functions import BY_GROUP, IN_ORDER
from dpdcore.data.expressions.tree import Node, shifted
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import term_name
from dpdcore.estimators.regression import lagged, usable_rows
from dpdcore.inference.derivatives import derivative, evaluated, input_node, inputs_of
from dpdcore.inference.dynamics import UNIT_ROOT, largest_root
from dpdcore.wording import in_prose

# A variable and a lag. In a setting, None stands for every lag.
Dated = tuple[Node, int | None]
Settings = Mapping[Dated, float | str]
# The derivative of a term, by the term's place in the fit and the lag of the variable.
Derivatives = dict[tuple[int, int], Node]
Weights = dict[int, Floats]
_ROUNDING = 1e-7


def _dated(node: Node, lag: int, wanted: Collection[Node]) -> Node:
    """Without time operators: each variable at each lag is an input of its own. So is any part
    that holds no `wanted` variable, and any statistic of many rows, which is held fixed."""
    if node in wanted or node.op in ("column", "level", "as_stata", *BY_GROUP, *IN_ORDER):
        return input_node((node, lag))
    if not node.args:
        return node
    if not any(part in wanted or part.op == "level" for part in node.walk()):
        return input_node((node, lag))
    if node.op == "L":
        return _dated(node.args[0], lag + node.value, wanted)
    if node.op in ("S", "growth"):
        now, before = (_dated(node.args[0], lag + more, wanted) for more in (0, node.value or 1))
        change = Node("-", (now, before))
        return change if node.op == "S" else Node("/", (change, before))
    return replace(node, args=tuple(_dated(part, lag, wanted) for part in node.args))


def setting_for(key: tuple[Node, int], settings: Collection[Dated]) -> Dated | None:
    """The setting that decides a part's value at a lag. A column's decides that of its dummies."""
    node, lag = key
    owner = Node("column", value=node.value[0]) if node.op == "level" else node
    return next(
        (d for d in (key, (node, None), (owner, lag), (owner, None)) if d in settings), None
    )


def fades(persistence: Weights, coefficients: Floats) -> bool:
    """Whether a shock to y dies out, given the weights of the lags of y."""
    alphas = np.zeros(max(persistence, default=0))
    for lag, weights in persistence.items():
        alphas[lag - 1] = weights @ coefficients
    return bool(np.isfinite(alphas).all()) and largest_root(alphas) < UNIT_ROOT


def long_run_of(own: Weights, persistence: Weights, coefficients: Floats) -> tuple[float, Floats]:
    """Σβ / (1 - Σα) and its gradient; NaN if shocks do not fade."""
    zero = np.zeros(len(coefficients))
    if not fades(persistence, coefficients):
        return np.nan, zero
    top, bottom = sum(own.values(), zero), sum(persistence.values(), zero)
    multiplier = 1 / (1 - bottom @ coefficients)
    effect = float(multiplier * (top @ coefficients))
    return effect, multiplier * (top + effect * bottom)


class FitSlopes:
    """The derivatives of one fit's terms."""

    def __init__(self, analysis: Analysis, estimator: str) -> None:
        self.estimate = analysis.results.estimate_by(estimator)
        sample = analysis.setup.sample
        self.variables, self.model = ModelVariables(sample), sample.model
        self.coefficients = self.estimate.fit.coefficients[0, : len(self.estimate.model.terms)]
        self._panel, self._rows = sample.panel, usable_rows(sample.panel, sample.model)
        self._values: dict[Dated, Floats] = {}

    def values(self, node: Node, lag: int) -> Floats:
        """A part of a term, in the rows that the model uses."""
        if (node, lag) not in self._values:
            rows = self.variables.formulas.row_of[self.model.max_lag :][self._rows]
            self._values[node, lag] = self.variables.evaluator.values(shifted(node, lag))[rows]
        return self._values[node, lag]

    def _of_term(self, name: str, lag: int, by: Node, held: Collection[Node]) -> dict[int, Node]:
        tree, wanted = self.variables.trees[name], (by, *held)
        if not self.variables.depends(tree, by):
            return {}
        dated = _dated(self.variables.written_out(tree, wanted), lag, wanted)
        found = {own: derivative(dated, (by, own)) for node, own in inputs_of(dated) if node == by}
        return {own: slope for own, slope in found.items() if slope}

    def _check_products(self, by: Node) -> None:
        own, suspects = [], []
        for place, (name, _) in enumerate(self.model.lagged):
            tree = self.variables.trees[name]
            if tree == by:
                own.append(place)
            elif tree.op == "column" and not self.variables.depends(tree, by):
                suspects.append(place)
        check_no_product(self._panel, self.model, self._rows, own, suspects)

    def _is_carried(self, omitted: tuple[str, int], by: Node) -> bool:
        """Whether a term that was left out is a sum of other terms, which then carry its slope.
        So it is with one of the terms in i.year*x, where x is a regressor too."""
        pairs, first = (*self.estimate.model.lagged, omitted), self.model.max_lag
        data = [lagged(self._panel.values[name][0], lag, first)[self._rows] for name, lag in pairs]
        design = np.column_stack([*data[:-1], np.ones(len(data[-1]))])
        shares = np.linalg.lstsq(design, data[-1])[0]
        if np.abs(design @ shares - data[-1]).max() > _ROUNDING * np.abs(data[-1]).max():
            return False
        slopes = [self._of_term(*pair, by, ()) for pair in pairs]
        for lag in set().union(*slopes):
            means = np.array([self._mean(own[lag], {}) if lag in own else 0.0 for own in slopes])
            if not abs(shares[:-1] @ means[:-1] - means[-1]) <= _ROUNDING * np.abs(means).max():
                return False
        return True

    def _check_nothing_omitted(self, by: Node) -> None:
        for pair in self.model.lagged:
            if pair in self.estimate.model.lagged:
                continue
            moves = any(self._mean(slope, {}) for slope in self._of_term(*pair, by, ()).values())
            if moves and not self._is_carried(pair, by):
                raise NotApplicableError(
                    f"The effect of {by} is unknown, because this estimator left out the term "
                    f"{term_name(*pair)}. Choose another variable, or another estimator."
                )

    def _check_not_absorbed(self, by: Node) -> None:
        """The unit or time effects hold the own effect of a variable that is constant in them."""
        trees = self.variables.trees
        has_own_term = any(trees[name] == by for name, _ in self.estimate.model.lagged)
        if has_own_term or self.variables.formulas.frame.empty:
            return
        values, (periods, units) = pd.Series(self.values(by, 0)), np.nonzero(self._rows)
        effects = {"unit": units} if not self.estimate.entry.levels else {}
        if self.model.has_time_effects:
            effects["time"] = periods
        for kind, groups in effects.items():
            if values.groupby(groups).nunique().max() == 1:
                raise NotApplicableError(
                    f"The effect of {by} is unknown, because the {kind} effects absorb it. Ask how "
                    f"the effect of another variable changes with {by}."
                )

    def derivatives(self, by: Node, held: Collection[Node] = ()) -> Derivatives:
        """`held` are the variables that `weights` may set. Raises where the effect is unknown."""
        self._check_products(by)
        if by != self.variables.y:
            self._check_nothing_omitted(by)
            self._check_not_absorbed(by)
        return {
            (place, lag): slope
            for place, pair in enumerate(self.estimate.model.lagged)
            for lag, slope in self._of_term(*pair, by, held).items()
        }

    def feedback(self, held: Collection[Node] = ()) -> Derivatives:
        """The derivatives by the lags of y. Raises if they do not give the path of y."""
        if self.variables.formulas.hides_level:
            raise NotApplicableError(
                f"{self.model.y} is a growth rate, and its earlier level is a regressor, but the "
                "model could not be restated in levels, so its path over time is unknown. Make "
                "the level the dependent variable."
            )
        found = self.derivatives(self.variables.y, held)
        for place, lag in found:
            if lag < 1:
                raise NotApplicableError(
                    f"{self.estimate.model.terms[place]} contains a current or later value of "
                    f"{self.model.y}, so the model gives no path over time. Use only its lags."
                )
        return found

    @cached_property
    def persistence(self) -> Derivatives:
        return self.feedback()

    def _mean(self, slope: Node, settings: Settings) -> float:
        def given(key: tuple[Node, int]) -> Floats | float:
            node, lag = key
            if not (dated := setting_for(key, settings)):
                return self.values(node, lag)
            return float(settings[dated] if dated[0] == node else settings[dated] == node.value[1])

        sizes = (np.size(given(key)) for key in inputs_of(slope))
        found = evaluated(slope, given, max(sizes, default=1))
        # A step may have read a lag from a period that was dropped afterwards.
        known = ~np.isnan(found)
        return float(found[known].mean()) if known.any() else np.nan

    def weights(self, derivatives: Derivatives, settings: Settings) -> Weights:
        """w[l, k], with some variables set to given values and the others as they were observed."""
        found: Weights = {}
        for (place, lag), slope in derivatives.items():
            weights = found.setdefault(lag, np.zeros(len(self.coefficients)))
            weights[place] = self._mean(slope, settings)
        return found

    def varies_with(self, derivatives: Derivatives, held: Collection[Dated] = ()) -> list[str]:
        """The variables that the slopes vary with, once those that are `held` have been set."""
        keys = (key for slope in derivatives.values() for key in inputs_of(slope))
        parts = (key[0] for key in keys if not setting_for(key, held))
        return list(dict.fromkeys(name for part in parts for name in self.variables.names_in(part)))

    def notes(self, by: Node, derivatives: Derivatives) -> Iterator[str]:
        """What a reader must know of any effect of this variable."""
        model, name = self.estimate.model, self.variables.name_of(by)
        if growth := model.growth:
            yield (
                f"This is a growth regression, so the effect is on the level {model.y}, and not on "
                f"{growth.stated.y}."
            )
            if growth.scale != 1:
                yield f"In the units of {growth.stated.y}, it is {growth.scale:g} times as large."
        smooth = {place for place, _ in derivatives}
        through: list[str] = []
        fixed: list[str] = []
        for place, (other, _) in enumerate(model.lagged):
            tree = self.variables.trees[other]
            if tree != by and self.variables.depends(tree, by):
                (through if place in smooth else fixed).append(other)
        if through:
            yield f"It includes the effect of {name} through {_some(through)}."
        if fixed:
            yield f"It holds {_some(fixed)} constant, although {name} enters there too."


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return in_prose(names if len(names) <= 4 else [*names[:3], f"{len(names) - 3} more terms"])
