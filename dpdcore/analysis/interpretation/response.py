"""The response of y over time to a rise of 1 in a regressor."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpdcore.analysis.interpretation.slopes import FitSlopes, Weights, long_run_of
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.table_style import HORIZON, check_horizon
from dpdcore.arrays import Floats
from dpdcore.errors import DpdError, LimitError, NotApplicableError, SpecificationError
from dpdcore.inference.delta import DeltaEstimates, delta_method
from dpdcore.wording import in_prose


@dataclass(frozen=True)
class Response(DeltaEstimates):
    """The effect on `y` in each period from 0, of a rise that starts in period 0.

    lasting:  whether the rise stays; otherwise it lasts for period 0 only
    long_run: the one value that a lasting rise leads to; None if shocks do not fade
    """

    estimator: str
    variable: str
    y: str
    lasting: bool
    level: float
    long_run: DeltaEstimates | None
    notes: tuple[str, ...]

    @property
    def horizon(self) -> int:
        return len(self.estimate) - 1

    @property
    def period(self) -> tuple[int, ...]:
        return tuple(range(self.horizon + 1))

    def tidy(self) -> pd.DataFrame:
        return super().tidy().rename_axis("period").reset_index()


def _path(
    own: Weights, persistence: Weights, coefficients: Floats, horizon: int, lasting: bool
) -> tuple[Floats, Floats]:
    """r[t] = Σ_l β_l x[t - l] + Σ_l α_l r[t - l], and its derivatives by the coefficients."""
    path, gradients = np.zeros(horizon + 1), np.zeros((horizon + 1, len(coefficients)))
    for period in range(horizon + 1):
        terms = np.zeros(len(coefficients))
        for lag, weights in own.items():
            if lag == period or (lasting and lag < period):
                terms += weights
        for lag, weights in persistence.items():
            if lag <= period:
                terms += weights * path[period - lag]
                gradients[period] += (weights @ coefficients) * gradients[period - lag]
        path[period] = terms @ coefficients
        gradients[period] += terms
    return path, gradients


def _notes(moderators: list[str], fading: bool) -> Iterator[str]:
    if moderators:
        yield (
            f"The effect varies with {in_prose(moderators)}. This response uses the slopes "
            "averaged over the sample, and it is the effect of a small rise, scaled to a rise of 1."
        )
    if not fading:
        yield (
            "These estimates imply a unit root or an explosive process, so the response has no "
            "long-run value."
        )


def _response(slopes: FitSlopes, word: str, horizon: int, lasting: bool, level: float) -> Response:
    variables, estimate = slopes.variables, slopes.estimate
    node, _ = variables.find(word)
    name = variables.name_of(node)
    if node == variables.y:
        raise SpecificationError(f"{name} is the dependent variable. Name a regressor.")
    derivatives = slopes.derivatives(node)
    if not derivatives:
        raise NotApplicableError(
            f"No term of the model is a differentiable function of {name}. Name a term that is "
            "made from it."
        )
    if any(lag < 0 for _, lag in derivatives):
        raise NotApplicableError(
            f"The model has a lead of {name}, so {slopes.model.y} would change before {name} "
            "rises. Leave out the lead to get a response."
        )
    own, persistence = (slopes.weights(one, {}) for one in (derivatives, slopes.persistence))
    with np.errstate(all="ignore"):
        path, gradients = _path(own, persistence, slopes.coefficients, horizon, lasting)
        if not np.isfinite(gradients**2).all():
            raise LimitError(
                f"The response to {name} grows too large to compute. Choose a shorter horizon."
            )
    effect, gradient = long_run_of(own, persistence, slopes.coefficients)
    long_run = None
    if np.isfinite(effect):
        long_run = delta_method(estimate, np.array([effect]), gradient[None], level)
    moderators = dict.fromkeys(
        (*slopes.varies_with(derivatives), *slopes.varies_with(slopes.persistence))
    )
    return Response(
        **vars(delta_method(estimate, path, gradients, level)),
        estimator=estimate.estimator,
        variable=name,
        y=slopes.model.y,
        lasting=lasting,
        level=level,
        long_run=long_run,
        notes=(*slopes.notes(node, derivatives), *_notes([*moderators], long_run is not None)),
    )


def response_of(
    analysis: Analysis, estimator: str, variable: str, horizon: int = HORIZON, lasting: bool = True
) -> Response:
    """The response in periods 0 to `horizon`, through all lags of the variable and of y. The other
    regressors stay as they are. A term such as L1.x stands for its variable."""
    check_horizon(horizon)
    slopes = FitSlopes(analysis, estimator)
    return _response(slopes, variable, horizon, bool(lasting), analysis.results.level)


def responding(analysis: Analysis) -> list[str]:
    """The variables to which some estimator gives a response, in the model's order."""
    fits = [FitSlopes(analysis, estimator) for estimator in analysis.results.estimates]

    def has_response(name: str) -> bool:
        for slopes in fits:
            with suppress(DpdError):
                _response(slopes, name, 0, True, analysis.results.level)
                return True
        return False

    return [name for name in fits[0].variables.offered if has_response(name)] if fits else []
