"""The AR(1) panel as linear forms in independent shocks, with var(v) = 1.

A variable is its row of loadings on (η, first deviation, v[2], ..., v[T]), each scaled to unit
variance, so a covariance is a dot product.
"""

from dataclasses import dataclass
from math import isfinite, sqrt

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.errors import LimitError, NotApplicableError, raise_together, unknown

STARTS = ("stationary", "burn-in", "reduced-variance", "off-steady-state")
MAX_PERIODS = 1000
START_SHIFT = 0.5


def design_problems(alpha: float, t: float, ratio: float, n: float = 1) -> list[str]:
    rules = (
        (-1 < alpha <= 1, f"α must be above -1 and at most 1, not {alpha}."),
        (n >= 1 and float(n).is_integer(), f"N must be a whole number, 1 or more, not {n}."),
        (t >= 2 and float(t).is_integer(), f"T must be a whole number, 2 or more, not {t}."),
        (
            ratio >= 0 and isfinite(ratio),
            f"The variance ratio must be finite and 0 or more, not {ratio}.",
        ),
    )
    return [message for holds, message in rules if not holds]


@dataclass(frozen=True)
class Ar1:
    """y[t] = α y[t-1] + η + v[t], observed for t periods, with ratio = var(η) / var(v).

    The first value is start_shift × η/(1-α) plus a stationary deviation under "off-steady-state";
    under "burn-in" the series starts from zero and its first burn_in values are discarded.
    """

    alpha: float
    t: int
    ratio: float = 1.0
    start: str = "stationary"
    start_shift: float = START_SHIFT
    burn_in: int = 10

    def __post_init__(self) -> None:
        problems = design_problems(self.alpha, self.t, self.ratio)
        if self.start not in STARTS:
            problems.append(unknown("start", self.start, STARTS))
        if not isfinite(self.start_shift):
            problems.append(
                f"The shift of the initial values must be finite, not {self.start_shift}."
            )
        if self.burn_in < 0:
            problems.append(f"The burn-in must be 0 or more periods, not {self.burn_in}.")
        raise_together(problems)
        object.__setattr__(self, "t", int(self.t))

    def require_periods(self, most: int = MAX_PERIODS) -> None:
        if self.t < 3:
            raise NotApplicableError("α is not identified from two periods. Use T of 3 or more.")
        if self.t > most:
            raise LimitError(
                f"This formula is computed up to T = {most}, not {self.t}. "
                "Use the Alvarez-Arellano approximation for longer panels."
            )

    @property
    def drift(self) -> float:
        """The loading of Δy[2] on η: zero when units start around their steady state."""
        if self.start == "burn-in":
            return self.alpha ** (self.burn_in + 1)
        return 1 - self.start_shift if self.start == "off-steady-state" else 0.0

    @property
    def pull(self) -> float:
        """(1-α)² var(first deviation), which stays finite at α = 1."""
        stationary = (1 - self.alpha) / (1 + self.alpha)
        if self.start == "burn-in":
            return stationary * (1 - self.drift**2)
        return stationary * self.alpha**2 if self.start == "reduced-variance" else stationary

    def _first_value(self) -> tuple[float, float]:
        """The loadings of y[1] on η and on its deviation."""
        if self.start == "burn-in":
            powers = self.alpha ** np.arange(self.burn_in + 1.0)
            return float(powers.sum()), float(np.linalg.norm(powers))
        if self.alpha == 1:
            raise NotApplicableError(
                f"The {self.start} start does not exist at α = 1. Use α below 1 or a burn-in."
            )
        return (1 - self.drift) / (1 - self.alpha), sqrt(self.pull) / (1 - self.alpha)

    def shocks(self) -> tuple[Floats, Floats]:
        """η as (T+1,), and v as (T, T+1) with a zero row for the first period."""
        v = np.eye(self.t, self.t + 1, k=1)
        v[0] = 0
        return sqrt(self.ratio) * np.eye(1, self.t + 1)[0], v

    def changes(self) -> Floats:
        """y[1], Δy[2], ..., Δy[T] as (T, T+1); their cumulative sums are the levels."""
        eta, v = self.shocks()
        effect, deviation = self._first_value()
        rows = np.zeros_like(v)
        rows[0], rows[1] = effect * eta, self.drift * eta + v[1]
        rows[:2, 1] = deviation, (self.alpha - 1) * deviation
        for period in range(2, self.t):
            rows[period] = self.alpha * rows[period - 1] + v[period] - v[period - 1]
        return rows
