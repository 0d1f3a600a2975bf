"""Confidence sets for one panel, as a plan in stages: the fit, the draws, the wider grid."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dpdcore.arrays import Floats
from dpdcore.bootstrap.draws import (
    BootstrapDraws,
    BootstrapProblem,
    SampleFit,
    fit_sample,
    recursive_draws,
    resampled_draws,
)
from dpdcore.bootstrap.grid import Grid, first_points, further_points, reach
from dpdcore.bootstrap.inversion import POINTS, hypotheses, null_seconds, trace_curve
from dpdcore.bootstrap.pivots import bootstrap_bias
from dpdcore.bootstrap.result import BootstrapResult, Rounds
from dpdcore.bootstrap.settings import (
    GRID_METHODS,
    WEAK_METHODS,
    BootstrapSettings,
    least_draws,
    method_refusal,
    unknown_methods,
)
from dpdcore.data.panel import Panel
from dpdcore.errors import SpecificationError, raise_together
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.own.carrying import carrying
from dpdcore.estimators.registry import lookup, unfolded
from dpdcore.tasks import Results, Task, digest, refusal_in, result_key

__all__ = ["Bootstrap", "BootstrapResult", "BootstrapSettings"]

_TASK_SECONDS = 0.5
_MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class _Request:
    estimate: SampleFit
    alphas: Floats
    only_alpha: bool
    start: int
    stop: int


def _fit_task(problem: BootstrapProblem, parts: list[None]) -> list[Mapping[str, Any]]:
    return [fit_sample(problem)]


def _draws_task(problem: BootstrapProblem, parts: list[_Request]) -> list[Mapping[str, Any]]:
    return [
        vars(
            recursive_draws(problem, r.estimate, r.alphas, r.start, r.stop, r.only_alpha)
            if problem.settings.recursive
            else resampled_draws(problem, r.estimate, r.start, r.stop)
        )
        for r in parts
    ]


def _curve_task(
    problem: BootstrapProblem, parts: list[tuple[SampleFit, str]]
) -> list[Mapping[str, Any]]:
    return [trace_curve(problem, *part) for part in parts]


def _fingerprint(panel: Panel, model: Model) -> str:
    content = hashlib.sha256(repr((panel.n_periods, int(panel.ids[0]))).encode())
    for name in model.columns:
        content.update(panel.values[name].tobytes() + panel.observed[name].tobytes())
    return content.hexdigest()


@dataclass(frozen=True)
class Bootstrap:
    """A `Plan`. Two plans are equal when their panels hold the same numbers.

    private: the panel is a user's, so nothing computed from it is cached or shared
    terms:   those that get the sets of `WEAK_METHODS`; all if empty
    """

    panel: Panel = field(compare=False)
    model: Model
    options: Options
    estimator: str
    methods: tuple[str, ...] = ("asymptotic", "percentile-t", "grid-t")
    settings: BootstrapSettings = field(default_factory=BootstrapSettings)
    private: bool = True
    terms: tuple[str, ...] = ()
    fingerprint: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        raise_together(unknown_methods(self.methods))
        if self.panel.size != 1:
            raise SpecificationError(
                "A bootstrap works on one panel at a time. Choose one panel from the batch."
            )
        object.__setattr__(self, "methods", tuple(dict.fromkeys(self.methods)))
        plain, model, options = unfolded(self.estimator, self.model, self.options)
        object.__setattr__(self, "model", model)
        object.__setattr__(self, "options", lookup(plain).relevant(options))
        object.__setattr__(self, "fingerprint", _fingerprint(self.panel, self.model))

    @cached_property
    def problem(self) -> BootstrapProblem:
        return BootstrapProblem(self.panel, self.model, self.options, self.estimator, self.settings)

    @cached_property
    def _held(self) -> set[str]:
        case = self.model, self.settings, self.estimator
        return {method for method in self.methods if not method_refusal(method, *case)}

    @cached_property
    def _traced(self) -> list[str]:
        terms = hypotheses(self.model) if self._held.intersection(WEAK_METHODS) else {}
        return [term for term in terms if term in self.terms or not self.terms]

    @cached_property
    def _curve_seconds(self) -> float:
        shape = self.panel.n_units, self.panel.n_periods
        return 2 * POINTS * null_seconds(self.estimator, self.model, self.options, *shape)

    @property
    def seconds(self) -> float:
        """Rough time on one core with nothing cached."""
        fits = 1 + self.settings.draws * worlds_needed(self._held, self.settings)
        return fits * self.problem.seconds_each + len(self._traced) * self._curve_seconds

    @cached_property
    def _fit_key(self) -> str:
        sample = self.fingerprint, self.model, self.estimator, self.options
        return result_key("bootstrap fit", self.private, *sample)

    def _round(self, estimate: SampleFit, alphas: Floats, only_alpha: bool) -> list[Task]:
        """The tasks that draw at these alphas. Each takes a run of draws at all of them."""
        each, total = len(alphas) * self.problem.seconds_each, self.settings.draws
        size, block = max(int(_TASK_SECONDS / each), 1), self.problem.block
        size -= size % block if size > block else 0
        # The level and the number of points shape the draws only through the alphas.
        scheme = replace(self.settings, level=0.5, points=5, draws=3)
        stem = digest(self._fit_key, scheme, alphas.tobytes(), only_alpha)
        spans = [(start, min(start + size, total)) for start in range(0, total, size)]
        return [
            Task(
                _draws_task,
                self.problem,
                {f"{stem}:{start}-{stop}": _Request(estimate, alphas, only_alpha, start, stop)},
                each * (stop - start),
                self.private,
            )
            for start, stop in spans
        ]

    def _progress(self, done: Results) -> tuple[list[Task], Rounds]:
        """The tasks of every stage that can be known so far, and the draws that have arrived."""
        seconds = self.problem.seconds_each
        tasks = [Task(_fit_task, self.problem, {self._fit_key: None}, seconds, self.private)]
        sample = done.get(self._fit_key)
        if sample is None or "refusal" in sample:
            return tasks, Rounds(refusal=None if sample is None else refusal_in(sample))
        stages = _Stages(self, SampleFit(**sample), done)
        first = second = grid = None
        if self._held & {"percentile-t", "kilian"}:
            first, second = stages.at_estimate("kilian" in self._held)
        if self._held.intersection(GRID_METHODS):
            grid = stages.along_grid()
        curves = stages.curves()
        return tasks + stages.tasks, Rounds(stages.estimate, first, second, grid, curves=curves)

    def tasks(self, done: Results) -> list[Task]:
        return [carrying(task, [self.estimator]) for task in self._progress(done)[0]]

    def assemble(self, done: Results) -> BootstrapResult:
        tasks, rounds = self._progress(done)
        complete = all(key in done for task in tasks for key in task.parts)
        return BootstrapResult(self.problem, self.methods, rounds, complete)


class _Stages:
    """Walks through a plan's rounds of draws as far as their results have arrived."""

    def __init__(self, plan: Bootstrap, estimate: SampleFit, done: Results) -> None:
        self.plan, self.estimate, self.done = plan, estimate, done
        self.tasks: list[Task] = []

    def _draws(self, alphas: Floats, only_alpha: bool) -> tuple[BootstrapDraws | None, bool]:
        """What has arrived of one round, and whether that is all of it."""
        tasks = self.plan._round(self.estimate, alphas, only_alpha)
        self.tasks += tasks
        keys: Iterator[str] = (key for task in tasks for key in task.parts)
        parts = [BootstrapDraws(**self.done[key]) for key in keys if key in self.done]
        return BootstrapDraws.join(parts, axis=1) if parts else None, len(parts) == len(tasks)

    def at_estimate(self, again: bool) -> tuple[BootstrapDraws | None, BootstrapDraws | None]:
        """Draws at the estimate and, for Kilian's method, at the estimate less their bias."""
        alphas = self.estimate.coefficients[None, : self.plan.model.y_lags]
        first, whole = self._draws(alphas, False)
        if not (
            first and whole and again and first.usable >= least_draws(self.plan.settings.level)
        ):
            return first, None
        return first, self._draws(alphas - bootstrap_bias(first)[: alphas.size], False)[0]

    def curves(self) -> dict[str, Mapping[str, Any]]:
        plan = self.plan
        keys = {term: digest(plan._fit_key, term, plan.settings.level) for term in plan._traced}
        for term, key in keys.items():
            parts = {key: (self.estimate, term)}
            self.tasks.append(
                Task(_curve_task, plan.problem, parts, plan._curve_seconds, plan.private)
            )
        return {term: self.done[key] for term, key in keys.items() if key in self.done}

    def along_grid(self) -> BootstrapDraws | None:
        settings, limit = self.plan.settings, reach(self.plan.panel.n_periods)
        draws, whole = self._draws(first_points(self.estimate, settings, limit)[:, None], True)
        for _ in range(_MOST_ROUNDS):
            if not (draws and whole):
                break
            grid = Grid.from_draws(self.estimate, draws, settings.level)
            points = further_points(grid, self.estimate, settings, limit)
            if not len(points):
                break
            more, whole = self._draws(points[:, None], True)
            if more and whole:
                draws = BootstrapDraws.join([draws, more], axis=0)
        return draws


def worlds_needed(methods: set[str], settings: BootstrapSettings) -> float:
    """Roughly how many values of α these methods draw at, a widened grid included."""
    at_estimate = 2 if "kilian" in methods else "percentile-t" in methods
    return at_estimate + 1.3 * settings.points * bool(methods.intersection(GRID_METHODS))
