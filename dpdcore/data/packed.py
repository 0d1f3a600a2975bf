"""Named arrays among which the dummies of a large table take little room."""

from collections.abc import Iterator, Mapping, MutableMapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpdcore.arrays import Floats, Ints

# Shorter arrays, and dummies that are 1 in a larger share of their cells, are as quick unpacked.
_FEWEST_CELLS, _LARGEST_SHARE = 10_000, 0.15
_TRIAL_CELLS = 100


class _Dummy(NamedTuple):
    """ones: their places in the flattened array; missing: a bit for each cell, if any is NaN."""

    shape: tuple[int, ...]
    ones: Ints
    missing: NDArray[np.uint8] | None

    def unpacked(self) -> Floats:
        values = np.zeros(self.shape)
        flat = values.reshape(-1)
        flat[self.ones] = 1
        if self.missing is not None:
            flat[np.unpackbits(self.missing, count=flat.size).view(bool)] = np.nan
        return values


def _packed(values: Floats) -> Floats | _Dummy:
    if values.size < _FEWEST_CELLS:
        return values
    trial = values.flat[:: values.size // _TRIAL_CELLS]
    if not ((trial == 0) | (trial == 1) | np.isnan(trial)).all():
        return values
    ones, missing = np.flatnonzero(values == 1), np.isnan(values)
    others = np.count_nonzero(values != 0) - len(ones) - np.count_nonzero(missing)
    if others or len(ones) > _LARGEST_SHARE * values.size:
        return values
    return _Dummy(values.shape, ones, np.packbits(missing) if missing.any() else None)


class PackedArrays(MutableMapping[str, Floats]):
    """Each dummy is kept as the places of its ones, and is made anew whenever it is read."""

    def __init__(self, arrays: Mapping[str, Floats] | None = None) -> None:
        self._held: dict[str, Floats | _Dummy] = {}
        if isinstance(arrays, PackedArrays):
            self._held.update(arrays._held)
        elif arrays:
            self.update(arrays)

    def __getitem__(self, name: str) -> Floats:
        held = self._held[name]
        return held.unpacked() if isinstance(held, _Dummy) else held

    def __setitem__(self, name: str, values: Floats) -> None:
        self._held[name] = _packed(values)

    def __delitem__(self, name: str) -> None:
        del self._held[name]

    def __contains__(self, name: object) -> bool:
        return name in self._held

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)

    def __or__(self, others: Mapping[str, Floats]) -> "PackedArrays":
        joined = PackedArrays(self)
        joined.update(others)
        return joined

    @property
    def n_unpacked(self) -> int:
        return sum(not isinstance(held, _Dummy) for held in self._held.values())

    def ones(self, name: str) -> Ints | None:
        """Where a packed dummy is 1, in the flattened array; None for any other array."""
        held = self._held[name]
        return held.ones if isinstance(held, _Dummy) else None
