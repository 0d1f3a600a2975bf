"""The estimates of γ as the regressor becomes endogenous."""

from dpdcore.report.study.distributions import ridges, samples_of
from dpdcore.report.study.lessons import narrow
from dpdcore.simulation.study import StudyResult
from dpdcore.teaching.why_gmm import design, plan
from pages.components.figures.chart import chart
from pages.components.lessons.frame import Figures
from pages.components.lessons.parts import Link, explorer_query, measures_of

# Fixed, so that the piles are seen to move.
_WINDOW = (0.2, 1.8)


def _draw(result: StudyResult, theta: float, n: int) -> None:
    if samples := samples_of(list(result.draws.values()), "gamma"):
        figure = narrow(ridges(samples, "gamma")).update_xaxes(range=_WINDOW)
        chart(figure, "estimates-of-gamma")
        measures_of(result, ("bias", "sd", "coverage"), parameter="gamma")


def _link(theta: float, n: int) -> Link:
    query = explorer_query(plan(theta, n), design(theta, n))
    return Link("overview", query | {"world": "endogenous", "parameter": "gamma"})


FIGURES = Figures(_draw, _link)
