"""Fits that the visitor keeps, as the columns of one table."""

from functools import partial

import streamlit as st

from dpdcore.analysis.several.side_by_side import MOST_COLUMNS, column_of, side_by_side
from dpdcore.analysis.stages import Analysis, Specification
from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.report import theme
from dpdcore.report.export.side_by_side import TABLE_EXPORTS
from dpdcore.report.markup import html_table
from dpdcore.report.panel import side_by_side as report
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components.live import live
from pages.components.widgets import download
from pages.components.your_data.form_values import fill_form
from pages.components.your_data.state import Desk

_ROWS_A_SECOND = 1e5


def _keep(desk: Desk, column: Specification) -> None:
    if column not in desk.columns:
        desk.columns = (*desk.columns, column)


def keep_control(desk: Desk, analysis: Analysis) -> None:
    """A button for a single estimate, and a menu for several."""
    columns = {name: column_of(analysis.specification, name) for name in analysis.results.estimates}
    new = [name for name, column in columns.items() if column not in desk.columns]
    label, icon = "Keep as a column", ":material/add:"
    if not new:
        st.markdown("[Kept in your table](#your-table)", width="content")
    elif len(desk.columns) >= MOST_COLUMNS:
        st.button(label, icon=icon, disabled=True, help="The table is full. Remove a column.")
    elif len(columns) == 1:
        st.button(label, icon=icon, on_click=_keep, args=(desk, columns[new[0]]))
    elif chosen := st.menu_button(label, new, icon=icon, format_func=theme.label, key="keep"):
        _keep(desk, columns[chosen])
        st.rerun()


def _share(desk: Desk) -> None:
    desk.common_sample = st.session_state["common-sample"]


def _controls(desk: Desk) -> None:
    numbers = {place: f"({place + 1})" for place in range(len(desk.columns))}
    if len(desk.columns) > 1:
        about = "Fit every column on the observations that all of them can use."
        # In a callback, since Save is drawn earlier in the run and must see it.
        st.session_state["common-sample"] = desk.common_sample
        st.toggle("Common sample", key="common-sample", on_change=_share, args=(desk,), help=about)
    menu = partial(
        st.menu_button, options=list(numbers), format_func=numbers.__getitem__, type="tertiary"
    )
    if (place := menu("Open in the form", key="open-column")) is not None:
        desk.earlier = [*desk.earlier, dict(desk.values)]
        fill_form(desk, desk.columns[place])
        st.rerun()
    if (place := menu("Remove", key="remove-column")) is not None:
        desk.columns = desk.columns[:place] + desk.columns[place + 1 :]
        st.rerun()


def show_columns(desk: Desk, menu: ReadingMenu) -> None:
    if not desk.columns:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("Your table", anchor="your-table", width="stretch")
        _controls(desk)
    asked = desk.columns, desk.common_sample and len(desk.columns) > 1
    seconds = len(desk.columns) * (0.1 + len(menu.reading.frame) / _ROWS_A_SECOND)
    plan = Call(side_by_side, (desk.sources, *asked, {menu.choices: menu.reading}), seconds)
    if not (found := live("columns", plan, None, (desk, asked))):
        return
    st.html(html_table(*report.blocks(found), paper=True))
    st.caption(markdown_text(" ".join([*report.notes(found), *report.doubts(found)])))
    with st.container(horizontal=True, key="table-downloads"):
        for export in TABLE_EXPORTS.values():
            download(export.label, partial(export.make, found), export.file)
