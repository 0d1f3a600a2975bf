"""Galiani and González-Rozada (2005): four estimators, their t statistics and five intervals."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from dpdcore.arrays import Floats
from dpdcore.bootstrap.settings import METHODS, BootstrapSettings
from dpdcore.replication.cells import DESCRIBED, INFERRED, Cell, published, scaled
from dpdcore.replication.galiani_fits import fit_all
from dpdcore.replication.paper import Paper, Request, Table
from dpdcore.replication.trials import Arrays, Trials, usable
from dpdcore.simulation.coverage import CoverageStudy
from dpdcore.simulation.measures import MEASURES, SamplingDistribution, Value
from dpdcore.simulation.process import Process
from dpdcore.simulation.verdicts import CoverageResult

ID = "galiani"
REPS = 1000
QUICK_DRAWS = 199
ESTIMATORS = {"FE": "within", "K": "kiviet", "AB": "dif1", "BB": "sys1"}
_STEP = 0.001
_WINDOW = 0.8
_SHAPES = ((20, 30), (30, 30), (20, 50), (30, 50), (40, 50))
# The paper's table 1, in the order of its cases I to XLV, for λ = 0 and then for λ = 1.
PROCESSES = tuple(
    Process(alpha, n, t, gamma=gamma, x_effect=effect, start="burn-in")
    for effect, gamma, (t, n), alpha in product((0, 1), (0, 1, -1), _SHAPES, (0.2, 0.5, 0.8))
)
_PARAMETERS = {"rho": ("alpha", "α"), "gamma": ("gamma", "γ")}


def case_numeral(process: Process) -> str:
    tens, units = divmod(PROCESSES.index(replace(process, x_effect=0)) + 1, 10)
    ones = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
    return ("", "X", "XX", "XXX", "XL")[tens] + ones[units]


def _process(row: Any) -> Process:
    return Process(row.rho, row.n, row.t, gamma=row.gamma, start="burn-in")


def _rows(request: Request) -> dict[Process, list[Any]]:
    """Each design's printed rows; an unprinted design has none."""
    rows: dict[Process, list[Any]] = {}
    for row in published(ID, request.table):
        rows.setdefault(_process(row), []).append(row)
    return {p: rows.get(p, []) for p in PROCESSES if p in rows or request.unprinted}


def _cell(process: Process, row: Any, what: str, measure: str) -> Cell:
    design = {name: getattr(process, name) for name in ("alpha", "n", "t", "gamma")}
    design |= {"lambda": process.x_effect} if process.x_effect else {}
    name = f"{case_numeral(process)}, {row.estimator}, {what}"
    return Cell(name, design, measure, ESTIMATORS[row.estimator], row.value, _STEP, row.note)


def _estimate_plans(request: Request) -> tuple[Trials, ...]:
    return (Trials(fit_all, tuple(_rows(request)), request.reps, request.seed, 2.5e-7),)


def smooth_quantile(ordered: Floats, probability: float) -> Value:
    """A quantile of sorted, roughly normal values, with an error steady enough for a verdict.

    The density comes from the slope of the normal quantile plot over a wide window. The few order
    statistics around a tail quantile give an error that is often half or twice the true one.
    """
    count, z = len(ordered), float(ndtri(probability))
    window = np.clip(ndtr(np.array([z - _WINDOW, z + _WINDOW])), 0.5 / count, 1 - 0.5 / count)
    if window[0] == window[1]:
        window = np.array([0.25, 0.75])
    low, high, at = np.quantile(ordered, [*window, probability], method="hazen")
    slope = (high - low) / np.diff(ndtri(window))[0]
    density = math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / slope
    return Value(float(at), float(math.sqrt(probability * (1 - probability) / count) / density))


def _measure(sample: SamplingDistribution, row: Any) -> Value:
    if row.table > 2 and len(sample.t) > 1:
        return smooth_quantile(sample.t, int(row.measure.removeprefix("t_q")) / 100)
    if (row.measure, row.parameter) == ("percent_bias", "gamma"):
        # The paper does not divide it by γ, which may be zero.
        return scaled(sample.measure("bias"), 100)
    return sample.measure(row.measure)


def _estimate_cell(process: Process, row: Any, fits: Arrays | None, reading: str) -> Cell:
    parameter, symbol = _PARAMETERS[row.parameter]
    label = MEASURES[row.measure].label
    what = f"{label} of {symbol}" if row.table == 2 else f"t of {symbol}, {label[3:]} quantile"
    cell = _cell(process, row, what, what if row.table == 2 else f"Quantiles of {symbol}'s t")
    cell = replace(cell, reading=reading)
    if fits is None:
        return cell.waiting()
    column = list(process.truth).index(parameter)
    pairs = fits[row.estimator + f" {INFERRED}" * (reading == INFERRED)][..., column]
    sample, failed = usable(pairs, process.truth[parameter])
    return cell.sampled(_measure(sample, row), len(pairs), REPS, failed)


def _estimate_cells(request: Request, results: Mapping[Process, Arrays]) -> Iterator[Cell]:
    rows = _rows(request)
    changed = ("BB",) if request.table == 2 else ("K", "BB")
    for process, printed in rows.items():
        for row in printed or rows[PROCESSES[0]]:
            for reading in (DESCRIBED, INFERRED)[: 1 + (row.estimator in changed)]:
                cell = _estimate_cell(process, row, results.get(process), reading)
                yield (
                    cell if printed else replace(cell, published=math.nan, note="", printed=False)
                )


def _method(row: Any) -> str:
    return str(row.measure.removeprefix("miss_"))


def _coverage_plans(request: Request) -> tuple[CoverageStudy, ...]:
    settings = BootstrapSettings.paper(seed=request.seed)
    if request.reps < REPS:
        settings = replace(settings, draws=QUICK_DRAWS)
    return tuple(
        CoverageStudy(
            (process,),
            ("kiviet",),
            tuple(dict.fromkeys(map(_method, rows))),
            settings=settings,
            reps=request.reps,
            seed=request.seed,
        )
        for process, rows in _rows(replace(request, unprinted=False)).items()
    )


def _coverage_cells(request: Request, *results: CoverageResult) -> Iterator[Cell]:
    verdicts = {case: found for result in results for case, found in result.verdicts.items()}
    for row in published(ID, request.table):
        (parameter, symbol), process = _PARAMETERS[row.parameter], _process(row)
        what = f"{METHODS[_method(row)].label} interval for {symbol}"
        cell = _cell(process, row, what, f"Share of intervals that miss {symbol}")
        if request.reps < REPS and _method(row) != "asymptotic":
            cell = cell.noting(f"{QUICK_DRAWS} bootstrap draws, not the paper's 1,999.")
        if found := verdicts.get((process, "kiviet", _method(row))):
            yield cell.counted(found.measures(parameter)["miss"], found.reps, REPS, found.failed)
        else:
            yield cell.waiting()


_BIASES = (
    "FE, K and AB mostly agree. BB as the paper describes it does not: its bias has the wrong "
    "sign. The version of BB that we inferred agrees at α = 0.2 and 0.5, but its bias is too small "
    "at 0.8. Some published cases also contradict each other: XXX and XLV differ only in the sign "
    "of γ, yet AB's bias is -1.2% in one and -0.9% in the other."
)
_QUANTILES = (
    "FE and AB mostly agree. The published t statistics are too small by a factor of √2 for K, and "
    "too large by the same factor for BB. The variances that we inferred explain both factors. The "
    "remaining differences are mostly AB and BB at T = 40, and BB at α = 0.8."
)
_COVERAGE = (
    "Every bootstrap interval agrees. At α = 0.5 and 0.8 our asymptotic intervals miss the true "
    "value less often than the published ones, and we could not find the cause. The published "
    "rates also contradict the paper's table 3. There, in case XVII, 90% of K's t statistics lie "
    "within ±1.3, yet in this table 20% lie outside ±1.64."
)
PAPER = Paper(
    ID,
    "Galiani and González-Rozada",
    "Galiani and González-Rozada (2005), Inference and Estimation in Small Sample Dynamic Panel "
    "Data Models",
    "Within (FE), Kiviet (K), Arellano-Bond (AB) and Blundell-Bond (BB) with 30 to 50 units, 20 to "
    "40 periods and one regressor, whose coefficient is γ.",
    {
        2: Table("Bias and RMSE", _BIASES, _estimate_plans, _estimate_cells),
        3: Table(
            "Quantiles of the t statistic for α", _QUANTILES, _estimate_plans, _estimate_cells
        ),
        4: Table(
            "Quantiles of the t statistic for γ", _QUANTILES, _estimate_plans, _estimate_cells
        ),
        5: Table("How often 90% intervals miss", _COVERAGE, _coverage_plans, _coverage_cells),
    },
    reps=REPS,
    quick=100,
    inferred="K takes its error variance from differenced residuals without halving it. BB has "
    "one level instrument for all periods, no column of ones, and both blocks of H halved.",
    most_reps=20_000,
    unprinted="All 45 designs, with λ = 0 and 1",
)
