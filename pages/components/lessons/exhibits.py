"""Draw what an experiment shows."""

from collections.abc import Iterable
from contextlib import nullcontext

import streamlit as st

from dpdcore.report.experiments.exhibits import (
    Beside,
    Chart,
    Exhibit,
    FoldedList,
    NumberTable,
    Starred,
)
from dpdcore.report.markup import STYLE, html_table
from dpdcore.report.text import markdown_text
from pages.components.figures.chart import chart
from pages.components.widgets import bullets, csv_button, table


def _show(exhibit: Exhibit) -> None:
    match exhibit:
        case Chart(figure, name, headline, bar, note):
            chart(figure, name, headline, scrub=bar)
            if note:
                _show(note)
        case Beside(left, right, widths):
            for place, one in zip(st.columns(widths), filter(None, (left, right)), strict=False):
                with place:
                    _show(one)
        case NumberTable(shown, name, exact, is_folded, explanations):
            with st.expander("The numbers") if is_folded else nullcontext():
                table(shown, name, exact, explanations)
        case Starred(blocks, exact):
            st.html(f"<style>{STYLE}</style>")
            st.html(html_table(*blocks, paper=True))
            if exact is not None:
                csv_button(exact, "estimates")
        case FoldedList(title, lines):
            with st.expander(title):
                st.markdown(bullets(lines))
        case str():
            st.caption(markdown_text(exhibit))


def show_exhibits(exhibits: Iterable[Exhibit]) -> None:
    for exhibit in exhibits:
        _show(exhibit)
