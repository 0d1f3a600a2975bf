"""Confidence intervals for a simulated sample, and how often they cover."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.bootstrap.plan import Bootstrap, BootstrapSettings
from dpdcore.bootstrap.settings import BOOTSTRAP_METHODS, WEAK_METHODS
from dpdcore.errors import LimitError
from dpdcore.report import theme
from dpdcore.report.study.assumptions import equations_notes
from dpdcore.report.study.footing import fixed_settings
from dpdcore.report.text import markdown_text
from dpdcore.simulation.coverage import CoverageStudy, sample_panel, true_values
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import StudyResult
from pages.components import url
from pages.components.coverage import show_coverage
from pages.components.diagram import (
    View,
    bootstrap_controls,
    diagram_controls,
    interval_methods,
    show_bootstrap,
    show_p_curves,
    step_control,
)
from pages.components.estimator_chooser import with_variants
from pages.components.explorer import parameter_control
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.notices import assumption_notices, glossary
from pages.components.shell import show
from pages.components.sidebar import Settings, sidebar
from pages.components.world_chooser import world_query

Request = tuple[str, tuple[str, ...], BootstrapSettings]
MODES = {"sample": "One sample", "weak": "Weak instruments", "coverage": "Coverage study"}
PAPER_DESIGN = {
    **world_query(Process(0.8, 30, 20, gamma=1.0, start="burn-in")),
    **{"level": 0.9, "estimator": "kiviet", "methods": BOOTSTRAP_METHODS},
}
_LEAD = (
    "The usual interval assumes an unbiased, normal estimate. The grid bootstrap instead "
    "simulates panels at each α and keeps those α that could have produced the sample."
)
_WEAK_LEAD = "Test every value in turn, and keep those that the instruments do not contradict."
_COVERAGE_DRAWS = 199
# The sample is drawn here, not in a worker, so it must be quick to draw.
_MOST_CELLS = 1_000_000
_sample = st.cache_resource(max_entries=16, show_spinner=False)(sample_panel)


def _plan(settings: Settings, request: Request, index: int) -> Bootstrap:
    process = settings.process
    if process.cells > _MOST_CELLS:
        raise LimitError(
            f"A sample here may have up to {_MOST_CELLS:,} cells (N times T). Lower N or T."
        )
    panel = _sample(process, settings.seed, index, settings.shared_draws)
    model = process.model_for(request[0])
    return Bootstrap(panel, model, settings.options, *request, private=False)


def _sample_caption(settings: Settings, estimator: str, index: int) -> None:
    fixed = ", ".join(fixed_settings([settings.process], settings.options))
    st.caption(f"{theme.label(estimator)} on sample {index + 1:,} from {fixed}.")


def _world_notices(settings: Settings, estimator: str) -> None:
    unrun = StudyResult(settings.study(estimators=(estimator,)), {}, {})
    assumption_notices(unrun)
    if notes := equations_notes(unrun):
        st.caption(markdown_text(" ".join(notes)))


def one_sample(settings: Settings, request: Request, index: int, view: View) -> None:
    _sample_caption(settings, request[0], index)
    truth = {term: v for term, v in true_values(settings.process).items() if math.isfinite(v)}
    draw = partial(show_bootstrap, view=view, truth=truth, main=True)
    live("intervals", _plan(settings, request, index), draw, main=True)


def weak_instruments(settings: Settings, row: DeltaGenerator, actions: DeltaGenerator) -> None:
    with actions:
        covering = url.toggle("How often do they cover?", "weak_coverage")
    with row:
        estimator = _estimator("weak_estimator", "dif1:collapse", settings, width=300)
        with st.popover("Sample", icon=":material/tune:", disabled=covering):
            number = _sample_number()
        parameter = parameter_control(settings.process, "Sets for")
    _world_notices(settings, estimator)
    if covering:
        bootstrap = BootstrapSettings(settings.level, _COVERAGE_DRAWS, seed=settings.seed)
        coverage(settings, (estimator, ("asymptotic", *WEAK_METHODS), bootstrap), parameter)
    else:
        weak_sets(settings, estimator, number - 1, parameter)
    glossary([estimator])


def weak_sets(settings: Settings, estimator: str, index: int, parameter: str) -> None:
    process = settings.process
    _sample_caption(settings, estimator, index)
    truth = true_values(process)
    term = dict(zip(process.targets, truth, strict=False)).get(parameter, next(iter(truth)))
    request = estimator, WEAK_METHODS, BootstrapSettings(settings.level)
    plan = replace(_plan(settings, request, index), terms=(term,))
    draw = partial(show_p_curves, term=term, name="weak", truth=truth, main=True)
    live("intervals", plan, draw, main=True)


def _estimator(key: str, default: str, settings: Settings, width: int = 240) -> str:
    def labels(linked: Iterable[str]) -> dict[str, str]:
        return with_variants((*settings.estimators, default, *linked))

    more = {"width": width, "label_visibility": "collapsed"}
    return url.open_ended("Estimator", key, [default], labels, True, **more)[0]


def _sample_number() -> int:
    text = "Each number is another panel from the sidebar's design."
    return url.number("Sample", "sample", 1, 1, 10**6, help=text, width=130)


def coverage(settings: Settings, request: Request, parameter: str) -> None:
    estimator, methods, bootstrap = request
    case = (settings.process,), (estimator,), methods, settings.options, bootstrap
    study = CoverageStudy(*case, settings.reps, settings.seed, shared_draws=settings.shared_draws)
    show_coverage(study, parameter)


def render() -> None:
    settings = sidebar()
    lead = _WEAK_LEAD if url.kept("mode", MODES) == "weak" else _LEAD
    actions = heading("Which values of α can the data rule out?", lead)
    with (row := control_row()):
        mode = url.tabs("Mode", "mode", "sample", MODES)
    if mode == "weak":
        weak_instruments(settings, row, actions)
        return
    actions.button(
        "Use the paper's design",
        on_click=url.assign,
        args=(PAPER_DESIGN,),
        help="Galiani and González-Rozada (2005): α = 0.8, N = 30, T = 20, a regressor, 90%.",
    )
    with row:
        estimator = _estimator("estimator", "kiviet", settings)
        with st.popover("Settings", icon=":material/tune:"), st.container(width=560):
            number, view = 1, View()
            if mode == "sample":
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    number, view = _sample_number(), diagram_controls()
            methods = interval_methods()
            prefix, draws = ("", 1999) if mode == "sample" else ("coverage_", _COVERAGE_DRAWS)
            bootstrap = bootstrap_controls(settings.level, settings.seed, prefix, draws)
    _world_notices(settings, estimator)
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
