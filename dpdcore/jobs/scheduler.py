"""Shares workers fairly among visitors, and computes each public result once.

Every job has a thread that lists its tasks, takes what the caches have and hands the rest to
the dispatcher.
"""

import threading
from typing import Any

from dpdcore.jobs.cache import DiskCache
from dpdcore.jobs.dispatcher import Dispatcher, explain
from dpdcore.jobs.job import Job
from dpdcore.jobs.limits import check_chunks, check_request
from dpdcore.jobs.memory import MemoryCache
from dpdcore.jobs.pool import Backend
from dpdcore.tasks import Plan, Result, Task, pending

# Workers start on the first tasks of a long plan while the rest are looked up.
_TASKS_A_LOOKUP = 100


class Scheduler:
    """max_seconds:     refuse a plan estimated to take longer on one core, or too large to keep
    private_backend: where tasks that rest on a user's data run, if not on `backend`
    """

    def __init__(
        self,
        backend: Backend,
        cache: DiskCache | None = None,
        max_seconds: float | None = None,
        private_backend: Backend | None = None,
    ) -> None:
        self.backend, self.cache, self.max_seconds = backend, cache, max_seconds
        self.private_backend = private_backend or backend
        self._memory = MemoryCache()
        self._dispatcher = Dispatcher(backend, self.private_backend, self._memory, cache)
        self._jobs: set[Job[Any]] = set()
        self._closed = False

    @property
    def running(self) -> int:
        """How many jobs that someone waits for have not ended."""
        return sum(not job.background for job in self._jobs.copy())

    def submit(
        self, plan: Plan[Result], visitor: str = "", background: bool = False
    ) -> Job[Result]:
        if self.max_seconds:
            check_request(plan, self.max_seconds)
        return self._start(Job(plan, visitor, background))

    def resume(self, job: Job[Result]) -> Job[Result]:
        """Carry on from a job that was cancelled or failed."""
        return self._start(job.successor())

    def close(self) -> None:
        self._closed = True
        for job in self._jobs.copy():
            job.cancel()
        self._dispatcher.close()
        if self.cache:
            self.cache.close()
        for backend in {self.backend, self.private_backend}:
            backend.close()

    def _start(self, job: Job[Result]) -> Job[Result]:
        self._jobs.add(job)
        if self._closed:
            job.cancel()
        threading.Thread(target=self._drive, args=(job,), daemon=True).start()
        return job

    def _drive(self, job: Job[Any]) -> None:
        try:
            while job.state == "running" and (tasks := pending(job.plan, job.done.copy())):
                self._run_stage(job, tasks)
            job.end("finished")
        except Exception as error:
            job.end("failed", explain(error))
        finally:
            self._dispatcher.remove(job)
            self._jobs.discard(job)

    def _run_stage(self, job: Job[Any], tasks: list[Task]) -> None:
        if self.max_seconds:
            check_chunks(len(job.done) + sum(len(task.parts) for task in tasks))
        job.expect(tasks)
        for start in range(0, len(tasks), _TASKS_A_LOOKUP):
            if job.state != "running":
                return
            if missing := self._recall(job, tasks[start : start + _TASKS_A_LOOKUP]):
                self._dispatcher.add(job, missing)
        job.wait_for_expected()

    def _recall(self, job: Job[Any], tasks: list[Task]) -> list[Task]:
        """Give the job what the caches have, and return what is left of the tasks."""
        keys = [key for task in tasks if not task.private for key in task.parts]
        found = self._memory.get(keys)
        if self.cache:
            stored = self.cache.get([key for key in keys if key not in found])
            self._memory.put(stored)
            found |= stored
        job.receive(found)
        left = [(task, [key for key in task.parts if key not in found]) for task in tasks]
        return [task.only(missing) for task, missing in left if missing]
