"""The look of every figure. Colours here read on both the light and the dark theme."""

import textwrap
from typing import Any

import plotly.graph_objects as go

from dpdcore.estimators.registry import ESTIMATORS, base_of, described, variant_of
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.process import LONG_RUN
from dpdcore.simulation.written.process import PREFIX

INK = "#85888F"
ACCENT = "#2B8CC4"
AXIS_NAMES = {
    "alpha": "α (persistence)",
    "n": "N (units)",
    "t": "T (periods)",
    "ratio": "Variance ratio",
}
AXIS_TITLES = AXIS_NAMES | {name: dial.label for name, dial in DIALS.items()}
SYMBOLS = {
    **{"alpha": "α", "n": "N", "t": "T", "ratio": "ratio", LONG_RUN: "γ / (1 − α)"},
    **{name: dial.symbol for name, dial in DIALS.items()},
}
GREEK = dict(
    zip(
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "epsilon",
            "zeta",
            "eta",
            "theta",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "pi",
            "rho",
            "sigma",
            "tau",
            "phi",
            "chi",
            "psi",
            "omega",
        ],
        "αβγδεζηθκλμνξπρστφχψω",
        strict=True,
    )
)
# No palette separates forty colours for every eye, so a marker shape goes with each.
_MARKERS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x", "cross", "star")
_DASHES = ("longdash", "dashdot", "longdashdot")


def symbol(axis: str) -> str:
    name = axis.removeprefix(PREFIX)
    return SYMBOLS.get(axis, axis) if axis == name else GREEK.get(name, name)


def axis_title(axis: str) -> str:
    name = axis.removeprefix(PREFIX)
    if axis == name:
        return AXIS_TITLES[axis]
    return f"{GREEK[name]} ({name})" if name in GREEK else name


def target_symbol(target: str) -> str:
    """In a world of equations, β(x) is the coefficient of x."""
    if target in ("alpha", "gamma", LONG_RUN):
        return SYMBOLS[target]
    name = target.removeprefix(f"{LONG_RUN} ")
    return f"β({name})" if name == target else f"{LONG_RUN} β({name})"


def colour(estimator: str, opacity: float = 1.0) -> str:
    return translucent(described(estimator).colour, opacity)


def translucent(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour.lstrip("#"))
    return f"rgba({red},{green},{blue},{opacity:g})"


def label(estimator: str) -> str:
    return described(estimator).label


def wrapped(name: str) -> str:
    """An axis label in lines short enough to leave the plot room on a phone."""
    width = 16 if len(name) < 30 else 24
    return "<br>".join(textwrap.wrap(name, width, break_on_hyphens=False, break_long_words=False))


def panel_title(estimator: str) -> dict[str, Any]:
    """Over one of several small figures, where a variant's options take a second line."""
    name, base = label(estimator), label(base_of(estimator))
    text = f"{base}<br><sup>{name.removeprefix(base).strip()}</sup>" if name != base else name
    return {"text": text, "font": {"size": 14}}


def trace_style(estimator: str) -> dict[str, Any]:
    """Name, colour and marker of an estimator's scatter trace."""
    base, variant = base_of(estimator), variant_of(estimator)
    place = [*ESTIMATORS, base].index(base)
    dash = {"dash": _DASHES[variant.shade % len(_DASHES)]} if variant else {}
    place += 1 + variant.shade % (len(_MARKERS) - 1) if variant else 0
    shape = _MARKERS[place % len(_MARKERS)]
    return {
        "name": label(estimator),
        "legendgroup": estimator,
        "line": {"color": colour(estimator), "width": 2, **dash},
        "marker": {"color": colour(estimator), "symbol": shape, "size": 7},
    }


def band(x: Any, low: Any, high: Any, fill: str, **extra: Any) -> go.Scatter:
    """A shaded band between two curves."""
    return go.Scatter(
        x=[*x, *x[::-1]],
        y=[*high, *low[::-1]],
        fill="toself",
        fillcolor=fill,
        mode="none",
        hoverinfo="skip",
        **{"showlegend": False, **extra},
    )


def figure(traces: list[Any], x: str, y: str, height: int = 420, **layout: Any) -> go.Figure:
    """A figure with named axes and the legend on top. `layout` takes Plotly's `xaxis_range=...`."""
    common: dict[str, Any] = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 40, "b": 10},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
        "xaxis": {"title": {"text": x}, "automargin": True},
        "yaxis": {"title": {"text": y}, "automargin": True},
    }
    axes = {axis: common[axis] | layout.get(axis, {}) for axis in ("xaxis", "yaxis")}
    return go.Figure(traces, common | layout | axes)
