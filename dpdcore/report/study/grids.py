"""One measure over a sweep of designs, laid out for heat maps and surfaces."""

import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from dpdcore.arrays import Floats
from dpdcore.report import theme
from dpdcore.report.formats import number, with_error
from dpdcore.report.study.ideals import Contest, Ideal, contest, ideal, measure_title
from dpdcore.report.text import plot_text
from dpdcore.simulation.consistency import null_holds
from dpdcore.simulation.design import column_of
from dpdcore.simulation.measures import EVERY_MEASURE, SamplingDistribution, Value
from dpdcore.simulation.pairing import correlation
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import Sweep

Cell = tuple[int, int]
ABSENT = "Not computed"
_NO_TEST = (
    "This test is not available here. Either the estimator does not use the instruments under "
    "test, or there are more instruments than units, or there are too few periods."
)


@dataclass(frozen=True)
class Layer:
    """One estimator's cells. A cell in neither `values` nor `gaps` has not arrived.

    gaps:   why a cell has no value
    failed: failed replications, where there are any
    powers: the cells in which a specification test's null is false, so that it should reject
    """

    values: Mapping[Cell, Value]
    gaps: Mapping[Cell, str]
    failed: Mapping[Cell, int]
    powers: frozenset[Cell] = field(default_factory=frozenset)

    def describe(self, cell: Cell) -> str:
        if cell in self.gaps:
            return "<br>".join(map(plot_text, textwrap.wrap(self.gaps[cell], 45)))
        if cell not in self.values:
            return ABSENT
        failed = f" ({self.failed[cell]:,} failed)" if cell in self.failed else ""
        return with_error(*self.values[cell]) + failed + " (power)" * (cell in self.powers)

    def score(self, cell: Cell, best: float) -> Value:
        """A power is judged by its distance from one, as any other value by that from `best`."""
        value, mcse = self.values[cell]
        return Value(best + 1 - value if cell in self.powers else value, mcse)


def _layer(
    result: StudyResult, sweep: Sweep, estimator: str, measure: str, parameter: str, level: float
) -> Layer:
    values, gaps, failed = {}, {}, {}
    designs, about = set(result.study.processes), EVERY_MEASURE[measure]
    test = about.test
    for cell, process in sweep.cells.items():
        if process not in designs:
            gaps[cell] = "This design is not in the study."
        elif reason := result.refusals.get((process, estimator)):
            gaps[cell] = reason
        elif draws := result.draws.get((process, estimator)):
            value = draws.sample(parameter, level).measure(measure)
            if draws.failed:
                failed[cell] = draws.failed
            if np.isfinite(value).all():
                values[cell] = value
            elif draws.reps - draws.failed < 2:
                gaps[cell] = f"Replications failed, because {' or '.join(draws.failures)}."
            else:
                gaps[cell] = _NO_TEST if test else f"{about.label} is not defined here."
    options = result.study.options
    nulls = {c: null_holds(test, sweep.cells[c], estimator, options) for c in values if test}
    return Layer(values, gaps, failed, frozenset(c for c, holds in nulls.items() if holds is False))


def place_label(sweep: Sweep, x: float, y: float) -> str:
    return f"{theme.symbol(sweep.x)} = {x:g}, {theme.symbol(sweep.y)} = {y:g}"


@dataclass(frozen=True)
class MeasureGrid:
    """`layers` is by estimator. `correlation` gives that of two estimators' errors in a cell."""

    sweep: Sweep
    measure: str
    parameter: str
    level: float
    layers: Mapping[str, Layer]
    correlation: Callable[[Cell, str, str], float] | None = field(default=None, compare=False)
    null: float | None = None

    @classmethod
    def of(
        cls,
        result: StudyResult,
        sweep: Sweep,
        measure: str,
        parameter: str = "alpha",
        level: float = 0.95,
    ) -> Self:
        layers = {
            estimator: _layer(result, sweep, estimator, measure, parameter, level)
            for estimator in result.study.estimators
        }

        def sample(cell: Cell, estimator: str) -> SamplingDistribution:
            return result.draws[sweep.cells[cell], estimator].sample(parameter, level)

        def related(cell: Cell, first: str, second: str) -> float:
            return correlation(sample(cell, first), sample(cell, second), measure)

        return cls(sweep, measure, parameter, level, layers, related, result.study.null)

    @property
    def ideal(self) -> Ideal:
        return ideal(self.measure, self.level)

    @property
    def title(self) -> str:
        return measure_title(self.measure, self.parameter, self.null)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sweep.ys), len(self.sweep.xs)

    def place(self, cell: Cell) -> str:
        return place_label(self.sweep, self.sweep.xs[cell[1]], self.sweep.ys[cell[0]])

    def absent(self, estimator: str) -> list[Cell]:
        """The cells that have not arrived."""
        layer = self.layers[estimator]
        return [c for c in self.sweep.cells if c not in layer.values and c not in layer.gaps]

    def values(self, estimator: str) -> Floats:
        """A cell that has not arrived takes its nearest neighbour's value; a gap is NaN."""
        layer, values = self.layers[estimator], np.full(self.shape, np.nan)
        known = list(layer.values)
        places = np.array(known)
        for cell in self.sweep.cells:
            if cell in layer.values:
                values[cell] = layer.values[cell].value
            elif known and cell not in layer.gaps:
                nearest = known[((places - cell) ** 2).sum(axis=1).argmin()]
                values[cell] = layer.values[nearest].value
        return values

    def descriptions(self, estimator: str) -> list[list[str]]:
        rows, columns = map(range, self.shape)
        describe = self.layers[estimator].describe
        return [[f"{self.place((r, c))}<br>{describe((r, c))}" for c in columns] for r in rows]

    def _score_correlation(self, cell: Cell, first: str, second: str) -> float:
        flips = sum(cell in self.layers[name].powers for name in (first, second))
        related = self.correlation(cell, first, second) if self.correlation else 0.0
        return -related if flips == 1 else related

    def contests(self) -> dict[Cell, Contest]:
        """In the cells where every estimator has arrived and one at least has a value."""
        return self._contests

    @cached_property
    def _contests(self) -> dict[Cell, Contest]:
        found = {}
        for cell in self.sweep.cells:
            layers = {name: one for name, one in self.layers.items() if cell not in one.gaps}
            if layers and all(cell in layer.values for layer in layers.values()):
                values = {name: one.score(cell, self.ideal.value) for name, one in layers.items()}
                related = partial(self._score_correlation, cell)
                found[cell] = contest(values, self.measure, self.level, related)
        return found


def winner_table(grid: MeasureGrid) -> pd.DataFrame:
    sweep = grid.sweep
    rows = [
        (
            sweep.xs[column],
            sweep.ys[row],
            found.winner,
            found.runner_up,
            found.too_close,
            *found.lead,
        )
        for (row, column), found in grid.contests().items()
    ]
    outcome = ("winner", "runner_up", "too_close", "lead", "lead_mcse")
    return pd.DataFrame(rows, columns=[column_of(sweep.x), column_of(sweep.y), *outcome])


def winner_headline(grid: MeasureGrid) -> str:
    contests = grid.contests().values()
    wins = Counter(found.winner for found in contests if not found.too_close)
    close = len(contests) - wins.total()
    if not wins:
        return "No design has a clear winner. More replications may separate the estimators."
    name, count = wins.most_common(1)[0]
    rest = f"; {close} {'is' if close == 1 else 'are'} too close to call" * bool(close)
    return f"{theme.label(name)} clearly wins {count} of the {len(contests)} designs{rest}."


def _worst(grid: MeasureGrid, estimators: Sequence[str]) -> str:
    best = grid.ideal.value
    distances = {
        (name, cell): abs(grid.layers[name].score(cell, best).value - best)
        for name in estimators
        for cell in grid.layers[name].values
    }
    if not distances:
        return ""
    name, cell = max(distances, key=distances.__getitem__)
    value = number(grid.layers[name].values[cell].value, 2).replace("-", "−")
    return f"{grid.title} is worst at {grid.place(cell)}: {value} with {theme.label(name)}."


def worst_headline(grids: Sequence[MeasureGrid], estimators: Sequence[str]) -> str:
    """For each measure, the cell and the estimator that are furthest from the ideal."""
    return " ".join(filter(None, (_worst(grid, estimators) for grid in grids)))
