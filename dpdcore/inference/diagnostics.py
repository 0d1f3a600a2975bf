"""Specification tests of a single panel's fit: of its instruments, its errors and its slopes."""

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr

from dpdcore.arrays import Bools, Floats
from dpdcore.estimators.base import Fit
from dpdcore.estimators.gmm.singular import ForeignInverse
from dpdcore.estimators.gmm.steps import Solution, Step, error_variance
from dpdcore.estimators.linalg import diagonal, invert
from dpdcore.estimators.model import CONSTANT, Model
from dpdcore.inference.exact_fit import NO_ERROR
from dpdcore.inference.restated import restated
from dpdcore.inference.small_sample import SmallSample
from dpdcore.inference.statistics import (
    SerialCorrelation,
    criterion_without,
    hansen_steps,
    is_homoskedastic,
    unit_influence,
)
from dpdcore.inference.weak.rank import rank_statistic


@dataclass(frozen=True)
class Diagnostic:
    """A test: F if it has `df2`, chi-squared if it has `df`, else standard normal. Without a
    p-value, `reason` says why there is none."""

    id: str
    label: str
    null: str
    statistic: float | None = None
    df: int | None = None
    reason: str | None = None
    df2: int | None = None

    @property
    def p_value(self) -> float | None:
        if self.statistic is None or self.reason:
            return None
        if self.df is None:
            return float(2 * ndtr(-abs(self.statistic)))
        if self.df2 is not None:
            return float(fdtrc(self.df, self.df2, max(self.statistic, 0.0)))
        return float(chdtrc(self.df, max(self.statistic, 0.0)))


_MOST_INFLATION = 1e11
_NO_COVARIANCE = "The estimator gives no covariance of these coefficients."
_EXACT = (
    "There are no more instruments than coefficients, so there are no overidentifying restrictions "
    "to test."
)
_DEGENERATE = (
    "The covariance of these coefficients is singular: too few clusters give information on them, "
    "or their regressors are nearly collinear."
)
_SINGULAR_WEIGHT = (
    "The covariance matrix of the moments is singular, because there are too many instruments for "
    "the clusters in which they are observed. Collapse the instruments or limit their lags."
)


def is_degenerate(covariance: Floats) -> bool:
    """Whether a (1, K, K) covariance is so near singular that its inverse is mostly rounding."""
    inverse, singular = invert(covariance)
    return bool(singular[0] or (diagonal(covariance) * diagonal(inverse)).max() > _MOST_INFLATION)


def wald(fit: Fit, positions: slice, test: Diagnostic, df2: int | None = None) -> Diagnostic:
    """Chi-squared, or F on `df2` degrees of freedom."""
    estimates = fit.coefficients[0, positions]
    if np.isnan(fit.covariance[0, positions, positions]).any():
        return replace(test, df=len(estimates), reason=_NO_COVARIANCE)
    if is_degenerate(covariance := fit.covariance[:, positions, positions]):
        return replace(test, df=len(estimates), reason=_DEGENERATE)
    inverse = invert(covariance)[0]
    statistic = float(estimates @ inverse[0] @ estimates) / (len(estimates) if df2 else 1)
    return replace(test, statistic=statistic, df=len(estimates), df2=df2)


def sargan(first: Step, df: int) -> Diagnostic:
    null = "All instruments are valid, and the errors have constant variance."
    test = Diagnostic("sargan", "Sargan", null, df=df)
    if not first.problem.is_linear:
        return replace(
            test,
            reason="Sargan's test needs an efficient one-step weight matrix, and there is none for "
            "nonlinear moment conditions.",
        )
    variance = error_variance(first, first.problem.layout.options.small)[0]
    if df <= 0:
        return replace(test, statistic=0.0, reason=_EXACT)
    if first.fits_exactly[0]:
        return replace(test, reason=NO_ERROR)
    return replace(test, statistic=float(first.criterion[0] / variance))


def hansen(rank: int, efficient: Step, df: int) -> Diagnostic:
    test = Diagnostic("hansen", "Hansen J", "All instruments are valid.", df=df)
    if df <= 0:
        return replace(test, statistic=0.0, reason=_EXACT)
    if efficient.fits_exactly[0]:
        return replace(test, reason=NO_ERROR)
    statistic = float(efficient.criterion[0])
    possible = -1e-6 <= statistic <= efficient.problem.n_clusters + 1e-6
    if efficient.weight.rank[0] >= rank and possible:
        return replace(test, statistic=max(statistic, 0.0))
    # The number that another program prints is shown, but it has no p-value.
    foreign = (
        isinstance(efficient.weight, ForeignInverse) and possible and not efficient.singular[0]
    )
    return replace(test, statistic=statistic if foreign else None, reason=_SINGULAR_WEIGHT)


def underidentification(first: Step) -> Diagnostic:
    """Here a rejection is the good news."""
    rank, null = int(first.weight.rank[0]), "The instruments do not identify every coefficient."
    df = rank - len(first.problem.stacked.terms) + 1
    test = Diagnostic("underid", "Under-identification", null, df=df)
    statistic = rank_statistic(first) if rank <= first.problem.n_clusters else None
    return replace(
        test, statistic=statistic, reason=_SINGULAR_WEIGHT if statistic is None else None
    )


def _abridged(group: str) -> str:
    """Only the first and the last of many members."""
    return re.sub(r"^(\w+\([^\s,]+)(?: [^\s,]+){3,}( [^\s,]+)", r"\1 …\2", group)


def _suspect_groups(step: Step) -> dict[tuple[str, str], Bools]:
    sources = step.problem.instruments.sources
    groups = {}
    if step.problem.layout.equations == "system":
        groups["levels", "level equations"] = step.problem.instruments.added_by_levels
    usual = [source.gmm_style and not source.group for source in sources]
    for name in dict.fromkeys(compress((source.name for source in sources), usual)):
        members = np.array([source.name == name for source in sources]) & usual
        groups[f"gmm:{name}", f"lags of {name}"] = members
    for label in dict.fromkeys(source.group for source in sources if source.group):
        groups[label, _abridged(label)] = np.array([source.group == label for source in sources])
    standard = [not (s.gmm_style or s.group) and s.name != CONSTANT for s in sources]
    groups["iv", "exogenous variables"] = np.array(standard)
    return {key: members for key, members in groups.items() if members.any()}


def difference_in_hansen(earlier: Step, full: Diagnostic) -> list[Diagnostic]:
    """J less the J without a group. Both use one covariance of the moments, that of the step
    before, so the difference is never negative (Hayashi 2000, section 3.6)."""
    tests = []
    problem = earlier.problem
    n_terms = len(problem.stacked.terms)
    for (key, label), suspect in _suspect_groups(earlier).items():
        test = Diagnostic(
            f"difference-hansen:{key}",
            f"Difference-in-Hansen: {label}",
            f"The instruments from {'the ' * ('(' not in key)}{label} are valid, given that the "
            "others are.",
        )
        if full.reason or full.statistic is None or full.df is None:
            tests.append(replace(test, reason=full.reason))
            continue
        test = replace(test, reason="Without these instruments the model is not identified.")
        if np.count_nonzero(~suspect) >= n_terms:
            (without,), (rank,) = criterion_without(earlier, suspect)
            df = full.df + n_terms - int(rank)
            if df == 0:
                test = replace(test, reason="These instruments are redundant, given the others.")
            elif not np.isnan(without):
                difference = min(max(full.statistic - float(without), 0.0), full.statistic)
                test = replace(test, statistic=difference, df=df, reason=None)
        tests.append(test)
    return tests


def serial_correlation(
    step: Step, covariance: Floats, homoskedastic: bool, order: int, inflation: float = 1.0
) -> Diagnostic:
    """The homoskedastic form takes var(v) times `inflation`."""
    null = f"The differenced errors have no correlation at lag {order}."
    test = Diagnostic(f"ar{order}", f"Arellano-Bond AR({order})", null)
    levels, layout = step.problem.levels, step.problem.layout
    rows = layout.changes
    if not (rows[order:] & rows[:-order]).any():
        return replace(test, reason=f"No unit has differenced residuals {order} period(s) apart.")
    if step.fits_exactly[0]:
        return replace(test, reason=NO_ERROR)
    parts = SerialCorrelation(levels, rows, step.coefficients, order)
    if homoskedastic:
        (statistic,) = parts.homoskedastic(step, covariance, inflation)
    else:
        (statistic,) = parts.robust(unit_influence(step), covariance)
    if np.isnan(statistic):
        return replace(
            test,
            reason="The estimated variance of the test statistic is not positive, because there "
            "are too few units.",
        )
    return replace(test, statistic=float(statistic))


def _as_printed(tests: list[Diagnostic], steps: list[Step], efficient: Step) -> list[Diagnostic]:
    """Sargan's and Hansen's tests as the program whose conventions hold reports them."""
    first, (classical, robust) = steps[0], tests
    rules = first.problem.layout.options.rules
    if rules.sargan_is_j and len(steps) > 1:
        return [replace(robust, id="sargan", label="Sargan, which is J after two steps"), robust]
    if rules.j_at_one_step and len(steps) == 1 and robust.statistic and robust.df:
        total = first.moments.sum(axis=2, keepdims=True)
        return [
            classical,
            replace(robust, statistic=(total.mT @ (efficient.weight @ total)).item()),
        ]
    return tests


def _gmm_tests(fit: Fit, solution: Solution, orders: int, small: SmallSample) -> list[Diagnostic]:
    steps = solution.steps
    first, last = steps[0], steps[-1]
    rank = int(first.weight.rank[0])
    df = rank - len(fit.terms)
    earlier, efficient = hansen_steps(steps)
    overall = hansen(rank, efficient, df)
    by_moments = [
        test if test.statistic is None else replace(test, statistic=test.statistic / small.moments)
        for test in (overall, *difference_in_hansen(earlier, overall))
    ]
    homoskedastic = is_homoskedastic(steps)
    covariance = solution.covariance * small.moments
    return [
        *_as_printed([sargan(first, df), by_moments[0]], steps, efficient),
        *by_moments[1:],
        *(
            serial_correlation(last, covariance, homoskedastic, order, small.variance)
            for order in range(1, orders + 1)
        ),
    ]


def diagnostics(
    fit: Fit, model: Model, orders: int = 2, small: SmallSample | None = None
) -> list[Diagnostic]:
    """Every test that applies to this fit of a single panel, with AR tests up to `orders`. The
    fit's covariance is still without the factor in `small`."""
    small, solution = small or SmallSample(), fit.detail
    tests = _gmm_tests(fit, solution, orders, small) if isinstance(solution, Solution) else []
    slopes, fit = len(model.terms), restated(fit, model)
    fit = replace(fit, covariance=fit.covariance * small.covariance)
    test = Diagnostic("wald", "Wald: slopes", "All slopes are zero.")
    tests.append(wald(fit, slice(slopes), test, small.df))
    dummies = slopes + (CONSTANT in fit.terms[slopes:])
    if len(fit.terms) > dummies:
        test = Diagnostic("wald-time", "Wald: time effects", "All time effects are zero.")
        tests.append(wald(fit, slice(dummies, None), test, small.df))
    if isinstance(solution, Solution):
        tests.append(underidentification(solution.steps[0]))
    return tests
