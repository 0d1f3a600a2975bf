"""A benchmark's row, and how work is timed."""

import resource
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Row:
    """`ratio` must be at least `target`, or at most if `at_most`."""

    work: str
    figures: str
    ratio: float
    target: float
    at_most: bool = False

    def markdown(self) -> str:
        met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 20 else f"{self.ratio:.2f}"
        target = f"{'≤' if self.at_most else '≥'} {self.target:g}"
        return f"| {self.work} | {self.figures} | {ratio} | {target}{'' if met else ', missed'} |"


def cpu_seconds(work: Callable[[], object], rounds: int = 5) -> float:
    """The least processor time of several runs: other programs can only add to it."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def program_seconds(*command: str | Path) -> tuple[float, str]:
    """The processor time of one run of a program, and what it printed."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, printed


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"
