"""The interval methods and resampling schemes, and which of them hold for a given model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from dpdcore.errors import raise_together, unknown
from dpdcore.estimators.model import Model
from dpdcore.estimators.registry import described
from dpdcore.messages import Message, named

MAX_DRAWS = 99_999
MAX_POINTS = 500
# Every draw of a grid is kept, for p-values at any α.
_MOST_GRID_DRAWS = 5_000_000


@dataclass(frozen=True)
class Choice:
    label: str
    explanation: str


METHODS = {
    "asymptotic": Choice(
        "Asymptotic",
        "The estimate plus and minus a normal quantile times its standard error. It ignores bias.",
    ),
    "percentile-t": Choice(
        "Percentile-t",
        "Replaces the normal quantiles by those of the t statistic in bootstrap panels simulated "
        "at the estimate. It assumes that these quantiles are the same at every α.",
    ),
    "kilian": Choice(
        "Kilian",
        "A first bootstrap estimates the bias. A second bootstrap, simulated at the corrected "
        "estimate, gives the distribution of the corrected estimator.",
    ),
    "grid-alpha": Choice(
        "Grid-α",
        "Runs a bootstrap at each α on a grid, and keeps every α at which your estimate is not "
        "unusually high or low.",
    ),
    "grid-t": Choice(
        "Grid-t",
        "Runs a bootstrap at each α on a grid, and keeps every α at which your t statistic is not "
        "unusually high or low. It stays valid near α = 1 and for biased estimators.",
    ),
    "anderson-rubin": Choice(
        "Anderson-Rubin",
        "Keeps every value at which Hansen's test does not reject the instruments. It stays valid "
        "however weak they are. It is wide when there are many instruments, and can be empty when "
        "they are invalid.",
    ),
    "kleibergen": Choice(
        "Kleibergen",
        "Keeps every value at which the GMM criterion is nearly flat. It stays valid with weak "
        "instruments if there are few. It is narrower than the Anderson-Rubin set, but may have "
        "extra pieces at which the model fits badly.",
    ),
}
# They draw nothing: each inverts a test of GMM's moments.
WEAK_METHODS = ("anderson-rubin", "kleibergen")
BOOTSTRAP_METHODS = tuple(name for name in METHODS if name not in WEAK_METHODS)
GRID_METHODS = ("grid-alpha", "grid-t")

RECURSIVE_SCHEMES = {
    "residual": Choice(
        "Residuals, pooled",
        "Rebuilds y from the model, with errors drawn from all units' residuals.",
    ),
    "within-unit": Choice(
        "Residuals, within unit",
        "Rebuilds y with errors drawn from each unit's own residuals, so variances may differ "
        "between units.",
    ),
    "parametric": Choice("Parametric", "Rebuilds y with normal errors."),
    "wild": Choice(
        "Wild",
        "Rebuilds y with each residual kept in its place but given a random sign, so variances may "
        "differ between units and periods.",
    ),
}
DATA_SCHEMES = {
    "individual": Choice(
        "Individual", "Draws whole units. It needs no model for the regressors or the errors."
    ),
    "iid": Choice("I.i.d. cells", "Draws single observations from any unit and period."),
    "temporal": Choice("Temporal", "Draws whole periods."),
    "block": Choice("Block", "Draws blocks of consecutive periods."),
    "double": Choice("Double", "Draws both units and periods."),
}
SCHEMES = RECURSIVE_SCHEMES | DATA_SCHEMES

VARIANTS = {
    "conditional": Choice(
        "Refitted, errors centred",
        "Each unit keeps its first value. β, the unit effects and the residuals are estimated "
        "again at each α, and each unit's drawn errors are centred to sum to zero. The coverage "
        "stays right in short panels too.",
    ),
    "refitted": Choice(
        "Refitted",
        "The same, but the drawn errors are not centred. Its confidence sets are too often below "
        "the true α when T is small or α is near 1.",
    ),
    "paper": Choice(
        "Galiani and González-Rozada",
        "Every unit starts at y = 0. β, the unit effects and the residuals keep their values from "
        "the original estimate.",
    ),
}


@dataclass(frozen=True)
class BootstrapSettings:
    """draws:      bootstrap panels, at each α for the grid methods
    points:       of the first grid, spread over the estimate ± 6 standard errors
    variant:      how a recursive scheme's model is fitted; see `VARIANTS`
    block_length: of the block scheme; by default the whole number nearest √T
    """

    level: float = 0.95
    draws: int = 1999
    points: int = 50
    scheme: str = "residual"
    variant: str = "conditional"
    block_length: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        raise_together(self._problems())
        # Equal settings must have equal text, since seeds and cache keys are made from it.
        for name in ("draws", "points", "seed"):
            object.__setattr__(self, name, int(getattr(self, name)))
        object.__setattr__(self, "level", float(self.level))

    def _problems(self) -> Iterator[str]:
        if not 0.5 <= self.level <= 0.999:
            yield f"The confidence level must be from 0.5 to 0.999, as in 0.95, not {self.level:g}."
        elif not (least := least_draws(self.level)) <= self.draws <= MAX_DRAWS:
            yield (
                f"A {100 * self.level:g}% interval needs from {least:,} to {MAX_DRAWS:,} draws, "
                f"not {self.draws:,}."
            )
        if not 5 <= self.points <= MAX_POINTS:
            yield f"The grid needs from 5 to {MAX_POINTS} points, not {self.points}."
        elif self.draws <= MAX_DRAWS and self.draws * self.points > _MOST_GRID_DRAWS:
            yield (
                "The number of draws times the number of grid points can be at most "
                f"{_MOST_GRID_DRAWS:,}. Use fewer of either."
            )
        if self.scheme not in SCHEMES:
            yield unknown("bootstrap scheme", self.scheme, SCHEMES)
        if self.variant not in VARIANTS:
            yield unknown("bootstrap variant", self.variant, VARIANTS)
        if self.block_length is not None and self.block_length < 1:
            yield "A block needs at least one period."
        if self.seed < 0:
            yield "The seed must be a whole number, 0 or more."

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """Galiani and González-Rozada's (2005, section 4) own procedure."""
        return cls(**{"level": 0.9, "scheme": "within-unit", "variant": "paper", **changes})

    @property
    def recursive(self) -> bool:
        return self.scheme in RECURSIVE_SCHEMES


def least_draws(level: float) -> int:
    """With fewer, even the most extreme draw lies inside the tail's quantile."""
    return int(2 / (1 - level) - 1e-6)


def unknown_methods(methods: Iterable[str]) -> Iterator[str]:
    return (unknown("interval method", name, METHODS) for name in methods if name not in METHODS)


def has_weak_sets(estimator: str) -> bool:
    entry = described(estimator)
    return entry.instruments_x and not entry.nonlinear


def method_refusal(
    method: str, model: Model, settings: BootstrapSettings, estimator: str | None = None
) -> str | None:
    """Why a method does not hold for this model, scheme and estimator, naming one that does."""
    if method in WEAK_METHODS and estimator and not has_weak_sets(estimator):
        return Message(
            "{method} tests linear moment conditions, and {estimator} is not based on those alone. "
            "Use {one} or {other}.",
            method=method,
            estimator=named(estimator),
            one=named("dif1"),
            other=named("sys2"),
        )
    if method in ("asymptotic", *WEAK_METHODS):
        return None
    if model.cluster or not model.y_lags:
        need = (
            "independent units, so it cannot cluster by another column"
            if model.y_lags
            else "a lag of y"
        )
        return f"{method} needs {need}. Use the asymptotic interval."
    if method == "percentile-t" and not settings.recursive:
        return None
    if feature := model.not_rebuildable:
        return (
            f"{method} here rebuilds y from its own past, and this model has {feature}. "
            "Use percentile-t with the individual scheme."
        )
    if not model.exogenous:
        return (
            f"{method} here rebuilds y with the regressors held fixed, which is wrong when they "
            "are predetermined or endogenous. Use percentile-t with the individual scheme, or "
            "anderson-rubin."
        )
    if not settings.recursive:
        return (
            f"{method} simulates panels at chosen values of α, but the {settings.scheme} scheme "
            "only resamples the observed data. Use the residual or wild scheme, or percentile-t."
        )
    if method in GRID_METHODS and model.y_lags > 1:
        return (
            f"{method} searches over a single α, and this model has {model.y_lags} lags of y. "
            "Use kilian or percentile-t."
        )
    return None
