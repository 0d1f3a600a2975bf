"""The grid diagram's frames: the bootstrap distribution at each α, beside the diagram."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from dpdcore.arrays import Floats
from dpdcore.bootstrap.grid import GridTest
from dpdcore.bootstrap.pivots import tail_quantiles
from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.frames.frame import Frame, ready_bar
from dpdcore.report.panel.diagram import DRAWS_STEP, grid_diagram
from dpdcore.report.panel.intervals import METHOD_COLOURS

_BINS, _MOST_FRAMES = 40, 100
_REJECTED = "#D55E00"
DIAGRAM_LEGEND = (
    "Drag along the diagram to see the bootstrap distribution at each α; its orange tails are the "
    "rejection region. The dot is the estimate. Stars mark the asymptotic interval, diamonds and "
    "squares the ordinary bootstrap interval, and circles the grid bootstrap interval. In the "
    "shaded band, the statistic does not reject α."
)


def _stops(low: float, high: float) -> list[float]:
    """Round values, as close together as `_MOST_FRAMES` allows."""
    if not high > low:
        return []
    unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_FRAMES))
    step = next(k * unit for k in (1, 2, 5, 10) if (high - low) / (k * unit) <= _MOST_FRAMES)
    stops = (round(k * step, 12) for k in range(int(low // step), int(high // step) + 2))
    return [stop for stop in stops if low <= stop <= high]


def _bars(edges: Floats, heights: Floats, span: tuple[float, float], fill: str) -> dict[str, Any]:
    """The part of a sideways histogram that lies within the span."""
    y = np.repeat(edges.clip(*span), 2)
    x = np.r_[0, np.repeat(heights, 2), 0]
    style = {"fill": "toself", "fillcolor": fill, "mode": "none", "xaxis": "x2"}
    return {"x": x.round(3).tolist(), "y": [float(f"{value:.4g}") for value in y], **style}


def _cursor(alpha: float, statistic: float, span: list[float], colour: str) -> list[dict[str, Any]]:
    """The upright line and the statistic on the diagram, and the statistic among the draws."""
    line = {"mode": "lines", "line": {"color": colour, "width": 2}}
    # Not a dot, since the texts call the estimate "the dot".
    mark = {"mode": "markers", "marker": {"color": colour, "size": 13, "symbol": "triangle-right"}}
    return [
        {"x": [alpha, alpha], "y": span, **line},
        {"x": [alpha], "y": [statistic], **mark},
        {"x": [0, 1.1], "y": [statistic] * 2, "xaxis": "x2", **line},
    ]


def _make_room(diagram: go.Figure, test: GridTest, drawn: bool) -> list[float]:
    """The α of each frame. The room is made before the draws fill it, so that the axes stay put."""
    across = diagram.layout.xaxis.range
    stops = _stops(max(across[0], test.alphas[0]), min(across[1], test.alphas[-1]))
    if len(stops) < 2:
        return []
    side = {"domain": (0.83, 1), "range": (0, 1.1), "showticklabels": False, "showgrid": False}
    side |= {"title": {"text": "Draws<br>at this α"}, "anchor": "y", "visible": drawn}
    diagram.update_layout(xaxis_domain=(0, 0.8), xaxis2=side)
    return stops


def _frame(alpha: float, label: str, traces: list[dict[str, Any]]) -> Frame:
    quiet = {"showlegend": False, "hoverinfo": "skip"}
    return Frame(alpha, label, {"data": [trace | quiet for trace in traces]})


def _statistic_text(method: str, statistic: float) -> str:
    return f"{'t' if method == 'grid-t' else 'estimate less α'} = {number(statistic, 2)}"


def add_cursor(diagram: go.Figure, test: GridTest, method: str) -> list[Frame]:
    """For the steps before the bootstrap: at each α, only the sample's statistic."""
    span, frames = list(diagram.layout.yaxis.range), []
    for alpha in _make_room(diagram, test, drawn=False):
        statistic = float(test.statistic(alpha))
        line, mark, _ = _cursor(alpha, statistic, span, theme.INK)
        label = f"At α = {alpha:g}, {_statistic_text(method, statistic)}"
        frames.append(_frame(alpha, label, [line, mark]))
    return frames


def add_distributions(diagram: go.Figure, test: GridTest, method: str, level: float) -> list[Frame]:
    """Make room beside a `grid_diagram`, and return the marks to lay over it at each α."""
    if not (stops := _make_room(diagram, test, drawn=True)):
        return []
    span, frames = list(diagram.layout.yaxis.range), []
    edges, curves = np.linspace(span[0], span[1], _BINS + 1), tail_quantiles(test.draws, level)
    counts = np.array([np.histogram(test.draws_at(alpha), edges)[0] for alpha in stops])
    body, tail = theme.translucent(METHOD_COLOURS[method], 0.5), theme.translucent(_REJECTED, 0.75)
    for alpha, heights in zip(stops, counts / max(counts.max(), 1), strict=True):
        low, high = (float(np.interp(alpha, test.alphas, curve)) for curve in curves)
        kept = low <= (statistic := float(test.statistic(alpha))) <= high
        parts = (((low, high), body), ((-np.inf, low), tail), ((high, np.inf), tail))
        traces = [_bars(edges, heights, *part) for part in parts]
        traces += _cursor(alpha, statistic, span, METHOD_COLOURS[method] if kept else _REJECTED)
        label = (
            f"α = {alpha:g} is {'not rejected' if kept else 'rejected'}: "
            f"{_statistic_text(method, statistic)} lies {'in' if kept else 'outside'} "
            f"[{number(low, 2)}, {number(high, 2)}]"
        )
        frames.append(_frame(alpha, label, traces))
    return frames


def moving_diagram(
    result: BootstrapResult, method: str, step: int, truth: float | None
) -> tuple[go.Figure, dict[str, Any] | None]:
    """The diagram of a result that has a grid, and the bar that moves α along it."""
    assert result.grid
    test, figure = result.grid.tests[method], grid_diagram(result, method, step, truth)
    if step < DRAWS_STEP:
        frames = add_cursor(figure, test, method)
    else:
        frames = add_distributions(figure, test, method, result.level)
    return figure, ready_bar(frames, test.estimate if truth is None else truth)
