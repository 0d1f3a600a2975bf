"""One submitted plan, as its owner sees it."""

import threading
from functools import cached_property
from typing import Any, Generic, Literal

from dpdcore.errors import DpdError
from dpdcore.tasks import Plan, Result, Results, Task, estimated_seconds

State = Literal["running", "finished", "cancelled", "failed"]


class Job(Generic[Result]):
    """Results arrive from other threads; `result()` can be read at any time.

    computed:   parts that a worker ran for this job, rather than found in the cache
    background: nobody is waiting for it yet, so it runs on what other jobs leave idle
    """

    def __init__(self, plan: Plan[Result], visitor: str, background: bool = False) -> None:
        self.plan, self.visitor, self.background = plan, visitor, background
        self.state: State = "running"
        self.error: DpdError | None = None
        self.computed = 0
        self.done: dict[str, Any] = {}
        self._awaited: dict[str, float] = {}
        self._seconds = self._seconds_done = 0.0
        self._assembled: tuple[int, Any] = -1, None
        self._changed = threading.Condition()

    @cached_property
    def seconds(self) -> float:
        """Rough time of the whole plan on one core."""
        return estimated_seconds(self.plan)

    @property
    def progress(self) -> float:
        """The share of the known work that is done; 1 only when the job has finished."""
        if self.state == "finished":
            return 1.0
        # Such a plan's own time includes later stages, so the share does not fall when they begin.
        foreseen = self.seconds if getattr(self.plan, "keeps_time", False) else 0.0
        whole = max(self._seconds, foreseen)
        return min(self._seconds_done / whole, 0.99) if whole else 0.0

    def result(self) -> Result:
        """Partial unless the state was "finished" before the call.

        It is the same object until more arrives, so do not change it.
        """
        count, result = self._assembled
        if count != len(self.done):
            done = self.done.copy()
            result = self.plan.assemble(done)
            self._assembled = len(done), result
        return result

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the job ended in time."""
        with self._changed:
            return self._changed.wait_for(lambda: self.state != "running", timeout)

    def wait_for_any(self, timeout: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.done or self.state != "running", timeout)

    def cancel(self) -> None:
        """Withdraw what is queued. Short tasks already running finish, and the cache keeps them."""
        self.end("cancelled")

    def successor(self) -> "Job[Result]":
        """A job that starts with this one's results."""
        job = Job(self.plan, self.visitor, self.background)
        job.done = self.done.copy()
        job._seconds = job._seconds_done = self._seconds_done
        return job

    def end(self, state: State, error: DpdError | None = None) -> None:
        with self._changed:
            if self.state == "running":
                self.error, self.state = error, state
                self._changed.notify_all()

    def expect(self, tasks: list[Task]) -> None:
        with self._changed:
            for task in tasks:
                self._seconds += task.seconds
                self._awaited.update(dict.fromkeys(task.parts, task.seconds / len(task.parts)))

    def receive(self, results: Results) -> None:
        with self._changed:
            if self.state != "running" or not results:
                return
            first = not self.done
            self.done.update(results)
            self._seconds_done += sum(self._awaited.pop(key, 0.0) for key in results)
            if first or not self._awaited:
                self._changed.notify_all()

    def wait_for_expected(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._awaited or self.state != "running")
