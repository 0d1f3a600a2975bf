"""Panels from a `WrittenProcess`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.simulation.drawing import ShockSource
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.simulation.written.running import draw_series, trial_refusal
from dpdcore.tasks import random_stream

# (B, T, N) values by variable, and for each which cells are observed; empty if all are.
Drawn = tuple[Mapping[str, Floats], Mapping[str, Bools]]


@lru_cache(maxsize=1024)
def _refusal(process: WrittenProcess) -> str | None:
    algebra = process.algebra
    untested = [loop for loop, root in algebra.roots.items() if math.isnan(root)]
    if process.refusal or not untested:
        return process.refusal
    return trial_refusal(process.world, algebra.values, untested)


def from_equations(process: WrittenProcess, shocks: ShockSource, size: int) -> Drawn:
    if refusal := _refusal(process):
        raise NotApplicableError(refusal)
    series, observed = draw_series(process.world, process.algebra.values, shocks, size)
    return series, {} if observed is None else dict.fromkeys(series, observed)


def from_function(process: WrittenProcess, ids: Ints) -> Drawn:
    """Each replication has a generator of its own, seeded by its id."""
    if not process.code:
        raise NotApplicableError(
            f"These panels came from the Python function {process.function}, which a saved study "
            "does not hold. Run the study again from Python."
        )
    arguments = (process.n, process.t), dict(process.parameters), process.model.variables
    each = [process.code.series(random_stream("process", int(one)), *arguments) for one in ids]
    series = {name: np.array([one[name] for one in each]) for name in process.model.variables}
    return series, {name: ~np.isnan(values) for name, values in series.items()}


def batches_of(drawn: Drawn, members: slice, ids: Ints) -> Sequence[Panel]:
    """These members, cut wherever the pattern of observation changes."""
    series = {name: array[members] for name, array in drawn[0].items()}
    observed = {name: mask[members] for name, mask in drawn[1].items()}
    whole = replace(Panel.from_arrays(series), ids=ids)
    if not observed:
        return [whole]
    values = {name: np.where(observed[name], array, 0.0) for name, array in series.items()}
    changes = [(mask[1:] != mask[:-1]).any(axis=(1, 2)) for mask in observed.values()]
    edges = [0, *(np.flatnonzero(np.any(changes, axis=0)) + 1), len(ids)]
    return [
        replace(
            whole,
            values={name: array[start:stop] for name, array in values.items()},
            observed={name: mask[start] for name, mask in observed.items()},
            ids=ids[start:stop],
        )
        for start, stop in pairwise(edges)
    ]


def draw_seconds(process: WrittenProcess, chunk_size: int) -> float:
    """Rough time to draw one panel."""
    if process.function:
        return 2e-4 + 5e-8 * process.n * process.t
    world = process.world
    each_period = world.steps * (1e-6 / chunk_size + 3e-10 * process.n)
    return (process.t + world.burn) * (each_period + 5e-9 * world.n_draws * process.n)
