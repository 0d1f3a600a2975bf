"""The sample that the model can use, and the estimators side by side."""

from contextlib import suppress

import streamlit as st

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.stages import Analysis, Setup, Specification
from dpdcore.analysis.target import LONG_RUN, Target, offered_effects, offered_terms
from dpdcore.errors import DpdError
from dpdcore.estimators.model import Model
from dpdcore.memory import format_bytes
from dpdcore.report.markup import html_table
from dpdcore.report.panel import estimates, sample
from dpdcore.report.panel.forest import forest
from dpdcore.report.panel.plain_words import plain_notes, plain_words
from dpdcore.report.text import markdown_text
from dpdcore.tasks import format_seconds
from pages.components import url
from pages.components.figures.chart import chart
from pages.components.notices import glossary
from pages.components.widgets import bullets, csv_button
from pages.components.your_data.desk import Desk
from pages.components.your_data.findings import Findings

# A fit that needs more than this waits for a click.
_UNASKED_SECONDS, _UNASKED_BYTES = 15.0, 1e9


def _preparation_notes(setup: Setup) -> list[str]:
    """Those that explain the model stand under its equation."""
    return [plain_words(note) for note in setup.preparation_notes if note not in setup.readings]


def show_sample(desk: Desk, specification: Specification, setup: Setup) -> None:
    """Who is observed when, and which rows are lost."""
    st.markdown(
        markdown_text(" ".join([sample.sample_sentence(setup), *_preparation_notes(setup)]))
    )
    chart(sample.coverage_figure(setup), "observed")
    account = sample.account_table(setup, compare(desk, specification, setup))
    st.html(html_table(account))
    with st.container(horizontal=True):
        csv_button(account, "account")
        panel = setup.sample.panel
        csv_button(lambda: setup.account.lost_rows(panel), "lost-rows", "Every lost row")


def choose_target(desk: Desk, model: Model) -> Target:
    usual = Target.of(model)
    terms = {usual.word: usual.name}
    terms |= {term: term for term in offered_terms(model) if Target.of(model, term) != usual}
    terms |= {f"{LONG_RUN} {name}": f"Long-run effect of {name}" for name in offered_effects(model)}
    if (word := desk.values.get("target", usual.word)) not in terms:
        with suppress(DpdError):  # a saved analysis may spell a term in another way
            terms[word] = Target.of(model, word).name
    about = "The answer, the figures and the advice are about the quantity that you choose here."
    with url.unseen(len(terms) == 1):
        word = desk.form.choice("What you care about", "target", usual.word, terms, help=about)
    return usual if word == usual.word else Target.of(model, word)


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
    results = desk.compute("fit", plan, specification)
    if results and not results.estimates:
        st.warning(bullets(plain_notes(results)), icon=":material/info:")
    return results if results and results.estimates else None


def show_estimates(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    results, target = analysis.results, findings.target
    chart(forest(results, None if target.is_alpha else target.name, analysis.labels), "forest")
    coefficients = estimates.coefficient_table(results, labels=analysis.labels)
    st.html(html_table(coefficients, estimates.statistics_table(results), paper=True))
    counts = sample.sample_sentence(analysis.setup)
    st.caption(markdown_text(f"{estimates.STARS} {estimates.error_note(results)} {counts}"))
    if notes := [*_preparation_notes(analysis.setup), *plain_notes(results)]:
        st.info(bullets(notes), icon=":material/info:")
    glossary(analysis.specification.estimators)
