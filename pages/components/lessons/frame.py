"""The frame of every lesson: the setting, a prediction, the figure, why, and an exercise."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from dpdcore.report.experiments.exhibits import Experiment
from dpdcore.report.experiments.lessons import EXPERIMENTS, terms_of
from dpdcore.teaching import LESSONS, TITLES
from dpdcore.teaching.lesson import Control, Exercise, Facts, Lesson, fill
from dpdcore.teaching.marking import NOT_A_NUMBER, typed_number
from pages.components import url
from pages.components.lessons.exhibits import show_exhibits
from pages.components.lessons.links import LINKS
from pages.components.live import live, visitor
from pages.components.looks import heading
from pages.components.shell import page_path

_NAMES = list(LESSONS)
_SEED = 0
# Streamlit keeps the scroll position when a link leads to the same page.
_TO_THE_TOP = "<script>document.querySelector('[data-testid=stMain]').scrollTo(0, 0) // {}</script>"


def lesson_link(name: str | None, label: str, **more: Any) -> None:
    query = {"lesson": name} if name else {}
    st.page_link(page_path("lessons"), label=label, query_params=query, **more)


def _key(lesson: Lesson, name: str) -> str:
    """Apart from the explorer's keys and from other lessons', since values outlive a page."""
    return f"l{_NAMES.index(lesson.name) + 1}_{name}"


def _pick(lesson: Lesson, control: Control) -> Any:
    choice = control.label, _key(lesson, control.name), control.default, control.options
    return url.choice(*choice, st.segmented_control, required=True)


def _setting(lesson: Lesson) -> None:
    for block in lesson.setting:
        if isinstance(block, str):
            st.markdown(block)
            continue
        centred: dict[str, Any] = {"horizontal_alignment": "center", "vertical_alignment": "center"}
        with st.container(horizontal=True, gap="medium", **centred):
            for equation in block:
                st.latex(equation, width="content")


def _prediction(lesson: Lesson) -> bool:
    """Whether the rest is revealed, by an answer or by the switch."""
    st.subheader("Predict", anchor=False)
    st.markdown(lesson.question)
    reveal, guesses = _key(lesson, "reveal"), {guess.text: guess for guess in lesson.guesses}
    chosen = st.radio(
        "Your prediction",
        list(guesses),
        index=None,
        key=_key(lesson, "guess"),
        on_change=url.assign,
        args=({reveal: True},),
        label_visibility="collapsed",
    )
    with st.container():
        if chosen and guesses[chosen].right:
            st.success(f"**Right.** {guesses[chosen].reply}", icon=":material/check:")
        elif chosen:
            st.info(f"**Not quite.** {guesses[chosen].reply}", icon=":material/search:")
    return url.toggle("Reveal the rest", reveal, help="For a teacher: go on without an answer.")


def _identity(lesson: Lesson, experiment: Experiment, view: Mapping[str, Any]) -> object:
    return lesson.name, experiment.computed_from(view)


def _experiment(lesson: Lesson, slot: str, experiment: Experiment, view: dict[str, Any]) -> None:
    """Adds the values of its controls to `view`."""
    st.markdown(experiment.introduction)
    with st.container(horizontal=True, gap="medium"):
        view |= {control.name: _pick(lesson, control) for control in experiment.controls}
    values = dict(view)
    with st.container():
        live(
            slot,
            experiment.plan(_SEED, **experiment.computed_from(values)),
            lambda result: show_exhibits(experiment.draw(result, **values)),
            _identity(lesson, experiment, values),
        )


def _experiments(lesson: Lesson) -> None:
    st.subheader("Try it", anchor=False)
    view: dict[str, Any] = {}
    first, *others = EXPERIMENTS[lesson.name]
    _experiment(lesson, "lesson", first, view)
    link = LINKS[lesson.name](**view)
    with st.container():
        for place, other in enumerate(others):
            _experiment(lesson, f"lesson-more-{place}", other, view)
    with st.container(border=True, width="content"):
        st.page_link(
            page_path(link.page), label=link.label, icon=":material/tune:", query_params=link.query
        )


def _explanation(lesson: Lesson, facts: Facts) -> None:
    st.markdown(f"*{lesson.question}* **{lesson.right_guess.text}.**")
    for title, paragraph in lesson.paragraphs(facts).items():
        st.markdown(f"**{title}.** {paragraph}")
    st.info(f"**In practice.** {lesson.advice}", icon=":material/lightbulb:")


def _verdict(exercise: Exercise, typed: str, facts: Facts) -> None:
    key, attempt = exercise.key(facts), typed_number(typed)
    if attempt is None:
        st.info(NOT_A_NUMBER)
    elif hint := key.hint_for(attempt):
        st.info(f"**Not yet.** {hint}", icon=":material/search:")
    else:
        answer = exercise.shown_answer(facts)
        st.success(f"**Correct.** The answer is {answer}.", icon=":material/check:")


def _exercise(lesson: Lesson, facts: Facts) -> None:
    exercise = lesson.exercise
    st.subheader("Exercise", anchor=False)
    st.markdown(exercise.question)
    with (
        st.form(_key(lesson, "exercise"), border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        # A browser's number field drops a decimal comma, and so reads 0,37 as 37.
        typed = st.text_input(
            exercise.asked,
            placeholder=exercise.precision,
            autocomplete="off",
            key=_key(lesson, "attempt"),
            width=260,
        )
        checked = st.form_submit_button("Check")
    with st.container():
        if typed or checked:
            _verdict(exercise, typed, facts)
    with st.expander("Worked answer", key=_key(lesson, "working")):
        st.markdown(fill(exercise.working, facts))


def _conclusion(lesson: Lesson) -> None:
    st.subheader("Why", anchor=False)
    with st.container():
        results = live("lesson-evidence", lesson.evidence(), identity=lesson.name)
    if results:
        facts = lesson.facts(*results)
        _explanation(lesson, facts)
        _exercise(lesson, facts)


def _footer(lesson: Lesson) -> None:
    with st.expander("Glossary for this lesson"):
        st.markdown("\n".join(f"- **{name}.** {text}" for name, text in terms_of(lesson).items()))
    position = _NAMES.index(lesson.name)
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        if position:
            previous = _NAMES[position - 1]
            lesson_link(previous, f"Previous: {TITLES[previous]}", icon=":material/arrow_back:")
        if following := next(iter(_NAMES[position + 1 :]), None):
            lesson_link(following, f"Next: {TITLES[following]}", icon=":material/arrow_forward:")


def _head_start(lesson: Lesson) -> None:
    """Compute while the student reads."""
    view = {control.name: control.default for control in lesson.controls}
    first = EXPERIMENTS[lesson.name][0]
    visitor().job("lesson", first.plan(_SEED, **view), _identity(lesson, first, view))
    visitor().job("lesson-evidence", lesson.evidence(), lesson.name)


def show_lesson(lesson: Lesson) -> None:
    heading(TITLES[lesson.name])
    with st.container():
        _setting(lesson)
    revealed = _prediction(lesson)
    with st.container():
        if revealed:
            _experiments(lesson)
            _conclusion(lesson)
    _footer(lesson)
    st.html(_TO_THE_TOP.format(lesson.name), unsafe_allow_javascript=True)
    if not revealed:
        _head_start(lesson)
