"""Page configuration, navigation, and what surrounds every page."""

from collections.abc import Callable
from pathlib import Path

import streamlit as st

from pages.components import looks, url
from pages.components.live import visitor
from pages.components.widgets import explained

# A page's file name is its link, and links never change.
PAGES = {
    "overview": "Overview",
    "surfaces": "Surfaces",
    "t_statistics": "t-statistics",
    "specification_tests": "Hansen and AR",
    "intervals": "Intervals",
    "equations": "Write a world",
    "plan": "Plan a study",
    "theory": "Theory",
    "your_data": "Your data",
    "lessons": "Lessons",
    "replications": "Replications",
    "saved_studies": "Saved studies",
    "glossary": "Glossary",
}
# Each group is a drop-down list. The other pages come first, and stand in the bar itself.
GROUPS = {
    "Simulations": (
        "surfaces",
        "t_statistics",
        "specification_tests",
        "intervals",
        "equations",
        "saved_studies",
    ),
    "Reference": ("theory", "replications", "glossary"),
}
_FOLDER = Path(__file__).resolve().parent.parent


def page_path(name: str) -> Path:
    """For `st.page_link` and `st.switch_page`."""
    return _FOLDER / f"{name}.py"


def _menu() -> dict[str, list[st.Page]]:
    # The home page's link is "/", so /overview needs a hidden twin.
    home = st.Page(page_path("overview"), title=PAGES["overview"], url_path="home", default=True)
    pages = {
        name: st.Page(
            page_path(name),
            title=title,
            url_path=name,
            visibility="hidden" if name == "overview" else "visible",
        )
        for name, title in PAGES.items()
    }
    groups = {group: [pages.pop(name) for name in names] for group, names in GROUPS.items()}
    return {"": [home, *pages.values()], **groups}


def run_app() -> None:
    st.session_state["navigated"] = True
    st.set_page_config(page_icon=looks.MARK, layout="wide")
    page = st.navigation(_menu(), position="top")
    st.set_page_config(page_title=f"{page.title} · DPD Explorer")
    looks.dress()
    page.run()


def show(render: Callable[[], None]) -> None:
    """Every page ends with `show(render)`."""
    # Because this folder is named pages/, a deep link that is the server's first request runs
    # the page without app.py.
    if "navigated" not in st.session_state:
        run_app()
        return
    url.begin()
    visitor().begin()
    looks.begin_page()
    with explained():
        render()
    visitor().withdraw_unused()
    url.end()
