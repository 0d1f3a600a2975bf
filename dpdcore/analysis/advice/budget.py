"""How many twins, of what size, for which estimators. It never depends on the machine."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpdcore.analysis.advice.plausible import CYCLE
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import usable_rows
from dpdcore.tasks import random_stream

DEFAULT_REPS, LEAST_REPS, MOST_REPS = 1000, 20, 100_000
# An estimator that needs longer for one twin runs only if it is asked for.
SLOWEST_DEFAULT_SECONDS = 0.25
_BUDGET_SECONDS = 12.0
_FEWEST_DEFAULT_REPS = 60
# A seed keeps its twins unless they would really take longer than the first of these. They are then
# cut to the second.
_LONGEST_SECONDS, _CUT_SECONDS = 120.0, 30.0
_MOST_CELLS = 100_000
_FEWEST_SAMPLED_UNITS = 50
_TASK_SECONDS = 0.4


def pattern_of(panel: Panel, model: Model, seed: int) -> Panel:
    """The panel that the twins copy: a random sample of the usable units, if it is huge."""
    most = max(_MOST_CELLS // panel.n_periods, _FEWEST_SAMPLED_UNITS)
    if panel.n_units <= most:
        return panel
    used = np.flatnonzero(usable_rows(panel, model).any(axis=0))
    if len(used) <= most:
        return panel
    kept = np.sort(random_stream("twin units", seed).choice(used, most, replace=False))
    values = {name: array[..., kept] for name, array in panel.values.items()}
    observed = {name: mask[:, kept] for name, mask in panel.observed.items()}
    return Panel(values, observed, panel.periods, panel.ids, time_name=panel.time_name)


def fewest_twins(asked: int | None) -> int:
    return int(min(asked or _FEWEST_DEFAULT_REPS, _FEWEST_DEFAULT_REPS))


def too_slow(seconds: Mapping[str, float]) -> set[str]:
    """The slowest estimators, which must go if the others are to end in time."""
    left = dict(seconds)
    while sum(left.values()) > _LONGEST_SECONDS:
        del left[max(left, key=left.__getitem__)]
    return seconds.keys() - left.keys()


def _whole_cycles(count: float) -> int:
    return max(int(count) // len(CYCLE) * len(CYCLE), _FEWEST_DEFAULT_REPS)


@dataclass(frozen=True)
class Schedule:
    """asked: the user's number of twins, if any; fit_seconds: of all estimators on one twin, as
    the registry has them; most: the number of twins if none is asked for and all are quick."""

    cells: int
    fit_seconds: float
    asked: int | None
    most: int = DEFAULT_REPS

    @property
    def twin_seconds(self) -> float:
        # Short batches of twins take about twice the registry's time.
        return 5e-5 + 1e-7 * self.cells + 2 * self.fit_seconds

    @property
    def reps(self) -> int:
        return int(self.asked or min(_whole_cycles(_BUDGET_SECONDS / self.twin_seconds), self.most))

    def bounded(self, seconds: float) -> Self:
        """With fewer twins, if these would take so many `seconds` and that is too long."""
        if seconds <= _LONGEST_SECONDS:
            return self
        return replace(self, most=_whole_cycles(self.reps * _CUT_SECONDS / seconds))

    @property
    def chunks(self) -> list[tuple[int, int]]:
        """(start, stop) of each task's twins."""
        fitting = (size for size in (100, 50, 20, 10) if size * self.twin_seconds <= _TASK_SECONDS)
        size = next(fitting, 2)
        return [(start, min(start + size, self.reps)) for start in range(0, self.reps, size)]

    def reductions(self, kept: int, units: int) -> Iterator[str]:
        if kept < units:
            yield (
                f"To save time, the simulated panels have {kept:,} of your {units:,} units. With "
                "all units the variance is smaller, so bias matters more than it does here."
            )
        if self.asked is None and self.reps < DEFAULT_REPS:
            yield f"To save time, there are {self.reps} simulated panels, not {DEFAULT_REPS:,}."
