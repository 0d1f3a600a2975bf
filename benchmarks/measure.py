"""A benchmark's row, and how work is timed."""

import os
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

# A process inherits the peak memory of the one that starts it, so a small one does that.
_GO_BETWEEN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print("", used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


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


class Run(NamedTuple):
    """A program's processor time, its peak resident memory in bytes, and what it printed."""

    seconds: float
    peak: int
    printed: str


def whole_run(*command: str | Path) -> Run:
    """As a user would run it, but on one thread: with the usual allocator, and with Python's
    compiled files kept."""
    unusual = "MALLOC_", "PYTHONDONTWRITEBYTECODE"
    environment = {name: v for name, v in os.environ.items() if not name.startswith(unusual)}
    environment |= {"RAYON_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
    words = sys.executable, "-c", _GO_BETWEEN, *command
    done = subprocess.run(words, check=True, capture_output=True, text=True, env=environment)
    printed, seconds, peak = done.stdout.rsplit(maxsplit=2)
    return Run(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), printed)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that it has allocated at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"
