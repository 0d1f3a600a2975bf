"""The marks of the diagram lie at the reported bounds."""

from dataclasses import replace

import numpy as np
import pytest

from dpdcore.bootstrap.plan import Bootstrap, BootstrapSettings
from dpdcore.bootstrap.settings import BOOTSTRAP_METHODS, METHODS
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.report.panel.diagram import STEPS, grid_diagram
from dpdcore.report.panel.intervals import interval_table, side_by_side
from dpdcore.report.study.coverage import zip_plot
from dpdcore.simulation.coverage import CoverageStudy, sample_panel
from dpdcore.simulation.process import Process
from dpdcore.tasks import run_inline

PROCESS = Process(0.8, 30, 20, gamma=0.3)
SETTINGS = BootstrapSettings(0.9, 199)
PLAN = Bootstrap(
    sample_panel(PROCESS, 0), PROCESS.model, Options(), "kiviet", BOOTSTRAP_METHODS, SETTINGS
)


@pytest.fixture(scope="module", params=["kiviet", "within"])
def result(request):
    return run_inline(replace(PLAN, estimator=request.param, options=Options()))


def named(figure):
    return {trace.name: trace for trace in figure.data}


def curves_at(figure, alphas):
    """The heights of the drawn lower and upper curve."""
    trace = named(figure)["Bootstrap quantiles"]
    gap = trace.x.index(None)
    halves = slice(gap), slice(gap + 1, None)
    return [np.interp(alphas, trace.x[half], trace.y[half]) for half in halves]


@pytest.mark.parametrize(
    ("view", "method", "symbol"),
    [
        ("grid-t", "asymptotic", "star"),
        ("grid-t", "percentile-t", "square-open"),
        ("grid-t", "grid-t", "circle-open"),
        ("grid-alpha", "asymptotic", "star"),
        ("grid-alpha", "grid-alpha", "circle-open"),
    ],
)
def test_marks_lie_on_the_samples_line_at_the_reported_bounds(result, view, method, symbol):
    figure, label = grid_diagram(result, view), METHODS[method].label
    marks, sample = named(figure)[f"{label} bounds"], result.estimates["L1.y"]
    bounds = np.array(result.intervals[method]["L1.y"].bounds)
    assert marks.marker.symbol == symbol
    assert marks.x == pytest.approx(bounds)
    assert named(figure)[label].x[:2] == pytest.approx(bounds)
    scale = sample.std_error if view == "grid-t" else 1
    assert marks.y == pytest.approx((sample.estimate - bounds) / scale)
    for axis, values in ((figure.layout.xaxis, marks.x), (figure.layout.yaxis, marks.y)):
        assert axis.range[0] < min(values) < max(values) < axis.range[1]


def test_marks_lie_on_the_lines_that_define_them(result):
    figure = grid_diagram(result)
    traces = named(figure)
    assert traces["Asymptotic bounds"].y == pytest.approx([1.6449, -1.6449], abs=1e-4)
    assert set(traces["Normal quantiles"].y) == {*traces["Asymptotic bounds"].y, None}
    diamonds = traces["Quantiles at the estimate"]
    assert diamonds.x == traces["Estimate"].x * 2
    assert diamonds.y == pytest.approx(curves_at(figure, diamonds.x[0])[::-1])
    assert diamonds.y == pytest.approx(traces["Percentile-t bounds"].y)
    circles = traces["Grid-t bounds"]
    gaps = np.abs(np.array(curves_at(figure, circles.x)) - circles.y).min(axis=0)
    assert gaps == pytest.approx(0, abs=1e-9)


def test_each_step_adds_marks_on_the_same_axes(result):
    figures = [grid_diagram(result, step=step) for step in range(1, STEPS + 1)]
    assert (np.diff([len(figure.data) for figure in figures]) > 0).all()
    assert all(figure.layout == figures[0].layout for figure in figures)
    assert "Bootstrap quantiles" not in named(figures[1])
    assert figures[-1] == grid_diagram(result)


def test_an_unbounded_set_ends_in_an_arrow():
    process = Process(0.98, 20, 4, ratio=25)
    settings = BootstrapSettings(draws=39, points=10)
    panel = sample_panel(process, 0)
    weak = run_inline(Bootstrap(panel, process.model, Options(), "ah-level", settings=settings))
    for figure in (grid_diagram(weak), side_by_side(weak, "L1.y")):
        assert {"triangle-left", "triangle-right"} & set(named(figure)["Grid-t"].marker.symbol)
    assert "unbounded" in interval_table(weak)["Length"].tolist()


def test_the_diagram_asks_for_a_grid():
    with pytest.raises(NotApplicableError, match="Choose the method grid-t"):
        grid_diagram(run_inline(replace(PLAN, methods=("asymptotic",))))


def test_a_regressors_name_stays_text():
    values = {"y": PLAN.panel.values["y"], "<b>$x$": PLAN.panel.values["x"]}
    model = Model("y", 1, (Regressor("<b>$x$"),))
    plan = Bootstrap(Panel.from_arrays(values), model, Options(), "within", ("asymptotic",))
    title = side_by_side(run_inline(plan), "<b>$x$").layout.xaxis.title.text
    assert "<" not in title
    assert "$" not in title


def test_the_zip_plot_puts_the_misses_on_top():
    study = CoverageStudy((PROCESS,), ("kiviet",), ("asymptotic",), settings=SETTINGS, reps=40)
    (case,) = run_inline(study).verdicts.values()
    covers, misses = zip_plot(case, "alpha", 0.9).data[:2]
    assert covers.y.max() < misses.y.min()
    assert len(misses.y) / 3 == round(40 * case.measures()["miss"].value)
    assert ((misses.x[0::3] > 0.8) | (misses.x[1::3] < 0.8)).all()
