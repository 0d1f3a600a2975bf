"""A coefficient over a grid of choices, as a specification curve and in words."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.analysis.several.robustness import RobustnessResult
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.text import plot_text
from dpdcore.wording import counted

# Each column of the table: what it chooses, and a name for each value.
_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "equations": ("adding the level equations", {"difference": "Difference", "system": "System"}),
    "lags": ("the depth of the lags", {2: "2 lags", 4: "4 lags", 0: "All lags"}),
    "collapsed": ("collapsing", {False: "Not collapsed", True: "Collapsed"}),
    "transform": ("the transformation", {"fd": "Differences", "fod": "Deviations"}),
    "steps": ("the number of steps", {1: "One step", 2: "Two steps"}),
    "h": ("the first-step weight", {h: f"Weight h = {h}" for h in (1, 2, 3)}),
}
# Shapes as well as colours tell the verdicts apart.
_MARKS = {
    "passes": ("Passes", "#0072B2", "circle"),
    "doubtful": ("Doubtful", theme.INK, "diamond-open"),
    "fails": ("Fails a check", "#D55E00", "x-thin-open"),
}
_WILDEST = 3


def _span(estimates: pd.Series) -> str:
    return f"from {number(estimates.min())} to {number(estimates.max())}"


def influences(table: pd.DataFrame) -> dict[str, float]:
    """How far the estimate typically moves when one choice changes and the others stay."""
    found = {}
    for name in _CHOICES:
        groups = table.groupby([other for other in _CHOICES if other != name])["estimate"]
        moves = (groups.max() - groups.min())[groups.size() > 1]
        if len(moves):
            found[name] = float(moves.median())
    return found


def headline(found: RobustnessResult) -> str:
    table = found.table
    if table.empty:
        return ""
    choices, span = counted(len(table), "choice"), _span(table["estimate"])
    text = f"Over {choices}, {found.target.phrase} runs {span}"
    passing = table["estimate"][table["verdict"] == "passes"]
    if len(passing) == len(table):
        return f"{text}. All pass the checks."
    if len(passing) > 1:
        return f"{text}; over the {len(passing)} that pass the checks, {_span(passing)}."
    if len(passing):
        return f"{text}. Only one passes the checks, at {number(passing.min())}."
    return f"{text}. None passes the checks."


def _window(table: pd.DataFrame) -> tuple[float, float]:
    """A barely identified fit must not flatten the rest, so it does not set the scale."""
    steady = table[table["std_error"] <= _WILDEST * table["std_error"].median()]
    low, high = steady["low"].min(), steady["high"].max()
    return low - 0.04 * (high - low), high + 0.04 * (high - low)


def remarks(found: RobustnessResult) -> str:
    sentences = []
    if moves := influences(found.table):
        most, error = max(moves, key=moves.__getitem__), found.table["std_error"].median()
        sentences.append(
            f"What matters most is {_CHOICES[most][0]}, which typically changes the estimate by "
            f"{number(moves[most])}; a typical standard error is {number(error)}."
        )
    if len(found.table) and (
        off := (~found.table["estimate"].between(*_window(found.table))).sum()
    ):
        sentences.append(f"Off the scale: {counted(off, 'weakly identified estimate')}.")
    if found.left_out:
        hidden = counted(found.left_out, "choice")
        sentences.append(f"Not shown: {hidden} with too many instruments or no estimate.")
    return " ".join(sentences)


def _described(row: Any) -> str:
    choices = ", ".join(names[getattr(row, name)] for name, (_, names) in _CHOICES.items())
    return f"{row.estimate:.3f} ({row.std_error:.3f}), {row.n_instruments} instruments<br>{choices}"


def robustness_figure(found: RobustnessResult) -> go.Figure:
    """The estimates in order, and under each the choices that give it."""
    table, traces = found.table, []
    lines = [
        (name, value, label)
        for name, (_, labels) in _CHOICES.items()
        for value, label in labels.items()
        if table[name].nunique() > 1 and (table[name] == value).any()
    ]
    for status, rows in table.groupby("verdict"):
        name, colour, symbol = _MARKS[str(status)]
        marker = {
            "color": colour,
            "symbol": symbol,
            "size": 7,
            "line": {"width": 1.5, "color": colour},
        }
        shared = {
            "mode": "markers",
            "legendgroup": status,
            "legendrank": list(_MARKS).index(status),
        }
        bars = {"array": rows["high"] - rows["estimate"], "width": 0, "thickness": 1.5}
        traces.append(
            go.Scatter(
                x=rows.index + 1,
                y=rows["estimate"],
                error_y=bars | {"color": theme.translucent(colour, 0.35)},
                text=[_described(row) for row in rows.itertuples()],
                hovertemplate="%{text}<extra></extra>",
                marker=marker,
                name=name,
                **shared,
            )
        )
        line, place = np.nonzero([rows[column] == value for column, value, _ in lines] or [[]])
        dots = {"marker": {"color": colour, "symbol": "square", "size": 5}, "hoverinfo": "skip"}
        traces.append(
            go.Scatter(
                x=rows.index[place] + 1, y=line, yaxis="y2", showlegend=False, **dots, **shared
            )
        )
    labels = {"tickvals": list(range(len(lines))), "ticktext": [label for *_, label in lines]}
    figure = theme.figure(
        traces,
        "Choices, from the lowest estimate to the highest",
        f"{plot_text(found.target.name)}, with its {100 * found.level:g}% interval",
        height=510,
        showlegend=True,
        xaxis={"anchor": "y2", "showticklabels": False, "range": [0, len(table) + 1]},
        yaxis={"domain": [0.5, 1]},
        yaxis2={
            "domain": [0, 0.46],
            "range": [len(lines) - 0.5, -0.5],
            "automargin": True,
            "zeroline": False,
            "showgrid": False,
            **labels,
        },
    )
    for band, name in enumerate(dict.fromkeys(name for name, *_ in lines)):
        places = [place for place, line in enumerate(lines) if line[0] == name]
        shade = theme.translucent(theme.INK, 0.12 * (band % 2 == 0))
        edges = {"x0": 0, "x1": 1, "y0": places[0] - 0.5, "y1": places[-1] + 0.5}
        figure.add_shape(
            xref="paper", yref="y2", fillcolor=shade, line_width=0, layer="below", **edges
        )
    if found.own is not None and found.own == found.own:
        guide = {"color": theme.INK, "width": 1, "dash": "dot"}
        figure.add_hline(found.own, line=guide, name="Your estimate", showlegend=True)
    if len(table):
        figure.update_layout(yaxis_range=_window(table))
    return figure
