"""Unit roots and common shocks, sets that survive weak instruments, and the units' own slopes."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from dpdcore.analysis.guidance.diagnosis import diagnose_panel, diagnosis_seconds
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.target import Target
from dpdcore.bootstrap.pivots import persistence_term
from dpdcore.errors import NotApplicableError
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.pretests.unit_roots import MOST_LAGS, RootSettings
from dpdcore.inference.unit_slopes import unit_slopes
from dpdcore.report.export.document import Block
from dpdcore.report.markup import html_table
from dpdcore.report.panel import p_curves, pretests, slopes
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call, format_seconds
from pages.components.diagram import show_p_curves
from pages.components.figures.chart import chart
from pages.components.widgets import bullets, csv_button, figures_table
from pages.components.your_data.desk import Desk

# What a view adds to the report, once it has finished.
Section = Callable[[], Sequence[Block]] | None
_UNASKED_SECONDS = 20.0


def pretests_view(desk: Desk, analysis: Analysis) -> None:
    """Do units move together, and do shocks fade?"""
    specification, sample = analysis.specification, analysis.setup.sample
    answer, panel, model = st.container(), sample.panel, sample.model
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        variable = st.container(width=240)
        limits = {"min_value": 0, "max_value": MOST_LAGS, "width": 150}
        lags = desk.view.widget(st.number_input, "Lagged changes", "root_lags", 1, **limits)
        trend = desk.view.widget(st.toggle, "A trend for each unit", "root_trend", False)
    settings = RootSettings(lags, trend)
    plan = Call(diagnose_panel, (panel, model, settings), diagnosis_seconds(panel))
    identity = specification.choices, specification.preparation, model, settings
    if not (found := desk.compute("diagnosis", plan, identity)):
        return
    answer.markdown(bullets(map(plain_words, [*pretests.conclusions(found), *found.notes])))
    with variable:
        name = (
            desk.view.one("Variable", "root_variable", found.variables) if found.variables else None
        )
    st.html(html_table(pretests.pretest_table(found, name)))
    st.caption(pretests.method_note(found))
    with row:
        csv_button(partial(pretests.pretest_records, found), "pretests")


def weak_sets(desk: Desk, analysis: Analysis, estimate: Estimate, target: Target) -> Section:
    term = persistence_term(estimate.model) if target.is_alpha else target.name
    if not target.is_among(estimate.model.terms):
        raise NotApplicableError(f"This estimator left {target.name} out. Choose another.")
    if target.persistence and estimate.is_explosive:
        raise NotApplicableError(
            "This estimate implies a unit root or an explosive process, so it has no long-run "
            "effect. Choose another estimator, or look at α."
        )
    plan = analysis.weak_sets(estimate, term)
    cost = f"About {format_seconds(plan.seconds)}."
    if plan.seconds > _UNASKED_SECONDS and not desk.started("Find the sets", "weak", plan, cost):
        return None
    found = desk.compute("weak", plan, plan, partial(show_p_curves, term=term, name="weak"))
    if not (found and p_curves.has_curves(found, term)):
        return None
    sentence = p_curves.p_curve_sentence(found, term)
    return lambda: [
        sentence,
        p_curves.p_curve_figure(found, term),
        p_curves.READING,
        *map(plain_words, found.warnings),
    ]


def own_slopes(desk: Desk, analysis: Analysis, estimate: Estimate, target: Target) -> Section:
    results, plan = analysis.results, Call(unit_slopes, (estimate, analysis.setup.sample.panel))
    own = desk.compute("slopes", plan, (analysis.specification, estimate.estimator))
    if own is None:
        return None
    sentence = slopes.slopes_sentence(own, estimate, target)
    figure = slopes.slopes_figure(
        own, estimate, target, results.level, results.yardsticks.get("within")
    )
    chart(figure, "unit-slopes", sentence)
    st.caption(markdown_text(slopes.READING))
    figures_table(own.reset_index(), "unit-slopes")
    return lambda: [sentence, figure, slopes.READING]
