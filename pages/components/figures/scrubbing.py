"""A figure's scrubber, and the channel through which it talks to the page.

The page itself never waits for frames. Once its own results are in, the browser asks for them
through a fragment that draws nothing, and asks again until they are ready.
"""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import streamlit as st

from dpdcore.errors import DpdError
from dpdcore.report import theme
from dpdcore.report.frames.frame import reel_of
from dpdcore.report.frames.pictures import Picture
from dpdcore.report.frames.reel import Reel
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.simulation.study import Study
from dpdcore.simulation.written.process import PREFIX, WrittenProcess
from dpdcore.streamlit_internals import is_fragment_run
from dpdcore.tasks import digest
from pages.components import url
from pages.components.figures.mounting import mount
from pages.components.live import turn, visitor
from pages.components.own_world import own_grids

STOPS: dict[str, tuple[float, ...]] = {
    "alpha": tuple(step / 20 for step in range(20)),
    "n": (20, 30, 40, 50, 75, 100, 150, 200, 300, 500),
    "t": (4, 5, 6, 7, 8, 9, 10, 12, 15),
    "ratio": (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 25.0),
}
# Each frame of a grid is a study of its own, so there are fewer.
FEW_STOPS: dict[str, tuple[float, ...]] = {
    "alpha": (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9),
    "n": (20, 30, 50, 75, 100, 150, 200),
    "t": (4, 5, 6, 7, 8, 10, 12),
    "ratio": (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0),
}
_MOST_AXES = 6
_SLOT, _FLAT = "frames", "no-webgl"
Event = Mapping[str, Any]


@dataclass(frozen=True)
class Scrubber:
    """value: where the sidebar stands on the reel's axis; axes: those that it may move along."""

    reel: Reel
    value: float
    axes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        picture: Picture,
        study: Study,
        usual: Mapping[str, tuple[float, ...]] = STOPS,
        swept: Collection[str] = (),
    ) -> "Scrubber | None":
        """`study` has the one design from which the frames depart. None if no axis is left."""
        design, offered = study.processes[0], dict(usual)
        if isinstance(design, WrittenProcess):
            offered |= own_grids(design.world)
        axes = [axis for axis in offered if design.uses(axis) and axis not in swept]
        if not (stops := {axis: offered[axis] for axis in axes[:_MOST_AXES]}):
            return None
        with url.unseen():
            axis = url.dependent("", "scrub", next(iter(stops)), dict.fromkeys(stops, ""))
        reel = Reel(picture, study, axis, stops[axis])
        return cls(reel, study.processes[0].settings[axis], tuple(stops))

    @cached_property
    def token(self) -> str:
        return digest(self.reel)

    @property
    def bar(self) -> dict[str, Any]:
        axis, names = self.reel.axis, {axis: theme.symbol(axis) for axis in self.axes}
        about = {"axes": names, "axis": axis, "name": names[axis], "token": self.token}
        return about | {"value": self.value, "label": self.reel.label(self.value)}

    def delivery(self) -> dict[str, Any]:
        """The frames, or how far they are, or why there will be none."""
        try:
            job = visitor().job(_SLOT, self.reel, self.reel, background=True)
            if job.error:
                raise job.error.with_traceback(None)
        except DpdError as error:
            return {"status": plain_words(error), "ask": False}
        if job.state != "finished":
            return {"status": f"Preparing the frames: {job.progress:.0%}"}
        with turn():
            frames, reps = job.result(), self.reel.reps
            if len(frames) < 2:
                return {"status": "There are no results along this axis.", "ask": False}
            exact, note = reps == self.reel.study.reps, f"Each frame has {reps:,} replications."
            return {"reel": json.dumps(reel_of(frames, exact, note), ensure_ascii=False)}


def lacks_webgl() -> bool:
    return bool(st.session_state.get(_FLAT))


def _is_axis(name: object) -> bool:
    return isinstance(name, str) and (name in STOPS or name.startswith(PREFIX))


def _follow(event: Event, on_cell: Callable[[Event], None] | None) -> None:
    """Values go the way of a link's, so the sidebar checks them."""
    if _is_axis(event.get("along")):
        url.assign({event["along"]: event.get("value")})
    elif _is_axis(event.get("axis")):
        url.assign({"scrub": event["axis"]})
    elif event.get("flat"):
        st.session_state[_FLAT] = True
    elif on_cell and "cell" in event:
        on_cell(event["cell"])


def channel(
    scrubber: Scrubber | None = None,
    ready: bool = False,
    on_cell: Callable[[Event], None] | None = None,
) -> None:
    """At most one a page. `ready` says that the page's own results are complete."""
    if scrubber:
        visitor().keep(_SLOT, scrubber.reel)

    def heard() -> None:
        if isinstance(event := st.session_state["channel"].get("event"), dict):
            _follow(event, on_cell)
            st.session_state["channel-heard"] = True

    @st.fragment
    def listen(whole_page: list[bool]) -> None:
        # The fragment's own runs get the same list again, which its first run has emptied.
        alone = is_fragment_run(otherwise=not whole_page)
        whole_page.clear()
        if st.session_state.pop("channel-heard", False) and alone:
            url.rerun()
        data = {"token": scrubber and scrubber.token, "ask": ready, "status": ""}
        if scrubber and ready and alone:
            data |= scrubber.delivery()
        mount("channel", data, on_event_change=heard, on_ask_change=lambda: None)

    with st.container(key="unseen-channel"):
        listen([True])
