"""One coefficient over a grid of the GMM choices that a paper could defend."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple
from uuid import uuid4

import pandas as pd

from dpdcore.analysis.guidance.instrument_limits import to_depth
from dpdcore.analysis.guidance.verdict import WEAKNESSES, FitVerdict, judge
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.target import Target
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, NotApplicableError
from dpdcore.estimators.fitting import fit_seconds
from dpdcore.estimators.model import Model, Options, Transform, Weight
from dpdcore.estimators.registry import unfolded
from dpdcore.inference.assumptions import DeclaredTests
from dpdcore.inference.estimate import Estimate, critical_value, estimate_panel
from dpdcore.inference.exact_fit import exact_fit_note
from dpdcore.inference.instrument_sets import instrument_set
from dpdcore.tasks import Results, Task

# Above this the fits take long, and nobody would defend them.
_MOST_INSTRUMENTS = 500
_FOUND = ("estimate", "std_error", "low", "high", "n_instruments", "verdict", "failed")


class GmmChoice(NamedTuple):
    """`lags` is the number of lags of each instrument, and 0 for all of them."""

    equations: str
    lags: int
    collapsed: bool
    transform: Transform
    steps: int
    h: Weight

    @property
    def estimator(self) -> str:
        return f"{self.equations[:3]}{self.steps}"

    def applied(self, model: Model, options: Options) -> tuple[Model, Options]:
        options = replace(options, transform=self.transform, h=self.h)
        return to_depth(model, options, self.lags or None, self.collapsed)


def _grid(deepest: int) -> Iterator[GmmChoice]:
    """Difference GMM has one sensible first step: h = 2 equals h = 3, and h = 1 is inefficient."""
    depths = (*(depth for depth in (2, 4) if depth < deepest), 0)
    weights: dict[str, tuple[Weight, ...]] = {"difference": (3,), "system": (1, 2, 3)}
    transforms: tuple[Transform, ...] = ("fd", "fod")
    for equations, offered in weights.items():
        for choice in product(depths, (False, True), transforms, (1, 2), offered):
            yield GmmChoice(equations, *choice)


@dataclass(frozen=True, eq=False)
class RobustnessResult:
    """table:    a row for each choice that gave an estimate, lowest estimate first
    left_out: how many choices gave none, or had too many instruments to defend
    own:      the estimate that the grid varies, if there is one
    """

    target: Target
    level: float
    table: pd.DataFrame
    left_out: int
    own: float | None


@dataclass(frozen=True, eq=False)
class _Problem:
    panel: Panel
    model: Model
    options: Options
    yardsticks: Mapping[str, Estimate]
    declared: DeclaredTests
    target: Target
    level: float

    def row(self, choice: GmmChoice) -> tuple[Any, ...]:
        """Empty if the choice is left out."""
        model, options = choice.applied(self.model, self.options)
        used = instrument_set(choice.estimator, self.panel, model, options)
        if not used or used.count > min(used.n_units, _MOST_INSTRUMENTS):
            return ()
        try:
            estimate = estimate_panel(choice.estimator, self.panel, model, options)
        except DpdError:
            return ()
        value, error = self.target.value(estimate.fit)
        # Setting aside the choices that say little would make the rest look as if they agreed.
        checks = judge(estimate, model, self.yardsticks, self.declared).checks
        verdict = FitVerdict(tuple(check for check in checks if check.id not in WEAKNESSES))
        margin, count = critical_value(self.level, estimate.df) * error, estimate.fit.n_instruments
        found = value, error, value - margin, value + margin, count
        return (*choice, *found, verdict.status, " ".join(verdict.failed)) if value == value else ()


def _rows(problem: _Problem, choices: list[GmmChoice]) -> list[tuple[Any, ...]]:
    return [problem.row(choice) for choice in choices]


@dataclass(frozen=True, eq=False)
class Robustness:
    """A private `Plan`. It varies the instruments of `estimator`, or else of the model as stated;
    the nearest lags and the regressors' kinds stay, since those are assumptions."""

    analysis: Analysis
    term: str | None = None
    estimator: str | None = None
    _key: str = field(default_factory=lambda: uuid4().hex, init=False)

    @cached_property
    def _problem(self) -> _Problem:
        sample, results = self.analysis.setup.sample, self.analysis.results
        if any(estimate.has_note("exact fit") for estimate in results.estimates.values()):
            raise NotApplicableError(exact_fit_note(sample.model))
        stated = sample.model, self.analysis.specification.options
        _, model, options = unfolded(self.estimator or "sys2", *stated)
        target = Target.of(model, self.term)
        return _Problem(
            sample.panel,
            model,
            options,
            results.yardsticks,
            results.declared,
            target,
            results.level,
        )

    @cached_property
    def _tasks(self) -> list[Task]:
        problem, tasks = self._problem, []
        shape = problem.panel.n_units, problem.panel.n_periods
        for choice in _grid(problem.panel.n_periods - 2):
            each = fit_seconds(
                choice.estimator, *choice.applied(problem.model, problem.options), *shape
            )
            seconds = 0.02 + min(3 * each, 2e-5 * shape[0] * shape[1])
            tasks.append(
                Task(_rows, problem, {f"{self._key}{choice}": choice}, seconds, private=True)
            )
        return tasks

    def tasks(self, done: Results) -> list[Task]:
        return self._tasks

    def assemble(self, done: Results) -> RobustnessResult:
        arrived = [done[key] for task in self._tasks for key in task.parts if key in done]
        if len(arrived) == len(self._tasks) and not any(arrived):
            raise NotApplicableError(
                "No GMM specification gives an estimate with at most as many instruments as units. "
                "Average over periods, or leave out the time effects."
                if not self._problem.target.persistence
                else "No GMM specification gives a long-run effect. Each has an α of 1 or more, or "
                "more instruments than units. Look at α instead."
            )
        table = pd.DataFrame(filter(None, arrived), columns=[*GmmChoice._fields, *_FOUND])
        own, target = (
            self.analysis.results.estimates.get(self.estimator or ""),
            self._problem.target,
        )
        return RobustnessResult(
            target,
            self._problem.level,
            table.sort_values("estimate", kind="stable", ignore_index=True),
            len(arrived) - len(table),
            target.value(own.fit)[0] if own else None,
        )
