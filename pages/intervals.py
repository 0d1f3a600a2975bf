"""Confidence intervals for a simulated sample, and how often they cover."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dpdcore.bootstrap.plan import Bootstrap, BootstrapSettings
from dpdcore.errors import LimitError
from dpdcore.simulation.coverage import CoverageStudy, sample_panel, true_values
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import StudyResult
from pages.components import url
from pages.components.choosers.estimators import with_variants
from pages.components.choosers.world import world_query
from pages.components.coverage import show_coverage
from pages.components.diagram import (
    View,
    bootstrap_controls,
    diagram_controls,
    interval_methods,
    show_bootstrap,
    step_control,
)
from pages.components.explorer import parameter_control
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.notices import assumption_notices, glossary
from pages.components.shell import show
from pages.components.sidebar import Settings, sidebar

Request = tuple[str, tuple[str, ...], BootstrapSettings]
MODES = {"sample": "One sample", "coverage": "Coverage study"}
PAPER_DESIGN = {
    **world_query(Process(0.8, 30, 20, gamma=1.0, start="burn-in")),
    **{"level": 0.9, "estimator": "kiviet"},
}
# The sample is drawn here, not in a worker, so it must be quick to draw.
_MOST_CELLS = 1_000_000
_sample = st.cache_resource(max_entries=16, show_spinner=False)(sample_panel)


def one_sample(settings: Settings, request: Request, index: int, view: View) -> None:
    process = settings.process
    if process.n * process.t > _MOST_CELLS:
        raise LimitError(f"A sample here may have up to {_MOST_CELLS:,} cells. Lower N or T.")
    panel = _sample(process, settings.seed, index, settings.shared_draws)
    plan = Bootstrap(
        panel, process.model_for(request[0]), settings.options, *request, private=False
    )
    draw = partial(show_bootstrap, view=view, truth=true_values(process), main=True)
    live("intervals", plan, draw, main=True)


def coverage(settings: Settings, request: Request, parameter: str) -> None:
    estimator, methods, bootstrap = request
    case = (settings.process,), (estimator,), methods, settings.options, bootstrap
    study = CoverageStudy(*case, settings.reps, settings.seed, shared_draws=settings.shared_draws)
    show_coverage(study, parameter)


def render() -> None:
    settings = sidebar()
    actions = heading(
        "Which values of α can the data rule out?",
        "The usual interval assumes an unbiased, normal estimate. The grid bootstrap instead "
        "simulates panels at each α and keeps those α that could have produced the sample.",
    )
    actions.button(
        "Use the paper's design",
        on_click=url.assign,
        args=(PAPER_DESIGN,),
        help="Galiani and González-Rozada (2005): α = 0.8, N = 30, T = 20, a regressor, 90%.",
    )
    with (row := control_row()):
        mode = url.tabs("Mode", "mode", "sample", MODES)
        (estimator,) = url.open_ended(
            "Estimator",
            "estimator",
            ["kiviet"],
            lambda linked: with_variants((*settings.estimators, *linked)),
            single=True,
            width=240,
            label_visibility="collapsed",
        )
        with st.popover("Settings", icon=":material/tune:"), st.container(width=560):
            number, view = 1, View()
            if mode == "sample":
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    text = "Each number is another panel from the sidebar's design."
                    number = url.number("Sample", "sample", 1, 1, 10**6, help=text, width=130)
                    view = diagram_controls()
            methods = interval_methods()
            prefix, draws = ("", 1999) if mode == "sample" else ("coverage_", 199)
            bootstrap = bootstrap_controls(settings.level, settings.seed, prefix, draws)
    assumption_notices(StudyResult(settings.study(estimators=(estimator,)), {}, {}))
    if not methods:
        st.info("Choose at least one method.")
    elif mode == "sample":
        view = replace(view, step=step_control(row))
        one_sample(settings, (estimator, methods, bootstrap), number - 1, view)
    else:
        with row:
            parameter = parameter_control(settings.process, "Sets for")
        coverage(settings, (estimator, methods, bootstrap), parameter)
    glossary([estimator])


show(render)
