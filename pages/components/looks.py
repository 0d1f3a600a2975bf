"""The dashboard's name, mark and spacing, and the switch for a projector."""

from itertools import count

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import url

_CURVES = """<g fill="none" stroke-width="3">
<path d="M1 28c8 0 6-24 11-24s3 24 11 24" stroke="#2b8cc4"/>
<path d="M8 28c8 0 7-15 12-15s4 15 11 15" stroke="#d55e00"/></g>"""
# The browser would fetch a Material page icon from Google.
MARK = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">{_CURVES}</svg>'
_NAMED_MARK = f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 176 32"
width="176" height="32">{_CURVES}<text x="39" y="24" textLength="134" font-family="sans-serif"
font-size="19" font-weight="700" fill="#2b8cc4">DPD Explorer</text></svg>"""
# Streamlit's own sizes push the figure below the fold, hide the fifth estimator, and cut a
# variant's label before its options.
_STYLE = """
[data-testid=stMainBlockContainer] {padding: 3.8rem min(2.5rem, 4vw) 4rem}
[data-testid=stMainBlockContainer] > [data-testid=stVerticalBlock] {gap: 0.6rem}
[data-testid=stMain] h2 {font-size: 1.7rem; padding: 0 0 0.2rem}
[data-testid=stMain] h3 {font-size: 1.35rem}
[data-testid=stMain] [data-testid=stHeading] [data-testid=stMarkdownContainer]:has(h2) {margin: 0}
[data-testid=stMultiSelect] div:has(> [data-testid=stMultiSelectTagsContainer]) {max-height: 30rem}
[data-testid=stMultiSelect] [data-tag] {height: auto; min-height: 1.6rem; font-size: 0.8rem}
[data-testid=stMultiSelect] [data-tag] > span {white-space: normal; line-height: 1.2; margin: 2px 0}
[class*=st-key-controls-] [data-testid=stButtonGroup] button {min-height: 2.5rem}
[data-testid=stSidebarUserContent] > div > [data-testid=stVerticalBlock] {gap: 0.55rem}
[data-testid=stSidebarHeader] {height: 3.25rem; margin-bottom: 0}
[data-testid=stLayoutWrapper]:has(> [class*=st-key-unseen-]) {position: absolute}
[class*=st-key-unseen-] {display: none}
[data-testid=stMain] .dpd-equation {margin: 0}
[class*=st-key-start-] p {font-size: 0.9rem; line-height: 1.3}
[class*=st-key-start-] button {min-height: 1.7rem; color: var(--dpd-accent)}
[data-testid=stLayoutWrapper]:has(> .st-key-floating-status) {position: absolute}
.st-key-floating-status {position: fixed; z-index: 999991; top: 0.2rem; right: 3rem; gap: 0.5rem;
  width: 15.5rem; padding: 0.1rem 0.3rem; border-radius: 0.5rem; backdrop-filter: blur(40px)}
.st-key-floating-status p {font-size: 0.72rem; line-height: 1.2}
.st-key-floating-status button {min-height: 1.8rem; padding: 0 0.5rem}
.katex-display {padding: 0.2rem 0.25rem}
[class*=st-key-url-equations] textarea {font-family: "Source Code Pro", monospace;
  font-size: 0.78rem; white-space: pre; overflow-x: auto}
.st-key-typeset-equations .katex-display {font-size: 0.8rem; margin: 0 0 0.9rem; overflow-x: auto}
[data-testid=stPageLink] :is(span, p) {white-space: normal}
@media (max-width: 640px), (hover: none) {
  [data-testid=stDataFrame] [data-testid=stElementToolbar] {display: none}
}
@media (max-width: 640px) {.st-key-url-lesson {display: none}}
"""
# Text needs a contrast of 4.5 to 1 (WCAG AA). No blue gives that both as text on the dark page and
# under white text, so text on the accent colour takes the page's background colour.
_COLOURS = """
[data-testid=stApp], [data-testid=stPopoverBody], [role=dialog] {
  --dpd-background: light-dark(#fff, #171614); --dpd-accent: light-dark(#0069a5, #3d9bd1)}
[data-testid=stCaptionContainer] {opacity: 0.8}
[data-testid=stExpander] summary, [data-testid=stExpander] summary :has(p) {opacity: 1}
[data-testid=stMultiSelect] [data-tag], [data-testid=stMultiSelect] [data-tag] *,
button[data-testid^=stBaseButton-primary]:enabled {color: var(--dpd-background)}
"""
# On a phone the menu covers the page, and Streamlit may leave it open after a page has been
# chosen. The pause lets Streamlit close it first, since a second click would open it again.
_CLOSE_MENU = """<script>
window.dpdCloseMenu ??= ({target}) => {
  if (innerWidth >= 768 || !target.closest("[data-testid=stSidebarNavLink]")) return;
  const button = "[data-testid=stSidebarCollapseButton] [aria-expanded=true]";
  setTimeout(() => document.querySelector(button)?.click(), 100);
};
document.addEventListener("click", window.dpdCloseMenu);
</script>"""
_PRESENTING = """
html {font-size: 21px !important}
[data-testid=stSidebar], [data-testid=stHeader], [data-testid=stHeaderActionElements],
[data-testid=stLayoutWrapper]:has(> [class*=st-key-controls-]) {display: none}
[data-testid=stMainBlockContainer] {padding: 0.6rem 1.5rem 3rem}
[data-testid=stMain] h2 {font-size: 1.45rem}
.st-key-floating-status {right: 9rem}
"""


def dress() -> None:
    st.logo(_NAMED_MARK, size="large")
    st.html(f"<style>{_STYLE}{_COLOURS}</style>")
    st.container(key="unseen-script").html(_CLOSE_MENU, unsafe_allow_javascript=True)


def begin_page() -> None:
    st.session_state["controls-count"] = count()


def controls(**layout: object) -> DeltaGenerator:
    """A container for what the presentation switch hides."""
    key = f"controls-{next(st.session_state['controls-count'])}"
    return st.container(key=key, **layout)  # type: ignore[arg-type]


def control_row() -> DeltaGenerator:
    return controls(horizontal=True, vertical_alignment="bottom")


def heading(title: str, introduction: str = "") -> DeltaGenerator:
    """A page's title with the presentation switch. Returns the place beside them, for Save."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.header(title, anchor=False)
        actions = controls(horizontal=True, width="content", vertical_alignment="bottom")
        presenting = url.toggle("Present", "present", help="Large type and no controls.")
    if presenting:
        st.html(f"<style>{_PRESENTING}</style>")
    if introduction:
        controls().markdown(introduction)
    return actions
