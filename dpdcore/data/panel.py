"""The array form of a panel that every estimator takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.packed import PackedArrays


@dataclass(frozen=True, eq=False)
class Panel:
    """B panels that share one pattern of observation. A user's panel is a batch of one.

    The period axis is a full calendar, so a lag is a shift along it and never skips a gap.

    values:   name -> (B, T, N), or (1, T, N) if all members share it; zero where not observed
    observed: name -> (T, N)
    ids:      (B,) seeds of the members, for estimators that draw random numbers
    """

    values: Mapping[str, Floats]
    observed: Mapping[str, Bools]
    periods: tuple[str, ...]
    ids: Ints
    units: tuple[str, ...] = ()
    unit_name: str = "unit"
    time_name: str = "period"

    @classmethod
    def from_arrays(cls, values: Mapping[str, Floats], observed: Bools | None = None) -> Self:
        """Panels from (B, T, N) arrays with one mask for all variables; balanced without one."""
        _, n_periods, n_units = next(iter(values.values())).shape
        if observed is None:
            observed = np.ones((n_periods, n_units), dtype=bool)
        else:
            values = {name: np.where(observed, array, 0.0) for name, array in values.items()}
        return cls(
            values=values,
            observed=dict.fromkeys(values, observed),
            periods=tuple(str(period + 1) for period in range(n_periods)),
            ids=np.arange(max(len(array) for array in values.values())),
        )

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def n_periods(self) -> int:
        return len(self.periods)

    @property
    def n_units(self) -> int:
        return int(next(iter(self.observed.values())).shape[1])

    @property
    def complete(self) -> bool:
        return all(mask.all() for mask in self.observed.values())

    def ones(self, name: str) -> Ints | None:
        """The cells where a packed dummy is 1, counted along the (T, N) array's rows; None for any
        other variable."""
        return self.values.ones(name) if isinstance(self.values, PackedArrays) else None

    def with_values(self, changed: Mapping[str, Floats]) -> Self:
        """With some variables replaced or added. Dummies stay packed."""
        values = self.values if isinstance(self.values, PackedArrays) else dict(self.values)
        return replace(self, values=values | dict(changed))

    def members(self, which: slice | Ints) -> Self:
        """A smaller batch."""
        values = {
            name: array if len(array) < self.size else array[which]
            for name, array in self.values.items()
        }
        return replace(self, values=values, ids=self.ids[which])

    def of_units(self, units: Ints) -> Self:
        """The units at these positions."""
        return replace(
            self,
            values={name: array[..., units] for name, array in self.values.items()},
            observed={name: mask[:, units] for name, mask in self.observed.items()},
            units=tuple(self.units[unit] for unit in units) if self.units else (),
        )

    def between(self, start: int, stop: int) -> Self:
        """The periods at positions start to stop - 1."""
        return replace(
            self,
            values={name: array[:, start:stop] for name, array in self.values.items()},
            observed={name: mask[start:stop] for name, mask in self.observed.items()},
            periods=self.periods[start:stop],
        )

    def with_draws(self, name: str, draws: Floats) -> Self:
        """A batch from a single panel: (B, T, N) draws replace one variable, the rest is shared."""
        return replace(self, values={**self.values, name: draws}, ids=np.arange(len(draws)))
