"""How long the command takes to start, and how `--suggest` grows with the number of periods."""

import io
import sys
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, cpu_seconds, duration, program_seconds
from benchmarks.panels import Shape
from dpdcore.cli.main import main

_SHORT, _LONG = (Shape(1000, t, regressors=3) for t in (10, 100))


def starting() -> Iterator[Row]:
    programs = ("-m", "dpdcore", "--help"), ("-c", "import numpy")
    rounds = [[program_seconds(sys.executable, *p)[0] for p in programs] for _ in range(15)]
    ours, numpy = map(min, zip(*rounds, strict=True))
    figures = f"{duration(ours)} against {duration(numpy)}"
    yield Row('`dpd --help`, over `python -c "import numpy"`', figures, ours / numpy, 2, True)


def _suggest(csv: Path, shape: Shape) -> None:
    """From the file to the printed table."""
    words = ["estimate", str(csv), "--y", "y", "--x", *shape.names, "--suggest"]
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as notes:
        code = main(words)
    # A suggestion that gave up the time effects would be quick for the wrong reason.
    if code or "--time-effects" not in notes.getvalue():
        raise RuntimeError(f"No time effects in {shape}:\n{printed.getvalue()}{notes.getvalue()}")


def suggesting() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        csv, times = Path(folder) / "panel.csv", []
        for shape in (_SHORT, _LONG):
            shape.frame().to_csv(csv, index=False)
            times.append(cpu_seconds(partial(_suggest, csv, shape)))
    short, long = times
    work = "`dpd estimate --suggest` with 3 regressors, 1,000 × 100 over 1,000 × 10"
    yield Row(work, f"{duration(long)} against {duration(short)}", long / short, 15, at_most=True)
