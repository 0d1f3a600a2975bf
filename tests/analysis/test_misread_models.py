"""Growth regressions and terms built from y equal the same models written in the plain way."""

import numpy as np
import pytest

import dpdcore
from benchmarks.answer_designs import Design
from dpdcore.estimators.registry import ESTIMATORS

KEYS = {"unit": "unit", "time": "period"}


@pytest.fixture(scope="module")
def frame():
    frame = Design(120, 8, 0.8, 0.5, c=0.25).draw(np.random.default_rng(0))
    by_unit = frame.groupby("unit")["y"]
    return frame.assign(growth=100 * by_unit.diff(), initial=by_unit.shift())


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_gives_alpha_less_one(frame, name):
    common = {**KEYS, "estimators": name, "collapse": True}
    level = dpdcore.estimate(frame, y="y", x="x", **common)[name]
    growth = dpdcore.estimate(frame, y="D.y", y_lags=0, x=["L.y", "x"], **common)[name]
    assert growth.params.to_numpy() == pytest.approx(level.params - (level.params.index == "L1.y"))
    assert growth.std_errors == pytest.approx(level.std_errors, nan_ok=True)
    assert growth.half_life == level.half_life and growth.verdict.status == level.verdict.status


@pytest.mark.parametrize("level", ["L.y", "initial"])
def test_a_ready_made_column_in_per_cent_is_recognised_after_rounding(frame, level):
    plain = dpdcore.estimate(frame, y="y", x="x", **KEYS, target="alpha").answer()
    term = level.replace("L.", "L1.")
    fit = dpdcore.estimate(
        frame.round(3), y="growth", y_lags=0, x=["x", level], **KEYS, target=term
    )
    assert list(fit.params.index[:2]) == ["x", term] and "100 × (α − 1)" in fit.warnings[0]
    assert np.ravel(fit.answer().pieces) == pytest.approx(
        100 * (np.ravel(plain.pieces) - 1), abs=0.1
    )
    assert fit.answer("alpha").estimate == pytest.approx(plain.estimate, abs=1e-3)


@pytest.mark.parametrize("lags", [0, 1, 2])
def test_within_is_least_squares_on_the_users_own_terms(frame, lags):
    terms = ["initial", "x"]
    fit = dpdcore.estimate(frame, y="growth", y_lags=lags, x=terms, **KEYS, estimators="within")
    for lag in range(1, lags + 1):
        frame = frame.assign(**{f"L{lag}.growth": frame.groupby("unit")["growth"].shift(lag)})
    rows = frame.dropna()
    net = rows - rows.groupby("unit").transform("mean")
    x = net[list(fit.params.index)].to_numpy()
    slopes = np.linalg.lstsq(x, net["growth"])[0]
    assert fit["within"].params.to_numpy() == pytest.approx(slopes)
    left = (net["growth"] - x @ slopes).to_numpy()
    assert np.sort(fit["within"].residuals("within")) == pytest.approx(np.sort(left))
    z = fit["within"].tidy().set_index("term")["z"]["initial"]
    assert fit["within"].wald_test("initial = 0").statistic == pytest.approx(z**2)


def test_a_growth_rate_that_was_left_out_stays_out(frame):
    trimmed = frame.assign(growth=frame["growth"].where(frame["growth"].abs() < 200))
    fit = dpdcore.estimate(trimmed, y="growth", y_lags=0, x="L.y", **KEYS, estimators="within")
    assert fit["within"].n_obs == trimmed["growth"].count() < frame["growth"].count()


@pytest.mark.slow
def test_its_bootstrap_and_weak_instrument_sets_are_for_the_users_term(frame):
    common = {**KEYS, "estimators": "dif2", "collapse": True, "draws": 99, "workers": 1}
    common["intervals"] = ["percentile-t", "kilian", "kleibergen"]
    level = dpdcore.estimate(frame, y="y", **common).results.bootstraps["dif2"]
    growth = dpdcore.estimate(frame, y="D.y", y_lags=0, x="L.y", **common).results.bootstraps[
        "dif2"
    ]
    for method, sets in growth.intervals.items():
        assert np.ravel(sets["L1.y"].pieces) == pytest.approx(
            np.ravel(sets["α"].pieces) - 1, abs=1e-3
        )
        assert sets["α"].pieces == level.intervals[method]["L1.y"].pieces


@pytest.mark.parametrize("level", ["log", "level"])
def test_a_percentage_change_has_its_level_instrumented(frame, level):
    change = np.expm1(frame["growth"] / 100)
    data = frame.assign(log=frame["y"], level=np.exp(frame["y"]), change=100 * change)
    fit = dpdcore.estimate(
        data, y="change", y_lags=0, x=[f"L.{level}", "x"], **KEYS, estimators="dif2"
    )
    assert f"closely related to the change in {level}" in fit.warnings[0]
    assert fit.results.model.delay(level) == 0 and fit.answer().method == "conditional-lr"
    assert "growth regression" in fit.export("latex") and "growth regression" in fit.export("json")


def test_a_pasted_command_keeps_its_own_instruments_and_its_numbers(frame):
    def fitted(text):
        return next(iter(dpdcore.estimate(frame, command=text, **KEYS).items()))[1]

    sound = fitted("xtabond2 D.y L.y x, gmm(L.y, collapse) iv(x) noleveleq robust")
    level = fitted("xtabond2 y L.y x, gmm(L.y, collapse) iv(x) noleveleq robust")
    assert sound.coefficients["L1.y"] == pytest.approx(level.coefficients["L1.y"] - 1)
    assert fitted("xtabond2 D.y L.y x, iv(L.y x) robust").verdict.status != "passes"
    assert "biased down" in fitted("xtreg D.y L.y x, fe").verdict.reasons[0]


def test_another_variables_lag_is_no_growth_regression(frame):
    fit = dpdcore.estimate(frame, y="D.y", y_lags=0, x="L.x", **KEYS, estimators="within")
    assert fit.results.model.growth is None and not fit.setup.readings


@pytest.mark.parametrize("term", ["L.y*z", "L.y^2"])
def test_dynamics_at_the_means_equal_those_of_the_centred_model(frame, term):
    used = frame.dropna()
    far = frame.assign(y=frame["y"] + 30, z=frame["z"] + 5)
    near = frame.assign(y=frame["y"] - used["initial"].mean(), z=frame["z"] - used["z"].mean())
    shifted, centred = (
        dpdcore.estimate(data, y="y", x=["x", "z", term], **KEYS, estimators=["within", "pooled"])
        for data in (far, near)
    )
    plain = centred["within"].coefficients
    assert shifted.results.persistence("within")[0] == pytest.approx(plain["L1.y"])
    assert shifted["within"].half_life == pytest.approx(np.log(0.5) / np.log(plain["L1.y"]))
    assert shifted.results.bracket == pytest.approx(centred.params.loc["L1.y"].to_numpy())
    effects = shifted["within"].long_run().set_index("term")["estimate"].to_dict()
    assert effects == pytest.approx({name: plain[name] / (1 - plain["L1.y"]) for name in "xz"})
    assert "evaluated at the sample means" in " ".join(
        repr(shifted).partition("Within (")[0].split()
    )
