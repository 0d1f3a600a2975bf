"""From a visitor's own files to a table fit for a paper."""

import streamlit as st

from dpdcore.analysis.stages import Analysis
from dpdcore.report.markup import STYLE
from dpdcore.report.panel.estimates import headline
from dpdcore.report.text import markdown_text
from pages.components.looks import heading
from pages.components.notices import glossary
from pages.components.shell import show
from pages.components.your_data.further import look_further
from pages.components.your_data.model import choose_model, show_model
from pages.components.your_data.pasting import command_box, pasted_model, show_meaning
from pages.components.your_data.reading import choose_preparation, read_files
from pages.components.your_data.results import compare, lay_out, show_sample
from pages.components.your_data.source import choose_source
from pages.components.your_data.takeaway import take_away


def render() -> None:
    st.html(f"<style>{STYLE}</style>")
    heading("How persistent is your own panel?")
    st.subheader("1. Data", anchor=False)
    if not (desk := choose_source()):
        st.markdown(
            "Bring a CSV, Excel or Stata file as you downloaded it. You will see how it was read, "
            "compare estimators on it, learn which to trust, and leave with a table and a report."
        )
        return
    first_look, meaning = st.container(), st.container()
    with st.sidebar:
        pasted = command_box(desk)
    with st.container():
        if not (menu := read_files(desk, pasted.keys if pasted else ())):
            return
    preparation = choose_preparation(desk, menu)
    with st.sidebar:
        if pasted:
            specification = pasted_model(desk, pasted, menu, preparation)
        else:
            specification = choose_model(desk, menu, preparation)
    sample_place = st.container()
    st.subheader("2. Model", anchor=False)
    with st.container():
        if not (setup := lay_out(desk, menu, specification)):
            return
        show_model(setup, bool(pasted))
    if pasted:
        with meaning:
            show_meaning(setup)
    st.subheader("3. Results", anchor="results")
    results = compare(desk, specification, setup)
    with sample_place:
        show_sample(desk, setup, results)
    if not results:
        return
    finding = markdown_text(f"{results.model.y}: {headline(results)}")
    first_look.info(f"{finding} [See the results](#results)", icon=":material/insights:")
    analysis = Analysis(specification, setup, results)
    st.subheader("4. Look further", anchor=False)
    with st.container():
        findings = look_further(desk, analysis)
    st.subheader("5. Take it away", anchor=False)
    take_away(desk, findings.added_to(analysis), findings.sections)
    glossary(specification.estimators)


show(render)
