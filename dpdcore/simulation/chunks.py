"""Seeded chunks of replications. A chunk's panels depend on the seed, the cell and its index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dpdcore.arrays import Ints
from dpdcore.data.panel import Panel
from dpdcore.simulation.design import Design
from dpdcore.simulation.drawing import ShockSource, draw_panels
from dpdcore.simulation.process import BURN_IN, Process
from dpdcore.simulation.separate_shocks import SeparateShocks
from dpdcore.simulation.shared_shocks import SharedShocks, member_ids
from dpdcore.simulation.written import drawing as written
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import random_stream

# Each divides the one before, so every piece lies inside one chunk.
_SIZES = (100, 20, 4, 1)
_CHUNK_CELLS = 1_000_000
_PIECE_SECONDS = 1.0


def chunk_size(process: Design) -> int:
    """Replications in a chunk: fewer for large panels, so that a worker's memory stays flat."""
    return next((size for size in _SIZES if size * process.cells <= _CHUNK_CELLS), 1)


def draw_seconds(process: Design) -> float:
    """Rough time to draw one panel."""
    if isinstance(process, WrittenProcess):
        return written.draw_seconds(process, chunk_size(process))
    periods = process.t + BURN_IN * (process.start == "burn-in")
    return 1e-8 * process.n * periods * len(process.truth)


@dataclass(frozen=True)
class Piece:
    """The replications start to stop - 1 of a cell, all in one chunk.

    shared_draws: built from the shocks that all cells share, not from a stream of the cell's own
    """

    SEED_KEY: ClassVar = ("Piece", "process", "seed", "start", "stop")

    process: Design
    seed: int
    start: int
    stop: int
    shared_draws: bool = False

    def _sources(self) -> tuple[ShockSource, Ints, slice]:
        """The shocks and the ids of the panels that must be drawn, and which of them are wanted."""
        size, count = chunk_size(self.process), self.stop - self.start
        index, offset = divmod(self.start, size)
        if self.shared_draws:
            shared = SharedShocks(self.seed, range(self.start, self.stop), self.start - offset)
            return shared, member_ids(self.seed, self.start, self.stop), slice(count)
        stream = self.seed, self.process.stream, index
        ids = np.asarray(random_stream("members", *stream).integers(2**62, size=size))
        return SeparateShocks(random_stream(*stream)), ids, slice(offset, offset + count)

    def batches(self) -> Sequence[Panel]:
        """Its panels in order. There are several batches only if their observed cells differ."""
        process, (shocks, ids, wanted) = self.process, self._sources()
        if isinstance(process, Process):
            return [replace(draw_panels(process, shocks, len(ids)), ids=ids).members(wanted)]
        if process.function:
            drawn = written.from_function(process, ids[wanted])
            return written.batches_of(drawn, slice(None), ids[wanted])
        drawn = written.from_equations(process, shocks, len(ids))
        return written.batches_of(drawn, wanted, ids[wanted])

    def panels(self) -> Panel:
        """Of a piece that is one batch, as those of a preset are."""
        (panel,) = self.batches()
        return panel


def pieces(
    process: Design, seed: int, reps: int, seconds_each: float = 0.0, shared_draws: bool = False
) -> list[Piece]:
    """Whole chunks that cover `reps` replications, or parts of chunks where work is slow.

    The last piece may reach past `reps`: its key then still serves a longer study.
    """
    most = chunk_size(process)
    fitting = (size for size in _SIZES if size <= most and size * seconds_each <= _PIECE_SECONDS)
    size = next(fitting, 1)
    return [
        Piece(process, seed, start, start + size, shared_draws) for start in range(0, reps, size)
    ]
