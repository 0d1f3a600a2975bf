"""The limiting variances in section 2.3 of Mehic's thesis, scaled to N and T.

R = T - 1. The thesis gives its theorems 4 and 5 for "GMM"; they are Phillips's results for the
Anderson-Hsiao estimator with a level as instrument, from a start near zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import expm1

from dpdcore.errors import NotApplicableError
from dpdcore.theory.description import FormulaDescription
from dpdcore.theory.process import Ar1


@dataclass(frozen=True)
class LimitingVariance(FormulaDescription):
    per_unit: Callable[[float, int, float], float]  # N × variance from α, R and the ratio
    unit_root: bool = False

    def variance(self, process: Ar1, n: int) -> float:
        if self.unit_root != (process.alpha == 1):
            needed = "α = 1" if self.unit_root else "α below 1"
            raise NotApplicableError(f"This limit holds for {needed} only.")
        process.require_periods(most=process.t)
        return self.per_unit(process.alpha, process.t - 1, process.ratio) / n


def _local_to_unity(alpha: float, rows: int, _: float) -> float:
    c = rows * (alpha - 1)
    if c > -1e-6:  # the denominator cancels; use the leading term of its series
        return 8 / (c**2 * rows)
    return 8 * c * (expm1(2 * c) + 2 * c) / (expm1(2 * c) - 2 * c) ** 2 / rows


def _cauchy(*_: float) -> float:
    raise NotApplicableError("The limit is a Cauchy distribution, which has no variance.")


_ALL = (
    LimitingVariance(
        "fdml-stationary",
        "FDML, stationary",
        r"\frac{1-\alpha^2}{N(T-1)}",
        "Kruiniger (2008); Mehic's thesis, equation 23",
        "Long panels with α well below 1.",
        "fdml",
        lambda alpha, rows, _: (1 - alpha**2) / rows,
    ),
    LimitingVariance(
        "gmm-stationary",
        "Difference GMM, all lags",
        r"\frac{1-\alpha^2}{N(T-1)}",
        "Alvarez and Arellano (2003); Mehic's thesis, equation 25",
        "Panels with many periods and many units, and α well below 1.",
        "dif1",
        lambda alpha, rows, _: (1 - alpha**2) / rows,
    ),
    LimitingVariance(
        "gmm-one-lag",
        "Difference GMM, one lag",
        r"\frac{1-\alpha^2+r(1+\alpha)^2}{N(T-1)}",
        "Hsiao and Zhou (2017); Mehic's thesis, after equation 25",
        "Long panels in forward orthogonal deviations, with only the nearest lag as instrument.",
        "dif1",
        lambda alpha, rows, ratio: (1 - alpha**2 + ratio * (1 + alpha) ** 2) / rows,
    ),
    LimitingVariance(
        "fdml-unit-root",
        "FDML, unit root",
        r"\frac{8}{N(T-1)^2}",
        "Kruiniger (2008); Mehic's thesis, equation 26",
        "Long random walks without drift, when the likelihood imposes ω = 2/(1+α).",
        "fdml",
        lambda _, rows, __: 8 / rows**2,
        unit_root=True,
    ),
    LimitingVariance(
        "iv-unit-root",
        "Anderson-Hsiao, unit root",
        r"\sqrt{T-1}\,(\hat\alpha-1)\to 2\,\mathrm{Cauchy}",
        "Phillips (2014); Mehic's thesis, equations 27 and 32",
        "Long random walks without drift; more units do not help.",
        "ah-level",
        _cauchy,
        unit_root=True,
    ),
    LimitingVariance(
        "iv-mildly-integrated",
        "Anderson-Hsiao, mildly integrated",
        r"\frac{4}{N(T-1)}",
        "Phillips (2014); Mehic's thesis, equation 28",
        "Long panels with α near 1, but (T-1)(1-α) large.",
        "ah-level",
        lambda _, rows, __: 4 / rows,
    ),
    LimitingVariance(
        "iv-local-to-unity",
        "Anderson-Hsiao, local to unity",
        r"\frac{-8c\,(1-2c-e^{2c})}{N(T-1)(1+2c-e^{2c})^2},\quad c=(T-1)(\alpha-1)",
        "Phillips (2014); Mehic's thesis, equations 29 and 30",
        "Long panels that start near zero, with (T-1)(1-α) moderate and no drift.",
        "ah-level",
        _local_to_unity,
    ),
    LimitingVariance(
        "iv-nearer-unity",
        "Anderson-Hsiao, nearer to unity",
        r"\frac{8}{N(T-1)^3(1-\alpha)^2}",
        "Phillips (2014); Mehic's thesis, equation 31",
        "Panels with very many units that start near zero, with (T-1)(1-α) small and no drift.",
        "ah-level",
        lambda alpha, rows, _: 8 / (rows**3 * (1 - alpha) ** 2),
    ),
)
VARIANCES = {limit.name: limit for limit in _ALL}
