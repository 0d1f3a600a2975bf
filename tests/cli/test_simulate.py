"""`dpd simulate`, the Python verb of the same name, and the command's manners."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import dpdcore
from dpdcore.cli.main import COMMANDS, main
from tests.support import ROOT

DESIGN = "simulate --alpha 0.5 --n 30 --t 6 --reps 40 --workers 1"


def dpd(capsys, words):
    code = main(words.split())
    return code, *capsys.readouterr()


@pytest.mark.slow
def test_json_has_the_promised_keys_and_equals_the_api(capsys):
    flags = "--gamma 1 --start burn-in --effects chi2 --estimators within dif2 --collapse --seed 3"
    intervals = "--intervals asymptotic grid-t --level 0.9 --draws 39"
    code, out, _ = dpd(capsys, f"{DESIGN} {flags} {intervals} --format json")
    rows = json.loads(out, parse_constant=pytest.fail)
    keys = "alpha n t ratio estimator reps failed bias bias_mcse median_bias iqr rmse t_q05 t_q95"
    assert code == 0 and all(set(keys.split()) <= set(row) for row in rows)
    table = dpdcore.simulate(
        0.5,
        30,
        6,
        gamma=1,
        start="burn-in",
        effects="chi2",
        estimators=["within", "dif2"],
        collapse=True,
        seed=3,
        intervals="grid-t",
        level=0.9,
        draws=39,
        reps=40,
        workers=1,
    ).tidy()
    assert [row["bias"] for row in rows] == table.bias.tolist()
    assert [row["coverage"] for row in rows] == [
        {"asymptotic": plain, "grid-t": grid}
        for plain, grid in zip(table.coverage, table["coverage_grid-t"], strict=True)
    ]


@pytest.mark.slow
def test_an_impossible_cell_is_null_with_its_reason_and_the_rest_show(capsys):
    code, out, err = dpd(capsys, f"{DESIGN} --t 3 4 --estimators ah-diff --format json")
    short, long = json.loads(out)
    assert (code, short["bias"], short["reps"], long["reps"]) == (0, None, 0, 40)
    assert "at least T = 4" in err and short["refusal"] in err


@pytest.mark.slow
def test_a_saved_study_opens_with_the_same_results(capsys, tmp_path):
    study, estimates = tmp_path / "study.dpd", tmp_path / "estimates.csv"
    files = f"--save {study} --replications {estimates}"
    _, out, _ = dpd(capsys, f"{DESIGN} --estimators within {files} --format json")
    assert dpdcore.open_study(study).tidy().rmse.tolist() == [json.loads(out)[0]["rmse"]]
    assert len(pd.read_csv(estimates)) == 40


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate --alpha 0.5", "required: --n, --t"),
        ("simulat", "invalid choice"),
        (f"{DESIGN} --alpha 1.5", "alpha must be from"),
        (f"{DESIGN} --alpha 1", "burn-in"),
        (f"{DESIGN} --estimators withn", "Did you mean 'within'"),
        (f"{DESIGN} --gmm-lags y:4-2", "smaller lag first"),
        (f"{DESIGN} --gmm-lags n:2-4 --estimators dif1", "no variable in the model 'n'"),
        (f"{DESIGN} --level 95", "as in 0.95"),
        (f"{DESIGN} --parameter gamma", "--gamma"),
        (f"{DESIGN} --workers 0", "at least one worker"),
        ("app --port 99999", "--port"),
    ],
)
def test_bad_input_is_one_message_and_exit_code_2(capsys, words, cause):
    code, out, err = dpd(capsys, words)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit) as stop:
        main([command, "--help"])
    assert stop.value.code == 0 and f"usage: dpd {command}" in capsys.readouterr().out


def test_the_api_has_the_commands_verbs():
    assert all(callable(getattr(dpdcore, verb)) for verb in set(COMMANDS) - {"app", "cache"})
    nickell = dpdcore.theory(0.5, 100, 3).tidy().set_index("name").bias["nickell"]
    assert nickell == pytest.approx(-(1 + 0.5) / 2)


@pytest.mark.slow
def test_the_core_never_imports_streamlit():
    script = (
        "import sys, pkgutil, importlib, dpdcore\n"
        "for m in pkgutil.walk_packages(dpdcore.__path__, 'dpdcore.'):\n"
        "    m.name.endswith('__main__') or importlib.import_module(m.name)\n"
        "sys.exit('streamlit' in sys.modules)"
    )
    # Importing a kernel would otherwise compile it.
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True)
