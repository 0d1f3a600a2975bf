"""The estimators that search, on the design that slows them most, against a released commit."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row, duration

RELEASE = "29adec9"
_ROOT = Path(__file__).resolve().parent.parent
_TARGET = 5
_ROUNDS = 3
_REPLICATIONS = {"fdml": 100, "cu-dif": 20, "cu-sys": 20}
# Both sides run this. Each study runs twice, since the first may have to load a kernel.
_TIMED = """
import json, sys, time
import dpdcore
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study
from dpdcore.tasks import run_inline

process, found = Process(0.5, 100, 10, gamma=1.0, time_effects=True, missing=0.2), {}
for estimator, reps in json.loads(sys.argv[1]).items():
    times = []
    for _ in range(2):
        start = time.process_time()
        draws = run_inline(Study((process,), (estimator,), reps=reps)).draws[process, estimator]
        times.append(time.process_time() - start)
    found[estimator] = min(times) / reps, [draws.estimates.tolist(), draws.std_errors.tolist()]
print(json.dumps([dpdcore.__file__, found]))
"""


def _unpack_release(folder: Path) -> None:
    command = ["git", "archive", RELEASE, "dpdcore"]
    try:
        archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        sys.exit(
            f"The cliffs benchmark needs git and a checkout that has commit {RELEASE}. "
            "Clone the repository, or run `git fetch --unshallow` in a shallow clone."
        )
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        files.extractall(folder)


def _timed(source: Path) -> dict[str, Any]:
    """By estimator, with the package in `source`: a replication's seconds, and all the answers."""
    printed = subprocess.check_output(
        [sys.executable, "-c", _TIMED, json.dumps(_REPLICATIONS)],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source)},
    )
    imported, found = json.loads(printed)
    if not Path(imported).resolve().is_relative_to(source.resolve()):
        raise RuntimeError(f"{imported} was timed instead of the package in {source}")
    return found


def against_release() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _unpack_release(Path(folder))
        # The sides take turns, so that both meet the same load.
        rounds = [(_timed(_ROOT), _timed(Path(folder))) for _ in range(_ROUNDS)]
    for estimator in _REPLICATIONS:
        if not np.allclose(*(side[estimator][1] for side in rounds[0]), rtol=1e-6, atol=1e-8):
            raise RuntimeError(f"{estimator}: the answers differ from those of {RELEASE}")
        now, then = (min(run[estimator][0] for run in side) for side in zip(*rounds, strict=True))
        work = (
            f"{estimator} replication, N = 100, T = 10, a regressor, time effects, 20% missing, "
            f"against release {RELEASE}"
        )
        yield Row(work, f"{duration(now)} against {duration(then)}", then / now, _TARGET)
