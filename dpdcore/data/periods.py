"""From a column of times to positions on a full calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpdcore.arrays import Ints
from dpdcore.data.times import PER_YEAR, Ticks, label_ticks, parse_times
from dpdcore.errors import DataError
from dpdcore.messages import Message, hint
from dpdcore.wording import listed

# A calendar with more periods than this for each one observed is a misread time column.
_SPARSEST = 50


@dataclass(frozen=True, eq=False)
class Calendar:
    """Evenly spaced periods from the first time to the last, and each row's place among them."""

    position: Ints
    kind: str
    first: int
    step: int
    length: int
    remark: str = ""
    date_order: str | None = None

    def labels(self) -> pd.Index:
        """Integers or text that sort in time order and that read back as this calendar."""
        return label_ticks(self.kind, self.first + self.step * np.arange(self.length))

    def labels_at(self, positions: Ints) -> pd.Index:
        distinct, places = np.unique(positions, return_inverse=True)
        return label_ticks(self.kind, self.first + self.step * distinct)[places]

    def describe(self) -> str:
        noun = "period" if self.kind == "number" else self.kind
        labels = self.labels()
        spacing = f"one {noun}" if self.step == 1 else f"{self.step} {noun}s"
        return f"{labels[0]} to {labels[-1]} in steps of {spacing}"


def calendar_of(times: pd.Series, date_order: str | None = None, sparse: bool = False) -> Calendar:
    """The step is the largest that meets every time, so 1990, 1995, 2005 has one gap. Unless
    `sparse`, a calendar that is nearly empty is refused."""
    codes, distinct = pd.factorize(times)
    if (codes < 0).any():
        raise DataError(
            f"The time column '{times.name}' is empty in rows {listed(times.index[codes < 0])}. "
            "Fill those rows in or remove them."
        )
    ticks = _coarsest(parse_times(pd.Index(distinct, name=times.name), date_order))
    first = int(ticks.values.min())
    step = int(np.gcd.reduce(ticks.values - first)) or 1
    position = (ticks.values - first) // step
    length = int(position.max()) + 1
    if not sparse and length > _SPARSEST * max(len(distinct), 4):
        raise DataError(
            Message(
                "The {count:,} times in '{name}', from {first} to {last}, have too many gaps: "
                "equal steps would give {length:,} periods. Look for a mistyped time, or number "
                "the periods as waves{waves} or as years{years}.",
                count=len(distinct),
                name=times.name,
                first=distinct[position.argmin()],
                last=distinct[position.argmax()],
                length=length,
                waves=hint("periods", "waves"),
                years=hint("periods", "years"),
            )
        )
    return Calendar(
        position[codes], ticks.kind, first, step, length, ticks.remark, ticks.date_order
    )


def _coarsest(ticks: Ticks) -> Ticks:
    """Months that are all three, six or twelve apart are quarters, half-years or years."""
    if ticks.kind != "month" or not (step := np.gcd.reduce(ticks.values - ticks.values[0])):
        return ticks
    kind = next(kind for kind, count in PER_YEAR.items() if step % (12 // count) == 0)
    return ticks._replace(kind=kind, values=ticks.values // (12 // PER_YEAR[kind]))
