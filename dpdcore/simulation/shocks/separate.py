"""Shocks taken one after another from a single generator."""

from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Floats, Ints

Dimensions = tuple[int, ...]


@dataclass(frozen=True)
class SeparateShocks:
    """Only the order of the calls matters here; the names are for `SharedShocks`.

    A shape is (periods, replications, units) or (replications, units).
    """

    rng: np.random.Generator

    def normal(self, name: str, shape: Dimensions) -> Floats:
        return self.rng.standard_normal(shape)

    def student(self, name: str, degrees: int, shape: Dimensions) -> Floats:
        return self.rng.standard_t(degrees, shape)

    def uniform(self, name: str, low: float, high: float, shape: Dimensions) -> Floats:
        return self.rng.uniform(low, high, shape)

    def common(self, name: str, periods: int, size: int, backwards: bool = False) -> Floats:
        """(periods, size, 1) normal shocks that reach every unit. A past is drawn `backwards`."""
        return self.rng.standard_normal((periods, size, 1))

    def absences(self, most: float, n_units: int) -> tuple[Ints, Ints]:
        """How many periods each unit lacks, and how many of them at the start."""
        lost = np.rint(self.rng.uniform(0, most, n_units)).astype(int)
        return lost, self.rng.integers(0, lost + 1)
