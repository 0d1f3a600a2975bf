"""Setting up a scheduler: one for a command or script, or the one that all visitors share."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from dpdcore.errors import SpecificationError
from dpdcore.jobs.cache import DiskCache, default_folder, default_size_limit
from dpdcore.jobs.cluster import Cluster
from dpdcore.jobs.pool import LocalPool
from dpdcore.jobs.scheduler import Scheduler
from dpdcore.progress import report_share
from dpdcore.tasks import Plan, Result

# The dashboard refuses a request estimated to take longer than this on one core.
MAX_REQUEST_SECONDS = 3600.0
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Resources:
    """workers: processes, one a core by default; scheduler: the address of a Dask scheduler."""

    workers: int | None = None
    scheduler: str | None = None
    cache: bool = True

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= 8 * (os.cpu_count() or 1):
            raise SpecificationError("Use at least one worker, and at most eight for each core.")

    def start(self, max_seconds: float | None = None, serving: bool = False) -> Scheduler:
        """A server starts its workers at once, and never sends a visitor's data to a cluster."""
        size_limit = default_size_limit()
        pool = LocalPool(self.workers)
        backend = Cluster(self.scheduler) if self.scheduler else pool
        cache = DiskCache(default_folder(), size_limit) if self.cache else None
        if serving:
            pool.warm_up()
        return Scheduler(backend, cache, max_seconds, pool if serving else None)

    @contextmanager
    def open(self) -> Iterator[Scheduler]:
        scheduler = self.start()
        try:
            yield scheduler
        finally:
            scheduler.close()


def run(
    plan: Plan[Result],
    resources: Resources | None = None,
    on_progress: Progress | None = None,
) -> Result:
    """Run a plan to its end. Workers start only if the cache lacks something."""
    with (resources or Resources()).open() as scheduler:
        job = scheduler.submit(plan)
        while not job.wait(0.25):
            (on_progress or report_share)(job.progress)
    if job.error:
        raise job.error
    return job.result()


_shared: Scheduler | None = None
_starting = threading.Lock()


def shared(
    resources: Resources | None = None, max_seconds: float = MAX_REQUEST_SECONDS
) -> Scheduler:
    """The server's scheduler. It starts, with its workers, at the first call and ends at exit."""
    global _shared
    with _starting:
        if _shared is None:
            _shared = (resources or Resources()).start(max_seconds, serving=True)
            atexit.register(_shared.close)
        return _shared
