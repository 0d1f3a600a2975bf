"""The suggested start: what was chosen for the visitor and why, each with its way back."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS
from dpdcore.analysis.guidance.long_panels import UNIT_BY_UNIT
from dpdcore.analysis.guidance.suggestion import (
    AVERAGED_SPAN,
    LONG_PANEL,
    TOPICS,
    Start,
    Suggestion,
    set_up_start,
    worth_averaging,
)
from dpdcore.analysis.stages import Setup, Specification
from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components import url
from pages.components.your_data.desk import Desk, action
from pages.components.your_data.form_values import form_values

_ROWS_A_SECOND = 5e5
_AGGREGATES = "read:drop_aggregates"
# The control that settles each topic.
_CONTROLS = dict(
    zip(TOPICS, (_AGGREGATES, "no_logs", "time_effects", "collapse", "estimators"), strict=True)
)


def is_suggesting(desk: Desk) -> bool:
    return bool(desk.values.get("suggest", True))


def begin_suggesting(desk: Desk) -> None:
    """The aggregates are settled before the reading, on which the other suggestions rest."""
    sitting = desk.sitting
    sitting.suggested = {**sitting.suggested, _AGGREGATES: True} if is_suggesting(desk) else {}


def _settled(desk: Desk) -> tuple[str, ...]:
    if not is_suggesting(desk):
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
    return {_AGGREGATES: True} | form_values(keywords, desk.values, dict(start.logged))


def lay_out(desk: Desk, menu: ReadingMenu, asked: Specification) -> tuple[Start, Setup] | None:
    """`asked` holds only what the visitor set."""
    seconds, settled = 0.1 + len(menu.reading.frame) / _ROWS_A_SECOND, _settled(desk)
    plan = Call(set_up_start, (menu.reading, asked, settled), seconds)
    found = desk.compute("setup", plan, (asked, settled))
    if found and is_suggesting(desk) and not asked.command:
        before, desk.sitting.suggested = desk.sitting.suggested, _shown_by_form(desk, found[0])
        if desk.sitting.suggested != before:
            url.rerun()
    return found


def _reverse(desk: Desk, suggestion: Suggestion, specification: Specification) -> None:
    opposites = {
        "logs": True,
        "time_effects": not specification.model.time_effects,
        "estimators": DEFAULT_ESTIMATORS,
        LONG_PANEL: [name for name in specification.estimators if name != UNIT_BY_UNIT],
    }
    key = _CONTROLS.get(suggestion.topic, "estimators")
    desk.set(f"reverse “{suggestion.choice}”", {key: opposites.get(suggestion.topic, False)})


def _line(text: str, label: str, key: str, act: Callable[..., None], *arguments: Any) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"start-{key}"):
        st.markdown(text, width="stretch")
        action(label, act, *arguments, key=f"do-{key}", type="tertiary")


def show_start(desk: Desk, start: Start, setup: Setup) -> None:
    specification = start.specification
    with st.container(gap=None):
        if start.suggestions:
            st.caption("Chosen for you")
        for one in start.suggestions:
            text = f"**{markdown_text(one.choice)}:** {markdown_text(one.reason)}"
            if one.withheld:
                st.markdown(text)
            else:
                _line(text, "Reverse", one.topic, _reverse, desk, one, specification)
        if worth_averaging(specification, setup.sample.panel.n_periods):
            text = "**A long panel:** averaging over periods removes short-run fluctuations."
            label = f"Average over {AVERAGED_SPAN} periods"
            _line(text, label, "average", desk.set, label.lower(), {"average": AVERAGED_SPAN})
        if (span := specification.preparation.average) > 1:
            text = (
                f"**Averages over {span} periods:** α is the persistence from one average to the "
                "next."
            )
            _line(text, "Reverse", "average", desk.forget, "stop averaging", "average")
        if _settled(desk) and not specification.command:
            action(
                "Back to the suggested start" if is_suggesting(desk) else "Suggest a start",
                desk.forget,
                *("take the suggested start", "suggest", "gmm:", *_CONTROLS.values()),
                type="tertiary",
                icon=":material/restart_alt:",
            )
