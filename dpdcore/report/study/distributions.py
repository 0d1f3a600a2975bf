"""The sampling distributions of one design cell: a figure, a table and a sentence."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.arrays import Floats
from dpdcore.report import theme
from dpdcore.report.formats import with_error
from dpdcore.report.study.ideals import Contest, contest
from dpdcore.simulation.measures import EVERY_MEASURE, SamplingDistribution
from dpdcore.simulation.pairing import correlation
from dpdcore.simulation.study import Draws

_BINS = 160


def samples_of(
    draws: Sequence[Draws], parameter: str, level: float = 0.95
) -> dict[str, SamplingDistribution]:
    """By estimator, for those with enough usable replications to describe."""
    samples = {item.estimator: item.sample(parameter, level) for item in draws}
    return {name: sample for name, sample in samples.items() if len(sample.estimates) > 1}


def _window(samples: Sequence[SamplingDistribution], marks: Iterable[float]) -> tuple[float, float]:
    """The truth and the bulk of every distribution, but not one estimator's wild tail."""
    edges = [samples[0].truth, *marks]
    for sample in samples:
        least, low, high, most = np.quantile(sample.estimates, [0.002, 0.25, 0.75, 0.998])
        edges += [max(least, low - 2 * (high - low)), min(most, high + 2 * (high - low))]
    margin = 0.04 * (max(edges) - min(edges)) or 0.1
    return min(edges) - margin, max(edges) + margin


def _density(estimates: Floats, window: tuple[float, float]) -> tuple[Floats, Floats]:
    """A binned Gaussian kernel estimate with Silverman's bandwidth, scaled to a peak of one."""
    counts, edges = np.histogram(estimates, _BINS, window)
    low, high = np.quantile(estimates, [0.25, 0.75])
    width = max(0.9 * (high - low) / 1.34 * len(estimates) ** -0.2 / (edges[1] - edges[0]), 0.5)
    reach = min(int(4 * width), _BINS // 2 - 1)
    smooth = np.convolve(counts, np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2), "same")
    return (edges[1:] + edges[:-1]) / 2, smooth / max(smooth.max(), 1e-300)


def ridges(
    samples: Mapping[str, SamplingDistribution],
    parameter: str,
    predicted: Mapping[str, float] | None = None,
) -> go.Figure:
    """One ridge an estimator, against the true value. `predicted` holds biases from theory."""
    symbol, truth = theme.target_symbol(parameter), next(iter(samples.values())).truth
    theory = {name: truth + bias for name, bias in (predicted or {}).items() if name in samples}
    window = _window(list(samples.values()), theory.values())
    baselines = {name: float(len(samples) - 1 - row) for row, name in enumerate(samples)}
    # Plotly checks a trace object twice and a dict once, and this figure follows the sliders.
    traces = []
    for name, sample in samples.items():
        grid, density = _density(sample.estimates, window)
        shown = np.flatnonzero(density > 0.002)
        inside = slice(shown[0], shown[-1] + 1) if shown.size else slice(None)
        traces.append(
            {
                "x": np.r_[grid[inside][0], grid[inside], grid[inside][-1]],
                "y": baselines[name] + 0.85 * np.r_[0, density[inside], 0],
                "fill": "toself",
                "fillcolor": theme.colour(name, 0.45),
                "line": {"color": theme.colour(name), "width": 1.5},
                "mode": "lines",
                "name": theme.label(name),
                "hoverinfo": "name",
                "hoverlabel": {"namelength": -1},
                "showlegend": False,
            }
        )
    medians = {name: float(np.median(sample.estimates)) for name, sample in samples.items()}
    traces.append(_marks("Median estimate", "circle", medians, baselines))
    if theory:
        traces.append(_marks("Predicted by theory", "diamond-open", theory, baselines))
    traces.append(
        {
            "x": [truth, truth],
            "y": [-0.2, len(samples)],
            "mode": "lines",
            "line": {"color": theme.INK, "dash": "dash", "width": 2},
            "name": f"True {symbol} = {truth:g}",
            "hoverinfo": "name",
        }
    )
    return theme.figure(
        traces,
        f"Estimate of {symbol}",
        "Estimator (height: frequency)",
        height=110 + max(144, min(48 * len(samples), 240), 40 * len(samples)),
        # Plotly draws a figure again when a margin has to grow, so these leave room from the start.
        margin={"l": 150, "r": 10, "t": 36, "b": 60},
        xaxis_range=window,
        xaxis_zeroline=False,
        yaxis_range=(-0.2, len(samples)),
        yaxis_zeroline=False,
        yaxis_tickvals=list(baselines.values()),
        yaxis_ticktext=[theme.wrapped(theme.label(name)) for name in samples],
    )


def _marks(
    name: str, symbol: str, values: Mapping[str, float], baselines: Mapping[str, float]
) -> dict[str, object]:
    return {
        "x": list(values.values()),
        "y": [baselines[estimator] for estimator in values],
        "mode": "markers",
        "marker": {"symbol": symbol, "size": 9 if symbol == "circle" else 14, "color": theme.INK},
        "name": name,
        "hovertemplate": "%{x:.3f}",
    }


def decimals(measure: str) -> int:
    if measure == "percent_bias":
        return 1
    return 2 if measure.startswith("t_q") else 3


def measure_table(
    draws: Sequence[Draws], parameter: str, level: float, measures: Sequence[str]
) -> pd.DataFrame:
    """For reading: each cell is a value with its Monte Carlo error."""
    rows = []
    for item in draws:
        sample = item.sample(parameter, level)
        row: dict[str, object] = {"Estimator": theme.label(item.estimator)}
        for name in measures:
            row[EVERY_MEASURE[name].label] = with_error(*sample.measure(name), decimals(name))
        rows.append({**row, "Failed": item.failed})
    return pd.DataFrame(rows)


def _accuracy(
    samples: Mapping[str, SamplingDistribution], symbol: str, inconsistent: Collection[str]
) -> str:
    rmse = {name: sample.measure("rmse") for name, sample in samples.items()}

    def race(names: Iterable[str]) -> Contest:
        values = {name: rmse[name] for name in names}
        return contest(
            values, "rmse", correlation=lambda a, b: correlation(samples[a], samples[b], "rmse")
        )

    first = race(samples)
    best, lowest = theme.label(first.winner), f"{rmse[first.winner].value:.3f}"
    if len(samples) == 1:
        flaw = " and is inconsistent here" if first.winner in inconsistent else ""
        return f"{best} has an RMSE of {lowest} for {symbol}{flaw}."
    if first.winner not in inconsistent:
        sentence = f"{best} comes closest to the true {symbol} (RMSE {lowest})"
        if first.runner_up and first.too_close:
            sentence += f", but not clearly closer than {theme.label(first.runner_up)}"
        return f"{sentence}."
    opening = f"{best} has the lowest RMSE for {symbol} ({lowest}), but"
    if not (others := [name for name in samples if name not in inconsistent]):
        return f"{opening} all these estimators are inconsistent here."
    second = race(others).winner
    return (
        f"{opening} it is inconsistent here; {theme.label(second)} is the best alternative "
        f"({rmse[second].value:.3f})."
    )


def _bias(samples: Mapping[str, SamplingDistribution]) -> str:
    bias = {name: sample.measure("median_bias") for name, sample in samples.items()}
    clear = [name for name in bias if abs(bias[name].value) > 2 * bias[name].mcse]
    if not clear:
        return "No bias is clearly larger than its Monte Carlo error."
    worst = max(clear, key=lambda name: abs(bias[name].value))
    direction = "high" if bias[worst].value > 0 else "low"
    amount = f"typically {abs(bias[worst].value):.3f} too {direction}"
    if len(samples) == 1:
        return f"It is {amount}."
    least = min(bias.keys() - {worst}, key=lambda name: abs(bias[name].value))
    return f"{theme.label(least)} is the least biased and {theme.label(worst)} the most, {amount}."


def headline(
    samples: Mapping[str, SamplingDistribution], parameter: str, inconsistent: Collection[str] = ()
) -> str:
    """Who is closest, allowing for Monte Carlo error, and who is least and most biased."""
    return f"{_accuracy(samples, theme.target_symbol(parameter), inconsistent)} {_bias(samples)}"
