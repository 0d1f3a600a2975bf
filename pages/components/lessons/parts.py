"""Pieces that several lessons draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
import streamlit as st

from dpdcore.report.markup import STYLE, html_table
from dpdcore.report.study.distributions import measure_table
from dpdcore.simulation.design import Design
from dpdcore.simulation.study import Study, StudyResult
from pages.components.notices import measure_explanations, study_notices
from pages.components.sidebar import Settings
from pages.components.widgets import table


@dataclass(frozen=True)
class Link:
    page: str
    query: Mapping[str, str] = field(default_factory=dict)
    label: str = "Open this design in the explorer"


def explorer_query(study: Study, process: Design, level: float = 0.95) -> dict[str, str]:
    """The explorer then shows the very panels that the lesson drew."""
    return Settings.of(study, process, level).query()


def design_caption(result: StudyResult, remark: str = "") -> None:
    """What the study's designs have in common, and what failed."""
    cells = result.study.processes
    names = {"alpha": "α", "n": "N", "t": "T", "ratio": "variance ratio"}
    common = [
        f"{symbol} = {getattr(cells[0], name):,g}"
        for name, symbol in names.items()
        if len({getattr(cell, name) for cell in cells}) == 1
    ]
    st.caption(f"{result.study.reps:,} simulated panels a design; {', '.join(common)}. {remark}")
    study_notices(result)


def folded_table(shown: pd.DataFrame, name: str, numbers: pd.DataFrame) -> None:
    """A figure's numbers, worded for reading. The download holds `numbers`."""
    with st.expander("The numbers"):
        table(shown, name, numbers)


def estimates_table(*blocks: pd.DataFrame) -> None:
    """Starred estimates, as a paper prints them."""
    st.html(f"<style>{STYLE}</style>")
    st.html(html_table(*blocks, paper=True))


def measures_of(
    result: StudyResult, measures: Sequence[str], level: float = 0.95, parameter: str = "alpha"
) -> None:
    """The table of a study with one design."""
    shown = measure_table(list(result.draws.values()), parameter, level, measures)
    tidy = result.tidy(parameter, level, measures)
    table(shown, "lesson-measures", tidy, measure_explanations(measures))
    design_caption(result, "± gives the Monte Carlo standard error.")
