"""A GMM problem as lists of cells, for the kernel. Only the pattern of observation decides them.

Every entry of Z and of [X y] is linear in its unit's data. So `build_problem` is run on impulses,
one member for each variable and period, and shows what each entry is made of. One unit stands for
all that are observed alike.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.estimators.gmm.layout import Layout, effect_structure, error_structure
from dpdcore.estimators.gmm.steps import Problem, build_problem
from dpdcore.estimators.model import Model

# Past these sizes the lists take longer to make than the kernel saves.
_MOST_IMPULSE_CELLS, _MOST_INSTRUMENT_CELLS = 4_000_000, 1500
# What is left of the zeros in H when deviations are multiplied out.
_NO_COVARIANCE = 1e-14


@dataclass(frozen=True, eq=False)
class CellLists:
    """recipe:  how the `n_rows` distinct entries follow from the data (`kernels._cells.fill_rows`)
    matrices: the (column, slot, row) cells of Z, of [X y] and of the AR tests' Δ[X y]
    sums:     what Σ Z_i'H Z_i and [X y]'Z are made of (`kernels._cells.add_sums`)
    n_trusted: Z's columns that come before those which a system adds to difference GMM
    """

    layout: Layout
    terms: tuple[str, ...]
    n_rows: int
    recipe: tuple[Ints, Floats, Ints]
    matrices: tuple[Ints, ...]
    sums: tuple[tuple[Ints, Ints, Floats], ...]
    n_trusted: int
    n_obs: int
    n_units: int

    def takes(self, n_steps: int, tests: bool) -> bool:
        """Not a singular weight, nor the AR tests that go with classical one-step errors."""
        if n_steps > 1:
            return self.layout.n_columns <= self.n_units
        return not tests or self.layout.options.errors == "robust"


def _distinct(rows: np.ndarray[Any, Any]) -> tuple[Ints, Ints]:
    """Where each distinct row first stands, and which of them each row is."""
    rows = np.ascontiguousarray(rows)
    whole = rows.view(f"V{rows.shape[1] * rows.itemsize}")[:, 0]
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    return first, which


def _impulse_problem(panel: Panel, model: Model, layout: Layout, units: Ints) -> Problem:
    """Member vT + t has ones in period t of variable v. The last is all zero."""
    n_periods, size = panel.n_periods, len(model.variables) * panel.n_periods + 1
    observed = {name: mask[:, units] for name, mask in panel.observed.items()}
    values = {
        name: np.eye(size, n_periods, -place * n_periods)[..., None] * observed[name]
        for place, name in enumerate(model.variables)
    }
    impulses = replace(panel, values=values, observed=observed, ids=np.arange(size))
    return build_problem(impulses, model, layout.of_units(units))


def _nonzero(data: Floats) -> tuple[Ints, Ints, Floats]:
    """The columns, slots and (B, cells, N) values of (B, K, S, N) data."""
    columns, slots = np.nonzero(data.any(axis=0).any(axis=-1))
    return columns, slots, data[:, columns, slots]


def _instrument_cells(problem: Problem, suspect: Bools) -> tuple[Ints, Ints, Floats]:
    """As `_nonzero`, with the suspect columns moved to the end."""
    instruments = problem.instruments
    columns, slots, values = _nonzero(instruments.dense)
    n_sparse = len(instruments.slots)
    places = np.argsort(np.argsort(suspect, kind="stable"))
    columns = places[np.concatenate([np.arange(n_sparse), n_sparse + columns])]
    order = np.argsort(columns, kind="stable")
    return (
        columns[order],
        np.concatenate([instruments.slots, slots])[order],
        np.concatenate([instruments.sparse, values], axis=1)[:, order],
    )


def _sums(left: Ints, right: Ints, scales: Floats, lower: bool) -> tuple[Ints, Ints, Floats]:
    """Σ A_i'H B_i for the cells of A and B, with the two parts of H in the (S, S, 2) scales."""
    related = np.abs(scales).sum(axis=-1).astype(bool)[left[:, 1]][:, right[:, 1]]
    if lower:
        related &= left[:, :1] >= right[:, 0]
    one, other = np.nonzero(related)
    (i, slot, row), (j, other_slot, other_row) = left[one].T, right[other].T
    base = 1 + max(left[:, 2].max(), right[:, 2].max())
    codes = np.minimum(row, other_row) * base + np.maximum(row, other_row)
    pairs, which = np.unique(codes, return_inverse=True)
    return (
        np.stack(np.divmod(pairs, base), axis=1),
        np.stack([i, j, which], axis=1),
        scales[slot, other_slot],
    )


def _structure(layout: Layout, ratio_weighted: bool) -> Floats:
    """H, and what each unit of the variance ratio adds to it."""
    structure = error_structure(layout)
    structure[np.abs(structure) < _NO_COVARIANCE] = 0
    return np.stack([structure, effect_structure(layout) * ratio_weighted], axis=-1)


def list_cells(
    panel: Panel, model: Model, layout: Layout, ratio_weighted: bool
) -> CellLists | None:
    """None if the problem is too large to gain. The panel needs no values."""
    units, patterns = _distinct(np.concatenate(list(panel.observed.values())).T)
    sparse = sum(group.width for group in layout.groups if not group.collapsed)
    dense = layout.n_columns - sparse + len(model.lagged) + len(layout.fixed[0]) + 1
    impulses = len(model.variables) * panel.n_periods * len(units)
    if impulses * (sparse + dense * len(layout.slots)) > _MOST_IMPULSE_CELLS:
        return None
    problem = _impulse_problem(panel, model, layout, units)
    suspect = problem.instruments.added_by_levels
    found = (
        _instrument_cells(problem, suspect),
        _nonzero(problem.stacked.data),
        _nonzero(np.diff(problem.levels.data, axis=2) * problem.layout.changes),
    )
    n_cells = [len(columns) for columns, _, _ in found]
    if n_cells[0] > _MOST_INSTRUMENT_CELLS or len(np.unique(found[0][0])) < len(suspect):
        return None

    # The last member shows what owes nothing to the data. Adding zero turns -0 into 0.
    weights = np.concatenate([values for _, _, values in found], axis=1).transpose(1, 0, 2) + 0.0
    weights[:, :-1] -= weights[:, -1:]
    first, rows = _distinct(weights.reshape(len(weights), -1))
    weights = weights[first]
    used = weights.any(axis=-1)
    instruments, stacked, changes = (
        np.stack([columns, slots, own], axis=1)
        for (columns, slots, _), own in zip(
            found, np.split(rows, np.cumsum(n_cells[:-1])), strict=True
        )
    )
    same_slot = np.eye(len(layout.slots))[..., None] * [1.0, 0.0]
    counted = problem.counted.rows[:, patterns]
    return CellLists(
        layout,
        problem.stacked.terms,
        len(first),
        (np.ascontiguousarray(np.argwhere(used)), weights[used], patterns),
        (instruments, stacked, changes),
        (
            _sums(instruments, instruments, _structure(layout, ratio_weighted), lower=True),
            _sums(stacked, instruments, same_slot, lower=False),
        ),
        int(np.count_nonzero(~suspect)),
        int(counted.sum()),
        int(counted.any(axis=0).sum()),
    )
