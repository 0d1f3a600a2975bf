"""The study that a researcher has in mind, and the world of equations that stands for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from dpdcore.errors import raise_together
from dpdcore.estimators.model import Kind
from dpdcore.messages import Message, setting
from dpdcore.simulation.process import MAX_PERIODS
from dpdcore.simulation.written.process import WrittenProcess

# Where they are about equally powerful, the earlier one is recommended.
PLANNING_ESTIMATORS = ("fdml", "bc-mm", "kiviet", "sys2:collapse", "dif1:collapse", "within")
FEWEST_UNITS, FEWEST_PERIODS = 5, 4
ALPHAS, X_PERSISTENCES, RESPONSES = (-0.9, 1.0), (-0.9, 0.99), (-0.9, 0.9)
EFFECT_SIZES, RATIOS = (0.001, 100.0), (0.0, 1e4)

_OPENING = """\
param alpha = 0.8
param ratio = 1
param gamma = 0.3  # the effect, in standard deviations of the error
"""
_EFFECTS = """\
burn 50
unit eta = normal(0, sqrt(ratio))
period tau = normal(0, 1)
"""
_POLICY = f"""{_OPENING}\
param share = 0.67 from 0.1 to 1  # the share of units that adopt the policy
{_EFFECTS}\
unit adopts = integer(3, T)
policy = (i <= share * N + 0.5) & (t >= adopts)
y = alpha * L.y + gamma * policy + eta + tau + normal(0, 1)
estimate y on L.y policy, time_effects
"""
# The part of x that moves over time, w, has variance 1 whatever its persistence and its response.
_CONTINUOUS = f"""{_OPENING}\
param rho = 0.5 from 0 to 0.99  # the persistence of x
{{response}}{_EFFECTS}\
v = normal(0, 1)
w = rho * L.w + sqrt(1 - rho^2) * {{news}}
x = 0.5 * eta + w
y = alpha * L.y + gamma * x + eta + tau + v
estimate y on L.y x, time_effects{{option}}
"""
_RESPONSE = "param phi = 0.3 from -0.9 to 0.9  # the correlation of a shock to x with the error\n"


def _continuous(kind: Kind) -> str:
    if kind == "exogenous":
        return _CONTINUOUS.format(response="", news="normal(0, 1)", option="")
    error = "v" if kind == "endogenous" else "L.v"
    news = f"(phi * {error} + sqrt(1 - phi^2) * normal(0, 1))"
    return _CONTINUOUS.format(response=_RESPONSE, news=news, option=f" {kind}(x)")


@dataclass(frozen=True)
class PlannedStudy:
    """Its regressor is a policy if `policy` is given, and otherwise continuous.

    effect:        in standard deviations of the error, of adopting the policy or of a rise in x of
                   one standard deviation of its movement over time
    policy:        the share of units that adopt it, each in a period from 3 to T
    x_feedback:    the correlation of a shock to x with the last period's error
    x_endogeneity: the same with this period's error
    """

    n: int
    t: int
    alpha: float
    effect: float
    policy: float | None = None
    x_persistence: float | None = None
    x_feedback: float = 0.0
    x_endogeneity: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        raise_together([*self._out_of_range(), *self._regressor_problems()])

    def _out_of_range(self) -> Iterator[str]:
        ranges = {
            "n": (FEWEST_UNITS, 1_000_000),
            "t": (FEWEST_PERIODS, MAX_PERIODS),
            "alpha": ALPHAS,
            "x_persistence": X_PERSISTENCES,
            "x_feedback": RESPONSES,
            "x_endogeneity": RESPONSES,
            "ratio": RATIOS,
        }
        for name, (low, high) in ranges.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                text = f"{{name}} must be from {low:,.10g} to {high:,.10g}, not {value:,.10g}."
                yield Message(text, name=setting(name))
        if not EFFECT_SIZES[0] <= abs(self.effect) <= EFFECT_SIZES[1]:
            yield (
                f"The effect is {self.effect:g} standard deviations of the error. Give one whose "
                f"size is from {EFFECT_SIZES[0]:g} to {EFFECT_SIZES[1]:g}, such as 0.3."
            )

    def _regressor_problems(self) -> Iterator[str]:
        names = ("policy", "x_persistence", "x_feedback", "x_endogeneity")
        words = {name: setting(name) for name in names}
        if (self.policy is None) == (self.x_persistence is None):
            yield Message(
                "Describe the regressor with just one of two settings. For a policy, {policy} is "
                "the share of units that adopt it. For a continuous regressor, {x_persistence} is "
                "its persistence.",
                **words,
            )
        if self.x_feedback and self.x_endogeneity:
            yield Message("Give either {x_feedback} or {x_endogeneity}, but not both.", **words)
        if self.policy is None:
            return
        if self.x_feedback or self.x_endogeneity:
            yield Message(
                "A policy is adopted at random here, so {x_feedback} and {x_endogeneity} do not "
                "apply. Leave them out, or use a continuous regressor.",
                **words,
            )
        if not 0 < self.policy <= 1:
            text = f"{{policy}} is a share above 0 and at most 1, such as 0.5, not {self.policy:g}."
            yield Message(text, **words)
        elif self.n >= FEWEST_UNITS and not self.adopters:
            yield (
                f"A share of {self.policy:g} of {self.n:,} units is less than one unit, so nobody "
                "adopts the policy. Raise the share or the number of units."
            )

    @property
    def adopters(self) -> int:
        """The nearest whole number, so that 0.66 and 0.67 of 60 units both mean 40."""
        return math.floor((self.policy or 0) * self.n + 0.5)

    @property
    def kind(self) -> Kind:
        if self.x_endogeneity:
            return "endogenous"
        return "predetermined" if self.x_feedback else "exogenous"

    @property
    def term(self) -> str:
        return "x" if self.policy is None else "policy"

    def process(self, effect: float, **sizes: int) -> WrittenProcess:
        """`sizes` may give another n or t."""
        values = {"alpha": self.alpha, "ratio": self.ratio, "gamma": effect}
        if self.policy is not None:
            # By the count, so that all shares which mean the same units give the same numbers.
            text, values["share"] = _POLICY, self.adopters / self.n
        else:
            text, values["rho"] = _continuous(self.kind), self.x_persistence or 0.0
            if self.kind != "exogenous":
                values["phi"] = self.x_feedback or self.x_endogeneity
        n, t = sizes.get("n", self.n), sizes.get("t", self.t)
        return WrittenProcess(text, n, t, tuple(values.items()))
