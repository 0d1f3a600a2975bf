"""The views of the specification tests, for a running study or a saved one."""

import streamlit as st

from dpdcore.inference.statistics import TESTS
from dpdcore.report import theme
from dpdcore.report.study import specification_tests as report
from dpdcore.report.study.footing import footing, qualified
from dpdcore.simulation.measures import TEST_MEASURES
from dpdcore.simulation.study import StudyResult
from dpdcore.wording import in_prose
from pages.components import url
from pages.components.explorer import numbers_table, partial_caption, side_by_side, study_chart
from pages.components.notices import assumption_notices, study_notices
from pages.components.widgets import table

_NEEDS = {
    "hansen": "more instruments than coefficients, but no more than units",
    "diff_hansen": "system GMM with no more instruments than units",
    "ar1": "instruments and at least T = 4 periods",
    "ar2": "instruments and at least T = 5 periods",
}


def test_control() -> str:
    return url.tabs("Test", "test", "hansen", TESTS)


def _absences(result: StudyResult, test: str) -> None:
    tested = {draws.estimator for draws in report.having(result, test)}
    arrived = dict.fromkeys(draws.estimator for draws in result.draws.values())
    if absent := [theme.label(name) for name in arrived if name not in tested]:
        text = f"This test needs {_NEEDS[test]}, so there is none for {in_prose(absent)}."
        (st.caption if tested else st.info)(text)


def _notices(result: StudyResult, test: str) -> None:
    with st.container():
        _absences(result, test)
        assumption_notices(result)
        study_notices(result)


def show_p_values(result: StudyResult, test: str, level: float) -> None:
    """Of a study with one design."""
    if found := report.having(result, test):
        st.markdown(f"**{qualified(report.rates_headline(result, test, level), result)}**")
        st.caption(", ".join(footing(result)))
        tallest = report.tallest_bar({draws.estimator: draws.p_values[test] for draws in found})
        side_by_side(
            {
                f"{test}-{draws.estimator}": report.p_value_histogram(draws, test, level, tallest)
                for draws in found
            }
        )
        st.caption(
            "If the null hypothesis is true and the test has the correct size, the bars are level "
            "with the dashed line. If the null is false, the bars should be tallest on the left, "
            "where the test rejects."
        )
    _notices(result, test)
    if len(shown := report.rates_table(result, level)):
        st.subheader("How often each test rejects")
        partial_caption(result)
        numbers = result.tidy(level=level, measures=list(TEST_MEASURES))
        table(shown, "rejections", numbers, report.rate_explanations())
        st.caption(
            f"Tests are at {1 - level:.0%}, and ± gives the Monte Carlo standard error. A size "
            "should be near that level, and a power near 100%."
        )


def show_over_periods(result: StudyResult, test: str, level: float) -> None:
    """Of a study whose designs differ in T alone."""
    if report.having(result, test):
        figure = report.rates_over_periods(result, test, level)
        headline = report.periods_headline(result, test, level)
        study_chart(figure, result, f"{test}-over-periods", headline, main=True)
        st.caption(
            "A longer panel has more instruments, and a line ends where they outnumber the units. "
            "Bands show ± 2 Monte Carlo standard errors."
        )
        numbers = result.tidy(level=level, measures=[f"{test}_rejects"])
        instruments = [report.instruments_of(draws) for draws in result.draws.values()]
        numbers_table(numbers.assign(instruments=instruments), result, f"{test}-over-periods")
    _notices(result, test)
