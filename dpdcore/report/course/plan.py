"""Everything that the course's pages show, computed in advance for every setting of a control."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from dpdcore.errors import raise_together, unknown
from dpdcore.report.experiments.exhibits import Exhibit, Experiment
from dpdcore.report.experiments.lessons import EXPERIMENTS
from dpdcore.report.experiments.playground import PLAYGROUNDS
from dpdcore.tasks import Plan, Results, Task, Together
from dpdcore.teaching import LESSONS
from dpdcore.teaching.lesson import Control, Facts, reseeded


@dataclass(frozen=True)
class Frames:
    """An experiment at every setting of `controls`: its own and those above it.

    views: by the place of each control's value among its options
    """

    experiment: Experiment
    controls: tuple[Control, ...]
    views: Mapping[tuple[int, ...], list[Exhibit]]


@dataclass(frozen=True)
class CourseResult:
    """lessons and playgrounds: by name"""

    seed: int
    lessons: Mapping[str, list[Frames]]
    facts: Mapping[str, Facts]
    playgrounds: Mapping[str, list[Frames]]


def lessons_named(words: Sequence[str]) -> tuple[str, ...]:
    """Each is a name or a number. Without any, all are meant."""
    numbered = {str(number): name for number, name in enumerate(LESSONS, 1)}
    names = dict.fromkeys(numbered.get(word, word) for word in words)
    raise_together(
        f"{unknown('lesson', name, LESSONS)} Or give its number, from 1 to {len(LESSONS)}."
        for name in names
        if name not in LESSONS
    )
    return tuple(names or LESSONS)


def _with_controls(
    experiments: Sequence[Experiment],
) -> Iterator[tuple[Experiment, tuple[Control, ...]]]:
    controls: tuple[Control, ...] = ()
    for experiment in experiments:
        controls += experiment.controls
        yield experiment, controls


def _views(controls: Sequence[Control]) -> Iterator[tuple[tuple[int, ...], dict[str, Any]]]:
    for chosen in product(*(enumerate(control.options) for control in controls)):
        places, values = zip(*chosen, strict=True)
        yield places, {one.name: value for one, value in zip(controls, values, strict=True)}


def _key(experiment: Experiment, view: Mapping[str, Any]) -> object:
    return experiment.plan, *experiment.computed_from(view).values()


@dataclass(frozen=True)
class Course:
    """A `Plan`. With seed 0 its numbers are those of the dashboard."""

    lessons: tuple[str, ...]
    seed: int = 0
    playgrounds: tuple[str, ...] = tuple(PLAYGROUNDS)

    @cached_property
    def _plans(self) -> dict[object, Plan[Any]]:
        plans: dict[object, Plan[Any]] = {
            name: reseeded(LESSONS[name].evidence(), self.seed) for name in self.lessons
        }
        pages = [EXPERIMENTS[name] for name in self.lessons]
        pages += [(PLAYGROUNDS[name].experiment,) for name in self.playgrounds]
        for experiment, controls in (pair for page in pages for pair in _with_controls(page)):
            for _, view in _views(controls):
                if (key := _key(experiment, view)) not in plans:
                    plans[key] = experiment.plan(self.seed, **experiment.computed_from(view))
        return plans

    @property
    def seconds(self) -> float:
        return Together(tuple(self._plans.values())).seconds

    def tasks(self, done: Results) -> list[Task]:
        return Together(tuple(self._plans.values())).tasks(done)

    def assemble(self, done: Results) -> CourseResult:
        """Only once all the tasks are done."""
        results = {key: plan.assemble(done) for key, plan in self._plans.items()}

        def frames(experiments: Sequence[Experiment]) -> list[Frames]:
            found = []
            for experiment, controls in _with_controls(experiments):
                views = {
                    places: list(experiment.draw(results[_key(experiment, view)], **view))
                    for places, view in _views(controls)
                }
                found.append(Frames(experiment, controls, views))
            return found

        return CourseResult(
            self.seed,
            {name: frames(EXPERIMENTS[name]) for name in self.lessons},
            {name: LESSONS[name].facts(*results[name]) for name in self.lessons},
            {name: frames([PLAYGROUNDS[name].experiment]) for name in self.playgrounds},
        )
