"""A keyword is its flag, with one default, and a bad value is a DpdError."""

import inspect
import math
import subprocess
import sys
from argparse import ArgumentParser
from dataclasses import MISSING, fields
from importlib import import_module
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.cli import interpretation
from dpdcore.cli.calling import keywords_from
from dpdcore.data.files.choices import Choices
from dpdcore.data.prepare import Preparation
from dpdcore.estimators.model import ONE_PANEL_OPTIONS, Options
from dpdcore.simulation.process import Process
from dpdcore.tasks import run_inline
from dpdcore.theory import overlay, tables
from dpdcore.theory.process import Ar1
from tests.support import ROOT

GRUNFELD = dpdcore.example("Grunfeld").load()
DESIGN = {"alpha": 0.5, "n": 12, "t": 4}
# The least that each verb needs, as flags and as keywords, and what keeps it quick.
VERBS = {
    "inspect": ("file", {"data": GRUNFELD}),
    "describe": ("file", {"data": GRUNFELD}),
    "diagnose": ("file --y y", {"data": GRUNFELD.head(44), "y": "inv"}),
    "estimate": ("file --y y", {"data": GRUNFELD, "y": "inv", "estimators": "within"}),
    "advise": ("file --y y", {"data": GRUNFELD, "y": "inv", "estimators": "within", "reps": 20}),
    "simulate": ("--alpha 0 --n 9 --t 4", {**DESIGN, "estimators": "within", "reps": 2}),
    "plan": ("", {**DESIGN, "policy": 0.5, "effect": 2, "estimators": "within", "reps": 100}),
    "theory": ("--alpha 0 --n 9 --t 4", DESIGN),
    "replicate": ("hayakawa", {"paper": "hayakawa", "table": 4, "reps": 2}),
}
every_verb = pytest.mark.parametrize("name", VERBS)


def parser_of(name):
    import_module(f"dpdcore.cli.{name}").add_flags(parser := ArgumentParser())
    return parser


def parameters(name):
    return inspect.signature(getattr(dpdcore, name)).parameters


@pytest.fixture
def inline(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dpdcore.inference.pretests.calibration._MOST", 1)
    for module in ("advice", "estimation", "planning", "replication", "simulation"):
        monkeypatch.setattr(f"dpdcore.api.{module}.run", lambda plan, *_: run_inline(plan))


@every_verb
def test_flags_and_keywords_have_the_same_names(name):
    flags = {
        flag.removeprefix("--").removeprefix("no-").replace("-", "_")
        for action in parser_of(name)._actions
        for flag in action.option_strings or [action.dest.replace("files", "data")]
    }
    # In Python these are methods of the result.
    methods = {"describe", *interpretation.FLAGS} if name == "estimate" else set()
    methods -= {*interpretation.KEYWORDS}
    keywords = set(parameters(name)) - {"on_progress", "names", "process"}
    assert flags - {"_h", "help", "format", "if", "script", *methods} == keywords


@every_verb
def test_flags_and_keywords_have_the_same_defaults(name):
    args = parser_of(name).parse_args(VERBS[name][0].split())
    for keyword, value in keywords_from(args, getattr(dpdcore, name)).items():
        default = parameters(name)[keyword].default
        if default is not inspect.Parameter.empty and keyword not in ("y", *DESIGN):
            assert np.ravel(value).tolist() == np.ravel(default).tolist(), keyword


@every_verb
def test_flags_and_keywords_have_the_same_choices_and_both_are_documented(name):
    verb = inspect.unwrap(getattr(dpdcore, name))
    hints = get_type_hints(verb)
    for action in parser_of(name)._actions:
        assert action.help or action.dest == "format"
        if action.choices and action.dest in hints and not action.nargs:
            hint = hints[action.dest]
            hint = hint if get_origin(hint) is Literal else get_args(hint)[0]
            assert set(get_args(hint)) == set(action.choices), action.dest
    assert [word for word in parameters(name) if f"\n    {word}: " not in verb.__doc__] == []


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("inspect", (Choices, Preparation)),
        ("estimate", (Choices, Preparation, Options, BootstrapSettings)),
        ("describe", (Choices, Preparation)),
        ("diagnose", (Choices, Preparation)),
        ("advise", (Choices, Preparation, Options)),
        ("simulate", (Process, Options, BootstrapSettings)),
        ("theory", (Ar1,)),
    ],
)
def test_every_released_setting_is_a_keyword_with_its_default(name, kinds):
    for kind in kinds:
        for item in fields(kind):
            keyword = "shocks" if (kind, item.name) == (Process, "errors") else item.name
            wanted = name == "estimate" or item.name not in ONE_PANEL_OPTIONS
            if wanted and item.default is not MISSING:
                assert parameters(name)[keyword].default == item.default, keyword


@pytest.mark.slow
def test_off_the_steady_state_means_one_thing_everywhere():
    design = {"alpha": 0.5, "n": 1000, "t": 6, "start": "off-steady-state"}
    simulated = dpdcore.simulate(**design, estimators="within", reps=100, workers=1).tidy()
    biases = (
        dpdcore.theory(**design, formulas="nickell").tidy()["bias"][0],
        tables.theory(**design, names=["nickell"]).tidy()["bias"][0],
        overlay("within", **design, ratio=1).bias,
    )
    assert biases == pytest.approx([-0.286] * 3, abs=5e-4)
    assert abs(simulated["bias"][0] - biases[0]) < 3 * simulated["bias_mcse"][0]


JUNK = (
    *("no", "0.9", "", "a\0b", b"x", -1, 0.5, math.nan, math.inf, 10**400, 1j, True, None),
    *([], [None], [[1]], ["a", 1], {"a": 1}, object(), np.zeros((2, 2)), pd.NA, pd.DataFrame()),
)


@pytest.mark.slow
@every_verb
@pytest.mark.sampled(2)
def test_junk_in_any_argument_works_or_is_a_dpd_error(name, inline):
    escaped = []
    for keyword in parameters(name):
        for junk in JUNK:
            if (name, keyword) in (("advise", "reps"), ("replicate", "table")) and junk is None:
                continue  # valid, and slow
            try:
                repr(getattr(dpdcore, name)(**VERBS[name][1] | {keyword: junk}))
            except dpdcore.DpdError:
                continue
            except Exception as error:
                escaped.append(f"{keyword}={junk!r:.20}: {error!r:.80}")
    assert escaped == []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"collapse": "no"}, "collapse must be True or False, not 'no'"),
        ({"level": "0.9", "y_lags": 1.5}, "level must be a finite .*|y_lags must be a whole .*"),
        ({"colapse": True}, "Did you mean 'collapse'"),
        ({"h": "2"}, "h must be one of 1, 2, 3, 'half', not '2'"),
        ({"transform": "food"}, "Did you mean 'fod'"),
        ({"x": GRUNFELD[["value"]].to_numpy()}, "x must be a name or a list of names"),
        ({"report": "absent/report.html"}, "folder that exists"),
    ],
)
def test_a_slip_is_named(keywords, message):
    with pytest.raises(dpdcore.DpdError, match=message):
        dpdcore.estimate(GRUNFELD, y="inv", **keywords)


def test_a_missing_argument_is_named():
    with pytest.raises(dpdcore.DpdError, match="the keyword y"):
        dpdcore.estimate(GRUNFELD)


def test_numpy_values_and_any_iterable_mean_what_plain_ones_do():
    plain = dpdcore.estimate(
        GRUNFELD, y="inv", x=["value"], y_lags=2, collapse=True, units=[1, 2, 3]
    )
    other = dpdcore.estimate(
        GRUNFELD,
        y=np.str_("inv"),
        x=(name for name in ["value"]),
        y_lags=np.int64(2),
        collapse=np.True_,
        units=np.arange(1, 4),
        cache=False,
    )
    pd.testing.assert_frame_equal(other.tidy(), plain.tidy())
    assert other.export("script") == plain.export("script")


def test_the_flags_that_choose_or_write_output_work_as_keywords(inline, tmp_path):
    bounds = dpdcore.theory(**DESIGN, show="bounds")
    pd.testing.assert_frame_equal(bounds.tidy(), bounds.bounds())
    quick = dpdcore.replicate("hayakawa", 1, quick=True, reading="inferred").tidy()
    assert quick["reps"].max() == 1000 and not quick["cell"].str.contains("inferred").any()
    study = dpdcore.simulate(
        **DESIGN, gamma=1, reps=5, parameter="gamma", save="a.dpdstudy", replications="a.csv"
    )
    pd.testing.assert_frame_equal(study.tidy(), dpdcore.open_study("a.dpdstudy").tidy("gamma"))
    assert len(pd.read_csv("a.csv")) == 5 * 5 * 2
    dpdcore.estimate(GRUNFELD, y="inv", report="a.html", excel="a.xlsx", stata="a.zip")
    assert {path.suffix for path in tmp_path.iterdir()} >= {".html", ".xlsx", ".zip"}


def test_a_type_checker_sees_the_keywords_and_the_results(tmp_path):
    (program := tmp_path / "program.py").write_text(
        "import dpdcore\n"
        "fit = dpdcore.estimate('a.csv', y='n', x=['w'], transform='fod')\n"
        "df: int | None = fit['dif1'].wald_test('w = 0').df\n"
        "dpdcore.theory([0.5], 100, 6, show='bounds').tidy()\n"
        "dpdcore.estimate('a.csv', y='n', collapse='no')\n"
        "dpdcore.theory(0.5, 100, 6, show='bonds')\n"
        "dpdcore.estimat\n"
    )
    command = [sys.executable, "-m", "mypy", "--no-error-summary", str(program)]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    assert [line.split(":")[1] for line in lines if ": error:" in line] == ["5", "6", "7"], lines
