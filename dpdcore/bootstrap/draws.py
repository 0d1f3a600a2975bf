"""What a worker runs: fit the sample, then draw bootstrap panels and fit those."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.bootstrap.balanced.fits import applies, fit_balanced
from dpdcore.bootstrap.recursive import World, draw_shocks, equal_variances, fit_world, rebuild
from dpdcore.bootstrap.resampling import draw_cells, resampled
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Failure, Fit
from dpdcore.estimators.fitting import fit, fit_seconds
from dpdcore.estimators.linalg import diagonal
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.registry import base_of, unfolded
from dpdcore.inference.exact_fit import fits_exactly
from dpdcore.messages import Message, named
from dpdcore.tasks import as_refusal, random_stream

_BLOCK_CELLS = 200_000
_LARGEST_BLOCK = 100
_FAST_POINTS = 64
# A standard error of α below this is rounding error.
_ROUNDING = 1e-12
_EXACT = (
    "The model fits exactly, so there are no errors to resample or to test with. Check whether a "
    "regressor is computed from the dependent variable."
)
# Setting up one call of an estimator, whatever the size of its batch.
CALL_SECONDS = 1e-3


class Shape(NamedTuple):
    n: int
    t: int
    complete: bool


@dataclass(frozen=True, eq=False)
class BootstrapProblem:
    """One panel and what is to be estimated on it. `model` and `options` hold a variant's."""

    panel: Panel
    model: Model
    options: Options
    estimator: str
    settings: BootstrapSettings

    @property
    def block(self) -> int:
        """Draws that share a random stream: fewer for large panels, to bound the memory."""
        cells = self.panel.n_units * self.panel.n_periods
        return min(max(_BLOCK_CELLS // cells, 1), _LARGEST_BLOCK)

    @property
    def shape(self) -> Shape:
        return Shape(self.panel.n_units, self.panel.n_periods, self.panel.complete)

    @cached_property
    def seconds_each(self) -> float:
        return draw_seconds(self.estimator, self.model, self.options, self.settings, self.shape)

    def fit(self, panel: Panel) -> Fit:
        return fit(base_of(self.estimator), panel, self.model, self.options)


def _is_fast(estimator: str, model: Model, options: Options, shape: Shape) -> bool:
    return shape.complete and applies(estimator, model, options, shape.n, shape.t)


def draw_seconds(
    estimator: str, model: Model, options: Options, settings: BootstrapSettings, shape: Shape
) -> float:
    """Rough time to draw and fit one bootstrap panel."""
    estimator, model, options = unfolded(estimator, model, options)
    cells = shape.n * shape.t
    if settings.recursive and _is_fast(estimator, model, options, shape):
        return 1e-6 + 8e-9 * cells * (1 + len(model.regressors) / 2)
    alone = not (settings.recursive or shape.complete)
    return CALL_SECONDS * alone + 1e-8 * cells + fit_seconds(estimator, model, options, *shape)


@dataclass(frozen=True, eq=False)
class SampleFit:
    """The sample's slopes, (K,) and (K, K), and the p-value of equal error variances."""

    coefficients: Floats
    covariance: Floats
    equal_variances: float = 1.0

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(diagonal(self.covariance))


@dataclass(frozen=True, eq=False)
class BootstrapDraws:
    """Fits to B bootstrap panels in each of G worlds; NaN where one failed.

    estimates: (G, B, K); covariance: (G, B, K, K); failure: (G, B); truth: (G, K)
    """

    estimates: Floats
    covariance: Floats
    failure: Ints
    truth: Floats

    @classmethod
    def join(cls, parts: Sequence[Self], axis: int) -> Self:
        """More worlds (axis 0) or more draws (axis 1)."""
        estimates, covariance, failure, truth = (
            [getattr(part, item.name) for part in parts] for item in fields(cls)
        )
        return cls(
            np.concatenate(estimates, axis),
            np.concatenate(covariance, axis),
            np.concatenate(failure, axis),
            truth[0] if axis else np.concatenate(truth),
        )

    @property
    def usable(self) -> int:
        return int(np.count_nonzero(self.failure == 0))

    @property
    def errors(self) -> Floats:
        return self.estimates - self.truth[:, None]

    @property
    def t(self) -> Floats:
        return self.errors / np.sqrt(diagonal(self.covariance))


def _estimate(problem: BootstrapProblem) -> SampleFit:
    # A simulated panel, whose units have no names, always has errors and is spared the check.
    if problem.panel.units and fits_exactly(problem.panel, problem.model):
        raise NotApplicableError(_EXACT)
    fitted = problem.fit(problem.panel)
    if not fitted.failure[0] and np.isnan(fitted.std_errors).any():
        raise NotApplicableError(
            f"{problem.estimator} gives no standard errors, and the bootstrap needs them. Make "
            "your function return them with the estimates."
        )
    slopes = _slopes(fitted, len(problem.model.terms))
    if code := slopes.failure[0, 0]:
        raise NotApplicableError(
            Message(
                "{name} has no estimate here: {reason}. Try another estimator.",
                name=named(problem.estimator),
                reason=Failure(code).reason,
            )
        )
    coefficients, covariance = slopes.estimates[0, 0], slopes.covariance[0, 0]
    if covariance[0, 0] < _ROUNDING**2:
        raise NotApplicableError(_EXACT)
    world = fit_world(problem.panel, problem.model, coefficients, "paper")
    return SampleFit(coefficients, covariance, equal_variances(world.residuals[0], world.rows))


def fit_sample(problem: BootstrapProblem) -> Mapping[str, Any]:
    """The fields of `SampleFit`, or a `refusal`."""
    try:
        return vars(_estimate(problem))
    except NotApplicableError as error:
        return as_refusal(error)


def _slopes(fitted: Fit, k: int, worlds: int = 1) -> BootstrapDraws:
    """The first k terms of a batch of fits. One that has no t statistic counts as failed."""
    estimates, covariance = fitted.coefficients[:, :k], fitted.covariance[:, :k, :k]
    variances = diagonal(covariance)
    fitted = fitted.failing(~np.isfinite(estimates + variances).all(axis=1), Failure.NOT_FINITE)
    failure = fitted.failing(~(variances > 0).all(axis=1), Failure.NO_VARIANCE).failure
    keep = np.where(failure == 0, 1.0, np.nan)
    return BootstrapDraws(
        (estimates * keep[:, None]).reshape(worlds, -1, k),
        (covariance * keep[:, None, None]).reshape(worlds, -1, k, k),
        failure.reshape(worlds, -1),
        np.zeros((worlds, k)),
    )


def _blocks(
    problem: BootstrapProblem, start: int, stop: int
) -> Iterator[tuple[np.random.Generator, slice, Ints]]:
    """Each block's generator, which of its draws are wanted, and their numbers. A draw depends on
    the seed, the panel's id and its own number: not on α, the estimator or the worker."""
    size, sample = problem.block, int(problem.panel.ids[0])
    for first in range(start - start % size, stop, size):
        wanted = slice(max(start - first, 0), min(stop - first, size))
        rng = random_stream("bootstrap", problem.settings.seed, sample, first)
        yield rng, wanted, np.arange(first, first + size)[wanted]


def fit_rebuilt(
    problem: BootstrapProblem, world: World, alphas: Floats, shocks: Floats, ids: Ints
) -> Fit:
    """The general path: build each panel and hand it to the estimator."""
    panels = problem.panel.with_draws(problem.model.y, rebuild(world, alphas, shocks))
    return problem.fit(replace(panels, ids=np.tile(ids, len(alphas))))


def _fit_block(
    problem: BootstrapProblem, world: World, alphas: Floats, shocks: Floats, ids: Ints, k: int
) -> Iterator[BootstrapDraws]:
    """One block of draws, at as many of the alphas at a time as the memory allows."""
    setup = base_of(problem.estimator), problem.model, problem.options
    fast = _is_fast(*setup, problem.shape)
    step = _FAST_POINTS if fast else max(_BLOCK_CELLS // shocks[0].size, 1)
    for some in np.split(alphas, range(step, len(alphas), step)):
        if fast:
            fitted = fit_balanced(*setup, problem.panel, world, some, shocks)
        else:
            fitted = fit_rebuilt(problem, world, some, shocks, ids)
        yield _slopes(fitted, k, len(some))


def recursive_draws(
    problem: BootstrapProblem,
    estimate: SampleFit,
    alphas: Floats,
    start: int,
    stop: int,
    only_alpha: bool,
) -> BootstrapDraws:
    """Draws start to stop - 1 at each row of the (G, P) alphas."""
    settings, k = problem.settings, 1 if only_alpha else len(problem.model.terms)
    world = fit_world(problem.panel, problem.model, estimate.coefficients, settings.variant)
    parts = []
    for rng, wanted, ids in _blocks(problem, start, stop):
        shocks = draw_shocks(world, settings.scheme, rng, problem.block)[:, wanted]
        parts.append(
            BootstrapDraws.join(list(_fit_block(problem, world, alphas, shocks, ids, k)), axis=0)
        )
    return replace(BootstrapDraws.join(parts, axis=1), truth=world.truth(alphas)[:, :k])


def _fit_resampled(problem: BootstrapProblem, batch: Panel) -> BootstrapDraws:
    k = len(problem.model.terms)
    try:
        return _slopes(problem.fit(batch), k)
    except NotApplicableError:
        # The reshuffled gaps left too few rows to identify the slopes.
        missing = np.full((1, batch.size, k, k), np.nan)
        failure = np.full((1, batch.size), Failure.SINGULAR, dtype=np.int8)
        return BootstrapDraws(missing[..., 0], missing, failure, np.zeros((1, k)))


def resampled_draws(
    problem: BootstrapProblem, estimate: SampleFit, start: int, stop: int
) -> BootstrapDraws:
    """Draws start to stop - 1 of a scheme that reshuffles the data; its truth is the estimate."""
    parts = []
    for rng, wanted, ids in _blocks(problem, start, stop):
        cells = draw_cells(problem.panel, problem.settings, rng, problem.block)[wanted]
        parts += [_fit_resampled(problem, batch) for batch in resampled(problem.panel, cells, ids)]
    return replace(BootstrapDraws.join(parts, axis=1), truth=estimate.coefficients[None])
