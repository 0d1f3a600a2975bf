"""Curves of the analytic results over α, N, T or the ratio."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.report import theme
from dpdcore.report.study.ideals import Ideal
from dpdcore.report.study.slices import axis_layout, reach
from dpdcore.theory import FORMULAS, VARIANCES
from dpdcore.theory.efficiency import WEIGHTS

_DASHES = ("solid", "dash", "dot", "dashdot")


@dataclass(frozen=True)
class Curve:
    """The `column` of a table's rows for `name`, in the colour of the estimator it describes
    unless it has its own."""

    label: str
    name: str
    column: str
    estimator: str
    colour: str = ""


BIAS_CURVES = tuple(Curve(f.label, f.name, "bias", f.estimator) for f in FORMULAS.values())
VARIANCE_CURVES = tuple(Curve(v.label, v.name, "variance", v.estimator) for v in VARIANCES.values())
SPLIT_CURVES = tuple(
    Curve(label, "hayakawa-sys", column, estimator)
    for label, column, estimator in (
        ("Difference GMM", "dif", "dif1"),
        ("Level GMM", "lev", "lev1"),
        ("System GMM", "sys", "sys1"),
        ("System: weighted sum", "weighted_sum", "sys1"),
        ("System: correlation term", "correlation", "sys1"),
    )
)
WEIGHT_CURVES = (Curve("Weight γ on difference GMM", "hayakawa-sys", "gamma", "dif1"),)
# These estimators are near kin, so their own colours are too alike. These are Okabe and Ito's.
_BOUND_COLOURS = ("#CC79A7", "#E69F00", "#009E73", "#0072B2")
BOUND_CURVES = tuple(
    Curve(f"{theme.label(name)}: {text}", name, column, name, colour)
    for name, colour in zip(WEIGHTS, _BOUND_COLOURS, strict=True)
    for column, text in (("loss", "true loss"), ("bound", "bound"))
)
# By table: the name of each figure's vertical axis, and the curves on it.
FIGURES = {
    "bias": {"Bias for α": BIAS_CURVES},
    "split": {"Bias for α": SPLIT_CURVES, "Weight γ": WEIGHT_CURVES},
    "bounds": {"Variance relative to efficient GMM": BOUND_CURVES},
    "variances": {"Variance of the estimate of α": VARIANCE_CURVES},
}
LOGARITHMIC = ("bounds", "variances")


def numbered_notes(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Notes are sentences, so a table for reading refers to them by number."""
    numbers = {note: str(i) for i, note in enumerate(table["note"].dropna().unique(), start=1)}
    readable = table.assign(note=[numbers.get(note, "") for note in table["note"]])
    return readable, [f"({number}) {note}" for note, number in numbers.items()]


def _widen_hidden(traces: Sequence[go.Scatter]) -> None:
    """A curve that a later one covers is drawn broad and pale, so that both can be seen."""
    for lower, upper in combinations(traces, 2):
        if np.array_equal(lower.x, upper.x) and np.allclose(lower.y, upper.y, rtol=0.01, atol=0):
            lower.update(line_width=9, opacity=0.45)


def curve_plot(
    table: pd.DataFrame, curves: Sequence[Curve], x: str, y_name: str, log: bool = False
) -> go.Figure:
    """An open circle is a value that carries a caution; such values do not set the scale."""
    traces, trusted = [], []
    used: Counter[str] = Counter()
    for curve in curves:
        rows = table[(table["name"] == curve.name) & table[curve.column].notna()]
        if rows.empty:
            continue
        values = rows[curve.column].to_numpy()
        doubtful = (rows["note"].notna() & (rows["note"] != "")).to_numpy()
        colour = curve.colour or theme.colour(curve.estimator)
        traces.append(
            go.Scatter(
                x=rows[x],
                y=values,
                mode="lines+markers",
                line={"color": colour, "dash": _DASHES[used[curve.estimator] % len(_DASHES)]},
                marker={
                    "color": colour,
                    "symbol": np.where(doubtful, "circle-open", "circle"),
                    "size": np.where(doubtful | (len(rows) == 1), 8, 3),
                    "opacity": 1,
                    "line": {"width": doubtful.astype(int)},
                },
                name=curve.label,
                hovertemplate="%{x:.3~g}: %{y:.4~g}",
                hoverlabel={"namelength": -1},
            )
        )
        used[curve.estimator] += 1
        trusted.append(values[~doubtful])
    _widen_hidden(traces)
    figure = theme.figure(traces, theme.AXIS_NAMES[x], y_name, height=480, showlegend=True)
    if log:
        figure.update_yaxes(type="log", exponentformat="power")
    elif any(values.any() for values in trusted):
        limit = reach(trusted, Ideal(0.0))
        shown = np.concatenate([[0.0], *trusted]).clip(-limit, limit)
        pad = 0.08 * np.ptp(shown)
        figure.update_yaxes(range=(shown.min() - pad, shown.max() + pad))
    return figure.update_xaxes(axis_layout(x, sorted(set(table[x]))))


def values_at(table: pd.DataFrame, curves: Sequence[Curve], x: str, value: float) -> pd.DataFrame:
    """For reading: each curve's value at one point of the axis, with any note."""
    here = table[table[x] == value].set_index("name")
    rows = [
        (curve.label, f"{found:.4g}" if np.isfinite(found) else "", here.at[curve.name, "note"])
        for curve in curves
        if curve.name in here.index
        for found in [here.at[curve.name, curve.column]]
    ]
    return pd.DataFrame(rows, columns=["Result", "Value", "Note"])
