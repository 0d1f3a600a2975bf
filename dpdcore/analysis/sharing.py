"""Fit each model once in one piece of work, although the suggestion, the comparison, the verdicts
and the answer each ask for it.

Each of them prepares its own `Panel`, so a panel is known by its contents. Nothing is kept when the
outermost `sharing_fits` ends, so no user's results stay in a worker.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError
from dpdcore.estimators.model import Model, Options
from dpdcore.inference.estimate import Estimate, estimate_panel, with_other_weights
from dpdcore.inference.instrument_sets import instrument_set
from dpdcore.progress import stage

Found = TypeVar("Found")
_LONG_PANEL, _SLOW_INSTRUMENTS = 40, 2000


def _fingerprint(panel: Panel) -> bytes:
    names = panel.periods, panel.units, panel.unit_name, panel.time_name
    digest = hashlib.sha256(repr((names, [*panel.values], [*panel.observed])).encode())
    values = (
        panel.values[name] if (ones := panel.ones(name)) is None else ones for name in panel.values
    )
    for array in chain([panel.ids], values, panel.observed.values()):
        digest.update(repr((array.shape, array.dtype)).encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


@dataclass
class _Shelf:
    fingerprints: WeakKeyDictionary[Panel, bytes] = field(default_factory=WeakKeyDictionary)
    results: dict[tuple[object, ...], Any] = field(default_factory=dict)

    def key(self, panel: Panel, settings: tuple[object, ...]) -> tuple[object, ...]:
        if panel not in self.fingerprints:
            self.fingerprints[panel] = _fingerprint(panel)
        return self.fingerprints[panel], repr(settings)


_shelf: ContextVar[_Shelf | None] = ContextVar("shelf", default=None)


@contextmanager
def sharing_fits() -> Iterator[None]:
    """`once` remembers inside this block, or inside a function that it decorates."""
    mark = _shelf.set(_shelf.get() or _Shelf())
    try:
        yield
    finally:
        _shelf.reset(mark)


def once(function: Callable[..., Found], panel: Panel, *settings: object) -> Found:
    """`function(panel, *settings)`, or what it gave or raised before. The `repr` of the settings
    must say all about them."""
    if (shelf := _shelf.get()) is None:
        return function(panel, *settings)
    key = function, *shelf.key(panel, settings)
    if key not in shelf.results:
        try:
            shelf.results[key] = function(panel, *settings)
        except DpdError as error:
            # The error itself would keep the fit's arrays alive through its traceback.
            shelf.results[key] = copy(error)
            raise
    if isinstance(found := shelf.results[key], DpdError):
        raise copy(found)
    return cast(Found, found)


def _why_slow(panel: Panel, estimator: str, model: Model, options: Options) -> str:
    """So that a user who waits can stop the command and choose fewer instruments."""
    is_long = panel.n_periods >= _LONG_PANEL
    found = instrument_set(estimator, panel, model, options) if is_long else None
    if not found or found.count < _SLOW_INSTRUMENTS or found.options.collapse:
        return ""
    return f" with {found.count:,} instruments; collapsing is faster"


def _estimate(panel: Panel, estimator: str, model: Model, options: Options) -> Estimate:
    with stage(f"fitting {estimator}{_why_slow(panel, estimator, model, options)}"):
        return estimate_panel(estimator, panel, model, options)


def shared_estimate(estimator: str, panel: Panel, model: Model, options: Options) -> Estimate:
    """As `estimate_panel`."""
    return once(_estimate, panel, estimator, model, options)


def _to_judge(panel: Panel, estimator: str, model: Model, options: Options) -> Estimate:
    estimate = shared_estimate(estimator, panel, model, options)
    with stage(f"checking {estimator}"):
        return with_other_weights(estimate, panel)


def estimate_to_judge(estimator: str, panel: Panel, model: Model, options: Options) -> Estimate:
    """With the further fits that its verdict needs."""
    return once(_to_judge, panel, estimator, model, options)
