"""What follows from a world's equations at given values of its parameters, without any draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdcore.simulation.written.linear import Form, form_of
from dpdcore.simulation.written.world import COUNTERS, Lagged, WrittenWorld

# Rounding moves a repeated unit root by about this much.
_EXPLOSIVE = 1 + 1e-4


@dataclass(frozen=True, eq=False)
class Algebra:
    """values: of the parameters, N and T"""

    world: WrittenWorld
    values: Mapping[str, float]

    @cached_property
    def constants(self) -> dict[str, Form]:
        known = {name: Form(float(value)) for name, value in self.values.items()}
        for name in self.world.formulas:
            known[name] = form_of(self.world.variables[name].formula, known)
        return known

    @cached_property
    def forms(self) -> dict[str, Form]:
        variables = self.world.variables.items()
        return {name: form_of(one.formula, self.constants) for name, one in variables}

    @cached_property
    def _spelt_out(self) -> Form:
        """The equation for y, with each name for a formula of the model's terms replaced by that
        formula. A variable with a shock of its own is more than a name, and stays."""
        world, known = self.world, dict(self.constants)
        plain = {*world.model.variables, *known, *COUNTERS}
        for name, one in world.variables.items():
            is_name = not one.draws and all(source in plain for source, _ in one.inputs)
            if is_name and name not in (*world.model.variables, *world.starts):
                known[name] = form_of(one.formula, known)
            if is_name or one.kind != "cell":
                plain.add(name)
        return form_of(world.variables[world.model.y].formula, known)

    def _is_written_out(self, name: str) -> bool:
        """Whether y seems to hold this regressor's formula, as x * z in place of xz."""
        world, of_y = self.world, self.forms[self.world.model.y]
        if name not in world.variables or name == world.model.y or world.variables[name].draws:
            return False
        form = self.forms[name]
        if form.is_constant:
            return False
        if form.is_linear:
            return form.inputs <= of_y.inputs - set(world.model.lagged)
        return form.inputs <= of_y.nonlinear

    def _coefficient(self, source: Lagged) -> float | None:
        """None if the term is absent, and NaN if it has no one coefficient."""
        if (of_y := self.forms.get(self.world.model.y)) is None or source in of_y.nonlinear:
            return math.nan
        if source in of_y.inputs:
            return of_y.slopes.get(source, 0.0)
        if source in self._spelt_out.slopes and source not in self._spelt_out.nonlinear:
            return self._spelt_out.slopes[source]
        return math.nan if not source[1] and self._is_written_out(source[0]) else None

    @cached_property
    def truth(self) -> dict[str, float]:
        """By term. NaN where the equation is not linear in a term and no line states its value."""
        model, truth = self.world.model, {}
        for term, source in zip(model.terms, model.lagged, strict=True):
            if stated := self.world.truths.get(term):
                value = form_of(stated.formula, self.constants).constant
            else:
                value = self._coefficient(source) or 0.0
            truth[term] = round(value, 12) + 0.0 if math.isfinite(value) else math.nan
        return truth

    @cached_property
    def absent_terms(self) -> list[str]:
        """Those whose true value is 0 only because the equation for y does not hold them."""
        model = self.world.model
        return [
            term
            for term, source in zip(model.terms, model.lagged, strict=True)
            if term not in self.world.truths and self._coefficient(source) is None
        ]

    def _root(self, loop: tuple[str, ...]) -> float:
        """The largest root of these variables' companion matrix; NaN unless they are linear."""
        forms = [self.forms[name] for name in loop]
        if any(name in loop for form in forms for name, _ in form.nonlinear | form.scaling):
            return math.nan
        lags = max([1, *(lag for form in forms for name, lag in form.slopes if name in loop)])
        slopes = np.zeros((len(loop), lags + 1, len(loop)))
        for row, form in enumerate(forms):
            for (name, lag), slope in form.slopes.items():
                if name in loop:
                    slopes[row, lag, loop.index(name)] = slope
        past = slopes[:, 1:].reshape(len(loop), -1)
        with np.errstate(all="ignore"):
            for row in range(len(loop)):  # a present value comes from an equation further up
                past[row] += slopes[row, 0, :row] @ past[:row]
        if not np.isfinite(past).all():
            return math.nan
        companion = np.eye(past.shape[1], k=-len(loop))
        companion[: len(loop)] = past
        return float(np.abs(np.linalg.eigvals(companion)).max())

    @cached_property
    def roots(self) -> dict[tuple[str, ...], float]:
        return {loop: self._root(loop) for loop in self.world.loops}

    @property
    def refusal(self) -> str | None:
        for loop, root in self.roots.items():
            if root > _EXPLOSIVE:
                return explosive(self.world, loop, "a shock grows")
        return None


def explosive(world: WrittenWorld, loop: tuple[str, ...], how: str) -> str:
    name = world.model.y if world.model.y in loop else loop[0]
    return (
        f"Line {world.variables[name].line}: The process is explosive, because in {name} {how} "
        "from each period to the next. Make the coefficients of the lags smaller, so that they "
        "add up to 1 or less."
    )
