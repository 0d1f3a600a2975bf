"""The inputs of ../shared/faults/models, each with its right outcome."""

import json
import shlex

import pandas as pd
import pytest

from dpdcore.cli.main import main
from tests.support import shared

# What the output must say, whether the command fits the model or refuses it.
SAID = {
    "lone_unit_dummy_breaks_system_gmm": ["'sec_z' comes from only one unit ('5')"],
    "one_unit_dummy_false_significance": ["within, dif2, sys2:", "not valid for such a regressor"],
    "invalid_instrument_lag_is_silent": ["lag 1 is not a valid", "gmm(L.y, lag(1 2)) is y:2-3"],
    "small_does_not_touch_robust_errors": ["does not change robust", "use --small-sample"],
    "static_model_refused": ["Equation: y[t] on x[t]."],
    "no_interactions_or_squares": ["(x*z)[t], (x^2)[t]"],
    "no_level_only_instruments": ["deeper (15). Levels: Δy at lag 1 (5), x, the constant."],
    "first_period_is_not_if": ["available as lags, use a condition like Stata's if (--where)"],
    "no_cluster": ["15 clusters", "clustered by region"],
    "rejected_tests_get_no_note": [
        "rejected by Hansen J",
        "AR(2)",
        "start the instruments at a deeper lag",
    ],
    "lost_units_unexplained": ["No two consecutive", "'17', '18', '19', '20', '21'"],
    "five_year_panel_with_odd_last_period": [
        "'1989' does not follow the step of 5 years",
        "--periods",
    ],
    "five_year_panel_with_one_mistyped_year": ["id = 7, year = 1976"],
    "fiscal_year_ends": ["the year of each date", "--periods"],
    "time_invariant_regressor_without_instrument": [
        "no usable instrument built from 'fem'",
        "(15), x. Levels",
    ],
    "zero_instrument_listed": ["Differencing removes 'geo'", "deeper (15). Sargan"],
    "single_precision_noise_is_estimated": ["within, dif2: geo_f was left out", "rounding error"],
    "instrument_counts_disagree": ["91 instruments listed, 15 are redundant"],
    "headerless_file_misdiagnosed": ["no header row", "--header-row: '0'"],
    "categorical_note_without_dummies": ["'size' is categorical but not in the model", "--x"],
    "classical_ar_tests_differ_from_xtabond2": ["z = -8.00"],
    "sargan_under_h1_differs_from_xtabond2": ["72.37"],
}
ANSWERS = {
    "five_year_panel_with_odd_last_period": "--periods waves",
    "fiscal_year_ends": "--periods years",
}


@pytest.fixture
def cases():
    listed = json.loads(shared("faults", "models", "cases.json").read_bytes())
    return {case["name"]: case for case in listed}


@pytest.fixture
def run(cases, capsys):
    def command(name, more="", args=None):
        path = shared("faults", "models", cases[name]["file"])
        main(["estimate", str(path), *shlex.split(f"{args or cases[name]['args']} {more}")])
        out, err = capsys.readouterr()
        return json.loads(out) if "json" in more else " ".join((err + out).split())

    return command


def test_every_case_is_here(cases):
    assert set(cases) == set(SAID)


@pytest.mark.parametrize("name", SAID)
def test_the_output_says_what_the_user_must_know(run, name):
    text = run(name)
    assert [words for words in SAID[name] if words not in text] == []


@pytest.mark.parametrize(
    "name",
    [*ANSWERS, "static_model_refused", "no_interactions_or_squares", *list(SAID)[-2:]],
)
def test_the_numbers_are_the_other_programs(run, cases, name):
    (record,) = run(name, f"{ANSWERS.get(name, '')} --format json")
    record["sargan"] = record["tests"]["sargan"]["statistic"]
    for key, value in cases[name]["reference"].items():
        if key != "program":
            assert record[key] == pytest.approx(value, abs=5e-4 if key == "hansen_j" else 1e-7), key


def test_a_dummy_for_one_unit_leaves_hansens_test_and_the_two_step_estimate_whole(run, cases):
    name = "lone_unit_dummy_breaks_system_gmm"
    assert [round(fit["hansen_j"]) for fit in run(name, "--format json")] == [22, 22]
    as_plm = "--time-effects --exogenous-instruments split --format json"
    one, two = run(name, as_plm)
    plm = cases[name]["reference"]
    for term in ("L1.y", "x", "sec_z"):
        assert one["coefficients"][term] == pytest.approx(plm["onestep"][term], abs=1e-6)
    # plm drops the moment that we solve exactly, so its two-step figures are not ours.
    assert two["hansen_df"] + 4 == plm["twostep"]["df"]  # it counts the dummies' zero differences


def test_the_cases_siblings_are_mended_too(run):
    step = run("one_unit_dummy_false_significance", args="--y y --x x one --estimators within")
    assert "'one' comes from only one unit" in step
    near = run(
        "static_model_refused", args="--y y --endogenous x --gmm-lags x:1-2 --estimators dif2"
    )
    assert "x at lag 1 is not a valid instrument: it is endogenous" in near
    kept = run("first_period_is_not_if", "--format json", "--y y --x x --if year>=2004")
    assert [fit["n_obs"] for fit in kept] == [240] * 5


def test_thin_first_periods_are_named_in_place_of_every_time_dummy(capsys):
    path = shared("panels", "databank_long_EXCERPT.csv")
    words = ["--y", "NE.GDI.FTOT.ZS", "--time-effects", "--estimators", "within"]
    assert main(["estimate", str(path), *words]) == 0
    table = pd.read_csv(path, na_values="..").dropna(subset="Time")
    known = table.pivot(index="Time", columns="Country Name").filter(like="NE.GDI.FTOT.ZS").notna()
    counts = (known & known.shift(fill_value=False)).sum(axis=1)
    said = capsys.readouterr().err
    assert f"Three units or fewer are observed in {counts.between(1, 3).sum()} periods" in said
    assert "comes from only" not in said
