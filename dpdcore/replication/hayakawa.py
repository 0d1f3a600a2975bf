"""Hayakawa (2006): the order-1/N bias of one-step GMM at N = 50 and T = 4."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dpdcore.estimators.model import Options
from dpdcore.replication.cells import INFERRED, Cell, published
from dpdcore.replication.paper import Paper, Request, Table
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.theory.hayakawa import decompose, expansion
from dpdcore.theory.process import Ar1

ID = "hayakawa"
ASSUMED_REPS = 10_000
ESTIMATORS = {"DIF": "dif1", "LEV": "lev1", "SYS": "sys1"}
_NAMES = {
    "theory": "theory",
    "simulation": "simulation",
    "weighted_sum": "weighted sum",
    "correlation": "correlation term",
    "gamma": "weight on DIF",
    "one_minus_gamma": "weight on LEV",
}


def stray_alpha(alpha: float, ratio: float, n: int) -> float:
    """What one entry of the printed Ψ4 adds to the system bias.

    Row 3, column 1 is printed as 2α π_d3 ratio / (1 - α²); Isserlis' theorem gives it without the
    α above the line. Its weight in the bias is π_d3 π_l1 / (N φ²), with π_l1 = 1/2.
    """
    c, d = ratio / (1 - alpha) ** 2, 1 / (1 - alpha**2)
    pi = (alpha - 1) * (c + (1 + alpha) * d) / (2 * c + 1 / (1 - alpha))
    phi = expansion(Ar1(alpha, 4, ratio), "sys").strength
    return -(pi**2) * ratio / ((1 + alpha) * n * phi**2)


def _theory(row: Any) -> float:
    parts = decompose(Ar1(row.alpha, row.t, row.ratio), row.n)
    if row.table == 4:
        return parts.gamma if row.measure == "gamma" else 1 - parts.gamma
    bias: float = getattr(parts, row.estimator.lower() if row.measure == "theory" else row.measure)
    return 100 * bias / row.alpha


def _process(row: Any) -> Process:
    return Process(row.alpha, row.n, row.t, row.ratio)


def _plans(request: Request) -> tuple[Study, ...]:
    rows = [row for row in published(ID, request.table) if row.measure == "simulation"]
    processes = tuple(dict.fromkeys(map(_process, rows)))
    options = Options(h=1, constant=False, errors="classical")
    return (Study(processes, tuple(ESTIMATORS.values()), options, request.reps, request.seed),)


def _cells(request: Request, result: StudyResult) -> Iterator[Cell]:
    for row in published(ID, request.table):
        name, estimator = f"{row.estimator}, {_NAMES[row.measure]}", ESTIMATORS[row.estimator]
        measure = name if row.table == 4 else f"{name} (% of α)"
        design, step = {"alpha": row.alpha, "ratio": row.ratio}, 0.01 if row.table < 3 else 0.001
        cell = Cell(name, design, measure, estimator, row.value, step, row.note)
        if row.measure != "simulation":
            yield (cell := cell.exact(_theory(row)))
            if row.estimator == "SYS" and row.measure in ("theory", "correlation"):
                added = 100 * stray_alpha(row.alpha, row.ratio, row.n) / row.alpha
                yield replace(cell, reading=INFERRED).exact(cell.ours.value + added)
        elif draws := result.draws.get((_process(row), estimator)):
            bias = draws.sample().measure("percent_bias")
            yield cell.sampled(bias, draws.reps, ASSUMED_REPS, draws.failed)
        else:
            yield cell.waiting()


_STRAY = (
    "One entry of the paper's matrix Ψ4 (row 3, column 1) has one factor α too many. With that "
    "extra factor we get the published figures. Large simulations approach our figure."
)
_BIASES = f"The SYS theory column differs. {_STRAY}"
_TAILS = (
    "Several LEV simulations differ too. With two instruments LEV has no finite variance, so its "
    "simulated mean converges slowly and the standard errors shown are too small."
)
PAPER = Paper(
    ID,
    "Hayakawa",
    "Hayakawa (2006), Small Sample Bias Properties of the System GMM Estimator in Dynamic Panel "
    "Data Models",
    "Why system GMM (SYS) is less biased than its two parts: difference GMM (DIF) is biased "
    "downwards, level GMM (LEV) is biased upwards, and SYS is a weighted mean of them. N = 50 and "
    "T = 4.",
    {
        1: Table("Bias in theory and simulation, ratio 1", _BIASES, _plans, _cells),
        2: Table("Bias in theory and simulation, ratio 4", f"{_BIASES} {_TAILS}", _plans, _cells),
        3: Table(
            "The two parts of the system bias",
            f"The weighted sum agrees; the correlation term, and so the total, differ. {_STRAY}",
            _plans,
            _cells,
        ),
        4: Table("The weights on DIF and LEV", "Every cell agrees.", _plans, _cells),
    },
    reps=ASSUMED_REPS,
    quick=1000,
    assumed=True,
    inferred="Ψ4 keeps the factor α that the paper prints in row 3, column 1.",
)
