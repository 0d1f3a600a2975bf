"""A saved study's settings, figures and tables. Nothing here is computed or cached."""

from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.report import theme
from dpdcore.report.study.settings import settings_table
from dpdcore.report.text import markdown_text
from dpdcore.simulation.design import Design, has_function
from dpdcore.simulation.rejections import moving_axis
from dpdcore.simulation.saved import SUFFIX, SavedStudy, open_study
from dpdcore.simulation.sweeps import EVERY_AXIS, Sweep, axes_of, restricted, through, varying_axes
from dpdcore.simulation.written.process import WrittenProcess
from pages.components import url
from pages.components.explorer import parameter_control, parameter_query, show_distributions
from pages.components.figures.scrubbing import channel
from pages.components.looks import control_row, controls, heading
from pages.components.notices import assumption_notices, glossary
from pages.components.saving import save_control
from pages.components.shell import page_path, show
from pages.components.sidebar import Settings
from pages.components.views import surfaces as surface_views
from pages.components.views.cell import cell_dialog, open_cell, show_cell
from pages.components.views.specification_tests import show_p_values, test_control
from pages.components.views.surfaces import View
from pages.components.views.t_statistics import show_power, show_quantiles, show_sizes
from pages.components.widgets import table

CELL_VIEWS = {"distributions": "Distributions", "quantiles": "Quantile plots", "size": "Size"}
# This page's controls have keys of their own, so a file's view changes nothing in the explorer.
PREFIX = "saved_"
SHARED_CONTROLS = (
    *surface_views.CONTROLS,
    "test",
    "together",
    *(f"slice_{axis}" for axis in EVERY_AXIS),
)
CONTROLS = ("view", "design", *SHARED_CONTROLS)
_CHANGED = " The methods have changed since, so the explorer may give other numbers."


def controls_of(saved: SavedStudy) -> set[str]:
    return {*CONTROLS, *(f"slice_{axis}" for axis in axes_of(saved.study.processes[0]))}


def forget() -> None:
    st.session_state.pop("saved-study", None)


def opened() -> tuple[str, SavedStudy] | None:
    """The file's name and study. They stay with this visitor across page changes."""
    upload = st.file_uploader(
        f"Study file ({SUFFIX})", key="saved-file", on_change=forget, label_visibility="collapsed"
    )
    if upload and "saved-study" not in st.session_state:
        saved = open_study(upload.getvalue())
        st.session_state["saved-study"] = upload.name, saved
        if saved.view:
            url.restore({PREFIX + key: saved.view.get(key) for key in controls_of(saved)})
    return st.session_state.get("saved-study")


def design_control(designs: tuple[Design, ...], free: tuple[str, ...], label: str) -> Design:
    """One design for each combination of the settings that the view holds fixed."""
    each = [design.settings for design in designs]
    fixed = [name for name in each[0] if name not in free and len({s[name] for s in each}) > 1]
    options = {
        ", ".join(f"{theme.symbol(name)} = {d.settings[name]}" for name in fixed): d
        for d in designs
    }
    if not fixed:
        return designs[0]
    labels = {name: name for name in sorted(options, key=lambda name: _order(options[name]))}
    seen = "collapsed" if label == "Holding" else "visible"
    more: dict[str, Any] = {"width": 220, "label_visibility": seen}
    return options[url.dependent(label, "design", next(iter(options)), labels, **more)]


def _order(design: Design) -> list[float]:
    return [design.settings[axis] or 0 for axis in axes_of(design)]


def explorer_link(
    saved: SavedStudy, design: Design, plane: tuple[Sweep, View] | None = None
) -> None:
    study = saved.study
    if has_function(design):
        return
    grid = {}
    if plane:
        sweep, view = plane
        grid = {"across": sweep.x, "against": sweep.y, "cell_reps": str(study.reps)}
        grid |= {"surface_view": view.kind, "measure": view.measure}
        grid |= parameter_query(design, view.parameter)
        for axis, values in ((sweep.x, sweep.xs), (sweep.y, sweep.ys)):
            grid[f"grid_{axis}"] = ", ".join(map(url.as_text, values))
    if study.null is not None:
        grid |= {f"null_{target}": url.as_text(study.null) for target in design.offered}
    st.page_link(
        page_path("surfaces" if plane else "overview"),
        label="Open these settings in the explorer",
        icon=":material/open_in_new:",
        query_params=Settings.of(study, design, saved.level).query() | grid,
    )


def has_tests(saved: SavedStudy) -> bool:
    return any(draws.p_values for draws in saved.draws.values())


def show_plane(saved: SavedStudy, kind: str, axes: list[str]) -> None:
    designs = saved.study.processes
    with control_row():
        measure = surface_views.measure_control(has_tests(saved))
        with st.popover("Axes", icon=":material/grid_on:"):
            x, y = surface_views.axis_controls(axes)
        base = design_control(designs, (x, y), "Holding")
        sweep = Sweep.within(designs, base, x, y)
        view = View(kind, measure, parameter_control(base), saved.level)
        with st.popover("More", disabled=kind == "winners"):
            view = surface_views.view_details(view, sweep, saved.study.estimators)
        explorer_link(saved, view.design(sweep), (sweep, view))
    surface_views.show_sweep(restricted(saved, through(designs, base, x, y)), sweep, view)
    channel(on_cell=partial(open_cell, sweep))
    cell_dialog(sweep, lambda design: show_cell(saved, design, view.parameter, saved.level))


def show_line(saved: SavedStudy, x: str) -> None:
    designs = saved.study.processes
    with control_row():
        measure, base = (
            surface_views.measure_control(has_tests(saved)),
            design_control(designs, (x,), "Holding"),
        )
        parameter = parameter_control(base)
        view = View("slices", measure, parameter, saved.level, surface_views.clip_control())
        explorer_link(saved, base)
    line = restricted(saved, through(designs, base, x))
    assumption_notices(line)
    surface_views.show_slice(line, x, view)
    surface_views.show_numbers(line, view)


def show_design(saved: SavedStudy, kind: str) -> None:
    designs, level = saved.study.processes, saved.level
    with control_row():
        design = design_control(designs, (), "Null hypothesis" if kind == "power" else "Design")
        parameter = test_control() if kind == "tests" else parameter_control(design)
        together = kind == "quantiles" and url.toggle("One figure", "together")
        explorer_link(saved, design)
    cell = restricted(saved, [design])
    if kind == "distributions":
        show_distributions(cell, parameter, level)
    elif kind == "quantiles":
        show_quantiles(cell, parameter, level, together)
    elif kind == "tests":
        show_p_values(cell, parameter, level)
    elif kind == "size":
        show_sizes(cell, parameter, level)
    elif len(line := through(designs, design, moving_axis(design, parameter) or "")) > 1:
        show_power(restricted(saved, line), design, parameter, level)
    else:
        st.info(
            f"Power needs several values of {theme.target_symbol(parameter)}; this study has one."
        )


def described(name: str, saved: SavedStudy) -> str:
    study, count = saved.study, len(saved.study.processes)
    return (
        f"**{markdown_text(name)}**: {count:,} design{'s' * (count > 1)} with {study.reps:,} "
        f"replications, saved by DPD Explorer {markdown_text(saved.release)}. Tests are at "
        f"{1 - saved.level:.0%}.{_CHANGED * (not saved.reproducible)}"
    )


def show_study(saved: SavedStudy, actions: DeltaGenerator) -> None:
    study, designs = saved.study, saved.study.processes
    axes = varying_axes(designs)
    views = surface_views.VIEWS if len(axes) > 1 else {"slices": "Slices"} if axes else {}
    views = views | CELL_VIEWS
    if has_tests(saved):
        views["tests"] = "Hansen and AR"
    if len({tuple(design.truth.values()) for design in designs}) > 1:
        views["power"] = "Power"
    with control_row():
        buttons = partial(st.segmented_control, required=True, label_visibility="collapsed")
        kind = url.dependent("View", "view", next(iter(views)), views, buttons)
    if kind not in surface_views.VIEWS:
        show_design(saved, kind)
    elif len(axes) > 1:
        show_plane(saved, kind, axes)
    else:
        show_line(saved, axes[0])
    shown = url.shown(PREFIX + key for key in controls_of(saved))
    with actions:
        view = {key.removeprefix(PREFIX): text for key, text in shown.items()}
        save_control(saved, "study", saved.level, view)
    with st.expander("Settings"):
        table(settings_table(study), "settings")
        if isinstance(first := designs[0], WrittenProcess):
            st.code(first.equations, language=None, wrap_lines=True)
    glossary(study.estimators)


def render() -> None:
    for key in SHARED_CONTROLS:
        url.moved(key, PREFIX + key)
    actions = heading("Saved studies")
    with (place := controls(horizontal=True, vertical_alignment="center")):
        found = opened()
    if found:
        place.markdown(described(*found))
        with url.apart(PREFIX):
            show_study(found[1], actions)
    else:
        place.markdown(
            "Open a file from **Save** on one of the explorer's pages, or from "
            "`dpd simulate --save`. You see its results as they were saved: nothing is recomputed."
        )


show(render)
