"""Measures as 3-D surfaces side by side: a sheet for each estimator over the grid of designs."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import plotly.graph_objects as go
from plotly.colors import find_intermediate_color, hex_to_rgb, label_rgb

from dpdcore.estimators.registry import described
from dpdcore.report import theme
from dpdcore.report.study.grids import ABSENT, MeasureGrid, place_label
from dpdcore.report.study.ideals import ideal_name
from dpdcore.report.study.slices import Biases, axis_layout
from dpdcore.report.study.surfaces.scale import Scale
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.sweeps import Sweep

Trace = dict[str, Any]
_LIGHTING = {"ambient": 0.85, "diffuse": 0.3, "specular": 0.08, "roughness": 0.8, "fresnel": 0.05}
_MESH_LINES = 9
# A dial's name is too long for a slanted axis.


@dataclass(frozen=True)
class Relief:
    """The heights that a scene spans, and the corner (±1, ±1) from which it is seen."""

    low: float
    high: float
    corner: tuple[int, int]

    @classmethod
    def of(cls, grids: Sequence[MeasureGrid], estimators: Sequence[str], scale: Scale) -> Self:
        """From the lowest corner the sheets rise away from the viewer, and hide least."""
        heights = np.array([[g.values(name) for name in estimators] for g in grids])
        heights = np.nan_to_num(heights.clip(scale.low, scale.high), nan=scale.best)
        mean = heights.mean(axis=(0, 1))
        rises = (mean[:, -1] - mean[:, 0]).mean(), (mean[-1] - mean[0]).mean()
        low, high = min(float(heights.min()), scale.best), max(float(heights.max()), scale.best)
        pad = 0.02 * (high - low) or 0.1
        corner = -1 if rises[0] > 0 else 1, -1 if rises[1] > 0 else 1
        return cls(low - pad, high + 4 * pad, corner)


def _shades(estimator: str) -> list[list[Any]]:
    """Light at the ideal and deep far from it, so that height can be read without the axis."""
    own = hex_to_rgb(described(estimator).colour)
    light = find_intermediate_color(own, (255, 255, 255), 0.5)
    deep = find_intermediate_color(own, (0, 0, 0), 0.3)
    stops = ((0, light), (0.45, own), (1, deep))
    return [[place, label_rgb(tuple(map(round, colour)))] for place, colour in stops]


def _mesh(axis: str, values: Sequence[float]) -> dict[str, Any]:
    """On a log axis the lines follow the ticks."""
    lines = {"show": True, "color": "white", "width": 1, "highlight": False}
    if axis_layout(axis, values).get("type") == "log" or len(values) < 2:
        return lines
    step = (values[-1] - values[0]) / min(_MESH_LINES, len(values) - 1)
    return lines | {"start": values[0] + step, "end": values[-1] - step / 2, "size": step}


def _lies_over_another(grid: MeasureGrid, estimator: str, others: Sequence[str]) -> bool:
    """Spreads lie flat on each other, so the upper one is translucent. Biases part anyway."""
    heights = grid.values(estimator)
    return not grid.ideal.two_sided and any(
        np.mean(heights > grid.values(other)) > 0.5 for other in others
    )


def _sheet(
    grid: MeasureGrid, estimator: str, others: Sequence[str], scale: Scale, relief: Relief
) -> Trace:
    sweep, heights = grid.sweep, grid.values(estimator).clip(scale.low, scale.high)
    mesh = {"x": _mesh(sweep.x, sweep.xs), "y": _mesh(sweep.y, sweep.ys)}
    return {
        **{"type": "surface", "x": sweep.xs, "y": sweep.ys, "z": heights},
        "surfacecolor": np.nan_to_num(np.abs(heights - scale.best)),
        "cmin": 0,
        "cmax": max(relief.high - scale.best, scale.best - relief.low),
        "colorscale": _shades(estimator),
        "showscale": False,
        # Plotly would turn each row of a nested list into one string.
        "text": np.array(grid.descriptions(estimator), dtype=object),
        "hoverinfo": "text+name",
        "hoverlabel": {"namelength": -1, "bgcolor": theme.colour(estimator)},
        "name": theme.label(estimator),
        "legendgroup": estimator,
        "contours": {**mesh, "z": {"highlight": False}},
        "lighting": _LIGHTING,
        "opacity": 0.85 if _lies_over_another(grid, estimator, others) else 1,
    }


def _points(x: Any, y: Any, z: Any, mode: str, **style: Any) -> Trace:
    common = {"type": "scatter3d", "hoverinfo": "skip", "showlegend": False}
    return {**common, "x": x, "y": y, "z": z, "mode": mode, **style}


def _ideal_plane(sweep: Sweep, height: float) -> Iterator[Trace]:
    x, y = np.take(sweep.xs, [0, -1, -1, 0, 0]), np.take(sweep.ys, [0, 0, -1, -1, 0])
    yield _points(x, y, [height] * 5, "lines", line={"color": theme.INK, "width": 4})
    yield {
        **{"type": "mesh3d", "x": x[:4], "y": y[:4], "z": [height] * 4},
        **{"i": [0, 0], "j": [1, 2], "k": [2, 3], "hoverinfo": "skip"},
        **{"color": theme.INK, "opacity": 0.13, "lighting": {"ambient": 1, "diffuse": 0}},
    }


def _pin(sweep: Sweep, sheets: Sequence[Trace], relief: Relief) -> Iterator[Trace]:
    """The sweep's own design: a pin through the sheets, as they are drawn between the cells."""
    # Slow to import, and every worker and command loads this module.
    from scipy.interpolate import RegularGridInterpolator

    x, y = sweep.base.settings[sweep.x], sweep.base.settings[sweep.y]
    axes = sweep.ys, sweep.xs
    on = (RegularGridInterpolator(axes, s["z"], bounds_error=False)((y, x)) for s in sheets)
    if heights := [float(height) for height in on if np.isfinite(height)]:
        style = {"legendgroup": "design", "name": f"Sidebar: {place_label(sweep, x, y)}"}
        ends = [min(heights), min(max(heights) + 0.12 * (relief.high - relief.low), relief.high)]
        yield _points([x] * 2, [y] * 2, ends, "lines", line={"color": "#333", "width": 5}, **style)
        marker = {"color": "#111", "size": 7, "line": {"color": "white", "width": 2}}
        yield _points([x], [y], ends[1:], "markers", marker=marker, **style)


def _absent_points(grid: MeasureGrid, estimators: Sequence[str], scale: Scale) -> Trace:
    """Where a sheet borrows a neighbour's height. A sheet with holes there could not be read."""
    x, y, z = [], [], []
    for name in estimators:
        heights = grid.values(name).clip(scale.low, scale.high)
        for row, column in grid.absent(name):
            x.append(grid.sweep.xs[column])
            y.append(grid.sweep.ys[row])
            z.append(heights[row, column])
    marker = {"color": "#333", "size": 4, "symbol": "circle-open"}
    return _points(x, y, z, "markers", marker=marker, name=ABSENT, legendgroup=ABSENT)


def _theory_points(sweep: Sweep, estimator: str, predicted: Biases) -> Iterator[Trace]:
    if cells := [process for process in sweep.cells.values() if (process, estimator) in predicted]:
        x, y = ([process.settings[axis] for process in cells] for axis in (sweep.x, sweep.y))
        yield _points(
            *(x, y, [predicted[process, estimator] for process in cells], "markers"),
            marker={"color": _shades(estimator)[-1][1], "size": 2.5, "symbol": "diamond"},
            name=f"{theme.label(estimator)}: theory",
            hoverinfo=None,
            hovertemplate="theory: %{z:.3f}<extra></extra>",
            showlegend=True,
        )


def _scene(grid: MeasureGrid, relief: Relief, domain: tuple[float, float]) -> dict[str, Any]:
    sweep, (towards_x, towards_y) = grid.sweep, relief.corner
    common = {"showspikes": False, "tickangle": 0, "nticks": 6, "zeroline": False}
    axes = {
        name: {
            "title": {
                "text": theme.AXIS_NAMES.get(axis) or theme.symbol(axis),
                "font": {"size": 15},
            },
            **common,
        }
        | axis_layout(axis, values)
        for name, axis, values in (("xaxis", sweep.x, sweep.xs), ("yaxis", sweep.y, sweep.ys))
    }
    eye = {"x": 1.2 * towards_x, "y": 1.45 * towards_y, "z": 0.62}
    return {
        **axes,
        "zaxis": {"title": {"text": ""}, "range": (relief.low, relief.high), **common},
        "domain": {"x": domain, "y": (0, 1)},
        "aspectmode": "manual",
        "aspectratio": {"x": 1, "y": 1, "z": 0.92},
        "camera": {"eye": eye, "center": {"x": 0, "y": 0, "z": -0.11}},
        "dragmode": "turntable",
    }


def _title(grid: MeasureGrid, centre: float) -> dict[str, Any]:
    plane = ideal_name(grid.measure)
    text = f"<b>{grid.title}</b> (grey plane: the {plane}, {grid.ideal.value:.3g})"
    meaning = "<br>".join(textwrap.wrap(EVERY_MEASURE[grid.measure].explanation, 64))
    text += f'<br><span style="font-size:85%">{meaning}</span>'
    place = {"xref": "paper", "yref": "paper", "x": centre, "y": 1, "xanchor": "center"}
    return {"text": text, "font": {"size": 14}, "showarrow": False, "yanchor": "top", **place}


def surfaces(
    scenes: Sequence[tuple[MeasureGrid, Scale, Relief]],
    estimators: Sequence[str],
    predicted: Biases | None = None,
    pinned: bool = False,
) -> go.Figure:
    """Heights are cut flat at the ends of each scale. `predicted` goes with the bias, and
    `pinned` marks the sweep's base design."""
    traces, layout, titles = list[Trace](), dict[str, Any](), []
    for place, (grid, scale, relief) in enumerate(scenes):
        name, sweep = f"scene{place + 1 if place else ''}", grid.sweep
        sheets = [_sheet(grid, estimator, estimators, scale, relief) for estimator in estimators]
        pin = list(_pin(sweep, sheets, relief)) if pinned else []
        drawn = [*sheets, *_ideal_plane(sweep, scale.best), *pin]
        if any(map(grid.absent, estimators)):
            drawn.append(_absent_points(grid, estimators, scale) | {"showlegend": not place})
        for estimator in estimators if not place else ():
            key: Trace = {
                "marker": {"color": theme.colour(estimator), "symbol": "square", "size": 12}
            }
            key |= {"name": theme.label(estimator), "legendgroup": estimator, "showlegend": True}
            drawn.append(_points([None], [None], [None], "markers", **key))
        if pin and not place:
            drawn.append(pin[-1] | {"x": [None], "y": [None], "z": [None], "showlegend": True})
        for estimator in estimators if predicted and grid.measure == "bias" else ():
            drawn += _theory_points(sweep, estimator, predicted or {})
        traces += [trace | {"scene": name} for trace in drawn]
        layout[name] = _scene(grid, relief, (place / len(scenes), (place + 1) / len(scenes)))
        titles.append(_title(grid, (place + 0.5) / len(scenes)))
    legend = {"orientation": "h", "x": 0.5, "xanchor": "center", "y": 1, "yanchor": "bottom"}
    layout |= {
        **{"height": 540, "margin": {"l": 0, "r": 0, "t": 30, "b": 0}, "annotations": titles},
        "legend": legend | {"itemsizing": "constant"},
        "meta": {"scenes": len(scenes)},
        # While this stays the same, a redraw keeps the visitor's point of view.
        "uirevision": " ".join([sweep.x, sweep.y, *(grid.measure for grid, *_ in scenes)]),
    }
    return go.Figure(traces, layout)


def surface(
    grid: MeasureGrid, estimators: Sequence[str], scale: Scale, predicted: Biases | None = None
) -> go.Figure:
    return surfaces([(grid, scale, Relief.of([grid], estimators, scale))], estimators, predicted)
