"""Numbers read from a study, each with its Monte Carlo error."""

import math

from dpdcore.arrays import Floats
from dpdcore.simulation.measures import Value, mean
from dpdcore.simulation.study import Draws, StudyResult


def draws_at(result: StudyResult, estimator: str, **cell: object) -> Draws:
    """Those of the one design whose fields have these values."""
    (found,) = (
        draws
        for (process, name), draws in result.draws.items()
        if name == estimator and cell.items() <= process.settings.items()
    )
    return found


def reading(result: StudyResult, estimator: str, measure: str, **cell: object) -> Value:
    return draws_at(result, estimator, **cell).sample().measure(measure)


def percent(share: Value) -> Value:
    return Value(100 * share.value, 100 * share.mcse)


def difference(first: Value, second: Value) -> Value:
    """Of readings from independent panels."""
    return Value(first.value - second.value, math.hypot(first.mcse, second.mcse))


def quotient(top: Value, bottom: Value) -> Value:
    """Of readings from independent panels, by the delta method."""
    ratio = top.value / bottom.value
    return Value(ratio, math.hypot(top.mcse, ratio * bottom.mcse) / abs(bottom.value))


def ratio_of_means(top: Floats, bottom: Floats) -> Value:
    """Of values from the same panels, by the delta method."""
    ratio = float(top.mean() / bottom.mean())
    return Value(ratio, mean((top - ratio * bottom) / bottom.mean()).mcse)
