"""The suggested start: what was chosen for the visitor and why, each with its way back."""

from typing import Any

import streamlit as st

from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS
from dpdcore.analysis.guidance.long_panels import UNIT_BY_UNIT
from dpdcore.analysis.guidance.suggestion import (
    AVERAGED_SPAN,
    LONG_PANEL,
    TOPICS,
    Start,
    set_up_start,
    worth_averaging,
)
from dpdcore.analysis.stages import Setup, Specification
from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components import url
from pages.components.live import live
from pages.components.your_data.form_values import PREFIX, form_values
from pages.components.your_data.state import Desk

_KEY = f"{PREFIX}suggest"
_ROWS_A_SECOND = 5e5
_AGGREGATES = "read:drop_aggregates"
# The control that settles each topic.
_CONTROLS = dict(
    zip(TOPICS, (_AGGREGATES, "no_logs", "time_effects", "collapse", "estimators"), strict=True)
)


def link_suggests() -> bool:
    """A link with settings but without this key predates the suggestions, and gets none."""
    older = any(key.startswith(PREFIX) for key in st.query_params) and "case" not in st.query_params
    wanted = (url.kept(_KEY, "01") or "01"[not older]) == "1"
    url.keep(_KEY, wanted)
    return wanted


def begin_suggesting(desk: Desk, linked: bool) -> None:
    desk.suggesting = linked and desk.values.get("suggest", True)
    desk.suggested = desk.suggested | {_AGGREGATES: True} if desk.suggesting else {}


def _settled(desk: Desk) -> tuple[str, ...]:
    if not desk.suggesting:
        return TOPICS
    # Whoever collapses the instruments may still want them limited.
    touched = (topic for topic, key in _CONTROLS.items() if key in desk.values)
    return tuple(t for t in touched if t != "instruments" or not desk.values["collapse"])


def _shown_by_form(desk: Desk, start: Start) -> dict[str, Any]:
    found = start.specification
    keywords = {
        "time_effects": found.model.time_effects,
        "estimators": found.estimators,
        "collapse": found.options.collapse,
        "gmm_lags": list(map(str, found.options.gmm_lags)),
    }
    return {_AGGREGATES: True} | form_values(desk, keywords, dict(start.logged))


def lay_out(desk: Desk, menu: ReadingMenu, asked: Specification) -> tuple[Start, Setup] | None:
    """`asked` holds only what the visitor set."""
    seconds, settled = 0.1 + len(menu.reading.frame) / _ROWS_A_SECOND, _settled(desk)
    plan = Call(set_up_start, (menu.reading, asked, settled), seconds)
    found = live("setup", plan, None, (desk, asked, settled))
    if found and desk.suggesting and not asked.command:
        before, desk.suggested = desk.suggested, _shown_by_form(desk, found[0])
        if desk.suggested != before:
            url.rerun()
    return found


def _undo(desk: Desk, topic: str, specification: Specification) -> None:
    if topic == LONG_PANEL:
        desk.values["estimators"] = [n for n in specification.estimators if n != UNIT_BY_UNIT]
        return
    opposite = {
        "logs": True,
        "time_effects": not specification.model.time_effects,
        "estimators": DEFAULT_ESTIMATORS,
    }
    desk.values[_CONTROLS[topic]] = opposite.get(topic, False)


def _suggest_again(desk: Desk) -> None:
    for key in ("suggest", "gmm:", *_CONTROLS.values()):
        desk.forget(key)
    url.assign({_KEY: True, f"{PREFIX}collapse": False})


def _line(text: str, label: str, key: str, action: Any, *arguments: Any) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"start-{key}"):
        st.markdown(text, width="stretch")
        st.button(label, key=f"do-{key}", on_click=action, args=arguments, type="tertiary")


def show_start(desk: Desk, start: Start, setup: Setup) -> None:
    specification = start.specification
    offer = worth_averaging(specification, setup.sample.panel.n_periods)
    with st.container(gap=None):
        if start.suggestions:
            st.caption("Chosen for you")
        for one in start.suggestions:
            text = f"**{markdown_text(one.choice)}:** {markdown_text(one.reason)}"
            _line(text, "Undo", one.topic, _undo, desk, one.topic, specification)
        if offer:
            text = "**A long panel:** averages smooth the cycle away, and leave the long run."
            label = f"Average over {AVERAGED_SPAN} periods"
            _line(text, label, "average", desk.values.update, {"average": AVERAGED_SPAN})
        if (span := specification.preparation.average) > 1:
            text = f"**Averages over {span} periods:** α is what lasts from one to the next."
            _line(text, "Undo", "average", desk.values.update, {"average": 1})
        if _settled(desk) and not specification.command:
            st.button(
                "Back to the suggested start" if desk.suggesting else "Suggest a start",
                on_click=_suggest_again,
                args=(desk,),
                type="tertiary",
                icon=":material/restart_alt:",
            )
