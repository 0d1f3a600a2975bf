"""A user's sample: who is observed when, the series, and what the estimation loses."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.stages import Setup
from dpdcore.data.files.choices import Decision
from dpdcore.report import theme
from dpdcore.report.panel.description import units_over_time
from dpdcore.report.panel.labels import term_label
from dpdcore.report.text import plot_text
from dpdcore.wording import counted, listed

# In the order of the account's ABSENT, INCOMPLETE, LAG_ONLY and USED.
_STATUS = {
    "No row": "rgba(0,0,0,0)",
    "A value is missing": "#E69F00",
    "A lag is missing": "#A9D3EE",
    "Used": "#0072B2",
}
_NAMED_UNITS = 60


def _periods(setup: Setup) -> list[str]:
    return [plot_text(period) for period in setup.sample.panel.periods]


def _of_all(shown: int, setup: Setup) -> str:
    panel = setup.sample.panel
    return plot_text(panel.unit_name) + f" ({shown} of {panel.n_units:,})" * (shown < panel.n_units)


def coverage_figure(setup: Setup) -> go.Figure:
    units, count = setup.glimpse.units, len(_STATUS)
    named = len(units) <= _NAMED_UNITS
    cells = go.Heatmap(
        z=setup.glimpse.status.T.astype(np.int8),
        x=_periods(setup),
        y=[plot_text(unit) for unit in units],
        zmin=-0.5,
        zmax=count - 0.5,
        colorscale=[
            [(place + edge) / count, colour]
            for place, colour in enumerate(_STATUS.values())
            for edge in (0, 1)
        ],
        showscale=False,
        ygap=int(named),
        hovertemplate="%{y}, %{x}<extra></extra>",
    )
    keys = [
        go.Scatter(x=[None], y=[None], mode="markers", name=name, marker_color=colour)
        for name, colour in list(_STATUS.items())[:0:-1]
    ]
    axes = {"type": "category", "showgrid": False}
    figure = theme.figure(
        [cells, *keys],
        plot_text(setup.sample.panel.time_name),
        _of_all(len(units), setup),
        height=380,
        showlegend=True,
    )
    figure.update_traces(marker={"symbol": "square", "size": 12}, selector={"type": "scatter"})
    figure.update_xaxes(**axes, nticks=10)
    return figure.update_yaxes(**axes, autorange="reversed", showticklabels=named)


def series_figure(setup: Setup, name: str, labels: Mapping[str, str] | None = None) -> go.Figure:
    """One of the model's variables over time, in every row of the chosen sample."""
    panel = setup.sample.panel
    time, title = (term_label(word, labels or {}) for word in (panel.time_name, name))
    return units_over_time(setup.glimpse.series[name], panel.periods, time, title)


def sample_sentence(setup: Setup) -> str:
    first, last = setup.account.steps[0], setup.account.steps[-1]
    # Units that the user left out need no explanation.
    chosen = set(setup.sample.panel.units)
    lost = [unit for step in setup.account.steps for unit in step.lost_units if unit in chosen]
    why = f" No row has every variable and lag for {listed(lost)}." * bool(lost)
    return (
        f"The model can use {last.rows:,} of {counted(first.rows, 'row')} and "
        f"{last.units:,} of {counted(first.units, 'unit')}.{why}"
    )


def _further_losses(name: str, results: ComparisonResult) -> str:
    found = results.instruments.get(name)
    if found and any(column not in results.model.lagged for column in found.standard):
        return "rows that lack an instrument, or another period that the transformation needs"
    if found and found.options.transform == "fod":
        return "orthogonal deviations lose one row of each unit"
    if found:
        return "differencing loses the first row of each run of consecutive periods"
    return "this estimator's own sample"


def account_table(
    setup: Setup, results: ComparisonResult | None = None, most: int = 5
) -> pd.DataFrame:
    """The steps to the level equation, then each estimator that uses other rows than those.

    `most` is the number of lost units that a step names.
    """
    steps = setup.account.steps
    rows = [
        (s.reason, s.lost_rows, len(s.lost_units), s.rows, s.units, listed(s.lost_units, most))
        for s in steps
    ]
    level = steps[-1]
    for name, estimate in results.estimates.items() if results else ():
        fit = estimate.fit
        if results and fit.n_obs != level.rows:
            lost = level.rows - fit.n_obs, level.units - fit.n_units
            reason = f"For {theme.label(name)} alone: {_further_losses(name, results)}"
            rows.append((reason, *lost, fit.n_obs, fit.n_units, ""))
    columns = ["Step", "Rows lost", "Units lost", "Rows left", "Units left", "Which units"]
    return pd.DataFrame(rows, columns=columns)


def decision_table(decisions: Iterable[Decision]) -> pd.DataFrame:
    rows = [(d.source, d.what, str(d.value), d.why) for d in decisions]
    table = pd.DataFrame(rows, columns=["File", "Decision", "Value", "Why"])
    return table if len(set(table["File"]) - {""}) > 1 else table.drop(columns="File")
