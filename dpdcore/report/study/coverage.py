"""A coverage study of one design and estimator: miss rates, a zip plot, a table, a sentence."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.bootstrap.settings import METHODS, WEAK_METHODS
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.panel.intervals import METHOD_COLOURS, truth_line
from dpdcore.simulation.measures import Value
from dpdcore.simulation.verdicts import Verdict, Verdicts

_SIDES = {
    "too_low": ("Wholly below the truth", "#0072B2"),
    "too_high": ("Wholly above the truth", "#D55E00"),
}
# A miss rate this many Monte Carlo errors from its target is taken to differ from it.
_CLEARLY = 3
_SHORTFALL = 0.03


def miss_rates(cases: Sequence[Verdicts], parameter: str, level: float) -> go.Figure:
    """Each side's miss rate with two Monte Carlo errors, against the rate that it should have."""
    labels = [METHODS[case.method].label for case in cases]
    measures = [case.measures(parameter) for case in cases]
    traces = [
        go.Bar(
            x=labels,
            y=[values[side].value for values in measures],
            error_y={"array": [2 * values[side].mcse for values in measures], "color": theme.INK},
            name=name,
            marker_color=colour,
        )
        for side, (name, colour) in _SIDES.items()
    ]
    figure = theme.figure(traces, "Method", "Share of sets", 340, yaxis_tickformat=".0%")
    target = (1 - level) / 2
    line = {"color": theme.INK, "dash": "dash", "width": 1.5}
    return figure.add_hline(target, line=line, name=f"Target: {100 * target:.3g}%", showlegend=True)


def zip_plot(case: Verdicts, parameter: str, level: float) -> go.Figure:
    """Every replication's set, ranked by its evidence against the truth (Morris, White and
    Crowther 2019). Under correct coverage the misses begin at the dotted line."""
    column, truth = list(case.process.targets).index(parameter), case.process.targets[parameter]
    judged = np.flatnonzero(case.verdict[:, column] != Verdict.NONE)
    covers = case.verdict[:, column] == Verdict.COVERS
    order = judged[np.lexsort((-case.p_value[judged, column], ~covers[judged]))]
    ends = np.column_stack([case.low[order, column], case.high[order, column]])
    finite = np.r_[ends[np.isfinite(ends)], truth]
    low, high = np.quantile(finite, [0.005, 0.995])
    margin = 0.05 * (high - low) or 0.1
    window = min(low, truth) - margin, max(high, truth) + margin
    x = np.column_stack([ends.clip(*window), np.full(len(order), np.nan)])
    y = np.repeat((np.arange(len(order)) + 0.5)[:, None] / len(order), 3, axis=1)
    traces = [
        go.Scatter(
            x=x[rows].ravel(),
            y=y[rows].ravel(),
            mode="lines",
            line={"color": colour, "width": 1.5},
            name=f"{name} ({rows.sum()})",
            hoverinfo="x",
        )
        for name, rows, colour in (
            ("Covers", covers[order], theme.translucent(METHOD_COLOURS[case.method], 0.7)),
            ("Misses", ~covers[order], "#D55E00"),
        )
    ]
    symbol = theme.SYMBOLS[parameter]
    return theme.figure(
        [*traces, truth_line(truth, (0, 1), symbol).update(showlegend=False)],
        f"{METHODS[case.method].label} sets for {symbol}",
        "Rank of the evidence against the truth",
        360,
        xaxis_range=window,
        xaxis_zeroline=False,
        yaxis_range=(0, 1),
        yaxis_tickformat=".0%",
    ).add_hline(level, line={"color": theme.INK, "dash": "dot", "width": 1})


def _percent(share: Value) -> str:
    return "" if math.isnan(share.value) else f"{100 * share.value:.1f}% ± {100 * share.mcse:.1f}"


def miss_table(cases: Sequence[Verdicts], parameter: str) -> pd.DataFrame:
    headings = {"miss": "Misses", **{side: name for side, (name, _) in _SIDES.items()}}
    return pd.DataFrame(
        {
            "Method": METHODS[case.method].label,
            **{text: _percent(case.measures(parameter)[name]) for name, text in headings.items()},
            "Replications": case.reps,
            "Failed": case.failed,
            "Failed draws": int(case.failed_draws.sum()),
        }
        for case in cases
    )


def length_table(cases: Sequence[Verdicts], parameter: str) -> pd.DataFrame:
    rows = []
    for case in cases:
        measures = case.measures(parameter)
        length = measures["length"]
        error = f" ± {number(length.mcse)}" if math.isfinite(length.mcse) else ""
        rows.append(
            {
                "Method": METHODS[case.method].label,
                "Median length": number(length.value) + error,
                "Unbounded": _percent(measures["unbounded"]),
                "Replications": case.reps,
            }
        )
    return pd.DataFrame(rows)


def shortfalls(cases: Sequence[Verdicts], parameter: str, level: float) -> list[str]:
    """For each set that should survive weak instruments, but covers three points too seldom."""
    found = ((case, case.measures(parameter)["coverage"]) for case in cases)
    return [
        f"The {METHODS[case.method].label} set covers only {_percent(share)} here. Too many "
        "instruments for the units, or invalid ones, are the usual cause."
        for case, share in found
        if case.method in WEAK_METHODS and share.value < level - _SHORTFALL
    ]


def coverage_sentence(cases: Sequence[Verdicts], parameter: str, level: float) -> str:
    """Which methods miss as often as they should, within Monte Carlo error, and which do not."""
    target = 1 - level
    near: list[str] = []
    far: list[str] = []
    for case in cases:
        if math.isnan(miss := case.measures(parameter)["miss"].value):
            continue
        error = math.sqrt(level * target / (case.reps - case.failed))
        group = near if abs(miss - target) <= _CLEARLY * error else far
        group.append(f"{METHODS[case.method].label} ({miss:.1%})")
    sentence = f"A {100 * level:g}% set should miss the truth {100 * target:.3g}% of the time."
    if near:
        sentence += f" In line with that so far: {', '.join(near)}."
    return sentence + (f" Clearly off: {', '.join(far)}." if far else "")
