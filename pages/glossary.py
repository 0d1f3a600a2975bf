"""Every estimator, measure and term of art, searchable."""

from collections.abc import Iterable
from itertools import groupby

import streamlit as st

from dpdcore.report.terms import TERMS, Term, search
from dpdcore.report.text import markdown_text
from pages.components import url
from pages.components.looks import heading
from pages.components.shell import show


def entries(terms: Iterable[Term]) -> None:
    paragraphs = (
        f"**{markdown_text(term.name)}.** {markdown_text(term.explanation)}"
        + f" :gray[({markdown_text(term.detail)})]" * bool(term.detail)
        for term in terms
    )
    st.markdown("\n\n".join(paragraphs), width=820)


def render() -> None:
    heading("Glossary")
    query = url.text(
        "Search",
        "search",
        placeholder="instrument, Hansen, sys2 …",
        icon=":material/search:",
        width=420,
    )
    if not query.strip():
        for group, terms in groupby(TERMS, key=lambda term: term.group):
            st.subheader(group)
            entries(terms)
    elif found := search(query):
        st.caption(f"{len(found)} of {len(TERMS)} entries")
        entries(found)
    else:
        st.info("No entry contains all those words. Try fewer, or the start of a word.")


show(render)
