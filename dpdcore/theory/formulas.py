"""The table of bias formulas, and the choice of the one that describes a simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from dpdcore.errors import LimitError, NotApplicableError, raise_together
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.theory.description import FormulaDescription
from dpdcore.theory.hayakawa import expansion
from dpdcore.theory.least_squares import kiviet, nickell, pooled_limit
from dpdcore.theory.moments import MAX_GMM_PERIODS, Equations
from dpdcore.theory.process import START_SHIFT, Ar1, design_problems


@dataclass(frozen=True)
class Case:
    """A process, its number of units, and the options of one-step GMM."""

    process: Ar1
    n: int
    h: int
    constant: bool


@dataclass(frozen=True)
class Formula(FormulaDescription):
    evaluate: Callable[[Case], tuple[float, str | None]]  # the bias, and any caution about it


@dataclass(frozen=True)
class Prediction:
    """caution says why the formula may be far from the true bias here; else it is None."""

    formula: Formula
    bias: float
    caution: str | None


def _hayakawa(equations: Equations, case: Case) -> tuple[float, str | None]:
    terms = expansion(case.process, equations, case.h, case.constant)
    caution = None
    if case.process.t == 3 and equations != "sys":
        caution = (
            "With one instrument the estimator has no finite mean, so this is only a rough guide."
        )
    elif not terms.reliable(case.n):
        caution = (
            "The instruments are too weak or too many at this N for the formula to be accurate."
        )
    return terms.bias(case.n), caution


def _long_within(case: Case) -> tuple[float, None]:
    case.process.require_periods(most=case.process.t)
    return -(1 + case.process.alpha) / (case.process.t - 1), None


def _long_gmm(case: Case) -> tuple[float, str | None]:
    case.process.require_periods(most=case.process.t)
    too_long = case.process.t - 1 > case.n
    caution = "The formula needs at least as many units as regression periods."
    return -(1 + case.process.alpha) / case.n, caution if too_long else None


def _hayakawa_formula(equations: Equations, label: str, start: str) -> Formula:
    return Formula(
        f"hayakawa-{equations}",
        f"Hayakawa, {label} GMM",
        r"\frac{1}{N}\left[\frac{\mathrm{tr}(WC)-\sum\pi_jW_{lk}S_{jlk}}{\phi}"
        r"+\frac{\sum\pi_j\pi_l\pi_kS_{jlk}-2\pi'C\pi}{\phi^2}\right]",
        "Hayakawa (2006), theorem 1, extended to any T",
        f"One-step {label} GMM with all its instruments, {start}, when N is large enough for "
        "the instruments to be strong.",
        f"{equations}1",
        partial(_hayakawa, equations),
    )


_ALL = (
    Formula(
        "nickell",
        "Nickell's limit",
        r"-\frac{(1+\alpha)\,b}{T-2-2\alpha b/(1-\alpha)},\quad"
        r" b=1-\frac{1-\alpha^{T-1}}{(T-1)(1-\alpha)}",
        "Nickell (1981)",
        "The within estimator with many units and any T. The equation shown assumes stationary "
        "initial conditions, but the value uses the initial conditions that you chose.",
        "within",
        lambda case: (nickell(case.process), None),
    ),
    Formula(
        "kiviet",
        "Kiviet's approximation",
        r"\frac{\mathrm{tr}(QC)}{D}-\frac{2\,[m\,a'QCQa+\mathrm{tr}(C'QCQC)]}{ND^2},\quad"
        r" D=m\,a'Qa+\mathrm{tr}(C'QC)",
        "Kiviet (1995), as equation 6 of Galiani and González-Rozada (2005)",
        "The within estimator with normal errors: Nickell's limit plus a term that matters when N "
        "is small.",
        "within",
        lambda case: (kiviet(case.process, case.n), None),
    ),
    Formula(
        "alvarez-arellano-within",
        "Alvarez-Arellano, within",
        r"-\frac{1+\alpha}{T-1}",
        "Alvarez and Arellano (2003)",
        "The within estimator in long panels with α well below 1.",
        "within",
        _long_within,
    ),
    Formula(
        "alvarez-arellano-gmm",
        "Alvarez-Arellano, difference GMM",
        r"-\frac{1+\alpha}{N}",
        "Alvarez and Arellano (2003)",
        "One-step difference GMM with all lags and h = 2 or 3, in long panels that have at least "
        "as many units as periods and α well below 1.",
        "dif1",
        _long_gmm,
    ),
    _hayakawa_formula("dif", "difference", "with any initial conditions"),
    _hayakawa_formula("lev", "level", "when units start around their steady state"),
    _hayakawa_formula("sys", "system", "when units start around their steady state"),
    Formula(
        "pooled-limit",
        "Pooled limit",
        r"\frac{(1-\alpha)\,r}{r+(1-\alpha)/(1+\alpha)}",
        "The omitted-variable bias of least squares",
        "Pooled OLS with many units. The equation shown assumes stationary initial conditions, but "
        "the value uses the initial conditions that you chose.",
        "pooled",
        lambda case: (pooled_limit(case.process), None),
    ),
)
FORMULAS = {formula.name: formula for formula in _ALL}
# The limits for many units. Unlike GMM's expansions, they allow for unequal variances.
_LIMITS = ("nickell", "pooled-limit")


def _gmm_formula(stated: str | None, case: Case) -> str | None:
    long = case.process.t > MAX_GMM_PERIODS and case.process.alpha < 1
    if stated == "hayakawa-dif" and long and case.h != 1:
        return "alvarez-arellano-gmm"
    return stated


def overlay(
    estimator: str,
    alpha: float,
    n: int,
    t: int,
    ratio: float = 1.0,
    *,
    start: str = "stationary",
    start_shift: float = START_SHIFT,
    burn_in: int = 10,
    h: int = 3,
    constant: bool = True,
    transform: str = "fd",
    all_instruments: bool = True,
    errors: str = "normal",
    balanced: bool = True,
    regressor: bool = False,
    time_effects: bool = False,
) -> Prediction | None:
    """The formula that describes this estimator in this design, or None.

    The defaults are the estimators' own. all_instruments is false after collapsing or a lag
    limit; errors is "normal", "heavy-tailed", "heteroskedastic" (across units) or "ma1". The
    shape of the effects' distribution does not matter.
    """
    raise_together(design_problems(alpha, t, ratio, n))
    # With all lags, orthogonal deviations give the estimate that differences give under h = 2.
    h = 2 if transform == "fod" and h == 1 else h
    case = Case(Ar1(alpha, t, ratio, start, start_shift, burn_in), n, h, constant)
    iid = errors in ("normal", "heavy-tailed")
    name = ESTIMATORS[estimator].bias_formula if estimator in ESTIMATORS else None
    if name in _LIMITS:
        name = name if iid or errors == "heteroskedastic" else None
    else:
        name = _gmm_formula(name, case) if iid and all_instruments and not time_effects else None
    if name is None or regressor or not balanced or (alpha == 1 and start != "burn-in"):
        return None
    try:
        return Prediction(FORMULAS[name], *FORMULAS[name].evaluate(case))
    except (NotApplicableError, LimitError):
        return None
