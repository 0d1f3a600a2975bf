"""Hansen's and Arellano and Bond's tests as objects of study: their size, power and p-values."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.arrays import Floats
from dpdcore.inference.statistics import TESTS
from dpdcore.report import theme
from dpdcore.report.study.slices import line_slices
from dpdcore.simulation.consistency import null_holds
from dpdcore.simulation.measures import TEST_MEASURES, Value
from dpdcore.simulation.study import Draws, StudyResult

_BINS = 20
_CORNER = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "align": "right", "showarrow": False}
_MARKS = (("#0072B2", "circle"), ("#009E73", "square"), ("#D55E00", "diamond"))
_NULLS = {True: "a true null", False: "a false null", None: "its null"}
_RATES = {True: " (size)", False: " (power)", None: ""}
_TRUTHS = {
    "hansen": ("the instruments are valid", "the instruments are not valid"),
    "diff_hansen": ("the instruments are valid", "the instruments are not valid"),
    "ar1": ("", "the differenced errors are correlated one period apart, as they should be"),
    "ar2": (
        "the shocks are uncorrelated",
        "correlated errors or a wrong estimate leave the residuals correlated",
    ),
}


def having(result: StudyResult, test: str) -> list[Draws]:
    """The draws in which the test exists."""
    return [draws for draws in result.draws.values() if len(draws.p_values.get(test, ())) > 1]


def rejection_rate(draws: Draws, test: str, level: float) -> Value:
    return draws.sample(level=level).measure(f"{test}_rejects")


def is_size(result: StudyResult, draws: Draws, test: str) -> bool | None:
    """None if it is not known whether the null hypothesis is true."""
    return null_holds(test, draws.process, draws.estimator, result.study.options)


def instruments_of(draws: Draws) -> int:
    return int(np.max(draws.extras.get("n_instruments", 0)))


def rates_headline(result: StudyResult, test: str, level: float) -> str:
    """Of one design in which the test exists: what it should do, and where it does so least."""
    sentences = []
    for valid, truth in zip((True, False), _TRUTHS[test], strict=True):
        group = [draws for draws in having(result, test) if is_size(result, draws, test) == valid]
        if not group:
            continue
        rates = {draws.estimator: rejection_rate(draws, test, level).value for draws in group}
        target = 1 - level if valid else 1.0
        worst = max(rates, key=lambda name: abs(rates[name] - target))
        opening = "Here" if len(group) == len(having(result, test)) else "Where"
        duty = f"{1 - level:.0%} of the time" if valid else "as often as possible"
        sentences.append(
            f"{opening} {truth}, {'so ' * (opening == 'Here')}the test should reject {duty}; with "
            f"{theme.label(worst)} it rejects {rates[worst]:.1%} of the time."
        )
    if group := [draws for draws in having(result, test) if is_size(result, draws, test) is None]:
        rates = {draws.estimator: rejection_rate(draws, test, level).value for draws in group}
        most = max(rates, key=rates.__getitem__)
        sentences.append(
            f"With {theme.label(most)} the test rejects {rates[most]:.1%} of the time. It is not "
            "known whether its null hypothesis is true in this world."
        )
    return " ".join(sentences)


def periods_headline(result: StudyResult, test: str, level: float) -> str:
    """Of designs that differ in T alone: where the rate falls furthest, if it clearly falls."""
    falls = []
    for name in result.study.estimators:
        own = [draws for draws in having(result, test) if draws.estimator == name]
        if len(own) > 1:
            peak = max(own, key=lambda draws: rejection_rate(draws, test, level).value)
            last = max(own, key=lambda draws: draws.process.t)
            high, low = (rejection_rate(draws, test, level) for draws in (peak, last))
            if high.value - low.value > 3 * math.hypot(high.mcse, low.mcse):
                falls.append((high.value - low.value, high.value, low.value, peak, last))
    if not falls:
        return "Here no rejection rate clearly falls as T grows."
    _, most, least, peak, last = max(falls, key=lambda fall: fall[0])
    null = _NULLS[is_size(result, last, test)]
    return (
        f"With {theme.label(last.estimator)} the test rejects {null} {most:.0%} of the time with "
        f"{instruments_of(peak):,} instruments, and {least:.0%} with {instruments_of(last):,}."
    )


def rates_table(result: StudyResult, level: float) -> pd.DataFrame:
    """For reading, of one design: each cell says whether its rate is a size or a power."""
    rows = []
    for draws in result.draws.values():
        row = {"Estimator": theme.label(draws.estimator), "Instruments": instruments_of(draws)}
        for test, label in TESTS.items():
            rate, mcse = rejection_rate(draws, test, level)
            kind = _RATES[is_size(result, draws, test)]
            row[label] = "" if np.isnan(rate) else f"{rate:.1%} ± {100 * mcse:.1f}{kind}"
        if any(row[label] for label in TESTS.values()):
            rows.append(row)
    return pd.DataFrame(rows)


def rate_explanations() -> dict[str, str]:
    return {TESTS[m.test or ""]: m.explanation for m in TEST_MEASURES.values()}


def tallest_bar(p_values: Mapping[str, Floats]) -> float:
    return max(float(_shares(values).max()) for values in p_values.values())


def _shares(p_values: Floats) -> Floats:
    return np.asarray(np.histogram(p_values, _BINS, (0, 1))[0] / len(p_values))


def p_value_histogram(
    draws: Draws, test: str, level: float, tallest: float = 0.0, height: int = 280
) -> go.Figure:
    """A test that keeps its size at every level has flat bars. `tallest` sets a common scale."""
    shares, edges = _shares(draws.p_values[test]), np.linspace(0, 1, _BINS + 1)
    rejecting = edges[1:] <= 1 - level + 1e-9
    bars = go.Bar(
        x=(edges[1:] + edges[:-1]) / 2,
        y=shares,
        marker_color=[theme.colour(draws.estimator, 1.0 if low else 0.45) for low in rejecting],
        customdata=np.c_[edges[:-1], edges[1:]],
        hovertemplate="%{customdata[0]:.2f} to %{customdata[1]:.2f}: %{y:.1%}<extra></extra>",
    )
    flat = {"color": theme.INK, "dash": "dash", "width": 1.5}
    uniform = go.Scatter(x=[0, 1], y=[1 / _BINS] * 2, mode="lines", line=flat, hoverinfo="skip")
    rate = rejection_rate(draws, test, level).value
    about = f"Rejects {rate:.1%}<br>{instruments_of(draws):,} instruments"
    return theme.figure(
        [bars, uniform],
        f"p-value of {TESTS[test]}",
        "Share of panels",
        height,
        title=theme.panel_title(draws.estimator),
        annotations=[{**_CORNER, "text": about}],
        margin={"l": 10, "r": 10, "t": 50, "b": 10},
        showlegend=False,
        bargap=0.06,
        xaxis_range=(0, 1),
        yaxis_range=(0, min(1.4 * max(tallest, shares.max(), 2 / _BINS), 1.02)),
        yaxis_tickformat=".0%",
    )


def rates_over_periods(result: StudyResult, test: str, level: float) -> go.Figure:
    """Of designs that differ in T alone. The legend counts each line's instruments."""
    figure = line_slices(result, f"{test}_rejects", "t", level=level)
    for name in result.study.estimators:
        if counts := [instruments_of(d) for d in having(result, test) if d.estimator == name]:
            label = theme.label(name)
            span = f"{label}: {min(counts):,} to {max(counts):,} instruments"
            figure.update_traces(name=span, selector={"name": label})
    return figure.update_layout(height=390)


def misses_and_alarms(rates: pd.DataFrame, tests: Sequence[str]) -> go.Figure:
    """A row for each `world`: a bar of its interval's `misses`, and a mark for each test."""
    rows = np.arange(len(rates))[::-1]
    hover = "%{x:.1%}"
    traces = [
        go.Bar(
            x=rates["misses"],
            y=rows,
            orientation="h",
            marker_color=theme.translucent(theme.INK, 0.3),
            name="Interval misses",
            hovertemplate=hover,
        )
    ]
    for place, (test, (colour, symbol)) in enumerate(zip(tests, _MARKS, strict=True)):
        traces.append(
            go.Scatter(
                x=rates[test],
                y=rows + 0.24 * (1 - place),
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 11},
                name=f"{TESTS[test]} rejects",
                hovertemplate=hover,
            )
        )
    return theme.figure(
        traces,
        "Share of panels",
        "",
        380,
        xaxis_range=(0, 1.03),
        xaxis_tickformat=".0%",
        yaxis_tickvals=rows,
        yaxis_ticktext=[theme.wrapped(name) for name in rates["world"]],
        yaxis_showgrid=False,
        yaxis_zeroline=False,
    )
