"""Any figure of a finished study, asked for by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import plotly.graph_objects as go

from dpdcore.errors import NotApplicableError, SpecificationError, unknown
from dpdcore.report.study import t_statistics
from dpdcore.report.study.coverage import miss_rates
from dpdcore.report.study.distributions import ridges, samples_of
from dpdcore.report.study.grids import MeasureGrid
from dpdcore.report.study.slices import line_slices
from dpdcore.report.study.specification_tests import having, p_value_histogram
from dpdcore.report.study.surfaces import Scale, heat_map, surface, winner_map
from dpdcore.simulation.design import axis_named, column_of
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.rejections import moving_axis
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import (
    AXES,
    Sweep,
    axes_of,
    restricted,
    values_along,
    varying_axes,
)
from dpdcore.simulation.verdicts import CoverageResult

PlotKind = Literal[
    "distributions",
    "quantiles",
    "size",
    "coverage",
    "p-values",
    "slices",
    "power",
    "surface",
    "map",
    "winners",
]
# By the number of axes; the first of each is the default.
_KINDS: tuple[tuple[PlotKind, ...], ...] = (
    ("distributions", "quantiles", "size", "coverage", "p-values"),
    ("slices", "power"),
    ("surface", "map", "winners"),
)
_NOTHING = "No estimator has the results that this figure needs. Choose another kind of plot."


@dataclass(frozen=True)
class StudyView:
    """`estimator` is the only one to draw; all are drawn without it."""

    result: StudyResult
    coverage: CoverageResult | None
    measure: str
    parameter: str
    level: float
    estimator: str | None

    def figure(self, kind: PlotKind | None, held: Mapping[str, float]) -> go.Figure:
        """`held` keeps the designs with these values. For power, one of them is the null."""
        if self.measure not in EVERY_MEASURE:
            raise SpecificationError(unknown("measure", self.measure, EVERY_MEASURE))
        held = {axis_named(self.result.study.processes[0], k): value for k, value in held.items()}
        if kind == "power":
            return self._power(held)
        part = self._part(held)
        axes = varying_axes(part.study.processes)
        kind = kind or _KINDS[min(len(axes), 2)][0]
        _require_axes(kind, axes, next(n for n, kinds in enumerate(_KINDS) if kind in kinds))
        if kind == "slices":
            return line_slices(part, self.measure, axes[0], self.parameter, self.level)
        return self._plane(kind, part, *axes) if axes else self._cell(kind, part)

    def _part(self, held: Mapping[str, float]) -> StudyResult:
        result, designs = self.result, self.result.study.processes
        for axis, value in held.items():
            if axis not in (axes := axes_of(designs[0])):
                raise SpecificationError(unknown("dial", axis, map(column_of, axes)))
            if (wanted := round(value, 10)) not in (values := values_along(designs, axis)):
                raise SpecificationError(unknown(f"design with {column_of(axis)}", value, values))
            designs = tuple(design for design in designs if design.settings[axis] == wanted)
        if self.estimator is not None:
            if self.estimator not in (known := result.study.estimators):
                raise SpecificationError(unknown("estimator in this study", self.estimator, known))
            result = replace(result, study=replace(result.study, estimators=(self.estimator,)))
        if not (part := restricted(result, designs)).draws:
            raise NotApplicableError(" ".join(dict.fromkeys(part.refusals.values())))
        return part

    def _only_estimator(self, kind: str, part: StudyResult) -> str:
        first, *others = part.study.estimators
        if others:
            raise SpecificationError(
                f'The {kind} plot shows one estimator. Add estimator="{first}".'
            )
        return first

    def _cell(self, kind: str, part: StudyResult) -> go.Figure:
        if kind == "coverage":
            return self._miss_rates(part)
        if kind == "p-values":
            return self._p_values(part)
        if kind == "distributions":
            samples = samples_of(list(part.draws.values()), self.parameter, self.level)
        else:
            samples = t_statistics.tested_samples(part, self.parameter, self.level)
        if not samples:
            raise NotApplicableError(_NOTHING)
        if kind == "size":
            return t_statistics.size_plot(t_statistics.size_table(samples), self.parameter)
        draw = ridges if kind == "distributions" else t_statistics.quantile_plot
        return draw(samples, self.parameter)

    def _p_values(self, part: StudyResult) -> go.Figure:
        """Of Hansen's test, unless the measure names another."""
        test = EVERY_MEASURE[self.measure].test or "hansen"
        self._only_estimator("p-values", part)
        if not (found := having(part, test)):
            raise NotApplicableError(
                "This estimator has no such test here. Choose a GMM estimator with fewer "
                "instruments than units."
            )
        return p_value_histogram(found[0], test, self.level, height=380)

    def _miss_rates(self, part: StudyResult) -> go.Figure:
        pair = part.study.processes[0], self._only_estimator("coverage", part)
        found = self.coverage.with_sets(self.parameter) if self.coverage else {}
        cases = [case for key, case in found.items() if key[:2] == pair]
        if not cases:
            raise NotApplicableError(
                'There is no bootstrap here. Simulate with intervals="grid-t".'
            )
        return miss_rates(cases, self.parameter, self.level)

    def _power(self, held: Mapping[str, float]) -> go.Figure:
        moving = moving_axis(self.result.study.processes[0], self.parameter) or "alpha"
        line = self._part({axis: value for axis, value in held.items() if axis != moving})
        if varying_axes(line.study.processes) != [moving] or moving not in held:
            raise SpecificationError(
                f"The power plot needs several values of {column_of(moving)} alone. Give the value "
                f"under test as {_keyword(moving)}, and hold every other axis at one value."
            )
        null = self._part(held).study.processes[0]
        if (powers := t_statistics.power_table(line, null, self.parameter, self.level)).empty:
            raise NotApplicableError(_NOTHING)
        return t_statistics.power_plot(powers, self.parameter, self.level)

    def _plane(self, kind: str, part: StudyResult, *axes: str) -> go.Figure:
        designs = part.study.processes
        sweep = Sweep.within(designs, designs[0], *axes)
        grid = MeasureGrid.of(part, sweep, self.measure, self.parameter, self.level)
        if kind == "winners":
            return winner_map(grid)
        if kind == "map":
            return heat_map(grid, self._only_estimator(kind, part), Scale.of(grid, True))
        return surface(grid, part.study.estimators, Scale.of(grid, True))


def _keyword(axis: str) -> str:
    return f"{axis}=" if axis in AXES else f'dials={{"{column_of(axis)}": ...}}'


def _require_axes(kind: str, axes: list[str], needed: int) -> None:
    if len(axes) > needed:
        extra, names = ", ".join(map(_keyword, axes[needed:])), ", ".join(map(column_of, axes))
        raise SpecificationError(
            f"This study varies {names}, too many for the {kind} plot. Hold some at one "
            f"of their values, for example with {extra}."
        )
    if len(axes) < needed:
        raise SpecificationError(
            f"The {kind} plot needs several values of {needed} of alpha, n, t, ratio and the "
            f"dials, and here {len(axes)} vary. Simulate more designs."
        )
