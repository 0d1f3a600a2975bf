"""Combinations of coefficients equal a numerical delta method."""

import numpy as np
import pytest
from scipy import stats

from dpdcore.errors import NotApplicableError, SpecificationError
from tests.analysis.interpretation import (
    EXPLOSIVE,
    PANEL,
    USED,
    assert_equals_delta,
    fitted,
    simulated,
)


@pytest.fixture(scope="module")
def fit():
    return fitted("sys2:collapse", x=["x:0-1", "z", "x*z", "log(x)"], time_effects=True)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("x + L1.x - 2 * z + 1", lambda b: b["x"] + b["L1.x"] - 2 * b["z"] + 1),
        ("(x + L.x) / (1 - L.y)", lambda b: (b["x"] + b["L1.x"]) / (1 - b["L1.y"])),
        ("100 * (exp(z) - 1)", lambda b: 100 * (np.exp(b["z"]) - 1)),
        ("-x / (2 * _b[x*z])", lambda b: -b["x"] / (2 * b["x*z"])),
        ("`z*x` + _b[log(x)]", lambda b: b["x*z"] + b["log(x)"]),
        ("_b[x] * _b[z]", lambda b: b["x"] * b["z"]),
        ("_b[year[2005]] - _b[_cons]", lambda b: b["year[2005]"] - b["const"]),
        ("persistence^3", lambda b: b["L1.y"] ** 3),
        ("z / speed", lambda b: b["z"] / (1 - b["L1.y"])),
        ("half_life", lambda b: np.log(0.5) / np.log(b["L1.y"])),
    ],
)
def test_linear_and_nonlinear_combinations(fit, text, function):
    assert_equals_delta(fit.combination(text), fit, function)


def test_a_linear_combination_agrees_with_the_wald_test(fit):
    assert fit.combination("x + L1.x").p_value == pytest.approx(fit.wald_test("x + L1.x").p_value)


def test_the_dynamics_of_several_lags():
    fit = fitted(y_lags=2, x="x:0-1")

    def half_life(b):
        shock = simulated(lambda y, x: b["L1.y"] * y[-1] + b["L2.y"] * y[-2] + x[-1], 30, False)
        return np.interp(np.log(2), -np.log(shock), np.arange(31))

    assert_equals_delta(fit.combination("persistence"), fit, lambda b: b["L1.y"] + b["L2.y"])
    assert_equals_delta(fit.combination("speed"), fit, lambda b: 1 - b["L1.y"] - b["L2.y"])
    assert_equals_delta(fit.combination("half_life"), fit, half_life)


def test_persistence_that_varies_is_taken_at_the_mean():
    fit, z = fitted(x=["x", "z", "L.y*z"]), USED["z"].mean()
    assert_equals_delta(fit.combination("persistence"), fit, lambda b: b["L1.y"] + b["L1.y*z"] * z)


def test_a_growth_regression_keeps_the_users_coefficients():
    data = PANEL.assign(g=100 * PANEL.groupby("unit")["y"].diff())
    fit = fitted("pooled", data, y="g", y_lags=0, x=["L.y", "x"])
    assert_equals_delta(fit.combination("-x / L1.y"), fit, lambda b: -b["x"] / b["L1.y"])
    assert_equals_delta(fit.combination("const + x"), fit, lambda b: b["const"] + b["x"])
    assert_equals_delta(fit.combination("speed"), fit, lambda b: -b["L1.y"] / 100)


def test_small_sample_inference_uses_t():
    found = fitted(x=["x", "z"], small_sample=True).combination("z / speed")
    law = stats.t(39, found.estimate, found.std_error)
    assert (found.low, found.high) == pytest.approx(law.interval(0.95))
    assert found.p_value == pytest.approx(2 * min(law.cdf(0), law.sf(0)), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (" ", SpecificationError, "The combination is empty. Write an expression"),
        ("1 + 2", SpecificationError, "contains no coefficient"),
        ("x +", SpecificationError, "ends too soon.* Write an expression"),
        ("x = 0", SpecificationError, "Cannot read '= 0' after 'x'"),
        ("L2.y", SpecificationError, "no coefficient called 'L2.y'. Did you mean 'L1.y'"),
        ("x > 0", SpecificationError, "cannot be used in a combination.* Use numbers"),
        ("2 * z * x", SpecificationError, r"could be the coefficient.* Write _b\[x\*z\]"),
        ("log(x)", SpecificationError, r"could be the coefficient.* Write _b\[log\(x\)\]"),
        ("1 / (x - x)", NotApplicableError, "has no value or no standard error"),
        ("sqrt(-persistence)", NotApplicableError, "the root of a number that is not positive"),
    ],
)
def test_refusals(fit, text, error, message):
    with pytest.raises(error, match=message):
        fit.combination(text)


def test_words_that_do_not_apply_are_refused():
    with pytest.raises(NotApplicableError, match=r"no lag of y, so it has no speed. Add a lag"):
        fitted(y_lags=0).combination("speed")
    with pytest.raises(NotApplicableError, match=r"no half-life. Ask for persistence"):
        fitted(data=EXPLOSIVE).combination("half_life")


def test_a_variable_may_be_called_speed():
    fit = fitted(data=PANEL.rename(columns={"x": "speed"}), x="speed")
    assert_equals_delta(fit.combination("_b[speed]"), fit, lambda b: b["speed"])
    with pytest.raises(SpecificationError, match=r"both a coefficient .* Write _b\[speed\]"):
        fit.combination("speed")
