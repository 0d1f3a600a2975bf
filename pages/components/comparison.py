"""One replicated table: the tally, where it differs and why, the figures and the cells."""

import pandas as pd
import streamlit as st

from dpdcore.replication import ReplicationResult
from dpdcore.replication.cells import AGREES, DIFFERS, NOT_PRINTED, NOT_RUN, THRESHOLD
from dpdcore.report.study.replications import comparison_table, figures, tally
from pages.components.figures.chart import chart
from pages.components.widgets import table

_ORDER = {DIFFERS: 0, AGREES: 1, NOT_RUN: 2, NOT_PRINTED: 3}
_EXPLANATIONS = {
    "Error": "The standard error of the difference. It includes the Monte Carlo error of both "
    "studies, and rounding.",
    "Gap": "The paper claims that one estimator is better. A value below zero supports the claim, "
    "and a value above zero shows how much worse that estimator is.",
}


def _figures(tidy: pd.DataFrame) -> None:
    drawn = list(figures(tidy).items())
    across = 3 if len(drawn) % 3 == 0 else min(len(drawn), 2)
    for start in range(0, len(drawn), across or 1):
        for place, (measure, figure) in zip(st.columns(across), drawn[start:], strict=False):
            with place:
                chart(figure, measure, main=not start)
    if drawn and tidy["published"].notna().any():
        st.caption(
            f"Each point is a cell of the table, with a bar of {THRESHOLD} standard errors each "
            "way. A cell agrees if its bar reaches the dashed line, where our result equals the "
            "published one."
        )
    elif drawn:
        st.caption(
            "A ring marks where the paper's claim about an estimator fails. The table below gives "
            "the claims."
        )


def comparison(result: ReplicationResult, number: int, reading: str) -> None:
    paper, tidy = result.paper, result.tidy(reading)
    headline = tally(tidy)
    if not result.complete:
        headline = (
            f"Partial result from up to {tidy['reps'].max():,} replications a cell: {headline}"
        )
    if 0 < tidy["reps"].max() < paper.reps:
        headline += " (Few replications hide small differences.)"
    st.markdown(f"**{headline}**  \nIn a full run: {paper.tables[number].finding}")
    _figures(tidy)
    ordered = tidy.sort_values("verdict", key=lambda verdicts: verdicts.map(_ORDER), kind="stable")
    name = f"{paper.id}-{paper.part.lower()}-{number}"
    table(comparison_table(ordered), name, result.tidy(), _EXPLANATIONS)
    failed = tidy["failed"].max()
    left_out = f" Up to {failed:,} replications of a cell failed and are left out." * bool(failed)
    st.caption(f"Cells that differ come first. {paper.rule}{left_out}")
