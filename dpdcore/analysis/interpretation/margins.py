"""Marginal effects of a variable whose effect varies, as with an interaction or a square."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from dpdcore.analysis.interpretation.slopes import (
    Dated,
    Derivatives,
    FitSlopes,
    long_run_of,
    setting_for,
)
from dpdcore.analysis.stages import Analysis
from dpdcore.data.expressions.tree import Node, column
from dpdcore.errors import DpdError, LimitError, NotApplicableError, SpecificationError, unknown
from dpdcore.estimators.model import term_name
from dpdcore.inference.delta import DeltaEstimates, delta_method
from dpdcore.inference.derivatives import inputs_of
from dpdcore.wording import in_prose

Value = float | str
MOST_POINTS = 2000
_GRID_POINTS = 41
_LARGEST_SLOPE = 1e100  # its square must not overflow
_PERCENTILES = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class MarginalEffect:
    """The effect of a small rise in `variable` on `y`, per unit of that rise.

    lag:       the periods until the short-run effect; 0 unless the variable enters only as a lag
    at:        the moderators that were set, and `points` their values; without any there is one
               point, the average marginal effect
    long_run:  NaN where shocks do not fade; None if there is none, and `no_long_run` says why
    observed:  the percentiles 0 to 100 of a single numeric moderator in the sample
    discrete:  whether the points are categories, between which no values lie
    is_grid:   whether the points are the default ones, spread evenly over the observed range
    """

    estimator: str
    variable: str
    y: str
    level: float
    lag: int
    at: tuple[str, ...]
    points: tuple[tuple[Value, ...], ...]
    short_run: DeltaEstimates
    long_run: DeltaEstimates | None
    no_long_run: str | None
    notes: tuple[str, ...]
    observed: tuple[float, ...] = ()
    discrete: bool = False
    is_grid: bool = False

    @property
    def moderator(self) -> str | None:
        return self.at[0] if self.at else None

    @property
    def values(self) -> tuple[Value, ...]:
        """Those of the first moderator."""
        return tuple(point[0] for point in self.points if point)

    def tidy(self, long_run: bool = False) -> pd.DataFrame:
        """A row for each point, with the moderators' values first."""
        if not (found := self.long_run if long_run else self.short_run):
            raise NotApplicableError(self.no_long_run)
        table = found.tidy()
        for place, name in enumerate(self.at):
            heading = f"at {name}" if name in table else name
            table.insert(place, heading, [point[place] for point in self.points])
        return table


def _feedback(slopes: FitSlopes, node: Node, held: Sequence[Node] = ()) -> Derivatives | str:
    """The derivatives that a long-run effect needs, or the reason that there is none."""
    if node == slopes.variables.y:
        return "A lag of the dependent variable has no long-run effect. Name a regressor."
    try:
        return slopes.feedback(held)
    except NotApplicableError as error:
        return error.message


def _moderators_of(slopes: FitSlopes, node: Node) -> list[str]:
    """What the short-run effect varies with, and then what the long-run effect does besides."""
    names, feedback = slopes.varies_with(slopes.derivatives(node)), _feedback(slopes, node)
    if not isinstance(feedback, str):
        names += slopes.varies_with(feedback)
    return list(dict.fromkeys(names))


def _levels(slopes: FitSlopes, dated: Dated) -> list[str]:
    """The levels in the sample, if the model has dummies of this column; otherwise none."""
    node, lag = dated
    parts = (part for tree in slopes.variables.trees.values() for part in tree.walk())
    if not any(part.op == "level" and column(part.value[0]) == node for part in parts):
        return []
    levels = slopes.variables.evaluator.levels(node.value)
    dummies = {level: Node("level", value=(node.value, level)) for level in levels}
    return [level for level in levels if (slopes.values(dummies[level], lag or 0) == 1).any()]


def _checked_values(name: str, values: Sequence[Value], levels: list[str]) -> list[Value]:
    if not len(values):
        raise SpecificationError(f"Give at least one value of {name}.")
    found: list[Value] = []
    for value in values:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if levels:
            level = str(value) if str(value) in levels else f"{number:.15g}"
            if level not in levels:
                raise SpecificationError(unknown(f"level of {name} called", value, levels))
            found.append(level)
        elif math.isfinite(number):
            found.append(number)
        else:
            raise SpecificationError(f"The values of {name} must be numbers, and '{value}' is not.")
    return found


def _observed(slopes: FitSlopes, dated: Dated, used: Sequence[Derivatives]) -> np.ndarray:
    """A moderator's values in the sample, at its nearest lag; none if it moderates nothing."""
    node, lag = dated
    keys = (key for found in used for slope in found.values() for key in inputs_of(slope))
    lags = [own for part, own in keys if part == node and lag in (None, own)]
    if not lags:
        return np.zeros(0)
    values = slopes.values(node, min(lags, key=abs))
    return values[~np.isnan(values)]


def _first_lag(name: str, derivatives: Derivatives, asked: int | None) -> int:
    lags = sorted({lag for _, lag in derivatives}, key=abs)
    if not lags:
        raise NotApplicableError(
            f"No term of the model is a differentiable function of {name}. Name a term that is "
            "made from it."
        )
    if asked is not None and asked not in lags:
        terms = [term_name(name, lag) for lag in lags if lag >= 0]
        raise SpecificationError(unknown("term", term_name(name, asked), terms))
    return lags[0] if asked is None else asked


def _notes(
    effect: MarginalEffect, averaged: list[str], idle: list[str], outside: list[str]
) -> Iterator[str]:
    if idle:
        yield f"In this model the effect does not vary with {in_prose(idle)}."
    if averaged:
        yield f"The slopes are averaged over the sample's values of {in_prose(averaged)}."
    if outside:
        yield f"Some values of {in_prose(outside)} lie outside the range of the sample."
    if effect.no_long_run and effect.variable != effect.y:
        yield effect.no_long_run
    elif effect.long_run and np.isnan(effect.long_run.estimate).any():
        yield (
            "Where no long-run effect is given, the estimates imply a unit root or an explosive "
            "process."
        )


def _effect(
    slopes: FitSlopes, word: str, at: Mapping[str, Sequence[Value] | None], level: float
) -> MarginalEffect:
    """A moderator without values gets its observed range, or its levels."""
    variables, estimate, coefficients = slopes.variables, slopes.estimate, slopes.coefficients
    node, asked_lag = variables.find(word)
    dated = [variables.find(name) for name in at]
    if len(set(dated)) < len(dated):
        raise SpecificationError("Two of the moderators are the same variable. Name it once.")
    held = [part for part, _ in dated]
    derivatives, feedback = slopes.derivatives(node, held), _feedback(slopes, node, held)
    lag = _first_lag(variables.name_of(node), derivatives, asked_lag)
    persistence = {} if isinstance(feedback, str) else feedback

    grids, outside, percentiles, discrete = [], [], [], False
    for (name, values), one in zip(at.items(), dated, strict=True):
        levels = _levels(slopes, one)
        seen = np.zeros(0) if levels else _observed(slopes, one, (derivatives, persistence))
        distinct = np.unique(seen).tolist()
        discrete = bool(levels) or len(distinct) in (1, 2)
        if values is None and not (levels or distinct):
            raise NotApplicableError(
                f"The effect of {word} does not vary with {name}. Add their product to the model."
            )
        if values is None and discrete:
            values = levels or distinct
        elif values is None:
            values = np.linspace(distinct[0], distinct[-1], _GRID_POINTS).tolist()
        grids.append(_checked_values(name, values, levels))
        if distinct and not all(distinct[0] <= value <= distinct[-1] for value in grids[-1]):
            outside.append(name)
        if len(at) == 1 and distinct and not discrete:
            percentiles = np.quantile(seen, _PERCENTILES).tolist()
    if (count := math.prod(map(len, grids))) > MOST_POINTS:
        raise LimitError(f"These values give {count:,} points. Use at most {MOST_POINTS:,}.")

    points, short, long = tuple(product(*grids)), [], []
    for point in points:
        settings = dict(zip(dated, point, strict=True))
        own = slopes.weights(derivatives, settings)
        if not (np.abs(own[lag]) < _LARGEST_SLOPE).all():
            place = in_prose([f"{name} = {value}" for name, value in zip(at, point, strict=True)])
            raise SpecificationError(
                f"The effect of {word} is not defined at {place or 'the observed values'}. "
                "Choose other values."
            )
        short.append(own[lag])
        long.append(long_run_of(own, slopes.weights(persistence, settings), coefficients))
    long_run = None
    if not isinstance(feedback, str):
        effects, gradients = map(np.array, zip(*long, strict=True))
        long_run = delta_method(estimate, effects, gradients, level)
    effect = MarginalEffect(
        estimate.estimator,
        variables.name_of(node),
        slopes.model.y,
        level,
        lag,
        tuple(at),
        points,
        delta_method(estimate, np.array(short) @ coefficients, np.array(short), level),
        long_run,
        feedback if isinstance(feedback, str) else None,
        tuple(slopes.notes(node, derivatives)),
        tuple(percentiles),
        discrete and len(at) == 1,
        bool(percentiles) and all(values is None for values in at.values()),
    )
    both = derivatives, persistence
    averaged = list(dict.fromkeys(name for one in both for name in slopes.varies_with(one, dated)))
    keys = [key for one in both for slope in one.values() for key in inputs_of(slope)]
    used = {setting_for(key, dated) for key in keys}
    idle = [name for name, one in zip(at, dated, strict=True) if one not in used]
    return replace(effect, notes=(*effect.notes, *_notes(effect, averaged, idle, outside)))


def marginal_effect_at(
    analysis: Analysis, estimator: str, variable: str, at: Mapping[str, Sequence[Value] | None]
) -> MarginalEffect:
    """At every combination of these moderators' values. With none, the average marginal effect."""
    return _effect(FitSlopes(analysis, estimator), variable, at, analysis.results.level)


def marginal_effect(
    analysis: Analysis,
    estimator: str,
    variable: str,
    moderator: str | None = None,
    values: Sequence[Value] | None = None,
) -> MarginalEffect:
    """Over one moderator, by default the first, and by default over its range in the sample."""
    slopes = FitSlopes(analysis, estimator)
    if moderator is None:
        if not (names := _moderators_of(slopes, slopes.variables.find(variable)[0])):
            raise NotApplicableError(
                f"The effect of {variable} is the same in every observation. Add an interaction "
                "such as x*z, or a square such as x^2, to let it vary."
            )
        moderator = names[0]
    return _effect(slopes, variable, {moderator: values}, analysis.results.level)


def moderators_of(analysis: Analysis, estimator: str, variable: str) -> list[str]:
    """What the effect of one variable varies with, however the variable is spelt."""
    slopes = FitSlopes(analysis, estimator)
    return _moderators_of(slopes, slopes.variables.find(variable)[0])


def moderators(analysis: Analysis) -> dict[str, list[str]]:
    """For each variable whose effect varies, what it varies with. Where persistence varies, the
    nearest lag of y is the last of them."""
    found: dict[str, list[str]] = {}
    fits = [FitSlopes(analysis, estimator) for estimator in analysis.results.estimates]
    if not fits:
        return found
    variables = fits[0].variables
    lag_of_y = term_name(fits[0].model.y, min(fits[0].model.own_lags, default=0))
    for name, node in {**variables.offered, lag_of_y: variables.y}.items():
        for slopes in fits:
            with suppress(DpdError):
                if names := _moderators_of(slopes, node):
                    found[name] = names
                break
    return found
