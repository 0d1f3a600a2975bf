"""The Paper stage: the table, the draft of the methods, the code, and their downloads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from dpdcore.analysis.interpretation.subsamples import as_subsamples, tested
from dpdcore.analysis.several.side_by_side import (
    SideBySide,
    column_of,
    redressed,
    same_fit,
    undressed,
)
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.table_style import MOST_DIGITS, TableStyle
from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.inference.estimate import Estimate
from dpdcore.report import theme
from dpdcore.report.export import stata
from dpdcore.report.export.command import portable_command
from dpdcore.report.export.registry import EXPORTS, package_of
from dpdcore.report.export.side_by_side import TABLE_EXPORTS
from dpdcore.report.export.web_table import table_html
from dpdcore.report.panel import side_by_side
from dpdcore.report.paper.manuscript import Manuscript
from dpdcore.report.paper.methods import methods_of
from dpdcore.report.paper.results import (
    analysis_table,
    can_combine,
    columns_table,
    plain_analysis_table,
)
from dpdcore.report.paper.table import PaperTable
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components import url
from pages.components.widgets import download
from pages.components.your_data.columns import column_controls, fit_columns, title_controls
from pages.components.your_data.desk import Desk
from pages.components.your_data.labelling import dressed_columns, table_style


def _offer(kind: str, analysis: Analysis) -> None:
    export = EXPORTS[kind]
    download(export.label, partial(export.make, analysis), export.file)


def _code(desk: Desk, analysis: Analysis) -> None:
    st.caption("This repeats the model in the form. Run it in the folder that holds the data.")
    python, shell, do = st.tabs(["Python", "Command line", "Stata"])
    with python:
        st.code(EXPORTS["script"].make(analysis), "python", wrap_lines=True)
        _offer("script", analysis)
    with shell:
        st.code(portable_command(analysis.specification), "bash", wrap_lines=True)
        if example := desk.data.example:
            download("The example's file", example.path.read_bytes, example.path.name)
    with do:
        if stata.has_equivalent(analysis):
            st.code(stata.do_file(analysis), None, wrap_lines=True)
            _offer("stata", analysis)
        else:
            st.markdown(markdown_text(" ".join(stata.omissions(analysis))))


def _style(desk: Desk, plain: PaperTable, fits: Sequence[Estimate]) -> TableStyle:
    """`plain` is the table with all its rows."""
    form, rows = desk.form, {row.key: row.label for row in plain.rows}
    coefficients = {row.key: row.label for row in plain.blocks[0]}
    with st.container(horizontal=True):
        caption = form.widget(st.text_input, "Caption", "caption", "", placeholder=plain.caption)
        digits = form.widget(
            *(st.number_input, "Decimals", "digits", None),
            min_value=0,
            max_value=MOST_DIGITS,
            value=None,
            placeholder="As each row needs",
            width=240,
        )
    with st.container(horizontal=True):
        label = "Coefficients, in this order"
        shown = form.several(label, "rows", (), coefficients, placeholder="All")
        omitted = form.several("Rows to leave out", "omit_rows", (), rows, placeholder="None")
    style = replace(table_style(desk), rows=tuple(shown), omit_rows=tuple(omitted))
    combination = tuple(text for text in style.combination if can_combine(fits, text))
    return replace(style, digits=digits, caption=caption or None, combination=combination)


def _in_style(
    desk: Desk, analysis: Analysis | None, kept: SideBySide | None
) -> tuple[Analysis | None, SideBySide | None]:
    """The layout belongs to the kept columns if there are any."""
    if kept:
        title_controls(desk)
        plain = columns_table(redressed(kept, dressed_columns(desk)), TableStyle())
        style = _style(desk, plain, [fit for _, _, fit, _ in kept])
        columns = [replace(column, table=style) for column in dressed_columns(desk)]
        return analysis, redressed(kept, columns)
    if analysis and not desk.work.columns:
        style = _style(desk, plain_analysis_table(analysis), [*analysis.results.estimates.values()])
        analysis = replace(analysis, specification=replace(analysis.specification, table=style))
    return analysis, kept


def _downloads(desk: Desk, analysis: Analysis | None, kept: SideBySide | None) -> None:
    # A kept column can stand in for a model that has an error.
    if whole := analysis or (kept.columns[-1] if kept else None):
        make = partial(package_of, whole, desk.data.sources, kept, desk.tried)
        download("Paper package", make, "paper.zip", first=True)
    with st.popover("Other downloads"):
        st.caption("The table alone")
        with st.container(horizontal=True, key="table-downloads"):
            for kind, export in TABLE_EXPORTS.items():
                if kept:
                    download(export.label, partial(export.make, kept), export.file)
                elif analysis:
                    _offer(kind, analysis)
        if analysis:
            report, sections = EXPORTS["report"], dict(desk.memory["findings"].sections)

            def with_sections() -> str | bytes:
                return report.make(analysis, {title: make() for title, make in sections.items()})

            st.caption("One web page on the model in the form, with the views that you opened")
            download(report.label, with_sections, report.file)


def _absences(analysis: Analysis, kept: SideBySide | None) -> Iterator[str]:
    """What the Answer stage shows and the paper does not."""
    manuscript, answer = Manuscript(analysis, kept), analysis.asked_answer
    column, _, fit = manuscript.main
    model = column_of(analysis.specification, fit.estimator)
    if kept and not any(same_fit(one.specification, model) for one in kept.columns):
        yield "The model in the form is not in this table. To add it, keep it as a column."
    elif answer and answer.estimator != fit.estimator:
        name = theme.label(answer.estimator)
        yield f"The recommended estimate, by {name}, is not in this table. Add it under Answer."
    elif not kept:
        return
    yield f"The draft, the descriptive tables and the figures are about column ({column})."


def _table(desk: Desk, analysis: Analysis | None, kept: SideBySide | None) -> None:
    if kept:
        if split := as_subsamples(kept):
            identity = tuple(map(undressed, desk.work.columns))
            split = desk.compute("kept-equality", Call(tested, (split,), 1.0), identity)
        st.html(table_html(columns_table(kept, split=split)))
        if doubts := side_by_side.doubts(kept):
            st.warning(markdown_text(" ".join(doubts)), icon=":material/info:")
    elif analysis:
        st.html(table_html(analysis_table(analysis)))
        st.caption("To set several models side by side, press Keep as a column under Answer.")


def _methods(desk: Desk, analysis: Analysis, kept: SideBySide | None) -> None:
    methods = methods_of(Manuscript(analysis, kept, desk.tried))
    st.caption(
        "This is a draft. Read it, and put it in your own words. It lists every model that this "
        "page fitted for you. Remove those that were only intermediate steps."
    )
    for paragraph in methods.paragraphs:
        st.markdown(markdown_text(paragraph))
    st.markdown("\n".join(f"1. {markdown_text(line)}" for line in methods.tried))
    st.caption("  \n".join(map(markdown_text, methods.references)))


def show_paper(desk: Desk, view: str, menu: ReadingMenu, analysis: Analysis | None) -> None:
    """The kept columns do not need the model in the form, which may have an error."""
    row = st.container(horizontal=True, vertical_alignment="center")
    downloads, layout = row.container(horizontal=True, width="content"), st.container()
    if view == "table":
        with row:
            column_controls(desk)
    kept = fit_columns(desk, menu)
    if desk.work.columns and not kept:
        return
    folded = url.folded("Titles, rows and decimals") if view == "table" else url.unseen()
    with layout, folded:
        analysis, kept = _in_style(desk, analysis, kept)
    with downloads:
        _downloads(desk, analysis, kept)
    whole = analysis or (kept.columns[-1] if kept else None)
    if analysis and view != "code" and (absent := " ".join(_absences(analysis, kept))):
        st.caption(markdown_text(absent))
    if view == "table":
        _table(desk, analysis, kept)
    elif view == "methods" and whole:
        _methods(desk, whole, kept)
    elif analysis:
        _code(desk, analysis)
