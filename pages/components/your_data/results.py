"""The sample that the model can use, and the estimators side by side."""

import streamlit as st

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.stages import Setup, Specification, setup_for
from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.memory import format_bytes
from dpdcore.report.markup import html_table
from dpdcore.report.panel import estimates, sample
from dpdcore.report.panel.forest import forest
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call, format_seconds
from pages.components.figures.chart import chart
from pages.components.live import live
from pages.components.widgets import bullets, csv_button
from pages.components.your_data.state import Desk

_ROWS_A_SECOND = 1e6
# A fit that needs more than this waits for a click.
_UNASKED_SECONDS, _UNASKED_BYTES = 15.0, 1e9


def lay_out(desk: Desk, menu: ReadingMenu, specification: Specification) -> Setup | None:
    seconds = 0.1 + len(menu.reading.frame) / _ROWS_A_SECOND
    return live(
        "setup",
        Call(setup_for, (menu.reading, specification), seconds),
        None,
        (desk, specification),
    )


def show_sample(desk: Desk, setup: Setup, results: ComparisonResult | None) -> None:
    title = "Who is observed when, and which rows are lost"
    with (folded := st.expander(title, key="sample", on_change="rerun")):
        if folded.open:
            left, right = st.columns(2)
            with left:
                chart(sample.coverage_figure(setup), "observed")
            with right:
                place = st.container()
                name = desk.one("Series", "series", list(setup.glimpse.series))
                with place:
                    chart(sample.series_figure(setup, name), "series")
            st.html(html_table(account := sample.account_table(setup, results)))
            with st.container(horizontal=True):
                csv_button(account, "account")
                panel = setup.sample.panel
                csv_button(lambda: setup.account.lost_rows(panel), "lost-rows", "Every lost row")
    st.caption(markdown_text(" ".join([*setup.preparation_notes, sample.sample_sentence(setup)])))


def _draw(results: ComparisonResult) -> None:
    if results.estimates:
        st.markdown(f"**{markdown_text(estimates.headline(results))}**")
        tables = estimates.coefficient_table(results), estimates.statistics_table(results)
        st.html(html_table(*tables, paper=True))
        st.caption(markdown_text(f"{estimates.STARS} {estimates.error_note(results)}"))
    if notes := estimates.notes_of(results):
        st.warning(bullets(notes), icon=":material/info:")


def compare(desk: Desk, specification: Specification, setup: Setup) -> ComparisonResult | None:
    """The complete results, if any estimator gave an estimate."""
    plan = specification.comparison(setup.sample)
    memory = max((found.bytes_needed for found in setup.instruments.values()), default=0)
    if plan.seconds > _UNASKED_SECONDS or memory > _UNASKED_BYTES:
        cost = f"About {format_seconds(plan.seconds)}" + f" and {format_bytes(memory)}" * bool(
            memory
        )
        if not desk.started("Estimate", "fit", specification, f"{cost}."):
            return None
    results = live("fit", plan, _draw, (desk, specification))
    if results is None or not results.estimates:
        return None
    place, model = st.container(), results.model
    terms = {"": estimates.persistence_name(results)}
    terms |= {term: term for term in model.terms[model.y_lags <= 1 :]}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        term = ""
        if len(terms) > 1:
            term = desk.one("Plot", "plotted", list(terms), format_func=terms.get, width=240)
        csv_button(results.tidy, "estimates")
    with place:
        chart(forest(results, term or None), "forest")
    return results
