"""Bias against noise at one N, and the RMSE at every N."""

import streamlit as st

from dpdcore.report.study.distributions import samples_of
from dpdcore.report.study.lessons import error_plane
from dpdcore.report.study.slices import line_slices
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import restricted
from dpdcore.teaching.trade_off import design, plan
from pages.components.figures.chart import chart
from pages.components.lessons.frame import Figures
from pages.components.lessons.parts import Link, explorer_query, measures_of

# Fixed, so that the points are seen to move.
_REACH = 0.29


def _draw(result: StudyResult, errors: str, n: int) -> None:
    chosen = restricted(result, [design(errors, n)])
    if not (samples := samples_of(list(chosen.draws.values()), "alpha")):
        return
    left, right = st.columns(2)
    with left:
        chart(error_plane(samples, _REACH), "bias-and-noise")
    with right:
        figure = line_slices(result, "rmse", "n", clip=False)
        chart(figure.update_layout(height=380, showlegend=False), "rmse-over-n")
    measures_of(chosen, ("bias", "sd", "rmse"))


def _link(errors: str, n: int) -> Link:
    return Link("overview", explorer_query(plan(errors, n), design(errors, n)))


FIGURES = Figures(_draw, _link)
