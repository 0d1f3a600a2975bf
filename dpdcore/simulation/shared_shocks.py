"""Common random numbers. A shock depends on the seed, its name, its replication, its period and
its unit, and on nothing else: so a design with a smaller N or T holds a part of a larger one's."""

import hashlib
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.simulation.separate_shocks import Dimensions

# One stream fills this many periods, unit after unit. Changing it changes every shared number.
_BLOCK = 8
_KEPT_BYTES, _LARGEST_KEPT = 64_000_000, 16_000_000
_kept: OrderedDict[tuple[Any, ...], Floats] = OrderedDict()
_lock = threading.Lock()


def _words(text: str, count: int) -> Any:
    return np.frombuffer(hashlib.blake2b(text.encode(), digest_size=8 * count).digest(), "<u8")


def member_ids(seed: int, start: int, stop: int) -> Ints:
    """Seeds for estimators that draw random numbers, which all designs share too."""
    return int(_words(f"members {seed}", 1)[0] >> 3) + np.arange(start, stop)


def _fill(stem: str, law: tuple[Any, ...], members: range, block: int, need: Dimensions) -> Floats:
    """(periods rounded up to whole blocks, members, units). `law` is a method of NumPy's generator
    and its arguments."""
    bits, (periods, n_units) = np.random.SFC64(0), need
    draw, state = getattr(np.random.Generator(bits), law[0]), dict[str, Any](bits.state)
    shocks = np.empty((-(-periods // block), block, len(members), n_units))
    for number, rows in enumerate(shocks):
        for place, member in enumerate(members):
            # Setting the state from a hash is ten times quicker than seeding a new generator.
            state["state"] = {"state": _words(f"{stem} {member} {number}", 4)}
            bits.state = state  # type: ignore[assignment]
            rows[:, place] = draw(*law[1:], (n_units, block)).T
    return shocks.reshape(-1, len(members), n_units)


def _remembered(
    stem: str, law: tuple[Any, ...], members: range, block: int, need: Dimensions
) -> Floats:
    """At least the periods and units in `need`. A grid's cells draw them once between them."""
    key = stem, law, members
    with _lock:
        found = _kept.pop(key, np.empty((0, 0, 0)))
        enough = max(need[0], len(found)), max(need[1], found.shape[2])
        if enough != found.shape[::2]:
            affordable = 8 * len(members) * enough[0] * enough[1] <= _LARGEST_KEPT
            found = _fill(stem, law, members, block, enough if affordable else need)
            while _kept and sum(kept.nbytes for kept in _kept.values()) > _KEPT_BYTES:
                _kept.popitem(last=False)
        if found.nbytes <= _LARGEST_KEPT:
            _kept[key] = found
    return found


@dataclass(frozen=True)
class SharedShocks:
    """The methods of `SeparateShocks`, for the replications `members`.

    pattern: the replication that decides which cells they all lack
    """

    seed: int
    members: range
    pattern: int

    def _take(self, name: str, shape: Dimensions, *law: Any) -> Floats:
        periods, block = (shape[0], _BLOCK) if len(shape) == 3 else (1, 1)
        found = _remembered(f"{name} {self.seed}", law, self.members, block, (periods, shape[-1]))
        return found[:periods, :, : shape[-1]].copy().reshape(shape)

    def normal(self, name: str, shape: Dimensions) -> Floats:
        return self._take(name, shape, "standard_normal")

    def student(self, name: str, degrees: float, shape: Dimensions) -> Floats:
        """The normal shocks of this name, each with a scale of its own."""
        scales = np.sqrt(self.chi2(f"{name} scale", degrees, shape) / degrees)
        return self.normal(name, shape) / scales

    def chi2(self, name: str, degrees: float, shape: Dimensions) -> Floats:
        return self._take(name, shape, "chisquare", degrees)

    def uniform(self, name: str, low: float, high: float, shape: Dimensions) -> Floats:
        return low + (high - low) * self._take(name, shape, "random")

    def common(self, name: str, periods: int, size: int, backwards: bool = False) -> Floats:
        shocks = self.normal(name, (size, periods)).T if periods else np.empty((0, size))
        return shocks[:: -1 if backwards else 1, :, None]

    def absences(self, most: float, n_units: int) -> tuple[Ints, Ints]:
        one = replace(self, members=range(self.pattern, self.pattern + 1))
        lost = np.rint(one.uniform("absence", 0, most, (1, n_units))[0]).astype(int)
        return lost, (one.uniform("lateness", 0, 1, (1, n_units))[0] * (lost + 1)).astype(int)
