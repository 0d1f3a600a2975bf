"""The Save button, which is there whatever state the model is in."""

from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from dpdcore.analysis.sample import Sample
from dpdcore.analysis.saved import SUFFIX, save_analysis
from dpdcore.analysis.stages import Specification
from dpdcore.data.files.choices import Decision
from pages.components.widgets import download
from pages.components.your_data.desk import Desk
from pages.components.your_data.form_values import BOOTSTRAP_KEYWORDS, form_key
from pages.components.your_data.labelling import dressed_columns
from pages.components.your_data.work import Work


@dataclass(frozen=True)
class _Savable:
    """`work` is the state that the specification was made of."""

    work: Work
    specification: Specification
    decisions: tuple[Decision, ...]


def remember(desk: Desk, specification: Specification, decisions: tuple[Decision, ...]) -> None:
    """Keep the latest specification that the data could take."""
    if "intervals" in desk.values and specification.intervals == ("asymptotic",):
        # A saved analysis asked for these, and they have not been computed again.
        stated = {name: desk.values.get(form_key(name)) for name in BOOTSTRAP_KEYWORDS}
        settings = replace(specification.settings, **{k: v for k, v in stated.items() if v})
        asked_for = desk.values.get("intervals_for", ())
        specification = replace(
            specification,
            intervals=desk.values["intervals"],
            settings=settings,
            intervals_for=tuple(name for name in asked_for if name in specification.estimators),
        )
    desk.memory["savable"] = _Savable(desk.work, specification, decisions)


def open_sample() -> Sample | None:
    """That of the latest model on Your data, for another page. None if no data are open."""
    arrivals = st.session_state.get("your-data")
    return arrivals.desk.memory.get("sample") if arrivals else None


def save_control(desk: Desk) -> None:
    work, last = desk.work, desk.memory.get("savable")
    if last is None and work.columns:
        last = _Savable(Work(), work.columns[-1], ())
    with st.popover("Save", icon=":material/save:"):
        if last is None:
            st.caption("There is nothing to save until a model can be set up for these data.")
            return
        st.caption(
            "The file holds your choices and your table's columns, with a checksum that "
            "identifies the data. Upload it here later to continue your work."
        )
        if last.work.values != work.values:
            st.warning(
                "The model in the form is not ready, so the file holds the last model that worked.",
                icon=":material/info:",
            )
        with_data = not desk.data.example and desk.view.widget(
            st.checkbox, "Include the data", "with_data", False
        )
        whole = desk.data.sources, last.specification, last.decisions
        make = partial(
            save_analysis, *whole, dressed_columns(desk), work.common_sample, with_data, desk.tried
        )
        download("Save the analysis", make, f"analysis{SUFFIX}", first=True)
