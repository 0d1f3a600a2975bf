"""The World menu, with its sentence, its equations and its dials."""

import re
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

import streamlit as st

from dpdcore.estimators.model import KINDS
from dpdcore.report.study.equations import typeset
from dpdcore.simulation.design import CELL_COLUMNS, Design
from dpdcore.simulation.dials import DIALS, lacking
from dpdcore.simulation.process import EFFECTS, ERRORS, STARTS, Process
from dpdcore.simulation.worlds import TEXTBOOK, WORLDS, departures, equations
from dpdcore.simulation.written.presets import as_equations
from dpdcore.simulation.written.process import WrittenProcess
from pages.components import url
from pages.components.own_world import OWN, TEXT, own_query, start_from
from pages.components.shell import page_path

_MIX, _AS_IT_IS = "mix", "auto"
_DEFAULTS: dict[str, Any] = {
    **{item.name: item.default for item in fields(Process) if item.name not in CELL_COLUMNS},
    **{"gamma": 1.0, "treat_x": _AS_IT_IS, "regressor": False},
}
_CHOICES: dict[str, tuple[str, Mapping[str, str]]] = {
    "start": ("Start", STARTS),
    "effects": ("Unit effects η", EFFECTS),
    "errors": ("Errors v", ERRORS),
    "treat_x": (
        "GMM instruments x as",
        {_AS_IT_IS: "What θ and φ make it", **{kind: kind.capitalize() for kind in KINDS}},
    ),
}
_SWITCHES = {
    "regressor": ("Add a regressor x", None),
    "time_effects": (
        "Time effects",
        "Adds a shock that affects all units equally in each period, and time dummies to remove "
        "it.",
    ),
}
# Each comes after the control that switches it on.
_ORDER = (
    *("start", "start_shift", "effects", "errors", "ma_theta", "regressor", "gamma"),
    *("x_persistence", "x_effect", "x_noise", "x_endogeneity", "x_feedback", "treat_x"),
    *("noise", "alpha_spread", "factor", "time_effects", "missing"),
)


def control(name: str, disabled: bool = False) -> Any:
    """The widget of one setting of the process."""
    default = _DEFAULTS[name]
    if name in _CHOICES:
        # The sidebar has room for each choice's name; its explanation goes into the tooltip.
        label, texts = _CHOICES[name]
        names = {key: re.split(r": | \(", text)[0] for key, text in texts.items()}
        explained = "\n".join(f"- {text}" for text in texts.values()) if names != texts else None
        return url.choice(label, name, default, names, help=explained)
    if name in _SWITCHES:
        return url.toggle(_SWITCHES[name][0], name, help=_SWITCHES[name][1])
    dial = DIALS[name]
    more: dict[str, Any] = {"step": 0.01, "help": dial.meaning, "disabled": disabled}
    return url.slider(dial.label, name, default, *dial.slider, **more)


def _values() -> dict[str, Any]:
    """Of the controls that are not idle. `gamma` stands in for the regressor until it is read."""
    values: dict[str, Any] = {}
    for name in _ORDER:
        if not lacking(name, values | {"gamma": values.get("regressor") or None}):
            values[name] = control(name)
    return values


def _details(values: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in values.items() if k != "regressor" and v != _AS_IT_IS}


def _preset(world: str) -> dict[str, Any]:
    settings = WORLDS[world].settings
    # A world that has a regressor is about its coefficient.
    regressor = {"regressor": True, "parameter": "gamma"} if "gamma" in settings else {}
    return _DEFAULTS | {**settings, **regressor, "world": world}


def world_query(process: Design) -> dict[str, Any]:
    """Every key of a link that concerns the process."""
    if isinstance(process, WrittenProcess):
        return own_query(process)
    given = {name: value for name, value in vars(process).items() if value is not None}
    about = {
        "regressor": process.gamma is not None,
        "world": next(iter(departures(process)), TEXTBOOK),
    }
    return {"treat_x": _AS_IT_IS, **given, **about}


def _pick(world: str) -> None:
    if world != _MIX:
        url.assign({"world": OWN} if world == OWN else _preset(world))


def is_own_world() -> bool:
    """A link that has equations and names no world means those."""
    if url.is_linked(TEXT) and not url.is_linked("world"):
        url.restore({"world": OWN})
    return url.kept("world", [*WORLDS, OWN]) == OWN


def _linked_world() -> str | None:
    """A link that names a world may leave out its dials. They are filled in once."""
    world = url.kept("world", WORLDS)
    if world and st.session_state.get("world-filled") != world:
        url.suggest(_preset(world))
    return world


def _menu(shown: str, labels: Mapping[str, str]) -> None:
    labels = {**{name: one.label for name, one in WORLDS.items()}, OWN: "Your equations", **labels}
    on_change = url.on_edit("world-menu", shown, _pick)
    st.session_state["world-menu"] = shown
    names = url.labelling(labels)
    st.selectbox("World", list(labels), format_func=names, key="world-menu", on_change=on_change)


def edit_button(preset: Process | None = None) -> None:
    if st.button("Edit these equations", icon=":material/edit:"):
        if preset:
            target = "L1.y" if preset.gamma is None else "x"
            start_from(WrittenProcess(as_equations(preset), preset.n, preset.t), target)
        st.switch_page(page_path("equations"))


def own_world_controls(process: WrittenProcess | None) -> None:
    """Without a process, the equations have a mistake."""
    _menu(OWN, {})
    if process:
        with url.folded("Equations") as is_open:
            if is_open:
                st.latex(typeset(process.world))


def world_controls(design: Mapping[str, Any], swept: Collection[str] = ()) -> Process:
    """The preset with this α, N, T and ratio.

    The dials alone decide the process. The chosen world only says which of them come first.
    """
    world = _linked_world()
    with url.unseen():
        values = _values()
    process = Process(**design, **_details(values))
    found = departures(process)
    world = st.session_state["world-filled"] = world or next(iter(found), TEXTBOOK)
    url.keep("world", world)

    if len(found) == 1:
        _menu(found[0], {})
    else:
        _menu(_MIX, {_MIX: "Several at once" if found else "Other assumptions"})
    st.caption(" ".join(WORLDS[name].sentence for name in found))

    own = [name for name in WORLDS[world].dials if name in values]
    with url.folded("Equations and dials") as is_open:
        if is_open:
            st.latex(r"\begin{aligned}" + r" \\ ".join(equations(process)) + r"\end{aligned}")
            edit_button(process)
            for name in own:
                control(name, name in swept)
            if own:
                st.caption("Other assumptions")
            for name in values:
                if name not in own:
                    control(name, name in swept)
    return process
