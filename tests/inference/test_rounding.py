"""Outliers, rare dummies and exact fits: neither the order of the units nor rounding decides."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import dpdcore
from dpdcore.analysis.guidance.next_step import next_step
from dpdcore.analysis.guidance.verdict import judge
from dpdcore.cli.main import main
from dpdcore.estimators.model import Model, Regressor
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.inference.rounding import extreme_values
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from tests.estimators.awkward import (
    MODEL,
    NOT_RANDOM,
    SAMPLE_MODEL,
    WITH_Z,
    assert_same,
    on_grid,
    outcome,
    panel_of,
    sample,
    scaled,
    series,
    series_for,
    shuffled,
)
from tests.estimators.gmm.precise_gmm import Moments, digits
from tests.support import shared

ITERATED = {"dif-iterated": "difference", "sys-iterated": "system"}


def one_cell(like, size=1.0):
    cell = np.zeros_like(like)
    cell[3, 4] = size
    return cell


def verdict(estimate):
    return judge(estimate, estimate.model, {})


@pytest.mark.parametrize("estimator", NOT_RANDOM)
@pytest.mark.parametrize("kind", ["far y", "outlier in x", "rare dummy"])
def test_neither_the_order_nor_the_scale_decides(estimator, kind):
    values = series_for(estimator)
    changes = {
        "far y": {"y": values["y"] + 1e6},
        "outlier in x": {"x": values["x"] + one_cell(values["x"], 1e5)},
        "rare dummy": {"z": one_cell(values["z"])},
    }
    panel = panel_of(values, **changes[kind])
    found = outcome(estimator, panel, WITH_Z)
    assert_same(found, outcome(estimator, scaled(shuffled(panel, 1), 1e-3), WITH_Z), 1e-5)
    assert isinstance(found, str) or not found.has_note("rounding")


@pytest.mark.parametrize("estimator", NOT_RANDOM)
def test_an_extreme_value_of_y_is_named_and_does_not_pass(estimator):
    values = series_for(estimator)
    found = outcome(estimator, panel_of(values, y=values["y"] + one_cell(values["y"], 1e7)), MODEL)
    if not isinstance(found, str):
        (note,) = (note for note in found.warnings if note.kind == "extreme value")
        assert (note.values["unit"], note.values["period"]) == (5, "4")
        assert "numbers" in verdict(found).ids("doubtful")


def test_a_mistyped_value_that_halves_alpha_is_named_in_the_verdict():
    firms = dpdcore.example("EmplUK").load()
    firms.loc[(firms.firm == 1) & (firms.year == 1980), "wage"] *= 100
    whole = dpdcore.estimate(firms, y="wage", estimators="lsdvc")
    found = whole["lsdvc"]
    assert found.verdict.status != "passes" and next_step(whole) is None
    findings = [check.finding for check in found.verdict.checks]
    assert "the extreme value of wage for firm 1 in 1980 dominates the estimate" in findings


@pytest.mark.parametrize(("n", "t"), [(10, 5), (30, 6), (200, 8)])
def test_heavy_tails_alone_raise_no_alarm(n, t):
    process = Process(0.5, n, t, ratio=0, errors="heavy-tailed")
    panels = draw_panels(process, np.random.default_rng(0), 500)
    alarms = [any(extreme_values(panels.members(slice(j, j + 1)), Model())) for j in range(500)]
    assert np.mean(alarms) < 0.01


def test_one_unit_has_no_clustered_errors_or_stars():
    firms = dpdcore.example("Grunfeld").load()
    found = dpdcore.estimate(firms, y="inv", units=[1], estimators=["pooled", "within", "lsdvc"])
    assert found.tidy()[["std_error", "p_value"]].isna().all(axis=None)
    assert all(fitted.verdict.status == "doubtful" for _, fitted in found.items())
    classical = dpdcore.estimate(firms, y="inv", units=[1], estimators="within", errors="classical")
    assert classical["within"].std_errors["L1.inv"] > 0.01


def test_an_exact_fit_has_no_robustness_range():
    firms = dpdcore.example("EmplUK").load()
    total = firms.assign(total=firms.w + firms.k)
    found = dpdcore.estimate(total, y="total", x=["w", "k"], estimators="dif1")
    with pytest.raises(dpdcore.NotApplicableError, match="fits total exactly"):
        found["dif1"].robustness()


def test_the_outlier_sample_against_precise_arithmetic_in_any_order():
    panel = sample("outlier.csv")
    values = on_grid({name: panel.values[name][0] for name in ("y", "x1")})
    found = outcome("olev2", panel_of({"y": values["y"], "x": values["x1"]}), MODEL).fit
    with digits():
        expected = Moments(*values.values(), "level").gmm(2, 2, found.extras["ratio"][0])
    np.testing.assert_allclose([found.coefficients[0], found.std_errors[0]], expected[:2], 1e-6)
    first, *others = (outcome("olev2", shuffled(panel, seed), SAMPLE_MODEL) for seed in range(4))
    for other in others:
        assert_same(first, other)
    assert verdict(first).status != "passes"


def test_a_variable_with_too_few_digits_left_is_said_to_be_so():
    values = series()
    found = outcome("sys2", panel_of(values, x=values["x"] + 3e12), MODEL)
    assert found.has_note("rounding") and "numbers" in verdict(found).ids("doubtful")
    assert not outcome("sys2", panel_of(values, x=values["x"] + 1e8), MODEL).has_note("rounding")


def test_numbers_that_a_second_rounding_changes_are_said_to_be_so():
    values = series()
    far = values["x"] + 2e6
    model = replace(WITH_Z, built=(("z", (("x", 0),)),))
    found = outcome("sys2", panel_of(values, x=far, z=far**2), model)
    assert found.has_note("rounding") and found.model == model


@pytest.mark.parametrize("estimator", ITERATED)
def test_iterated_gmm_with_a_dummy_for_one_cell_reaches_the_limit_of_precise_arithmetic(estimator):
    values = on_grid(series(t=5, n=40))
    values["x"] = one_cell(values["x"])
    found = outcome(estimator, panel_of(values), MODEL).fit
    with digits():
        moments = Moments(values["y"], values["x"], ITERATED[estimator])
        limit = moments.first()[0]
        for _ in range(200):
            limit, before = moments.after(limit)[0], limit
            if np.abs(limit - before).max() < 1e-9:
                break
        gain = np.linalg.inv(np.eye(len(limit)) - moments.feedback(limit).astype(float))
        errors = np.sqrt(np.diag(gain @ moments.after(limit)[1].astype(float) @ gain.T))
    np.testing.assert_allclose(found.coefficients[0], limit.astype(float), atol=1e-6)
    np.testing.assert_allclose(found.std_errors[0], errors, rtol=1e-5)


@pytest.mark.parametrize("estimator", [*ITERATED, "cu-dif", "cu-sys"])
def test_the_rare_sample_has_one_outcome(estimator):
    panel = sample("rare.csv")
    found = outcome(estimator, panel, SAMPLE_MODEL)
    assert found.has_note("lone mover") if estimator in ITERATED else "one unit" in found
    for seed, factor in enumerate([1, 3, 1e-4, 1e5, 0.7, 11]):
        assert_same(found, outcome(estimator, scaled(shuffled(panel, seed), factor), SAMPLE_MODEL))


def exact_series(estimator, kind):
    values = series_for(estimator, noise=0.0)
    x, z = values["x"], values["z"]
    if kind == "whole numbers":
        x, z = (10 * x).round(), (10 * z).round()
    if kind != "dynamic":
        values = {"y": x + z + 1e6 * (kind == "far"), "x": x, "z": z}
    if kind == "single precision":
        return {name: (v + 30).astype(np.float32).astype(float) for name, v in values.items()}
    return {name: v.round(6) for name, v in values.items()} if kind == "six decimals" else values


def assert_exact(found):
    if isinstance(found, str):
        assert "fits y exactly" in found
        return
    assert found.has_note("exact fit") and verdict(found).ids("doubtful") == ["exact"]
    for table in (found.tidy(), found.long_run()):
        assert table[["std_error", "z", "p_value", "low", "high"]].isna().all(axis=None)
    assert all(test.statistic is None and test.reason for test in found.tests.values())


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "kind", ["sum", "whole numbers", "far", "dynamic", "single precision", "six decimals"]
)
def test_an_exact_fit_is_said_to_be_so_and_has_no_statistics(estimator, kind):
    assert_exact(outcome(estimator, panel_of(exact_series(estimator, kind)), WITH_Z))


@pytest.mark.parametrize("estimator", NOT_RANDOM)
def test_an_exact_fit_has_one_outcome_in_any_order(estimator):
    panel = panel_of(exact_series(estimator, "sum"))
    found = [outcome(estimator, shuffled(panel, seed), WITH_Z) for seed in range(4)]
    if any(isinstance(one, str) for one in found):
        assert len(set(found)) == 1
    else:
        assert {one.coefficients["L1.y"] for one in found} == {0}


@pytest.mark.parametrize("estimator", ["pooled", "within", "dif2", "sys2", "lsdvc", "mg"])
def test_a_small_error_is_no_exact_fit(estimator):
    found = outcome(estimator, panel_of(series_for(estimator, noise=1e-5)), MODEL)
    assert not found.has_note("exact fit") and (found.fit.std_errors > 0).all()


def test_fits_that_are_exact_for_one_estimator_only():
    values = series(t=16)
    own_slopes = panel_of(values, y=values["x"] * np.linspace(1, 2, 50))
    assert_exact(outcome("mg", own_slopes, MODEL))
    assert not outcome("within", own_slopes, MODEL).has_note("exact fit")
    short = {name: v[:2] for name, v in values.items()}
    assert_exact(outcome("pooled", panel_of(short, y=short["x"] + short["z"]), WITH_Z))
    tiny = panel_of({name: v[:3, :2] for name, v in values.items()})
    assert "any data would fit exactly" in outcome("ah-level", tiny, MODEL)


def test_an_outlier_that_a_dummy_takes_up_is_no_exact_fit():
    values, model = series(), Model(y_lags=0, regressors=(Regressor("z"),))
    panel = panel_of(values, y=values["y"] + one_cell(values["y"], 1e9), z=one_cell(values["y"]))
    for static in (model, replace(model, time_effects=True)):
        assert not outcome("within", panel, static).has_note("exact fit")


@pytest.fixture
def identity():
    return shared("faults", "edges", "identity.csv")


@pytest.mark.slow
def test_the_identity_sample_in_the_command(identity, capsys):
    command = ["estimate", str(identity), "--y", "y", "--x", "x1", "x2"]
    main([*command, "--intervals", "asymptotic", "percentile-t", "kleibergen"])
    out, err = capsys.readouterr()
    assert "fits y exactly" in err and "no errors to resample" in " ".join(err.split())
    assert not re.search(r"\d\*|e-1\d|p = |: passes|nan", out)
    main([*command, "--format", "json"])
    for record in json.loads(capsys.readouterr().out):
        assert set(record["p_values"].values()) == set(record["std_errors"].values()) == {None}
        assert {test["statistic"] for test in record["tests"].values()} == {None}


@pytest.mark.slow
def test_the_identity_sample_in_the_exports_and_the_diagnosis(identity):
    found = dpdcore.estimate(identity, y="y", x=["x1", "x2"])
    assert not re.search(r"\d\$?\^\{\*|\d\*|nan|e-1\d", found.export("latex"))
    assert "fits y exactly" in found.export("report")
    cd = dpdcore.diagnose(identity, y="y", x=["x1", "x2"]).pretests[0]
    assert cd.p is None and "fits the data exactly" in cd.caveat
