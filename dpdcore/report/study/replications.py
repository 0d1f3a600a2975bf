"""Published figures against ours, from `ReplicationResult.tidy`."""

import math
from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from dpdcore.replication.cells import AGREES, DIFFERS, INFERRED, NOT_PRINTED, NOT_RUN, THRESHOLD
from dpdcore.replication.plan import PAPERS, Replication, ReplicationResult
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.tasks import format_seconds

_HEIGHT = 380
_RING = "#E03131"
_MARKS = {AGREES: "✓", DIFFERS: "✗", NOT_RUN: "–", NOT_PRINTED: "–"}
_LONG_SECONDS = 30


def tally(tidy: pd.DataFrame) -> str:
    """As in "240 of 250 cells agree, 8 differ and 2 were not run."."""
    counts = tidy["verdict"].value_counts()
    agree, differ, not_run = (int(counts.get(name, 0)) for name in (AGREES, DIFFERS, NOT_RUN))
    start = f"{agree:,} of {agree + differ + not_run:,} cells agree"
    differing = f"{differ:,} differ" + "s" * (differ == 1)
    if not_run:
        return f"{start}, {differing} and {not_run:,} {'was' if not_run == 1 else 'were'} not run."
    return f"{start} and {differing}." if differ else f"{start}."


def _digits(mcse: float) -> int:
    """Enough decimals to show two figures of the error."""
    return min(max(1 - math.floor(math.log10(mcse)), 1), 4) if mcse > 0 else 3


def comparison_table(tidy: pd.DataFrame) -> pd.DataFrame:
    """Rounded for reading, without the columns that are empty."""
    digits = [_digits(mcse) for mcse in tidy["mcse"].fillna(tidy["ours_mcse"])]
    columns = {
        "Cell": tidy["cell"],
        "Published": ["" if math.isnan(value) else f"{value:g}" for value in tidy["published"]],
        "Ours": list(map(number, tidy["ours"], digits)),
        "Gap": list(map(number, tidy["difference"].where(tidy["published"].isna()), digits)),
        "Error": list(map(number, tidy["mcse"].where(tidy["verdict"] != NOT_PRINTED), digits)),
        "Verdict": [f"{_MARKS[verdict]} {verdict}" for verdict in tidy["verdict"]],
        "Note": tidy["note"],
    }
    table = pd.DataFrame(columns)
    return table.loc[:, (table != "").any()]


def _points(rows: pd.DataFrame, x: str, spread: pd.Series, mode: str) -> list[go.Scatter]:
    """A trace for each estimator, and a ring around every cell that differs."""
    traces = []
    for estimator, own in rows.groupby("estimator", sort=False):
        plain = {"name": "Ours", "marker": {"color": theme.ACCENT}}
        bars = theme.colour(estimator, 0.35) if estimator else theme.translucent(theme.ACCENT, 0.35)
        shown = comparison_table(own)
        text = [
            "<br>".join(f"{k}: {v}" for k, v in row.items() if v and k != "Note")
            for row in shown.to_dict("records")
        ]
        traces.append(
            go.Scatter(
                x=own[x],
                y=own["ours"],
                error_y={"array": spread[own.index], "color": bars, "thickness": 1, "width": 0},
                mode=mode,
                hovertext=text,
                hoverinfo="text",
                **(theme.trace_style(estimator) if estimator else plain),
            )
        )
    differing = rows[rows["verdict"] == DIFFERS]
    ring = {"symbol": "circle-open", "size": 13, "color": _RING, "line": {"width": 1.2}}
    rings = go.Scatter(x=differing[x], y=differing["ours"], mode="markers", marker=ring)
    return [*traces, rings.update(name="Differs", hoverinfo="skip")]


def _figure(traces: list[go.Scatter], rows: pd.DataFrame, x: str, y: str) -> go.Figure:
    below = {"orientation": "h", "yref": "container", "yanchor": "bottom", "y": 0, "x": 0}
    title = {"text": rows["measure"].iloc[0], "font": {"size": 14}}
    figure = theme.figure(traces, x, y, _HEIGHT, showlegend=True)
    return figure.update_layout(legend=below | {"font_size": 11}, title=title)


def _reference(x: list[float], y: list[float]) -> go.Scatter:
    line = {"color": theme.INK, "dash": "dash", "width": 1}
    return go.Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False)


def agreement(rows: pd.DataFrame) -> go.Figure:
    """One measure's cells. A cell agrees when its bar reaches the dashed line."""
    spread = THRESHOLD * rows["mcse"]
    low, high = rows["published"].min(), rows["published"].max()
    if low == high and len(rows) > 1:
        rows = rows.assign(row=range(1, len(rows) + 1))
        traces = [_reference([1, len(rows)], [low, low]), *_points(rows, "row", spread, "markers")]
        return _figure(traces, rows, "Row of the published table", "Ours")
    low, high = min(low, rows["ours"].min()), max(high, rows["ours"].max())
    traces = [_reference([low, high], [low, high]), *_points(rows, "published", spread, "markers")]
    margin = 0.12 * (high - low) or 1
    figure = _figure(traces, rows, "Published", "Ours")
    return figure.update_yaxes(range=[low - margin, high + margin])


def over_ratio(rows: pd.DataFrame) -> go.Figure:
    """One measure against the variance ratio, where the paper claims an ordering."""
    traces = _points(rows, "ratio", rows["ours_mcse"], "lines+markers")
    figure = _figure(traces, rows, theme.AXIS_NAMES["ratio"], rows["measure"].iloc[0])
    return figure.update_xaxes(type="log", tickvals=rows["ratio"].unique())


def figures(tidy: pd.DataFrame) -> dict[str, go.Figure]:
    """Measure -> its figure, from the cells that have a verdict."""
    judged = tidy[tidy["verdict"].isin([AGREES, DIFFERS])]
    draw = agreement if tidy["published"].notna().any() else over_ratio
    return {str(measure): draw(rows) for measure, rows in judged.groupby("measure", sort=False)}


def brief_table(tidy: pd.DataFrame, notes: bool = True) -> pd.DataFrame:
    columns = ["table", "cell", "published", "ours", "mcse", "verdict", *["note"] * notes]
    return tidy[columns].dropna(axis="columns", how="all")


def forewarnings(plan: Replication, asked: int | None) -> Iterator[str]:
    paper = PAPERS[plan.paper]
    if asked not in (None, plan.reps):
        yield (
            f"Its cells are defined on blocks of {paper.block} replications, so {plan.reps:,} are "
            "run."
        )
    if plan.seconds > _LONG_SECONDS:
        shorter = "--quick or --table" if plan.reps > paper.quick else "--table"
        yield f"About {format_seconds(plan.seconds)} on one core unless cached; see {shorter}."


def findings(result: ReplicationResult, reading: str | None) -> Iterator[str]:
    paper, tidy = result.paper, result.tidy(reading)
    for table in result.cells:
        own = tidy[tidy["table"] == table]
        tallies = (f"As {name}, {tally(rows)}" for name, rows in own.groupby("reading"))
        yield f"{paper.part} {table}: {tally(own) if reading else ' '.join(tallies)}"
        yield paper.tables[table].finding
    if (tidy["reading"] == INFERRED).any():
        yield f"Inferred: {paper.inferred}"
    if failed := tidy["failed"].max():
        yield f"Up to {failed:,} replications of a cell failed; --format csv counts them."
    yield paper.rule
