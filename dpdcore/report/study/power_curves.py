"""A planned study's power over N and over T, as a figure and as numbers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.planning.plan import AXES, PowerResult
from dpdcore.planning.sample_size import PowerCurve
from dpdcore.report import theme
from dpdcore.report.study.planning import PlanWords, verdict
from dpdcore.report.study.slices import banded_line, reference_line

_DOMAINS = {"n": (0, 0.47), "t": (0.53, 1)}
_COLUMNS = ["estimator", "n", "t", "power", "power_mcse"]


def score_rows(words: PlanWords) -> pd.DataFrame:
    """A row for each estimator. One that has no results has a `refusal`."""
    result, design, rows = words.result, words.design, []
    scores = {score.estimator: score for score in result.scores}
    for name in result.plan.estimators:
        score, row = scores.get(name), dict[str, Any](estimator=name)
        for measure in ("size", "power", "detectable"):
            values = getattr(score, measure) if score else (math.nan, math.nan)
            row[measure], row[f"{measure}_mcse"] = values
        for measure in ("bias", "sd", "coverage"):
            row[measure] = score.planned.sample.measure(measure).value if score else math.nan
        row["reliable"] = bool(score and score.reliable)
        row["recommended"] = bool(score and score is result.recommended)
        for axis, curve in ((axis, result.curves.get(axis)) for axis in AXES):
            row[f"enough_{axis}"] = curve.enough if curve and score is result.subject else None
        row |= {"n": design.n, "t": design.t, "alpha": design.alpha, "effect": design.effect}
        if words.scale:
            row["coefficient"] = design.effect * words.scale
            row["detectable_coefficient"] = row["detectable"] * words.scale
        row["reps"] = score.planned.reps if score else 0
        row["failed"] = score.planned.failed if score else 0
        row["verdict"] = verdict(result, score) if score else None
        rows.append(row | {"refusal": result.refusals.get(name)})
    return pd.DataFrame(rows).astype({"enough_n": "Int64", "enough_t": "Int64"})


def curve_rows(result: PowerResult) -> pd.DataFrame:
    """The points of the figure."""
    design, name = result.design, result.subject and result.subject.estimator
    rows = [
        (name, *({"n": design.n, "t": design.t} | {axis: value}).values(), *power)
        for axis, curve in result.curves.items()
        for value, power in curve.powers.items()
    ]
    return pd.DataFrame(dict.fromkeys(rows).keys(), columns=_COLUMNS)


def _mark(name: str, x: int, y: float, symbol: str, colour: str) -> go.Scatter:
    marker = {"symbol": symbol, "size": 15, "color": colour, "line": {"width": 2}}
    if not symbol.endswith("-open"):
        marker["line"] = {"width": 0}
    hover = "%{x:,}: %{y:.0%}"
    return go.Scatter(x=[x], y=[y], mode="markers", marker=marker, name=name, hovertemplate=hover)


def _panel(result: PowerResult, estimator: str, curve: PowerCurve) -> Iterator[go.Scatter]:
    values, goal = list(curve.powers), result.plan.power
    powers, errors = np.array(list(curve.powers.values())).T
    own = getattr(result.design, curve.axis)
    yield reference_line(
        f"Goal: {100 * goal:g}%, at an effect of {result.design.effect:.3g}",
        [values[0], values[-1]],
        [goal] * 2,
    )
    yield from banded_line(estimator, values, powers, errors)
    yield _mark("Your study", own, curve.powers[own].value, "circle-open", theme.INK)
    if curve.enough and not curve.extrapolated:
        height = curve.powers[curve.enough].value if curve.is_fewest else goal
        yield _mark("Enough", curve.enough, height, "star", "#D55E00")


def power_figure(result: PowerResult, height: int = 380) -> go.Figure:
    """Each band is two Monte Carlo errors either side. The panels fill as results arrive."""
    design, traces, named = result.design, [], set()
    for axis, curve in result.curves.items():
        for trace in _panel(result, result.subject.estimator if result.subject else "", curve):
            is_new = bool(trace.name) and trace.name not in named
            named.add(trace.name)
            place = {"xaxis": "x2", "yaxis": "y2"} if axis == "t" else {}
            traces.append(trace.update(showlegend=is_new, legendgroup=trace.name, **place))
    up = {"range": (0, 1.04), "tickformat": ".0%"}
    figure = theme.figure(
        traces,
        f"N (units), with T = {design.t}",
        "Power against no effect",
        height,
        xaxis={"domain": _DOMAINS["n"]},
        yaxis=up,
    )
    title = {"text": f"T (periods), with N = {design.n:,}"}
    across = {"domain": _DOMAINS["t"], "anchor": "y2", "title": title, "automargin": True}
    return figure.update_layout(xaxis2=across, yaxis2=up | {"anchor": "x2"})
