"""Time gretl, pydynpd and pyfixest on a CSV with firm and year. Each is installed on demand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

from benchmarks.measure import Run, program_seconds, whole_run

# The processor time of one fit, and some of its numbers by name.
TimedFit = tuple[float, dict[str, float]]

_GRETL_OPENING = """set verbose off
set omp_num_threads 1
open "{csv}" --quiet
setobs firm year --panel-vars
"""
_GRETL = """loop {count}
    {command} --quiet
endloop
fit = $model
printf "alpha = %.12f\\nstd_error = %.12f\\n", $coeff[1], $stderr[1]
printf "ar1_p = %.12f\\nar2_p = %.12f\\n", 2 * cnorm(-abs(fit.AR1)), 2 * cnorm(-abs(fit.AR2))
if inbundle(fit, "hansen")
    printf "hansen_p = %.12f\\n", pvalue(X, fit.hansen_df, fit.hansen)
endif
"""
_PYFIXEST = """
import sys
import pandas as pd
import pyfixest
frame = pd.read_csv(sys.argv[1])
frame["lag"] = frame.groupby("firm")["y"].shift()
formula = f"y ~ lag + {' + '.join(sys.argv[2:])} | firm + year"
fit = pyfixest.feols(formula, frame, vcov={"CRV1": "firm"})
print(fit.tidy())
for slope, error in zip(fit.coef(), fit.se()):
    print("slope", slope, error)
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


def _install_gretl() -> None:
    if not shutil.which("gretlcli"):
        root = [] if os.geteuid() == 0 else ["sudo"]
        _output(*root, "apt-get", "update")
        _output(*root, "apt-get", "install", "-y", "gretl", "libopenblas0")


def _python_with(name: str, *packages: str) -> Path:
    """The interpreter of a peer's own environment."""
    folder = user_cache_path("dpd-explorer-benchmarks") / name
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        _output(sys.executable, "-m", "venv", folder)
        _output(python, "-m", "pip", "install", *packages)
        (folder / "installed").touch()
    return python


def _gretl_run(csv: Path, command: str, count: int) -> TimedFit:
    script = csv.with_suffix(".inp")
    script.write_text((_GRETL_OPENING + _GRETL).format(csv=csv, command=command, count=count))
    seconds, output = program_seconds("gretlcli", "--batch", script)
    return seconds, {name: float(v) for name, v in re.findall(r"^(\w+) = (\S+)$", output, re.M)}


def gretl(csv: Path, command: str, count: int) -> TimedFit:
    """One fit with its tests, without starting gretl or loading the data."""
    _install_gretl()
    once, many = ([_gretl_run(csv, command, n) for _ in range(3)] for n in (1, count + 1))
    return (min(run[0] for run in many) - min(run[0] for run in once)) / count, once[0][1]


def pydynpd(csv: Path, command: str) -> TimedFit:
    """The same for pydynpd, which needs NumPy 1.26 and so an environment of its own."""
    python = _python_with("pydynpd", "pydynpd==0.2.2", "numpy==1.26.4", "pandas<2.3", "scipy<1.14")
    seconds, alpha = map(float, _output(python, "-c", _PYDYNPD, csv, command).split())
    return seconds, {"alpha": alpha}


def gretl_whole(csv: Path, command: str, x: list[str]) -> Run:
    """From the file to the table of a model with one lag of y and the regressors x."""
    _install_gretl()
    places = "[1]", *(f"({name})" for name in x)
    lines = (f'printf "slope %.12f %.12f\\n", $coeff{p}, $stderr{p}' for p in places)
    script = csv.with_suffix(".inp")
    script.write_text("\n".join([_GRETL_OPENING.format(csv=csv), command, *lines, ""]))
    return whole_run("gretlcli", "--batch", script)


def pyfixest(csv: Path, x: list[str]) -> Run:
    """The same with unit and time effects, and errors clustered by unit, on a balanced panel."""
    return whole_run(_python_with("pyfixest", "pyfixest==0.60.0"), "-c", _PYFIXEST, csv, *x)


def slopes_in(printed: str) -> list[tuple[float, float]]:
    """Those that a whole run has printed, each with its standard error."""
    return [(float(b), float(se)) for b, se in re.findall(r"^slope (\S+) (\S+)$", printed, re.M)]
