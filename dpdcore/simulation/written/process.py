"""One design cell of a world that is written as equations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from dpdcore.errors import LimitError, NotApplicableError, raise_together, unknown
from dpdcore.estimators.model import Model, with_kinds
from dpdcore.estimators.registry import described
from dpdcore.inference.dynamics import UNIT_ROOT, long_run_effects, long_run_names
from dpdcore.messages import Message, setting
from dpdcore.simulation.process import LONG_RUN, MAX_CELLS, MAX_PERIODS
from dpdcore.simulation.written.algebra import Algebra
from dpdcore.simulation.written.estimate_line import spelt_term
from dpdcore.simulation.written.function import ProcessFunction
from dpdcore.simulation.written.language import read_world
from dpdcore.simulation.written.world import WrittenWorld

# These two parameters share the presets' sliders, flags and axes. The axis of any other has a
# prefix, so that it cannot be taken for one of the presets' dials or for another key of a link.
SHARED_PARAMETERS = ("alpha", "ratio")
PREFIX = "param_"
MOST_VALUES, MOST_STEPS = 100_000_000, 1_000_000
LARGEST = 1e12


def axis_of(parameter: str) -> str:
    return parameter if parameter in SHARED_PARAMETERS else PREFIX + parameter


@dataclass(frozen=True)
class WrittenProcess:
    """It offers what a `Process` offers to a study.

    parameters: (name, value) pairs; one that is left out has the value that the text gives
    function:   the name of a Python function that draws the panels, in place of equations
    code:       that function. A saved study does not hold it
    """

    SEED_KEY: ClassVar = ("WrittenProcess", "equations", "n", "t", "parameters")

    equations: str
    n: int
    t: int
    parameters: tuple[tuple[str, float], ...] = ()
    function: str = ""
    code: ProcessFunction | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        values = {name: one.default for name, one in self.world.parameters.items()}
        raise_together(self._problems(values | dict(self.parameters)))
        values |= dict(self.parameters)
        # Equal designs must have equal text, since seeds and cache keys are made from it.
        plain = tuple((name, round(float(value), 10) + 0.0) for name, value in values.items())
        for name, value in (("parameters", plain), ("n", int(self.n)), ("t", int(self.t))):
            object.__setattr__(self, name, value)
        self._check_size()

    def _problems(self, values: Mapping[str, float]) -> Iterator[str]:
        for name, value in values.items():
            if name not in self.world.parameters:
                if name.lower() in ("n", "t"):
                    yield Message("Give {name} with {own}.", name=name, own=setting(name.lower()))
                    continue
                if self.world.parameters:
                    yield unknown("parameter", name, self.world.parameters)
                yield f"To set {name}, add a line such as param {name} = {value:g} and use it."
            elif not abs(value) <= LARGEST:
                yield f"{name} must be a number between -{LARGEST:g} and {LARGEST:g}."
        if not (self.n >= 2 and self.n % 1 == 0):
            yield f"n must be a whole number, at least 2, not {self.n:g}."
        if not (2 <= self.t <= MAX_PERIODS and self.t % 1 == 0):
            yield f"t must be a whole number from 2 to {MAX_PERIODS:,}, not {self.t:g}."

    def _check_size(self) -> None:
        world, periods = self.world, self.t + self.world.burn
        if self.n * periods > MAX_CELLS:
            raise LimitError(
                f"A panel may have up to {MAX_CELLS:,} cells, with its burn-in. Lower N, T or the "
                "burn-in."
            )
        if self.n * periods * self._width > MOST_VALUES or periods * world.steps > MOST_STEPS:
            raise LimitError(
                "These equations are too many for a panel of this size. Lower N, T or the burn-in, "
                "or use fewer equations."
            )

    @property
    def world(self) -> WrittenWorld:
        return read_world(self.equations, bool(self.function))

    @property
    def algebra(self) -> Algebra:
        return _algebra(self.world, self.n, self.t, self.parameters)

    @property
    def _width(self) -> int:
        return len(self.world.variables) + self.world.n_draws

    @property
    def cells(self) -> int:
        """What one replication takes in memory, in cells of a preset's panel."""
        return self.n * (self.t + self.world.burn) * max(self._width // 8, 1)

    @property
    def settings(self) -> dict[str, Any]:
        """By axis."""
        own = {axis_of(name): value for name, value in self.parameters}
        first = {"alpha": own.get("alpha"), "n": self.n, "t": self.t, "ratio": own.get("ratio")}
        return {axis: value for axis, value in first.items() if value is not None} | own

    def moved(self, **values: Any) -> Self:
        sizes = {name: values.pop(name) for name in ("n", "t") if name in values}
        others = {axis.removeprefix(PREFIX): value for axis, value in values.items()}
        return replace(self, parameters=tuple((dict(self.parameters) | others).items()), **sizes)

    def uses(self, setting: str) -> bool:
        return setting in self.settings

    @property
    def stream(self) -> object:
        """What its random numbers depend on."""
        return self.function or self.world.meaning, self.n, self.t, tuple(sorted(self.parameters))

    @property
    def balanced(self) -> bool:
        """Whether every cell is certain to be observed."""
        return not (self.world.observations or self.function)

    @property
    def model(self) -> Model:
        return self.world.model

    def model_for(self, estimator: str) -> Model:
        """As for a `Process`."""
        entry, model = described(estimator), self.model
        if entry.instruments_x or entry.own or model.exogenous:
            return model
        return with_kinds(model, dict.fromkeys(model.variables, "exogenous"))

    @property
    def truth(self) -> dict[str, float]:
        """By term, with NaN for one whose true value is not known."""
        return self.algebra.truth

    @property
    def persistence(self) -> float:
        """The sum of the true coefficients of the lags of y."""
        return sum(list(self.truth.values())[: self.model.y_lags])

    @property
    def targets(self) -> dict[str, float]:
        """The terms, and then each regressor's long-run effect, which is NaN at a unit root."""
        return _targets(self)

    def _lacking_truth(self, target: str) -> list[str]:
        terms, name = [target], target.removeprefix(f"{LONG_RUN} ")
        if target not in self.truth:
            pairs = zip(self.model.terms, self.model.lagged, strict=True)
            terms = [term for term, (source, _) in pairs if source in (name, self.model.y)]
        return [term for term in terms if math.isnan(self.truth[term])]

    @property
    def offered(self) -> list[str]:
        """The targets that a study can report on."""
        return [target for target in self.targets if not self._lacking_truth(target)]

    def target(self, parameter: str) -> str:
        """The target that a name stands for. As with a preset, alpha is the first term, gamma the
        first regressor, and long-run the long-run effect of that regressor."""
        names, lags, terms = list(self.targets), self.model.y_lags, len(self.truth)
        aliases = {"alpha": names[:1], "gamma": names[lags:terms], LONG_RUN: names[terms:]}
        if (word := spelt_term(parameter)) in names:
            return word
        if aliases.get(parameter):
            return aliases[parameter][0]
        raise NotApplicableError(unknown("term in this model called", parameter, names))

    def check_truth(self, target: str) -> None:
        if not (terms := self._lacking_truth(target)):
            return
        world, term = self.world, terms[0]
        if stated := world.truths.get(term):
            raise NotApplicableError(
                f"Line {stated.line}: The true value of {term} is not a finite number here. Change "
                "that line or the parameters."
            )
        if self.function or self.model.y not in world.variables:
            raise NotApplicableError(f"The true value of {term} is not known. State it as a truth.")
        raise NotApplicableError(
            f"Line {world.variables[self.model.y].line}: The equation for {self.model.y} does not "
            f"give {term} one fixed coefficient, so its true value is not known. State it in a "
            f"line such as truth {term} = 0.5, or give the equation a term such as 0.5 * {term}."
        )

    @property
    def label(self) -> str:
        names = {"alpha": "α", "n": "N", "t": "T"}
        return ", ".join(
            f"{names.get(axis, axis.removeprefix(PREFIX))} = {value:g}"
            for axis, value in self.settings.items()
        )

    @property
    def refusal(self) -> str | None:
        """Why no panel can be drawn. Equations that are not linear are tried only when they run."""
        return self.algebra.refusal


@lru_cache(maxsize=4096)
def _algebra(
    world: WrittenWorld, n: int, t: int, parameters: tuple[tuple[str, float], ...]
) -> Algebra:
    return Algebra(world, {**dict(parameters), "N": n, "T": t})


@lru_cache(maxsize=4096)
def _targets(process: WrittenProcess) -> dict[str, float]:
    model, truth = process.model, process.truth
    effects = dict.fromkeys(long_run_names(model), math.nan)
    if process.persistence < UNIT_ROOT:
        slopes = np.nan_to_num([list(truth.values())])
        found = long_run_effects(model, slopes, np.zeros((1, len(truth), len(truth))))
        for name, (effect, _) in found.items():
            if not process._lacking_truth(f"{LONG_RUN} {name}"):
                effects[name] = round(float(effect[0]), 10) + 0.0
    return truth | {f"{LONG_RUN} {name}": effect for name, effect in effects.items()}
