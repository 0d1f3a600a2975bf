"""A coverage study of one design and estimator: miss rates, a zip plot, a table, a sentence."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.arrays import Floats
from dpdcore.bootstrap.settings import METHODS, WEAK_METHODS
from dpdcore.report import theme
from dpdcore.report.formats import with_error
from dpdcore.report.panel.intervals import METHOD_COLOURS, truth_line
from dpdcore.simulation.measures import Value
from dpdcore.simulation.verdicts import Verdict, Verdicts

_SIDES = {
    "too_low": ("Below the truth", "#0072B2"),
    "too_high": ("Above the truth", "#D55E00"),
}
# A miss rate this many Monte Carlo errors from its target is taken to differ from it.
_CLEARLY = 3
_SHORTFALL = 0.03


def _bars(cases: Sequence[Verdicts], parameter: str, measure: str, **style: Any) -> go.Bar:
    shares = [case.measures(parameter)[measure] for case in cases]
    return go.Bar(
        x=[METHODS[case.method].label for case in cases],
        y=[share.value for share in shares],
        error_y={"array": [2 * share.mcse for share in shares], "color": theme.INK},
        width=0.4,
        **style,
    )


def miss_rates(cases: Sequence[Verdicts], parameter: str, level: float) -> go.Figure:
    """Each side's miss rate with two Monte Carlo errors, against the rate that it should have.

    A set of `WEAK_METHODS` may be empty or lie on both sides of the truth, so it has one bar.
    """
    traces, targets = [], []
    if sided := [case for case in cases if case.method not in WEAK_METHODS]:
        for (side, (name, colour)), offset in zip(_SIDES.items(), (-0.4, 0), strict=True):
            traces.append(
                _bars(sided, parameter, side, name=name, marker_color=colour, offset=offset)
            )
        targets.append(("Target on each side", (1 - level) / 2, "dash"))
    if weak := [case for case in cases if case.method in WEAK_METHODS]:
        style = {"name": "All misses", "marker_color": "#CC79A7", "offset": -0.2}
        traces.append(_bars(weak, parameter, "miss", **style))
        targets.append(("Target for all misses", 1 - level, "dot"))
    figure = theme.figure(traces, "Method", "Share of confidence sets", 340, yaxis_tickformat=".0%")
    for name, target, dash in targets:
        line = {"color": theme.INK, "dash": dash, "width": 1.5}
        figure.add_hline(target, line=line, name=f"{name}: {100 * target:.3g}%", showlegend=True)
    return figure


def _strokes(case: Verdicts, column: int) -> Floats:
    """By replication, the two ends of each piece and then a NaN, which lifts the pen."""
    ends = np.column_stack([case.low[:, column], case.high[:, column]])
    if case.gaps is not None:
        # Sorting puts the gaps' ends between the set's own, and the NaNs last.
        ends = np.sort(np.column_stack([ends, case.gaps[:, column].reshape(case.reps, -1)]))
    pieces = ends.reshape(case.reps, -1, 2)
    return np.dstack([pieces, np.full(pieces.shape[:2], np.nan)]).reshape(case.reps, -1)


def zip_plot(case: Verdicts, parameter: str, level: float) -> go.Figure:
    """Every replication's set, ranked by its evidence against the truth (Morris, White and
    Crowther 2019). Under correct coverage the misses begin at the dotted line."""
    targets, target = case.process.targets, case.process.target(parameter)
    column, truth = list(targets).index(target), targets[target]
    verdicts = (case.verdict if case.tested is None else case.tested)[:, column]
    judged, covers = np.flatnonzero(verdicts != Verdict.NONE), verdicts == Verdict.COVERS
    order = judged[np.lexsort((-case.p_value[judged, column], ~covers[judged]))]
    ends = _strokes(case, column)[order]
    finite = np.r_[ends[np.isfinite(ends)], truth]
    low, high = np.quantile(finite, [0.005, 0.995])
    margin = 0.05 * (high - low) or 0.1
    window = min(low, truth) - margin, max(high, truth) + margin
    x = ends.clip(*window)
    y = np.repeat((np.arange(len(order)) + 0.5)[:, None] / len(order), x.shape[1], axis=1)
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
    symbol = theme.target_symbol(parameter)
    return theme.figure(
        [*traces, truth_line(truth, (0, 1), symbol).update(showlegend=False)],
        f"{METHODS[case.method].label} confidence sets for {symbol}",
        "Evidence against the true value",
        360,
        xaxis_range=window,
        xaxis_zeroline=False,
        yaxis_range=(0, 1),
        yaxis_tickformat=".0%",
    ).add_hline(level, line={"color": theme.INK, "dash": "dot", "width": 1})


def _percent(share: Value) -> str:
    return "" if math.isnan(share.value) else f"{100 * share.value:.1f}% ± {100 * share.mcse:.1f}"


def miss_table(cases: Sequence[Verdicts], parameter: str) -> pd.DataFrame:
    rows = []
    for case in cases:
        shares, sided = case.measures(parameter), case.method not in WEAK_METHODS
        rows.append(
            {
                "Method": METHODS[case.method].label,
                "Misses": _percent(shares["miss"]),
                **{
                    name: _percent(shares[side]) if sided else ""
                    for side, (name, _) in _SIDES.items()
                },
                "Replications": case.reps,
                "Failed": case.failed,
                "Failed draws": int(case.failed_draws.sum()),
            }
        )
    return pd.DataFrame(rows)


def length_table(cases: Sequence[Verdicts], parameter: str) -> pd.DataFrame:
    rows = []
    for case in cases:
        measures = case.measures(parameter)
        rows.append(
            {
                "Method": METHODS[case.method].label,
                "Median length": with_error(*measures["length"]).replace("inf", "infinite"),
                "Unbounded": _percent(measures["unbounded"]),
                "Replications": case.reps,
            }
        )
    return pd.DataFrame(rows)


def shortfalls(cases: Sequence[Verdicts], parameter: str, level: float) -> list[str]:
    """For each set that should survive weak instruments, but covers three points too seldom."""
    found = ((case, case.measures(parameter)["coverage"]) for case in cases)
    return [
        f"The {METHODS[case.method].label} confidence set covers only {_percent(share)} here. The "
        "usual cause is invalid instruments, or too many instruments for the number of units."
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
    sentence = (
        f"A {100 * level:g}% confidence set should miss the true value {100 * target:.3g}% of the "
        "time."
    )
    if near:
        sentence += f" In line with that: {', '.join(near)}."
    return sentence + (f" Clearly different: {', '.join(far)}." if far else "")
