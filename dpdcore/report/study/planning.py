"""The answer to a planned study in words, and its paragraph for a pre-registration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from dpdcore import __version__
from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.from_panel import PanelFacts
from dpdcore.planning.plan import PowerResult
from dpdcore.planning.sample_size import Axis, PowerCurve
from dpdcore.planning.scores import PowerScore
from dpdcore.planning.trials import MOST_BIAS, MOST_FAILED, SIZE_ALLOWANCE, Requirement
from dpdcore.report import theme
from dpdcore.report.formats import with_error
from dpdcore.wording import counted, in_prose

NOUNS: dict[Axis, str] = {"n": "units", "t": "periods"}
_RESPONSES = {"predetermined": "the last period's error", "endogenous": "the same period's error"}
_LIMITED = {"size": "size", "coverage": "coverage", "bias": "bias", "failures": "failed fits"}
_SMALL_RATIO, _HIGH_ALPHA, _FEW_ADOPTERS = 0.1, 0.98, 6


def percent(share: float) -> str:
    """A simulation cannot show that something is certain."""
    return "over 99%" if share >= 0.995 else f"{share:.0%}"


def amount(value: float) -> str:
    """With two significant digits, which is all that a simulation of this size supports."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.{max(1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def fault_text(check: Requirement) -> str:
    """What an estimator does wrong. It follows "it"."""
    if check.criterion == "size":
        return f"finds an effect in {check.value:.1%} of the panels that have none"
    if check.criterion == "failures":
        return f"gives no estimate in {check.value:.1%} of the panels"
    if check.criterion == "coverage":
        return f"has a confidence interval whose coverage is only {1 - check.value:.1%}"
    way = "upwards" if check.value > 0 else "downwards"
    result = ", which inflates its power" if check.value * check.effect > 0 else ""
    return f"is biased {way} by {abs(check.value):.2f} of its standard deviation{result}"


def verdict(result: PowerResult, score: PowerScore) -> str:
    if score is result.recommended:
        return "Recommended"
    if score.faults:
        close = ", but a close call" if all(fault.is_close for fault in score.faults) else ""
        return f"Not reliable{close}: it {fault_text(score.faults[0])}"
    if not score.reliable:
        return "Not reliable: no effect gives it the power that is wanted"
    is_close = any(score is other for other in result.leaders)
    return "Reliable, and about as powerful" if is_close else "Reliable, but less powerful"


def _signed(score: PowerScore, design: PlannedStudy) -> float:
    """The detectable effect, in the direction of the effect that matters."""
    return math.copysign(score.detectable.value, design.effect)


def score_table(result: PowerResult) -> pd.DataFrame:
    """For reading. A number after ± is a Monte Carlo error."""
    rows = [
        {
            "Estimator": theme.label(score.estimator),
            "Size": with_error(*score.size),
            "Power": with_error(*score.power),
            "Detectable effect": with_error(
                _signed(score, result.plan.design), score.detectable.mcse
            ),
            "Verdict": verdict(result, score),
        }
        for score in result.scores
    ]
    return pd.DataFrame(rows)


def taken(facts: PanelFacts) -> str:
    """What was read from the user's panel."""
    found = facts.settings
    periods = "periods" if facts.balanced else "periods each on average"
    text = (
        f"Your panel has {found['n']:,} units with {found['t']} {periods}. The persistence of "
        f"{facts.y} is {found['alpha']:g} ({theme.label(facts.estimator)}, with time effects), its "
        f"error has a standard deviation of {facts.error_sd:.3g}, and the variance ratio is "
        f"{found['ratio']:g}."
    )
    if "policy" in found:
        count = round(found["policy"] * found["n"])
        text += f" {facts.x} is a policy that {count:,} units adopt during these periods."
    elif facts.x_sd:
        text += (
            f" {facts.x} has a persistence of {found['x_persistence']:g}, and its movement over "
            f"time has a standard deviation of {facts.x_sd:.3g}."
        )
    return text


def doubts_about(facts: PanelFacts, design: PlannedStudy) -> Iterator[str]:
    """Estimates at the edge of what is possible, which the plan would otherwise take as known."""
    if design.ratio == facts.settings["ratio"] < _SMALL_RATIO:
        yield (
            "The variance ratio from your panel is near 0, as it often is when the persistence is "
            "overestimated. That flatters system GMM. Plan again with a variance ratio of 1, and "
            "rely on the recommendation only if it stays the same."
        )
    if design.alpha == facts.settings["alpha"] >= _HIGH_ALPHA:
        yield (
            "The persistence from your panel is at or near 1, where it is hard to estimate. Plan "
            "again with a lower value, such as 0.9."
        )


@dataclass(frozen=True)
class PlanWords:
    """With `facts`, effects are also given in the units of the user's data."""

    result: PowerResult
    facts: PanelFacts | None = None

    @property
    def design(self) -> PlannedStudy:
        return self.result.design

    @property
    def goal(self) -> str:
        return f"{100 * self.result.plan.power:g}%"

    @property
    def test(self) -> str:
        return f"{100 * (1 - self.result.plan.level):.3g}%"

    @property
    def scale(self) -> float | None:
        return self.facts.scale(self.design.policy is not None) if self.facts else None

    def in_units(self, effect: float) -> str:
        """Such as "0.05 in n for each unit of w"; nothing without a panel."""
        if not self.facts or not self.scale:
            return ""
        text = f"{amount(effect * self.scale)} in {self.facts.y}"
        if self.design.policy is not None:
            return text
        if self.facts.x_sd:
            return f"{text} for each unit of {self.facts.x}"
        return f"{text} for each standard deviation of the regressor"

    def _effect(self, shown: str, effect: float) -> str:
        own = f" (a change of {self.in_units(effect)})" if self.facts else ""
        return f"{shown} standard deviations of the error{own}"

    @property
    def _planned(self) -> str:
        return self._effect(f"{self.design.effect:.3g}", self.design.effect)

    def _detectable(self, score: PowerScore) -> str:
        value = _signed(score, self.design)
        return self._effect(amount(value), value)

    def recommendation(self) -> str:
        result = self.result
        if best := result.recommended:
            if len(result.plan.estimators) == 1:
                why = "It is reliable here"
            elif len(result.leaders) > 1:
                why = "No other reliable estimator is clearly more powerful"
            elif sum(score.reliable for score in result.scores) > 1:
                why = "It is the most powerful of the reliable estimators"
            else:
                why = "It is the only reliable one of these estimators"
            return (
                f"Recommended estimator: {theme.label(best.estimator)}. {why}. When there is no "
                f"effect, its {self.test} test rejects {best.size.value:.1%} of the time."
            )
        opening = "None of these estimators is reliable in this design, so do not commit to one."
        if not (nearest := result.subject):
            return f"{opening} Try more units or more periods."
        return (
            f"{opening} The numbers here are those of {theme.label(nearest.estimator)}, which "
            f"comes nearest, but it {fault_text(nearest.faults[0])}."
        )

    def _enough(self, curve: PowerCurve) -> str:
        other: Axis = "t" if curve.axis == "n" else "n"
        held = f"{getattr(self.design, other):,} {NOUNS[other]}"
        if curve.enough is None:
            most = max(curve.powers)
            return f"With {held}, even {most:,} {NOUNS[curve.axis]} do not give {self.goal} power."
        text = f"With {held}, about {curve.enough:,} {NOUNS[curve.axis]} give {self.goal} power."
        if curve.is_fewest:
            few = f"{curve.enough:,} {NOUNS[curve.axis]}"
            text = f"With {held}, as few as {few} give more than {self.goal} power."
        if curve.faults:
            text += f" But there the estimator {fault_text(curve.faults[0])}."
        return text

    def sample_sizes(self) -> list[str]:
        return [self._enough(curve) for curve in self.result.curves.values() if curve.settled]

    def power(self) -> str:
        if not (score := self.result.subject):
            return ""
        return (
            f"If the true effect is {self._planned}, the power against no effect is "
            f"{percent(score.power.value)}. The smallest effect that is detected with {self.goal} "
            f"power is {self._detectable(score)}."
        )

    def answer(self) -> list[str]:
        """The few paragraphs that come first."""
        if not (score := self.result.subject):
            return [self.recommendation()]
        paragraphs = [" ".join([self.power(), *self.sample_sizes()])]
        place = len(paragraphs) if score.reliable else 0
        paragraphs.insert(place, self.recommendation())
        return paragraphs

    def cautions(self) -> Iterator[str]:
        result, facts = self.result, self.facts
        yield from dict.fromkeys(result.refusals.values())
        best = result.recommended if result.complete else None
        if best and (check := max(best.checks, key=lambda check: check.excess)).is_close:
            yield (
                f"It is not certain that {theme.label(best.estimator)} meets the limit on its "
                f"{_LIMITED[check.criterion]}. Use more replications to be sure."
            )
        for curve in result.curves.values():
            if curve.extrapolated:
                yield (
                    f"Panels with more than {max(curve.powers):,} units were not simulated. The "
                    "number that is enough assumes that standard errors fall as 1/√N."
                )
        yield from doubts_about(facts, self.design) if facts else ()
        if self.design.policy is not None and self.design.adopters < _FEW_ADOPTERS:
            yield (
                f"Only {counted(self.design.adopters, 'unit')} will adopt the policy. With so few "
                "treated units, tests with clustered standard errors reject far too often."
            )
        if facts and not facts.balanced:
            yield "Your panel is unbalanced, and the simulated panels are balanced."
        if facts and facts.kind != "exogenous" and self.design.kind == "exogenous":
            yield f"You treat {facts.x} as {facts.kind}, but the plan takes it as exogenous."

    def _regressor(self) -> str:
        design = self.design
        if design.policy is not None:
            return (
                f"The regressor is a policy that {design.adopters:,} of the {design.n:,} units "
                f"adopt and then keep, each in a period drawn at random from 3 to {design.t}. The "
                "effect is that of the policy in its first period."
            )
        kind = "strictly exogenous"
        if design.kind != "exogenous":
            kind = (
                f"{design.kind}: its shocks have a correlation of "
                f"{design.x_feedback or design.x_endogeneity:g} with {_RESPONSES[design.kind]}"
            )
        return (
            f"The regressor is continuous, has a persistence of {design.x_persistence:g}, is "
            f"correlated with the unit effects, and is {kind}. The effect is the immediate one of "
            "a rise by one standard deviation of the regressor's movement over time."
        )

    def world(self) -> str:
        design = self.design
        return (
            f"The simulated panels are balanced. The outcome has a persistence of "
            f"{design.alpha:g}, unit and time effects, and independent normal errors. The variance "
            f"ratio of the unit effects to the errors is "
            f"{design.ratio:g}. {self._regressor()}"
        )

    def rule(self) -> str:
        limit = 100 * SIZE_ALLOWANCE * (1 - self.result.plan.level)
        levels = ""
        if self.design.policy is None and self.design.kind == "exogenous":
            levels = (
                " The regressor is correlated with the unit effects, so an estimator that uses its "
                "level as an instrument is inconsistent here."
            )
        return (
            f"An estimator counts as reliable if its {self.test} test rejects the true value at "
            f"most {limit:.3g}% of the time, its median bias is at most {MOST_BIAS:g} of its "
            f"standard deviation, and it fails in at most {MOST_FAILED:.0%} of the panels. This "
            "must hold at no effect, at the effect that matters, and at the detectable effect."
            f"{levels}"
        )

    def preregistration(self) -> str:
        design, plan, best = self.design, self.result.plan, self.result.recommended
        tried = in_prose([theme.label(score.estimator) for score in self.result.scores])
        y = self.facts.y if self.facts else "the outcome"
        x = "the policy" if design.policy else "the regressor"
        if self.facts and self.facts.x and bool(design.policy) == ("policy" in self.facts.settings):
            x = self.facts.x
        controls = ""
        if self.facts and self.facts.controls:
            controls = (
                f" We will control for {in_prose(self.facts.controls)}. The simulation has no "
                "controls, but its variances are net of them."
            )
        opening = (
            f"We will observe {design.n:,} units for {design.t} periods, and regress {y} on its "
            f"first lag and on {x}, with unit and time effects.{controls} We will test the null "
            f"hypothesis that {x} has no effect, with a two-sided test at the {self.test} level."
        )
        simulated = (
            f"We simulated {plan.replications:,} panels for each effect with DPD Explorer "
            f"{__version__} (seed {plan.seed}). {self.world()} The estimators that we tried are: "
            f"{tried}."
        )
        if not best:
            return (
                f"{opening} {simulated} None of them was reliable in this design, so we have not "
                "chosen an estimator, and we state no power."
            )
        coverage = best.planned.sample.measure("coverage").value
        return (
            f"{opening} Our estimator will be {theme.label(best.estimator)}. {simulated} With our "
            f"estimator, the test rejected {best.size.value:.1%} of the time when there was no "
            f"effect. The smallest effect of interest is {self._planned}. At that effect the power "
            f"was {percent(best.power.value)} (Monte Carlo error {100 * best.power.mcse:.1f} "
            f"percentage points), and the {100 * plan.level:g}% confidence interval had a coverage "
            f"of {coverage:.1%}. The minimum detectable effect at {self.goal} power is "
            f"{self._detectable(best)}."
        )
