"""A plan's claims, against the reference's loops and against panels from a separate loop."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import dpdcore
from benchmarks.planning import DESIGNS, verified
from dpdcore.cli.main import main
from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.plan import PowerPlan
from dpdcore.planning.scores import leaders
from dpdcore.planning.trials import Trial
from dpdcore.report.study.planning import PlanWords
from dpdcore.simulation.measures import SamplingDistribution, Value
from dpdcore.tasks import pending, run_inline

POLICY = PlannedStudy(60, 12, 0.8, 0.3, policy=2 / 3)
SMALL = {"n": 30, "t": 5, "alpha": 0.3, "policy": 0.5, "effect": 1.0, "reps": 100}
# Power and SD in the policy world, from 1,500 replications of loops that share no code with ours.
REFERENCE = {
    "within": (0.6353, 0.15671),
    "fdml": (0.5733, 0.14276),
    "sys2:collapse": (0.2533, 0.21285),
}


@pytest.fixture(autouse=True)
def inline(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dpdcore.api.planning.run", lambda plan, *_: run_inline(plan))


@pytest.fixture(scope="module")
def policy():
    return run_inline(PowerPlan(POLICY, tuple(REFERENCE), 600))


def assert_claims_hold(result, reps, seed):
    """Within 3.5 Monte Carlo errors of the two simulations together."""
    rates = verified(result, reps, np.random.default_rng(seed))
    error = math.sqrt(0.8 * 0.2 * (1 / reps + 1 / result.plan.replications))
    assert rates["size"] < 0.075 + 2 * math.sqrt(0.075 * 0.925 / reps)
    assert rates["detectable"] == pytest.approx(0.8, abs=3.5 * error)
    assert rates["n"] == pytest.approx(0.8, abs=3.5 * error)
    # T is a whole number, so the power there may be above the goal.
    assert 0.8 - 3.5 * error < rates["t"] < 0.86 + 3.5 * error


@pytest.mark.slow
def test_the_policy_world_agrees_with_the_reference(policy):
    assert [score.estimator for score in policy.scores] == list(REFERENCE)
    for score in policy.scores:
        power, sd = REFERENCE[score.estimator]
        error = math.sqrt(power * (1 - power) * (1 / 1500 + 1 / 600))
        assert score.power.value == pytest.approx(power, abs=3 * error)
        assert score.planned.sample.measure("sd").value == pytest.approx(sd, rel=0.11)
    assert policy.recommended.detectable.value == pytest.approx(2.8 * 0.14276, abs=0.03)


@pytest.mark.slow
def test_an_estimator_whose_bias_inflates_its_power_is_not_recommended(policy):
    within, fdml, _ = policy.scores
    assert within.power.value > fdml.power.value and policy.recommended is fdml
    assert "bias" in [check.criterion for check in within.faults]


@pytest.mark.slow
def test_the_claims_hold_in_fresh_panels(policy):
    assert_claims_hold(policy, 1000, 1)


@pytest.mark.slow
@pytest.mark.thorough
def test_they_hold_for_a_regressor_that_responds_to_shocks():
    result = run_inline(PowerPlan(DESIGNS["Predetermined x"], ("fdml", "sys2:collapse"), 1000))
    assert result.recommended.estimator == "sys2:collapse" and result.scores[0].size.value > 0.3
    assert_claims_hold(result, 2000, 2)


@pytest.mark.slow
def test_a_lead_within_monte_carlo_error_does_not_decide(policy):
    first = replace(policy.recommended, detectable=Value(0.41, 0.01))
    lucky, better = (replace(first, detectable=Value(size, 0.01)) for size in (0.39, 0.3))
    assert leaders([first, lucky])[0] is first and leaders([first, better]) == [better]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("effect", [0.0, 0.25])
def test_a_normal_estimator_detects_the_textbook_multiple_of_its_error(effect, sign):
    estimates = sign * effect + 0.1 * np.random.default_rng(0).standard_normal(40_000)
    sample = SamplingDistribution(estimates, np.full(40_000, 0.1), sign * effect, null=0.0)
    found = Trial(sample, 40_000, True).detectable(0.8, sign)
    assert found.value == pytest.approx(0.1 * (1.95996 + 0.84162), abs=4 * found.mcse)


def test_shares_that_mean_the_same_units_are_the_same_world():
    worlds = {replace(POLICY, policy=share).process(0.3) for share in (0.66, 0.6667, 0.67, 2 / 3)}
    assert len(worlds) == 1
    (study,) = {PowerPlan(POLICY, ("within",), 100)._first(100)}
    panel = study.tasks({})[0].shared.panels()
    assert (panel.values["policy"][:, -1].sum(axis=1) == 40).all()


def test_every_partial_result_can_be_worded():
    plan = PowerPlan(PlannedStudy(30, 5, 0.3, 1.0, policy=0.5), ("fdml", "within"), 200)
    done, states = {}, []
    while tasks := pending(plan, done):
        for task in tasks:
            states.append((result := plan.assemble(done)).complete)
            assert PlanWords(result).answer()
            done.update(task.run())
    assert not any(states) and len(states) > 10 and plan.assemble(done).complete


def test_no_estimator_is_recommended_if_none_is_reliable():
    found = dpdcore.plan(
        n=40,
        t=5,
        alpha=0.5,
        x_persistence=0.5,
        x_endogeneity=0.6,
        effect=0.2,
        estimators="within",
        reps=100,
    )
    assert (found.estimator, found.power, found.enough_n) == (None, None, None)
    assert found.answer()[0].startswith("None of these estimators is reliable")
    assert "we state no power" in found.preregistration() and found.tidy()["size"][0] > 0.5


def test_a_tiny_effect_is_extrapolated_and_says_so():
    found = dpdcore.plan(**SMALL | {"effect": 0.01, "n": 100, "t": 30}, estimators="within")
    curves, detectable = found.results.curves, found.tidy()["detectable"][0]
    assert curves["n"].enough == pytest.approx(100 * (detectable / 0.01) ** 2, rel=0.5)
    assert curves["t"].enough is None and "even 45 periods do not give" in " ".join(found.answer())
    assert any("were not simulated" in note for note in found.warnings)


def test_the_command_gives_the_fixed_keys_and_the_figure(capsys, tmp_path):
    flags = [f"--{name}={value}" for name, value in SMALL.items()]
    more = "--estimators fdml cce-mg --format json --figure power.pdf power.svg"
    assert main(["plan", *flags, *more.split()]) == 0
    fitted, refused = json.loads(capsys.readouterr().out)
    assert fitted["estimator"] == "fdml" and 0 <= fitted["size"] < fitted["power"] <= 1
    assert 0.5 < fitted["detectable"] < 2 and fitted["enough_n"] >= 20
    assert refused["power"] is None and refused["refusal"]
    assert (tmp_path / "power.pdf").read_bytes().startswith(b"%PDF")
    assert "T (periods), with N = 30" in (tmp_path / "power.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": None}, "Give the number of units"),
        ({"effect": None}, "smallest effect that matters"),
        ({"effect": 0}, "Give one whose size is from"),
        ({"policy": None}, "just one of two settings"),
        ({"policy": 67}, "is a share above 0"),
        ({"policy": 0.001}, "nobody adopts"),
        ({"x_feedback": 0.3}, "do not apply"),
        ({"alpha": 1.2}, "must be from -0.9 to 1"),
        ({"t": 2}, "must be from 4"),
        ({"y": "n"}, "needs a file"),
        ({"reps": 5}, "100 replications or more"),
        ({"level": 0.05}, "For a test at 5% it is 0.95"),
        ({"estimators": "fmdl"}, "Did you mean 'fdml'"),
        ({"figure": "power.jpg"}, "Choose from: .pdf"),
    ],
)
def test_a_slip_is_named(change, message):
    with pytest.raises(dpdcore.DpdError, match=message):
        dpdcore.plan(**SMALL | change)
