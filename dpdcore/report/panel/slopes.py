"""The units' own slopes, in order, beside the estimate that sums them up."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dpdcore.analysis.target import Target
from dpdcore.inference.estimate import Estimate, critical_value
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.text import plot_text

_MOST_POINTS = 2000
READING = (
    "Each dot is the estimate from one unit's own regression. The dots differ partly because the "
    "true slopes differ and partly by chance. The standard error of the overall estimate comes "
    "from their spread."
)


def _ordered(slopes: pd.DataFrame, target: Target) -> pd.Series:
    terms = (*target.terms, *(target.persistence.terms if target.persistence else ()))
    values = target.at(terms, slopes.reindex(columns=list(terms)).to_numpy())
    return pd.Series(values, slopes.index)[np.isfinite(values)].sort_values()


def slopes_sentence(slopes: pd.DataFrame, estimate: Estimate, target: Target) -> str:
    own = _ordered(slopes, target)
    if own.empty:
        return f"No unit has an estimate of {target.phrase}."
    low, high = own.quantile([0.1, 0.9])
    return (
        f"{theme.label(estimate.estimator)} estimates {target.phrase} as "
        f"{number(target.value(estimate.fit)[0], 2)}. Of {len(own):,} units' own estimates, four "
        f"in five lie between {number(low, 2)} and {number(high, 2)}."
    )


def slopes_figure(
    slopes: pd.DataFrame,
    estimate: Estimate,
    target: Target,
    level: float = 0.95,
    within: Estimate | None = None,
) -> go.Figure:
    """`within` adds the one slope that least squares fits to all."""
    own, shade = _ordered(slopes, target), theme.colour(estimate.estimator, 0.2)
    step, (value, error) = len(own) // _MOST_POINTS + 1, target.value(estimate.fit)
    margin, ends = critical_value(level) * error, [0.5, len(own) + 0.5]
    lines = {estimate.estimator: (value, "solid")}
    lines |= {"within": (target.value(within.fit)[0], "dash")} if within else {}
    traces = [
        theme.band(ends, [value - margin] * 2, [value + margin] * 2, shade),
        *(
            go.Scatter(
                x=ends,
                y=[height] * 2,
                mode="lines",
                line={"color": theme.colour(name), "width": 2, "dash": dash},
                name=theme.label(name)
                + f", with its {100 * level:g}% interval" * (dash == "solid"),
                hovertemplate="%{y:.3f}",
            )
            for name, (height, dash) in lines.items()
        ),
        go.Scatter(
            x=np.arange(1, len(own) + 1)[::step],
            y=own.to_numpy()[::step],
            text=[plot_text(str(unit)) for unit in own.index[::step]],
            mode="markers",
            marker={"color": theme.INK, "size": 7},
            name="A unit's own",
            hovertemplate="%{text}: %{y:.3f}",
        ),
    ]
    what = f"Estimate of {plot_text(target.name)}"
    return theme.figure(traces, "Units, from the lowest estimate up", what, 360, xaxis_range=ends)
