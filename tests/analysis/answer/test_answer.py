"""The recommended estimate: which it is, that it holds, and that every output has the same one."""

import io
import json
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dpdcore
from benchmarks.answer import statuses, trial
from benchmarks.answer_designs import FIRST_SIX, MISDECLARED, SOUND, Design
from dpdcore.analysis.guidance.next_step import next_step
from dpdcore.cli.main import main
from dpdcore.errors import NotApplicableError, SpecificationError
from tests.analysis import EMPLUK

PLAIN, WEAK = FIRST_SIX[0], FIRST_SIX[4]


def fitted(design, seed=0, change=None, **keywords):
    frame = design.draw(np.random.default_rng(seed))
    return dpdcore.estimate(change(frame) if change else frame, **design.keywords | keywords)


@pytest.mark.parametrize(
    ("design", "estimator", "method"),
    [
        (Design(300, 8, 0.5, 1, c=0.5), "cml", "likelihood-ratio"),
        (Design(300, 8, 0.5, 1, alpha2=0.2), "cml", "likelihood-ratio"),
        (Design(300, 8, 0.5, 1, errors="periods"), "cml:heteroskedastic", "likelihood-ratio"),
        (Design(300, 7, 0.5, 1, phi=0.5, ratio=4, start=0.5), "as2:collapse", "conditional-lr"),
        (Design(100, 6, 0, 1, c=0.5), "within", "student-t"),
        (Design(50, 60, 0.4, 1, factor=3, spread=0.4), "cce-mg:jackknife", "student-t"),
    ],
)
def test_the_estimator_suits_the_panel_and_comes_after_the_suggested_ones(
    design, estimator, method
):
    fit = fitted(design, suggest=True)
    answer = fit.answer()
    assert answer.estimator.startswith(estimator) and answer.method == method
    assert list(fit)[:2] == ["pooled", "within"] and answer.estimator in fit
    assert answer.status == fit[answer.estimator].verdict.status
    assert answer.estimate in answer.interval
    assert fit.answer("x").estimate == fit[answer.estimator].coefficients["x"]


def test_an_exogenous_regressor_is_never_an_instrument_in_levels():
    design = Design(200, 8, 0.6, 0.5, theta=0.4, delta=0.5)
    chosen = {fitted(design, seed, estimators="within").answer().estimator for seed in range(4)}
    assert {name for name in chosen if name.startswith("sys2")} == {
        "sys2:collapse:lags=2-4:exogenous-instruments=difference"
    }


def test_deeper_instruments_declare_lasting_errors_and_rule_out_the_likelihood():
    design = Design(2000, 9, 0.5, 1, ma=0.5)
    answer = fitted(design, gmm_lags="y:3-", ar_tests=3, estimators="dif2").answer()
    assert "lags=3-" in answer.estimator and 0.5 in answer.interval


@pytest.mark.slow
@pytest.mark.parametrize("design", [*FIRST_SIX, SOUND[17]], ids=lambda design: design.label)
@pytest.mark.sampled(1)
def test_it_covers_and_seldom_fails(design):
    """With 40 panels, a rate of 95% gives under 34 hits once in 300 times. The docs have 500."""
    found = pd.DataFrame(trial(design, 1, number) for number in range(40))
    assert found[["alpha covered", "x covered"]].sum().min() >= 34
    assert (found["answer"] == "fails").sum() <= 4


@pytest.mark.slow
@pytest.mark.parametrize("design", [MISDECLARED[0], *MISDECLARED[3:5]], ids=lambda d: d.label)
def test_nothing_passes_with_a_wrongly_declared_regressor(design):
    found = pd.DataFrame(statuses(design, 1, number) for number in range(10))
    assert not (found == "passes").any(axis=None)


def test_it_shows_what_a_responding_regressor_would_give_and_the_next_step_does_that():
    fit = fitted(MISDECLARED[0], suggest=True, target="x")
    answer, step = fit.answer(), next_step(fit)
    assert answer.status == "fails" and 0 not in answer.interval
    assert 0 in answer.alternative.interval and "If x is endogenous" in repr(answer)
    assert step.changes == {"endogenous": ["x"]}
    mended = fitted(MISDECLARED[0], suggest=True, target="x", **step.changes).answer()
    assert (mended.estimate, mended.pieces) == (
        answer.alternative.estimate,
        answer.alternative.pieces,
    )


def test_the_likelihoods_test_alone_only_doubts_gmm():
    model = {"y": "n", "y_lags": 2, "x": ["w:0-1", "k", "ys:0-1"], "time_effects": True}
    fit = dpdcore.estimate(EMPLUK, **model, estimators=["dif2", "bc-mm"])
    assert "exogeneity" in fit["dif2"].verdict.ids("doubtful") and not fit["dif2"].verdict.failed
    assert fit["bc-mm"].verdict.failed == ["exogeneity"]


def test_a_regressor_that_is_related_to_the_effects_fails_only_those_that_use_it_in_levels():
    names = ["sys2", "sys2:exogenous-instruments=difference", "sys2:x=predetermined", "dif2"]
    fit = fitted(FIRST_SIX[2], estimators=names)
    assert ["effects" in fit[name].verdict.failed for name in names] == [True, False, False, False]


@pytest.mark.parametrize("design", [PLAIN, FIRST_SIX[3]], ids=["likelihood", "GMM"])
def test_units_of_measure_origins_and_the_order_of_units_change_nothing(design):
    def recoded(frame):
        return frame.assign(y=1e3 * frame["y"] + 1e6, x=frame["x"] / 100 - 50, unit=-frame["unit"])

    first, second = (
        fitted(design, 0, change, suggest=False, time_effects=True, estimators="within")
        for change in (None, recoded)
    )
    for target, factor in (("alpha", 1), ("x", 1e5), ("long-run x", 1e5)):
        one, other = first.answer(target), second.answer(target)
        assert np.ravel(other.pieces) == pytest.approx(factor * np.ravel(one.pieces), rel=1e-3)


def test_a_higher_level_gives_a_wider_interval():
    narrow, wide = (fitted(PLAIN, level=v, estimators="within").answer() for v in (0.9, 0.99))
    assert wide.interval.low < narrow.interval.low < narrow.interval.high < wide.interval.high


def test_where_the_data_say_little_it_says_so():
    answer = fitted(Design(30, 4, 0.9, 0.3, theta=0.5, rho=0.9, ratio=4), suggest=True).answer("x")
    assert answer.says_little and math.isinf(answer.interval.length)
    assert "say little about the coefficient of x" in " ".join(repr(answer).split())
    assert not fitted(PLAIN, suggest=True).answer().says_little


def test_a_long_run_effect_is_unbounded_on_one_side_where_a_unit_root_is_not_rejected():
    fit = fitted(Design(100, 6, 0.95, 1, ratio=0.25), seed=2, estimators="within")
    assert fit.answer().estimate < 1 and 1 in fit.answer().interval
    ((low, high),) = fit.answer("long-run x").pieces
    assert 0 < low < 20 and high == math.inf


@pytest.mark.slow
def test_the_intervals_of_alpha_and_of_the_long_run_effect_agree_on_a_unit_root():
    design = Design(60, 8, 0.85, 0.5, errors="units")
    fits = [fitted(design, seed, estimators="within") for seed in range(25)]
    rooted = [f for f in fits if f.answer().estimate < 1 and 1 in f.answer().interval]
    assert len(rooted) > 5 and all(math.isinf(f.answer("long-run").interval.length) for f in rooted)


def test_an_estimator_that_stops_at_a_unit_root_has_no_long_run_effect():
    def walks(frame):
        return frame.assign(y=1.1 ** (frame["period"] - 2000) * frame["unit"] + frame["y"])

    stopped = fitted(PLAIN, 0, walks, estimators="hansen", time_effects=True)["hansen"]
    assert stopped.coefficients["L1.y"] == pytest.approx(1)
    assert stopped.long_run()["estimate"].isna().all() and stopped.half_life == math.inf


def test_an_explosive_fit_never_passes_and_has_no_long_run_effect():
    def explosive(frame):
        frame = frame.sort_values(["period", "unit"])
        y, x = (frame[name].to_numpy().reshape(8, -1).copy() for name in "yx")
        for t in range(1, 8):
            y[t] = 1.1 * y[t - 1] + x[t] + np.random.default_rng(t).normal(size=200)
        return frame.assign(y=y.ravel())

    fit = fitted(PLAIN, 0, explosive, estimators=["fdml", "dif2", "cml"])
    assert all("explosive" in one.verdict.ids("doubtful") for _, one in fit.items())
    assert fit.long_run()["estimate"].isna().all() and "long-run x" not in repr(fit)
    assert "Caution: This estimate implies a unit root" in repr(fit["fdml"])
    assert fit.answer().status != "passes" and 1.1 in fit.answer().interval
    with pytest.raises(NotApplicableError, match="exists only if α is below 1"):
        fit.answer("long-run x")


def test_what_cannot_be_answered_says_why():
    fit = dpdcore.estimate(EMPLUK, y="n", x=["w", "sector"], target="sector")
    assert "cannot be separated from the unit effects" in " ".join(repr(fit).split())
    assert not any("answer" in row for row in json.loads(fit.export("json")))
    with pytest.raises(SpecificationError, match="long-run w"):
        fit.answer("long-run z")
    with pytest.raises(NotApplicableError, match="at least 3 periods"):
        fitted(PLAIN, last_period=2002, estimators="pooled").answer()


def test_the_command_and_every_export_have_the_same_answer(tmp_path, capsys):
    WEAK.draw(np.random.default_rng(0)).to_csv(path := tmp_path / "panel.csv", index=False)
    fit = dpdcore.estimate(path, y="y", endogenous="x", suggest=True, target="x")
    answer, words = fit.answer(), ["estimate", str(path), "--y", "y", "--endogenous", "x"]
    headline = f"the coefficient of x is {answer.estimate:.3f} (95% interval"
    assert main([*words, "--suggest", "--target", "x", "--format", "json"]) == 0
    (record,) = (row for row in json.loads(capsys.readouterr().out) if "answer" in row)
    assert record["estimator"] == answer.estimator and record["answer"]["status"] == answer.status
    ends = [[end if math.isfinite(end) else None for end in piece] for piece in answer.pieces]
    assert record["answer"]["pieces"] == ends and record["answer"]["method"] == answer.method
    assert main([*words, "--suggest", "--target", "x"]) == 0
    assert headline in capsys.readouterr().out.partition("Pooled OLS")[0]
    report = fit.export("report")
    assert report.index(headline) < report.index("<h2>Model</h2>")
    assert headline.replace("%", r"\%") in fit.export("latex")
    assert headline in openpyxl.load_workbook(io.BytesIO(fit.export("excel"))).active["B2"].value
    row = pd.read_csv(io.StringIO(fit.export("csv"))).dropna(subset="answer_estimate").squeeze()
    assert (row["estimator"], row["answer_low"]) == (
        answer.estimator,
        pytest.approx(answer.interval.low),
    )
    fit.save(saved := tmp_path / "panel.dpdanalysis")
    assert dpdcore.open_analysis(saved).estimation.answer().pieces == answer.pieces


def test_estimators_that_were_named_stay_as_they_are_unless_a_target_is_too():
    assert list(fitted(PLAIN, suggest=True, estimators="dif1")) == ["dif1"]
    assert list(fitted(PLAIN, estimators="dif1", target="alpha")) == ["dif1", "cml"]
    assert "answer" not in json.loads(fitted(PLAIN).export("json"))[-1]


def test_a_regressors_name_stays_text_in_the_answer():
    name = "<img src=x>"
    fit = fitted(MISDECLARED[0], 0, lambda f: f.rename(columns={"x": name}), x=name, target=name)
    assert name not in fit.answer()._repr_html_() + fit._repr_html_()
    assert name not in fit.export("report").partition("<body>")[2]


def test_an_estimate_at_an_end_of_its_interval_is_explained():
    firms = dpdcore.example("EmplUK").load()
    model = {"y": "n", "x": ["w", "k"], "endogenous": "k", "time_effects": True}
    for rows, is_at_end in ((599, True), (len(firms), False)):
        found = dpdcore.estimate(firms[:rows], **model, estimators="within").answer()
        assert (found.estimate in found.pieces[0]) == is_at_end
        assert ("We widened the interval" in repr(found).replace("\n ", "")) == is_at_end
