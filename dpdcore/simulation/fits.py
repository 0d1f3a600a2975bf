"""What a worker does for a study: draw a piece's panels once, and fit each estimator to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Failure
from dpdcore.estimators.fitting import check_applicable, fit
from dpdcore.estimators.model import Options
from dpdcore.inference.dynamics import long_run_effects
from dpdcore.inference.statistics import p_values
from dpdcore.simulation.chunks import Piece
from dpdcore.simulation.design import Design
from dpdcore.simulation.written.process import WrittenProcess

Arrays = dict[str, Any]


def long_run_keys(place: int) -> tuple[str, str]:
    """Where the extras hold a regressor's long-run effect and its standard error."""
    return f"long_run_{place}", f"long_run_{place}_error"


def _refused(error: NotApplicableError) -> Arrays:
    return {"refusal": np.array(str(error))}


def _fit_batch(
    panel: Panel, process: Design, estimator: str, options: Options, tests: bool
) -> Arrays:
    model = process.model_for(estimator)
    try:
        fitted = fit(estimator, panel, model, options, p_values if tests else None)
    except NotApplicableError as error:
        return _refused(error)
    slopes, further = len(model.terms), Arrays()
    if isinstance(process, WrittenProcess):
        effects = long_run_effects(model, fitted.coefficients, fitted.covariance)
        for place, effect in enumerate(effects.values()):
            further.update(zip(long_run_keys(place), effect, strict=True))
    elif model.regressors:
        further["covariance"] = fitted.covariance[:, 0, 1]
    return {
        "estimates": fitted.coefficients[:, :slopes],
        "std_errors": fitted.std_errors[:, :slopes],
        "failure": fitted.failure,
        "n_instruments": np.full(panel.size, fitted.n_instruments or 0),
        **further,
        **fitted.extras,
    }


def joined_arrays(parts: Sequence[Arrays], sizes: Sequence[int]) -> Arrays:
    """One after another. What a part lacks is NaN, and a part that lacks everything has failed."""
    examples = {name: array for part in parts for name, array in part.items()}
    fills = {"failure": np.int8(Failure.SINGULAR), "n_instruments": 0}
    return {
        name: np.concatenate(
            [
                part[name][:size]
                if name in part
                else np.full((size, *example.shape[1:]), fills.get(name, np.nan))
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
        for name, example in examples.items()
    }


def _fit_batches(
    batches: Sequence[Panel], process: Design, estimator: str, options: Options, tests: bool
) -> Arrays:
    """An estimator that needs a balanced panel is refused if any replication has a gap. Otherwise
    a replication that it cannot take, such as one with too few rows, only fails."""
    try:
        for panel in batches if len(batches) > 1 else ():
            check_applicable(estimator, panel, process.model_for(estimator))
    except NotApplicableError as error:
        return _refused(error)
    parts = [_fit_batch(panel, process, estimator, options, tests) for panel in batches]
    if len(parts) == 1 or all("refusal" in part for part in parts):
        return parts[0]
    fitted = [{} if "refusal" in part else part for part in parts]
    return joined_arrays(fitted, [panel.size for panel in batches])


def fit_piece(piece: Piece, parts: list[tuple[str, Options]], tests: bool = False) -> list[Arrays]:
    try:
        batches = piece.batches()
    except NotApplicableError as error:
        return [_refused(error) for _ in parts]
    return [_fit_batches(batches, piece.process, *part, tests) for part in parts]
