"""Plan a study: its power, its detectable effect, the sample that is enough, and its estimator."""

from functools import partial
from typing import Any

import streamlit as st

from dpdcore.planning.design import (
    ALPHAS,
    EFFECT_SIZES,
    FEWEST_PERIODS,
    FEWEST_UNITS,
    RATIOS,
    RESPONSES,
    X_PERSISTENCES,
    PlannedStudy,
)
from dpdcore.planning.from_panel import ASSUMED_RESPONSE, PanelFacts
from dpdcore.planning.plan import PowerPlan, PowerResult, usual_estimators
from dpdcore.report.export.figures import figure_file
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.study.planning import NOUNS, PlanWords, amount, percent, score_table, taken
from dpdcore.report.study.power_curves import curve_rows, power_figure, score_rows
from dpdcore.report.text import markdown_text
from dpdcore.simulation.process import MAX_PERIODS
from pages.components import url
from pages.components.estimator_chooser import more_estimators, with_variants
from pages.components.figures.chart import chart
from pages.components.live import live
from pages.components.looks import heading
from pages.components.own_world import own_query
from pages.components.plan_panel import FACTS, OPEN, panel_form
from pages.components.shell import page_path, show
from pages.components.sidebar import LEVELS
from pages.components.widgets import csv_button, download, explained

# The explorer's N, T and α describe another world, so this page's keys are its own.
PREFIX = "plan_"
_KINDS = {
    "policy": "A policy that units adopt",
    "exogenous": "Continuous, unaffected by y",
    "predetermined": "Continuous, reacts to past y",
    "endogenous": "Continuous, reacts to current y",
}
_KIND_HELP = (
    "Units adopt a policy at different times, and then keep it. A continuous regressor is strictly "
    "exogenous if shocks to y never affect it, predetermined if it reacts to past shocks, and "
    "endogenous if it reacts to those of the same period."
)
_EFFECT_HELP = (
    "The immediate change in y, in standard deviations of the error: the part of y that the model "
    "cannot predict. It is the effect of adopting the policy, or of a rise of one standard "
    "deviation in a continuous regressor."
)
_GOALS = {0.7: "70%", 0.8: "80%", 0.9: "90%", 0.95: "95%"}
_REPS = {0: "Automatic", **{reps: f"{reps:,}" for reps in (200, 500, 2000, 5000, 10_000)}}
_PLUS_MINUS = "\u00a0±\u00a0"
_STYLE = """<style>
.st-key-plan-numbers [data-testid=stMetricValue] {font-size: 1.7rem}
.st-key-plan-numbers [data-testid=stMetric] > div {padding: 0.5rem 0.9rem}
.st-key-plan-numbers > div {min-width: 12rem}
</style>"""


def regressor_controls() -> dict[str, float]:
    kind = url.choice("What is the regressor?", "kind", "policy", _KINDS, help=_KIND_HELP)
    if kind == "policy":
        label = "What share of the units adopt it?"
        return {"policy": url.number(label, "share", 0.67, 1e-6, 1.0, step=0.05, format="%.2f")}
    more: dict[str, Any] = {
        "step": 0.01,
        "help": "The coefficient of the regressor on its own first lag.",
    }
    label = "How persistent is the regressor?"
    values = {"x_persistence": url.slider(label, "x_persistence", 0.5, *X_PERSISTENCES, **more)}
    if kind != "exogenous":
        more["help"] = "The correlation of a shock to the regressor with the shock to y."
        label = "How strongly does it react?"
        response = url.slider(label, "response", ASSUMED_RESPONSE, *RESPONSES, **more)
        values["x_feedback" if kind == "predetermined" else "x_endogeneity"] = response
    return values


def effect_controls(facts: PanelFacts | None, is_policy: bool) -> float:
    label, most = "What is the smallest effect that matters?", EFFECT_SIZES[1]
    effect = url.number(
        label, "effect", 0.3, -most, most, step=0.05, format="%g", help=_EFFECT_HELP
    )
    if not facts:
        st.caption("In standard deviations of the error.")
        return effect
    scale, key = facts.scale(is_policy), "plan-coefficient"

    def convert(coefficient: float) -> None:
        size = min(max(coefficient / scale, -most), most)
        url.assign({PREFIX + "effect": float(f"{size:.4g}")})

    shown = float(f"{effect * scale:.3g}")
    on_change = url.on_edit(key, shown, convert)
    st.session_state[key] = shown
    label = f"The same effect, in units of {markdown_text(facts.y)}"
    st.number_input(
        label, key=key, on_change=on_change, step=float(f"{scale / 20:.1g}"), format="%g"
    )
    return effect


def questions(facts: PanelFacts | None) -> PowerPlan:
    left, right = st.columns(2, gap="xsmall")
    with left:
        n = url.number("Units, N", "n", 60, FEWEST_UNITS, 1_000_000, help="Regions, firms, people.")
    with right:
        t = url.number("Periods, T", "t", 12, FEWEST_PERIODS, MAX_PERIODS)
    text = "α, the share of last period's y that carries over. At 1, shocks never fade."
    alpha = url.slider(
        "How persistent is the outcome, y?", "alpha", 0.8, *ALPHAS, step=0.01, help=text
    )
    regressor = regressor_controls()
    effect = effect_controls(facts, "policy" in regressor)
    with url.folded("More settings") as is_open:
        usual = usual_estimators(not facts or facts.balanced)
        text = "Where they are about equally powerful, the earlier one is recommended."
        estimators = url.open_ended("Estimators", "estimators", usual, with_variants, help=text)
        if is_open:
            key = PREFIX + "estimators"
            more_estimators("plan-variant", estimators, [], lambda e: url.assign({key: e}))
        power = url.choice("Power that you want", "power", 0.8, _GOALS)
        level = url.choice("Confidence level", "level", 0.95, LEVELS)
        text = "The variance of the unit effects over that of the error."
        ratio = url.number(
            "Variance ratio", "ratio", 1.0, *RATIOS, step=0.5, format="%g", help=text
        )
        reps = url.choice("Replications", "reps", 0, _REPS)
        seed = url.number("Seed", "seed", 0, 0, 2**31 - 1)
    design = PlannedStudy(n, t, alpha, effect, ratio=ratio, **regressor)
    return PowerPlan(design, tuple(estimators), reps or None, seed, level, power)


def show_numbers(words: PlanWords) -> None:
    result, design = words.result, words.design
    if not (score := result.subject):
        return
    detectable = score.detectable.value
    tiles = {
        f"Power at an effect of {design.effect:.3g}": percent(score.power.value),
        "Smallest detectable effect": amount(detectable),
    }
    for axis, noun in NOUNS.items():
        curve, value = result.curves.get(axis), "…"
        if curve and curve.settled:
            value = f"{curve.enough:,}" if curve.enough else f"over {max(curve.powers)}"
        tiles[f"{noun.capitalize()} for {words.goal} power"] = value
    with st.container(horizontal=True, key="plan-numbers", gap="xsmall"):
        for label, value in tiles.items():
            st.metric(label, value, border=True)


def show_answer(result: PowerResult, facts: PanelFacts | None) -> None:
    words = PlanWords(result, facts)
    if not result.scores:
        if result.complete:
            st.warning(markdown_text(" ".join(map(plain_words, words.cautions()))))
        return
    show_numbers(words)
    recommendation = markdown_text(words.recommendation())
    if not all(score.settled for score in result.scores):
        st.info(f"This is provisional. {recommendation}", icon=":material/hourglass_top:")
    elif result.recommended:
        st.success(recommendation, icon=":material/check_circle:")
    else:
        st.warning(recommendation, icon=":material/warning:")
    st.markdown(markdown_text(" ".join([words.power(), *words.sample_sizes()])))
    if result.curves:
        chart(power_figure(result, 290), "power-over-n-and-t", partial=not result.complete)
    for caution in words.cautions():
        st.caption(markdown_text(plain_words(caution)))


def show_details(result: PowerResult, facts: PanelFacts | None) -> None:
    words, design = PlanWords(result, facts), result.design
    with st.expander("A paragraph for your pre-registration"):
        st.code(words.preregistration(), language=None, wrap_lines=True)
    with st.expander("Every estimator, and why it is or is not reliable"):
        # Unlike a data frame, this wraps the long verdicts; a number stays on one line.
        texts = score_table(result).map(
            lambda text: markdown_text(text).replace(" ± ", _PLUS_MINUS)
        )
        st.table(texts.set_index("Estimator"))
        csv_button(partial(score_rows, words), "plan")
        st.caption(f"{words.rule()} A number after ± is a Monte Carlo standard error.")
    with st.expander("What was simulated"):
        st.markdown(markdown_text(words.world()))
        process = design.process(design.effect)
        st.code(process.equations, language=None)
        st.caption("The param lines give defaults, which your settings replace.")
        plan = result.plan
        values = own_query(process) | {"term": design.term, f"null_{design.term}": 0}
        values |= {"estimators": plan.estimators, "level": plan.level}
        if design.policy is not None:  # the equations round it to whole units
            values["param_share"] = round(process.settings["param_share"], len(str(design.n)))
        query = {key: url.as_text(value) for key, value in values.items()}
        label = "Change this world, for example to add gaps or attrition"
        st.page_link(page_path("equations"), label=label, query_params=query)


def save_control(result: PowerResult | None, facts: PanelFacts | None) -> None:
    with st.popover("Save", icon=":material/save:"):
        if not (result and result.curves):
            st.caption("A plan can be saved once it has finished.")
            return
        download("Paragraph", PlanWords(result, facts).preregistration, "preregistration.txt")
        for kind in ("pdf", "svg"):
            make = partial(figure_file, partial(power_figure, result), kind)
            download(f"Figure as {kind.upper()}", make, f"power.{kind}")
        csv_button(partial(curve_rows, result), "power", "The figure's numbers (CSV)")


def render() -> None:
    st.html(_STYLE)
    actions = heading("Plan a study")
    facts: PanelFacts | None = st.session_state.get(FACTS)
    with actions:
        is_open = st.toggle("Start from my own panel", key=OPEN)
    if is_open:
        with st.container(border=True), explained():
            panel_form()
        st.caption(
            "The answer below uses the sidebar's settings until you press Use these settings."
        )
    with st.sidebar, url.apart(PREFIX), st.container(gap="xsmall"):
        plan = questions(facts)
    result = live("plan", plan, partial(show_answer, facts=facts), main=True)
    if facts:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(markdown_text(taken(facts)))
            st.button("Forget my panel", on_click=st.session_state.pop, args=(FACTS, None))
    if result and result.scores:
        show_details(result, facts)
    with actions:
        save_control(result, facts)


show(render)
