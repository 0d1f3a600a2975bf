"""A design is one cell of a simulation: a preset's `Process`, or one that the user has written."""

from collections.abc import Sequence
from typing import Any

from dpdcore.errors import NotApplicableError
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.process import Process
from dpdcore.simulation.written.process import PREFIX, WrittenProcess, axis_of

Design = Process | WrittenProcess
CELL_COLUMNS = ("alpha", "n", "t", "ratio")
# The other columns of a study's tables. A parameter with such a name keeps its prefix there.
_TAKEN = {
    *(*CELL_COLUMNS, *EVERY_MEASURE, "estimator", "reps", "failed", "refusal", "inconsistent"),
    *("null", "rejects", "rep", "parameter", "truth", "estimate", "se", "failure", "theory"),
    *("method", "level", "failed_draws", "miss", "too_low", "too_high", "length", "unbounded"),
    *("from", "to", "difference", "instruments"),
}


def column_of(axis: str) -> str:
    """What a table calls an axis."""
    name = axis.removeprefix(PREFIX)
    is_taken = name in _TAKEN or name.endswith("_mcse") or name.startswith((PREFIX, "coverage_"))
    return axis if is_taken else name


def row_of(design: Design) -> dict[str, Any]:
    """Its settings, by their columns."""
    return {column_of(axis): value for axis, value in design.settings.items()}


def design_columns(processes: Sequence[Design]) -> list[str]:
    """α, N, T and the ratio, and then the other settings in which these designs differ. Equations
    have a column for each of their parameters, and none for an α or a ratio that they lack."""
    if not processes:
        return list(CELL_COLUMNS)
    rows = list(map(row_of, processes))
    if isinstance(processes[0], WrittenProcess):
        return list(rows[0])
    others = (name for name in rows[0] if name not in CELL_COLUMNS)
    return [*CELL_COLUMNS, *(name for name in others if len({row[name] for row in rows}) > 1)]


def axis_named(design: Design, name: str) -> str:
    """The axis that a user means by the name of a dial or of a parameter."""
    return (
        PREFIX + name if name not in design.settings and PREFIX + name in design.settings else name
    )


def may_balance(design: Design) -> bool:
    """Equations show only when they run whether they leave any cell out."""
    return design.balanced or isinstance(design, WrittenProcess)


def has_function(design: Design) -> bool:
    """Such a design is never cached: no key could cover all the code that a function uses."""
    return isinstance(design, WrittenProcess) and bool(design.function)


def is_fitted_alone(design: Design) -> bool:
    """Whether each replication has its own observed cells, and so cannot be fitted in a batch."""
    return isinstance(design, WrittenProcess) and design.world.pattern_varies


def known_target(designs: Sequence[Design], parameter: str) -> str:
    """The target that a name stands for. Raises unless some design has a true value for it."""
    first = designs[0]
    if not isinstance(first, WrittenProcess):
        return first.target(parameter)
    target = first.target(_term_of(first, parameter))
    if all(target not in one.offered for one in designs):
        first.check_truth(target)
    return target


def _term_of(design: WrittenProcess, name: str) -> str:
    """A parameter's name stands for the term whose coefficient it is."""
    if name in design.targets or name not in design.world.parameters:
        return name
    other = design.moved(**{axis_of(name): dict(design.parameters)[name] / 2 + 0.123})
    value = dict(other.parameters)[name]
    terms = [term for term, truth in other.truth.items() if truth == value]
    if not terms and name != "alpha":
        raise NotApplicableError(
            f"{name} is a parameter of the equations, but not the coefficient of a term. Choose "
            f"one of these: {', '.join(design.targets)}."
        )
    return terms[0] if terms and name != "alpha" else name
