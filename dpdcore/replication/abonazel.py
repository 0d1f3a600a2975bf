"""Abonazel (2017, section 7): the claimed ordering of LEV, SYS, OLEV and SSYS.

The paper gives figures and no numbers, so each estimator's row tests one of the four claims.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.estimators.model import Options
from dpdcore.replication.cells import THRESHOLD, Cell
from dpdcore.replication.paper import Paper, Request, Table
from dpdcore.simulation.measures import Value, mean
from dpdcore.simulation.study import Draws, Study, StudyResult, design_grid

PROCESSES = design_grid([0.85], [600], [8], [0.25, 0.5, 1, 2, 5, 10, 25])
NAMES = {"lev1": "LEV", "sys1": "SYS", "olev1": "OLEV", "ssys1": "SSYS"}
# A row's estimator -> the one claimed to be better, and the one claimed to be worse.
CLAIMS = {
    "lev1": ("olev1", "lev1"),
    "sys1": ("ssys1", "sys1"),
    "olev1": ("ssys1", "olev1"),
    "ssys1": ("ssys1", "lev1"),
}
_MEASURES = {1: ("bias", "Bias"), 2: ("rmse", "RMSE")}


def _plans(request: Request) -> tuple[Study, ...]:
    options = Options(h=2, constant=False, errors="classical")
    return (Study(PROCESSES, tuple(NAMES), options, request.reps, request.seed),)


def _loss(errors: Floats, measure: str) -> Floats:
    """Terms whose mean is |bias| or the RMSE, and whose spread is its delta-method error."""
    if measure == "bias":
        return errors * math.copysign(1, errors.mean())
    rmse = math.sqrt(np.mean(errors**2))
    return (errors**2 + rmse**2) / (2 * rmse)


def paired_gap(first: Floats, second: Floats, measure: str) -> Value:
    """How much larger the first errors' |bias| or RMSE is; both come from the same panels."""
    both = np.isfinite(first + second)
    return mean(_loss(first[both], measure) - _loss(second[both], measure))


def _errors(draws: Draws) -> Floats:
    return draws.estimates[:, 0] - draws.process.persistence


def _cells(request: Request, result: StudyResult) -> Iterator[Cell]:
    measure, label = _MEASURES[request.table]
    for process in PROCESSES:
        found = {
            name: result.draws[process, name] for name in NAMES if (process, name) in result.draws
        }
        # Partial results pair up only while all four have the same replications.
        paired = len(found) == len(NAMES) and len({draws.reps for draws in found.values()}) == 1
        for estimator, (better, worse) in CLAIMS.items():
            claim = f"Claim: {NAMES[better]} is better than {NAMES[worse]}."
            design = {"ratio": process.ratio}
            cell = Cell(f"{NAMES[estimator]}, {label}", design, label, estimator, note=claim)
            if not paired:
                yield cell.waiting()
                continue
            own, gap = (
                found[estimator],
                paired_gap(_errors(found[better]), _errors(found[worse]), measure),
            )
            if abs(gap.value) <= THRESHOLD * gap.mcse:
                cell = replace(cell, note=f"{claim} Too close to call.")
            cell = replace(
                cell, ours=own.sample().measure(measure), reps=own.reps, failed=own.failed
            )
            yield replace(cell, violation=gap.value, error=gap.mcse)


_FINDING = (
    "The claimed ordering holds at variance ratios of 1 or more, although all four estimators "
    "become badly biased as the ratio grows. At the smallest ratios, ordinary SYS is slightly "
    "better than SSYS."
)
PAPER = Paper(
    "abonazel",
    "Abonazel",
    "Abonazel (2017), Bias Correction Methods for Dynamic Panel Data Models with Fixed Effects",
    "Level (LEV) and system (SYS) GMM against OLEV and SSYS, whose weight matrices allow for the "
    "variance ratio. α = 0.85, N = 600 and T = 8. Our copy of the paper lacks its two figures, so "
    "we test the ordering that the text claims: OLEV is better than LEV, and SSYS is better than "
    "the other three.",
    {
        1: Table("Bias against the variance ratio", _FINDING, _plans, _cells),
        2: Table("RMSE against the variance ratio", _FINDING, _plans, _cells),
    },
    reps=1000,
    quick=100,
    assumed=True,
    part="Figure",
    rule=f"A cell differs if the estimator claimed to be better is worse by more than {THRESHOLD} "
    "standard errors of the difference, computed on the same panels. If a claim only just holds, "
    "this happens by chance about 0.1% of the time.",
)
