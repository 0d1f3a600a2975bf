"""Where tasks run: worker processes on this machine."""

import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from importlib import import_module
from typing import Any, Protocol

import loky
import psutil

from dpdcore.errors import LimitError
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

    def warm_up(self) -> None:
        """Start every worker now, so that no request waits for one."""
        for _ in range(self.slots):
            worker = self._new_worker()
            worker.submit(preload)
            self._idle.append(worker)

    def submit(self, tasks: list[Task]) -> Outcome:
        while self._idle:
            worker = self._idle.pop()
            try:
                return self._give(worker, tasks)
            except BrokenExecutor:
                worker.shutdown(kill_workers=True)
        return self._give(self._new_worker(), tasks)

    def abandon(self, future: Outcome) -> None:
        with self._lock:
            worker = self._busy.pop(future, None)
        if worker:
            worker.shutdown(kill_workers=True)

    def close(self) -> None:
        with self._lock:
            workers = [*self._idle, *self._busy.values()]
            self._idle, self._busy = [], {}
        for worker in workers:
            worker.shutdown(kill_workers=True)

    def _give(self, worker: Any, tasks: list[Task]) -> Outcome:
        future: Outcome = worker.submit(run_tasks, tasks)
        self._busy[future] = worker
        future.add_done_callback(self._release)
        return future

    def _release(self, future: Outcome) -> None:
        with self._lock:
            if worker := self._busy.pop(future, None):
                self._idle.append(worker)

    @staticmethod
    def _new_worker() -> Any:
        return loky.ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(),), env=WORKER_ENVIRONMENT
        )
