"""The joint processes that could have produced a panel: `plausible.py` for several equations.

At each plausible α the other slopes are drawn over their own uncertainty, and all else is fitted
anew. A slope and its regressor's correlation with the shock trade off against each other, so the
twins range over as much endogeneity and feedback as the data allow.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from dpdcore.analysis.advice.joint.equations import JointEquations
from dpdcore.analysis.advice.joint.likelihood import JointLikelihood, Parameters
from dpdcore.analysis.advice.plausible import (
    Plausible,
    Range,
    Scenario,
    alpha_quantiles,
    search_range,
)
from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import Model
from dpdcore.inference.omitted import identified_model
from dpdcore.tasks import random_stream

# The profile is followed in steps of this many standard errors, until it has fallen this far.
_STRIDE, _LONGEST_STRIDE, _FALL, _MOST_STRIDES = 0.7, 0.08, 7.0, 30
_NEGLIGIBLE_CHANCE = 0.02
# Distances of the slopes' draws from their centre; the squares average one.
_RADII = (0.45, 1.34)


@dataclass(frozen=True, eq=False)
class JointScenario(Scenario):
    """`coefficients` are those of the model's terms, and NaN for a period dummy.

    parameters:   in the units of `JointEquations`
    correlations: of each responding variable's shock with y's of the same period
    feedback:     its next value's response to y's shock, both in standard deviations of shocks,
                  beyond what the correlation carries forward
    """

    parameters: Parameters
    correlations: dict[str, float]
    feedback: dict[str, float]


class _Profile:
    """One account's least depth at each α that it has been asked for."""

    def __init__(self, likelihood: JointLikelihood) -> None:
        depth, mode, self._curvature = likelihood.mode()
        self._charge = likelihood.n_parameters * math.log(len(likelihood.equations.lengths)) / 2
        if not likelihood.steady:
            # The first row's own parameters mend the estimates. They say nothing of the start, so
            # what they gain does not count towards this account's weight.
            likelihood, self._charge = replace(likelihood, opening=True), self._charge + depth
            depth, mode, self._curvature = likelihood.mode()
            self._charge -= depth
        self.likelihood, self._held = likelihood, likelihood.persistence[None]
        self._centre = float(likelihood.persistence @ mode)
        variance = likelihood.persistence @ np.linalg.solve(self._curvature, likelihood.persistence)
        self._stride = min(_STRIDE * math.sqrt(variance), _LONGEST_STRIDE)
        self._points = {self._centre: (depth, mode)}

    def at(self, alpha: float) -> tuple[float, Floats]:
        if alpha not in self._points:
            start = self._points[min(self._points, key=lambda known: abs(known - alpha))][1]
            wanted = np.array([alpha])
            self._points[alpha] = self.likelihood.descend(
                start, self._curvature, self._held, wanted
            )
        return self._points[alpha]

    def follow(self, bounds: Range) -> None:
        top = min(max(self._centre, bounds[0]), bounds[1])
        least = self.at(top)[0]
        for direction in (-1, 1):
            for count in range(1, _MOST_STRIDES):
                alpha = min(max(top + direction * count * self._stride, bounds[0]), bounds[1])
                least = min(least, depth := self.at(alpha)[0])
                if depth > least + _FALL or alpha in bounds:
                    break

    def log_weights(self, alphas: Floats) -> Floats:
        known = np.array(sorted(self._points))
        depths = np.interp(alphas, known, [self._points[alpha][0] for alpha in known.tolist()])
        beyond = (alphas - np.clip(alphas, known[0], known[-1])) / self._stride
        weights: Floats = -depths - beyond**2 - self._charge
        return weights

    def spread(self, alpha: float, rng: np.random.Generator) -> Iterator[tuple[Floats, float]]:
        """Points at this α in opposite pairs, each with its weight: one, unless the likelihood
        there is lower than its curvature promised."""
        likelihood, (least, centre) = self.likelihood, self.at(alpha)
        curvature, slopes = likelihood.curvature(centre), likelihood.slopes
        covariance = slopes @ np.linalg.solve(curvature, slopes.T)
        with_alpha = covariance @ (own := slopes @ likelihood.persistence)
        values, vectors = np.linalg.eigh(
            covariance - np.outer(with_alpha, with_alpha) / (own @ with_alpha)
        )
        root = (vectors * np.sqrt(np.maximum(values, 0)))[:, 1:]
        for radius in _RADII:
            draw = rng.standard_normal(root.shape[1])
            draw *= radius * math.sqrt(len(draw)) / (np.linalg.norm(draw) or 1.0)
            for step in (root @ draw, -root @ draw):
                depth, point = likelihood.descend(centre, curvature, slopes, slopes @ centre + step)
                yield point, math.exp(min(max(least + draw @ draw / 2 - depth, -30.0), 0.0))


def _scenario(likelihood: JointLikelihood, point: Floats, chance: float) -> JointScenario:
    equations, found = likelihood.equations, likelihood.parameters(point)
    model, scales, width = equations.model, equations.scales, len(equations.columns)
    coefficients = np.full(len(model.terms), np.nan)
    for term, column in equations.slopes.items():
        scale = scales[model.y] / scales[model.lagged[term][0]]
        coefficients[term] = -found.residual[column, 0] * scale
    effects = equations.predicted(-found.residual[width:])[0]
    sizes = np.linalg.norm(found.shocks, axis=1)
    last_y = [c.name == model.y and c.lag == 1 for c in equations.columns]
    passed_on = -found.residual[:width][last_y].sum(axis=0) * sizes[0] / sizes
    spread = found.effects[0, 0] + effects[np.unique(equations.owners)].var()
    return JointScenario(
        steady=likelihood.steady,
        related=likelihood.related,
        chance=chance,
        coefficients=coefficients,
        effects=effects * scales[model.y],
        effect_sd=math.sqrt(max(found.effects[0, 0], 0.0)) * scales[model.y],
        error_sd=float(sizes[0]) * scales[model.y],
        ratio=float(spread / sizes[0] ** 2),
        parameters=found,
        correlations=dict(zip(equations.names[1:], found.shocks[1:, 0] / sizes[1:], strict=True)),
        feedback=dict(zip(equations.names[1:], passed_on[1:], strict=True)),
    )


def _log_weights(profiles: list[_Profile], alphas: Floats) -> Floats:
    return np.array([profile.log_weights(alphas) for profile in profiles])


def _scenarios(
    profiles: list[_Profile], alpha: float, rng: np.random.Generator
) -> tuple[JointScenario, ...]:
    logs = _log_weights(profiles, np.array([alpha]))[:, 0]
    found = []
    for profile, chance in zip(profiles, np.exp(logs - logs.max()).tolist(), strict=True):
        if chance > _NEGLIGIBLE_CHANCE:
            points = list(profile.spread(alpha, rng))
            total = sum(weight for _, weight in points)
            found += [_scenario(profile.likelihood, p, chance * w / total) for p, w in points]
    total = sum(scenario.chance for scenario in found)
    return tuple(replace(scenario, chance=scenario.chance / total) for scenario in found)


def _found(panel: Panel, model: Model, assumed: Range | None) -> Plausible:
    varying = identified_model(panel, model, levels=False, constant=True)[0]
    model = identified_model(panel, model, levels=True, constant=True)[0]
    equations = JointEquations.of(panel, model)
    widest, inflation = search_range(panel, varying)
    relations = (False, True) if equations.n_summaries else (False,)
    profiles = [
        _Profile(JointLikelihood(equations, steady, related, inflation))
        for related in relations
        for steady in (True, False)
    ]
    for profile in profiles:
        for bounds in filter(None, (widest, assumed)):
            profile.follow(bounds)
    general = partial(_log_weights, profiles[-2:])
    unconfined = alpha_quantiles(general, widest)
    alphas = (alpha_quantiles(general, assumed) if assumed else unconfined).tolist()
    rng = random_stream("joint slopes")
    scenarios = tuple(_scenarios(profiles, alpha, rng) for alpha in alphas)
    supported = float(unconfined[0]), float(unconfined[-1])
    return Plausible(model, tuple(alphas), scenarios, supported, assumed)


def find_jointly_plausible(panel: Panel, model: Model, assumed: Range | None = None) -> Plausible:
    """As `find_plausible`, with `JointScenario`s."""
    # Its matrices are tiny, and on a busy machine BLAS's threads make them a hundred times slower.
    with threadpool_limits(1):
        return _found(panel, model, assumed)
