"""Santos and Barrios (2010): within (WG) and difference GMM (FD-GMM) over 625 designs."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.replication.cells import DESCRIBED, INFERRED, Cell, published
from dpdcore.replication.paper import Paper, Request, Table
from dpdcore.replication.santos_runs import (
    COLUMNS,
    DESIGNS,
    RUN,
    Runs,
    over_runs,
    processes,
    summarise_run,
)
from dpdcore.replication.santos_sieve import FITTED_BY, sieve_as_written, sieve_with_own_variance
from dpdcore.replication.trials import Arrays, Trials, usable
from dpdcore.simulation.measures import Value, quantile
from dpdcore.simulation.process import Process

ID = "santos-barrios"
STARTS = {DESCRIBED: "stationary", INFERRED: "reduced-variance"}
ESTIMATORS = {"WG": "within", "FD-GMM": "dif1", "WGb": "within-sieve", "FD-GMMb": "dif-sieve"}
WORST = 25
_MEASURES = {
    "min_percent_bias": "Least percent bias",
    "max_percent_bias": "Greatest percent bias",
    "count_within_20": "Designs within 20%",
    "count_within_10": "Designs within 10%",
    "count_within_5": "Designs within 5%",
    "count_smaller_bias": "Designs with the smaller bias",
    "count_smaller_iqr": "Designs with the smaller IQR",
    "among_worst": "Chance of being among the worst",
    "downward_bias": "Downward bias",
    "sd": "SD",
    "mse": "MSE",
}
# From a published row and the runs, its statistic as (run, 1 + resamples).
Statistic = Callable[[Any, Runs], Floats]


def _design(row: Any) -> dict[str, float]:
    return {name: value for name in COLUMNS if not math.isnan(value := getattr(row, name))}


def _matching(row: Any) -> Bools:
    matches: Bools = np.all([COLUMNS[k] == value for k, value in _design(row).items()], axis=0)
    return matches


def _index(row: Any) -> int:
    return DESIGNS.index((row.alpha, row.n, row.t, row.ratio))


def _count(margin: Floats) -> Floats:
    """The designs where the margin is positive; NaN while any is missing."""
    count: Floats = np.heaviside(margin, 0).sum(axis=0)
    return count


def _extreme(row: Any, runs: Runs) -> Floats:
    chosen = _matching(row)
    alpha = COLUMNS["alpha"][chosen, None, None]
    percent = 100 * np.abs(runs.median[int(row.estimator != "WG"), chosen] / alpha - 1)
    extreme: Floats = percent.min(axis=0) if row.measure.startswith("min") else percent.max(axis=0)
    return extreme


def _near_approximation(row: Any, runs: Runs) -> Floats:
    """Alvarez and Arellano's α - (1 + α) / T for WG, and α - (1 + α) / N for FD-GMM."""
    chosen, gmm = _matching(row), row.estimator != "WG"
    alpha, size = (COLUMNS[name][chosen, None, None] for name in ("alpha", "n" if gmm else "t"))
    expected, percent = alpha - (1 + alpha) / size, int(row.measure.rpartition("_")[2])
    distance = np.abs(runs.median[int(gmm), chosen] - expected)
    return _count(percent / 100 * np.abs(expected) - distance)


def _smaller(row: Any, runs: Runs) -> Floats:
    chosen = _matching(row)
    if row.measure == "count_smaller_iqr":
        return _count(runs.iqr[1, chosen] - runs.iqr[0, chosen])
    within, gmm = np.abs(runs.shortfall[:, chosen])
    return _count(within - gmm)


def _ranked(row: Any, runs: Runs) -> Floats:
    """Rank against rank, not design against design: the paper picked its luckless designs."""
    ranked = runs.ranked[int(row.estimator != "WG")]
    at_rank: Floats = ranked[-int(row.row)] + 0 * ranked[-1]
    return at_rank


def _among_worst(row: Any, runs: Runs) -> Floats:
    margins = runs.shortfall[:, _index(row)] - runs.ranked[:, -WORST] + 0 * runs.ranked[:, -1]
    among: Floats = np.heaviside(margins.max(axis=0), 1)
    return among


def _single_design(row: Any, runs: Runs) -> Floats:
    own = int(row.estimator != "WG"), _index(row)
    return _by_measure(row, runs.shortfall[own], runs.sd[own])


def _by_measure(row: Any, shortfall: Floats, sd: Floats) -> Floats:
    return {"downward_bias": shortfall, "sd": sd, "mse": shortfall**2 + sd**2}[row.measure]


def _plans(request: Request) -> tuple[Trials, ...]:
    """The shortest panels come first, since they are the quickest."""
    chosen = sorted(range(len(DESIGNS)), key=lambda k: DESIGNS[k][2:0:-1])
    if request.table == 10:
        chosen = sorted({_index(row) for row in published(ID, request.table)})
    both = tuple(processes(start)[k] for k in chosen for start in STARTS.values())
    runs = Trials(summarise_run, both, request.reps, request.seed, 7e-8)
    if request.table < 10:
        return (runs,)
    return runs, *(
        Trials(sieve, both[k::2], request.reps, request.seed, 8e-6)
        for k, sieve in enumerate((sieve_as_written, sieve_with_own_variance))
    )


def _blank(row: Any, reading: str) -> Cell:
    label, step = _MEASURES[row.measure], 0.001 if row.table in (7, 8, 10) else 1.0
    name, design = ", ".join(filter(None, (row.estimator, label))), _design(row)
    if row.table in (7, 8):
        name, design = f"{name}, rank {row.row:.0f}", {}
    estimator = ESTIMATORS.get(row.estimator, "")
    return Cell(name, design, label, estimator, row.value, step, row.note, reading)


def _sieve_cell(cell: Cell, row: Any, summaries: Arrays | None) -> Cell:
    """The paper's figure is from one sample, so its error is the whole spread over samples."""
    if summaries is None:
        return cell.waiting()
    pairs = summaries[cell.estimator]
    sample, failed = usable(pairs, row.alpha)
    values = np.sort(_by_measure(row, row.alpha - sample.estimates, sample.std_errors))
    median = quantile(values, 0.5)
    error = math.hypot(median.mcse, values.std(ddof=1))
    cell = replace(cell, ours=median, error=error, reps=len(pairs), failed=failed)
    return cell.noting(
        "The paper's figure is from one sample; ours is the median over many samples."
    )


def _run_cell(cell: Cell, row: Any, values: Floats, reps: int) -> Cell:
    ours = over_runs(values)
    if math.isnan(ours.value):
        return cell.waiting()
    if row.table == 9:
        ours = Value(float(values.mean()), ours.mcse)
    return cell.sampled(ours, reps, RUN)


def _cells(
    statistic: Statistic, request: Request, *results: Mapping[Process, Arrays]
) -> Iterator[Cell]:
    sieves = {process: arrays for result in results[1:] for process, arrays in result.items()}
    for reading, start in STARTS.items():
        runs = Runs.of(results[0], processes(start))
        for row in published(ID, request.table):
            cell = _blank(row, reading)
            if cell.estimator in FITTED_BY:
                yield _sieve_cell(cell, row, sieves.get(processes(start)[_index(row)]))
            else:
                yield _run_cell(cell, row, statistic(row, runs), runs.reps)


def _table(title: str, statistic: Statistic, finding: str) -> Table:
    return Table(title, finding, _plans, partial(_cells, statistic))


_AGREES = "With either of the two initial conditions, no more than a few cells differ."
_START = (
    "With the stationary start that the paper describes, WG is less biased in short panels than "
    "published. The published figures fit initial values with a smaller variance."
)
_RANKS = (
    "We compare the biases by rank (largest with largest, and so on), because chance decides which "
    "designs come out worst."
)
_WORST = (
    "Every listed design could be among our worst too. The paper's list comes from one simulation, "
    "so this is a weak test."
)
_SIEVE = (
    "Each sieve row of the paper comes from one sample, so few differ significantly from ours. "
    "With the sieve as the paper describes it, our standard deviations are about ten times the "
    "published ones. With each unit's own error variance they match. Both versions of the sieve "
    "increase the bias. FD-GMM's standard deviation has a heavy-tailed distribution, so its "
    "standard error is too small."
)
PAPER = Paper(
    ID,
    "Santos and Barrios",
    "Santos and Barrios (2010), Small Sample Estimation in Dynamic Panel Data Models",
    "The median bias and spread of within (WG) and difference GMM (FD-GMM) in 625 small designs. "
    "Here T follows the paper: it is one less than the number of observed periods.",
    {
        2: _table("FD-GMM: range of percent bias over α", _extreme, _AGREES),
        3: _table("WG: range of percent bias over α", _extreme, _START),
        4: _table("Designs near the Alvarez-Arellano value", _near_approximation, _START),
        5: _table("Designs where FD-GMM is less biased", _smaller, _AGREES),
        6: _table("Designs where WG has the smaller IQR", _smaller, _AGREES),
        7: _table("WG: the 25 largest biases", _ranked, f"{_START} {_RANKS}"),
        8: _table("FD-GMM: the 25 largest biases", _ranked, f"{_AGREES} {_RANKS}"),
        9: _table("The 33 worst designs", _among_worst, _WORST),
        10: _table("The sieve bootstrap in those designs", _single_design, _SIEVE),
    },
    reps=RUN,
    quick=RUN,
    inferred="Each unit's first deviation from its mean has variance α²/(1-α²), not the "
    "stationary 1/(1-α²). The sieve takes each unit's error variance from its own regression.",
    block=RUN,
    most_reps=2000,
)
