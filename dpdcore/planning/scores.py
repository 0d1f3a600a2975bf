"""Each estimator's size, power and detectable effect, and the choice among the estimators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dpdcore.planning.runs import PlanRuns
from dpdcore.planning.trials import Requirement, Trial, checks_of
from dpdcore.simulation.measures import Value

# A lead in the detectable effect below this share, plus two Monte Carlo errors, decides nothing.
TIE = 0.05
_ABOUT_AS_BAD = 1.25
# How near to a simulated effect the detectable one must lie, and how often it is simulated anew.
_NEAR, _ROUNDS = 0.1, 3


@dataclass(frozen=True)
class PowerScore:
    """`null` is the trial without an effect, and `planned` that at the effect that matters.

    settled: all its replications have arrived. Until then it has the benefit of any doubt
    """

    estimator: str
    null: Trial
    planned: Trial
    detectable: Value
    checks: tuple[Requirement, ...]
    settled: bool

    @property
    def size(self) -> Value:
        return self.null.rejects

    @property
    def power(self) -> Value:
        return self.planned.rejects

    @property
    def faults(self) -> list[Requirement]:
        return [check for check in self.checks if check.excess > (0 if self.settled else 2)]

    @property
    def reliable(self) -> bool:
        return not self.faults and math.isfinite(self.detectable.value)


def score_of(
    runs: PlanRuns, estimator: str, null: Trial, planned: Trial, power: float
) -> PowerScore:
    """Bias and standard errors change with the true effect, so the estimator is simulated, and
    checked, at its detectable effect too."""
    design, last = runs.design, null
    sign = math.copysign(1, design.effect)
    found, settled = null.detectable(power, sign), null.complete and planned.complete
    for _ in range(_ROUNDS):
        if (
            not settled
            or math.isnan(found.value)
            or abs(abs(last.effect) / found.value - 1) < _NEAR
        ):
            break
        process = design.process(sign * float(f"{min(found.value, 1e6):.2g}"))
        arrived = runs.trials((estimator,), null.reps, process).get(estimator)
        settled = bool(arrived and arrived[0].complete) or estimator in runs.refusals
        if not (arrived and arrived[0].complete):
            break
        last = arrived[0]
        found = last.detectable(power, sign)
    return PowerScore(estimator, null, planned, found, checks_of(null, planned, last), settled)


def _most_powerful(scores: Sequence[PowerScore]) -> list[PowerScore]:
    best = min(score.detectable for score in scores)
    limit = best.value * (1 + TIE) + 2 * best.mcse
    return [score for score in scores if score.detectable.value <= limit]


def leaders(scores: Sequence[PowerScore]) -> list[PowerScore]:
    """The reliable estimators that detect about as small an effect as the best of them.

    They stay in the order in which they were listed. The first is recommended, so Monte Carlo noise
    does not choose among them.
    """
    reliable = [score for score in scores if score.reliable]
    return _most_powerful(reliable) if reliable else []


def nearest_to_reliable(scores: Sequence[PowerScore]) -> PowerScore | None:
    """The most powerful of those that miss their limits by about as little as any."""

    def worst(score: PowerScore) -> float:
        return max(abs(check.value) / check.limit for check in score.checks)

    if not (usable := [score for score in scores if math.isfinite(score.detectable.value)]):
        return None
    limit = _ABOUT_AS_BAD * min(map(worst, usable))
    return _most_powerful([score for score in usable if worst(score) <= limit])[0]
