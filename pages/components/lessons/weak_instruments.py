"""One panel's first stage, beside the estimates from many."""

import streamlit as st

from dpdcore.report.study.distributions import ridges, samples_of
from dpdcore.report.study.lessons import first_stage_scatter, narrow
from dpdcore.simulation.study import StudyResult
from dpdcore.teaching.weak_instruments import first_stage, plan
from pages.components.figures.chart import chart
from pages.components.lessons.frame import Figures
from pages.components.lessons.parts import Link, explorer_query, measures_of

# Fixed around the truth, so that the piles are seen to spread.
_BELOW, _ABOVE = 1.3, 0.5


def _draw(result: StudyResult, alpha: float, n: int) -> None:
    left, right = st.columns([2, 3])
    with left:
        stage = first_stage(result.study.processes[0])
        chart(first_stage_scatter(stage.instrument, stage.regressor, stage.slope), "first-stage")
    if samples := samples_of(list(result.draws.values()), "alpha"):
        with right:
            figure = narrow(ridges(samples, "alpha"))
            chart(figure.update_xaxes(range=(alpha - _BELOW, alpha + _ABOVE)), "estimates")
        measures_of(result, ("median_bias", "iqr"))


def _link(alpha: float, n: int) -> Link:
    study = plan(alpha, n)
    return Link("overview", explorer_query(study, study.processes[0]))


FIGURES = Figures(_draw, _link)
