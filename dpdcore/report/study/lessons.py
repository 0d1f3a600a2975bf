"""The figures and tables that only the lessons draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.arrays import Floats
from dpdcore.inference.statistics import TESTS
from dpdcore.report import theme
from dpdcore.report.study.distributions import ridges, samples_of
from dpdcore.report.study.slices import Biases, axis_layout, reference_line
from dpdcore.simulation.measures import SamplingDistribution
from dpdcore.simulation.study import StudyResult

# By validity: name, colour, marker.
_INSTRUMENTS = {
    False: ("Invalid instruments", "#D55E00", "square"),
    True: ("Valid instruments", "#0072B2", "circle"),
}


def narrow(figure: go.Figure) -> go.Figure:
    """Give the estimators' names on the y axis the least room, to leave the rest to the plot."""
    if not figure.layout.yaxis.ticktext:  # ridges wrap their own
        names = list(dict.fromkeys(trace.y[0] for trace in figure.data))
        figure.update_yaxes(tickvals=names, ticktext=[theme.wrapped(name) for name in names])
    return figure.update_layout(margin_l=10, yaxis_title=None)


def ridges_by_t(result: StudyResult, predicted: Biases) -> dict[int, go.Figure]:
    """The ridges of each T that has draws so far, all on one scale."""
    figures = {}
    for process in result.study.processes:
        draws = [found for (cell, _), found in result.draws.items() if cell == process]
        if samples := samples_of(draws, "alpha"):
            biases = {name: predicted[process, name] for name in samples}
            figures[process.t] = narrow(ridges(samples, "alpha", biases))
    ends = [end for figure in figures.values() for end in figure.layout.xaxis.range]
    for figure in figures.values():
        figure.update_layout(height=320, xaxis_range=(min(ends), max(ends)))
    return figures


def biases_over_t(tidy: pd.DataFrame) -> pd.DataFrame:
    """For reading: a row for each T, and each estimator's bias and SD."""
    columns = {}
    for name, rows in tidy.set_index("t").groupby("estimator", sort=False):
        columns[f"{theme.label(name)}: bias"] = rows["bias"].map("{:.3f}".format)
        columns[f"{theme.label(name)}: SD"] = rows["sd"].map("{:.3f}".format)
    return pd.DataFrame(columns).reset_index(names="T")


def _percentages(shares: pd.Series) -> pd.Series:
    return shares.map("{:.1%}".format, na_action="ignore").fillna("No test")


def hansen_rates(tests: pd.DataFrame) -> pd.DataFrame:
    """For reading: a row for each T, and how often the test rejects each kind of panel."""
    columns = {"Instruments": tests.groupby("t")["instruments"].first()}
    for valid, (name, _, _) in _INSTRUMENTS.items():
        rows = tests[tests["valid"] == valid].set_index("t")
        columns[f"Rejects {name.lower()}"] = _percentages(rows["rejected"])
    return pd.DataFrame(columns).reset_index(names="T")


def alarm_rates(rates: pd.DataFrame, tests: Sequence[str]) -> pd.DataFrame:
    """For reading: the shares that `misses_and_alarms` draws."""
    columns = {"World": rates["world"], "Interval misses": _percentages(rates["misses"])}
    for test in tests:
        columns[f"{TESTS[test]} rejects"] = _percentages(rates[test])
    return pd.DataFrame(columns)


def first_stage_scatter(instrument: Floats, regressor: Floats, slope: float) -> go.Figure:
    ends = np.array([instrument.min(), instrument.max()])
    traces = [
        go.Scatter(
            x=instrument,
            y=regressor,
            mode="markers",
            marker={"color": theme.colour("dif1", 0.5), "size": 5},
            name="A firm",
            hoverinfo="skip",
        ),
        reference_line(f"True slope {slope:.3f}", ends.tolist(), (slope * ends).tolist()),
    ]
    return theme.figure(
        traces,
        "Instrument: y two periods ago",
        "Regressor: last change in y",
        height=300,
        xaxis_zeroline=False,
        yaxis_zeroline=False,
    )


def _by_validity(tests: pd.DataFrame, column: str, hover: str) -> list[go.Scatter]:
    traces = []
    for valid, (name, colour, symbol) in _INSTRUMENTS.items():
        rows = tests[tests["valid"] == valid]
        errors = rows.get(f"{column}_mcse")
        traces.append(
            go.Scatter(
                x=rows["t"],
                y=rows[column],
                error_y=None if errors is None else {"array": 2 * errors, "thickness": 1},
                mode="lines+markers",
                line={"color": colour},
                marker={"symbol": symbol, "size": 8},
                name=name,
                hovertemplate=f"%{{y:{hover}}}",
                hoverlabel={"namelength": -1},
            )
        )
    return traces


def _over_instruments(
    tests: pd.DataFrame, traces: list[go.Scatter], y: str, **layout: Any
) -> go.Figure:
    counts = tests.groupby("t")["instruments"].first()
    figure = theme.figure(
        traces,
        "T (and the number of instruments)",
        y,
        height=400,
        xaxis_tickvals=list(counts.index),
        xaxis_ticktext=[f"{t}<br>({count})" for t, count in counts.items()],
        xaxis_range=(counts.index[0] - 1, counts.index[-1] + 1),
        **layout,
    )
    if len(undefined := tests[tests["rejected"].isna()]):
        figure.add_vrect(
            undefined["t"].min() - 1,
            counts.index[-1] + 1,
            fillcolor=theme.translucent(theme.INK, 0.16),
            line_width=0,
            label={"text": "No test: more instruments than units", "textangle": -90},
        )
    return figure


def hansen_rejections(tests: pd.DataFrame, size: float) -> go.Figure:
    """`tests` has a row for each T and validity, as from `teaching`'s `hansen_table`."""
    ends = [tests["t"].min(), tests["t"].max()]
    traces = [
        *_by_validity(tests, "rejected", ".1%"),
        reference_line(f"Nominal size: {size:.0%}", ends, [size, size]),
    ]
    layout = {"yaxis_tickformat": ".0%", "yaxis_range": (-0.04, 1.06)}
    return _over_instruments(tests, traces, "How often the test rejects", **layout)


def hansen_ceiling(tests: pd.DataFrame) -> go.Figure:
    """The median J between its critical value and its upper bound, N."""
    critical, n = tests.groupby("t")["critical"].first(), int(tests["n"].iloc[0])
    traces = [
        *_by_validity(tests, "median_j", ".1f"),
        reference_line("Critical value", list(critical.index), critical.tolist()),
    ]
    for trace in traces:  # the figure beside it has the full names
        trace.name = trace.name.removesuffix(" instruments")
    figure = _over_instruments(tests, traces, "Median of Hansen's J", yaxis_range=(0, 1.12 * n))
    return figure.add_hline(
        n,
        line={"color": theme.INK, "width": 1.5},
        annotation_text=f"J cannot exceed N = {n}",
        annotation_position="top left",
    )


def error_plane(samples: Mapping[str, SamplingDistribution], reach: float) -> go.Figure:
    """Bias across and SD up, on one scale, so that the length of a ray is the RMSE."""
    traces = []
    for name, sample in samples.items():
        bias, sd, rmse = (sample.measure(measure).value for measure in ("bias", "sd", "rmse"))
        style = theme.trace_style(name)
        style["marker"] |= {"size": 12, "opacity": [0, 1]}
        text = f"Bias {bias:.3f}, SD {sd:.3f}, RMSE {rmse:.3f}"
        traces.append(
            go.Scatter(x=[0, bias], y=[0, sd], mode="lines+markers", hovertemplate=text, **style)
        )
    figure = theme.figure(
        traces,
        "Bias",
        "SD (noise)",
        height=380,
        xaxis={"range": (-reach, reach), "zeroline": True, "constrain": "domain"},
        yaxis={"range": (0, reach), "scaleanchor": "x", "constraintoward": "bottom"},
    )
    ring = {"color": theme.translucent(theme.INK, 0.6), "width": 1, "dash": "dot"}
    for radius in np.arange(0.1, reach, 0.1):
        figure.add_shape(type="circle", x0=-radius, x1=radius, y0=-radius, y1=radius, line=ring)
        # On the right, since the biases are mostly negative.
        at = {"x": 0.5 * radius, "y": 0.87 * radius, "xanchor": "left", "yanchor": "bottom"}
        figure.add_annotation(text=f"RMSE {radius:.1f}", showarrow=False, **at)
    return figure


_OUTCOMES = {
    "right": ("Passes, and is right", "#0072B2"),
    "wrong": ("Passes, but is wrong", "#D55E00"),
    "rejected": ("A test rejects", "#C4C6CA"),
}


def outcome_bars(shares: pd.DataFrame) -> go.Figure:
    """`shares` is from `teaching`'s `outcome_table`."""
    faults = [f"{fault:g}" for fault in shares["ma_theta"]]
    traces = [
        go.Bar(x=faults, y=shares[name], name=label, marker_color=colour, hovertemplate="%{y:.1%}")
        for name, (label, colour) in _OUTCOMES.items()
    ]
    layout = {"barmode": "stack", "xaxis_type": "category", "yaxis_tickformat": ".0%"}
    across = "ψ (how strongly the shocks are correlated)"
    figure = theme.figure(traces, across, "Share of studies", 340, **layout)
    return figure.update_layout(legend_traceorder="normal")


def outcome_rates(shares: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "passes": "Pass both tests",
        "wrong": "Pass, but are wrong",
        "misses_if_passed": "Wrong, of those that pass",
        "misses": "Wrong, of all studies",
    }
    columns = {
        heading: shares[name].map("{:.1%}".format, na_action="ignore").fillna("None pass")
        for name, heading in headings.items()
    }
    return pd.DataFrame({"ψ": shares["ma_theta"].map("{:g}".format), **columns})


def power_curve(powers: pd.DataFrame, aim: float) -> go.Figure:
    """`powers` is from `teaching`'s `power_table`."""
    units = powers["n"].tolist()
    curve = go.Scatter(
        x=units,
        y=powers["power"],
        error_y={"array": 2 * powers["power_mcse"], "thickness": 1},
        mode="lines+markers",
        line={"color": theme.ACCENT},
        name="Power",
        hovertemplate="%{y:.1%}",
    )
    traces = [curve, reference_line(f"The aim: {aim:.0%}", [units[0], units[-1]], [aim, aim])]
    layout = {"xaxis": axis_layout("n", units), "yaxis_tickformat": ".0%", "yaxis_range": (0, 1.04)}
    return theme.figure(traces, "N (regions)", "How often γ = 0 is rejected", 340, **layout)


def power_rates(powers: pd.DataFrame) -> pd.DataFrame:
    significant = powers["significant"].map("{:.3f}".format, na_action="ignore").fillna("")
    return pd.DataFrame(
        {
            "N": powers["n"],
            "Power against γ = 0": _percentages(powers["power"]),
            "SD of the estimate": powers["sd"].map("{:.4f}".format),
            "Mean significant estimate": significant,
        }
    )
