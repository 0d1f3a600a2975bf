"""Pooled and within estimates, animated over T."""

from dpdcore.report.study.lessons import ridges_over_t
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import StudyResult
from dpdcore.teaching.nickell_bias import DESIGN, limits, plan
from pages.components.figures.chart import chart
from pages.components.lessons.frame import Figures
from pages.components.lessons.parts import Link, design_caption, explorer_query
from pages.components.widgets import figures_table


def _draw(result: StudyResult, alpha: float, n: int) -> None:
    if result.draws:
        chart(ridges_over_t(result, limits(result.study)), f"bias-over-t-{alpha}-{n}")
        design_caption(result, "The diamonds are the limits as N grows.")
        figures_table(result.tidy(measures=("bias", "sd")), "bias-over-t")


def _link(alpha: float, n: int) -> Link:
    return Link("overview", explorer_query(plan(alpha, n), Process(alpha, n, DESIGN.t)))


FIGURES = Figures(_draw, _link)
