"""One panel's confidence sets side by side: a figure, a table and a sentence."""

import math
from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.bootstrap.settings import METHODS
from dpdcore.report import theme
from dpdcore.report.formats import number, p_or_bound
from dpdcore.report.text import plot_text

METHOD_COLOURS = {
    "asymptotic": theme.INK,
    "percentile-t": "#B8860B",
    "kilian": "#2A9D8F",
    "grid-alpha": "#9A7BE0",
    "grid-t": theme.ACCENT,
    "anderson-rubin": "#0072B2",
    "kleibergen": "#CC79A7",
}


def set_bar(
    found: ConfidenceSet, height: float, window: tuple[float, float], name: str, colour: str
) -> go.Scatter:
    """Each piece as a bar. An unbounded one runs to the window's edge and ends in an arrow."""
    inset = 0.01 * (window[1] - window[0])
    x: list[float | None] = []
    symbols = []
    for low, high in found.pieces:
        x += [max(low, window[0] + inset), min(high, window[1] - inset), None]
        left = "triangle-left" if low < window[0] else "line-ns"
        symbols += [left, "triangle-right" if high > window[1] else "line-ns", "line-ns"]
    return go.Scatter(
        x=x,
        y=[height] * len(x),
        mode="lines+markers",
        line={"color": colour, "width": 5},
        marker={
            "symbol": symbols,
            "size": 11,
            "color": colour,
            "line": {"color": colour, "width": 2},
        },
        name=name,
        showlegend=False,
        hovertemplate=f"{found:.4f}",
    )


def truth_line(truth: float, heights: tuple[float, float], symbol: str) -> go.Scatter:
    return go.Scatter(
        x=[truth, truth],
        y=heights,
        mode="lines",
        line={"color": theme.INK, "dash": "solid", "width": 1},
        name=f"True {symbol} = {truth:.4g}",
        hoverinfo="name",
    )


def term_label(result: BootstrapResult, term: str) -> str:
    return "α" if term == result.alpha_term and result.problem.model.y_lags == 1 else term


def _window(sets: Mapping[str, ConfidenceSet], marks: list[float]) -> tuple[float, float]:
    ends = [*marks, *(end for found in sets.values() for end in found.bounds)]
    ends = [end for end in ends if math.isfinite(end)] or [0.0]
    margin = 0.1 * (max(ends) - min(ends)) or 1.0
    return min(ends) - margin, max(ends) + margin


def side_by_side(result: BootstrapResult, term: str, truth: float | None = None) -> go.Figure:
    """Every method's set for one term, with the estimate and, if known, the truth."""
    sets = {method: found[term] for method, found in result.intervals.items() if term in found}
    estimate, label = result.estimates[term].estimate, plot_text(term_label(result, term))
    if term in result.problem.model.terms and label != "α":
        label = f"Coefficient of {label}"
    window = _window(sets, [estimate, estimate if truth is None else truth])
    traces = [
        set_bar(found, -row, window, METHODS[method].label, METHOD_COLOURS[method])
        for row, (method, found) in enumerate(sets.items())
    ]
    rows, heights = [-row for row in range(len(sets))], (0.5 - len(sets), 0.5)
    dot = {"color": theme.colour(result.problem.estimator), "size": 11}
    traces.append(
        go.Scatter(
            x=[estimate] * len(sets),
            y=rows,
            mode="markers",
            marker=dot,
            name="Estimate",
            hovertemplate="%{x:.4f}",
        )
    )
    if truth is not None:
        traces.append(truth_line(truth, heights, "value"))
    return theme.figure(
        traces,
        f"{label}, {100 * result.level:g}% confidence sets",
        "Method",
        height=130 + 30 * len(sets),
        showlegend=True,
        xaxis_range=window,
        xaxis_zeroline=False,
        yaxis_range=heights,
        yaxis_zeroline=False,
        yaxis_tickvals=rows,
        yaxis_ticktext=[METHODS[m].label + " (empty)" * (not s.pieces) for m, s in sets.items()],
    )


def interval_table(result: BootstrapResult) -> pd.DataFrame:
    """For reading; `result.tidy()` has the numbers."""
    order = list(result.estimates)
    tidy = result.tidy().sort_values(
        "term", key=lambda terms: terms.map(order.index), kind="stable"
    )
    rows = []
    for row in tidy.itertuples():
        found = result.intervals[row.method][row.term]
        rows.append(
            {
                "Term": term_label(result, row.term),
                "Method": METHODS[row.method].label,
                "Estimate": f"{row.estimate:#.4g}",
                f"{100 * result.level:g}% confidence set": f"{found:#.4g}",
                "Length": "unbounded" if math.isinf(found.length) else f"{found.length:#.3g}",
                "p-value of zero": p_or_bound(row.p_value),
                "Failed draws": f"{row.failed_draws:,} of {row.draws:,}" if row.draws else "",
            }
        )
    return pd.DataFrame(rows)


def grid_sentence(result: BootstrapResult, method: str = "grid-t", null: float = 1.0) -> str:
    """What the grid says of α: its set, the median-unbiased estimate and the test of `null`."""
    if result.grid is None:
        return ""
    test, median = result.grid.tests[method], result.median_unbiased
    sentence = (
        f"The estimate of α is {number(test.estimate)}, and its {100 * result.level:g}% "
        f"{METHODS[method].label.lower()} confidence set is "
        f"{test.confidence_set(result.level):.3f}. "
    )
    if median is None:
        sentence += (
            "There is no median-unbiased estimate, because no α on the grid has this estimate as "
            "its median."
        )
    else:
        sentence += f"The median-unbiased estimate is {number(median)}."
    if test.alphas[0] <= null <= test.alphas[-1]:
        named = "a unit root" if null == 1 else f"α = {null:g}"
        sentence += f" The p-value of {named} is {number(test.p_value(null))}."
    return sentence
