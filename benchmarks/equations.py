"""What it costs to write a world as equations."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Row, cpu_seconds, duration
from dpdcore.simulation.design import Design
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import DEFAULT_ESTIMATORS, Study
from dpdcore.simulation.worlds import WORLDS
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.presets import as_equations
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import run_inline

_N, _T = 100, 8


def _each(design: Design, reps: int) -> float:
    """Seconds a replication, with the five default estimators and their tests."""
    study = Study((design,), DEFAULT_ESTIMATORS, reps=reps, tests=True)
    return cpu_seconds(partial(run_inline, study), 3) / reps


def _row(work: str, slower: float, faster: float, most: float) -> Row:
    return Row(work, f"{duration(slower)} against {duration(faster)}", slower / faster, most, True)


def against_presets() -> Iterator[Row]:
    for world in WORLDS.values():
        preset = Process(0.5, _N, _T, **world.settings)
        text = WrittenProcess(as_equations(preset), _N, _T)
        work = f"The world '{world.label}' as equations, over the preset"
        yield _row(work, _each(text, 2000), _each(preset, 2000), 2)
    gaps = GALLERY["gaps"].equations
    complete = "\n".join(line for line in gaps.splitlines() if not line.startswith("observe"))
    slower, faster = (_each(WrittenProcess(text, _N, _T), 200) for text in (gaps, complete))
    # The note that users get promises no more than this.
    yield _row("Gaps that differ between replications, over complete panels", slower, faster, 100)
