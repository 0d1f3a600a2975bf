"""The distributions behind the cell of a grid that the visitor clicked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import streamlit as st

from dpdcore.report import theme
from dpdcore.report.frames.pictures import DistributionPicture
from dpdcore.simulation.design import Design, has_function
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import Sweep, restricted
from pages.components.explorer import parameter_query
from pages.components.figures.chart import chart
from pages.components.notices import assumption_notices, study_notices
from pages.components.shell import page_path
from pages.components.sidebar import Settings

_KEY = "opened-cell"


def open_cell(sweep: Sweep, cell: Mapping[str, Any]) -> None:
    """A surface reports the axes' values, and a heat map their positions."""

    def nearest(values: Sequence[float], at: float) -> int:
        places = values if cell["kind"] == "surface" else range(len(values))
        return int(np.abs(np.subtract(places, at)).argmin())

    row, column = nearest(sweep.ys, float(cell["y"])), nearest(sweep.xs, float(cell["x"]))
    st.session_state[_KEY] = sweep.cells[row, column]


def _close() -> None:
    st.session_state.pop(_KEY, None)


def show_cell(result: StudyResult, design: Design, parameter: str, level: float) -> None:
    cell = restricted(result, [design])
    if drawn := DistributionPicture(parameter, level).draw(cell, {}):
        chart(drawn[0], "cell-distributions", drawn[1])
    assumption_notices(cell)
    study_notices(cell)
    if not (result.study.own or has_function(design)):
        query = Settings.of(result.study, design, level).query()
        query |= parameter_query(design, parameter)
        label, icon = "Open this design in the Overview", ":material/open_in_new:"
        st.page_link(page_path("overview"), label=label, icon=icon, query_params=query)


def cell_dialog(sweep: Sweep, draw: Callable[[Design], None]) -> None:
    design = st.session_state.get(_KEY)
    if design is None or design not in sweep.cells.values():
        _close()
        return
    dials = [axis for axis in (sweep.x, sweep.y) if axis in DIALS]
    title = design.label + "".join(f", {theme.symbol(d)} = {design.settings[d]:g}" for d in dials)
    st.dialog(title, width="large", on_dismiss=_close)(lambda: draw(design))()
