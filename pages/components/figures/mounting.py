"""Puts our scripts, and the Plotly that Python's package ships, within the browser's reach."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

from dpdcore.report.browser import FIGURE_SCRIPTS, FIGURE_STYLE
from dpdcore.tasks import digest

_ASSETS = Path(__file__).with_name("assets")
# The style comes first and then the scripts, in the order in which they run.
_FILES = (FIGURE_STYLE, *FIGURE_SCRIPTS, _ASSETS / "dashboard.js")
_component = st.components.v2.component(
    "dpd_figure", js=(_ASSETS / "mount.js").read_text(encoding="utf-8"), isolate_styles=False
)


@st.cache_resource(show_spinner=False)
def _served(folder: Path) -> str:
    """Streamlit serves the folder of a declared component, wherever the app was started."""
    return f"component/{declare_component(folder.name, path=folder).name}"


@cache
def _version() -> str:
    return digest(*(hashlib.blake2b(path.read_bytes()).digest() for path in _FILES))


def mount(key: str, data: dict[str, Any], **callbacks: Any) -> Any:
    folders = {folder: _served(folder) for folder in {file.parent for file in _FILES}}
    assets = [f"{folders[file.parent]}/{file.name}?v={_version()[:8]}" for file in _FILES]
    return _component(key=key, data={**data, "assets": assets}, **callbacks)
