"""A coverage study of one design and estimator."""

from dataclasses import replace

import streamlit as st

from dpdcore.bootstrap.cautions import broken_dynamics
from dpdcore.bootstrap.settings import METHODS, WEAK_METHODS
from dpdcore.report import theme
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.study.coverage import (
    coverage_sentence,
    length_table,
    miss_rates,
    miss_table,
    shortfalls,
    zip_plot,
)
from dpdcore.report.study.footing import fixed_settings, replications, with_footing
from dpdcore.report.text import markdown_text
from dpdcore.simulation.coverage import CoverageStudy
from dpdcore.simulation.verdicts import CoverageResult
from pages.components.figures.chart import chart
from pages.components.live import live
from pages.components.widgets import table

# Bounds need the whole grid, which costs as much as the miss rates of thousands of replications.
_ZIP_REPS = 100
_NO_SIDES = (
    " An Anderson-Rubin or Kleibergen confidence set may be empty or lie on both sides of the "
    "true value, so its misses are not counted by side."
)


def _notices(result: CoverageResult) -> None:
    for text in dict.fromkeys([*result.refusals.values(), broken_dynamics(result.settings)]):
        if text:
            st.warning(markdown_text(plain_words(text)), icon=":material/info:")
    for case in result.verdicts.values():
        for reason, count in case.failures.items():
            st.caption(
                f"{METHODS[case.method].label} gave no confidence set in {count:,} of "
                f"{case.reps:,} replications, because {reason}. The rates use only the other "
                "replications."
            )


def show_coverage(study: CoverageStudy, parameter: str = "alpha") -> None:
    level, zip_reps = study.settings.level, min(study.reps, _ZIP_REPS)
    fixed = [*map(theme.label, study.estimators), *fixed_settings(study.processes, study.options)]

    def draw_rates(result: CoverageResult) -> None:
        if cases := list(result.with_sets(parameter).values()):
            sentence = coverage_sentence(cases, parameter, level)
            arrived = replications((case.reps for case in cases), study.reps)
            if not result.complete:
                sentence = f"Partial result from {arrived}. {sentence}"
            figure = with_footing(miss_rates(cases, parameter, level), [*fixed, arrived])
            chart(figure, "miss-rates", sentence, main=True)
            for text in shortfalls(cases, parameter, level) if result.complete else ():
                st.warning(text, icon=":material/warning:")
            table(miss_table(cases, parameter), "coverage", result.tidy(parameter))
            note = (
                "± gives the Monte Carlo standard error; the error bars show two standard errors."
            )
            if any(case.method in WEAK_METHODS for case in cases):
                note += _NO_SIDES
            st.caption(note)
        _notices(result)

    def draw_sets(result: CoverageResult) -> None:
        if not (cases := list(result.with_sets(parameter).values())):
            return
        st.subheader("The confidence sets")
        st.caption(
            f"These zip plots show {replications((case.reps for case in cases), zip_reps)}. Each "
            "row is one confidence set, with gaps if the set is in pieces. The vertical line is "
            "the true value, and rows are sorted by the evidence against that value. If a method "
            "has correct coverage, its misses begin at the dotted line."
        )
        places = [place for _ in cases[::3] for place in st.columns(min(len(cases), 3))]
        for case, place in zip(cases, places, strict=False):
            with place:
                chart(zip_plot(case, parameter, level), f"zip-{case.method}")
        table(length_table(cases, parameter), "lengths", result.tidy(parameter))

    live("coverage", study, draw_rates, main=True)
    live("zip", replace(study, reps=zip_reps, full_grid=True), draw_sets)
