"""The analytic results as curves, each with its equation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from dpdcore.estimators.model import Options
from dpdcore.estimators.option_texts import INSTRUMENT_OPTIONS
from dpdcore.report import theme
from dpdcore.report.study import theory as curves
from dpdcore.report.study.footing import setting_phrase, with_footing
from dpdcore.simulation.design import CELL_COLUMNS
from dpdcore.simulation.process import BURN_IN
from dpdcore.theory import FORMULAS, VARIANCES, theory
from dpdcore.theory.description import FormulaDescription
from dpdcore.theory.plan import Table, TheoryTable
from pages.components import url
from pages.components.figures.chart import chart
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.shell import show
from pages.components.sidebar import design_controls, start_controls
from pages.components.widgets import table

AXES: dict[str, tuple[float, ...]] = {
    "alpha": (*(step / 20 for step in range(20)), 0.975, 0.99, 1.0),
    "n": (10, 20, 30, 50, 100, 200, 300, 500, 1000),
    "t": (3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30),
    "ratio": (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 25.0, 100.0),
}
HAYAKAWA = {"theory_h": 1, "theory_constant": False}
# With the estimators' own h = 3, system GMM is no weighted mean, so that topic starts here.
SPLIT_H = 2
ESTIMATORS_OWN = {"theory_h": Options().h, "theory_constant": Options().constant}


@dataclass(frozen=True)
class Topic:
    label: str
    table: Table
    reading: str
    equations: Iterable[FormulaDescription]


SPLIT = FormulaDescription(
    "split",
    "System GMM as a weighted mean",
    r"\hat\alpha_{sys}=\hat\gamma\,\hat\alpha_{dif}+(1-\hat\gamma)\,\hat\alpha_{lev},\quad"
    r"\gamma=\frac{\phi_{dif}}{\phi_{dif}+\phi_{lev}}",
    "Hayakawa (2006), equation 12",
    "With h = 1 or 2. The weighted sum combines the biases of difference and level GMM: each term "
    "in 1/φ is multiplied by that estimator's weight, and each term in 1/φ² by the squared "
    "weight. The correlation term is the rest of the bias of system GMM.",
    "sys1",
)
BOUND = FormulaDescription(
    "bound",
    "Kantorovich bound",
    r"\frac{\mathrm{var}(\text{one-step})}{\mathrm{var}(\text{efficient})}\le"
    r"\frac{(\lambda_{max}+\lambda_{min})^2}{4\,\lambda_{max}\lambda_{min}}",
    "Abonazel (2017), section 7",
    "λ are the eigenvalues of the weight matrix times the moments' covariance. For large N, with "
    "h = 2, no constant and the true variance ratio.",
    "ssys1",
)
TOPICS = {
    "bias": Topic(
        "Bias",
        "tidy",
        "Each curve is the bias that a formula predicts; curves of one colour describe one "
        "estimator. An open circle marks where a formula is unreliable.",
        FORMULAS.values(),
    ),
    "split": Topic(
        "System GMM's split",
        "decomposition",
        "Difference GMM tends to be biased downwards and level GMM upwards. System GMM averages "
        "them with weight γ on the first, so their biases can cancel. The formulas assume strong "
        "instruments.",
        (SPLIT, FORMULAS["hayakawa-sys"]),
    ),
    "bounds": Topic(
        "Efficiency bound",
        "bounds",
        "How many times larger a one-step estimator's variance is than with the best weights: 1 "
        "is no loss. Solid curves are the true loss, and dashed ones its upper bound.",
        (BOUND,),
    ),
    "variances": Topic(
        "Limiting variances",
        "variances",
        "The variance of the estimate that each limit implies at this N and T. Each holds only in "
        "the range stated with its equation, and some only at α = 1.",
        VARIANCES.values(),
    ),
}
SYMBOLS = (
    "r is the variance ratio. In Hayakawa's formula W is the limit of the weight matrix, g the "
    "instruments' covariance with the regressor, π = Wg and φ = g'π; C and S are the covariances "
    "of the moment conditions with the sample's g and with its inverse weight matrix. In "
    "Kiviet's, Q removes unit means, C carries shocks into later values of y, and m a a' is the "
    "contribution of the initial values to the second moments of the lag of y."
)


def theory_sidebar(topic: str) -> tuple[dict[str, float], dict[str, Any]]:
    with st.sidebar:
        design = design_controls()
        options = start_controls()
        weight, constant = INSTRUMENT_OPTIONS["h"], INSTRUMENT_OPTIONS["constant"]
        weights = {h: label for h, label in (weight.labels or {}).items() if h != "half"}
        own: dict[str, Any] = {
            key: url.starting(key, value, HAYAKAWA[key]) for key, value in ESTIMATORS_OWN.items()
        }
        h = SPLIT_H if topic == "split" else own["theory_h"]
        options["h"] = url.choice(weight.label, "theory_h", h, weights, help=weight.help)
        options["constant"] = url.toggle(constant.label, "theory_constant", own["theory_constant"])
        paper = (options["h"], options["constant"]) == tuple(HAYAKAWA.values())
        st.button(
            "Use the estimators' settings" if paper else "Use Hayakawa's settings",
            on_click=url.assign,
            args=(own if paper else HAYAKAWA,),
        )
        st.caption(
            "The estimators default to h = 3 and a constant. Hayakawa uses h = 1 and no constant."
        )
    return design, options


def fixed_settings(
    topic: str, x: str, design: dict[str, float], options: dict[str, Any]
) -> list[str]:
    settings = {**design, **options}
    h, constant = settings.pop("h"), settings.pop("constant")
    phrases = [setting_phrase(name, value) for name, value in settings.items() if name != x]
    # The other topics' formulas have a weight and a constant of their own.
    if topic in ("bias", "split"):
        phrases += [f"h = {h}", "a constant" if constant else "no constant"]
    return phrases


def show_curves(
    found: pd.DataFrame | None, name: str, x: str, here: float, fixed: list[str]
) -> None:
    if found is None:
        return
    figures, log = curves.FIGURES[name], name in curves.LOGARITHMIC
    drawn = [curve for figure in figures.values() for curve in figure]
    if found[drawn[0].column].notna().any():
        for number, (y_name, figure) in enumerate(figures.items(), start=1):
            plot = curves.curve_plot(found, figure, x, y_name, log)
            chart(with_footing(plot, fixed), f"{name}-{number}", main=number == 1)
    else:
        st.warning("  \n".join(found["note"].unique()), icon=":material/info:")
    st.subheader("In the sidebar's design")
    table(curves.values_at(found, drawn, x, here), f"theory-{name}", found)


def show_equations(equations: Iterable[FormulaDescription]) -> None:
    st.subheader("Equations")
    for item in equations:
        with st.container(border=True):
            st.markdown(f"**{item.label}.** {item.applies} :gray[{item.reference}.]")
            st.latex(item.latex)
    st.caption(SYMBOLS)


def render() -> None:
    heading("What does theory predict?")
    with (row := control_row()):
        name = url.tabs("Topic", "topic", "bias", {key: t.label for key, t in TOPICS.items()})
        x = url.choice(
            "Across",
            "theory_axis",
            "alpha",
            theme.AXIS_NAMES,
            width=170,
            label_visibility="collapsed",
        )
    topic = TOPICS[name]
    design, options = theory_sidebar(name)
    if name == "split" and options["h"] == ESTIMATORS_OWN["theory_h"]:
        row.button(f"Use h = {SPLIT_H}", on_click=url.assign, args=({"theory_h": SPLIT_H},))
    st.caption(f"{topic.reading} The model has no regressor, and the panel is balanced.")
    values: dict[str, Any] = {**design, x: sorted({*AXES[x], design[x]})}
    cases = theory(*(values[axis] for axis in CELL_COLUMNS), burn_in=BURN_IN, **options)
    live(
        "theory",
        TheoryTable(cases, topic.table),
        lambda t: show_curves(t, name, x, design[x], fixed_settings(name, x, design, options)),
        main=True,
    )
    show_equations(topic.equations)


show(render)
