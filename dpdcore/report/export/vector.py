"""A Plotly figure of ours, drawn again by Matplotlib for print.

Plotly's own export needs a browser on the server.
"""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from dpdcore.report.export.vector_scene import draw_scene
from dpdcore.report.export.vector_styles import DASHES, colour_of, plain_text
from dpdcore.report.export.vector_traces import AxisPlaces, draw_trace

_SETTINGS: Any = {
    "font.size": 9,
    "text.parse_math": False,  # a user's $ is a dollar
    "pdf.fonttype": 42,  # journals ask for embedded TrueType
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_INCHES, _SCENE_INCHES, _MOST_TICKS = (6.3, 3.7), (6.3, 5.2), 10
_LETTERS_ACROSS, _LETTERS_UP = 90, 45
# What a figure grows by for each further row of its legend, and each further name down its side.
_ROW_INCHES, _NAME_INCHES = 0.17, 0.42
# Matplotlib's settings belong to the process, and a server makes downloads in threads.
_drawing = threading.Lock()


def _draw_shape(axes: Axes, shape: Any) -> None:
    """One that spans the whole width or the whole height."""
    is_upright = "domain" in str(shape.yref) or shape.yref == "paper"
    label = plain_text(shape.name) if shape.showlegend else None
    start, end = (shape.x0, shape.x1) if is_upright else (shape.y0, shape.y1)
    if shape.type == "rect":
        span = axes.axvspan if is_upright else axes.axhspan
        span(start, end, color=colour_of(shape.fillcolor), linewidth=0, label=label, zorder=0)
    else:
        line = axes.axvline if is_upright else axes.axhline
        style = DASHES.get(shape.line.dash, "-")
        line(start, color=colour_of(shape.line.color), linestyle=style, lw=0.7, label=label)


def _set_ticks(axis: Axis, given: Any, names: list[Any], is_across: bool) -> None:
    if names:
        step = -(-len(names) // _MOST_TICKS) if is_across else 1
        texts = [plain_text(str(name)) for name in names[::step]]
        if is_across:
            room = max(_LETTERS_ACROSS // len(texts) - 3, 8)
            texts = [textwrap.fill(text, room, break_long_words=False) for text in texts]
        axis.set_ticks(range(0, len(names), step), texts)
    elif given.tickvals is not None:
        axis.set_ticks(given.tickvals, given.ticktext and list(map(plain_text, given.ticktext)))
        axis.set_minor_locator(NullLocator())
    elif given.type != "log":
        is_whole = isinstance(given.dtick, int)
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_whole))
    if (given.tickformat or "").endswith("%") and not given.ticktext:
        axis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):zg}%")


def _set_limits(axes: Axes, across: Any, up: Any) -> None:
    for limit, given in ((axes.set_xlim, across), (axes.set_ylim, up)):
        if given.range:
            limit(tuple(np.power(10.0, given.range)) if given.type == "log" else given.range)
        elif given.rangemode == "tozero":
            limit(min(limit()[0], 0))


def _draw_panel(axes: Axes, source: go.Figure, suffix: str, n_panels: int) -> None:
    """`suffix` is that of Plotly's axes: nothing for the first pair, and then 2, 3 and so on."""
    across, up = source.layout[f"xaxis{suffix}"], source.layout[f"yaxis{suffix}"]
    scales = AxisPlaces(across), AxisPlaces(up)
    for rescale, given in ((axes.set_xscale, across), (axes.set_yscale, up)):
        if given.type == "log":
            rescale("log")
    for trace in source.data:
        if (getattr(trace, "xaxis", None) or "x") == f"x{suffix}":
            draw_trace(axes, trace, *scales)
    for shape in source.layout.shapes:
        if re.sub(r"\D", "", shape.xref or "") == suffix:
            _draw_shape(axes, shape)
    for axis, scale, given in zip((axes.xaxis, axes.yaxis), scales, (across, up), strict=True):
        letters = _LETTERS_ACROSS // n_panels if axis is axes.xaxis else _LETTERS_UP
        axis.set_label_text(textwrap.fill(plain_text(given.title.text), letters))
        _set_ticks(axis, given, list(scale.places), axis is axes.xaxis)
    _set_limits(axes, across, up)


def _draw_titles(axes: Axes, source: go.Figure) -> None:
    """Of a figure with one panel: its title, and any remark that is placed by the frame."""
    if title := source.layout.title.text:
        axes.set_title(plain_text(title.replace("<br><sup>", " ")), fontsize=9, loc="left")
    for note in source.layout.annotations:
        if re.search("paper|domain", note.xref or "") and re.search(
            "paper|domain", note.yref or ""
        ):
            anchors: Any = {"ha": "right" if note.x > 0.5 else "left"}
            anchors["va"] = "top" if note.y > 0.5 else "bottom"
            axes.text(note.x, note.y, plain_text(note.text), transform=axes.transAxes, **anchors)


def _draw_flat(figure: Figure, source: go.Figure) -> None:
    """Its panels stand side by side."""
    used = {getattr(trace, "xaxis", None) or "x" for trace in source.data}
    suffixes = sorted({name[1:] for name in used} | {""})
    panels = figure.subplots(1, len(suffixes), squeeze=False)[0]
    for axes, suffix in zip(panels, suffixes, strict=True):
        _draw_panel(axes, source, suffix, len(panels))
    if len(panels) == 1:
        _draw_titles(panels[0], source)
    names = source.layout.yaxis.ticktext or ()
    if any("<br>" in name for name in names):
        figure.set_figheight(max(_INCHES[1], 0.8 + _NAME_INCHES * len(names)))


def _drawn(source: go.Figure) -> Figure:
    is_scene = any(trace.type == "surface" for trace in source.data) and source.layout.meta
    figure = Figure(_SCENE_INCHES if is_scene else _INCHES, layout="constrained")
    (draw_scene if is_scene else _draw_flat)(figure, source)
    entries = [name for axes in figure.axes for name in axes.get_legend_handles_labels()[1]]
    if entries and source.layout.showlegend is not False:
        count = min(max(_LETTERS_ACROSS // (max(map(len, entries)) + 2), 1), 4 - (len(entries) > 4))
        figure.legend(loc="outside upper center", ncols=count, fontsize=8)
        further_rows = max(-(-len(entries) // count) - 3, 0)
        figure.set_figheight(figure.get_figheight() + _ROW_INCHES * further_rows)
    return figure


def figure_files(
    source: go.Figure, endings: Iterable[str] = ("pdf", "svg", "png")
) -> dict[str, bytes]:
    """The figure's files, by ending."""
    files = {}
    with _drawing, rc_context(_SETTINGS), warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes, and is no fault of the figure.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure = _drawn(source)
        for ending in endings:
            file = io.BytesIO()
            figure.savefig(file, format=ending, dpi=200)
            files[ending] = file.getvalue()
    return files
