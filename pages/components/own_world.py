"""The visitor's own equations: their place in the link, and their parameters' sliders."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import streamlit as st

from dpdcore.errors import DpdError
from dpdcore.report import theme
from dpdcore.report.text import markdown_text
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.language import read_world
from dpdcore.simulation.written.process import LARGEST, PREFIX, WrittenProcess, axis_of
from dpdcore.simulation.written.world import Parameter, WrittenWorld
from pages.components import url

# The value of the link's `world`, and the keys of the text and of the target.
OWN, TEXT, TERM = "own", "equations", "term"
FIRST_TEXT = GALLERY["policy"].equations
REPLACED = "replaced-equations"
_DEFAULTS_SEEN, _UNEDITED = "equations-defaults", "unedited-equations"
_GRID_POINTS = 7


def own_text() -> str:
    with url.unseen():
        return url.text("", TEXT, FIRST_TEXT)


def own_world() -> WrittenWorld:
    """Raises if the text has a mistake."""
    world = read_world(own_text())
    st.session_state[_DEFAULTS_SEEN] = {name: p.default for name, p in world.parameters.items()}
    return world


def take_edit(text: str) -> None:
    """A parameter whose value in the text is new moves its slider there. Other sliders stay."""
    url.assign({"world": OWN, TEXT: text})
    try:
        parameters = read_world(text).parameters.items()
    except DpdError:  # the page says what is wrong
        return
    seen = st.session_state.get(_DEFAULTS_SEEN, {})
    url.assign({axis_of(name): p.default for name, p in parameters if seen.get(name) != p.default})


def start_from(process: WrittenProcess, target: str) -> None:
    """Put another world in the editor. A text that the visitor wrote can be brought back."""
    unedited = {st.session_state.get(_UNEDITED), *(one.equations for one in GALLERY.values())}
    if (text := own_text()) not in unedited and text.strip():
        st.session_state[REPLACED] = text
    st.session_state[_UNEDITED] = process.equations
    url.assign(own_query(process) | {TERM: target})


def own_query(process: WrittenProcess) -> dict[str, Any]:
    return {"world": OWN, TEXT: process.equations, **process.settings}


def span_of(parameter: Parameter) -> tuple[float, float]:
    """The ends of its slider."""
    if parameter.span:
        return parameter.span
    value = parameter.default
    reach = 1.0 if not value or 0.1 <= abs(value) < 1 else float(f"{2 * abs(value):.2g}")
    return (0.0 if value > 0 else -reach), reach


def grid_of(parameter: Parameter) -> tuple[float, ...]:
    """Round values over that span, for an axis or a scrubber."""
    low, high = span_of(parameter)
    size = 10.0 ** math.floor(math.log10((high - low) / _GRID_POINTS))
    step = next(k * size for k in (1, 2, 2.5, 5, 10) if (high - low) / (k * size) <= _GRID_POINTS)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return tuple(round(float(k * step), 10) for k in np.arange(first, last + 1))


def own_grids(world: WrittenWorld) -> dict[str, tuple[float, ...]]:
    """By axis, for the parameters but α and the ratio."""
    grids = {axis_of(name): grid_of(one) for name, one in world.parameters.items()}
    return {axis: grid for axis, grid in grids.items() if axis.startswith(PREFIX)}


def parameter_slider(name: str, parameter: Parameter, swept: Collection[str] = ()) -> float:
    """A link may hold a value beyond the span, which then widens the slider."""
    axis, (low, high) = axis_of(name), span_of(parameter)
    with url.unseen():
        value = url.number("", axis, parameter.default, -LARGEST, LARGEST)
    step = 10.0 ** math.floor(math.log10(high - low) - 1.5)
    return url.slider(
        markdown_text(theme.axis_title(axis)),
        axis,
        parameter.default,
        min(low, value),
        max(high, value),
        step=step,
        format="%g",
        help=markdown_text(parameter.note) or None,
        disabled=axis in swept,
    )
