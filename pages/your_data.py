"""From a visitor's own files to an answer, its checks, and a table fit for a paper."""

import streamlit as st

from dpdcore.report.export.web_table import TABLE_STYLE
from dpdcore.report.markup import STYLE
from pages.components.looks import heading
from pages.components.shell import show
from pages.components.widgets import explained
from pages.components.your_data.analysing import analyse
from pages.components.your_data.changed import set_keywords, show_departures
from pages.components.your_data.link import explain_reload, open_page, write_link
from pages.components.your_data.saving import save_control
from pages.components.your_data.source import choose_source, history_controls

_STYLE = """
.st-key-views [data-testid=stButtonGroup] button {padding: 0.1rem 0.65rem; min-height: 1.8rem}
.st-key-notices [data-testid=stAlert] {margin-top: 0.4rem}
.st-key-views [data-testid=stLayoutWrapper]:has(> .st-key-changed) {margin-left: auto}
.st-key-changed button {min-height: 1.7rem; padding: 0 0.5rem; background: #E69F0026}
.st-key-interpreting [data-testid=stHtml] {padding-bottom: 0.5rem}
[data-testid=stToastContainer] {top: auto; bottom: 1rem}
.st-key-changed p {font-size: 0.85rem}
"""
# These buttons move up when one of them is used, so a double click would use the next one too.
_ONE_CLICK = """<script>
window.dpdOneClick ??= (event) => {
  const moving = "[class*=st-key-do-], [class*=st-key-remove-], [class*=st-key-reset-]";
  if (event.detail > 1 && event.target.closest(moving)) event.stopPropagation();
};
addEventListener("click", window.dpdOneClick, {capture: true});
</script>"""


def render() -> None:
    st.html(f"<style>{STYLE}{TABLE_STYLE}{_STYLE}</style>")
    st.container(key="unseen-one-click").html(_ONE_CLICK, unsafe_allow_javascript=True)
    actions, arrivals = heading("Estimate your own panel"), open_page()
    desk = arrivals.desk
    desk.begin()
    with actions:
        history_controls(arrivals)
    explain_reload(desk)
    if choose_source(arrivals, actions):
        save = actions.container(width="content")
        with explained():
            analyse(desk)
        with save:
            save_control(desk)
    elif not arrivals.waiting:
        st.markdown(
            "Bring a file as you downloaded it: CSV, Excel, Stata, SPSS, SAS, R and more. You will "
            "get a sensible first model, one recommended estimate with its interval, and a table "
            "for your paper."
        )
        opening = "These settings from your link will apply to the first data that you open:"
        show_departures(desk, set_keywords(desk.values), opening)
    write_link(desk)


show(render)
