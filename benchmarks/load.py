"""A class on one server: `python -m benchmarks.load [--visitors 30] [--pause 0]`.

Everyone opens the Overview at the same moment, on an empty cache, and then changes it twice. Half
follow the teacher's settings, the rest choose their own, and one asks for a huge study throughout.
Visitors speak Streamlit's websocket protocol as a browser does, so waits leave out only painting.
With a pause after each figure they also ask for their scrubbers' frames.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

from tests.browser import serve

HUGE = "n=5000&t=10&reps=1000000&estimators=within,dif1"
_STEPS = ("Open the page", "Change α", "Change T")
_ASK_SECONDS = 0.7
_PATIENCE_SECONDS = 180
_FINISHED = ForwardMsg.FINISHED_SUCCESSFULLY, ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY


@dataclass
class View:
    """Seconds until a request's first figure and until its last, and any error shown."""

    first: float | None = None
    complete: float | None = None
    problem: str | None = None


class Tab:
    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket
        self._state = BackMsg().rerun_script
        self._timers: dict[str, asyncio.Task[None]] = {}

    async def ask(self, query: str, page: str = "overview") -> None:
        self.stop_polling()
        self._state.query_string, self._state.page_name = query, page
        await self._rerun()

    async def watch(self, to_the_end: bool = True) -> View:
        """Follow the page until it has a figure and no progress bar, or only a first figure."""
        view, start, drawn, partial = View(), time.perf_counter(), False, False
        while True:
            message = ForwardMsg.FromString(await self._socket.recv(decode=False))
            kind, element = message.WhichOneof("type"), message.delta.new_element
            if kind == "new_session":
                drawn = partial = False
                if not message.metadata.run.fragment_ids:
                    self.stop_polling()
            elif element.HasField("progress"):
                partial = True
            elif kind == "auto_rerun" and message.auto_rerun.fragment_id not in self._timers:
                poll = self._poll(message.auto_rerun.fragment_id, message.auto_rerun.interval)
                self._timers[message.auto_rerun.fragment_id] = asyncio.create_task(poll)
            elif kind == "page_info_changed":
                self._state.query_string = message.page_info_changed.query_string
            elif element.HasField("bidi_component") and not _is_figure(element):
                self._follow_channel(message)
            elif element.HasField("bidi_component"):
                view.first, drawn = view.first or time.perf_counter() - start, True
            elif problem := _problem(element):
                view.problem, drawn = problem, True
            elif kind == "script_finished":
                # A poll that is still on its way may take over a finished run's figure.
                if message.script_finished in _FINISHED and drawn and not partial:
                    view.complete = time.perf_counter() - start
                if view.complete or (view.first and not to_the_end):
                    return view

    async def _rerun(self, fragment: str = "") -> None:
        message = BackMsg(rerun_script=self._state)
        message.rerun_script.fragment_id = fragment
        message.rerun_script.is_auto_rerun = bool(fragment)
        await self._socket.send(message.SerializeToString())

    async def _poll(self, fragment: str, interval: float) -> None:
        while True:
            await asyncio.sleep(interval)
            await self._rerun(fragment)

    def _follow_channel(self, message: ForwardMsg) -> None:
        """As the browser does: ask for the scrubber's frames until they come."""
        data = json.loads(message.delta.new_element.bidi_component.json)
        if asking := self._timers.pop("frames", None):
            asking.cancel()
        if data["ask"] and "reel" not in data:
            poll = self._poll(message.delta.fragment_id, _ASK_SECONDS)
            self._timers["frames"] = asyncio.create_task(poll)

    async def linger(self) -> None:
        """Keep reading, as an open tab does."""
        while True:
            message = ForwardMsg.FromString(await self._socket.recv(decode=False))
            element = message.delta.new_element
            if element.HasField("bidi_component") and not _is_figure(element):
                self._follow_channel(message)

    def stop_polling(self) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()


def _is_figure(element: Any) -> bool:
    return '"figure": ' in element.bidi_component.json


def _problem(element: Any) -> str | None:
    if element.HasField("exception"):
        return "an exception"
    # `explained` gives a refusal this icon.
    refusal = (
        element.alert.icon == ":material/info:" and element.alert.format == element.alert.WARNING
    )
    return element.alert.body if refusal or element.alert.format == element.alert.ERROR else None


@asynccontextmanager
async def open_tab(address: str) -> AsyncIterator[Tab]:
    stream = f"{address.replace('http', 'ws', 1)}/_stcore/stream"
    settings: dict[str, Any] = {"max_size": None, "open_timeout": None, "ping_interval": None}
    async with connect(stream, proxy=None, max_queue=None, **settings) as socket:
        tab = Tab(socket)
        try:
            yield tab
        finally:
            tab.stop_polling()


async def _student(address: str, number: int, pause: float) -> list[View]:
    own = "&shared_draws=1" + f"&seed={number}" * (number % 2)
    views = []
    async with open_tab(address) as tab:
        for query in ("alpha=0.5", "alpha=0.8", "alpha=0.8&t=12"):
            await tab.ask(query + own)
            views.append(await tab.watch())
            with suppress(TimeoutError):
                await asyncio.wait_for(tab.linger(), pause)
    return views


async def run_class(
    address: str, visitors: int, pause: float = 0.0
) -> tuple[list[list[View]], View]:
    """Each student's views, and the huge request's first."""
    async with asyncio.timeout(_PATIENCE_SECONDS), open_tab(address) as greedy:
        await greedy.ask(HUGE)
        huge = await greedy.watch(to_the_end=False)
        watching = asyncio.create_task(greedy.watch())
        try:
            views = await asyncio.gather(
                *(_student(address, k, pause) for k in range(visitors - 1))
            )
            if watching.done():
                huge.problem = watching.result().problem or "the huge study ended first"
        finally:
            watching.cancel()
    return views, huge


def problems(views: list[View]) -> list[str]:
    return [view.problem or "no figure" for view in views if view.problem or view.first is None]


def _row(name: str, views: list[View]) -> str:
    waits = np.array([(view.first, view.complete) for view in views])
    figures = np.percentile(waits, [50, 95], axis=0).T.ravel()
    return f"| {name} | {' | '.join(f'{seconds:.1f}' for seconds in figures)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30, choices=range(2, 201), metavar="K")
    parser.add_argument("--pause", type=float, default=0.0, metavar="SECONDS")
    arguments = parser.parse_args()
    visitors = arguments.visitors
    with tempfile.TemporaryDirectory() as cache, serve(cache) as (address, _):
        students, huge = asyncio.run(run_class(address, visitors, arguments.pause))
    views = [view for student in students for view in student]
    if found := problems([*views, huge]):
        sys.exit(f"{len(found)} requests failed: {'; '.join(set(found))}")
    print(f"{visitors} visitors, {len(views) + 1} requests, no error. Waits in seconds:\n")
    print("| step | first figure, median | 95% | complete, median | 95% |\n|---|--:|--:|--:|--:|")
    for step, name in enumerate(_STEPS):
        print(_row(name, [student[step] for student in students]))
    print(_row("All", views))


if __name__ == "__main__":
    main()
