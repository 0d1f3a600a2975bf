"""Where tasks run: worker processes on this machine."""

import multiprocessing.resource_tracker
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any, Protocol

import loky
import loky.backend.resource_tracker
import psutil

from dpdcore.errors import LimitError
from dpdcore.jobs.deaths import note_exit_code
from dpdcore.kernels.loader import preload
from dpdcore.tasks import Task

Outcome = Future[dict[str, Any]]
WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # By default glibc returns each freed array to the system and faults it in again.
    "MALLOC_MMAP_THRESHOLD_": "33554432",
    "MALLOC_TRIM_THRESHOLD_": "134217728",
    # A random.py in the working folder would shadow Python's own while a worker starts. Once it
    # has, it takes this process's path, on which a user's own modules are.
    "PYTHONSAFEPATH": "1",
}


class WorkerError(LimitError):
    """The workers failed, not the request's arithmetic, so another try may succeed."""


class Backend(Protocol):
    """A future raises `BrokenExecutor` if its worker died; the tasks can then be sent again."""

    @property
    def slots(self) -> int: ...

    def submit(self, tasks: list[Task]) -> Outcome: ...

    def abandon(self, future: Outcome) -> None:
        """Stop this work if possible. Its future is never read again."""

    def close(self) -> None: ...


def run_tasks(tasks: list[Task]) -> dict[str, Any]:
    return {key: result for task in tasks for key, result in task.run().items()}


def _exit_with(parent: int) -> None:
    if os.name == "posix":
        while os.getppid() == parent:
            time.sleep(0.5)
    else:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    os._exit(1)


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and it is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Workers fill every core, and must not slow the server that shows their results.
    if os.name == "posix":
        os.nice(15)
    else:
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    import_module("dpdcore.simulation.study")


@cache
def _start_trackers() -> None:
    """loky would start these helpers with the first worker, but in our own environment."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        loky.backend.resource_tracker.ensure_running()
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
    finally:
        os.environ.pop("PYTHONSAFEPATH")
        os.environ.update({"PYTHONSAFEPATH": before} if before else {})


@contextmanager
def _starting() -> Iterator[None]:
    """A process that starts in here is deaf to Ctrl-C from its first instruction."""
    _start_trackers()
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Stopper:
    """Ends workers without loky's warning about a leaked semaphore.

    A worker's queue has a daemon thread, which outlives it by a moment. If that thread drops the
    last reference to the queue, it cleans up the semaphores, and Python may exit half way through.
    So each queue is held here until its thread has ended, or until Python cleans up at exit.
    """

    def __init__(self) -> None:
        self._queues: list[Any] = []
        self._lock = threading.Lock()

    def stop(self, worker: Any) -> None:
        queue = getattr(worker, "_call_queue", None)
        worker.shutdown(kill_workers=True)
        with self._lock:
            self._queues = list(filter(self._is_fed, [*self._queues, queue]))

    @staticmethod
    def _is_fed(queue: Any) -> bool:
        thread = getattr(queue, "_thread", None)
        return thread is not None and thread.is_alive()


_stop = _Stopper().stop


class LocalPool:
    """Starts a worker whenever none is idle; the caller keeps to `slots`.

    Each worker has its own executor, because a death fails all of an executor's tasks. loky's
    workers do not import `__main__` again, which Streamlit has replaced.
    """

    def __init__(self, workers: int | None = None) -> None:
        self.slots = workers or loky.cpu_count()
        self._idle: list[Any] = []
        self._busy: dict[Outcome, Any] = {}
        self._lock = threading.Lock()
        # loky replaces a worker that has grown by 300 MB. Large tasks do, and no work is lost.
        warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")

    def warm_up(self) -> None:
        """Start every worker now, so that no request waits for one."""
        for _ in range(self.slots):
            with _starting():
                (worker := self._new_worker()).submit(preload)
            self._idle.append(worker)

    def submit(self, tasks: list[Task]) -> Outcome:
        while self._idle:
            worker = self._idle.pop()
            try:
                return self._give(worker, tasks)
            except BrokenExecutor:
                _stop(worker)
        with _starting():
            return self._give(self._new_worker(), tasks)

    def abandon(self, future: Outcome) -> None:
        with self._lock:
            worker = self._busy.pop(future, None)
        if worker:
            _stop(worker)

    def close(self) -> None:
        with self._lock:
            workers = [*self._idle, *self._busy.values()]
            self._idle, self._busy = [], {}
        for worker in workers:
            _stop(worker)

    def _give(self, worker: Any, tasks: list[Task]) -> Outcome:
        future: Outcome = worker.submit(run_tasks, tasks)
        self._busy[future] = worker
        future.add_done_callback(self._release)
        return future

    def _release(self, future: Outcome) -> None:
        with self._lock:
            if worker := self._busy.pop(future, None):
                note_exit_code(future, worker)
                self._idle.append(worker)

    @staticmethod
    def _new_worker() -> Any:
        return loky.ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(),), env=WORKER_ENVIRONMENT
        )
