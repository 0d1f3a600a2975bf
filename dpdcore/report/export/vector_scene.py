"""A Plotly scene of surfaces, on Matplotlib's 3-D axes."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

from dpdcore.arrays import Floats
from dpdcore.report.export.vector_styles import MARKERS, colour_map, colour_of, plain_text

# Matplotlib sorts whole faces by depth, so sheets that cross are cut into this many along a side.
_FACES_ACROSS = 36


def _along(axis: Any, values: Any) -> Floats:
    """Its 3-D axes have no log scale."""
    numbers = np.asarray(values, dtype=float)
    return np.asarray(np.log10(numbers)) if axis.type == "log" else numbers


def _finer(values: Floats, axis: int) -> Floats:
    """With points on the straight line between every two. A missing value leaves its own hole."""
    values = np.moveaxis(values, axis, 0)
    steps = -(-_FACES_ACROSS // (len(values) - 1))
    parts = [values[:1]]
    for low, high in pairwise(values):
        parts += [np.linspace(low, high, steps + 1)[1:-1], high[None]]
    return np.moveaxis(np.concatenate(parts), 0, axis)


def _faces(x: Floats, y: Floats, z: Floats, shade: Floats) -> tuple[Floats, Floats]:
    """The corners of each face, as (faces, 4, 3), and its mean shade."""
    grid = _finer(_finer(np.dstack([*np.meshgrid(x, y), z, shade]), 0), 1)
    corners = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], 2)
    corners = corners[np.isfinite(corners).all(axis=(2, 3))]
    return corners[..., :3], corners[..., 3].mean(axis=1)


def _sheets(source: go.Figure) -> Iterator[tuple[Floats, Floats]]:
    """The faces of each sheet, with their colours."""
    scene = source.layout.scene
    for trace in source.select_traces(lambda trace: trace.type in ("surface", "mesh3d")):
        x, y = _along(scene.xaxis, trace.x), _along(scene.yaxis, trace.y)
        z = np.asarray(trace.z, dtype=float)
        if trace.type == "mesh3d":  # the level plane of the ideal
            faces, _ = _faces(np.unique(x), np.unique(y), np.full((2, 2), z[0]), np.zeros((2, 2)))
            yield faces, np.tile(to_rgba(trace.color, trace.opacity), (len(faces), 1))
            continue
        faces, shades = _faces(x, y, z, np.asarray(trace.surfacecolor, dtype=float))
        colours = colour_map(trace.colorscale)((shades - trace.cmin) / (trace.cmax - trace.cmin))
        yield faces, colours.reshape(-1, 4)


def _draw_points(axes: Any, trace: go.Scatter3d, scene: Any) -> None:
    x, y = _along(scene.xaxis, trace.x), _along(scene.yaxis, trace.y)
    style: dict[str, Any] = {"color": colour_of(trace.line.color), "lw": 0.7, "zorder": 0}
    if trace.mode == "markers":
        style = {"color": colour_of(trace.marker.color), "linestyle": "none", "zorder": 3}
        style |= {"marker": MARKERS.get(trace.marker.symbol, "o"), "ms": trace.marker.size / 2}
    label = plain_text(trace.name) if trace.showlegend else None
    axes.plot(x, y, np.asarray(trace.z, dtype=float), label=label, **style)


def draw_scene(figure: Figure, source: go.Figure) -> None:
    """From the corner that the page's camera starts in."""
    scene = source.layout.scene
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    faces, colours = map(np.concatenate, zip(*_sheets(source), strict=True))
    # An edge of a face's own colour closes the hairline that viewers show between two faces.
    edges = colours * np.where(colours[:, 3:] < 1, 0, 1)
    axes.add_collection3d(
        Poly3DCollection(faces, facecolors=colours, edgecolors=edges, linewidths=0.25, zorder=1)
    )
    for trace in source.select_traces({"type": "scatter3d"}):
        _draw_points(axes, trace, scene)
    for place, (axis, given) in enumerate(((axes.xaxis, scene.xaxis), (axes.yaxis, scene.yaxis))):
        axis.set_label_text(plain_text(given.title.text))
        if given.tickvals is not None:
            axis.set_ticks(_along(given, given.tickvals), given.ticktext)
        else:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool(given.dtick)))
        ends = faces[..., place].min(), faces[..., place].max()
        (axes.set_ylim if place else axes.set_xlim)(ends)
    axes.set_zlim(scene.zaxis.range)
    axes.zaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color("white")
    eye = scene.camera.eye
    axes.view_init(22, math.degrees(math.atan2(eye.y, eye.x)))
    axes.set_box_aspect((1, 1, 0.8), zoom=0.95)
    titles = [plain_text(note.text).split("\n")[0] for note in source.layout.annotations]
    axes.set_title("\n".join(titles), fontsize=9, y=0.97)
