"""One measure along one axis of a study: a line and a Monte Carlo band for each estimator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from dpdcore.arrays import Floats
from dpdcore.report import theme
from dpdcore.report.study.ideals import Ideal, ideal, measure_title
from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import TEST_MEASURES
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import values_along

Biases = Mapping[tuple[Design, str], float]
# How many times further from the ideal than the typical estimator a value may lie and still
# set the scale.
_WILD = 8.0


def reach(series: Sequence[Floats], best: Ideal, clip: bool = True) -> float:
    """How far from the ideal a scale should go, so that one wild estimator does not set it."""
    distances = [np.abs(values[np.isfinite(values)] - best.value) for values in series]
    distances = [found for found in distances if found.any()]
    if not distances:
        return 1.0
    furthest = max(float(found.max()) for found in distances)
    if not clip or np.isfinite(best.most):
        return furthest
    typical = sorted(float(np.quantile(found, 0.75)) for found in distances)
    return min(furthest, _WILD * typical[(len(typical) - 1) // 2]) or furthest


def axis_layout(axis: str, values: Sequence[float]) -> dict[str, Any]:
    """N and the ratio act by their order of magnitude, so they get a log axis. N and T have
    ticks at whole numbers only."""
    if axis in ("n", "ratio") and 0 < 10 * min(values) <= max(values):
        ticks = list(values[:: 1 + len(values) // 10])
        return {"type": "log", "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
    if axis in ("n", "t") and (span := max(values) - min(values)) <= 16:
        return {"tick0": 0, "dtick": 1 if span <= 8 else 2}
    return {}


def banded_line(estimator: str, x: Any, values: Floats, mcse: Floats, **style: Any) -> list[Any]:
    """A line, and a band of two Monte Carlo errors either side. Missing points are left out."""
    known = np.isfinite(values)
    x, values, mcse = np.asarray(x)[known], values[known], mcse[known]
    fill = theme.colour(estimator, 0.18)
    return [
        theme.band(x, values - 2 * mcse, values + 2 * mcse, fill, legendgroup=estimator),
        go.Scatter(
            x=x,
            y=values,
            customdata=mcse,
            hovertemplate="%{x:.3~g}: %{y:.3f} ± %{customdata:.3f}",
            hoverlabel={"namelength": -1},
            **{"mode": "lines+markers", **theme.trace_style(estimator), **style},
        ),
    ]


def reference_line(name: str, x: Sequence[float], y: Sequence[float]) -> go.Scatter:
    line = {"color": theme.INK, "dash": "dash", "width": 1.5}
    return go.Scatter(x=x, y=y, mode="lines", line=line, name=name, hoverinfo="name")


def _theory_line(estimator: str, x: Sequence[float], biases: Floats) -> go.Scatter:
    colour = theme.colour(estimator)
    return go.Scatter(
        x=x,
        y=biases,
        mode="lines+markers",
        line={"color": colour, "dash": "dot", "width": 1.5},
        marker={"color": colour, "symbol": "diamond-open", "size": 11},
        name=f"{theme.label(estimator)}: theory",
        legendgroup=estimator,
        hoverlabel={"namelength": -1},
    )


def _off_scale(estimator: str, x: Sequence[float], values: Floats, shown: Floats) -> go.Scatter:
    beyond = np.isfinite(values) & (values != shown)
    return go.Scatter(
        x=np.asarray(x)[beyond],
        y=shown[beyond],
        mode="markers",
        marker={
            "color": theme.colour(estimator),
            "symbol": np.where(values > shown, "arrow-up-open", "arrow-down-open")[beyond],
            "size": 14,
        },
        customdata=values[beyond],
        hovertemplate="%{customdata:.3g}<extra></extra>",
        name=f"{theme.label(estimator)}: off the scale",
        legendgroup=estimator,
    )


def line_slices(
    result: StudyResult,
    measure: str,
    x: str,
    parameter: str = "alpha",
    level: float = 0.95,
    predicted: Biases | None = None,
    clip: bool = True,
) -> go.Figure:
    """For a study whose designs differ in `x` alone; `sweeps.restricted` cuts one from a grid.

    predicted: biases from theory, drawn dotted
    clip:      keep wild values off the scale, and point to them with arrows
    """
    cells = sorted(set(result.study.processes), key=lambda process: process.settings[x])
    xs, best = values_along(cells, x), ideal(measure, level)
    curves = {name: np.full((2, len(cells)), np.nan) for name in result.study.estimators}
    for (process, name), draws in result.draws.items():
        curves[name][:, cells.index(process)] = draws.sample(parameter, level).measure(measure)
    curves = {name: curve for name, curve in curves.items() if np.isfinite(curve[0]).any()}
    limit = reach([values for values, _ in curves.values()], best, clip) * (1 + 1e-9)
    traces, edges = [], [best.value]
    for name, (values, mcse) in curves.items():
        traces += banded_line(name, xs, values, mcse)
        shown = np.clip(values, best.value - limit, best.value + limit)
        traces.append(_off_scale(name, xs, values, shown))
        margin = np.minimum(2 * mcse, 1 if np.isfinite(best.most) else limit / 4) * (
            values == shown
        )
        biases = np.array([(predicted or {}).get((cell, name), np.nan) for cell in cells])
        if np.isfinite(biases).any():
            traces.append(_theory_line(name, xs, biases))
        edges += [*(shown - margin), *(shown + margin), *biases]
    is_test = measure in TEST_MEASURES
    mark = f"Nominal size: {best.value:.0%}" if is_test else f"Ideal: {best.value:.3g}"
    traces.append(reference_line(mark, [xs[0], xs[-1]], [best.value] * 2))
    low, high = np.nanmin(edges), np.nanmax(edges)
    pad = 0.05 * (high - low) or 0.1
    figure = theme.figure(
        traces,
        theme.axis_title(x),
        measure_title(measure, parameter, result.study.null),
        height=460,
        yaxis_range=(low - pad, high + pad),
        yaxis_zeroline=False,
        **({"yaxis_tickformat": ".0%"} if is_test else {}),
    )
    return figure.update_xaxes(axis_layout(x, xs))
