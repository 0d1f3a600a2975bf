"""Designs that differ from one base design along an axis or two."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

from dpdcore.errors import SpecificationError
from dpdcore.simulation.design import Design
from dpdcore.simulation.dials import DIALS, lacking
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.written.process import PREFIX

MAX_VALUES = 25
# In the order in which figures take them.
AXES = ("alpha", "t", "n", "ratio")
EVERY_AXIS = (*AXES, *DIALS)
SomeDesign = TypeVar("SomeDesign", bound=Design)


def _words(axis: str, text: str) -> list[str]:
    """Where spaces or semicolons separate the numbers, a comma inside one is a decimal comma."""
    words = [word.rstrip(",") for word in text.replace(";", " ").split()]
    whole = axis in ("n", "t")
    if len(words) > 1 and not whole and all(re.fullmatch(r"-?\d+(,\d+)?", w) for w in words):
        return [word.replace(",", ".") for word in words]
    return " ".join(words).replace(",", " ").split()


def parse_values(axis: str, text: str) -> tuple[float, ...]:
    """The values of an axis from a list such as "0.2, 0.5, 0.8" or "0,2 0,5 0,8", in order."""
    try:
        values = sorted({round(float(word), 10) for word in _words(axis, text)})
    except ValueError:
        values = []
    if not 2 <= len(values) <= MAX_VALUES:
        raise SpecificationError(
            f"The grid needs 2 to {MAX_VALUES} different numbers for {axis.removeprefix(PREFIX)}, "
            "separated by commas and with a point for decimals."
        )
    return tuple(values)


def moved(process: SomeDesign, **values: Any) -> SomeDesign:
    """The same design with other values of some settings."""
    return process.moved(**values)  # type: ignore[return-value]


def axes_of(design: Design) -> tuple[str, ...]:
    """Those along which it can be moved, in the order in which figures take them."""
    if isinstance(design, Process):
        return EVERY_AXIS
    return tuple(dict.fromkeys(filter(design.uses, (*AXES, *design.settings))))


def values_along(processes: Iterable[Design], axis: str) -> tuple[float, ...]:
    return tuple(sorted({process.settings[axis] for process in processes}))


def varying_axes(processes: Sequence[Design]) -> list[str]:
    """A dial counts only where every design uses it."""
    axes = axes_of(processes[0]) if processes else ()
    used = (axis for axis in axes if all(process.uses(axis) for process in processes))
    return [axis for axis in used if len(values_along(processes, axis)) > 1]


def ready_for(base: Design, axes: Iterable[str]) -> Design:
    """The design with what these axes need: a regressor for θ, MA(1) errors for their coefficient.

    Along θ or φ one treatment of x is held, since otherwise it would change where they pass zero.
    """
    if not isinstance(base, Process):
        return base
    for axis in (dials := [axis for axis in axes if axis in DIALS]):
        base = moved(base, **lacking(axis, vars(base)))
    if base.treat_x is None and (swept := {"x_endogeneity", "x_feedback"}.intersection(dials)):
        return moved(base, treat_x=moved(base, **dict.fromkeys(swept, 1.0)).x_kind)
    return base


def through(processes: Iterable[Design], base: Design, *axes: str) -> list[Design]:
    """The designs that differ from `base` along these axes at most."""
    fixed = {name: value for name, value in base.settings.items() if name not in axes}
    return [process for process in processes if fixed.items() <= process.settings.items()]


def restricted(result: StudyResult, processes: Sequence[Design]) -> StudyResult:
    """The part of a result that belongs to these designs."""
    study = replace(result.study, processes=tuple(processes))
    return StudyResult(
        study,
        {pair: result.draws[pair] for pair in study.pairs if pair in result.draws},
        {pair: result.refusals[pair] for pair in study.pairs if pair in result.refusals},
    )


def _stride(index: int, count: int) -> int:
    """The widest power-of-two spacing whose points include this one; the ends are in all."""
    return 2 * count if index in (0, count - 1) else index & -index


@dataclass(frozen=True)
class Sweep:
    """A grid of designs: a row for each value of the axis y, a column for each of x."""

    base: Design
    x: str
    xs: tuple[float, ...]
    y: str
    ys: tuple[float, ...]

    @classmethod
    def within(cls, processes: Iterable[Design], base: Design, x: str, y: str) -> Self:
        """The grid that these designs form around `base`."""
        plane = through(processes, base, x, y)
        return cls(base, x, values_along(plane, x), y, values_along(plane, y))

    @cached_property
    def cells(self) -> dict[tuple[int, int], Design]:
        """By (row, column)."""
        return {
            (row, column): moved(self.base, **{self.x: x, self.y: y})
            for row, y in enumerate(self.ys)
            for column, x in enumerate(self.xs)
        }

    @property
    def coarse_first(self) -> tuple[Design, ...]:
        """The corners, then grids of half the spacing each, so that a surface sharpens evenly."""

        def spacing(cell: tuple[int, int]) -> int:
            return min(_stride(cell[0], len(self.ys)), _stride(cell[1], len(self.xs)))

        return tuple(self.cells[cell] for cell in sorted(self.cells, key=spacing, reverse=True))
