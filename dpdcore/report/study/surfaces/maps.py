"""A grid of designs from above: heat maps, and the map of who wins."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from dpdcore.report import theme
from dpdcore.report.formats import with_error
from dpdcore.report.study.grids import ABSENT, MeasureGrid
from dpdcore.report.study.surfaces.scale import Scale
from dpdcore.report.tiles import axes_of, tiled
from dpdcore.simulation.sweeps import Sweep

_HOVER = "%{text}<extra></extra>"


def _cell_axis(values: Sequence[float], most_ticks: int) -> dict[str, Any]:
    """Cells are equally wide, whatever their values."""
    ticks = range(0, len(values), -(-len(values) // most_ticks))
    return {
        "tickvals": list(ticks),
        "ticktext": [f"{values[tick]:g}" for tick in ticks],
        "tickangle": 0,
        "ticks": "",
        "range": (-0.5, len(values) - 0.5),
        "showgrid": False,
        "zeroline": False,
    }


def _map(grid: MeasureGrid, traces: list[Any], height: int, ticks: int, **layout: Any) -> go.Figure:
    sweep = grid.sweep
    return theme.figure(
        traces,
        theme.axis_title(sweep.x),
        theme.axis_title(sweep.y),
        height,
        **{f"xaxis_{key}": value for key, value in _cell_axis(sweep.xs, ticks).items()},
        **{f"yaxis_{key}": value for key, value in _cell_axis(sweep.ys, 2 * ticks).items()},
        **layout,
    )


def _marks(
    cells: Iterable[tuple[float, float]], symbol: str, colour: str, size: int, **more: Any
) -> go.Scatter:
    rows, columns = np.array(list(cells)).reshape(-1, 2).T
    outline = {"color": colour, "width": 1.5}
    marker = {"symbol": symbol, "color": colour, "size": size, "line": outline}
    return go.Scatter(
        x=columns, y=rows, mode="markers", marker=marker, **{"hoverinfo": "skip", **more}
    )


def _heat(grid: MeasureGrid, estimator: str, scale: Scale, bar: dict[str, Any] | None) -> list[Any]:
    """Triangles mark values beyond the scale; a slash marks a cell with no value, and a small
    ring one that has not arrived."""
    values, absent = grid.values(estimator), grid.absent(estimator)
    for cell in absent:
        values[cell] = np.nan
    cells = go.Heatmap(
        z=values,
        zmin=scale.low,
        zmax=scale.high,
        colorscale=scale.colours(),
        colorbar=bar,
        showscale=bool(bar),
        text=grid.descriptions(estimator),
        hovertemplate=_HOVER,
    )
    return [
        cells,
        *([_marks(absent, "circle-open", theme.INK, 4, name=ABSENT)] if absent else []),
        _marks(np.argwhere(values > scale.high), "triangle-up", "white", 6),
        _marks(np.argwhere(values < scale.low), "triangle-down", "white", 6),
        _marks(grid.layers[estimator].gaps, "line-ne", theme.INK, 8),
    ]


def heat_map(grid: MeasureGrid, estimator: str, scale: Scale) -> go.Figure:
    traces, title = (
        _heat(grid, estimator, scale, scale.bar(grid.title)),
        theme.panel_title(estimator),
    )
    return _map(grid, traces, 270, 5, title=title, showlegend=False)


def _design_mark(sweep: Sweep) -> go.Scatter:
    """Between cells if it lies between their values, and nowhere if it is off the grid."""
    place = [
        np.interp(sweep.base.settings[axis], values, range(len(values)), np.nan, np.nan)
        for axis, values in ((sweep.y, sweep.ys), (sweep.x, sweep.xs))
    ]
    mark = _marks([(place[0], place[1])], "circle", "#111", 9)
    return mark.update(marker_line_color="white")


def heat_maps(measures: Sequence[tuple[MeasureGrid, Scale]], pinned: bool = False) -> go.Figure:
    """Every estimator's map, with one colour bar a measure. Several measures take a row each."""
    sweep, names = measures[0][0].sweep, list(measures[0][0].layers)
    traces, titles, rows = [], list[str](), len(measures)
    for row, (grid, scale) in enumerate(measures):
        bar = scale.bar(grid.title) | {"len": 1 / rows, "y": 1 - (row + 0.5) / rows, "xpad": 8}
        for name in names:
            own = _heat(grid, name, scale, bar if name == names[0] else None)
            own += [_design_mark(sweep)] if pinned else []
            traces += [trace.update(axes_of(len(titles))) for trace in own]
            titles.append(theme.panel_title(name)["text"])
    x, y = (
        {"title": {"text": theme.axis_title(axis)}, **_cell_axis(values, 7)}
        for axis, values in ((sweep.x, sweep.xs), (sweep.y, sweep.ys))
    )
    return tiled(traces, titles, x, y, len(names) if rows > 1 else None, showlegend=False)


def winner_map(grid: MeasureGrid) -> go.Figure:
    """A solid mark on a deep cell is a clear win; an open one on a pale cell is too close."""
    names, contests = list(grid.layers), grid.contests()
    shades = [theme.colour(name, opacity) for name in names for opacity in (0.5, 0.14)]
    codes, texts = np.full(grid.shape, np.nan), np.full(grid.shape, "", dtype=object)
    for cell in grid.sweep.cells:
        lines = [f"<b>{grid.place(cell)}</b>"]
        if found := contests.get(cell):
            codes[cell] = 2 * names.index(found.winner) + found.too_close
            for name in filter(None, (found.winner, found.runner_up)):
                lines.append(f"{theme.label(name)}: {grid.layers[name].describe(cell)}")
            if found.runner_up:
                verdict = ": too close to call" * found.too_close
                lines.append(f"Lead {with_error(*found.lead)}{verdict}")
        elif cell in grid.layers[names[0]].gaps:
            lines.append(grid.layers[names[0]].describe(cell))
        texts[cell] = "<br>".join(lines)
    cells = go.Heatmap(
        z=codes,
        zmin=0,
        zmax=len(shades) - 1,
        colorscale=[[code / (len(shades) - 1), shade] for code, shade in enumerate(shades)],
        showscale=False,
        xgap=2,
        ygap=2,
        text=texts.tolist(),
        hovertemplate=_HOVER,
    )
    traces = [cells]
    for name in names:
        marker = theme.trace_style(name)["marker"]
        for close, suffix, remark in ((False, "", ""), (True, "-open", ": too close to call")):
            won = [c for c, one in contests.items() if (one.winner, one.too_close) == (name, close)]
            style = marker["symbol"] + suffix, marker["color"], 12
            traces.append(_marks(won, *style, name=theme.label(name) + remark))
    empty = [c for c in grid.sweep.cells if all(c in one.gaps for one in grid.layers.values())]
    traces.append(_marks(empty, "line-ne", theme.INK, 12, name="No estimator has a value"))
    if absent := sorted({cell for name in names for cell in grid.absent(name)}):
        traces.append(_marks(absent, "circle-open", theme.INK, 4, name=ABSENT))
    return _map(grid, traces, 500, 10, showlegend=True)
