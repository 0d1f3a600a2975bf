"""A panel's rows in one list, spell after spell, so that gaps cost no room."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.estimators.likelihood.spells import unbroken_runs


@dataclass(frozen=True, eq=False)
class SpellRows:
    """n rows in S unbroken spells.

    owners:  (S,) the unit of each spell, in rising order; starts and lengths are in periods
    periods: (n,) of each row, from 0 to R - 1
    shape:   (R, N) of the regression
    """

    owners: Ints
    starts: Ints
    lengths: Ints
    periods: Ints
    shape: tuple[int, ...]

    @classmethod
    def of(cls, rows: Bools) -> Self:
        return cls(*unbroken_runs(rows), np.nonzero(rows.T)[1].copy(), rows.shape)

    @cached_property
    def firsts(self) -> Ints:
        """(S,) the place of each spell's first row."""
        return self.lengths.cumsum() - self.lengths

    @cached_property
    def counts(self) -> Ints:
        """(R,) rows in each period."""
        return np.bincount(self.periods, minlength=self.shape[0])

    @cached_property
    def _cells(self) -> Ints:
        return self.periods * self.shape[1] + self.owners.repeat(self.lengths)

    def listed(self, values: Floats) -> Floats:
        """(n,) from (R, N) values."""
        return values.ravel().take(self._cells)

    def total(self, values: Floats) -> Floats:
        """(..., S) sums of (..., n) values."""
        return np.add.reduceat(values, self.firsts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """(..., n): each row's spell's entry of the (..., S) values."""
        return values.repeat(self.lengths, axis=-1)

    def by_period(self, values: Floats) -> Floats:
        """(R,) sums of (n,) values."""
        return np.bincount(self.periods, values, self.shape[0]).astype(float)

    def by_block(self, values: Floats, blocks: Ints) -> Floats:
        """(J, S) sums of (n,) values over the periods of each of the (R,) blocks."""
        if not blocks.any():
            return self.total(values)[None]
        count, size = int(blocks.max()) + 1, len(self.owners)
        places = blocks[self.periods] * size + np.arange(size).repeat(self.lengths)
        return np.bincount(places, values, count * size).astype(float).reshape(count, size)

    def centred(self, values: Floats, by_period: bool) -> Floats:
        """(n,) values less each period's mean, or less the mean of all."""
        if not by_period:
            return values - values.mean()
        return values - (self.by_period(values) / np.maximum(self.counts, 1))[self.periods]

    def as_grid(self) -> Bools:
        """(R, S): the periods of each spell."""
        position = np.arange(self.shape[0])[:, None]
        return (position >= self.starts) & (position < self.starts + self.lengths)
