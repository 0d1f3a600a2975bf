"""The settings of a planned study, taken from a panel that the user already has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdcore.analysis.answer.rule import Question, choose
from dpdcore.analysis.sample import Sample
from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import Kind, Model, Options, Regressor
from dpdcore.planning.design import ALPHAS, FEWEST_PERIODS, FEWEST_UNITS, RATIOS, X_PERSISTENCES

# One panel says little about how strongly x responds to the error, so a moderate value is assumed.
ASSUMED_RESPONSE = 0.3
_RESPONSE_OF = {"predetermined": "x_feedback", "endogenous": "x_endogeneity"}


@dataclass(frozen=True)
class PanelFacts:
    """settings:  fields of `PlannedStudy`
    estimator: the one that gave α
    error_sd:  in the units of y
    x_sd:      of the movement of a continuous x over time, in its own units
    balanced:  every unit has every period
    """

    y: str
    x: str | None
    settings: Mapping[str, Any]
    estimator: str
    error_sd: float
    x_sd: float | None
    kind: Kind
    balanced: bool
    controls: tuple[str, ...]

    def scale(self, is_policy: bool) -> float:
        """The coefficient, in the units of the data, that an effect of 1 stands for."""
        return self.error_sd / (1.0 if is_policy else self.x_sd or 1.0)


@dataclass(frozen=True, eq=False)
class _Dynamics:
    estimator: str
    persistence: float
    error_sd: float
    ratio: float
    rows: Bools


def _lagged(values: Any, lag: int) -> Any:
    shifted = np.zeros_like(values)
    shifted[lag:] = values[: len(values) - lag]
    return shifted


def _variances(errors: Floats, rows: Bools) -> tuple[float, float]:
    """Of the errors and of the unit effects, net of period effects. Arrays are (T, N)."""
    errors, rows = errors[:, rows.any(axis=0)], rows[:, rows.any(axis=0)]
    errors, rows = errors[rows.any(axis=1)], rows[rows.any(axis=1)]
    errors, effects = np.where(rows, errors, np.nan), np.zeros(rows.shape[1])
    for _ in range(50):  # one round is exact in a balanced panel
        left = errors - np.nanmean(errors - effects, axis=1, keepdims=True)
        effects = np.nanmean(left, axis=0)
    freedom = max(int(rows.sum()) - sum(rows.shape) + 1, 1)
    within = float(np.nansum((left - effects) ** 2)) / freedom
    return within, max(float(effects.var() - within * np.mean(1 / rows.sum(axis=0))), 0.0)


def _dynamics(panel: Panel, model: Model) -> _Dynamics:
    """By the estimator that `estimate` would recommend for this model."""
    refusal = NotApplicableError(
        f"The persistence of {model.y} cannot be estimated from this panel. Each variable must "
        "change over time, and not by the same amount in every unit. Choose other variables, or "
        "plan the study without a file."
    )
    try:
        fitted = choose(Question(panel, model, Options())).fitted
    except NotApplicableError:
        raise refusal from None
    slopes = dict(zip(fitted.fit.terms, fitted.fit.coefficients[0].tolist(), strict=True))
    errors, rows = panel.values[model.y][0].copy(), panel.observed[model.y].copy()
    for term, (name, lag) in zip(model.terms, model.lagged, strict=True):
        errors -= slopes.get(term, 0.0) * _lagged(panel.values[name][0], lag)
        rows &= _lagged(panel.observed[name], lag)
    if model.where:
        rows &= panel.values[model.where][0] != 0
    within, between = _variances(errors, rows)
    is_exact = not within > 1e-20 * float(np.mean(panel.values[model.y] ** 2))
    if is_exact or model.terms[0] not in slopes:
        raise refusal
    persistence = slopes[model.terms[0]]
    return _Dynamics(fitted.estimator, persistence, math.sqrt(within), between / within, rows)


def _adopters(panel: Panel, name: str, units: Bools) -> int | None:
    """How many units go from 0 to 1. None unless it is a dummy that never goes back."""
    values, seen = panel.values[name][0][:, units], panel.observed[name][:, units]
    if not np.isin(values[seen], (0, 1)).all():
        return None
    if (seen & (values < np.maximum.accumulate(values, axis=0))).any():
        return None
    return int(((seen & (values == 0)).any(axis=0) & (values == 1).any(axis=0)).sum())


def _rounded(value: float, ends: tuple[float, float]) -> float:
    return round(min(max(value, ends[0]), ends[1]), 2) + 0.0


def facts_of(sample: Sample, x: str | None = None, has_x: bool = True) -> PanelFacts:
    """`x` is the regressor that the study is about; by default the first, if there is one. The
    others only lower the variance of the error, and that of x. Without `has_x`, the study is about
    a regressor that the panel does not hold."""
    panel, stated = sample.panel, sample.model
    regressors = tuple(r for r in stated.regressors if r.name not in stated.period_dummies)
    model = Model(stated.y, 1, regressors, time_effects=True, where=stated.where)
    of_y = _dynamics(panel, model)
    units = np.asarray(of_y.rows.any(axis=0))
    n = int(units.sum())
    t = round(of_y.rows.sum() / n) + 1
    if n < FEWEST_UNITS or t < FEWEST_PERIODS:
        raise NotApplicableError(
            f"This panel has {n:,} usable units with about {t:,} periods each. A plan needs at "
            f"least {FEWEST_UNITS} units and {FEWEST_PERIODS} periods. Plan it without a file."
        )
    ratio = float(f"{_rounded(of_y.ratio, RATIOS):.2g}")
    settings = {"n": n, "t": t, "alpha": _rounded(of_y.persistence, ALPHAS), "ratio": ratio}
    chosen, x_sd = next((r for r in regressors if has_x and x in (None, r.name)), None), None
    if chosen and (adopters := _adopters(panel, chosen.name, units)):
        settings["policy"] = round(adopters / n, 6)
    elif chosen:
        others = tuple(Regressor(r.name, r.lags) for r in regressors if r.name != chosen.name)
        of_x = _dynamics(panel, replace(model, y=chosen.name, regressors=others))
        settings["x_persistence"] = rho = _rounded(of_x.persistence, X_PERSISTENCES)
        x_sd = of_x.error_sd / math.sqrt(1 - rho**2)
        if chosen.kind in _RESPONSE_OF:
            settings[_RESPONSE_OF[chosen.kind]] = ASSUMED_RESPONSE
    return PanelFacts(
        stated.stated.y,
        chosen.name if chosen else None,
        settings,
        of_y.estimator,
        of_y.error_sd * (abs(stated.growth.scale) if stated.growth else 1.0),
        x_sd,
        chosen.kind if chosen else "exogenous",
        bool(of_y.rows[of_y.rows.any(axis=1)][:, units].all()),
        tuple(dict.fromkeys(r.name for r in regressors if not chosen or r.name != chosen.name)),
    )
