"""A paper's tables as one `Plan`, and its result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from dpdcore.errors import SpecificationError, raise_together, unknown
from dpdcore.replication import abonazel, galiani, hayakawa, near_unit_root, santos_barrios
from dpdcore.replication.cells import DESCRIBED, DESIGN_SYMBOLS, INFERRED, Cell
from dpdcore.replication.paper import Paper, Request
from dpdcore.tasks import Plan, Results, Task, Together, pending

PAPERS: dict[str, Paper] = {
    module.PAPER.id: module.PAPER
    for module in (santos_barrios, galiani, hayakawa, near_unit_root, abonazel)
}
LEAST_REPS = 2


def _row(table: int, cell: Cell, marked: bool) -> dict[str, Any]:
    return {
        "table": table,
        "cell": cell.label + f" ({INFERRED})" * (marked and cell.reading == INFERRED),
        "published": cell.published,
        "ours": cell.ours.value,
        "mcse": cell.mcse,
        "verdict": cell.verdict,
        "reading": cell.reading,
        "difference": cell.difference,
        "ours_mcse": cell.ours.mcse,
        "estimator": cell.estimator,
        "measure": cell.measure,
        **{name: float(cell.design.get(name, "nan")) for name in DESIGN_SYMBOLS},
        "reps": cell.reps,
        "failed": cell.failed,
        "note": cell.note,
    }


@dataclass(frozen=True, eq=False)
class ReplicationResult:
    """Each table's cells as the paper describes them, and again where another reading is inferred.

    A cell that has not arrived yet is "not run", with a note that says so.
    """

    paper: Paper
    cells: Mapping[int, Sequence[Cell]]
    complete: bool

    def tidy(self, reading: str | None = None) -> pd.DataFrame:
        """A row per cell and reading. With `reading`, a row per cell, as that reading has it.

        `mcse` is the standard error of the difference, and `ours_mcse` that of ours alone.
        """
        if reading not in (None, DESCRIBED, INFERRED):
            raise SpecificationError(unknown("reading", reading, (DESCRIBED, INFERRED)))
        rows: dict[tuple[int, str], dict[str, Any]] = {}
        for table, cells in self.cells.items():
            for cell in cells:
                if cell.reading == DESCRIBED or reading != DESCRIBED:
                    row = _row(table, cell, marked=reading is None)
                    # An inferred cell follows the described one, and so takes its place.
                    rows[table, row["cell"]] = row
        return pd.DataFrame(list(rows.values()))


@dataclass(frozen=True)
class Replication:
    """A `Plan`; build it with `replication`."""

    paper: str
    requests: tuple[Request, ...]

    @cached_property
    def _plans(self) -> dict[Request, tuple[Plan[Any], ...]]:
        tables = PAPERS[self.paper].tables
        return {request: tables[request.table].plans(request) for request in self.requests}

    @cached_property
    def _distinct(self) -> Together:
        return Together(tuple(dict.fromkeys(p for plans in self._plans.values() for p in plans)))

    @property
    def reps(self) -> int:
        return self.requests[0].reps

    @property
    def seconds(self) -> float:
        """Rough time on one core with nothing cached."""
        return self._distinct.seconds

    @cached_property
    def _tasks(self) -> list[Task]:
        return self._distinct.tasks({})

    def tasks(self, done: Results) -> list[Task]:
        return self._tasks

    def assemble(self, done: Results) -> ReplicationResult:
        paper = PAPERS[self.paper]
        results = dict(zip(self._distinct.plans, self._distinct.assemble(done), strict=True))
        cells = {
            request.table: list(paper.tables[request.table].cells(request, *map(results.get, own)))
            for request, own in self._plans.items()
        }
        return ReplicationResult(paper, cells, not pending(self, done))


def _problems(paper: Paper, table: int | None, reps: int, seed: int) -> Iterator[str]:
    if table is not None and table not in paper.tables:
        yield unknown(f"{paper.id} {paper.part.lower()}", table, paper.tables)
    if not LEAST_REPS <= reps <= paper.most_reps or reps % 1:
        yield f"Use from {LEAST_REPS} to {paper.most_reps:,} replications, not {reps:,}."
    if seed < 0 or seed % 1:
        yield "The seed must be a whole number, 0 or more."


def replication(
    paper: str,
    table: int | None = None,
    reps: int | None = None,
    seed: int = 0,
    unprinted: bool = False,
    quick: bool = False,
) -> Replication:
    """One table of a paper, or all of them, by default with the paper's own replication count.

    unprinted: add the designs that the paper ran but did not print; they show ours alone
    quick:     few replications, for a first view
    """
    if paper not in PAPERS:
        raise SpecificationError(unknown("paper", paper, PAPERS))
    source = PAPERS[paper]
    if quick and reps is not None:
        raise SpecificationError(
            "quick sets the number of replications. Give either quick or reps, not both."
        )
    if reps is None:
        reps = source.quick if quick else source.reps
    raise_together(_problems(source, table, reps, seed))
    rounded = int(reps + -reps % source.block)
    tables = source.tables if table is None else (table,)
    return Replication(paper, tuple(Request(k, rounded, int(seed), unprinted) for k in tables))
