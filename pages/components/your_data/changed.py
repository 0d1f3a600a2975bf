"""Each setting that is off its default, named above the result with a way to reset it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import streamlit as st

from dpdcore.analysis.keywords import DEFAULTS
from dpdcore.report.panel.setting_words import setting_text
from dpdcore.report.text import markdown_text
from dpdcore.wording import counted, listed
from pages.components.your_data.desk import Desk, action
from pages.components.your_data.fields import Lapse
from pages.components.your_data.form_values import BOOTSTRAP_KEYWORDS, STYLE_KEYWORDS, form_key

# The equation, the table and the open part of the sidebar show these.
_IN_VIEW = (
    *("y", "x", "y_lags", "predetermined", "endogenous", "time_effects", "estimators", "target"),
    *("labels", "title", *STYLE_KEYWORDS),
)
# These change only what the Bootstrap view computes, and are shown there.
_OF_THE_BOOTSTRAP = ("intervals", "intervals_for", *BOOTSTRAP_KEYWORDS)
_LONGEST = 70


@dataclass(frozen=True)
class Departure:
    """`keys` are the values to forget, as `Work.forgetting` takes them."""

    text: str
    keys: tuple[str, ...]


def _departure(keyword: str, value: Any) -> Departure:
    if keyword == "command":
        return Departure("A pasted command", ("command", "command:"))
    if keyword == "derive":
        return Departure(f"{counted(len(value), 'step')} of preparation", ("derive",))
    if keyword == "gmm_lags":
        return Departure(setting_text(keyword, value), ("gmm:",))
    return Departure(setting_text(keyword, value), (form_key(keyword),))


def departures(keywords: Mapping[str, Any], values: Mapping[str, Any]) -> Iterator[Departure]:
    """Of the keywords that are off their defaults, those that the visitor's `values` set. The
    suggestions and a pasted command's own settings are shown elsewhere."""
    for keyword, value in keywords.items():
        if keyword in _IN_VIEW or (keyword != "gmm_lags" and form_key(keyword) not in values):
            continue
        if keyword in ("unit", "time") and value in values.get("stated keys", ()):
            continue
        yield _departure(keyword, value)


def set_keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that these values move off their defaults, where no specification can be made
    of them: before there are data, and while the model has an error."""
    keywords = {name: values.get(form_key(name)) for name in DEFAULTS}
    return {
        name: value.split("\n") if name == "groups" else value
        for name, value in keywords.items()
        if value not in (None, "", DEFAULTS[name]) and name not in _OF_THE_BOOTSTRAP
    }


def show_departures(desk: Desk, keywords: Mapping[str, Any], opening: str) -> None:
    found = list(departures(keywords, desk.values))
    if not found:
        return
    layout: dict[str, Any] = {"vertical_alignment": "center", "gap": "xsmall", "width": "content"}
    with st.container(horizontal=True, key="changed", **layout):
        st.caption(opening, width="content")
        for one in found:
            short = one.text if len(one.text) <= _LONGEST else f"{one.text[: _LONGEST - 1]}…"
            action(
                markdown_text(short),
                desk.forget,
                f"reset “{short}”",
                *one.keys,
                key=f"reset-{one.keys[0]}",
                icon=":material/close:",
                icon_position="right",
                help=markdown_text(f"Reset this setting. {one.text}"),
            )


def _drop(desk: Desk, lapse: Lapse) -> None:
    value, name = desk.values.get(lapse.key), f"forget {listed(map(str, lapse.gone))}"
    if isinstance(value, tuple):
        desk.set(name, {lapse.key: [item for item in value if item not in lapse.gone]})
    else:
        desk.forget(name, lapse.key)


def show_lapses(desk: Desk) -> None:
    """A choice that is no longer on offer is not used. It comes back if its cause is undone."""
    for lapse in dict.fromkeys(desk.lapses):
        gone = markdown_text(listed(map(str, lapse.gone)))
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(
                f"Under “{lapse.label}” you chose {gone}. That choice is no longer available, so "
                "it is not used.",
                icon=":material/info:",
            )
            action("Forget it", _drop, desk, lapse, key=f"forget-{lapse.key}")
