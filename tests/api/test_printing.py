"""Results print where the output has no Greek letters, as a file or a pipe on Windows has none."""

import io
import os
import re
import subprocess
import sys
from contextlib import redirect_stdout

import pytest

import dpdcore
from tests.support import ROOT


def printed(make, encoding):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")) as stream:
        print(make(), flush=True)
    assert (stream.encoding, stream.errors) == (encoding, "strict")
    return stream.buffer.getvalue().decode(encoding)


@pytest.fixture(scope="module")
def results():
    firms = dpdcore.example("EmplUK").load().rename(columns={"n": "雇用", "w": "β"})
    fit = dpdcore.estimate(firms, y="雇用", x="β", estimators=["within", "dif1"])
    local = {"workers": 1, "cache": False}
    return {
        "fit": fit,
        "model": fit["dif1"],
        "test": fit["dif1"].wald_test("β = 0"),
        "columns": dpdcore.compare([fit]),
        "inspection": dpdcore.inspect(firms),
        "diagnosis": dpdcore.diagnose(firms, y="雇用"),
        "advice": dpdcore.advise(firms, y="雇用", estimators="dif1", reps=20, workers=1),
        "study": dpdcore.simulate(0.5, 20, 5, estimators="within", reps=20, **local),
        "theory": dpdcore.theory(0.5, 100, 6),
        "paper": dpdcore.replicate("hayakawa", 1, reps=20, **local),
    }


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "ascii"])
def test_every_result_and_summary_prints_with_all_its_numbers(results, encoding):
    for name, result in results.items():
        views = [lambda result=result: result]
        if hasattr(result, "summary") and name != "inspection":  # that summary is plain data
            views.append(result.summary)
        for view in views:
            numbers = re.findall(r"\d\.\d+", printed(view, "utf-8"))
            assert re.findall(r"\d\.\d+", printed(view, encoding)) == numbers, name


def test_only_what_the_encoding_lacks_is_spelled_out(results):
    assert "β = 0: χ²(1)" in printed(lambda: results["test"], "utf-8")
    assert "beta = 0: chi²(1)" in printed(lambda: results["test"], "cp1252")
    assert "beta = 0: chi2(1)" in printed(lambda: results["test"], "ascii")


def test_columns_stay_in_line(results):
    whole, spelled = (printed(results["model"].summary, code) for code in ("utf-8", "cp1252"))
    row = re.search(r"^β {4}(.*\|.*)", whole, re.MULTILINE)[1]
    assert f"\nbeta {row}\n" in spelled


@pytest.mark.slow
def test_the_readmes_example_runs_under_a_windows_code_page():
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-c", f"{code}print(fit)"], cwd=ROOT, env=environment, capture_output=True
    )
    assert done.returncode == 0 and "chi²" in done.stdout.decode("cp1252"), done.stderr
