"""The plan that answers a planned study, in stages that each depend on the one before."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from dpdcore.errors import raise_together
from dpdcore.estimators.registry import lookup
from dpdcore.messages import Message, setting
from dpdcore.planning.design import PLANNING_ESTIMATORS, PlannedStudy
from dpdcore.planning.runs import PlanRuns, study_of
from dpdcore.planning.sample_size import Axis, PowerCurve, power_curve
from dpdcore.planning.scores import PowerScore, leaders, nearest_to_reliable, score_of
from dpdcore.simulation.study import Study
from dpdcore.tasks import Results, Task

FEWEST_REPS = 100
_USUAL_REPS, _REPS_IF_LARGE, _USUAL_SECONDS = 2000, 500, 60.0
# The whole plan takes about this many times as long as its first stage.
_STAGES = 4
AXES: tuple[Axis, ...] = ("n", "t")


def usual_estimators(balanced: bool) -> tuple[str, ...]:
    """Only those that can also be fitted to the user's own panel."""
    return tuple(name for name in PLANNING_ESTIMATORS if balanced or not lookup(name).balanced)


@dataclass(frozen=True, eq=False)
class PowerResult:
    """scores:   in the order of the plan's estimators, without those that have no results
    refusals: why the others have none
    curves:   those of `subject`
    """

    plan: "PowerPlan"
    scores: tuple[PowerScore, ...]
    refusals: Mapping[str, str]
    curves: Mapping[Axis, PowerCurve]
    complete: bool

    @property
    def design(self) -> PlannedStudy:
        return self.plan.design

    @cached_property
    def leaders(self) -> list[PowerScore]:
        return leaders(self.scores)

    @property
    def recommended(self) -> PowerScore | None:
        return self.leaders[0] if self.leaders else None

    @property
    def subject(self) -> PowerScore | None:
        """The estimator that the answer is about, which may be unreliable if all are."""
        return self.recommended or nearest_to_reliable(self.scores)


@dataclass(frozen=True)
class PowerPlan:
    """A `Plan`. The test is two-sided at 1 - level, and `power` is the goal."""

    design: PlannedStudy
    estimators: tuple[str, ...] = PLANNING_ESTIMATORS
    reps: int | None = None
    seed: int = 0
    level: float = 0.95
    power: float = 0.8
    keeps_time: ClassVar = True

    def __post_init__(self) -> None:
        raise_together(self._problems())
        object.__setattr__(self, "estimators", tuple(dict.fromkeys(self.estimators)))
        self._first(self.replications)  # it refuses unknown estimators and too large a panel

    def _problems(self) -> Iterator[str]:
        if not self.estimators:
            yield "Name at least one estimator."
        if self.reps is not None and self.reps < FEWEST_REPS:
            yield f"Use {FEWEST_REPS} replications or more. Fewer cannot show a test's size."
        if not 0.8 <= self.level <= 0.999:
            text = "{level} must be from 0.8 to 0.999. For a test at 5% it is 0.95."
            yield Message(text, level=setting("level"))
        if not 0.5 <= self.power <= 0.99:
            text = "{power} must be from 0.5 to 0.99. The usual goal is 0.8."
            yield Message(text, power=setting("power"))

    def _first(self, reps: int) -> Study:
        processes = self.design.process(0.0), self.design.process(self.design.effect)
        return study_of(processes, self.estimators, reps, self.seed)

    @cached_property
    def replications(self) -> int:
        if self.reps is not None:
            return int(self.reps)
        hundreds = int(_USUAL_SECONDS / self._first(100).seconds)
        return min(max(100 * hundreds, _REPS_IF_LARGE), _USUAL_REPS)

    @property
    def seconds(self) -> float:
        return _STAGES * self._first(self.replications).seconds

    def _retrace(self, done: Results) -> tuple[PlanRuns, PowerResult]:
        design = self.design
        runs = PlanRuns(design, self.level, self.seed, done)
        processes = design.process(0.0), design.process(design.effect)
        first = runs.trials(self.estimators, self.replications, *processes)
        refusals = dict(runs.refusals)
        scores = tuple(score_of(runs, name, a, b, self.power) for name, (a, b) in first.items())
        curves = {}
        subject = PowerResult(self, scores, refusals, {}, False).subject
        if subject and not runs.waiting:
            curves = {axis: power_curve(runs, subject, axis, self.power) for axis in AXES}
        return runs, PowerResult(self, scores, refusals, curves, not runs.waiting)

    def tasks(self, done: Results) -> list[Task]:
        return [task for study in self._retrace(done)[0].studies for task in study.tasks(done)]

    def assemble(self, done: Results) -> PowerResult:
        return self._retrace(done)[1]
