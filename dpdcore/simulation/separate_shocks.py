"""Shocks taken one after another from a single generator."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.kernels.loader import compiled

Dimensions = tuple[int, ...]
# Fewer numbers do not repay handing the generator's state over and back.
_WORTH_COMPILING = 5_000


def _by_kernel(kernel: Any, rng: np.random.Generator, shape: Dimensions) -> Floats:
    state, out = rng.bit_generator.state, np.empty(shape)
    kernel.fill(state["state"]["state"], out.reshape(-1))
    rng.bit_generator.state = state
    return out


@cache
def _repeats_numpy(kernel: Any) -> bool:
    """NumPy does not promise to keep its method, and a seed must mean one thing on a machine."""
    ours, theirs = (np.random.Generator(np.random.SFC64(0)) for _ in range(2))
    found = _by_kernel(kernel, ours, (20_000,))
    return bool(np.allclose(found, theirs.standard_normal(20_000), rtol=1e-14, atol=0))


def standard_normals(rng: np.random.Generator, shape: Dimensions) -> Floats:
    suits = isinstance(rng.bit_generator, np.random.SFC64) and math.prod(shape) >= _WORTH_COMPILING
    if suits and (kernel := compiled("normals")) and _repeats_numpy(kernel):
        return _by_kernel(kernel, rng, shape)
    return rng.standard_normal(shape)


@dataclass(frozen=True)
class SeparateShocks:
    """Only the order of the calls matters here; the names are for `SharedShocks`.

    A shape is (periods, replications, units) or (replications, units).
    """

    rng: np.random.Generator

    def normal(self, name: str, shape: Dimensions) -> Floats:
        return standard_normals(self.rng, shape)

    def student(self, name: str, degrees: float, shape: Dimensions) -> Floats:
        return self.rng.standard_t(degrees, shape)

    def chi2(self, name: str, degrees: float, shape: Dimensions) -> Floats:
        return self.rng.chisquare(degrees, shape)

    def uniform(self, name: str, low: float, high: float, shape: Dimensions) -> Floats:
        return self.rng.uniform(low, high, shape)

    def common(self, name: str, periods: int, size: int, backwards: bool = False) -> Floats:
        """(periods, size, 1) normal shocks that reach every unit. A past is drawn `backwards`."""
        return self.rng.standard_normal((periods, size, 1))

    def absences(self, most: float, n_units: int) -> tuple[Ints, Ints]:
        """How many periods each unit lacks, and how many of them at the start."""
        lost = np.rint(self.rng.uniform(0, most, n_units)).astype(int)
        return lost, self.rng.integers(0, lost + 1)
