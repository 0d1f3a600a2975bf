"""Each check fails where the process is made to break it, and the next step mends it."""

import json

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.analysis.guidance.next_step import next_step
from dpdcore.cli.main import main
from dpdcore.estimators.model import Options
from dpdcore.inference.estimate import estimate_panel
from dpdcore.report.panel import verdict
from dpdcore.report.panel.plain_words import plain_notes
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from tests.analysis import EMPLUK


def frame_of(process, seed=0):
    panel = draw_panels(process, np.random.default_rng(seed), 1)
    index = pd.MultiIndex.from_product([range(process.t), range(process.n)], names=["year", "id"])
    return pd.DataFrame({n: v.ravel() for n, v in panel.values.items()}, index).reset_index()


def fitted(process, seed=0, **keywords):
    return dpdcore.estimate(frame_of(process, seed), y="y", **keywords)


@pytest.mark.slow
def test_a_sound_model_mostly_passes_and_seldom_fails():
    fits = [fitted(Process(0.5, 200, 6), seed, estimators=["sys2", "lsdvc"]) for seed in range(40)]
    statuses = pd.concat(fit.verdicts() for fit in fits).groupby("estimator")["status"]
    shares = statuses.value_counts(normalize=True)
    # Three tests at 10% leave about 75%, and at 1% fail about 3%.
    assert shares["sys2", "passes"] > 0.55 and shares.get(("sys2", "fails"), 0) <= 0.1
    assert shares["lsdvc", "passes"] > 0.7 and ("lsdvc", "fails") not in shares


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "keywords", "check"),
    [
        (Process(0.5, 2000, 7, errors="ma1"), {"estimators": "dif2"}, "ar2"),
        (Process(0.5, 2000, 6, 4, start="off-steady-state"), {"estimators": "sys2"}, "diff_hansen"),
        (
            Process(0.5, 2000, 6, gamma=1, x_endogeneity=0.7),
            {"x": "x", "estimators": "dif2"},
            "hansen",
        ),
        (Process(0.5, 40, 14), {"estimators": "dif1"}, "instruments"),
    ],
)
@pytest.mark.sampled(1)
def test_a_broken_assumption_fails_its_check_and_the_next_steps_lead_to_a_better_estimate(
    process, keywords, check
):
    fit = fitted(process, **keywords)
    assert check in fit[keywords["estimators"]].verdict.failed
    assert "fails" in verdict.headline(fit.results)
    for _ in range(6):
        if (step := next_step(fit)) and step.changes:
            fit = fitted(process, **(keywords := keywords | dict(step.changes)))
    assert fit[fit.results.lead].verdict.status != "fails" and not step.changes


def test_the_bracket_counts_its_uncertainty_and_needs_no_pooled_or_within_among_the_estimators():
    wrong = fitted(Process(0.5, 1000, 6), estimators="dif1:lags=1-")["dif1:lags=1-"].verdict
    assert "bracket" in wrong.failed
    fit = dpdcore.estimate(EMPLUK, y="n", x=["w", "k"], time_effects=True)
    below = fit.params.loc["L1.n", "within"] - fit.params.loc["L1.n", "dif1"]
    assert 0 < below < 1.96 * fit["dif1"].std_errors["L1.n"]
    assert "bracket" in fit["dif1"].verdict.ids("doubtful")


def test_instruments_from_the_third_lag_are_judged_by_the_third_order():
    process, name = Process(0.5, 2000, 8, errors="ma1"), "dif2:lags=3-"
    untested, tested = (fitted(process, estimators=name, ar_tests=order) for order in (2, 3))
    assert untested[name].tests["ar2"].p_value < 0.001
    assert "ar2" in untested[name].verdict.ids("doubtful")
    assert next_step(untested).changes == {"ar_tests": 3}
    assert "ar2" in tested[name].verdict.ids("passes")


def test_what_the_model_makes_inconsistent_never_passes():
    names = ["within", "half-panel", "sys2:x=exogenous"]
    fit = fitted(Process(0.5, 200, 8, gamma=1), endogenous="x", estimators=names)
    assert all("design" in fit[name].verdict.ids("doubtful") for name in names)


def test_a_correction_from_an_explosive_first_step_is_doubted():
    fit = dpdcore.estimate(
        EMPLUK, y="n", time_effects=True, x=["w", "k"], estimators=["ah-level", "lsdvc"]
    )
    assert fit.params.loc["L1.n", "ah-level"] > 1
    doubts = [check.finding for check in fit["lsdvc"].verdict.checks if check.status == "doubtful"]
    assert "its bias correction starts from an explosive estimate" in doubts


@pytest.mark.slow
@pytest.mark.parametrize(("errors", "low", "high"), [("heteroskedastic", 0, 0.08), ("ma1", 0.9, 1)])
def test_the_serial_test_keeps_its_size_and_has_power(errors, low, high):
    process = Process(0.7, 100, 10, errors=errors, time_effects=True, missing=0.1)
    panels = draw_panels(process, np.random.default_rng(0), 100)
    fits = (
        estimate_panel("lsdvc", panels.members(slice(j, j + 1)), process.model, Options())
        for j in range(100)
    )
    assert low <= np.mean([fit.tests["serial"].p_value < 0.05 for fit in fits]) <= high


def test_the_command_leads_with_hansens_rejection_and_json_has_the_verdict(capsys):
    words = ["estimate", str(EMPLUK), "--y", "n", "--x", "w", "k"]
    assert main(words) == 0
    opening = " ".join(capsys.readouterr().out.partition("Pooled OLS (pooled)")[0].split())
    assert "Hansen's test rejects the instruments (p < 0.001)" in opening
    assert "Next: Add time effects (--time-effects)" in opening and "still be wrong" in opening
    assert main([*words, "--format", "json"]) == 0
    for row in json.loads(capsys.readouterr().out):
        rejected = row["tests"].get("hansen", {"p_value": 1})["p_value"] < 0.01
        assert ("hansen" in row["verdict"]["failed"]) == rejected
        assert (row["verdict"]["status"] == "fails") == bool(row["verdict"]["failed"])


def test_a_page_gets_labels_for_ids_and_no_flags():
    fit = dpdcore.estimate(
        EMPLUK, y="n", endogenous="w", small=True, estimators=["kiviet", "dif1:collapse"]
    )
    notes = " ".join(plain_notes(fit.results))
    assert (
        "Kiviet needs strictly exogenous regressors. Use Difference GMM, one-step instead" in notes
    )
    assert (
        "“Divide by n − k” does not change" in notes and "--" not in notes and "dif1" not in notes
    )
