"""The plan that computes a scrubber's frames."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dpdcore import __version__
from dpdcore.errors import LimitError
from dpdcore.report import theme
from dpdcore.report.frames.frame import Frame
from dpdcore.report.frames.pictures import Picture
from dpdcore.simulation.design import Design
from dpdcore.simulation.study import Study
from dpdcore.simulation.sweeps import moved
from dpdcore.tasks import LONG_SECONDS, Results, Task, result_key, run_inline

# Rough seconds on one core for all the frames.
MOST_SECONDS = 150.0
_FEWEST_REPS = 100
# Raise it when what a summary holds changes, since summaries are cached.
_LAYOUT = 3


def _summarise(picture: Picture, studies: list[Study]) -> list[dict[str, Any]]:
    texts = (json.dumps(picture.summarise(run_inline(study))) for study in studies)
    return [{"json": np.frombuffer(text.encode(), np.uint8)} for text in texts]


@dataclass(frozen=True)
class Reel:
    """A `Plan`: the picture at each of the `stops` of one axis. `study` has the one design that
    they depart from. Only what the picture needs comes back from the workers."""

    picture: Picture
    study: Study
    axis: str
    stops: tuple[float, ...]

    def __post_init__(self) -> None:
        # Where the design stands on the axis is no part of the plan.
        start = moved(self.study.processes[0], **{self.axis: self.stops[0]})
        object.__setattr__(self, "study", replace(self.study, processes=(start,)))

    def label(self, value: float) -> str:
        return f"{theme.symbol(self.axis)} = {value:g}"

    @cached_property
    def _parts(self) -> dict[Design, list[Study]]:
        designs = (moved(self.study.processes[0], **{self.axis: stop}) for stop in self.stops)
        return {
            design: [replace(self.study, processes=part) for part in self.picture.parts(design)]
            for design in designs
        }

    @cached_property
    def _share(self) -> float:
        costs = [part.seconds for parts in self._parts.values() for part in parts]
        return min(1.0, MOST_SECONDS / (sum(costs) or 1), LONG_SECONDS / (max(costs) or 1))

    @cached_property
    def reps(self) -> int:
        """The study's own, or as many hundreds of them as can be afforded."""
        if self._share == 1:
            return self.study.reps
        if not (reps := int(self._share * self.study.reps) // _FEWEST_REPS * _FEWEST_REPS):
            raise LimitError(
                f"Frames along {theme.symbol(self.axis)} would take too long. Choose faster "
                "estimators or smaller panels."
            )
        return reps

    @cached_property
    def _tasks(self) -> dict[Design, list[Task]]:
        stem = "frame", __version__, _LAYOUT, self.picture.summary_key, self.reps
        share = self.reps / self.study.reps
        return {
            design: [
                Task(
                    _summarise,
                    self.picture,
                    {result_key(*stem, part): replace(part, reps=self.reps)},
                    part.seconds * share,
                )
                for part in parts
            ]
            for design, parts in self._parts.items()
        }

    def tasks(self, done: Results) -> list[Task]:
        return [task for tasks in self._tasks.values() for task in tasks]

    def assemble(self, done: Results) -> list[Frame]:
        """Empty until every frame has arrived, since their axes depend on them all."""
        keys = [[key for task in tasks for key in task.parts] for tasks in self._tasks.values()]
        if not all(key in done for own in keys for key in own):
            return []
        summaries = [
            (stop, self.label(stop), design, [json.loads(done[k]["json"].tobytes()) for k in own])
            for stop, design, own in zip(self.stops, self._tasks, keys, strict=True)
        ]
        return self.picture.frames(summaries)
