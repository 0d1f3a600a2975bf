"""The Intervals page in Chromium."""

import pandas as pd
import pytest

from dpdcore.bootstrap.plan import Bootstrap, BootstrapSettings
from dpdcore.estimators.model import Options
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.process import Process
from dpdcore.tasks import run_inline
from tests.browser import settle, visit, wait_for_figure

DESIGN = "intervals?alpha=0.6&n=30&t=10&level=0.9"


def drawn(page):
    """Trace name -> x values of the diagram."""
    traces = page.locator(".st-key-chart-intervals-diagram .js-plotly-plot").evaluate(
        "plot => plot.data.filter(trace => trace.name).map(trace => [trace.name, trace.x])"
    )
    return dict(traces)


def test_the_diagram_and_the_download_hold_the_samples_bounds(app, page):
    process, settings = Process(0.6, 30, 10), BootstrapSettings(0.9, 99)
    panel = sample_panel(process, 0)
    plan = Bootstrap(panel, process.model, Options(), "kiviet", ("grid-t",), settings)
    expected = run_inline(plan).intervals["grid-t"]["L1.y"]

    visit(page, f"{app}/{DESIGN}&draws=99")
    assert drawn(page)["Grid-t bounds"] == pytest.approx(expected.bounds)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    row = pd.read_csv(download.value.path()).set_index("method").loc["grid-t"]
    assert [row["low"], row["high"]] == pytest.approx(expected.hull)

    page.get_by_text("Step by step").click()
    page.get_by_text("Step 1.").wait_for()
    settle(page)
    assert "Estimate" in drawn(page)
    assert "Bootstrap quantiles" not in drawn(page)


def test_a_coverage_study_explains_what_its_scheme_cannot_do(app, page):
    study = "mode=coverage&reps=20&coverage_draws=39&coverage_scheme=temporal"
    visit(page, f"{app}/{DESIGN}&{study}&methods=asymptotic,percentile-t,grid-t")
    page.get_by_text("Clearly different:").wait_for()
    page.get_by_text("breaks the dynamics").wait_for()
    page.get_by_text("only resamples the observed data").wait_for()
    wait_for_figure(page, ".st-key-chart-zip-percentile-t .js-plotly-plot")
