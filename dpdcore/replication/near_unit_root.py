"""Mehic's thesis on first-differenced ML and continuously updated system GMM near a unit root."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dpdcore.estimators.fitting import fit_seconds
from dpdcore.estimators.model import GmmLags, Options
from dpdcore.replication.cells import DESCRIBED, INFERRED, Cell, published, scaled
from dpdcore.replication.paper import Paper, Request, Table
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Draws, Study, StudyResult

ID = "near-unit-root"
REPS = 1000
# A design whose single fit is estimated to take longer than this is not run.
MOST_FIT_SECONDS = 0.1
GMM_OPTIONS = {
    DESCRIBED: Options(constant=False, errors="classical"),
    INFERRED: Options((GmmLags("y", 2, 3),), constant=False, errors="classical"),
}
# The thesis does not say which hypothesis is true. Only with α true and α - 0.1 tested does
# FDML's power fall as α nears 1, as its text reports.
_POWER_DISTANCE = 0.1
_MEASURES = {
    "mean_bias_x100": ("bias", "Mean bias × 100"),
    "median_bias_x100": ("median_bias", "Median bias × 100"),
    "size": ("size", "Size (%)"),
    "power": ("power", "Power (%)"),
}


def moment_count(t: int, reading: str) -> int:
    differenced = (t - 1) * (t - 2) // 2 if reading == DESCRIBED else 2 * t - 5
    return differenced + t - 2


def _gmm_obstacle(process: Process, reading: str) -> str | None:
    n, t = process.n, process.t
    if (moments := moment_count(t, reading)) >= n:
        return f"GMM is not defined with {moments:,} moments for {n} units."
    if fit_seconds("cu-sys", process.model, GMM_OPTIONS[reading], n, t) > MOST_FIT_SECONDS:
        return (
            f"GMM is not run: with {moments:,} moments it takes too long (minutes for each design)."
        )
    return None


def _process(row: Any) -> Process:
    return Process(row.phi, row.n, row.t, effects="chi2")


def _plans(request: Request) -> tuple[Study, ...]:
    """FDML, then GMM under each reading."""
    processes = tuple(dict.fromkeys(map(_process, published(ID, request.table))))
    likelihood = Study(
        processes, ("fdml",), Options(errors="classical"), request.reps, request.seed
    )
    return likelihood, *(
        replace(
            likelihood,
            processes=tuple(p for p in processes if not _gmm_obstacle(p, reading)),
            estimators=("cu-sys",),
            options=options,
        )
        for reading, options in GMM_OPTIONS.items()
    )


def _measured(cell: Cell, measure: str, draws: Draws | None) -> Cell:
    if draws is None:
        return cell.waiting()
    ours = draws.sample(distance=_POWER_DISTANCE).measure(measure)
    if measure in ("size", "power"):
        return replace(cell, step=0.1).counted(ours, draws.reps, REPS, draws.failed, scale=100)
    return replace(cell, step=0.001).sampled(scaled(ours, 100), draws.reps, REPS, draws.failed)


def _cells(request: Request, likelihood: StudyResult, *gmm: StudyResult) -> Iterator[Cell]:
    for row in published(ID, request.table):
        (measure, label), process = _MEASURES[row.measure], _process(row)
        name, design = f"{row.estimator}, {label}", {"alpha": row.phi, "n": row.n, "t": row.t}
        blank = Cell(name, design, label, "fdml", row.value, note=row.note)
        if row.estimator == "FDML":
            yield _measured(blank, measure, likelihood.draws.get((process, "fdml")))
            continue
        for reading, study in zip(GMM_OPTIONS, gmm, strict=True):
            cell = replace(blank, estimator="cu-sys", reading=reading)
            if obstacle := _gmm_obstacle(process, reading):
                yield cell.noting(obstacle)
            else:
                yield _measured(cell, measure, study.draws.get((process, "cu-sys")))


_FINDING = (
    "Most biases agree. With all lags as instruments, as the thesis describes, GMM is not defined "
    "in many designs that have a published figure. With two lags, it is undefined exactly where "
    "the thesis prints a dash. In a third of the designs our tests still reject the true value "
    "more often than published, by about ten percentage points, and power differs too. Sandwich "
    "and Newey-Windmeijer standard errors do not remove the difference."
)
PAPER = Paper(
    ID,
    "Near the unit root",
    "The thesis behind Mehic (2021), FDML versus GMM for Dynamic Panel Models with Roots Near "
    "Unity",
    "First-differenced maximum likelihood (FDML) against continuously updated system GMM when α is "
    "close to 1: bias, and how often a 5% test rejects the true α (size) and α − 0.1 (power).",
    {
        number: Table(f"α = {alpha}", _FINDING, _plans, _cells)
        for number, alpha in enumerate(("0.90", "0.95", "0.99"), start=1)
    },
    reps=REPS,
    quick=100,
    inferred="Each differenced equation of GMM has only lags 2 and 3 as instruments.",
    most_reps=20_000,
)
