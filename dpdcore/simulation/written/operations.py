"""What each operator, function and distribution of an equation does to numbers or arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from dpdcore.data.expressions.evaluation import ARITHMETIC, CELL_FUNCTIONS, COMPARISONS

# A number, or an array that broadcasts to (replications, units).
Value = Any
# These can give a value that is not a finite number, even from finite ones.
PARTIAL = ("/", "^", "log", "log10", "log1p", "sqrt", "exp", "mod")


@dataclass(frozen=True)
class Distribution:
    """needs: completes "it needs", and `accepts` tests that"""

    example: str
    arguments: int
    needs: str
    accepts: Callable[..., Value]


DISTRIBUTIONS = {
    "normal": Distribution(
        "normal(mean, sd)", 2, "a standard deviation of 0 or more", lambda _, sd: sd >= 0
    ),
    "uniform": Distribution(
        "uniform(low, high)", 2, "the lower end first", lambda low, high: low <= high
    ),
    "integer": Distribution(
        "integer(low, high)",
        2,
        "a whole number between its ends, and the lower end first",
        lambda low, high: np.ceil(low) <= np.floor(high),
    ),
    "student": Distribution("student(5)", 1, "positive degrees of freedom", lambda df: df > 0),
    "chi2": Distribution("chi2(1)", 1, "positive degrees of freedom", lambda df: df > 0),
    "bernoulli": Distribution(
        "bernoulli(0.3)", 1, "a probability from 0 to 1", lambda p: (p >= 0) & (p <= 1)
    ),
}
# Their argument chooses the random numbers themselves, so it must be one number.
WITH_DEGREES = ("student", "chi2")


def drawn_value(distribution: str, standard: Value, *arguments: Value) -> Value:
    """From standard normal numbers for `normal`, from the distribution's own for those
    `WITH_DEGREES`, and otherwise from uniform ones between 0 and 1."""
    if distribution in WITH_DEGREES:
        return standard
    if distribution == "bernoulli":
        return 1.0 * (standard < arguments[0])
    first, second = arguments
    if distribution == "integer":
        low = np.ceil(first)
        return low + np.floor(standard * (np.floor(second) - low + 1))
    scale = second if distribution == "normal" else second - first
    scaled = standard if np.ndim(scale) == 0 and scale == 1 else scale * standard
    return scaled if np.ndim(first) == 0 and first == 0 else first + scaled


def _recoded(value: Value, *pairs: Value) -> Value:
    result = pairs[-1] if len(pairs) % 2 else value
    for old, new in reversed(list(zip(pairs[::2], pairs[1::2], strict=False))):
        result = np.where(value == old, new, result)
    return result


def _one_or_zero(test: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: 1.0 * test(*values)


OPERATIONS: dict[str, Callable[..., Value]] = {
    **ARITHMETIC,
    **CELL_FUNCTIONS,
    **{name: _one_or_zero(test) for name, test in COMPARISONS.items()},
    "&": _one_or_zero(np.logical_and),
    "|": _one_or_zero(np.logical_or),
    "!": _one_or_zero(np.logical_not),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "cond": lambda holds, yes, no: np.where(holds != 0, yes, no),
    "inlist": lambda value, *items: 1.0 * reduce(np.logical_or, (value == one for one in items)),
    "inrange": lambda value, low, high: 1.0 * ((value >= low) & (value <= high)),
    "missing": lambda *values: 1.0 * ~np.isfinite(sum(values)),
    "recode": _recoded,
}
# The least and the most values in a function's brackets.
COUNTS: dict[str, tuple[int, float]] = {
    **{name: (function.nin, function.nin) for name, function in CELL_FUNCTIONS.items()},
    **{name: (one.arguments, one.arguments) for name, one in DISTRIBUTIONS.items()},
    **dict.fromkeys(("min", "max", "inlist"), (2, np.inf)),
    **dict.fromkeys(("cond", "inrange"), (3, 3)),
    **{"missing": (1, np.inf), "recode": (3, np.inf), "growth": (1, 1)},
}


def computed(op: str, *values: Value) -> Value:
    """As `OPERATIONS`, but a test of something that is no number has no answer, as in a step that
    prepares data. Otherwise the logarithm of a negative number could hide behind a comparison."""
    result = OPERATIONS[op](*values)
    if op == "missing":
        return result
    if op in ("cond", "recode"):
        return np.where(np.isnan(values[0]), np.nan, result)
    undefined = reduce(np.logical_or, map(np.isnan, values))
    if op in ("&", "|"):
        settles = (value == 0 if op == "&" else np.abs(value) > 0 for value in values)
        undefined = undefined & ~reduce(np.logical_or, settles)
    return np.where(undefined, np.nan, result)
