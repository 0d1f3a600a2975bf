"""The whole plan, through the function, the command and the page."""

import json

import numpy as np
import pytest

import dpdcore
from benchmarks.answer_designs import Design
from dpdcore.analysis.advice.plan import AdvicePlan
from dpdcore.cli.main import main
from dpdcore.data.examples import example
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError
from dpdcore.estimators.model import Model, Options
from dpdcore.report.panel import advice as report
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from dpdcore.tasks import pending, run_inline
from tests.support import shared

EMPLUK = str(example("EmplUK").path)


def plan_for(process, model=None, reps=100, **more):
    panel = draw_panels(process, np.random.default_rng(0), 1)
    return AdvicePlan(panel, model or process.model, reps=reps, **more)


def words(advice):
    parts = report.verdict, report.cautions, report.omissions, report.assumptions
    return " ".join([report.headline(advice), *(line for part in parts for line in part(advice))])


@pytest.mark.parametrize(("start", "best"), [("stationary", "sys2"), ("off-steady-state", "dif1")])
def test_system_gmm_is_advised_only_from_a_steady_start(start, best):
    plan = plan_for(Process(0.7, 1000, 5, start=start), estimators=("within", "dif1", "sys2"))
    assert run_inline(plan).best.estimator == best


def test_what_the_user_knows_of_alpha_decides_between_pooled_and_fdml():
    process, names = Process(0.98, 100, 6), ("pooled", "fdml")
    high, low = (
        run_inline(plan_for(process, estimators=names, alpha_range=ends))
        for ends in ((0.9, 1), (0.1, 0.3))
    )
    assert (high.best.estimator, low.best.estimator) == names
    assert "assumes your range for α, 0.900 to 1.000" in words(high)
    assert "Pooled" not in report.headline(high) and not high.tidy()["recommended"].any()
    assert "You gave α the range 0.100 to 0.300, but your data support" in words(low)


@pytest.mark.slow
def test_the_command_and_the_function_take_the_same_range(capsys):
    flags = ["--y", "n", "--reps", "20", "--estimators", "within", "--format", "json"]
    assert main(["advise", EMPLUK, *flags, "--alpha-range", "-0.5", "0.5"]) == 0
    advice = dpdcore.advise(EMPLUK, y="n", reps=20, estimators="within", alpha_range=(-0.5, 0.5))
    assert json.loads(capsys.readouterr().out) == advice.tidy().to_dict("records")
    assert advice.plausible.alphas[-1] < 0.5


def test_tasks_are_private_and_their_order_does_not_matter():
    plan, done = plan_for(Process(0.5, 30, 5), reps=250), {}
    seen = [plan.assemble(done)]
    while tasks := pending(plan, done):
        for task in reversed(tasks):
            assert task.private
            done.update(task.run())
            seen.append(plan.assemble(done))
    partial = next(advice for advice in seen if advice.scores)
    assert not partial.complete and report.headline(partial) == report.headline(seen[-1])
    assert not any(advice.complete for advice in seen[:-1])
    assert seen[-1].tidy().equals(run_inline(plan_for(Process(0.5, 30, 5), reps=250)).tidy())
    reseeded = plan_for(Process(0.5, 30, 5), reps=250, options=Options(seed=1))
    assert not seen[-1].tidy().equals(run_inline(reseeded).tidy())


def test_an_estimator_without_an_estimate_of_its_own_is_not_ranked():
    process = Process(0.5, 40, 6, missing=0.2)
    advice = run_inline(plan_for(process, estimators=("kiviet", "within")))
    assert [score.estimator for score in advice.scores] == ["within"]
    assert "needs a balanced panel" in advice.left_out["kiviet"]
    with pytest.raises(DpdError, match=r"No estimator can be ranked.*balanced"):
        run_inline(plan_for(process, estimators=("kiviet",)))


@pytest.mark.parametrize("target", [None, "x"])
def test_with_an_endogenous_regressor_one_that_instruments_it_is_advised(target):
    advice = run_inline(plan_for(Process(0.5, 400, 6, gamma=1, x_endogeneity=-0.7), target=target))
    assert advice.best.estimator.startswith("sys") and advice.best.coverage.value > 0.85
    assert set(advice.inconsistent) == {"pooled", "within", "lsdvc", "fdml"}
    assert "sys2:collapse" in set(advice.tidy()["estimator"])
    assert "its shock has a correlation of -0." in words(advice)


def test_the_headline_is_the_answers_whatever_is_ranked():
    process = Process(0.5, 100, 6, gamma=1, x_endogeneity=0.7)
    advice = run_inline(plan_for(process, estimators=("sys2:x=exogenous", "fdml"), target="x"))
    assert advice.answer.estimator.partition(":")[0] in ("sys2", "as2", "dif2")
    assert f"the coefficient of x is {advice.answer.estimate:.3f}" in report.headline(advice)
    table = advice.tidy()[["target", "inconsistent", "recommended"]]
    assert table.to_numpy().tolist() == [["x", True, False]] * 2


@pytest.mark.slow
@pytest.mark.parametrize("target", ["alpha", "long-run w"])
@pytest.mark.parametrize("kind", ["x", "endogenous"])
def test_the_advice_and_the_estimate_give_one_answer(kind, target):
    frame = Design(150, 7, 0.5, 1, theta=0.4 * (kind != "x")).draw(np.random.default_rng(1))
    asked = {"y": "y", kind: "w", "target": target, "data": frame.rename(columns={"x": "w"})}
    advice, fit = dpdcore.advise(**asked, reps=20, workers=1), dpdcore.estimate(**asked)
    answer = fit.answer()
    assert (advice.answer.estimate, advice.answer.pieces) == (answer.estimate, answer.pieces)
    assert advice.best.estimator == answer.estimator and advice.best.estimate == answer.estimate
    assert advice.tidy().query("recommended")["estimator"].tolist() == [answer.estimator]
    assert abs(advice.best.bias.value) < 4 * advice.best.bias.mcse + 0.05 * answer.estimate


@pytest.mark.slow
def test_on_the_democracy_data_nothing_that_fails_or_cannot_be_fitted_leads():
    path = shared("reference/data/democracy_balanced.csv")
    model = {"y": "lgdp", "y_lags": 4, "predetermined": "dem", "time_effects": True}
    advice = dpdcore.advise(path, **model, target="dem", reps=20, workers=1)
    assert "sys2:collapse" in advice.failing and "trusted" not in repr(advice)
    leaders = [advice.best.estimator, advice.scores[0].estimator]
    assert "fails" not in set(dpdcore.estimate(path, **model, estimators=leaders).verdicts().status)


def test_a_target_is_ranked_by_its_own_error():
    """With a known x, within's error is close to its classical standard error."""
    plan = plan_for(Process(0.2, 200, 20, gamma=1), reps=200, estimators=("within",), target="x")
    best, x = run_inline(plan).best, plan.panel.values["x"][0, 1:]
    spread = np.sqrt(best.rmse.value**2 - best.bias.value**2)
    assert spread == pytest.approx(best.std_error, rel=0.2)
    assert spread > 0.8 / np.linalg.norm(x - x.mean(axis=0)) and abs(best.estimate - 1) < 0.1


def test_variants_join_an_exogenous_models_field_only_with_a_target():
    plain, aimed = (
        set(run_inline(plan_for(Process(0.5, 60, 7), reps=20, target=target)).tidy()["estimator"])
        for target in (None, "alpha")
    )
    assert aimed > plain and all(":" in name for name in aimed - plain)


@pytest.mark.parametrize(
    ("process", "model", "said"),
    [
        (Process(0.5, 2, 4), None, "only 2 units"),
        (Process(0.5, 50, 3), None, "95% interval"),
        (Process(1.0, 50, 6, start="burn-in"), None, "may be 1 (a unit root) or more"),
        (Process(0.5, 50, 7), Model(y_lags=2), "the sum of the α coefficients"),
        (Process(0.5, 10, 12), None, "more instruments than units"),
        (Process(0.5, 500, 7, errors="ma1", ma_theta=0.8), None, "serially correlated"),
    ],
)
def test_awkward_panels_get_advice_and_a_plain_statement(process, model, said):
    advice = run_inline(plan_for(process, model, reps=20))
    assert said in words(advice)
    assert np.isfinite(advice.tidy()[["estimate", "rmse", "rmse_mcse"]]).all(axis=None)


def test_a_huge_panel_is_sampled_for_the_twins_but_estimated_whole():
    plan = plan_for(Process(0.5, 60_000, 5), reps=20, estimators=("within",))
    advice, y = run_inline(plan), plan.panel.values["y"][0]
    assert "20,000 of your 60,000 units" in words(advice)
    lag = y[:-1] - y[:-1].mean(axis=0)
    assert advice.best.estimate == pytest.approx((lag * y[1:]).sum() / (lag**2).sum())
    assert AdvicePlan(Panel.from_arrays({"y": np.ones((1, 10, 200_000))}), Model()).seconds < 60


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reps": 5}, "from 20 to"),
        ({"level": 95}, "level must be"),
        ({"estimators": ["dif"]}, "Did you mean"),
        *(
            ({"alpha_range": ends}, "two different numbers from -1 to 1")
            for ends in [(1, 0.9), (0.9, 0.9), (0, 2), (np.nan, 1), 0.9, (), ("0", "1")]
        ),
        ({"target": "w"}, "no target coefficient called 'w'"),
        ({"y_lags": 8}, "at least T = 10"),
    ],
)
def test_bad_requests_are_refused(keywords, message):
    with pytest.raises(DpdError, match=message):
        dpdcore.advise(EMPLUK, y="n", **keywords)


@pytest.mark.slow
def test_the_command_on_two_workers_equals_the_function_on_one(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("DPD_CACHE_DIR", str(tmp_path))
    names = ["within", "dif1", "lsdvc"]
    flags = ["--y", "n", "--x", "w", "k", "--reps", "200", "--workers", "2", "--format", "json"]
    assert main(["advise", EMPLUK, *flags, "--estimators", *names]) == 0
    rows = json.loads(capsys.readouterr().out)
    frame, model = example("EmplUK").load(), {"y": "n", "x": ["w", "k"], "estimators": names}
    advice = dpdcore.advise(frame, reps=200, workers=1, **model)
    assert rows == advice.tidy().to_dict("records")
    assert [row["estimator"] for row in rows] == ["lsdvc", "within", "dif1"]
    assert rows[2]["estimate"] == dpdcore.estimate(frame, **model)["dif1"].coefficients["L1.n"]
    assert repr(advice).startswith("Do not rely on this: α is")
    assert not list(tmp_path.iterdir())
