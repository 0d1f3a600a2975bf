"""The Answer stage's views of what the estimates mean."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.analysis.guidance.next_step import spoken_of
from dpdcore.analysis.interpretation.combination import combination
from dpdcore.analysis.interpretation.margins import marginal_effect, moderators
from dpdcore.analysis.interpretation.response import responding, response_of
from dpdcore.analysis.interpretation.subsamples import compare_subsamples, subsample_columns, tested
from dpdcore.analysis.several.side_by_side import MOST_COLUMNS, redressed, undressed
from dpdcore.analysis.stages import Analysis, Specification
from dpdcore.analysis.table_style import HORIZON, LONGEST_HORIZON
from dpdcore.report.export.web_table import table_html
from dpdcore.report.markup import html_table
from dpdcore.report.panel import effect_figures, estimates, interpretation, side_by_side
from dpdcore.report.panel.labels import term_label
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.panel.verdict import badge_html, reasons_text
from dpdcore.report.paper.results import columns_table
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components.figures.chart import chart
from pages.components.widgets import csv_button, explained, figures_table
from pages.components.your_data.columns import keep_columns
from pages.components.your_data.desk import Desk, action
from pages.components.your_data.findings import Findings, choose_estimator
from pages.components.your_data.steps import quoted

_LONG_RUN = (
    "A long-run effect, β / (1 − α), is the final change in y after a permanent rise of 1 in the "
    "regressor. The half-life is the number of periods until half of a shock has faded."
)
_WITH_PRODUCTS = (
    "The model has a product or a power. Each row is for that term alone, as if the other terms "
    "stayed the same. For the whole effect of a variable, open Marginal effects."
)
_CHANGES = {False: "A lasting rise", True: "A rise for one period"}


def _estimator(desk: Desk, analysis: Analysis) -> str:
    """At first the recommended one, if the table has it. Its verdict stands beside it."""
    names, answer = list(analysis.results.estimates), analysis.asked_answer
    name = choose_estimator(
        desk, "interpreted", names, answer.estimator if answer else None, spoken_of(analysis)
    )
    st.html(badge_html(analysis.results.verdicts[name].status), width="content")
    return name


def _row() -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="bottom", key="interpreting")


def _remarks(analysis: Analysis, estimator: str, *sentences: str) -> None:
    verdict = analysis.results.verdicts[estimator]
    if verdict.status != "passes":
        opening = (
            "This fit fails a check." if verdict.status == "fails" else "This fit is doubtful."
        )
        sentences += (opening, plain_words(reasons_text(verdict)))
    st.caption(markdown_text(" ".join(sentences)))


def _variable(desk: Desk, label: str, key: str, names: list[str], labels: dict[str, str]) -> str:
    return desk.view.choice(label, key, names[0], {n: term_label(n, labels) for n in names})


def long_run(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    if not analysis.results.model.y_lags:
        st.markdown(
            "The model has no lag of y, so the coefficients of a regressor and its lags give its "
            "whole effect."
        )
        return
    st.markdown(_LONG_RUN)
    shown = estimates.long_run_table(analysis.results, labels=analysis.labels)
    st.html(html_table(shown, paper=True))
    if moderators(analysis):
        st.caption(_WITH_PRODUCTS)
    csv_button(shown, "long-run")


def response(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    if not (names := responding(analysis)):
        st.info("This view shows how y responds to a regressor. Add a regressor in the sidebar.")
        return
    labels = analysis.labels
    with _row():
        name = _variable(desk, "Regressor", "responding", names, labels)
        lasting = not desk.form.choice("Change", "one_period", False, _CHANGES, width=175)
        horizon = desk.form.number("Last period", "horizon", HORIZON, 0, LONGEST_HORIZON, width=90)
        estimator = _estimator(desk, analysis)
    found = response_of(analysis, estimator, name, horizon, lasting)
    sentences = interpretation.response_sentences(found, labels)
    figure = effect_figures.response_figure(found, labels)
    chart(figure, "response", sentences[0], main=True)
    _remarks(analysis, estimator, *sentences[1:])
    figures_table(interpretation.response_table(found), "response")
    title = f"Response to {term_label(name, labels)}"
    findings.sections[title] = lambda: [" ".join(sentences), figure]


def margins(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    if not (varying := moderators(analysis)):
        st.info(
            "A marginal effect varies only if the model has an interaction or a square. In the "
            "sidebar, open More terms and groups, and type a term such as x\\*z or x^2."
        )
        return
    labels = analysis.labels
    with _row():
        name = _variable(desk, "Effect of", "margins-of", list(varying), labels)
        moderator = _variable(desk, "Over the range of", "moderator", varying[name], labels)
        estimator = _estimator(desk, analysis)
    found = marginal_effect(analysis, estimator, name, moderator)
    sentences = interpretation.margins_sentences(found, labels)
    figure = effect_figures.margins_figure(found, labels)
    chart(figure, "margins", sentences[0], main=True)
    _remarks(analysis, estimator, *sentences[1:])
    figures_table(interpretation.margins_table(found), "margins")
    title = f"Marginal effect of {term_label(name, labels)}, by {term_label(moderator, labels)}"
    findings.sections[title] = lambda: [" ".join(sentences), figure]


def _lines(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.splitlines())))


def _keep_combinations(desk: Desk, _: str, values: Mapping[str, str]) -> None:
    desk.set("change the combinations", {"combination": _lines(values["combined"])})


def combinations(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    model = analysis.results.model
    with _row():
        usual = "persistence\nspeed" if model.y_lags else ""
        written = "\n".join(desk.values.get("combination", [usual]))
        form = replace(desk.form, keep=partial(_keep_combinations, desk))
        text = form.widget(st.text_area, "Combinations, one on each line", "combined", written)
        estimator = _estimator(desk, analysis)
    terms = ", ".join(model.stated.terms[:12])
    st.caption(
        markdown_text(f"Write any expression in the coefficients: {terms}.")
        + " Write a product's coefficient as `_b[x*z]`. You can also use `persistence`, "
        "`half_life` and `speed`. The speed of adjustment is one minus the persistence. Once you "
        "change this list, its lines also become rows of the table under Paper."
    )
    found = []
    for line in _lines(text):
        with explained():
            found.append(combination(analysis, estimator, line))
    if found:
        st.html(html_table(table := interpretation.combination_table(found)))
        _remarks(analysis, estimator, interpretation.CAUTION)
        csv_button(table, "combinations")
        findings.sections["Combinations of coefficients"] = lambda: [table]


def _split(desk: Desk, analysis: Analysis) -> tuple[Specification, ...]:
    reading, asked = desk.memory["attempt"].menu.reading, undressed(analysis.specification)
    offered = [n for n in analysis.setup.own_columns if n not in (reading.unit, reading.time)]
    with _row():
        labels = {name: term_label(name, analysis.labels) for name in offered}
        ways = {"": "Conditions that I write"}
        ways |= {name: name if text == name else f"{name}: {text}" for name, text in labels.items()}
        by = desk.view.choice("Split the sample by", "split-by", "", ways)
        estimator = _estimator(desk, analysis)
    if by:
        return subsample_columns(asked, estimator, reading, by)
    periods = analysis.setup.sample.panel.periods
    time, middle = quoted(reading.time), periods[len(periods) // 2]
    example = f"{time} < {middle}\n{time} >= {middle}"
    text = desk.view.widget(
        st.text_area,
        "Conditions, one on each line",
        "conditions",
        "",
        placeholder=example,
        height=68,
    )
    if not (conditions := _lines(text)):
        st.caption("Choose a variable with a few values, or write two or more conditions.")
        return ()
    return subsample_columns(asked, estimator, reading, conditions=conditions)


def subsamples(desk: Desk, analysis: Analysis, findings: Findings) -> None:
    if not (columns := _split(desk, analysis)):
        return
    menu, labels = desk.memory["attempt"].menu, analysis.labels
    known = {columns[0].choices: menu.reading} if columns[0].choices == menu.choices else {}
    plan = Call(compare_subsamples, (desk.data.sources, columns, known), len(columns))
    if not (found := desk.compute("subsamples", plan, columns)):
        return
    if not (found := desk.compute("equality", Call(tested, (found,), len(columns)), columns)):
        return
    with explained():
        sentence = interpretation.equality_sentence(found, findings.target.word, labels)
        st.markdown(f"**{markdown_text(sentence)}**")
        st.markdown(markdown_text(interpretation.equality_method(found)))
    if len(desk.work.columns) + len(columns) <= MOST_COLUMNS:
        action("Keep these as columns", keep_columns, desk, columns, icon=":material/add:")
    shown = redressed(
        found.table, [replace(c, labels=analysis.specification.labels) for c in columns]
    )
    st.html(table_html(columns_table(shown)))
    st.caption(markdown_text(" ".join(side_by_side.doubts(shown))))
