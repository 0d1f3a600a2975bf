"""The control that takes a finished study away."""

from collections.abc import Mapping

import streamlit as st

from dpdcore.simulation.saved import SUFFIX, long_form, save_study
from dpdcore.simulation.study import StudyResult
from pages.components.study_table import table_control

# The server builds each download in its own memory.
_MOST_FITS = 5_000_000


def save_control(
    result: StudyResult | None, name: str, level: float, view: Mapping[str, str]
) -> None:
    """`result` is None while the study is partial. `view` is how Saved studies should open it."""
    with st.popover("Save", icon=":material/save:"), st.container(gap="xsmall"):
        if result is None:
            st.caption("A study can be saved once it has finished.")
        elif len(result.draws) * result.study.reps > _MOST_FITS:
            st.caption(
                f"The dashboard saves up to {_MOST_FITS:,} fits. Use fewer replications, or "
                "`dpd simulate --save`."
            )
        else:
            st.download_button(
                "Study file",
                lambda: save_study(result, level, view),
                name + SUFFIX,
                "application/octet-stream",
                on_click="ignore",
            )
            st.caption("Settings and results, to open on the Saved studies page.")
            st.download_button(
                "Every replication (CSV)",
                lambda: long_form(result).to_csv(index=False, lineterminator="\n"),
                f"{name}-replications.csv",
                "text/csv",
                on_click="ignore",
            )
            st.caption("One estimate a row, in the long form that R's rsimsum reads.")
        if result is not None and result.draws:
            table_control(result, name, level, view)
