"""From a user's function of one panel to an entry of the registry."""

import re
import traceback
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError, SpecificationError
from dpdcore.estimators.base import Estimator, Failure, Fit, no_failures
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.own.panel import OnePanel
from dpdcore.estimators.regression import usable_rows

OwnFunction = Callable[[OnePanel], Any]
# A name is shown as it is in figures, pages and LaTeX, so it holds nothing that is markup there.
NAME = re.compile(r"(?=.{1,40}$)[A-Za-z][A-Za-z0-9]*([-_.][A-Za-z0-9]+)*")
_COLOURS = ("#D1399B", "#8A9A1B", "#7C5CE0", "#A8325E", "#12A5A5")
_NUMERICAL = {np.linalg.LinAlgError: Failure.SINGULAR, ArithmeticError: Failure.NOT_FINITE}


def _numbers(value: Any, terms: tuple[str, ...]) -> Floats:
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and terms[0] in value.index):
        value = [value[term] for term in terms]
    elif isinstance(value, pd.DataFrame) and terms[0] in value.index:
        value = value.loc[list(terms), list(terms)]
    if np.asarray(value).dtype.kind not in "iuf":
        raise TypeError
    return np.asarray(value, dtype=float)


def _read(answer: Any, terms: tuple[str, ...]) -> tuple[Floats, Floats | None]:
    """The estimates and, if there is any, their covariance."""
    estimates, spread = answer if isinstance(answer, tuple) else (answer, None)
    k = len(terms)
    estimates = _numbers(estimates, terms).reshape(k)
    if spread is None:
        return estimates, None
    spread = _numbers(spread, terms)
    if spread.shape == (k, k):
        return estimates, spread
    # Errors alone say nothing of covariances, so what needs those is left undefined.
    errors = spread.reshape(k)
    return estimates, np.where(np.eye(k, dtype=bool), errors * np.abs(errors), np.nan)


@dataclass(frozen=True)
class Adapter:
    """An `Estimator.fit` that calls the function on each member of the batch."""

    name: str
    function: OwnFunction

    def _answer(self, one: OnePanel) -> tuple[Floats, Floats | None] | Failure:
        try:
            answer = self.function(one)
        except NotApplicableError:
            raise
        except tuple(_NUMERICAL) as error:
            return next(code for kind, code in _NUMERICAL.items() if isinstance(error, kind))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = frames[min(1, len(frames) - 1)]
            raise SpecificationError(
                f"Your estimator {self.name} raised {type(error).__name__} in line {place.lineno} "
                f"of its file or cell: {error}. Correct it, and register it again."
            ) from error
        try:
            return _read(answer, one.terms)
        except (TypeError, ValueError, KeyError):
            raise SpecificationError(
                f"Your estimator {self.name} returned {answer!r:.80}. Return a number for each of "
                f"{', '.join(one.terms)}, or a tuple of those and their standard errors."
            ) from None

    def __call__(self, panel: Panel, model: Model, options: Options) -> Fit:
        k = len(model.terms)
        coefficients = np.full((panel.size, k), np.nan)
        covariance, failure = np.full((panel.size, k, k), np.nan), no_failures(panel.size)
        for member in range(panel.size):
            one = OnePanel(panel.members(slice(member, member + 1)), model, options.seed)
            if isinstance(answer := self._answer(one), Failure):
                failure[member] = answer
                continue
            coefficients[member], stated = answer
            if stated is not None:
                covariance[member] = stated
                if np.isnan(np.diag(stated)).any() and np.isfinite(answer[0]).all():
                    failure[member] = Failure.NO_VARIANCE
        rows = usable_rows(panel, model)
        n_obs, n_units = int(rows.sum()), int(rows.any(axis=0).sum())
        return Fit(model.terms, coefficients, covariance, failure, n_obs, n_units)


def _seconds(n: int, t: int, terms: int, options: Options) -> float:
    return 1e-3 + 1e-7 * n * t * terms


def own_entry(
    name: str, function: OwnFunction, min_periods: int = 2, balanced: bool = False
) -> Estimator:
    return Estimator(
        id=name,
        label=name,
        colour=_COLOURS[zlib.crc32(name.encode()) % len(_COLOURS)],
        family="Your own",
        explanation="A function that was registered in Python.",
        reference="a user's own",
        fit=Adapter(name, function),
        options=("seed",),
        seconds=_seconds,
        min_periods=min_periods,
        balanced=balanced,
        levels=True,
        random=True,
        own=True,
        general=True,
    )
