"""Figures of a response over time and of marginal effects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from dpdcore.analysis.interpretation.margins import MarginalEffect
from dpdcore.analysis.interpretation.response import Response
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import term_name
from dpdcore.inference.delta import DeltaEstimates
from dpdcore.report import theme
from dpdcore.report.panel.interpretation import Labels, level_text, rise, runs_of, value_text
from dpdcore.report.panel.labels import term_label
from dpdcore.report.text import plot_text

_LONG_RUN_COLOUR = "#D9772B"
_MOST_MARKERS = 40
_MOST_TIMES_MEDIAN, _FARTHEST = 8, 2
_LAST_IN_LEGEND = 1001  # Plotly ranks the others as 1000
_ZERO_LINE = {"color": theme.INK, "width": 1}


def _curve(
    x: Any, found: DeltaEstimates, name: str, colour: str, mode: str = "lines"
) -> list[go.Scatter]:
    """A line, and a band for each stretch in which the estimates have an interval."""
    x, low, high = np.asarray(x), np.array(found.low), np.array(found.high)
    known = np.flatnonzero(np.isfinite(low))
    stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    fill = theme.translucent(colour, 0.18)
    line = go.Scatter(
        x=x.tolist(),
        y=list(found.estimate),
        name=name,
        mode=mode,
        line={"color": colour, "width": 2},
        marker={"color": colour, "size": 5},
        hovertemplate="%{x:.6g}: %{y:.4g}",
    )
    bands = [
        theme.band(x[part].tolist(), low[part].tolist(), high[part].tolist(), fill)
        for part in stretches
        if len(part)
    ]
    return [*bands, line]


def response_figure(response: Response, labels: Labels) -> go.Figure:
    """The path with its band. A dashed line marks the long-run effect of a lasting rise, unless
    that is so far away that the path would look flat."""
    name = f"Response, with its {level_text(response.level)} interval"
    mode = "lines+markers" if response.horizon <= _MOST_MARKERS else "lines"
    traces = _curve(response.period, response, name, theme.ACCENT, mode=mode)
    reach = _FARTHEST * np.nanmax(np.abs([response.estimate, response.low, response.high]))
    if response.lasting and response.long_run and abs(response.long_run.estimate[0]) <= reach:
        traces.append(
            go.Scatter(
                x=[0, response.horizon],
                y=[response.long_run.estimate[0]] * 2,
                name="Long-run effect",
                mode="lines",
                line={"color": _LONG_RUN_COLOUR, "width": 2, "dash": "dash"},
                hovertemplate="%{y:.4g}",
            )
        )
    x = plot_text(f"Periods since a {rise(response, labels)}")
    y = plot_text(f"Effect on {term_label(response.y, labels)}")
    figure = theme.figure(traces, x, y, showlegend=True)
    if response.horizon < 8:
        figure.update_xaxes(dtick=1)
    return figure.add_hline(0, line=_ZERO_LINE)


def _whiskers(x: Any, found: DeltaEstimates, name: str, colour: str) -> list[Any]:
    ends = zip(found.low, found.high, strict=True)
    lines = go.Scatter(
        x=[end for place in x for end in (place, place, None)],
        y=[end for low, high in ends for end in (low, high, None)],
        mode="lines",
        line={"color": colour, "width": 2},
        showlegend=False,
        hoverinfo="skip",
    )
    marker = {"color": colour, "size": 9}
    dots = {"mode": "markers", "marker": marker, "hovertemplate": "%{y:.4g}"}
    return [lines, go.Scatter(x=list(x), y=list(found.estimate), name=name, **dots)]


def _sorted(found: DeltaEstimates, order: Sequence[int]) -> DeltaEstimates:
    return DeltaEstimates(*(tuple(one[k] for k in order) for one in vars(found).values()))


def _height_range(found: DeltaEstimates) -> tuple[float, float]:
    """All of the band, unless it grows without bound where persistence nears 1."""
    ends = np.array([found.low, found.estimate, found.high])
    usual = _MOST_TIMES_MEDIAN * np.nanmedian(np.fmax.reduce(np.abs(ends))) or np.inf
    shown = np.r_[0, np.clip(ends, -usual, usual).ravel()]
    return float(np.nanmin(shown)), float(np.nanmax(shown))


def _margins_panel(
    effect: MarginalEffect, found: DeltaEstimates, name: str, colour: str
) -> tuple[list[go.Scatter], dict[str, Any], dict[str, Any]]:
    """The traces of one run, with the settings of its two axes."""
    if effect.discrete or len(effect.points) == 1:
        names = [plot_text(value_text(value)) for value in effect.values]
        ticks = list(range(len(names)))
        across = {"tickvals": ticks, "ticktext": names, "range": [-0.5, len(names) - 0.5]}
        return _whiskers(ticks, found, name, colour), across, {}
    order = np.argsort(effect.values).tolist()
    traces = _curve(sorted(effect.values), _sorted(found, order), name, colour)
    if not effect.observed:
        return traces, {}, {}
    low, high = _height_range(found)
    margin = 0.06 * (high - low or 1)
    marks = go.Scatter(
        x=list(effect.observed),
        y=[low - margin] * len(effect.observed),
        name="Percentiles of the data",
        showlegend=found is effect.short_run,
        legendrank=_LAST_IN_LEGEND,
        mode="markers",
        marker={"color": theme.INK, "symbol": "line-ns-open", "size": 10},
        hovertemplate="%{x:.6g}",
    )
    return [*traces, marks], {}, {"range": [low - 2 * margin, high + margin]}


def margins_figure(effect: MarginalEffect, labels: Labels) -> go.Figure:
    """The effect over the moderator, where marks along the bottom show how its data lie. The long
    run has a panel of its own, since it may be many times the short run."""
    if len(effect.at) != 1:
        raise NotApplicableError(
            "A figure shows how the effect varies with one variable (the moderator). Name just one."
        )
    term = term_name(effect.y, effect.lag) if effect.variable == effect.y else effect.variable
    x, y = (plot_text(term_label(name, labels)) for name in (effect.at[0], term))
    figure, runs = theme.figure([], x, f"Effect of {y}", showlegend=True), runs_of(effect)
    domains = [(0, 0.46), (0.54, 1)] if len(runs) > 1 else [(0, 1)]
    panels = zip(runs.items(), domains, ("", "2"), (theme.ACCENT, _LONG_RUN_COLOUR), strict=False)
    for (run, found), domain, suffix, colour in panels:
        name = f"{run}, with its {level_text(effect.level)} interval"
        traces, across, up = _margins_panel(effect, found, name, colour)
        x_axis, y_axis = f"x{suffix}", f"y{suffix}"
        figure.add_traces([trace.update(xaxis=x_axis, yaxis=y_axis) for trace in traces])
        across |= {"domain": domain, "anchor": y_axis, "title": {"text": x}}
        figure.update_layout({f"xaxis{suffix}": across, f"yaxis{suffix}": up | {"anchor": x_axis}})
        ends = {"x0": 0, "x1": 1, "y0": 0, "y1": 0}
        figure.add_shape(type="line", xref=f"{x_axis} domain", yref=y_axis, line=_ZERO_LINE, **ends)
    return figure
