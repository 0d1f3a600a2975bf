"""The three GMM biases along the variance ratio."""

from dpdcore.report import theme
from dpdcore.report.study.slices import line_slices
from dpdcore.simulation.study import StudyResult
from dpdcore.teaching.system_gmm import ASKED, design, plan
from pages.components.figures.chart import chart
from pages.components.lessons.frame import Figures
from pages.components.lessons.parts import Link, design_caption, explorer_query
from pages.components.widgets import table


def _draw(result: StudyResult, start: float, n: int) -> None:
    if not result.draws:
        return
    chart(line_slices(result, "bias", "ratio", clip=False).update_layout(height=400), "biases")
    design_caption(result, "Bands span two Monte Carlo errors. No constant, and h = 2.")
    tidy = result.tidy(measures=("bias",))
    shown = tidy.pivot(index="ratio", columns="estimator", values="bias").map("{:.3f}".format)
    shown = shown.rename(columns=lambda name: theme.label(name).split()[0])
    table(shown.reset_index(names="Ratio"), "biases", tidy)


def _link(start: float, n: int) -> Link:
    return Link("overview", explorer_query(plan(start, n), design(start, n, ASKED)))


FIGURES = Figures(_draw, _link)
