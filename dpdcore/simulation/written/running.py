"""Run a world's equations period by period, on all the units of all replications at once."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.expressions.tree import Node
from dpdcore.errors import NotApplicableError
from dpdcore.simulation.drawing import ShockSource
from dpdcore.simulation.separate_shocks import Dimensions, SeparateShocks
from dpdcore.simulation.written.algebra import explosive
from dpdcore.simulation.written.operations import (
    DISTRIBUTIONS,
    OPERATIONS,
    PARTIAL,
    WITH_DEGREES,
    Value,
    computed,
    drawn_value,
)
from dpdcore.simulation.written.world import Equation, WrittenWorld

# A value that is known from the start, or a function that gives it in the present period.
Step = Value | Callable[[], Value]
_TRIAL_UNITS, _TRIAL_PERIODS = 200, 100
# No trend grows so much over 100 periods when it has already run for 100.
_EXPLOSIVE_GROWTH = 20.0
_TOO_LARGE = 1e100
_KEEPING_NAN = ("+", "-", "*", "/")


def _now(step: Step) -> Value:
    return step() if callable(step) else step


def _is_partial(node: Node) -> bool:
    return any(part.op in PARTIAL for part in node.walk())


def _hint(equation: Equation) -> str:
    if any(lag for _, lag in equation.inputs):
        return "Remember that every lag starts at 0."
    if ("alpha", 0) in equation.inputs:
        return "At alpha = 1 there is no steady state, so nothing may be divided by 1 - alpha."
    return "The function max() can keep a value positive."


class Run:
    """One batch of panels on its way through time. Values broadcast to (replications, units).

    values:  of the parameters, N and T
    units:   the values of i
    periods: how many will be run
    """

    def __init__(
        self,
        world: WrittenWorld,
        values: Mapping[str, float],
        shocks: ShockSource,
        size: int,
        units: Floats,
        periods: int,
    ) -> None:
        self.world, self.shocks, self.periods = world, shocks, periods
        self.shape, self.elapsed = (size, len(units)), 0
        self.fixed: dict[str, Value] = {name: np.float64(value) for name, value in values.items()}
        self.fixed["i"] = units
        self.present: dict[str, Value] = {}
        self.past: dict[str, deque[Value]] = {}
        for name, lag in sorted(source for one in world.equations for source in one.inputs):
            if lag:
                self.past[name] = deque([np.float64(0)] * lag, lag)
        of_units = (name for name, one in world.variables.items() if one.kind == "unit")
        for name in dict.fromkeys([*world.formulas, *of_units]):
            self.fixed[name] = _now(self._compiled(world.variables[name]))
        varying = (one for name, one in world.variables.items() if name not in self.fixed)
        self.steps = {one.name: self._compiled(one) for one in varying}
        self.starts = {name: self._compiled(one) for name, one in world.starts.items()}
        self.observations = [self._compiled(one) for one in world.observations]

    def _compiled(self, equation: Equation) -> Step:
        step = self._step(equation.formula, equation)
        if not _is_partial(equation.formula):
            return step
        if callable(step):
            return lambda: self._defined(step(), equation)
        return self._defined(step, equation)

    def _defined(self, value: Value, equation: Equation) -> Value:
        if np.isfinite(np.sum(value)):
            return value
        when = f" at t = {self.present['t']:g}" if self.present else ""
        raise NotApplicableError(
            f"Line {equation.line}: The result is not a finite number{when}. Look for a division "
            "by zero, the logarithm or the root of a number that is not positive, or a value that "
            f"is too large. {_hint(equation)}"
        )

    def _step(self, node: Node, equation: Equation) -> Step:
        if node.op == "number":
            return np.float64(node.value)
        if node.op == "column":
            return self.fixed.get(node.value, partial(self.present.get, node.value))
        if node.op == "L":
            return partial(self.past[node.args[0].value].__getitem__, node.value - 1)
        parts = [self._step(part, equation) for part in node.args]
        if node.op in DISTRIBUTIONS:
            return self._draw(node, parts, equation)
        operation = OPERATIONS[node.op]
        if node.op not in _KEEPING_NAN and any(map(_is_partial, node.args)):
            operation = partial(computed, node.op)
        if not any(map(callable, parts)):
            return operation(*parts)
        return lambda: operation(*map(_now, parts))

    def _draw(self, node: Node, parts: list[Step], equation: Equation) -> Step:
        distribution = DISTRIBUTIONS[node.op]

        def checked() -> list[Value]:
            arguments = list(map(_now, parts))
            if not np.all(distribution.accepts(*arguments)):
                raise NotApplicableError(
                    f"Line {equation.line}: {node.op}() needs {distribution.needs}, and here it "
                    f"does not get that. Change the values in {node}."
                )
            return arguments

        known = None if any(map(callable, parts)) else checked()
        standard = self._standard(node, known[0] if known else None, equation)
        return lambda: drawn_value(node.op, standard(), *(known or checked()))

    def _standard(self, node: Node, degrees: Value, equation: Equation) -> Callable[[], Floats]:
        """The random numbers behind a draw."""
        shocks, owner = self.shocks, self.world.variables.get(equation.name, equation)
        shape = (self.shape[0], 1) if owner.kind == "period" else self.shape
        draw: Callable[[Dimensions], Floats] = partial(shocks.uniform, node.value, 0.0, 1.0)
        if node.op == "normal":
            draw = partial(shocks.normal, node.value)
        elif node.op in WITH_DEGREES:
            law = shocks.student if node.op == "student" else shocks.chi2
            draw = partial(law, node.value, float(degrees))
        if isinstance(shocks, SeparateShocks) or equation.kind in ("unit", "start"):
            return partial(draw, shape)
        # A shared shock is known by its place in time, so all its periods are taken together.
        shared = draw((self.periods, *shape))
        return lambda: shared[self.elapsed]

    def value(self, name: str) -> Value:
        return self.fixed[name] if name in self.fixed else self.present[name]

    def through(self, times: Iterable[int]) -> Iterator[int]:
        """Computes the period with each of these values of t, and then yields that value."""
        for time in times:
            self.present["t"] = np.float64(time)
            steps = self.steps if self.elapsed else self.steps | self.starts
            for name, step in steps.items():
                self.present[name] = _now(step)
            yield time
            for name, past in self.past.items():
                past.appendleft(self.value(name))
            self.elapsed += 1


def draw_series(
    world: WrittenWorld, values: Mapping[str, float], shocks: ShockSource, size: int
) -> tuple[dict[str, Floats], Bools | None]:
    """The model's variables as (B, T, N) arrays, and which cells are observed, unless all are."""
    n_units, n_periods = int(values["N"]), int(values["T"])
    shape = size, n_periods, n_units
    series = {name: np.empty(shape) for name in world.model.variables}
    observed = np.ones(shape, dtype=bool) if world.observations else None
    with np.errstate(all="ignore"):
        units = np.arange(1.0, n_units + 1)
        run = Run(world, values, shocks, size, units, world.burn + n_periods)
        for time in run.through(range(1 - world.burn, n_periods + 1)):
            for name, array in series.items() if time > 0 else ():
                array[:, time - 1] = run.value(name)
            if time > 0 and observed is not None:
                for condition in run.observations:
                    observed[:, time - 1] &= _now(condition) != 0
    for name, array in series.items():
        if not -_TOO_LARGE < array.min() <= array.max() < _TOO_LARGE:
            raise NotApplicableError(
                f"Line {world.variables[name].line}: {name} becomes too large to compute with. "
                "Use smaller numbers, and check that the process is not explosive."
            )
    return series, observed


def trial_refusal(
    world: WrittenWorld, values: Mapping[str, float], loops: list[tuple[str, ...]]
) -> str | None:
    """Whether equations that are not linear explode, from a few units that run on after the last
    period. It misses a growth below about 3% a period."""
    n_units, n_periods = int(values["N"]), int(values["T"])
    units = np.linspace(1, n_units, min(n_units, _TRIAL_UNITS)).round()
    times = [*range(1 - world.burn, n_periods + 1), *[n_periods] * (3 * _TRIAL_PERIODS)]
    shocks = SeparateShocks(np.random.default_rng(0))
    sizes: list[list[float]] = []
    with np.errstate(all="ignore"):
        try:
            run = Run(world, values, shocks, _TRIAL_UNITS // len(units), units, len(times))
            for _ in run.through(times):
                sizes.append([np.abs(run.value(loop[0])).max() for loop in loops])
        except NotApplicableError:
            pass  # the real run says so, if it comes that far
    for loop, path in zip(loops, np.transpose(sizes), strict=False):
        grows = False
        if len(path) == len(times):
            stretches = path[-3 * _TRIAL_PERIODS :].reshape(3, -1)
            first, second, third = np.median(stretches, axis=1)
            grows = third > _EXPLOSIVE_GROWTH * second > _EXPLOSIVE_GROWTH**2 * first
        if grows or (path > _TOO_LARGE).any():
            return explosive(world, loop, "the values grow without limit")
    return None
