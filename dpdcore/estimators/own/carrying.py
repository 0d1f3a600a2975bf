"""Taking users' estimators to the workers, whose registries hold only ours."""

import pickle
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle

from dpdcore.errors import SpecificationError
from dpdcore.estimators.base import Estimator
from dpdcore.estimators.registry import CARRIED, lookup
from dpdcore.tasks import Task


def _with_module(entry: object, function: object) -> bytes:
    module = sys.modules.get(getattr(function, "__module__", ""))
    if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        return bytes(cloudpickle.dumps(entry))
    cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(entry))
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def by_value(entry: object, function: object, what: str) -> bytes:
    """`entry`, with the code of a user's function as this process has it, even if a worker cannot
    import its file or the file has changed since. `what` completes "Your"."""
    try:
        return _with_module(entry, function)
    except Exception:
        # Its module holds something that cannot be copied; a worker may still import the module.
        try:
            return bytes(cloudpickle.dumps(entry))
        except Exception as error:
            raise SpecificationError(
                f"Your {what} cannot be sent to the worker processes ({error}). Open files, locks "
                "and connections inside the function, not outside it."
            ) from error


def _packed(entry: Estimator) -> bytes:
    return by_value(entry, getattr(entry.fit, "function", None), f"estimator {entry.id}")


def check_sendable(estimators: Iterable[str]) -> None:
    """Before the work starts, since a task that cannot be sent fails without its cause."""
    for entry in map(lookup, estimators):
        if entry.own:
            _packed(entry)


@dataclass(frozen=True)
class _Carrier:
    """A task's function, which finds `entries` in the registry for as long as it runs."""

    function: Callable[[Any, list[Any]], Sequence[Any]]
    entries: tuple[Estimator | bytes, ...]

    def __call__(self, shared: Any, parts: list[Any]) -> Sequence[Any]:
        entries = (_unpacked(e) if isinstance(e, bytes) else e for e in self.entries)
        token = CARRIED.set({entry.id: entry for entry in entries})
        try:
            return self.function(shared, parts)
        finally:
            CARRIED.reset(token)

    def __reduce__(self) -> tuple[Any, ...]:
        packed = tuple(e if isinstance(e, bytes) else _packed(e) for e in self.entries)
        return _Carrier, (self.function, packed)


def _unpacked(packed: bytes) -> Estimator:
    try:
        entry: Estimator = pickle.loads(packed)
    except Exception as error:
        raise SpecificationError(
            f"A worker process cannot load your estimator ({error}). Install the packages that it "
            "imports on the machines where the workers run."
        ) from error
    return entry


def carrying(task: Task, estimators: Iterable[str]) -> Task:
    """The task with those of its estimators that are a user's own.

    It is then private, and so never cached: no key could cover all the code that a function uses.
    """
    entries = tuple(entry for entry in map(lookup, estimators) if entry.own)
    if not entries:
        return task
    return replace(task, function=_Carrier(task.function, entries), private=True)
