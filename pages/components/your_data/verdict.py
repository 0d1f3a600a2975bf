"""The verdict on top of the page, and the next thing to try."""

from dataclasses import replace

import streamlit as st

from dpdcore.analysis.guidance.next_step import NextStep, next_step
from dpdcore.analysis.guidance.suggestion import Start
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.target import Target
from dpdcore.report.panel import verdict
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components import url
from pages.components.live import live
from pages.components.your_data.columns import keep_control
from pages.components.your_data.form_values import PREFIX, fill_form, form_values
from pages.components.your_data.state import Desk


def _take(desk: Desk, start: Start, step: NextStep) -> None:
    """A pasted command becomes the form, which can change what its text cannot."""
    if step.view:
        url.assign({f"{PREFIX}view": step.view})
        desk.values["scroll"] = True
        return
    before = dict(desk.values)
    if start.specification.command:
        fill_form(desk, replace(start.specification, command=None))
    desk.values |= form_values(desk, step.changes, dict(start.logged))
    desk.earlier = [*desk.earlier, before]


def _go_back(desk: Desk) -> None:
    desk.values = desk.earlier.pop()
    url.assign({f"{PREFIX}collapse": desk.values.get("collapse", False)})


def show_verdict(desk: Desk, start: Start, analysis: Analysis, target: Target) -> None:
    results = analysis.results
    with st.container(border=True, gap="xsmall", key="verdict"):
        st.markdown(f"**{markdown_text(verdict.headline(results, target))}**")
        st.html(verdict.verdict_html(results, target))
        st.caption(markdown_text(f"{verdict.bracket_sentence(results)} {verdict.PROVISO}"))
        step = live("step", Call(next_step, (analysis,)), None, (desk, analysis.specification))
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            if step:
                label = markdown_text(f"Next: {step.action[0].lower()}{step.action[1:]}")
                st.button(label, type="primary", on_click=_take, args=(desk, start, step))
            st.caption(markdown_text(step.reason if step else ""), width="stretch")
            if desk.earlier:
                st.button("Step back", on_click=_go_back, args=(desk,), type="tertiary")
            keep_control(desk, analysis)
