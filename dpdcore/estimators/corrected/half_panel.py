"""The half-panel jackknife (Dhaene and Jochmans 2015).

The within bias is close to c / T, so half the periods have twice as much, and

    2 × (within estimate) - (mean of the estimates on the two halves)

has none of that order. Halves count in proportion to their rows. An odd number of rows can be cut
in two ways, and both are used. Each unit is cut at the middle of its own rows.
"""

from collections.abc import Iterator

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Fit
from dpdcore.estimators.corrected.within import FAMILY, Within
from dpdcore.estimators.least_squares import least_squares_seconds
from dpdcore.estimators.model import Model, Options
from dpdcore.messages import Message, named


def _halves(rows: Bools) -> Iterator[Bools]:
    counts, position = rows.sum(axis=0), rows.cumsum(axis=0)
    for extra in range(1 + int((counts % 2).any())):
        early = position <= (counts + extra) // 2
        yield rows & early
        yield rows & ~early


def _half(panel: Panel, model: Model, rows: Bools) -> Within:
    try:
        return Within.of(panel, model, rows)
    except NotApplicableError as error:
        raise NotApplicableError(
            Message(
                "The half-panel jackknife needs more rows in each half of the panel than there are "
                "coefficients and fixed effects. Use {other} instead.",
                other=named("within"),
            )
        ) from error


def _slopes(within: Within, count: int) -> tuple[Floats, Floats]:
    """The slopes, and each unit's influence on them."""
    influence = within.influence(within.regression.residuals(within.coefficients))
    return within.coefficients[:, :count], influence[:, :count]


def fit_half_panel(panel: Panel, model: Model, options: Options) -> Fit:
    whole, count = Within.of(panel, model), len(model.lagged)
    slopes, influence = (2 * part for part in _slopes(whole, count))
    singular = whole.singular
    halves = list(_halves(whole.regression.rows))
    for rows in halves:
        half = _half(panel, model, rows)
        weight = rows.sum() / (whole.regression.n_obs * len(halves) / 2)
        half_slopes, half_influence = _slopes(half, count)
        slopes -= weight * half_slopes
        influence -= weight * half_influence
        singular = singular | half.singular

    # The halves share no time effects, so those are fitted afresh given the slopes.
    coefficients = np.concatenate([slopes, whole.time_effects(slopes)], axis=1)
    if coefficients.shape[1] > count:
        scores = whole.scores(whole.regression.residuals(coefficients))[:, count:]
        scores -= whole.products[:, count:-1, :count] @ influence
        influence = np.concatenate([influence, whole.dummy_inverse(count) @ scores], axis=1)
    return whole.result(coefficients, influence @ influence.mT).failing(singular)


ESTIMATORS = (
    Estimator(
        id="half-panel",
        label="Half-panel jackknife",
        colour="#8172B3",
        family=FAMILY,
        explanation="Corrects the within estimate by also fitting each half of the periods, where "
        "the bias is about twice as large. It needs no bias formula and allows any lags. T must be "
        "moderately large, and the two halves must be alike. Some bias remains if a regressor is "
        "not strictly exogenous.",
        reference="Dhaene and Jochmans (2015)",
        fit=fit_half_panel,
        options=(),
        seconds=lambda n, t, k, options: 6 * least_squares_seconds(n, t, k, options),
        min_periods=5,
        consistent=False,
    ),
)
