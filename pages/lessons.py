"""Guided lessons: the list, or the one that the link names."""

import streamlit as st

from dpdcore.teaching import LESSONS, TITLES
from pages.components import url
from pages.components.lessons.frame import lesson_link, show_lesson
from pages.components.looks import heading
from pages.components.shell import show

_READING_WIDTH = 940


def contents() -> None:
    heading("Lessons")
    st.markdown(
        "Each takes about ten minutes: you predict, try it on a live figure, read why, and solve "
        "an exercise. You need to know what a regression and a standard error are."
    )
    places = [place for _ in range(0, len(LESSONS), 2) for place in st.columns(2, border=True)]
    for (name, lesson), place in zip(LESSONS.items(), places, strict=False):
        with place:
            lesson_link(name, f"**{TITLES[name]}**")
            st.caption(lesson.summary)
    st.caption(
        "Teaching a class? Every lesson has its own link, and a switch that reveals the figure "
        "without a prediction."
    )


def render() -> None:
    with st.container(horizontal_alignment="center"), st.container(width=_READING_WIDTH):
        # Other values survive a change of page, but a link without a lesson means the list.
        if not url.is_in_address("lesson"):
            contents()
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            lesson_link(None, "All lessons", icon=":material/list:")
            first = next(iter(LESSONS))
            name = url.choice("Lesson", "lesson", first, TITLES, label_visibility="collapsed")
        show_lesson(LESSONS[name])


show(render)
