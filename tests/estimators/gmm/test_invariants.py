"""What must hold whatever the regressors are."""

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.data.frame import to_panel
from dpdcore.estimators import fitting
from dpdcore.estimators.model import Model, Options, Regressor

N, T = 70, 6
ESTIMATORS = ("dif1", "dif2", "sys1", "sys2", "sys3", "lev2", "ssys2")
AWKWARD = {
    "one unit": lambda d, rng: 1.0 * (d.id == 3),
    "all but one unit": lambda d, rng: 1.0 * (d.id != 3),
    "one row": lambda d, rng: 1.0 * ((d.id == 3) & (d.year == 2003)),
    "a step in one unit": lambda d, rng: 1.0 * ((d.id == 3) & (d.year > 2002)),
    "one unit's noise": lambda d, rng: rng.normal(size=len(d)) * (d.id == 3),
    "two units": lambda d, rng: 1.0 * d.id.isin([3, 4]),
    "fixed in time": lambda d, rng: np.sin(d.id) / 3,
    "a trend": lambda d, rng: 1.0 * d.year,
    "heavy tails": lambda d, rng: rng.standard_cauchy(len(d)) ** 3,
    "nearly x": lambda d, rng: d.x + 1e-3 * rng.normal(size=len(d)),
}
SETTINGS = (
    {},
    {"transform": "fod", "exogenous_instruments": "split"},
    {"time_effects": True, "h": 2, "collapse": True},
    {"cluster": "region", "h": 1, "gmm_lags": "y:2-3"},
)


def panel(rng):
    effects, x = rng.normal(size=N), rng.normal(size=(T, N))
    y = np.tile(2 * effects + rng.normal(size=N), (T, 1))
    for t in range(1, T):
        y[t] = 0.5 * y[t - 1] + x[t] + effects + rng.normal(size=N)
    year, unit = np.indices((T, N)).reshape(2, -1)
    frame = pd.DataFrame({"id": unit, "year": 2000 + year, "y": y.ravel(), "x": x.ravel()})
    frame = frame.assign(region=frame.id // 2)
    return frame[(rng.random(len(frame)) > 0.05) | frame.id.isin([3, 4])]


def statistics(fit):
    tests = (test for test in fit.tests.values() if test.statistic is not None)
    return {test.id: test.statistic for test in tests if test.id[:4] != "wald"}


@pytest.mark.slow
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.sampled(10)
def test_tests_are_possible_and_nothing_depends_on_scale_or_order(kind, settings):
    rng = np.random.default_rng(len(kind))
    data = panel(rng)
    data["z"] = AWKWARD[kind](data, rng)
    common = {"unit": "id", "time": "year", "y": "y", "estimators": ESTIMATORS, **settings}
    found = dpdcore.estimate(data, x=["x", "z"], **common)
    other = data.assign(y=data.y * 1e4, x=data.x * 1e-3, z=data.z * 7e5, id=N - data.id)
    again = dpdcore.estimate(other.sample(frac=1, random_state=0), x=["z", "x"], **common)
    assert list(found) == list(again) and {"dif2", "sys2"} <= set(found)
    for name, fit in found.items():
        hansen = fit.tests["hansen"].statistic
        # Two instruments that only one unit has can have no covariance of full rank.
        withheld = hansen is None and "split" in settings.values() and "one " in kind
        assert withheld or 0 <= hansen <= (fit.fit.n_clusters or fit.n_units), name
        parts = [t.statistic for key, t in fit.tests.items() if key[:4] == "diff" and t.p_value]
        assert all(0 <= part <= hansen for part in parts)
        assert statistics(again[name]) == pytest.approx(statistics(fit), rel=1e-4, abs=1e-5), name
        for term in set(fit.model.terms):
            scale = {"L1.y": 1, "x": 1e7, "z": 1e4 / 7e5}[term]
            pairs = ((f.coefficients[term], f.std_errors[term]) for f in (fit, again[name]))
            np.testing.assert_allclose(next(pairs), np.divide(next(pairs), scale), 1e-4, 1e-7)


def test_which_level_is_the_base_changes_nothing_even_if_one_unit_has_it():
    data = panel(np.random.default_rng(0))
    data["kind"] = np.where(data.id == 3, 0, 1 + data.id % 3)
    first, last = (
        dpdcore.estimate(data, y="y", x=["x", base], estimators="sys2")["sys2"]
        for base in ("i.kind", "ib3.kind")
    )
    assert statistics(first) == pytest.approx(statistics(last))
    assert first.params[:2].tolist() == pytest.approx(last.params[:2].tolist())


def test_a_lone_dummys_estimate_is_the_limit_of_giving_its_moment_a_little_variance():
    data = panel(np.random.default_rng(0)).assign(z=lambda d: 1.0 * (d.id == 3))
    model = Model("y", 1, (Regressor("x"), Regressor("z")))
    found = fitting.fit("sys2", to_panel(data, "id", "year", model.variables), model, Options())
    first = found.detail.steps[0]
    moments, cross = first.moments[0], first.problem.cross[0]
    covariance = moments @ moments.T
    assert covariance.diagonal().min() < 1e-20
    covariance[(lone := covariance.diagonal().argmin(), lone)] += 1e-6
    products = cross.T @ np.linalg.solve(covariance, cross)
    limit = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
    np.testing.assert_allclose(found.coefficients[0], limit, rtol=1e-5)


def test_a_model_that_fits_exactly_has_no_specification_tests():
    data = panel(np.random.default_rng(0)).assign(y=lambda d: 2 * d.x + d.id)
    fit = dpdcore.estimate(data, y="y", y_lags=0, endogenous="x", estimators="dif1")["dif1"]
    assert {fit.tests[name].reason for name in ("sargan", "hansen", "ar1")} == {
        "The model fits the data exactly."
    }
