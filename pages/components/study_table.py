"""The part of Save that makes a study's table for a paper."""

from collections.abc import Mapping
from functools import partial

import streamlit as st

from dpdcore.report import theme
from dpdcore.report.export.study_table import STUDY_TABLE_EXPORTS
from dpdcore.report.study.paper_table import USUAL_MEASURES, StudyTable
from dpdcore.simulation.measures import EVERY_MEASURE, MEASURES
from dpdcore.simulation.study import StudyResult
from pages.components.widgets import download


def table_control(result: StudyResult, name: str, level: float, view: Mapping[str, str]) -> None:
    """It starts from the measure and the parameter that the page shows."""
    designs, first = result.study.processes, result.study.processes[0]
    offered = [target for target in first.offered if all(target in d.targets for d in designs)]
    if not offered:
        return
    has_tests = any(draws.p_values for draws in result.draws.values())
    labels = {key: one.label for key, one in (EVERY_MEASURE if has_tests else MEASURES).items()}
    shown = [key for key in [view.get("measure")] if key in labels and key not in USUAL_MEASURES]
    about = [target for target in (view.get("term"), view.get("parameter")) if target in offered]

    # A choice in here redraws only itself, and so leaves the popover open and the figures alone.
    @st.fragment
    def form() -> None:
        st.markdown("**Table for a paper**, with designs down and estimators across")
        measures = st.multiselect("Measures", labels, [*USUAL_MEASURES, *shown], labels.__getitem__)
        targets = offered
        if len(offered) > 1:
            targets = st.multiselect(
                "Parameters", offered, about[:1] or offered[:1], theme.target_symbol
            )
        mcse = st.checkbox("Monte Carlo standard errors under the numbers")
        if not (measures and targets):
            st.caption("Choose at least one measure and one parameter.")
            return
        table = StudyTable(result, tuple(targets), tuple(measures), level, mcse=mcse)
        with st.container(horizontal=True, gap="xsmall"):
            for export in STUDY_TABLE_EXPORTS.values():
                download(export.label, partial(export.make, table), f"{name}-{export.file}")

    with st.container(gap="xsmall"):
        form()
