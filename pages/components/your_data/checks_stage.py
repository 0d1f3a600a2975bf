"""The Checks stage: tests, robustness, advice, other intervals and the likelihood.

What a view finds is kept for the report until the model changes.
"""

from functools import partial

import pandas as pd
import streamlit as st

from dpdcore.analysis.comparison import Comparison
from dpdcore.analysis.guidance.long_panels import fits_each_unit
from dpdcore.analysis.guidance.next_step import spoken_of
from dpdcore.analysis.instrument_path import InstrumentPath, has_path
from dpdcore.analysis.several.robustness import Robustness, RobustnessResult
from dpdcore.analysis.stages import Analysis
from dpdcore.bootstrap.plan import Bootstrap
from dpdcore.bootstrap.settings import has_weak_sets
from dpdcore.estimators.likelihood.profile import profile_likelihood
from dpdcore.report import theme
from dpdcore.report.markup import html_table
from dpdcore.report.panel import advice, robustness
from dpdcore.report.panel.diagnostics import declared_table, diagnostics_table
from dpdcore.report.panel.diagram import grid_diagram
from dpdcore.report.panel.equation import assumptions, instrument_table
from dpdcore.report.panel.forest import path_figure
from dpdcore.report.panel.likelihood import profile_figure
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call, format_seconds
from pages.components import diagram
from pages.components.figures.chart import chart
from pages.components.widgets import csv_button, figures_table
from pages.components.your_data import checks
from pages.components.your_data.advice import advice_section
from pages.components.your_data.desk import Desk
from pages.components.your_data.findings import Findings, choose_estimator
from pages.components.your_data.link import PREFIX
from pages.components.your_data.start import is_suggesting

_PATH = (
    "Each point allows deeper lags as instruments. If the estimate moves towards the within or "
    "pooled OLS estimate as instruments are added, there are too many. Then trust the points on "
    "the left."
)
_PROFILE = (
    "The curve shows the log-likelihood of the differenced data at each α, maximised over the "
    "other parameters. A flat top or a second peak means that the data say less about α than a "
    "standard error suggests."
)


def _tests(desk: Desk, analysis: Analysis, _: Findings) -> None:
    results = analysis.results
    name = choose_estimator(desk, "tested", list(results.estimates), spoken_of(analysis))
    st.html(html_table(diagnostics_table(results.estimates[name])))
    if results.declared.all:
        st.markdown(
            "These tests check whether each regressor is as exogenous as you declared. They "
            "assume the same coefficients in all units."
        )
        st.html(html_table(declared_table(results.declared)))
    csv_button(results.tests, "tests")
    with st.expander("The model's assumptions and instruments"):
        st.markdown(markdown_text(assumptions(results.model)))
        if sets := analysis.setup.instruments:
            st.html(html_table(instrument_table(sets, results.estimates)))
            st.caption("An instrument that is a linear combination of others is not counted.")


def _instruments(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    results, specification, sample = analysis.results, analysis.specification, analysis.setup.sample
    names = [name for name in specification.estimators if has_path(name, specification.options)]
    name = choose_estimator(desk, "path", list(dict.fromkeys([*names, "dif1", "sys2"])))
    st.markdown(_PATH)

    def draw(path: pd.DataFrame) -> None:
        chart(path_figure(path, name, results), "instrument-path")
        figures_table(path.dropna(axis=1, how="all"), "instrument-path")

    plan = InstrumentPath(sample.panel, sample.model, specification.options, name)
    if (path := desk.compute("path", plan, (specification, name), draw)) is not None:
        title = f"{theme.label(name)}, as instruments are added"
        findings.sections[title] = lambda: [_PATH, path_figure(path, name, results)]


def _bootstrap(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    specification, fitted = analysis.specification, analysis.results.estimates
    st.markdown(
        "The usual interval ignores bias. The grid bootstrap simulates panels like yours at each "
        "α, and keeps those α that could have produced your estimate."
    )
    liked = *desk.values.get("intervals_for", ()), "kiviet", "within"
    with st.container(horizontal=True):
        name = choose_estimator(desk, "bootstrapped", list(fitted), *liked)
        methods = diagram.interval_methods("", ("asymptotic", "percentile-t", "grid-t"), desk.form)
    settings = diagram.bootstrap_settings(
        specification.settings.level, specification.settings.seed, form=desk.form
    )
    if not set(methods) - {"asymptotic"}:
        st.info("Choose at least one bootstrap method.")
        return
    panel, estimate = analysis.setup.sample.panel, fitted[name]
    plan = Bootstrap(panel, estimate.model, estimate.options, name, methods, settings)
    cost = f"About {format_seconds(plan.seconds)} on one core."
    if desk.started("Run the bootstrap", "bootstrap", plan, cost):
        draw = partial(diagram.show_bootstrap, name="bootstrap", view=diagram.view_controls(PREFIX))
        if found := desk.compute("bootstrap", plan, plan, draw):
            findings.bootstrap = found
            findings.sections.pop("The grid-t diagram", None)
            if found.grid:
                findings.sections["The grid-t diagram"] = lambda: [grid_diagram(found, "grid-t")]


def _likelihood(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    specification, sample = analysis.specification, analysis.setup.sample
    panel, model = sample.panel, sample.model
    st.markdown(_PROFILE)
    fdml = Comparison(panel, model, specification.options, ("fdml",))
    if (results := desk.compute("fdml", fdml, specification)) is None:
        return
    if not (estimate := results.estimates.get("fdml")):
        st.warning(markdown_text(plain_words(results.refusals["fdml"])), icon=":material/info:")
        return
    plan = Call(profile_likelihood, (panel, estimate.model, estimate.options), 5 * fdml.seconds)
    if profile := desk.compute("profile", plan, specification):
        chart(profile_figure(profile), "profile-likelihood")
        findings.sections["Profile likelihood"] = lambda: [_PROFILE, profile_figure(profile)]


def _advice(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    # Without suggestions, the advice for α ranks the estimators that it always has.
    aim = findings.target
    term = ("alpha" if is_suggesting(desk) else None) if aim.is_alpha else aim.name
    found = advice_section(desk, analysis, term)
    if found and found.scores:
        findings.sections["Advice"] = lambda: [
            *(
                advice.headline(found),
                *advice.verdict(found),
                *map(plain_words, advice.cautions(found)),
            ),
            *(advice.ranking_table(found), advice.rmse_figure(found)),
            *(*advice.assumptions(found), *map(plain_words, advice.omissions(found))),
        ]


def _robustness(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    results, target = analysis.results, findings.target
    gmm = [name for name in results.estimates if has_path(name, analysis.specification.options)]
    lead = spoken_of(analysis)
    name = lead if lead in gmm else next(reversed(gmm), None)

    def draw(found: RobustnessResult) -> None:
        if len(found.table):
            st.markdown(
                f"**{markdown_text(robustness.headline(found))}** {robustness.remarks(found)}"
            )
            chart(robustness.robustness_figure(found), "robustness")
            figures_table(found.table, "robustness")

    plan = Robustness(analysis, None if target.is_alpha else target.name, name)
    if found := desk.compute("robustness", plan, (analysis.specification, target), draw):
        findings.sections["How the estimate depends on the GMM settings"] = lambda: [
            f"{robustness.headline(found)} {robustness.remarks(found)}",
            robustness.robustness_figure(found),
        ]


def _weak(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    results = analysis.results
    if not (names := list(filter(has_weak_sets, results.estimates))):
        st.info("This check is for GMM. Add a GMM estimator in the sidebar to see it.")
        return
    name = choose_estimator(desk, "weak_estimator", names, spoken_of(analysis))
    if section := checks.weak_sets(desk, analysis, results.estimates[name], findings.target):
        findings.sections[f"{theme.label(name)}, allowing for weak instruments"] = section


def _slopes(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    results = analysis.results
    if not (names := list(filter(fits_each_unit, results.estimates))):
        st.info(
            "This check needs an estimator that fits each unit, and about 25 periods or more. Add "
            "a mean group or CCE estimator in the sidebar to see it."
        )
        return
    name = choose_estimator(desk, "sloped", names)
    if section := checks.own_slopes(desk, analysis, results.estimates[name], findings.target):
        findings.sections["The units' own slopes"] = section


CHECKS = {
    "tests": _tests,
    "robustness": _robustness,
    "advice": _advice,
    "weak": _weak,
    "instruments": _instruments,
    "bootstrap": _bootstrap,
    "likelihood": _likelihood,
    "unit-roots": lambda desk, analysis, _: checks.pretests_view(desk, analysis),
    "slopes": _slopes,
}
