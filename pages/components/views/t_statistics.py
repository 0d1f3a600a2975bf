"""The views of t statistics, for a running study or a saved one."""

import streamlit as st

from dpdcore.report import theme
from dpdcore.report.frames.pictures import QuantilePicture
from dpdcore.report.study.t_statistics import (
    QUANTILE_MEASURES,
    QUANTILE_READING,
    power_plot,
    power_table,
    quantile_table,
    size_headline,
    size_plot,
    size_table,
    tested_samples,
)
from dpdcore.simulation.design import Design
from dpdcore.simulation.study import StudyResult
from pages.components.explorer import (
    error_caption,
    numbers_table,
    partial_caption,
    result_notices,
    show_picture,
    study_chart,
)
from pages.components.figures.scrubbing import Scrubber
from pages.components.notices import assumption_notices, measure_explanations
from pages.components.widgets import table

_T_MEASURES = (*QUANTILE_MEASURES, "size")


def show_quantiles(
    result: StudyResult,
    parameter: str,
    level: float,
    together: bool,
    scrubber: Scrubber | None = None,
) -> None:
    """Of a study with one design."""
    assumption_notices(result)
    picture = QuantilePicture(parameter, level, together=together)
    if drawn := show_picture(picture, result, "quantiles", scrubber=scrubber):
        st.caption(QUANTILE_READING)
    result_notices(result, parameter)
    if drawn:
        st.subheader("Quantiles of t")
        partial_caption(result)
        table(
            quantile_table(result, parameter, level),
            "t-quantiles",
            lambda: result.tidy(parameter, level, _T_MEASURES),
            measure_explanations(_T_MEASURES),
        )
        error_caption(level)


def show_sizes(result: StudyResult, parameter: str, level: float) -> None:
    """Of a study with one design."""
    assumption_notices(result)
    if samples := tested_samples(result, parameter, level):
        sizes = size_table(samples)
        study_chart(
            size_plot(sizes, parameter), result, "size", size_headline(samples, level), main=True
        )
        st.caption(
            "The horizontal axis shows how often a test should reject the true value, and the "
            "vertical axis how often it does. Above the dashed line it rejects too often. Bands "
            "show ± 2 Monte Carlo standard errors."
        )
        numbers_table(sizes, result, "size")
    result_notices(result, parameter)


def show_power(result: StudyResult, null: Design, parameter: str, level: float) -> None:
    """Of a study whose designs differ from `null` in the parameter alone."""
    powers = power_table(result, null, parameter, level)
    assumption_notices(result)
    if not powers.empty:
        symbol = theme.target_symbol(parameter)
        text = (
            f"Raw power: every test is of {symbol} = {null.targets[parameter]:g}. The curve of a "
            "good test touches the dashed line at that value and rises steeply on both sides."
        )
        study_chart(power_plot(powers, parameter, level), result, "power", text, main=True)
        st.caption("Bands show ± 2 Monte Carlo standard errors.")
        st.subheader("Size-adjusted power")
        st.caption(
            "Here each test takes its two critical values from the simulated distribution of its "
            "t statistic under the null, so no test gains by rejecting too often. With real data "
            "these critical values are unknown."
        )
        study_chart(
            power_plot(powers, parameter, level, adjusted=True), result, "size-adjusted-power"
        )
        numbers_table(powers, result, "power")
    result_notices(result, parameter)
