"""The views of a measure over two axes, for a running study or a saved one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
import streamlit as st

from dpdcore.report import theme
from dpdcore.report.frames.pictures import Picture, SlicePicture
from dpdcore.report.frames.planes import PlanePicture
from dpdcore.report.study.grids import MeasureGrid, winner_table
from dpdcore.report.study.ideals import ideal_name
from dpdcore.report.study.surfaces import Scale
from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import EVERY_MEASURE, MEASURES, TEST_MEASURES
from dpdcore.simulation.predictions import Predictions, trusted_biases
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import Sweep, moved, restricted, through
from pages.components import url
from pages.components.explorer import (
    numbers_table,
    result_notices,
    show_picture,
    study_chart,
    theory_notes,
)
from pages.components.figures.scrubbing import Scrubber, lacks_webgl
from pages.components.notices import assumption_notices

VIEWS = {"surface": "3-D", "maps": "Heat maps", "slices": "Slices", "winners": "Who wins"}
_NOTHING = "none"
# The keys of the controls that choose the figure, but for the kind and a slice's place.
CONTROLS = (
    *("measure", "parameter", "term", "across", "against"),
    *("beside", "surface_of", "full_range"),
)


@dataclass(frozen=True)
class View:
    """estimators: those in 3-D; at: the value of the second axis in a slice; beside: the second
    measure in 3-D; pinned: mark the sweep's base design."""

    kind: str
    measure: str
    parameter: str
    level: float
    clip: bool = True
    estimators: tuple[str, ...] = ()
    at: float | None = None
    beside: str | None = None
    pinned: bool = False

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.measure, self.beside))))

    def design(self, sweep: Sweep) -> Design:
        """The one from which the picture's designs depart."""
        return moved(sweep.base, **{sweep.y: self.at}) if self.kind == "slices" else sweep.base

    def saved(self, sweep: Sweep) -> dict[str, str]:
        """What a study file keeps, so that it opens on this view."""
        values = {"view": self.kind, **url.shown(CONTROLS)}
        if self.kind == "slices":
            values[f"slice_{sweep.y}"] = url.as_text(self.at)
        return values

    def slice(self, x: str, xs: tuple[float, ...] = (), theory: bool = False) -> SlicePicture:
        return SlicePicture(self.parameter, self.level, theory, self.measure, x, xs, self.clip)

    def plane(self, sweep: Sweep, theory: bool = False) -> PlanePicture:
        return PlanePicture(
            *(self.parameter, self.level, theory),
            kind="maps" if self.kind == "surface" and lacks_webgl() else self.kind,
            measures=self.measures,
            x=sweep.x,
            xs=sweep.xs,
            y=sweep.y,
            ys=sweep.ys,
            clip=self.clip,
            sheets=self.estimators,
            pinned=self.pinned,
        )

    def picture(self, sweep: Sweep, theory: bool) -> Picture:
        if self.kind == "slices":
            return self.slice(sweep.x, sweep.xs, theory)
        return self.plane(sweep, theory)


def measure_control(tests: bool = True, default: str = "bias") -> str:
    labels = {name: one.label for name, one in EVERY_MEASURE.items() if tests or not one.test}
    return url.choice(
        "Measure", "measure", default, labels, width=190, label_visibility="collapsed"
    )


def axis_controls(axes: Sequence[str]) -> tuple[str, str]:
    """Two different ones of `axes`."""
    names = {axis: theme.axis_title(axis) for axis in axes}
    x = url.dependent("Across", "across", axes[0], names, width=250)
    others = {axis: name for axis, name in names.items() if axis != x}
    return x, url.dependent("Against", "against", next(iter(others)), others, width=250)


def clip_control() -> bool:
    text = (
        "Extend the scale to all values. Otherwise extreme values are marked and left off the "
        "scale."
    )
    return not url.toggle("Full range", "full_range", help=text)


def view_details(view: View, sweep: Sweep, estimators: Sequence[str]) -> View:
    """Draw the controls that this kind of view needs, and return it with their values. A slice
    whose place the sidebar has set needs none for that."""
    if view.kind == "surface":
        others = {_NOTHING: "Nothing"} | {name: one.label for name, one in MEASURES.items()}
        beside = url.choice("Beside it", "beside", "iqr", others, width=250)
        labels = {"all": "All together", **{name: theme.label(name) for name in estimators}}
        one = url.dependent("Estimator", "surface_of", "all", labels, width=250)
        view = replace(view, beside=None if beside == _NOTHING else beside)
        view = replace(view, estimators=() if one == "all" else (one,))
    elif view.kind == "slices" and view.at is None:
        values: Mapping[float, str] = {value: f"{value:g}" for value in sweep.ys}
        label, middle = f"At {theme.symbol(sweep.y)} =", sweep.ys[len(sweep.ys) // 2]
        view = replace(view, at=url.dependent(label, f"slice_{sweep.y}", middle, values, width=250))
    return replace(view, clip=view.kind == "winners" or clip_control())


def _numbers(result: StudyResult, view: View, predictions: Predictions | None) -> pd.DataFrame:
    numbers = result.tidy(view.parameter, view.level, view.measures)
    if predictions:
        biases = trusted_biases(predictions)
        numbers["theory"] = [biases.get(pair, float("nan")) for pair in result.draws]
    return numbers


def show_slice(
    result: StudyResult,
    x: str,
    view: View,
    predictions: Predictions | None = None,
    scrubber: Scrubber | None = None,
) -> None:
    """Of a study whose designs differ in `x` alone."""
    show_picture(view.slice(x), result, f"{view.measure}-slices", predictions, scrubber)
    shared = (
        " All designs use the same random draws, so the shape of a line is more precise than its "
        "height."
    )
    st.caption(
        f"{EVERY_MEASURE[view.measure].explanation} The dashed line is the "
        f"{ideal_name(view.measure)}. Bands show ± 2 Monte Carlo standard errors."
        + shared
        * result.study.shared_draws
    )


def _colours(grid: MeasureGrid, scale: Scale) -> str:
    words = (
        ("less often", "more often") if grid.measure in TEST_MEASURES else ("too low", "too high")
    )
    sides = ((f"blue is {words[0]}", scale.low), (f"red is {words[1]}", scale.high))
    colours = " and ".join(text for text, end in sides if end != scale.best)
    return f" Pale is the {ideal_name(grid.measure)}, {scale.best:.3g}; {colours}."


def _legend(picture: PlanePicture, grids: Sequence[MeasureGrid]) -> str:
    first, flat = grids[0], picture.kind == "maps"
    if picture.kind == "winners":
        return (
            f"Each cell shows which estimator comes nearest to the ideal, {first.ideal.value:.3g}"
            + ", or to 1 where the null is false" * (first.measure in TEST_MEASURES)
            + ". An open mark on a pale cell means that the lead is less than two Monte Carlo "
            "standard errors of the difference. These standard errors allow for all estimators "
            "using the same panels."
        )
    scales = [Scale.of(grid, picture.clip) for grid in grids]
    parts = [
        f"**{EVERY_MEASURE[grid.measure].label}.** {EVERY_MEASURE[grid.measure].explanation}"
        + _colours(grid, scale) * flat
        for grid, scale in zip(grids, scales, strict=True)
    ]
    if any(scale.clipped for scale in scales):
        parts.append(
            f"{'Cells with a triangle' if flat else 'Parts cut flat'} lie beyond the scale."
        )
    if any(layer.gaps for grid in grids for layer in grid.layers.values()):
        slash = "A slashed cell has no value: point at it for the reason."
        parts.append(slash if flat else "Holes are designs with no value.")
    if any(first.absent(name) for name in first.layers):
        borrowed = "" if flat else ", so the surface takes a neighbour's height there"
        parts.append(f"Small rings mark the designs that have not been computed{borrowed}.")
    parts += ["The black dot is the sidebar's design."] * picture.pinned
    return " ".join(parts if flat else [*parts, "Drag to turn a surface."])


def _show_plane(
    result: StudyResult,
    sweep: Sweep,
    view: View,
    predictions: Predictions | None,
    scrubber: Scrubber | None,
) -> None:
    picture = view.plane(sweep)
    grids = picture.grids(result, sweep)
    ((figure, headline),) = picture.draw_all([grids], trusted_biases(predictions or {}))
    with st.container():
        if picture.kind != view.kind:
            st.caption("This browser has no WebGL, which 3-D needs, so these are heat maps.")
    bar, partial = scrubber.bar if scrubber else None, not result.complete
    study_chart(
        figure, result, picture.kind, headline, main=True, scrub=bar, partial=partial, cells=True
    )
    st.caption(f"{_legend(picture, grids)} Click a cell to see that design's distributions.")
    if view.kind == "winners":
        numbers_table(winner_table(grids[0]), result, "winners", "The winners as a table")


def show_sweep(
    result: StudyResult,
    sweep: Sweep,
    view: View,
    predictions: Predictions | None = None,
    scrubber: Scrubber | None = None,
) -> None:
    with st.container(gap="xsmall"):
        assumption_notices(result)
        if view.kind == "slices":
            row = restricted(result, through(result.study.processes, view.design(sweep), sweep.x))
            show_slice(row, sweep.x, view, predictions, scrubber)
        elif result.draws:
            _show_plane(result, sweep, view, predictions, scrubber)
    show_numbers(result, view, predictions)


def show_numbers(result: StudyResult, view: View, predictions: Predictions | None = None) -> None:
    with st.container():
        if predictions is not None:
            theory_notes(predictions)
        result_notices(result, view.parameter)
    if result.draws:
        numbers_table(_numbers(result, view, predictions), result, view.measure)
