"""A study of statistics that no registered estimator gives, on the same panels as a `Study`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.simulation.chunks import Piece, pieces
from dpdcore.simulation.measures import SamplingDistribution
from dpdcore.simulation.process import Process
from dpdcore.tasks import Results, Task, result_key

Arrays = Mapping[str, Floats]


def _run(function: Callable[[Piece], Arrays], parts: list[Piece]) -> list[Arrays]:
    return [function(piece) for piece in parts]


@dataclass(frozen=True)
class Trials:
    """A `Plan`. Its result joins the arrays that `function` gives for each process's pieces.

    seconds_per_cell: rough time of one replication, over N × T
    """

    function: Callable[[Piece], Arrays]
    processes: tuple[Process, ...]
    reps: int
    seed: int
    seconds_per_cell: float

    def _seconds_each(self, process: Process) -> float:
        return 2e-5 + self.seconds_per_cell * process.n * process.t

    @property
    def seconds(self) -> float:
        return self.reps * sum(map(self._seconds_each, self.processes))

    @cached_property
    def _pieces(self) -> dict[str, tuple[Process, Piece]]:
        name = self.function.__module__, self.function.__qualname__
        cut = ((p, piece) for p in self.processes for piece in pieces(p, self.seed, self.reps))
        return {result_key(name, one[1]): one for one in sorted(cut, key=lambda one: one[1].start)}

    def tasks(self, done: Results) -> list[Task]:
        return [
            Task(_run, self.function, {key: p}, self._seconds_each(process) * (p.stop - p.start))
            for key, (process, p) in self._pieces.items()
        ]

    def assemble(self, done: Results) -> dict[Process, Arrays]:
        arrived: dict[Process, list[dict[str, Any]]] = defaultdict(list)
        for key, (process, piece) in self._pieces.items():
            if key in done:
                wanted = self.reps - piece.start
                arrived[process].append({k: a[:wanted] for k, a in done[key].items()})
        return {
            process: {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            for process, parts in arrived.items()
        }


def usable(pairs: Floats, truth: float) -> tuple[SamplingDistribution, int]:
    """From rows of (estimate, standard error): those that did not fail, and how many did."""
    kept = pairs[np.isfinite(pairs).all(axis=1)]
    return SamplingDistribution(kept[:, 0], kept[:, 1], truth), len(pairs) - len(kept)
