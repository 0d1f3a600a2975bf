"""Controls and parts that the explorer's pages share."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.estimators.registry import described
from dpdcore.report import theme
from dpdcore.report.frames.pictures import DistributionPicture, Picture
from dpdcore.report.study.distributions import measure_table
from dpdcore.report.study.footing import footing, partial_note, power_null, qualified, with_footing
from dpdcore.report.study.headings import readable
from dpdcore.report.study.slices import Biases
from dpdcore.report.text import markdown_text
from dpdcore.simulation.design import Design
from dpdcore.simulation.predictions import WITH_FORMULAS, Overlay, Predictions, trusted_biases
from dpdcore.simulation.process import LONG_RUN
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import digest
from pages.components import url
from pages.components.figures.chart import Packed, chart
from pages.components.figures.scrubbing import Scrubber
from pages.components.live import live
from pages.components.notices import assumption_notices, measure_explanations, study_notices
from pages.components.own_world import TERM
from pages.components.widgets import table

MEASURE_SETS = {
    "accuracy": ("bias", "median_bias", "percent_bias", "iqr", "sd", "rmse"),
    "inference": ("se_over_sd", "size", "power", "coverage"),
}
_SHORT_SECONDS = 2.0
_TABS_LETTERS = 40


def has_choice(process: Design) -> bool:
    """Whether `parameter_control` draws anything."""
    return len(process.offered) > 1


def _term_control(process: WrittenProcess, has_room: bool) -> str:
    names = {target: theme.target_symbol(target) for target in process.offered}
    more: dict[str, Any] = {"label_visibility": "collapsed"}
    with url.unseen(not has_choice(process)):
        if sum(map(len, names.values())) > (_TABS_LETTERS if has_room else 0):
            return url.dependent("Term", TERM, process.offered[0], names, width=190, **more)
        buttons = partial(st.segmented_control, required=True)
        return url.dependent("Term", TERM, process.offered[0], names, buttons, **more)


def parameter_query(process: Design, parameter: str) -> dict[str, str]:
    return {TERM if isinstance(process, WrittenProcess) else "parameter": parameter}


def parameter_control(process: Design, noun: str = "Estimates of") -> str:
    if isinstance(process, WrittenProcess):
        return _term_control(process, has_room=bool(noun))
    if process.gamma is None:
        return "alpha"
    names = {name: f"{noun} {theme.symbol(name)}".strip() for name in process.truth}
    return url.tabs(
        "Parameter",
        "parameter",
        "alpha",
        names | {LONG_RUN: "Long-run effect" if noun else "Long run"},
    )


def null_control(parameter: str) -> float | None:
    """Each target has its own, so that a null of 0 for a regressor is not carried over to α."""
    text = url.text(
        "Null hypothesis for power",
        f"null_{parameter}",
        placeholder="True value − 0.1",
        help=f"The value of {theme.target_symbol(parameter)} that is tested. Type 0 for no effect.",
        width=200,
    )
    try:
        null = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        null = math.nan
    if text.strip() and not math.isfinite(null) and not url.is_unseen():
        st.warning("The null hypothesis must be a number, such as 0. The usual one is tested.")
    return null if math.isfinite(null) else None


def with_tests(estimators: Iterable[str]) -> tuple[str, ...]:
    """The estimators that have specification tests; says so if none has."""
    if not (tested := tuple(name for name in estimators if described(name).instruments_x)):
        st.info("These tests need instruments. Choose a GMM estimator in the sidebar.")
    return tested


def result_notices(result: StudyResult, parameter: str) -> None:
    long_run_notices(result, parameter)
    study_notices(result)


def long_run_notices(result: StudyResult, parameter: str) -> None:
    if not parameter.startswith(LONG_RUN):
        return
    if any(process.persistence >= 1 for process in result.study.processes):
        st.info(
            "At α = 1 there is no long-run effect, because its formula divides by 1 − α. Choose a "
            "lower α."
        )
    else:
        st.caption(
            "The long-run effect divides by 1 − α, so an estimate of α near 1 gives an extreme "
            "value. Use the median bias and the IQR rather than the bias, the SD and the RMSE."
        )


def theory_control() -> bool:
    return url.toggle("Show theory", "theory", help="The bias that a formula predicts.")


def theory_for(study: Study, wanted: bool) -> Predictions | None:
    """None unless it is wanted and has arrived."""
    with st.container():
        return live("overlay", Overlay(study)) if wanted else None


def theory_notes(predictions: Predictions) -> None:
    """Which formulas are drawn, and why others are not."""
    drawn = {
        f"{found.formula.label} for {markdown_text(estimator)}": None
        for (_, estimator), found in predictions.items()
        if not found.caution
    }
    lines = [f"Theory shown: {'; '.join(drawn)}."] if drawn else []
    lines += dict.fromkeys(
        f"{found.formula.label} is left out where it is unreliable. {found.caution}"
        for found in predictions.values()
        if found.caution
    )
    none = (
        f"No formula applies here. There are formulas for {', '.join(WITH_FORMULAS)}, on balanced "
        "panels with one α, no regressor, measurement error or common factor, and uncorrelated "
        "errors; the GMM formulas also need all the instruments. Your own equations get a formula "
        "only if they describe exactly such a process."
    )
    st.caption("  \n".join(lines) or none)


def _places(count: int, across: int) -> Iterator[DeltaGenerator]:
    for _ in range(0, count, across):
        yield from st.columns(across)


def side_by_side(figures: Mapping[str, go.Figure]) -> None:
    """Figures by name, in rows that stack on a phone."""
    across = 2 if len(figures) in (1, 2, 4) else 3
    for (name, figure), place in zip(figures.items(), _places(len(figures), across), strict=False):
        with place:
            chart(figure, name)


def study_chart(
    figure: go.Figure, result: StudyResult, name: str, headline: str = "", **more: Any
) -> None:
    """A figure that says what it holds fixed, and whose headline says if it is partial."""
    chart(with_footing(figure, footing(result)), name, qualified(headline, result), **more)


def partial_caption(result: StudyResult) -> None:
    if note := partial_note(result):
        st.caption(note)


def numbers_table(
    numbers: pd.DataFrame, result: StudyResult, name: str, label: str = "The numbers"
) -> None:
    """The table behind a study's figure, folded away."""
    with st.expander(label):
        table(readable(numbers, result.study.processes[0].settings), name, numbers)
        partial_caption(result)


def error_caption(level: float) -> None:
    st.caption(
        "± gives the Monte Carlo standard error, which falls with more replications. Tests are at "
        f"{1 - level:.0%} and intervals at {level:.0%}."
    )


def _packed(picture: Picture, result: StudyResult, biases: Biases) -> tuple[Packed, str] | None:
    drawn = picture.draw(result, biases)
    return (Packed.of(drawn[0]), drawn[1]) if drawn else None


@st.cache_resource(max_entries=256, show_spinner=False)
def _shared_picture(
    key: str, _draw: Callable[[], tuple[Packed, str] | None]
) -> tuple[Packed, str] | None:
    """A class that follows its teacher asks for one figure thirty times."""
    return _draw()


def show_picture(
    picture: Picture,
    result: StudyResult,
    name: str,
    predictions: Predictions | None = None,
    scrubber: Scrubber | None = None,
) -> bool:
    """As the page's main figure. False if there is nothing to draw."""
    draw = partial(_packed, picture, result, trusted_biases(predictions or {}))
    # Only a study that is being run has a scrubber; a saved one belongs to its visitor.
    public = scrubber and result.complete and not predictions
    if drawn := _shared_picture(digest(picture, result.study), draw) if public else draw():
        bar = scrubber.bar if scrubber else None
        chart(drawn[0], name, drawn[1], main=True, scrub=bar, partial=not result.complete)
    return bool(drawn)


def show_distributions(
    result: StudyResult,
    parameter: str,
    level: float,
    predictions: Predictions | None = None,
    scrubber: Scrubber | None = None,
) -> None:
    """Of a study with one design: a sentence, the ridges and the tables of measures."""
    draws, picture = list(result.draws.values()), DistributionPicture(parameter, level)
    assumption_notices(result)
    show_picture(picture, result, "sampling-distributions", predictions, scrubber)
    with st.container():
        if predictions is not None:
            theory_notes(predictions)
        result_notices(result, parameter)
    # Those of a short study would be replaced before anyone had scrolled to them.
    if draws and (result.complete or result.study.seconds > _SHORT_SECONDS):
        for name, measures in MEASURE_SETS.items():
            st.subheader(name.capitalize())
            partial_caption(result)
            shown = measure_table(draws, parameter, level, measures)
            table(
                shown, name, lambda: result.tidy(parameter, level), measure_explanations(measures)
            )
        st.caption(f"Power is that of the test of {power_null(result.study, parameter)}.")
        error_caption(level)
