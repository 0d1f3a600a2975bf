"""One run of the page for data that are open: from the files to the stage that is shown."""

from contextlib import suppress
from dataclasses import dataclass, replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.analysis.guidance.suggestion import Start
from dpdcore.analysis.keywords import keywords_for
from dpdcore.analysis.scripts.listing import Script, Wishes
from dpdcore.analysis.stages import Analysis, Setup, Specification
from dpdcore.analysis.target import Target
from dpdcore.errors import DpdError
from dpdcore.report.panel.equation import equation_html
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.text import markdown_text
from pages.components import url
from pages.components.widgets import explained
from pages.components.your_data import interpreting
from pages.components.your_data.changed import set_keywords, show_departures, show_lapses
from pages.components.your_data.checks_stage import CHECKS
from pages.components.your_data.describing import describes_sample, show_description
from pages.components.your_data.desk import Desk
from pages.components.your_data.findings import findings_of
from pages.components.your_data.labelling import dressed, show_labels
from pages.components.your_data.model import choose_model
from pages.components.your_data.pasting import (
    after_script,
    command_box,
    compile_script,
    outline,
    pasted_model,
    pasted_text,
    show_meaning,
)
from pages.components.your_data.preparing import Variables, choose_preparation
from pages.components.your_data.reading import read_files, show_file, show_summary
from pages.components.your_data.results import choose_target, compare, show_estimates, show_sample
from pages.components.your_data.saving import remember
from pages.components.your_data.scripts import show_script
from pages.components.your_data.stages import STAGE, STAGE_OF, VIEW, choose_stage, choose_view
from pages.components.your_data.start import begin_suggesting, lay_out, show_start
from pages.components.your_data.takeaway import show_paper
from pages.components.your_data.verdict import show_headline, show_verdict, with_answer

_VIEWS = {
    "estimates": show_estimates,
    "long-run": interpreting.long_run,
    "response": interpreting.response,
    "margins": interpreting.margins,
    "combinations": interpreting.combinations,
    "subsamples": interpreting.subsamples,
    **CHECKS,
}
# These lead with a finding of their own, about the estimator that is chosen in them.
_OF_ONE_FIT = ("response", "margins", "combinations", "subsamples")
# Until one of these is set, the model is only the one that the page opened on.
_OF_A_CHOSEN_MODEL = ("y", "x", "terms", "y_lags", "command")


@dataclass(frozen=True)
class _Run:
    """The page reads from the answer down, and is computed from the data up.

    notices: the place for what stands between the visitor and a result
    """

    desk: Desk
    view: str
    notices: DeltaGenerator
    body: DeltaGenerator

    @property
    def stage(self) -> str:
        return STAGE_OF[self.view]


def _show_model(setup: Setup, is_pasted: bool) -> None:
    st.html(equation_html(setup.sample.model))
    for note in setup.readings:
        st.caption(markdown_text(note))
    if is_pasted:
        show_meaning(setup)


def _estimate(run: _Run, start: Start, setup: Setup, target: Target) -> Analysis | None:
    """With the answer, in full or in a line."""
    desk, specification = run.desk, start.specification
    in_full = run.view == "estimates"
    if in_full:
        _show_model(setup, bool(specification.command))
    analysis = None
    with st.container():
        if results := compare(desk, specification, setup):
            if any(key in desk.values for key in _OF_A_CHOSEN_MODEL):
                desk.note_tried(specification)
            analysis = Analysis(specification, setup, results)
            if in_full:
                analysis = show_verdict(desk, start, analysis, target)
            elif run.view in _OF_ONE_FIT or run.stage == "paper":
                analysis = with_answer(desk, analysis, target)
            elif run.stage != "data":
                analysis = show_headline(desk, analysis, target)
    if in_full:
        show_start(desk, start, setup)
    return analysis


def _fit(run: _Run, start: Start, setup: Setup, target: Target) -> Analysis | None:
    """Returns the analysis as the exports have it."""
    desk, specification, model = run.desk, start.specification, setup.sample.model.stated
    names = [*setup.columns, *model.variables, *model.terms]
    shown = dressed(desk, replace(specification, target=target.word), names)
    remember(desk, shown, setup.decisions)
    desk.memory["sample"] = setup.sample
    if run.view == "sample":
        show_sample(desk, specification, setup)
    if run.view == "script":
        return None
    if run.stage == "data" and not (run.view == "describe" and describes_sample(desk)):
        return None
    if not (analysis := _estimate(run, start, setup, target)):
        return None
    analysis = replace(analysis, specification=dressed(desk, analysis.specification, names))
    findings = findings_of(desk, specification, target)
    if run.view in _VIEWS:
        _VIEWS[run.view](desk, analysis, findings)
    analysis = findings.added_to(analysis)
    remember(desk, replace(analysis.specification, target=target.word), setup.decisions)
    return analysis


def _model(run: _Run, variables: Variables) -> tuple[Specification | None, Analysis | None]:
    """What the visitor asked for and what it gives, each as far as it can be had."""
    desk, asked, analysis = run.desk, None, None
    script = None
    if pasted_text(desk):
        with run.notices:
            script = None if variables.error else compile_script(desk, variables)
        if not script:
            return None, None
        if run.view == "script":
            with run.body, explained():
                show_script(desk, script, variables)
    with run.notices, explained():
        with st.sidebar:
            first, aim = st.container(gap="xsmall"), st.container()
            if script:
                asked = pasted_model(desk, script, variables, first)
            else:
                asked = choose_model(desk, variables, first)
        if not variables.error and (laid_out := lay_out(desk, variables.menu, asked)):
            start, setup = laid_out
            with aim:
                target = choose_target(desk, setup.sample.model)
            with run.body, explained():
                analysis = _fit(run, start, setup, target)
    return asked, analysis


def _open_on_script(desk: Desk) -> bool:
    """Whether the text has several lines. A new one with several commands opens on all of them."""
    script: Script | None = None
    with suppress(DpdError):  # it is shown beside the box
        script = outline(desk)
    has_lines = bool(script and script.lines[1:])
    is_whole = bool(script and has_lines and len(script.commands) != 1)
    if is_whole and not desk.memory.get("opened on script"):
        url.keep(STAGE, "answer")
        url.keep(VIEW, "script")
    desk.memory["opened on script"] = is_whole
    return has_lines


def analyse(desk: Desk) -> None:
    begin_suggesting(desk)
    has_script = _open_on_script(desk)
    with st.container(horizontal=True, vertical_alignment="center", key="stages"):
        stage = choose_stage(desk)
        summary = st.container()
    with st.container(gap=None, key="views"):
        row = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
        with row:
            view = choose_view(desk, stage, has_script)
        notices = st.container(gap=None, key="notices")
    run = _Run(desk, view, notices, st.container(gap="xsmall"))
    keywords = set_keywords(desk.values)
    with notices, explained():
        if asked := _read_and_fit(run, summary):
            keywords = keywords_for(replace(asked, preparation=asked.own_preparation))
    with row:
        show_departures(desk, keywords, "Not the default:")
    with notices:
        show_lapses(desk)


def _read_and_fit(run: _Run, summary: DeltaGenerator) -> Specification | None:
    """Returns what the visitor asked for, if that is a specification."""
    desk, script, understood = run.desk, None, False
    with st.sidebar:
        command_box(desk)
    with run.notices, explained():
        script, understood = outline(desk), True
    with run.notices:
        attempt = read_files(desk, script.wishes if script else Wishes())
    menu = attempt.menu if attempt else None
    if run.view == "file" or (attempt and not menu):
        with run.body:
            show_file(desk, attempt)
    if not menu:
        return None
    with summary:
        show_summary(desk, menu)
    with run.body, url.unseen(run.view != "prepare"):
        variables = choose_preparation(desk, menu)
    asked, analysis = _model(run, variables) if variables and understood else (None, None)
    if not variables or variables.error:
        desk.lapses.clear()  # the later steps' variables are only waiting
    if variables and variables.error and run.view != "prepare":
        text = f"{plain_words(variables.error)} Correct this under Data, Prepare."
        run.notices.warning(markdown_text(text), icon=":material/info:")
    with run.body, explained():
        if variables and run.view in ("labels", "describe"):
            variables = after_script(desk, variables, asked)
        if run.stage == "paper":
            show_paper(desk, run.view, menu, analysis)
        elif variables and run.view == "labels":
            show_labels(desk, variables)
        elif variables and run.view == "describe" and not variables.error:
            show_description(desk, variables, analysis)
    return asked
