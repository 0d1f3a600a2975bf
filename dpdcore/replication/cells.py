"""One cell of a published table beside ours, and the rule that gives the verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any, Self

import pandas as pd

from dpdcore.simulation.measures import UNDEFINED, Value

THRESHOLD = 3
AGREES, DIFFERS, NOT_RUN, NOT_PRINTED = "agrees", "differs", "not run", "not printed"
DESCRIBED, INFERRED = "described", "inferred"
RULE = (
    f"A cell differs if our figure is more than {THRESHOLD} standard errors from the published "
    "figure. The standard error combines the paper's Monte Carlo error, our own, and the rounding "
    f"of the published figure. With normal errors, {math.erfc(THRESHOLD / math.sqrt(2)):.1%} of "
    "the cells that truly agree are called different by chance; with few replications or heavy "
    "tails, up to about 2%."
)
DESIGN_SYMBOLS = {"alpha": "α", "n": "N", "t": "T", "ratio": "ratio", "gamma": "γ", "lambda": "λ"}


@cache
def published(paper: str, table: int) -> tuple[Any, ...]:
    """The rows of published/<paper>.csv for one table, as named tuples."""
    with (files(__package__) / "published" / f"{paper}.csv").open(encoding="utf-8") as file:
        rows = pd.read_csv(file, dtype={"note": str}).fillna({"note": "", "estimator": ""})
    return tuple(rows[rows.table == table].itertuples(index=False))


@dataclass(frozen=True)
class Cell:
    """name:   the paper's own name of the column or row, without the design
    measure:   cells with the same measure share a scale, and so a figure
    estimator: our id of it
    step:      the last printed digit, as in 0.001
    ours:      with its own Monte Carlo error
    error:     the Monte Carlo error of the difference
    violation: where the paper claims only an ordering, how far ours is on the wrong side of it
    """

    name: str
    design: Mapping[str, float]
    measure: str
    estimator: str
    published: float = math.nan
    step: float = 0.0
    note: str = ""
    reading: str = DESCRIBED
    printed: bool = True
    ours: Value = UNDEFINED
    error: float = math.nan
    violation: float | None = None
    reps: int = 0
    failed: int = 0

    @property
    def label(self) -> str:
        design = ", ".join(f"{DESIGN_SYMBOLS[k]} = {value:g}" for k, value in self.design.items())
        return f"{self.name}: {design}" if design else self.name

    @property
    def mcse(self) -> float:
        """A rounded figure is uniform over one step, with variance step² / 12."""
        return math.hypot(self.error, self.step / math.sqrt(12))

    @property
    def difference(self) -> float:
        return self.ours.value - self.published if self.violation is None else self.violation

    @property
    def verdict(self) -> str:
        if not self.printed:
            return NOT_PRINTED
        if math.isnan(self.difference + self.mcse):
            return NOT_RUN
        distance = abs(self.difference) if self.violation is None else self.violation
        return DIFFERS if distance > THRESHOLD * self.mcse else AGREES

    def noting(self, text: str) -> Self:
        return replace(self, note=f"{text} {self.note}".strip())

    def waiting(self) -> Self:
        return self.noting("Not computed yet.")

    def exact(self, value: float) -> Self:
        return replace(self, ours=Value(value, 0.0), error=0.0)

    def sampled(self, ours: Value, reps: int, their_reps: int, failed: int = 0) -> Self:
        """If the two agree, the paper's error is ours scaled to its number of replications."""
        error = ours.mcse * math.sqrt(1 + (reps - failed) / their_reps)
        return replace(self, ours=ours, error=error, reps=reps, failed=failed)

    def counted(
        self, share: Value, reps: int, their_reps: int, failed: int = 0, scale: float = 1.0
    ) -> Self:
        """A share's error comes from both runs pooled, since ours alone is zero at 0% and 100%."""
        used = max(reps - failed, 1)
        pooled = (share.value * used + self.published / scale * their_reps) / (used + their_reps)
        error = scale * math.sqrt(pooled * (1 - pooled) * (1 / used + 1 / their_reps))
        return replace(self, ours=scaled(share, scale), error=error, reps=reps, failed=failed)


def scaled(value: Value, factor: float) -> Value:
    return Value(factor * value.value, abs(factor) * value.mcse)
