"""Submit a job, draw what has arrived, and redraw as more lands."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import streamlit as st

from dpdcore.jobs.job import Job
from dpdcore.jobs.pool import WorkerError
from dpdcore.jobs.service import shared
from dpdcore.tasks import Plan, Result, format_seconds
from pages.components import url
from pages.components.widgets import explained

_POLL_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 5.0
# Long enough for a cached job to end, so that it is drawn once and without a progress bar.
_CACHED_SECONDS = 0.03
# A job that is estimated to be this short may end in a blink, and is then drawn only once too.
_SHORT_JOB_SECONDS, _BLINK_SECONDS = 1.0, 0.15
_FIRST_RESULT_SECONDS = 0.5
# Threads share one core. If all drew at once, all would end late and the workers would go unfed.
_turns = threading.Semaphore(2)
_TURN_PATIENCE_SECONDS = 15
_in_turn = ContextVar("in_turn", default=False)


def _stop_if_replaced() -> None:
    """Streamlit stops a run that a newer one has replaced when it next reads the session state."""
    st.session_state.get("any key")


@dataclass
class Visitor:
    """One browser tab's jobs, each in a named slot with what it was asked for."""

    id: str = field(default_factory=lambda: uuid4().hex)
    slots: dict[str, tuple[object, Job[Any]]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    _lock: threading.RLock = field(default_factory=threading.RLock)

    @contextmanager
    def _current_run(self) -> Iterator[None]:
        """A run that a newer one, or a closed tab, has replaced must not touch the slots."""
        with self._lock:
            _stop_if_replaced()
            yield

    def begin(self) -> None:
        with self._current_run():
            self.used = set()

    def job(
        self, slot: str, plan: Plan[Result], identity: object, background: bool = False
    ) -> Job[Result]:
        with self._current_run():
            self.used.add(slot)
            if slot in self.slots and self.slots[slot][0] == identity:
                return self.slots[slot][1]
            self.forget(slot)
            job = shared().submit(plan, self.id, background)
            self.slots[slot] = identity, job
        if job.wait(_CACHED_SECONDS) or background:
            return job
        if not (job.seconds < _SHORT_JOB_SECONDS and job.wait(_BLINK_SECONDS)):
            job.wait_for_any(_FIRST_RESULT_SECONDS)
        return job

    def keep(self, slot: str, identity: object) -> None:
        """Leave a job that an earlier run started, if it is still what the page wants."""
        with self._current_run():
            if slot in self.slots and self.slots[slot][0] == identity:
                self.used.add(slot)

    def resume(self, slot: str) -> None:
        with self._current_run():
            if slot in self.slots:
                identity, job = self.slots[slot]
                job.cancel()
                self.slots[slot] = identity, shared().resume(job)

    def forget(self, slot: str) -> None:
        with self._lock:
            if entry := self.slots.pop(slot, None):
                entry[1].cancel()

    def withdraw_unused(self) -> None:
        with self._current_run():
            for slot, (_, job) in list(self.slots.items()):
                if slot not in self.used and job.state == "running":
                    self.forget(slot)

    def leave(self) -> None:
        with self._lock:
            for slot in list(self.slots):
                self.forget(slot)


@st.cache_resource(scope="session", on_release=Visitor.leave, show_spinner=False)
def visitor() -> Visitor:
    return Visitor()


@contextmanager
def turn() -> Iterator[None]:
    """Wait for a turn at the server's one core."""
    has_turn = not _in_turn.get() and _turns.acquire(timeout=_TURN_PATIENCE_SECONDS)
    mark = _in_turn.set(True)
    try:
        yield
    finally:
        _in_turn.reset(mark)
        if has_turn:
            _turns.release()


@dataclass
class _Pace:
    """Spaces a view's redraws, so that all partial results together take about half a core."""

    due: float = 0.0

    def wait(self, job: Job[Any]) -> None:
        job.wait(max(0.0, self.due - time.monotonic()))

    @contextmanager
    def drawing(self) -> Iterator[None]:
        start = time.thread_time()
        with turn():
            yield
        pause = 2 * (time.thread_time() - start) * shared().running
        self.due = time.monotonic() + min(pause, _LONGEST_PAUSE_SECONDS)


def _status(slot: str, job: Job[Any], state: str, floating: bool) -> None:
    key = "floating-status" if floating and state == "running" else None
    row = st.container(horizontal=True, vertical_alignment="center", key=key)
    if state == "running":
        cost = format_seconds(job.seconds)
        text = f"{job.progress:.0%} done (up to {cost} in all). Results so far are partial."
        row.progress(job.progress, text)
        row.button("Cancel", key=f"cancel-{slot}", on_click=job.cancel)
    elif state == "cancelled" or isinstance(job.error, WorkerError):
        if state == "cancelled":
            row.warning(f"Cancelled at {job.progress:.0%}. The results shown are partial.")
        if row.button("Resume", key=f"resume-{slot}"):
            visitor().resume(slot)
            url.rerun()


def live(
    slot: str,
    plan: Plan[Result],
    draw: Callable[[Result], None] | None = None,
    identity: object = None,
    main: bool = False,
) -> Result | None:
    """Run a plan for this visitor. Returns the result once it is complete, and None until then.

    slot:     names this place on the page; a new request in it withdraws the one before
    draw:     called with each partial result and with the complete one. It may hold figures,
              tables and downloads; controls belong outside it
    identity: the request is new when this changes. By default it is the plan, so give it for a
              plan that does not compare by value, such as a `Call`
    main:     it draws the page's main figure, which the progress bar must not push about
    """
    job = None
    with explained():
        job = visitor().job(slot, plan, plan if identity is None else identity)
    if job is None:
        return None
    # In a crowd a job often ends while its page waits, which then need not draw it twice.
    with turn():
        return _show(slot, job, draw, main)


def _show(
    slot: str, job: Job[Result], draw: Callable[[Result], None] | None, main: bool
) -> Result | None:
    # A replaced run must stop here, or its fragment would take the place of the new run's.
    _stop_if_replaced()
    polling = job.state == "running"
    complete: list[Result] = []
    pace = _Pace()

    @st.fragment(run_every=_POLL_SECONDS if polling else None)
    def view(whole_page: list[bool]) -> None:
        pace.wait(job)
        state = job.state
        if polling and state != "running" and not whole_page:
            url.rerun()
        whole_page.clear()
        _status(slot, job, "running" if polling and state == "finished" else state, main)
        with st.container(gap="xsmall" if main else "small"), explained(), pace.drawing():
            if job.error:
                # Raised on every rerun, its traceback would grow and keep each run's data.
                raise job.error.with_traceback(None)
            if state == "finished":
                complete[:] = [job.result()]
            if draw:
                draw(job.result())

    view([True])
    return complete[0] if complete else None
