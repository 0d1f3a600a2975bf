"""The lines, points, bars and heat maps of a flat Plotly figure, on Matplotlib's axes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.axes import Axes

from dpdcore.errors import NotApplicableError
from dpdcore.report.export.vector_styles import (
    DASHES,
    MARKERS,
    POINTS_A_PIXEL,
    colour_map,
    colour_of,
    plain_text,
)


class AxisPlaces:
    """Turns an axis's values into numbers, giving each category the next place."""

    def __init__(self, axis: Any) -> None:
        self.is_categorical = axis.type == "category"
        names = axis.categoryarray if axis.categoryarray is not None else ()
        self.places = {name: place for place, name in enumerate(names)}

    def __call__(self, values: Iterable[Any]) -> np.ndarray:
        return np.array([self._number(value) for value in values], dtype=float)

    def _number(self, value: Any) -> Any:
        if value is not None and (self.is_categorical or isinstance(value, str)):
            return self.places.setdefault(value, len(self.places))
        return value


def _draw_markers(axes: Axes, x: np.ndarray, y: np.ndarray, marker: Any, label: str | None) -> None:
    colour = colour_of(marker.color)
    sizes = (POINTS_A_PIXEL * np.asarray(6 if marker.size is None else marker.size)) ** 2
    symbols = np.broadcast_to("circle" if marker.symbol is None else marker.symbol, x.shape)
    for symbol in dict.fromkeys(symbols):
        paint: dict[str, Any] = {"color": colour}
        if symbol.endswith("-open") and not symbol.startswith("line"):
            paint = {"facecolors": "none", "edgecolors": [colour]}
        shape, own = MARKERS.get(symbol.removesuffix("-open"), "o"), symbols == symbol
        size = sizes[own] if sizes.ndim else sizes
        axes.scatter(x[own], y[own], size, marker=shape, label=label, zorder=3, **paint)
        label = None


def _draw_scatter(
    axes: Axes, trace: go.Scatter, x: np.ndarray, y: np.ndarray, label: str | None
) -> None:
    mode, marker = trace.mode or "lines", trace.marker
    if trace.fill == "toself":
        axes.fill(x, y, color=colour_of(trace.fillcolor), linewidth=0, label=label)
        if not trace.line.color:
            return
        label = None
    if "lines" in mode:
        width = POINTS_A_PIXEL * (2 if trace.line.width is None else trace.line.width)
        style: dict[str, Any] = {"color": colour_of(trace.line.color), "lw": width}
        style["linestyle"] = DASHES.get(trace.line.dash, "-")
        axes.plot(x, y, **style, label=None if "markers" in mode else label)
        if "markers" in mode and label:
            # In a print without colour, only the marker in the legend tells the lines apart.
            symbol = marker.symbol if isinstance(marker.symbol, str) else ""
            hollow: Any = {"markerfacecolor": "none"} if symbol.endswith("-open") else {}
            shape = MARKERS.get(symbol.removesuffix("-open"), "o")
            axes.plot([], [], **style, **hollow, marker=shape, markersize=4.5, label=label)
        label = None
    if "markers" in mode:
        _draw_markers(axes, x, y, marker, label)
        _draw_errors(axes, trace, x, y, colour_of(marker.color))


def _draw_errors(axes: Axes, trace: Any, x: np.ndarray, y: np.ndarray, colour: Any) -> None:
    if trace.error_x.array is not None or trace.error_y.array is not None:
        axes.errorbar(x, y, trace.error_y.array, trace.error_x.array, "none", ecolor=colour)


def _draw_bars(axes: Axes, trace: go.Bar, x: np.ndarray, y: np.ndarray, label: str | None) -> None:
    is_lying = trace.orientation == "h"
    places, lengths = (y, x) if is_lying else (x, y)
    width = trace.width or 0.92 * min(np.diff(np.unique(places)), default=1)
    places = places + (0 if trace.offset is None else trace.offset + width / 2)
    draw = axes.barh if is_lying else axes.bar
    draw(places, lengths, width, color=colour_of(trace.marker.color), label=label)
    x, y = (lengths, places) if is_lying else (places, lengths)
    _draw_errors(axes, trace, x, y, "#444")


def _draw_cells(axes: Axes, trace: go.Heatmap) -> None:
    """Its cells stand at 0, 1, 2 and so on, and the axes' ticks name them."""
    values = np.ma.masked_invalid(np.asarray(trace.z, dtype=float))
    edges = (np.arange(count + 1) - 0.5 for count in reversed(values.shape))
    style: dict[str, Any] = {"cmap": colour_map(trace.colorscale)}
    if trace.xgap:
        style |= {"edgecolors": "white", "linewidth": POINTS_A_PIXEL * trace.xgap}
    mesh = axes.pcolormesh(*edges, values, vmin=trace.zmin, vmax=trace.zmax, **style)
    if trace.showscale is not False:
        given = trace.colorbar
        bar = axes.figure.colorbar(mesh, ax=axes, label=plain_text(given.title.text), pad=0.02)
        if given.tickvals is not None:
            bar.set_ticks(given.tickvals, labels=given.ticktext)


def draw_trace(axes: Axes, trace: Any, across: AxisPlaces, up: AxisPlaces) -> None:
    if trace.type == "heatmap" and trace.x is None and trace.y is None and trace.colorscale:
        _draw_cells(axes, trace)
        return
    if trace.type not in ("scatter", "bar") or trace.x is None or trace.y is None:
        raise NotApplicableError(
            f"This figure has a {trace.type} trace of a form that cannot be saved for print. Use "
            "the figure's own write_html() or write_image()."
        )
    x, y = across(trace.x), up(trace.y)
    if len(x):
        label = plain_text(trace.name) if trace.showlegend is not False else None
        (_draw_bars if trace.type == "bar" else _draw_scatter)(axes, trace, x, y, label)
