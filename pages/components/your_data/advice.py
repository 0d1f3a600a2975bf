"""Which estimator to trust for the visitor's own panel."""

from collections.abc import Iterable

import streamlit as st

from dpdcore.analysis.advice.budget import LEAST_REPS, MOST_REPS
from dpdcore.analysis.advice.plan import AdvicePlan
from dpdcore.analysis.advice.plausible import Range
from dpdcore.analysis.advice.result import Advice
from dpdcore.analysis.stages import Analysis
from dpdcore.report import theme
from dpdcore.report.panel import advice as report
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.text import markdown_text
from dpdcore.tasks import format_seconds
from pages.components.estimator_chooser import with_variants
from pages.components.figures.chart import chart
from pages.components.widgets import table
from pages.components.your_data.desk import Desk

_ANY_ALPHA = (-1.0, 1.0)


def _bullets(lines: list[str]) -> str:
    return "\n".join(f"- {markdown_text(plain_words(line))}" for line in lines)


def _draw(advice: Advice) -> None:
    if advice.scores:
        with st.container(border=True):
            st.markdown(f"**{markdown_text(report.headline(advice))}**")
            for paragraph in report.verdict(advice):
                st.markdown(markdown_text(paragraph))
        if cautions := report.cautions(advice):
            st.warning(_bullets(cautions), icon=":material/info:")
        table(report.ranking_table(advice, ids=False), "advice", advice.tidy(), report.EXPLANATIONS)
        st.caption(
            "± gives the Monte Carlo standard error, which falls with more simulated panels."
        )
        chart(report.rmse_figure(advice), "advice-rmse")
        with st.expander("What the simulation assumes"):
            st.markdown(_bullets(report.assumptions(advice)))
    if advice.twins and (omissions := report.omissions(advice)):
        with st.expander("Left out or failed"):
            st.markdown(_bullets(omissions))


def _choices(desk: Desk, chosen: Iterable[str]) -> tuple[tuple[str, ...], int | None, Range | None]:
    view = desk.view
    with st.expander("Range of α, estimators and number of simulated panels"):
        known = view.widget(
            *(st.slider, "Range of α that you know from other evidence", "alpha_range", _ANY_ALPHA),
            min_value=_ANY_ALPHA[0],
            max_value=_ANY_ALPHA[1],
            value=_ANY_ALPHA,
            step=0.01,
            help="Take it from theory or other data, not from this panel's estimates. The α of "
            "every simulated panel stays inside this range. Keep the full range to let your data "
            "alone decide.",
        )
        estimators = view.many(
            *("Estimators to rank", "ranked", list(with_variants(chosen))),
            format_func=theme.label,
            placeholder="The usual ones that apply to this panel",
        )
        reps = view.widget(
            *(st.number_input, "Simulated panels", "twins", None),
            min_value=LEAST_REPS,
            max_value=MOST_REPS,
            value=None,
            step=100,
            placeholder="Up to 1,000, and fewer if they are slow",
        )
    return estimators, reps, None if known == _ANY_ALPHA else known


def advice_section(desk: Desk, analysis: Analysis, target: str | None) -> Advice | None:
    """Starts on a button; returns the advice once complete."""
    st.markdown(
        "How does the recommended estimator compare with the others? We simulate panels like "
        "yours, in which the true value is known, and see how close each estimator comes to it."
    )
    asked, sample, level = analysis.specification, analysis.setup.sample, analysis.results.level
    estimators, reps, alpha_range = _choices(desk, asked.estimators)
    settings = sample.model, asked.options, estimators, reps, level, alpha_range
    recommended = analysis.asked_answer.estimator if analysis.asked_answer else None
    plan = AdvicePlan(sample.panel, *settings, target=target, recommended=recommended)
    request = asked.choices, asked.preparation, settings, target
    cost = f"About {format_seconds(plan.seconds)} on one core."
    if not desk.started("Get advice", "advice", request, cost):
        return None
    return desk.compute("advice", plan, request, _draw)
