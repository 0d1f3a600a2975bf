"""One position of a scrubber."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from dpdcore.tasks import digest

Plain = dict[str, Any]


@dataclass(frozen=True)
class Frame:
    """figure: Plotly's JSON. Without a layout, its traces are laid over the page's own figure."""

    value: float
    label: str
    figure: Plain
    caption: str = ""


def figure_json(figure: go.Figure) -> str:
    """Without a template, since the browser dresses it for its theme."""
    plain = figure.to_plotly_json()
    plain["layout"].pop("template", None)
    return str(to_json_plotly(plain))


def plain_figure(figure: go.Figure) -> Plain:
    return dict(json.loads(figure_json(figure)))


def fix_axes(frames: Sequence[Frame]) -> None:
    """Give each stated range the span that it has in all the frames together."""
    ranges: dict[str, list[list[float]]] = {}
    for frame in frames:
        for name, axis in frame.figure["layout"].items():
            if name[1:5] == "axis" and "range" in axis:
                ranges.setdefault(name, []).append(axis["range"])
    for found in ranges.values():
        whole = min(low for low, _ in found), max(high for _, high in found)
        for span in found:
            span[:] = whole


def reel_of(frames: Sequence[Frame], exact: bool = True, note: str = "") -> dict[str, Any]:
    return {"frames": [vars(frame) for frame in frames], "exact": exact, "note": note}


def ready_bar(
    frames: Sequence[Frame], value: float, name: str = "α", along: bool = True
) -> dict[str, Any] | None:
    """For frames that need no further work. The browser alone knows where the bar stands.

    value: where it starts
    along: the frames lie along the figure's own x axis, so a drag on the figure moves them too
    """
    if not frames:
        return None
    reel = reel_of(frames)
    about = {"name": name, "value": value, "always": True, "along": along}
    return about | {"token": digest(json.dumps(reel)), "reel": reel}
