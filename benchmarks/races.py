"""One core against gretl, pydynpd and the time that NumPy takes to draw the normal variates."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import peers
from benchmarks.measure import Row, cpu_seconds, duration
from benchmarks.peers import TimedFit
from dpdcore.bootstrap.plan import Bootstrap
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.data.examples import example
from dpdcore.data.frame import to_panel
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.inference.estimate import estimate_panel
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, design_grid
from dpdcore.tasks import run_inline

_REPS, _ROUNDS = 2000, 5
_ENDOGENOUS = "y const x ; GMM(y,2,99) GMMlevel(y,1,1) GMM(x,2,99) GMMlevel(x,1,1) const"
# estimator, design, gretl's command and how often it runs, target
_REPLICATIONS = (
    ("dif1", Process(0.5, 100, 10), "dpanel 1 ; y", 300, 100),
    ("dif1", Process(0.5, 50, 25), "dpanel 1 ; y", 30, 100),
    ("sys2", Process(0.5, 100, 10), "dpanel 1 ; y const --system --two-step", 200, 50),
    (
        "sys2",
        Process(0.5, 200, 8, gamma=1, x_endogeneity=0.5),
        f"dpanel 1 ; {_ENDOGENOUS} --system --two-step",
        100,
        30,
    ),
)


def _race(work: str, ours: TimedFit, peer: TimedFit, target: int) -> Row:
    """A race counts only if every number that the peer gave for the same panel agrees."""
    if "alpha" not in peer[1]:
        raise RuntimeError(f"{work}: the peer gave no estimate")
    for name, theirs in peer[1].items():
        if not math.isclose(ours[1][name], theirs, abs_tol=1e-6):
            raise RuntimeError(f"{work}: {name} is {ours[1][name]} here and {theirs} there")
    return Row(work, f"{duration(ours[0])} against {duration(peer[0])}", peer[0] / ours[0], target)


def _replication(estimator: str, process: Process, csv: Path) -> TimedFit:
    """With the specification tests, which the peers always run. Also writes the first replication's
    panel, for the peer."""
    columns = {name: v[0].T.ravel() for name, v in sample_panel(process, 0).values.items()}
    firm, year = np.indices((process.n, process.t)).reshape(2, -1) + 1
    pd.DataFrame({"firm": firm, "year": year, **columns}).to_csv(csv, index=False)
    study = Study((process,), (estimator,), reps=_REPS, tests=True)
    draws = run_inline(study).draws[process, estimator]
    first = {"alpha": draws.estimates[0, 0], "std_error": draws.std_errors[0, 0]}
    first |= {name: values[0] for name, values in draws.extras.items()}
    return cpu_seconds(lambda: run_inline(study)) / _REPS, first


def against_peers() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        csv = Path(folder) / "panel.csv"
        for estimator, process, command, loops, target in _REPLICATIONS:
            regressor = " with an endogenous regressor" * (process.gamma is not None)
            work = f"{estimator} replication{regressor}, N = {process.n}, T = {process.t}, against"
            # The sides take turns, so that a slow spell of the machine falls on both.
            rounds = [
                (_replication(estimator, process, csv), peers.gretl(csv, command, loops))
                for _ in range(_ROUNDS)
            ]
            ours, peer = (
                sorted(side, key=itemgetter(0))[_ROUNDS // 2] for side in zip(*rounds, strict=True)
            )
            yield _race(f"{work} gretl", ours, peer, target)
            if (estimator, process.t) == ("dif1", 10):
                peer = peers.pydynpd(csv, "y L1.y | gmm(y, 2:.) | nolevel onestep")
                yield _race(f"{work} pydynpd", ours, peer, 500)

        frame = example("EmplUK").load()
        frame.to_csv(csv, index=False)
        regressors = tuple(map(Regressor.parse, ("w:0-1", "k:0-2", "ys:0-2")))
        model = Model("n", 2, regressors, time_effects=True)
        panel = to_panel(frame, "firm", "year", model.variables)
        seconds = cpu_seconds(lambda: estimate_panel("dif2", panel, model, Options()), 100)
        found = estimate_panel("dif2", panel, model, Options())
        numbers = {"alpha": found.coefficients["L1.n"], "std_error": found.std_errors["L1.n"]}
        numbers |= {f"{name}_p": test.p_value or 0.0 for name, test in found.tests.items()}
        command = "dpanel 2 ; n w(0 to -1) k(0 to -2) ys(0 to -2) --time-dummies --two-step"
        work = "Arellano and Bond's column a2 with all tests, against gretl"
        yield _race(work, (seconds, numbers), peers.gretl(csv, command, 100), 1)


def _drawing_seconds(counts: list[int]) -> float:
    """NumPy's default generator, filling an array that is already there."""
    rng, buffer = np.random.default_rng(0), np.empty(max(counts))
    return cpu_seconds(lambda: [rng.standard_normal(out=buffer[:count]) for count in counts], 3)


def _over_drawing(work: str, seconds: float, drawing: float, target: float) -> Row:
    figures = f"{duration(seconds)} against {duration(drawing)}"
    return Row(
        f"{work}, over drawing its random numbers", figures, seconds / drawing, target, at_most=True
    )


def against_drawing() -> Iterator[Row]:
    cells = design_grid(
        (0.1, 0.2, 0.5, 0.8, 0.9), (10, 20, 30, 40, 50), (4, 6, 11, 26, 51), (0, 0.2, 0.8, 1, 1.25)
    )
    drawing = _drawing_seconds([100 * cell.n * (cell.t + bool(cell.ratio)) for cell in cells])
    seeds = count()  # a new one each time, or a worker's memory of shared shocks would serve
    for shared, draws, target in ((False, "separate", 6), (True, "shared", 1.5)):
        study = partial(Study, cells, ("within", "dif1"), reps=100, shared_draws=shared)
        seconds = cpu_seconds(lambda study=study: run_inline(study(seed=next(seeds))), 3)
        work = f"Santos and Barrios' 625 designs × 100, within and dif1, {draws} draws"
        yield _over_drawing(work, seconds, drawing, target)

    drawing = _drawing_seconds([100_000] * 600)
    for gamma, regressor in ((None, "no regressor"), (1.0, "one regressor")):
        process = Process(0.8, 30, 20, gamma=gamma, start="burn-in")
        arguments = sample_panel(process, 0), process.model, Options(), "kiviet", ("grid-t",)
        seconds = cpu_seconds(
            lambda given=arguments: run_inline(Bootstrap(*given, BootstrapSettings())), 3
        )
        work = f"Grid-t for kiviet, N = 30, T = 20, 50 × 1,999 draws, {regressor}"
        yield _over_drawing(work, seconds, drawing, 2)
