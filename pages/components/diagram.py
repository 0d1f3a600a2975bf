"""One panel's bootstrap: its controls, the grid diagram, and the sets side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.bootstrap.settings import (
    BOOTSTRAP_METHODS,
    GRID_METHODS,
    MAX_DRAWS,
    MAX_POINTS,
    METHODS,
    RECURSIVE_SCHEMES,
    SCHEMES,
    VARIANTS,
    BootstrapSettings,
    Choice,
    least_draws,
)
from dpdcore.report.frames.bootstrap import DIAGRAM_LEGEND, moving_diagram
from dpdcore.report.panel.diagram import STEPS, numbered_step
from dpdcore.report.panel.intervals import grid_sentence, interval_table, side_by_side
from dpdcore.report.panel.p_curves import (
    READING,
    has_curves,
    p_curve_figure,
    p_curve_sentence,
)
from dpdcore.report.panel.plain_words import plain_words
from pages.components import url
from pages.components.figures.chart import chart
from pages.components.forms import Form
from pages.components.looks import control_row
from pages.components.widgets import bullets, table

_DRAW_STOPS = (39, 99, 199, 499, 999, 1999, 4999, 9999)
_POINT_STOPS = (5, 10, 25, 50, 100, 200)


def _labels(choices: Mapping[str, Choice]) -> dict[str, str]:
    return {name: choice.label for name, choice in choices.items()}


def _explanations(choices: Mapping[str, Choice]) -> str:
    return "\n".join(f"- **{choice.label}.** {choice.explanation}" for choice in choices.values())


def interval_methods(
    prefix: str = "", default: tuple[str, ...] = BOOTSTRAP_METHODS, form: Form = url
) -> tuple[str, ...]:
    chosen = form.several(
        "Methods", f"{prefix}methods", default, _labels(METHODS), help=_explanations(METHODS)
    )
    return tuple(method for method in METHODS if method in chosen)


def _scheme_controls(prefix: str, form: Form) -> dict[str, Any]:
    schemes, variants = _labels(SCHEMES), _labels(VARIANTS)
    scheme = form.choice(
        "Scheme", f"{prefix}scheme", "residual", schemes, help=_explanations(SCHEMES)
    )
    chosen: dict[str, Any] = {"scheme": scheme}
    if scheme in RECURSIVE_SCHEMES:
        text = _explanations(VARIANTS)
        chosen["variant"] = form.choice(
            "Model", f"{prefix}variant", "conditional", variants, help=text
        )
    elif scheme == "block":
        length = form.number("Block length", f"{prefix}block", 0, 0, 1000, help="0 takes √T.")
        chosen["block_length"] = length or None
    return chosen


def bootstrap_controls(
    level: float, seed: int, prefix: str = "", draws: int = 1999, form: Form = url
) -> BootstrapSettings:
    """`prefix` keeps the controls' link keys apart from another group's."""
    left, right = st.columns(2)
    with left:
        scheme = _scheme_controls(prefix, form)
    with right:
        text = "The number of bootstrap samples at each α."
        draws = form.stops("Draws", f"{prefix}draws", draws, _DRAW_STOPS, MAX_DRAWS, help=text)
        text = "More points are added where they are needed to find an endpoint of the interval."
        points = form.stops(
            "Grid points", f"{prefix}points", 50, _POINT_STOPS, MAX_POINTS, help=text
        )
    if draws < least_draws(level):
        draws = least_draws(level)
        st.caption(f"This level needs at least {draws:,} draws, so that many are used.")
    return BootstrapSettings(level, draws, points, seed=seed, **scheme)


def bootstrap_query(methods: tuple[str, ...], settings: BootstrapSettings) -> dict[str, str]:
    """The query parameters of a link that sets `interval_methods` and `bootstrap_controls`."""
    values = {
        "methods": methods,
        "scheme": settings.scheme,
        "variant": settings.variant,
        "block": settings.block_length or 0,
        "draws": settings.draws,
        "points": settings.points,
    }
    return {key: url.as_text(value) for key, value in values.items()}


def bootstrap_settings(
    level: float, seed: int, prefix: str = "", draws: int = 1999, form: Form = url
) -> BootstrapSettings:
    """The controls, folded away."""
    with st.expander("Bootstrap settings"):
        return bootstrap_controls(level, seed, prefix, draws, form)


@dataclass(frozen=True)
class View:
    """How to draw the diagram. step: 1 to `STEPS`, or None for the whole; null: the α to test."""

    method: str = "grid-t"
    step: int | None = None
    null: float = 1.0


def step_control(row: DeltaGenerator, prefix: str = "") -> int | None:
    """The switch joins the row. The steps stand apart, so that a presentation keeps them."""
    with row:
        stepwise = url.toggle(
            "Step by step", f"{prefix}stepwise", help="Build the diagram one element at a time."
        )
    steps = {str(step): str(step) for step in range(1, STEPS + 1)}
    return int(url.tabs("Step", f"{prefix}step", "1", steps)) if stepwise else None


def diagram_controls(prefix: str = "") -> View:
    views = {method: f"{METHODS[method].label} diagram" for method in GRID_METHODS[::-1]}
    method = url.tabs("Diagram", f"{prefix}diagram", "grid-t", views)
    null = url.number("Test α =", f"{prefix}null", 1.0, -1.0, 1.0, step=0.05, width=140)
    return View(method, None, null)


def view_controls(prefix: str = "") -> View:
    with (row := control_row()):
        view = diagram_controls(prefix)
    return replace(view, step=step_control(row, prefix))


def bootstrap_notices(result: BootstrapResult) -> None:
    if texts := dict.fromkeys([*result.refusals.values(), *result.warnings]):
        st.warning(bullets(map(plain_words, texts)))


def show_diagram(
    result: BootstrapResult,
    name: str,
    view: View | None = None,
    truth: float | None = None,
    main: bool = False,
) -> None:
    """The diagram with its sentence, or with the text of its step; nothing without a grid."""
    view = view or View()
    if result.grid is None:
        return
    figure, bar = moving_diagram(result, view.method, view.step or STEPS, truth)
    if view.step:
        text = numbered_step(view.step, view.method, result.level)
    else:
        text = grid_sentence(result, view.method, view.null)
    chart(figure, f"{name}-diagram", text, main=main, scrub=bar)
    if not view.step:
        st.caption(DIAGRAM_LEGEND)


def show_p_curves(
    result: BootstrapResult,
    term: str,
    name: str,
    truth: Mapping[str, float] | None = None,
    main: bool = False,
) -> None:
    """The curves with their sentence, and what the sets' shapes mean."""
    if has_curves(result, term):
        figure = p_curve_figure(result, term, (truth or {}).get(term))
        chart(figure, f"{name}-p-values", p_curve_sentence(result, term), main=main)
        st.caption(READING)
    bootstrap_notices(result)


def show_bootstrap(
    result: BootstrapResult,
    name: str = "intervals",
    view: View | None = None,
    truth: Mapping[str, float] | None = None,
    main: bool = False,
) -> None:
    """Everything about a result, partial or complete: pass it to `live` as `draw`.

    name:  unique on the page
    truth: term -> true value, for a simulated sample
    main:  the diagram is the page's main figure
    """
    truth = truth or {}
    show_diagram(result, name, view, truth.get(result.alpha_term), main)
    show_p_curves(result, result.alpha_term, name, truth, main and result.grid is None)
    if not result.intervals:
        return
    if result.grid is None and result.complete and not has_curves(result, result.alpha_term):
        st.caption("The diagram appears when grid-t or grid-α is among the methods that apply.")
    st.subheader("The intervals side by side")
    terms = [t for t in result.estimates if any(t in sets for sets in result.intervals.values())]
    places = [st.container(), *(place for _ in terms[1::2] for place in st.columns(2))]
    for position, (term, place) in enumerate(zip(terms, places, strict=False)):
        with place:
            chart(side_by_side(result, term, truth.get(term)), f"{name}-sets-{position}")
    table(interval_table(result), name, result.tidy)
