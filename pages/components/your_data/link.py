"""The page's link. It may give settings to the first data, and is never where they are kept."""

from collections.abc import Iterator, Mapping
from typing import Any

import streamlit as st

from dpdcore.bootstrap.settings import METHODS, BootstrapSettings
from dpdcore.estimators.model import Options
from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.report.text import markdown_text
from dpdcore.teaching import CASES
from pages.components import url
from pages.components.your_data.arrivals import Arrivals
from pages.components.your_data.desk import Desk
from pages.components.your_data.form_values import form_key
from pages.components.your_data.stages import STAGE, VIEW, linked_stage
from pages.components.your_data.work import History, Work

PREFIX = "data_"
_SUGGEST, _OPEN = f"{PREFIX}suggest", f"{PREFIX}open"
_SWITCH = {"0": False, "1": True}
_OF_INTERVALS = {
    **dict.fromkeys(("seed", "draws", "points", "block_length"), int),
    **{"level": float, "scheme": str, "variant": str},
}
_RELOADED = (
    "This page was reloaded, or opened from a copied link, so it has no data. Uploaded files are "
    "lost when the page reloads, and a link never contains them. Upload your file again, or an "
    "analysis that you have saved."
)


def _parsed(keyword: str, text: str) -> Any:
    """Raises if a control could not take the value."""
    if keyword in OPTION_TEXTS:
        labels = OPTION_TEXTS[keyword].labels
        return ({url.as_text(value): value for value in labels} if labels else _SWITCH)[text]
    if keyword == "intervals":
        names = {name: name for name in METHODS}
        return tuple(names[name] for name in text.split(",") if name)
    value = _OF_INTERVALS[keyword](text)
    if keyword != "block_length" or value:  # 0 stands for the usual length
        BootstrapSettings(**{"points": 5, keyword: value})
    return value


def _settings(query: Mapping[str, str]) -> Iterator[tuple[str, Any]]:
    for keyword in (*OPTION_TEXTS, *_OF_INTERVALS, "intervals"):
        key = form_key(keyword)
        if (text := query.get(PREFIX + key)) is None:
            continue
        try:
            value = _parsed(keyword, text)
        except (KeyError, ValueError):
            bad = markdown_text(f"{PREFIX}{key} = {text[:40]}")
            st.warning(f"The link's {bad} is not allowed here, so the default is used.")
            continue
        # A link spells out the defaults too, which leaves them open to a suggestion.
        if value != getattr(Options(), keyword, None):
            yield key, value
    # A link that has settings but lacks this key predates the suggestions, and gets none.
    has_settings = any(key.startswith(PREFIX) for key in query)
    if query.get(_SUGGEST, "0" if has_settings else "1") == "0":
        yield "suggest", False


def open_page() -> Arrivals:
    """The tab's analysis. A link is followed on the first visit, and when it names a case."""
    query = st.query_params.to_dict()
    is_first = "your-data" not in st.session_state
    arrivals: Arrivals = st.session_state.setdefault("your-data", Arrivals(Desk()))
    if is_first or query.get("case") in CASES:
        linked = dict(_settings(query))
        st.session_state["data-link"] = query, linked
        url.keep(STAGE, linked_stage(query.get(STAGE), query.get(VIEW)))
        if query.get("case") in CASES:
            arrivals.open_case(st.query_params.pop("case"), linked)
        elif not arrivals.desk.data:
            arrivals.desk.history = History(Work(values=linked))
    return arrivals


def explain_reload(desk: Desk) -> None:
    query, _ = st.session_state.get("data-link", ({}, {}))
    if _OPEN in query and not (desk.history.past or desk.history.future):
        st.info(_RELOADED, icon=":material/info:")


def write_link(desk: Desk) -> None:
    """The link's own settings stay in the address for as long as the analysis has them."""
    query, linked = st.session_state.get("data-link", ({}, {}))
    for key, value in linked.items():
        if key != "suggest" and desk.values.get(key) == value:
            url.keep(PREFIX + key, query[PREFIX + key])
    url.keep(_SUGGEST, linked.get("suggest", True) or desk.values.get("suggest", True))
    if desk.data:
        url.keep(_OPEN, True)
