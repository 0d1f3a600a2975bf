"""The explorer's three main pictures, with few enough controls to be computed in advance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from dpdcore.bootstrap.plan import Bootstrap
from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.bootstrap.settings import BOOTSTRAP_METHODS, BootstrapSettings
from dpdcore.estimators.model import Options
from dpdcore.report import theme
from dpdcore.report.experiments.exhibits import Chart, Exhibit, Experiment, NumberTable
from dpdcore.report.frames.bootstrap import DIAGRAM_LEGEND, moving_diagram
from dpdcore.report.frames.frame import Frame, ready_bar
from dpdcore.report.frames.pictures import QuantilePicture
from dpdcore.report.frames.planes import PlanePicture
from dpdcore.report.frames.reel import Reel
from dpdcore.report.panel.diagram import STEPS
from dpdcore.report.panel.intervals import grid_sentence, interval_table
from dpdcore.report.study.t_statistics import QUANTILE_READING
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study
from dpdcore.teaching.lesson import Control, numbers

_ALPHAS = tuple(step / 10 for step in range(1, 10))
_PERIODS, _UNITS = (4, 5, 6, 7, 8, 10, 12), (20, 30, 50, 75, 100, 150, 200)
_PAIRS = {
    "within dif1": "Within and difference GMM",
    "dif1 sys1": "Difference and system GMM",
}
_TESTED = ("within", "kiviet", "dif1", "sys2")


@dataclass(frozen=True)
class Playground:
    title: str
    summary: str
    experiment: Experiment


def _moving(frames: list[Frame], name: str, axis: str, start: float) -> Chart:
    bar = ready_bar(frames, start, theme.symbol(axis), along=False)
    return Chart(go.Figure(frames[0].figure), name, frames[0].caption, bar)


def _surfaces_plan(seed: int, pair: str, kind: str) -> Reel:
    axes: dict[str, Any] = {"x": "alpha", "xs": _ALPHAS, "y": "t", "ys": _PERIODS}
    picture = PlanePicture("alpha", 0.95, kind=kind, measures=("median_bias", "iqr"), **axes)
    design = (Process(0.5, 100, 8),)
    study = Study(design, tuple(pair.split()), reps=400, seed=seed, shared_draws=True)
    return Reel(picture, study, "n", _UNITS)


def _surfaces(frames: list[Frame], **_: Any) -> Iterator[Exhibit]:
    yield _moving(frames, "surfaces", "n", 100)
    yield "If your browser cannot draw the surfaces, choose the heat maps."


def _quantiles_plan(seed: int, n: int, t: int) -> Reel:
    study = Study((Process(0.5, n, t),), _TESTED, seed=seed, shared_draws=True)
    return Reel(QuantilePicture("alpha", 0.95), study, "alpha", (0.0, *_ALPHAS, 0.95))


def _quantiles(frames: list[Frame], **_: Any) -> Iterator[Exhibit]:
    yield _moving(frames, "quantiles", "alpha", 0.5)
    yield QUANTILE_READING


def _diagram_plan(seed: int, alpha: float, estimator: str, sample: int) -> Bootstrap:
    process, settings = Process(alpha, 30, 10), BootstrapSettings(0.9, 999)
    panel = sample_panel(process, seed, sample - 1)
    return Bootstrap(panel, process.model, Options(), estimator, BOOTSTRAP_METHODS, settings, False)


def _diagram(result: BootstrapResult, alpha: float, **_: Any) -> Iterator[Exhibit]:
    if result.grid:
        figure, bar = moving_diagram(result, "grid-t", STEPS, alpha)
        yield Chart(figure, "grid-t", grid_sentence(result, "grid-t", 1.0), bar)
        yield DIAGRAM_LEGEND
    yield NumberTable(interval_table(result), "intervals", result.tidy())


PLAYGROUNDS = {
    "surfaces": Playground(
        "Bias and spread over α and T",
        "Turn the surfaces, and watch them change as the number of units grows.",
        Experiment(
            "The first figure shows the median bias of each estimator of α. The second shows the "
            "interquartile range (IQR) of its estimates. Both should be near zero. Drag a surface "
            "to turn it, and move the slider to change N.",
            (
                Control("pair", "Estimators", "within dif1", _PAIRS),
                Control("kind", "View", "surface", {"surface": "3-D", "maps": "Heat maps"}),
            ),
            _surfaces_plan,
            _surfaces,
        ),
    ),
    "quantiles": Playground(
        "Is the t statistic standard normal?",
        "Compare the quantiles of four estimators' t statistics with those of the normal.",
        Experiment(
            "Tests and intervals assume that the t statistic is standard normal when the value "
            "under test is true. Move the slider to change α, and see when that assumption fails.",
            (numbers("n", "N, units", 100, (30, 100, 300)), numbers("t", "T, periods", 5, (5, 10))),
            _quantiles_plan,
            _quantiles,
        ),
    ),
    "grid-t": Playground(
        "The grid-t diagram",
        "Test each value of α against panels that are simulated at that value.",
        Experiment(
            "Here is one simulated panel with 30 units and 10 periods. The grid bootstrap "
            "simulates more panels at each α, and keeps every α that could have produced this "
            "panel's t statistic. Those values form the 90% confidence interval.",
            (
                numbers("alpha", "True α", 0.8, (0.5, 0.8, 0.95)),
                Control(
                    "estimator", "Estimator", "kiviet", {n: theme.label(n) for n in _TESTED[:2]}
                ),
                numbers("sample", "Panel", 1, (1, 2, 3)),
            ),
            _diagram_plan,
            _diagram,
        ),
    ),
}
