"""Three estimators near α = 1, and the likelihood of single panels."""

import streamlit as st

from dpdcore.report.panel.likelihood import profile_figure
from dpdcore.report.study.distributions import ridges, samples_of
from dpdcore.report.study.lessons import narrow
from dpdcore.simulation.study import StudyResult
from dpdcore.teaching.lesson import numbers
from dpdcore.teaching.unit_root import LESSON, LEVEL, design, one_profile, plan
from pages.components.figures.chart import chart
from pages.components.lessons.frame import Figures, pick
from pages.components.lessons.parts import Link, explorer_query, measures_of
from pages.components.live import live

_SAMPLE = numbers("sample", "Panel", 1, range(1, 7))
# Difference GMM's tails would squeeze the other two piles.
_BELOW, _ABOVE = 1.1, 0.4


def _draw(result: StudyResult, alpha: float) -> None:
    if samples := samples_of(list(result.draws.values()), "alpha"):
        figure = narrow(ridges(samples, "alpha"))
        chart(figure.update_xaxes(range=(alpha - _BELOW, alpha + _ABOVE)), "estimates")
        measures_of(result, ("size", "median_bias", "iqr", "rmse"), LEVEL)


def _likelihood(alpha: float) -> None:
    st.markdown("Now look at the likelihood of single panels. FDML takes the solid curve's top.")
    index = pick(LESSON, _SAMPLE) - 1
    if profile := live("lesson-more", one_profile(alpha, index), identity=(alpha, index)):
        chart(profile_figure(profile, alpha), "likelihood")


def _link(alpha: float) -> Link:
    return Link("overview", explorer_query(plan(alpha), design(alpha), LEVEL))


FIGURES = Figures(_draw, _link, _likelihood)
