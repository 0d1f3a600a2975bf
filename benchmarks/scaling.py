"""How time and memory grow with workers, units and replications."""

import resource
import sys
import time
from collections.abc import Iterator

from benchmarks.measure import Row, cpu_seconds, duration, peak_bytes
from dpdcore.estimators.model import Options
from dpdcore.inference.estimate import estimate_panel
from dpdcore.jobs.service import Resources
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study
from dpdcore.tasks import Call


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def _pooled(workers: int, reps: int) -> tuple[float, float]:
    """Wall time of a study on a started pool, and then a worker's peak memory."""
    cells, estimators = (Process(0.5, 100, 10),), ("within", "dif1", "sys2")
    with Resources(workers, cache=False).open() as scheduler:
        scheduler.submit(Study(cells, estimators, reps=2000, seed=1)).wait()
        start = time.perf_counter()
        job = scheduler.submit(Study(cells, estimators, reps=reps))
        job.wait()
        seconds = time.perf_counter() - start
        peak = scheduler.submit(Call(_peak_bytes, ()))
        peak.wait()
        if not job.result().complete:
            raise RuntimeError(f"The study did not finish: {job.error}")
        return seconds, peak.result() or 0


def with_workers() -> Iterator[Row]:
    (_, short), (one, long), (two, _) = _pooled(1, 10_000), _pooled(1, 100_000), _pooled(2, 100_000)
    work = "Two workers against one, 100,000 replications"
    yield Row(work, f"{duration(two)} against {duration(one)}", one / two, 1.7)
    work = "A worker's peak memory, 100,000 replications over 10,000"
    figures = f"{long / 1e6:.0f} MB against {short / 1e6:.0f} MB"
    yield Row(work, figures, long / short, 1.1, at_most=True)


def _large_fit(n: int) -> tuple[float, int]:
    process = Process(0.5, n, 10)

    def work() -> None:
        estimate_panel("sys2", sample_panel(process, 0), process.model, Options())

    return cpu_seconds(work, 7), peak_bytes(work)


def with_units() -> Iterator[Row]:
    (short, small), (long, large) = _large_fit(10_000), _large_fit(100_000)
    work = "sys2 with all tests at T = 10, N = 100,000 over 10,000"
    figures = f"{duration(long)} against {duration(short)}"
    yield Row(f"{work}: time", figures, long / short, 12, at_most=True)
    figures = f"{large / 1e6:.0f} MB against {small / 1e6:.0f} MB"
    yield Row(f"{work}: memory", figures, large / small, 12, at_most=True)
