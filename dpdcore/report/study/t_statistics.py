"""Whether t statistics are standard normal, and what it costs when they are not."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import betaincinv, ndtr, ndtri

from dpdcore.arrays import Floats
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.study.distributions import decimals, measure_table, samples_of
from dpdcore.report.study.slices import banded_line, reference_line
from dpdcore.report.tiles import axes_of, tiled
from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import MEASURES, T_QUANTILES, SamplingDistribution
from dpdcore.simulation.rejections import power, true_size
from dpdcore.simulation.study import StudyResult

QUANTILE_MEASURES = tuple(f"t_q{percent:02}" for percent in T_QUANTILES)
QUANTILE_READING = (
    "If t is standard normal, its line stays in the grey band around the diagonal at about 95% of "
    "points. A line above or below it shows bias; a steeper one shows standard errors that are "
    "too small."
)
NOMINAL_SIZES = (0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2)


def _ranks(count: int) -> Floats:
    """Ranks from 1, evenly spread on the normal scale from the 0.5% to the 99.5% point."""
    probabilities = ndtr(np.linspace(-2.576, 2.576, 61))
    return np.unique(np.clip(np.rint(probabilities * (count + 1)), 1, count))


def normal_band(count: int) -> tuple[Floats, Floats, Floats]:
    """Normal quantiles, and the range that holds each order statistic of `count` standard normal
    draws 95% of the time: Φ of the k-th is Beta(k, count + 1 - k)."""
    ranks = _ranks(count)
    low, high = (ndtri(betaincinv(ranks, count + 1 - ranks, tail)) for tail in (0.025, 0.975))
    return ndtri(ranks / (count + 1)), low, high


def tested_samples(
    result: StudyResult, parameter: str, level: float
) -> dict[str, SamplingDistribution]:
    """Of a study with one design: the estimators that have t statistics."""
    samples = samples_of(list(result.draws.values()), parameter, level)
    return {name: sample for name, sample in samples.items() if sample.has_errors}


def _normal_marks(count: int) -> list[go.Scatter]:
    x, low, high = normal_band(count)
    grey = theme.translucent(theme.INK, 0.3)
    return [
        theme.band(x, low, high, grey, name="95% band if normal", showlegend=True),
        reference_line("Standard normal", x[[0, -1]].tolist(), x[[0, -1]].tolist()),
    ]


def _quantile_line(estimator: str, sample: SamplingDistribution) -> go.Scatter:
    ranks, style = _ranks(len(sample.t)), theme.trace_style(estimator)
    style["marker"]["maxdisplayed"] = 9
    return go.Scatter(
        x=ndtri(ranks / (len(sample.t) + 1)),
        y=sample.t[ranks.astype(int) - 1],
        mode="lines+markers",
        hovertemplate="normal %{x:.2f}, t %{y:.2f}",
        hoverlabel={"namelength": -1},
        **style,
    )


def _span(traces: Iterable[go.Scatter]) -> tuple[float, float]:
    """Stated, so that a scrubber can hold it still."""
    heights = np.concatenate([trace.y for trace in traces])
    low, high = heights[np.isfinite(heights)].min(), heights[np.isfinite(heights)].max()
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def quantile_plot(
    samples: Mapping[str, SamplingDistribution], parameter: str = "alpha"
) -> go.Figure:
    """Each estimator's t statistics against the normal; `samples` comes from `tested_samples`."""
    traces = _normal_marks(min(len(sample.t) for sample in samples.values()))
    traces += [_quantile_line(name, sample) for name, sample in samples.items()]
    y_name = f"Quantile of t for {theme.target_symbol(parameter)}"
    return theme.figure(traces, "Normal quantile", y_name, height=460, yaxis_range=_span(traces))


def quantile_panels(
    samples: Mapping[str, SamplingDistribution], parameter: str = "alpha"
) -> go.Figure:
    """The same, with a panel and a scale for each estimator."""
    traces, ups, titles = [], [], []
    for panel, (name, sample) in enumerate(samples.items()):
        own = [*_normal_marks(len(sample.t)), _quantile_line(name, sample)]
        traces += [trace.update(axes_of(panel)) for trace in own]
        ups.append(
            {"title": {"text": f"t for {theme.target_symbol(parameter)}"}, "range": _span(own)}
        )
        titles.append(theme.panel_title(name)["text"])
    across = {"title": {"text": "Normal quantile"}, "range": (-2.8, 2.8), "zeroline": False}
    return tiled(traces, titles, across, ups, showlegend=False)


def quantile_panel(
    estimator: str, sample: SamplingDistribution, parameter: str = "alpha"
) -> go.Figure:
    """One estimator's quantile plot, small enough to stand beside others."""
    title = theme.panel_title(estimator)
    figure = quantile_plot({estimator: sample}, parameter)
    return figure.update_layout(title=title, height=290, showlegend=False)


def quantile_table(result: StudyResult, parameter: str, level: float) -> pd.DataFrame:
    """For reading, with the normal's quantiles in the first row."""
    measures = (*QUANTILE_MEASURES, "size")
    normal = [*(ndtri(percent / 100) for percent in T_QUANTILES), 1 - level]
    row = {
        MEASURES[name].label: number(v, decimals(name))
        for name, v in zip(measures, normal, strict=True)
    }
    first = pd.DataFrame([{"Estimator": "Standard normal", **row, "Failed": 0}])
    rest = measure_table(list(result.draws.values()), parameter, level, measures)
    table = pd.concat([first, rest], ignore_index=True)
    # The table is as wide as the page without that column.
    return table if table["Failed"].any() else table.drop(columns="Failed")


def size_table(samples: Mapping[str, SamplingDistribution]) -> pd.DataFrame:
    rows = [
        (name, nominal, *true_size(sample, nominal))
        for name, sample in samples.items()
        for nominal in NOMINAL_SIZES
    ]
    return pd.DataFrame(rows, columns=["estimator", "nominal", "size", "size_mcse"])


def _lines(table: pd.DataFrame, x: str, y: str) -> list[go.Scatter]:
    return [
        trace
        for name, rows in table.groupby("estimator", sort=False)
        for trace in banded_line(name, rows[x], rows[y].to_numpy(), rows[f"{y}_mcse"].to_numpy())
    ]


def size_plot(sizes: pd.DataFrame, parameter: str = "alpha") -> go.Figure:
    """Of a `size_table`."""
    ends = [0.0, NOMINAL_SIZES[-1]]
    return theme.figure(
        [*_lines(sizes, "nominal", "size"), reference_line("Correct size", ends, ends)],
        "Nominal size",
        f"True size of the test of {theme.target_symbol(parameter)}",
        height=460,
        xaxis_tickformat=".0%",
        yaxis_tickformat=".0%",
        yaxis_rangemode="tozero",
    )


def size_headline(samples: Mapping[str, SamplingDistribution], level: float) -> str:
    """One sentence: which tests keep their size, and which is furthest from it."""
    nominal = 1 - level
    sizes = {name: sample.measure("size").value for name, sample in samples.items()}
    keeping = [
        theme.label(name)
        for name, size in sizes.items()
        if abs(size - nominal) <= 2 * np.sqrt(nominal * level / len(samples[name].t))
    ]
    opening = f"A {nominal:.0%} test should reject the true value {nominal:.0%} of the time"
    if len(keeping) == len(sizes):
        return f"{opening}, and here every test does so, within Monte Carlo error."
    worst = max(sizes, key=lambda name: abs(sizes[name] - nominal))
    fine = f" Its size is about right with {'; '.join(keeping)}." * bool(keeping)
    return f"{opening}; with {theme.label(worst)} it does so {sizes[worst]:.1%} of the time.{fine}"


def power_table(result: StudyResult, null: Design, parameter: str, level: float) -> pd.DataFrame:
    """For a study whose designs differ from `null` in the parameter alone."""
    samples = {pair: draws.sample(parameter, level) for pair, draws in result.draws.items()}
    samples = {
        pair: sample for pair, sample in samples.items() if len(sample.t) > 1 and sample.has_errors
    }
    rows, paired = [], result.study.shared_draws
    for name in result.study.estimators:
        own = sorted((s for (_, e), s in samples.items() if e == name), key=lambda s: s.truth)
        if base := samples.get((null, name)):
            rows += [
                (name, base.truth, s.truth, *power(s, base), *power(s, base, True, paired))
                for s in own
            ]
    values = ["power", "power_mcse", "adjusted_power", "adjusted_power_mcse"]
    return pd.DataFrame(rows, columns=["estimator", "null", "truth", *values])


def power_plot(
    powers: pd.DataFrame, parameter: str = "alpha", level: float = 0.95, adjusted: bool = False
) -> go.Figure:
    """Of a `power_table` that has rows."""
    symbol, ends = theme.target_symbol(parameter), [powers["truth"].min(), powers["truth"].max()]
    traces = _lines(powers, "truth", "adjusted_power" if adjusted else "power")
    return theme.figure(
        [*traces, reference_line(f"Nominal size: {1 - level:.0%}", ends, [1 - level] * 2)],
        f"True {symbol}",
        f"How often {symbol} = {powers['null'].iloc[0]:g} is rejected",
        yaxis_tickformat=".0%",
        yaxis_range=(-0.02, 1.03),
    )
