"""The data-generating process of one design cell.

y[i,t] = α[i] y[i,t-1] + γ x[i,t] + η[i] + τ[t] + S λ[i] f[t] + v[i,t],   var(η) = ratio
x[i,t] = ρ x[i,t-1] + c η[i] + θ v[i,t] + φ v[i,t-1] + S μ[i] f[t] + e[i,t],   var(v) = 1

y is observed with the error m[i,t]. The regressor's defaults are those of Galiani and
González-Rozada (2005), and θ is Blundell, Bond and Windmeijer's (2000).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

from dpdcore.errors import NotApplicableError, raise_together, unknown
from dpdcore.estimators.model import KINDS, Kind, Model, Regressor
from dpdcore.estimators.registry import described
from dpdcore.simulation.dials import DIALS, lacking

STARTS = {
    "stationary": "Stationary: the process has been running for ever",
    "burn-in": "Burn-in: starts at zero, ten periods discarded",
    "reduced-variance": "Reduced variance: the first deviation has variance α²/(1-α²)",
    "off-steady-state": "Off the steady state: starts at a multiple of the long-run mean",
}
EFFECTS = {"normal": "Normal", "chi2": "Chi-squared (skewed)"}
ERRORS = {
    "normal": "Normal",
    "heavy-tailed": "Heavy-tailed (Student's t, 5 degrees of freedom)",
    "heteroskedastic": "Heteroskedastic (each unit's variance uniform on 0.5 to 1.5)",
    "ma1": "Serially correlated, MA(1)",
}
BURN_IN = 10
X_INNOVATION_VARIANCE = 0.9
MAX_PERIODS = 1_000
MAX_CELLS = 20_000_000
LONG_RUN = "long-run"
_RANGES = {
    "alpha": (-0.99, 1.0),
    "n": (2, math.inf),
    "t": (2, MAX_PERIODS),
    "ratio": (0.0, 1e6),
    **{name: dial.allowed for name, dial in DIALS.items()},
}


@dataclass(frozen=True)
class Process:
    """t counts observed periods. Without `gamma` there is no regressor.

    `dials.DIALS` explains the numbers. MA(1) errors keep unit variance.

    time_effects: standard normal τ[t] from the second period on, and dummies in the model
    treat_x:      how estimators instrument x; by default as θ and φ make true. It changes no panel
    """

    # Never extend this: a new field enters the key by itself, when it is off its default.
    SEED_KEY: ClassVar = (
        *("Process", "alpha", "n", "t", "ratio", "gamma", "x_persistence", "x_effect", "start"),
        *("start_shift", "effects", "errors", "ma_theta", "time_effects", "missing"),
    )

    alpha: float
    n: int
    t: int
    ratio: float = 1.0
    gamma: float | None = None
    x_persistence: float = 0.8
    x_effect: float = 0.0
    start: str = "stationary"
    start_shift: float = 0.5
    effects: str = "normal"
    errors: str = "normal"
    ma_theta: float = 0.5
    time_effects: bool = False
    missing: float = 0.0
    x_endogeneity: float = 0.0
    x_feedback: float = 0.0
    x_noise: float = X_INNOVATION_VARIANCE
    noise: float = 0.0
    alpha_spread: float = 0.0
    factor: float = 0.0
    treat_x: Kind | None = None

    def __post_init__(self) -> None:
        raise_together(self._problems())
        # Equal designs must have equal text, since seeds and cache keys are made from it.
        for name in _RANGES:
            if (value := getattr(self, name)) is not None:
                plain = int(value) if name in ("n", "t") else round(float(value), 10) + 0.0
                object.__setattr__(self, name, plain)
        for item in fields(self):
            if not self.uses(item.name):
                object.__setattr__(self, item.name, item.default)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(vars(self))

    def moved(self, **values: Any) -> Self:
        return replace(self, **values)

    @property
    def stream(self) -> object:
        """What its random numbers depend on. Every treatment of x sees the same panels."""
        return replace(self, treat_x=None)

    @property
    def cells(self) -> int:
        return self.n * self.t

    @property
    def balanced(self) -> bool:
        return not self.missing

    def uses(self, setting: str) -> bool:
        """An idle setting, such as ρ where there is no regressor, changes nothing."""
        return not lacking(setting, vars(self))

    def _problems(self) -> Iterator[str]:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:,.10g}"
                yield f"{name} must be {span}, not {value:g}."
        if self.n % 1 or self.t % 1:
            yield "n and t must be whole numbers."
        if self.n * self.t > MAX_CELLS:
            yield f"A panel may have up to {MAX_CELLS:,} cells (n times t). Lower n or t."
        for name, known in (("start", STARTS), ("effects", EFFECTS), ("errors", ERRORS)):
            if getattr(self, name) not in known:
                yield unknown(f"kind of {name}", getattr(self, name), known)
        if self.treat_x not in (None, *KINDS):
            yield unknown("treatment of x", self.treat_x, KINDS)

    @property
    def x_kind(self) -> Kind:
        """What θ and φ make the regressor."""
        if self.x_endogeneity:
            return "endogenous"
        return "predetermined" if self.x_feedback else "exogenous"

    def _model(self, kind: Kind) -> Model:
        regressors = () if self.gamma is None else (Regressor("x", kind=kind),)
        return Model("y", 1, regressors, time_effects=self.time_effects)

    @property
    def model(self) -> Model:
        return self._model(self.treat_x or self.x_kind)

    def model_for(self, estimator: str) -> Model:
        """An estimator that cannot instrument x takes it as exogenous, rightly or not: what that
        costs is the thing to be seen."""
        entry = described(estimator)
        return self.model if entry.instruments_x or entry.own else self._model("exogenous")

    @property
    def truth(self) -> dict[str, float]:
        """The parameters, in the order of the model's terms."""
        return {"alpha": self.alpha} | ({} if self.gamma is None else {"gamma": self.gamma})

    @property
    def targets(self) -> dict[str, float]:
        """The parameters, and then the long-run effect γ / (1 - α), which is NaN at α = 1."""
        if self.gamma is None:
            return self.truth
        effect = round(self.gamma / (1 - self.alpha), 10) if self.alpha < 1 else math.nan
        return self.truth | {LONG_RUN: effect}

    @property
    def persistence(self) -> float:
        return self.alpha

    @property
    def offered(self) -> list[str]:
        """The targets that a study can report on."""
        return list(self.targets)

    def target(self, parameter: str) -> str:
        """The target that a name stands for. A term's name, such as L1.y or x, is taken too."""
        terms = {"L.y": "alpha", "L1.y": "alpha", "x": "gamma", f"{LONG_RUN} x": LONG_RUN}
        if (name := terms.get(parameter, parameter)) not in self.targets:
            raise NotApplicableError(unknown("parameter in this process", parameter, self.targets))
        return name

    @property
    def label(self) -> str:
        return f"α = {self.alpha:g}, N = {self.n}, T = {self.t}, ratio {self.ratio:g}"

    @property
    def equation(self) -> str:
        """In LaTeX."""
        slope = r"\alpha_i" if self.alpha_spread else r"\alpha"
        regressor = r" + \gamma x_{it}" * (self.gamma is not None)
        common = r" + \tau_t" * self.time_effects + r" + S\lambda_i f_t" * bool(self.factor)
        return rf"y_{{it}} = {slope}\, y_{{i,t-1}}{regressor} + \eta_i{common} + v_{{it}}"

    @property
    def refusal(self) -> str | None:
        """Why no panel can be drawn from this process."""
        if self.alpha == 1 and self.start != "burn-in":
            return (
                f"At α = 1 there is no steady state, so the {self.start} start is not defined. "
                "Choose the burn-in start, or an α below 1."
            )
        reach = round(abs(self.alpha) + self.alpha_spread, 10)
        if self.alpha_spread and (reach > 1 or (reach == 1 and self.start != "burn-in")):
            return (
                "α and its spread together reach 1, so some units would have a unit root or be "
                "explosive. Choose a smaller spread, or an α nearer to zero."
            )
        return None
