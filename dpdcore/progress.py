"""What a long computation is doing just now, for a front that wants to show it.

The work names its stages and never prints. Without a watcher, that has no effect.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Activity:
    """Another thread may read it at any time.

    stages: those under way, outermost first, such as "reading the data"
    share:  how much of the innermost is done, if that is known
    """

    stages: tuple[str, ...] = ()
    share: float | None = None


_watched: ContextVar[Activity | None] = ContextVar("watched", default=None)


@contextmanager
def watching() -> Iterator[Activity]:
    """The activity follows the work that this thread does in here."""
    mark = _watched.set(activity := Activity())
    try:
        yield activity
    finally:
        _watched.reset(mark)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Name the work in a block, or in a function that it decorates."""
    activity = _watched.get() or Activity()
    before = activity.stages, activity.share
    activity.stages, activity.share = (*activity.stages, name), None
    try:
        yield
    finally:
        activity.stages, activity.share = before


def report_share(share: float) -> None:
    """Say how much of the current stage is done, from 0 to 1."""
    if activity := _watched.get():
        activity.share = share
