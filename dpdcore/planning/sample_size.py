"""Power along N or along T, and the value at which it reaches its goal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.runs import PlanRuns
from dpdcore.planning.scores import PowerScore
from dpdcore.planning.trials import Requirement, Trial, checks_of
from dpdcore.simulation.measures import UNDEFINED, Value
from dpdcore.simulation.process import MAX_PERIODS

Axis = Literal["n", "t"]
_FEWEST = {"n": 20, "t": 5}
_MOST_CELLS, _MOST_PERIODS = 12_000, 40
_RUNGS, _MARGIN, _ROUNDS = 5, 1.5, 3
# The answer may lie this far from the last design that was simulated in full.
_NEAR = 0.12


@dataclass(frozen=True)
class PowerCurve:
    """One estimator's power at the effect that matters, with the other axis held.

    enough:       the least value with the power that is wanted. None if the search has not ended,
                  or if no value up to the last of `powers` has it
    extrapolated: `enough` is beyond what was simulated, and follows from precision growing as √N
    is_fewest:    `enough` is the smallest value that is ever tried, and has more power than needed
    faults:       what makes the estimator unreliable at `enough`
    """

    axis: Axis
    powers: Mapping[int, Value]
    enough: int | None = None
    extrapolated: bool = False
    is_fewest: bool = False
    faults: tuple[Requirement, ...] = ()
    settled: bool = False


def _limits(design: PlannedStudy, axis: Axis) -> tuple[int, int]:
    """The values that are worth simulating, and quick enough."""
    if axis == "t":
        most = min(max(_MOST_PERIODS, round(_MARGIN * design.t)), MAX_PERIODS)
        return min(_FEWEST[axis], design.t), most
    two_adopters = math.ceil(2 * design.n / design.adopters) if design.adopters else 0
    least = min(max(_FEWEST[axis], two_adopters), design.n)
    return least, max(_MOST_CELLS // design.t, round(_MARGIN * design.n))


def _ladder(own: int, guess: float, least: int, most: int) -> list[int]:
    low, high = max(min(own, guess) / _MARGIN, least), min(max(own, guess) * _MARGIN, most)
    return sorted({round(value) for value in np.geomspace(low, high, _RUNGS)} - {own})


def _crossing(gaps: Mapping[int, float]) -> float | None:
    """Where the gap first falls to zero. It is about linear in the logarithm of N or T."""
    before = None
    for value in sorted(gaps):
        if gaps[value] <= 0:
            if before is None:
                return value
            part = gaps[before] / (gaps[before] - gaps[value])
            return float(before * (value / before) ** part)
        before = value
    return None


@dataclass
class _Search:
    runs: PlanRuns
    score: PowerScore
    axis: Axis
    power: float

    def __post_init__(self) -> None:
        self.design = self.runs.design
        self.own: int = getattr(self.design, self.axis)
        self.least, self.most = _limits(self.design, self.axis)
        self.trials = {self.own: self.score.planned}
        self.waiting = False

    def _run(self, value: int, reps: int, effect: float) -> Trial | None:
        """Nothing until all has arrived, nor where the estimator cannot run."""
        name, runs = self.score.estimator, replace(self.runs, waiting=False, refusals={})
        process = self.design.process(effect, **{self.axis: value})
        found = next(iter(runs.trials((name,), reps, process).get(name, ())), None)
        self.waiting |= runs.waiting
        self.runs.waiting |= runs.waiting
        known = self.trials.get(value)
        if found and effect and not (known and known.reps > found.reps):
            self.trials[value] = found
        return None if runs.waiting else found

    def _gaps(self) -> dict[int, float]:
        """The logarithm of the detectable effect over the one that matters."""
        effect = self.design.effect
        sizes = {
            value: trial.detectable(self.power, math.copysign(1, effect)).value
            for value, trial in self.trials.items()
        }
        # Where power is far above its goal, the approximation may give no positive size.
        sizes |= {v: abs(effect) / 10 for v, size in sizes.items() if math.isnan(size)}
        return {value: math.log(size / abs(effect)) for value, size in sizes.items()}

    def _corrected(self, value: int) -> float:
        """Where the gap would be zero, from its size at this value and its slope around it."""
        gaps, slope = self._gaps(), -0.5
        if self.axis == "t" and len(gaps) > 1:
            near = sorted(gaps, key=lambda other: abs(math.log(other / value)))[:3]
            slope = min(np.polyfit(np.log(near), [gaps[other] for other in near], 1)[0], -0.2)
        return value * math.exp(min(-gaps[value] / slope, 50))

    def _start(self) -> float | None:
        """From a few designs with few replications, which also draw the curve."""
        effect, reps = self.design.effect, max(self.score.null.reps // 4, 100)
        guess = self.own * (self.score.detectable.value / effect) ** 2
        for value in _ladder(self.own, guess, self.least, self.most):
            self._run(value, reps, effect)
        if not self.waiting and _crossing(self._gaps()) is None:
            self._run(self.most, reps, effect)
        found = _crossing(self._gaps())
        return self.most if found is None and self.axis == "n" else found

    def _curve(self, enough: int | None = None, *trials: Trial) -> PowerCurve:
        # A rough point just beside a precise one would only put a kink into the curve.
        full = [value for value, one in self.trials.items() if one.reps == self.score.null.reps]
        powers = {
            value: self.trials[value].rejects
            for value in sorted(self.trials)
            if value in (*full, self.most) or all(abs(value / v - 1) > _NEAR for v in full)
        }
        faults = tuple(check for check in checks_of(*trials) if check.excess > 0)
        beyond = enough is not None and enough > self.most * (1 + _NEAR)
        is_fewest = enough == self.least and powers.get(self.least, UNDEFINED).value > self.power
        return PowerCurve(self.axis, powers, enough, beyond, is_fewest, faults, not self.waiting)

    def curve(self) -> PowerCurve:
        start = self._start()
        if self.waiting or start is None:
            return self._curve()
        enough, reps = math.ceil(start), self.score.null.reps
        for _ in range(_ROUNDS):
            value = min(enough, self.most)
            if not (planned := self._run(value, reps, self.design.effect)):
                return self._curve()
            enough = max(math.ceil(self._corrected(value)), self.least)
            if abs(min(enough, self.most) / value - 1) <= _NEAR:
                break
        # The answer must agree with the power that is reported for the study as it is planned.
        if self.score.power.value >= self.power:
            enough = min(enough, self.own)
        else:
            enough = max(enough, self.own + 1)
        if self.axis == "t" and enough > self.most:
            return self._curve()
        null = self._run(value, reps, 0.0)
        return self._curve(enough, null, planned) if null and planned else self._curve()


def power_curve(runs: PlanRuns, score: PowerScore, axis: Axis, power: float) -> PowerCurve:
    return _Search(runs, score, axis, power).curve()
