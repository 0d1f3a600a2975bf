"""What Hansen's and Arellano and Bond's tests do in one world."""

import math
from functools import partial

import numpy as np

from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import TEST_MEASURES
from dpdcore.simulation.sweeps import moved
from pages.components import url
from pages.components.explorer import with_tests
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.notices import glossary
from pages.components.saving import save_control
from pages.components.shell import show
from pages.components.sidebar import sidebar
from pages.components.views.specification_tests import (
    show_over_periods,
    show_p_values,
    test_control,
)

VIEWS = {"p-values": "p-values", "periods": "As instruments multiply"}
_SHORTEST, _LONGEST, _POINTS = 4, 20, 5


def lengthened(process: Design) -> tuple[Design, ...]:
    """Up to the T at which the lags of y alone are about as many instruments as there are units."""
    longest = np.clip(int(math.sqrt(2 * process.n)) + 1, _SHORTEST + 3, _LONGEST)
    # The test goes blind over the last few.
    periods = np.unique(
        np.r_[np.linspace(_SHORTEST, longest - 3, _POINTS), longest - np.arange(3)].round()
    )
    return tuple(moved(process, t=int(t)) for t in periods)


def render() -> None:
    actions = heading(
        "Do the specification tests notice?",
        "Hansen's tests check the instruments, and the AR tests look for correlated shocks. "
        "Choose a **World** in which an assumption fails, and see whether the tests reject.",
    )
    with control_row():
        test, view = test_control(), url.tabs("View", "test_view", "p-values", VIEWS)
    settings = sidebar(swept=("t",) if view == "periods" else ())
    if not (estimators := with_tests(settings.estimators)):
        return
    designs = lengthened(settings.process) if view == "periods" else None
    study = settings.study(designs, estimators=estimators, tests=True)
    draw = show_over_periods if view == "periods" else show_p_values
    result = live(
        "specification-tests", study, partial(draw, test=test, level=settings.level), main=True
    )
    saved = {"view": "tests", "test": test}
    if view == "periods":
        saved = {"view": "slices", "measure": f"{test}_rejects"}
    with actions:
        save_control(result, "specification-tests", settings.level, saved)
    glossary(estimators, TEST_MEASURES)


show(render)
