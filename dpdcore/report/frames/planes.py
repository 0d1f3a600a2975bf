"""The pictures of a whole grid of designs. A frame is too much for one task, so workers measure
its rows and the figure is drawn from those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from dpdcore.report.frames.frame import Frame, plain_figure
from dpdcore.report.frames.pictures import Drawn, Picture, Summarised, predicted_biases
from dpdcore.report.study.footing import footing, with_footing
from dpdcore.report.study.grids import Cell, Layer, MeasureGrid, winner_headline, worst_headline
from dpdcore.report.study.slices import Biases
from dpdcore.report.study.surfaces import Relief, Scale, heat_maps, surfaces, winner_map
from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import Value
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import Sweep, moved

Row = Mapping[str, Any]


def _packed(grid: MeasureGrid, with_pairs: bool) -> Row:
    """A grid of one row, by estimator and column."""
    layers = {
        name: [
            [(cell[1], item) for cell, item in cells.items()]
            for cells in (layer.values, layer.gaps, layer.failed, dict.fromkeys(layer.powers))
        ]
        for name, layer in grid.layers.items()
    }
    pairs = [
        (cell[1], a, b, grid.correlation(cell, a, b))
        for a, b in (combinations(grid.layers, 2) if with_pairs else ())
        for cell in grid.layers[a].values
        if grid.correlation and cell in grid.layers[b].values
    ]
    return {"layers": layers, "pairs": pairs, "null": grid.null}


def _layer(rows: Sequence[Row], estimator: str) -> Layer:
    values, gaps, failed, powers = (
        {(r, c): item for r, row in enumerate(rows) for c, item in row["layers"][estimator][field]}
        for field in range(4)
    )
    measured = {cell: Value(*pair) for cell, pair in values.items()}
    return Layer(measured, gaps, failed, frozenset(powers))


@dataclass(frozen=True, kw_only=True)
class PlanePicture(Picture):
    """kind: `surface`, `maps` or `winners`; sheets: the estimators drawn in 3-D, if not all;
    pinned: mark the sweep's base design."""

    kind: str
    measures: tuple[str, ...]
    x: str
    xs: tuple[float, ...]
    y: str
    ys: tuple[float, ...]
    clip: bool = True
    sheets: tuple[str, ...] = ()
    pinned: bool = False

    def sweep(self, design: Design) -> Sweep:
        return Sweep(design, self.x, self.xs, self.y, self.ys)

    def grids(self, result: StudyResult, sweep: Sweep) -> list[MeasureGrid]:
        return [MeasureGrid.of(result, sweep, m, self.parameter, self.level) for m in self.measures]

    def draw_all(self, frames: Sequence[Sequence[MeasureGrid]], predicted: Biases) -> list[Drawn]:
        """On scales that hold every frame."""
        if self.kind == "winners":
            return [(winner_map(grid), winner_headline(grid)) for grid, *_ in frames]
        by_measure = list(zip(*frames, strict=True))
        scales = [Scale.across(grids, self.clip) for grids in by_measure]
        names = self.sheets or tuple(frames[0][0].layers)
        if self.kind == "surface":
            reliefs = [Relief.of(g, names, s) for g, s in zip(by_measure, scales, strict=True)]
            scenes = (list(zip(grids, scales, reliefs, strict=True)) for grids in frames)
            figures = [surfaces(one, names, predicted, self.pinned) for one in scenes]
        else:
            maps = (list(zip(grids, scales, strict=True)) for grids in frames)
            figures = [heat_maps(one, self.pinned) for one in maps]
        return list(zip(figures, (worst_headline(grids, names) for grids in frames), strict=True))

    @property
    def summary_key(self) -> object:
        kind = self.kind == "winners"
        return self.parameter, self.level, self.theory, kind, self.measures, self.x, self.y

    def parts(self, design: Design) -> list[tuple[Design, ...]]:
        return [tuple(moved(design, **{self.x: x, self.y: y}) for x in self.xs) for y in self.ys]

    def summarise(self, result: StudyResult) -> Any:
        first = result.study.processes[0]
        row = replace(self.sweep(first), ys=(first.settings[self.y],))
        columns = {design: column for (_, column), design in row.cells.items()}
        theory = predicted_biases(result, self.theory).items()
        return {
            "grids": [_packed(grid, self.kind == "winners") for grid in self.grids(result, row)],
            "theory": [(columns[design], name, bias) for (design, name), bias in theory],
            "footing": footing(result, (self.x, self.y)),
        }

    def _joined(self, sweep: Sweep, measure: str, rows: Sequence[Row]) -> MeasureGrid:
        layers = {name: _layer(rows, name) for name in rows[0]["layers"]}
        pairs = {
            ((r, c), frozenset((a, b))): value
            for r, row in enumerate(rows)
            for c, a, b, value in row["pairs"]
        }

        def related(cell: Cell, first: str, second: str) -> float:
            return float(pairs[cell, frozenset((first, second))])

        return MeasureGrid(
            sweep, measure, self.parameter, self.level, layers, related, rows[0]["null"]
        )

    def frames(self, summaries: Sequence[Summarised]) -> list[Frame]:
        grids, predicted = [], dict[tuple[Design, str], float]()
        for _, _, design, rows in summaries:
            sweep = self.sweep(design)
            grids.append(
                [
                    self._joined(sweep, measure, [row["grids"][place] for row in rows])
                    for place, measure in enumerate(self.measures)
                ]
            )
            for r, row in enumerate(rows):
                predicted |= {(sweep.cells[r, c], name): bias for c, name, bias in row["theory"]}
        drawn = zip(summaries, self.draw_all(grids, predicted), strict=True)
        return [
            Frame(value, label, plain_figure(with_footing(figure, rows[0]["footing"])), text)
            for (value, label, _, rows), (figure, text) in drawn
        ]
