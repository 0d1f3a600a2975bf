"""Time gretl and pydynpd on a CSV with the columns firm and year. Each is installed on demand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

from benchmarks.measure import program_seconds

# The processor time of one fit, and some of its numbers by name.
TimedFit = tuple[float, dict[str, float]]

_GRETL = """set verbose off
set omp_num_threads 1
open "{csv}" --quiet
setobs firm year --panel-vars
loop {count}
    {command} --quiet
endloop
fit = $model
printf "alpha = %.12f\\nstd_error = %.12f\\n", $coeff[1], $stderr[1]
printf "ar1_p = %.12f\\nar2_p = %.12f\\n", 2 * cnorm(-abs(fit.AR1)), 2 * cnorm(-abs(fit.AR2))
if inbundle(fit, "hansen")
    printf "hansen_p = %.12f\\n", pvalue(X, fit.hansen_df, fit.hansen)
endif
"""
_PYDYNPD = """
import contextlib, io, sys, time
import pandas as pd
from pydynpd import regression
frame, times = pd.read_csv(sys.argv[1]), []
for _ in range(15):
    data, start = frame.copy(), time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        result = regression.abond(sys.argv[2], data, ["firm", "year"])
    times.append(time.process_time() - start)
print(min(times), result.models[0].regression_table.coefficient[0])
"""


def _output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _gretl_run(csv: Path, command: str, count: int) -> TimedFit:
    script = csv.with_suffix(".inp")
    script.write_text(_GRETL.format(csv=csv, command=command, count=count))
    seconds, output = program_seconds("gretlcli", "--batch", script)
    return seconds, {name: float(v) for name, v in re.findall(r"^(\w+) = (\S+)$", output, re.M)}


def gretl(csv: Path, command: str, count: int) -> TimedFit:
    """One fit with its tests, without starting gretl or loading the data."""
    if not shutil.which("gretlcli"):
        root = [] if os.geteuid() == 0 else ["sudo"]
        _output(*root, "apt-get", "update")
        _output(*root, "apt-get", "install", "-y", "gretl", "libopenblas0")
    once, many = ([_gretl_run(csv, command, n) for _ in range(3)] for n in (1, count + 1))
    return (min(run[0] for run in many) - min(run[0] for run in once)) / count, once[0][1]


def pydynpd(csv: Path, command: str) -> TimedFit:
    """The same for pydynpd, which needs NumPy 1.26 and so an environment of its own."""
    folder = user_cache_path("dpd-explorer-benchmarks") / "pydynpd"
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        _output(sys.executable, "-m", "venv", folder)
        packages = "pydynpd==0.2.2", "numpy==1.26.4", "pandas<2.3", "scipy<1.14"
        _output(python, "-m", "pip", "install", *packages)
        (folder / "installed").touch()
    seconds, alpha = map(float, _output(python, "-c", _PYDYNPD, csv, command).split())
    return seconds, {"alpha": alpha}
