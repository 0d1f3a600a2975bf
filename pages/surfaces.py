"""A measure over any two of α, N, T, the variance ratio and the world's dials."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import streamlit as st

from dpdcore.errors import DpdError
from dpdcore.report import theme
from dpdcore.simulation.design import Design
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.measures import TEST_MEASURES
from dpdcore.simulation.study import DEFAULT_ESTIMATORS
from dpdcore.simulation.sweeps import AXES, Sweep, parse_values, ready_for
from dpdcore.wording import in_prose
from pages.components import url
from pages.components.explorer import (
    null_control,
    parameter_control,
    theory_control,
    theory_for,
    with_tests,
)
from pages.components.figures.scrubbing import FEW_STOPS, Scrubber, channel
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.notices import glossary
from pages.components.own_world import own_grids, own_world
from pages.components.saving import save_control
from pages.components.shell import show
from pages.components.sidebar import sidebar
from pages.components.views.cell import cell_dialog, open_cell, show_cell
from pages.components.views.surfaces import (
    VIEWS,
    View,
    axis_controls,
    measure_control,
    show_sweep,
    view_details,
)
from pages.components.world_chooser import is_own_world

GRIDS = {
    "alpha": "0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9",
    "t": "4, 5, 6, 7, 8, 10, 12",
    "n": "20, 30, 50, 75, 100, 200, 500",
    "ratio": "0.1, 0.25, 0.5, 1, 2, 4, 10",
    **{name: dial.grid for name, dial in DIALS.items()},
}
FINE_GRIDS = {
    "alpha": ", ".join(f"{step / 20:g}" for step in range(19)),
    "t": "4, 5, 6, 7, 8, 9, 10, 12, 14",
}
# More sheets than two hide each other.
SHEETS = ("within", "dif1")
_ADDED = {
    "gamma": "a regressor with γ = {}",
    "errors": "MA(1) errors",
    "start": "a start off the steady state",
    "treat_x": "x instrumented as {} throughout",
}


def usual_grids() -> dict[str, str]:
    """By the axes that the sidebar's world has."""
    if not is_own_world():
        return GRIDS
    try:
        world = own_world()
    except DpdError:  # the sidebar says what is wrong
        return GRIDS
    shared = {axis: GRIDS[axis] for axis in AXES if axis in ("n", "t", *world.parameters)}
    own = {axis: ", ".join(map(url.as_text, grid)) for axis, grid in own_grids(world).items()}
    return shared | own


def grid_control(axis: str, usual: str) -> str:
    default = url.starting(f"grid_{axis}", FINE_GRIDS.get(axis, usual), usual)
    text = "The values to simulate, separated by commas, spaces or semicolons."
    return url.text(
        f"Values of {theme.symbol(axis)}", f"grid_{axis}", default, help=text, width=516
    )


def additions_caption(process: Design, base: Design) -> None:
    """What the axes need and the sidebar's world lacks."""
    changed = [name for name in _ADDED if base.settings.get(name) != process.settings.get(name)]
    if added := [_ADDED[name].format(url.as_text(base.settings[name])) for name in changed]:
        st.caption(
            f"For these axes the designs have {in_prose(added)}; the World's dials can change that."
        )


def render() -> None:
    actions = heading("Where does each estimator work?")
    with (row := control_row()):
        kind = url.tabs("View", "surface_view", "surface", VIEWS)
        measure = measure_control(default=url.starting("measure", "median_bias", "bias"))
    with actions, st.popover("Axes", icon=":material/grid_on:"):
        with st.container(horizontal=True):
            x, y = axis_controls(list(grids := usual_grids()))
        across, against = grid_control(x, grids[x]), grid_control(y, grids[y])
    starting = SHEETS if kind == "surface" else DEFAULT_ESTIMATORS
    swept: tuple[str, ...] = x, y
    if kind == "slices":
        swept = (x,)
        url.moved(f"slice_{y}", y)
    settings = sidebar(swept, marked=kind in ("surface", "maps"), starting=starting)
    base, tests = ready_for(settings.process, (x, y)), measure in TEST_MEASURES
    sweep = Sweep(base, x, parse_values(x, across), y, parse_values(y, against))
    designs, at = sweep.coarse_first, None
    # The sidebar lacks a dial that its world does not use.
    if kind == "slices" and settings.process.uses(y) and settings.process.settings[y] is not None:
        at = base.settings[y]
        sweep = replace(sweep, ys=tuple(sorted({*sweep.ys, at})))
        # The slice comes first. The rest of the grid is for the other views, and for Save.
        designs = tuple(sorted(sweep.coarse_first, key=lambda design: design.settings[y] != at))
    estimators = with_tests(settings.estimators) if tests else settings.estimators
    if tests and not estimators:
        return
    with row:
        parameter = "alpha" if tests else parameter_control(base, "")
        is_first = base.target(parameter) == base.target("alpha")
        view = View(kind, measure, parameter, settings.level, at=at, pinned=True)
        with st.popover("More") if kind in ("surface", "slices") else nullcontext():
            view, with_theory = view_details(view, sweep, estimators), False
            if kind in ("surface", "slices") and "bias" in view.measures and is_first:
                with_theory = theory_control()
        null = null_control(parameter) if "power" in view.measures else None
    study = settings.study(designs, estimators=estimators, tests=tests, null=null)
    predictions = theory_for(study, with_theory)
    one = replace(study, processes=(view.design(sweep),))
    scrubber = Scrubber.of(view.picture(sweep, with_theory), one, FEW_STOPS, (x, y))
    draw = partial(show_sweep, sweep=sweep, view=view, predictions=predictions, scrubber=scrubber)
    result = live("surfaces", study, draw, main=True)
    channel(scrubber, result is not None, partial(open_cell, sweep))
    additions_caption(settings.process, base)
    with actions:
        save_control(result, "surfaces", settings.level, view.saved(sweep))
    glossary(estimators, view.measures)

    def draw_cell(design: Design) -> None:
        cell = replace(study, processes=(design,))
        live("cell", cell, lambda found: show_cell(found, design, parameter, settings.level))

    cell_dialog(sweep, draw_cell)


show(render)
