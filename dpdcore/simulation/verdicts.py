"""The outcome of a coverage study: where each replication's set lay, and the miss rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
import pandas as pd

from dpdcore.arrays import Floats, Ints
from dpdcore.bootstrap.settings import GRID_METHODS, WEAK_METHODS, BootstrapSettings
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import count_failures
from dpdcore.simulation.design import CELL_COLUMNS, Design, design_columns, row_of
from dpdcore.simulation.measures import UNDEFINED, Value, quantile, share

COVERAGE_MEASURES = ("coverage", "miss", "too_low", "too_high", "length", "unbounded")


class Verdict(IntEnum):
    """Where a set lies. Without its bounds, the side is that on which the test rejects."""

    TOO_LOW = -1
    COVERS = 0
    TOO_HIGH = 1
    ELSEWHERE = 2  # empty, or split around the truth
    NONE = 3  # no set: the replication failed, or the method does not treat this parameter


@dataclass(frozen=True, eq=False)
class Verdicts:
    """One method's replications for one estimator and cell.

    verdict, low, high, length, p_value: (replications, targets), α first. The p-value tests
        the truth. A grid method has bounds and lengths only if the study ran the full grid
    failure, failed_draws: (replications,)

    Only a method that inverts a test, in a study that ran the full grid, has:
    gaps:   (replications, targets, gaps, 2) the stretches between a set's pieces; NaN for none
    tested: (replications, targets) the verdict that a study without the full grid gives. It tests
        the truth itself, where a set's bounds are interpolated, so the two can differ at the edge
    """

    process: Design
    estimator: str
    method: str
    verdict: Ints
    low: Floats
    high: Floats
    length: Floats
    p_value: Floats
    failure: Ints
    failed_draws: Ints
    gaps: Floats | None = None
    tested: Ints | None = None

    @classmethod
    def join(
        cls, process: Design, estimator: str, method: str, parts: Sequence[Mapping[str, Any]]
    ) -> Self:
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return cls(process, estimator, method, **columns)

    @property
    def reps(self) -> int:
        return len(self.failure)

    @property
    def failed(self) -> int:
        """Replications without a set."""
        return int(np.count_nonzero(self.verdict[:, 0] == Verdict.NONE))

    @property
    def failures(self) -> dict[str, int]:
        reasons = count_failures(self.failure)
        if rest := self.failed - sum(reasons.values()):
            drawn = "too few bootstrap panels could be estimated"
            reasons["its search did not converge" if self.method in WEAK_METHODS else drawn] = rest
        return reasons

    def measures(self, parameter: str = "alpha") -> dict[str, Value]:
        """Shares of the replications that have a set; `length` is their median length."""
        column = list(self.process.targets).index(self.process.target(parameter))
        judged = self.verdict[:, column] != Verdict.NONE
        verdict, length = self.verdict[judged, column], np.sort(self.length[judged, column])
        values = dict.fromkeys(COVERAGE_MEASURES, UNDEFINED)
        if len(verdict):
            values["coverage"] = share(verdict == Verdict.COVERS)
            values["miss"] = share(verdict != Verdict.COVERS)
            values["too_low"] = share(verdict == Verdict.TOO_LOW)
            values["too_high"] = share(verdict == Verdict.TOO_HIGH)
        if len(length) > 1 and not np.isnan(length).any():
            values["unbounded"] = share(np.isinf(length))
            with np.errstate(invalid="ignore"):
                values["length"] = quantile(length, 0.5)
        return values

    def treats(self, parameter: str) -> bool:
        try:
            is_first = self.process.target(parameter) == self.process.target("alpha")
        except NotApplicableError:
            return False
        return is_first or self.method not in GRID_METHODS


@dataclass(frozen=True, eq=False)
class CoverageResult:
    """Keyed by (process, estimator, method). A case in neither mapping has not arrived yet."""

    settings: BootstrapSettings
    verdicts: Mapping[tuple[Design, str, str], Verdicts]
    refusals: Mapping[tuple[Design, str, str], str]
    complete: bool

    def with_sets(self, parameter: str) -> dict[tuple[Design, str, str], Verdicts]:
        """The cases in which some replication has a set for the parameter."""
        found = self.verdicts.items()
        return {key: c for key, c in found if c.treats(parameter) and c.failed < c.reps}

    def tidy(self, parameter: str = "alpha") -> pd.DataFrame:
        """A row per cell, estimator and method; each measure has a `_mcse` beside it.

        `too_low` is the share of sets that lie below the truth, `too_high` above it. Without the
        full grid, a method that inverts a test gives the side on which that rejects the truth.
        """
        designs = design_columns([case[0] for case in (*self.verdicts, *self.refusals)])
        first = (*CELL_COLUMNS, "gamma")
        further = [name for name in designs if name not in first]
        rows = [
            [
                *map(row_of(found.process).get, first),
                *(found.estimator, found.method, self.settings.level),
                *(found.reps, found.failed, int(found.failed_draws.sum())),
                *(number for value in found.measures(parameter).values() for number in value),
                *map(row_of(found.process).get, further),
            ]
            for found in self.verdicts.values()
            if found.treats(parameter)
        ]
        names = ("gamma", "estimator", "method", "level", "reps", "failed", "failed_draws")
        measures = [name + suffix for name in COVERAGE_MEASURES for suffix in ("", "_mcse")]
        return pd.DataFrame(rows, columns=[*CELL_COLUMNS, *names, *measures, *further])
