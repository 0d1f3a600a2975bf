"""The response over time equals the fitted equation, run forward."""

import numpy as np
import pytest
from scipy import stats

import dpdcore
from dpdcore.analysis.interpretation.response import responding, response_of
from dpdcore.errors import LimitError, NotApplicableError, SpecificationError
from tests.analysis.interpretation import (
    EXPLOSIVE,
    PANEL,
    USED,
    analysed,
    assert_equals_delta,
    fitted,
    simulated,
)
from tests.support import shared


@pytest.mark.parametrize("lasting", [True, False])
@pytest.mark.parametrize("estimator", ["within", "sys2:collapse"])
def test_several_lags_of_y_and_of_x(estimator, lasting):
    fit = fitted(estimator, y_lags=3, x=["x:0-2", "z"], time_effects=True)

    def path(b):
        def equation(y, x):
            own = b["L1.y"] * y[-1] + b["L2.y"] * y[-2] + b["L3.y"] * y[-3]
            return own + b["x"] * x[-1] + b["L1.x"] * x[-2] + b["L2.x"] * x[-3]

        return simulated(equation, 12, lasting)

    table = fit.response("x", 12, lasting)
    assert table["period"].tolist() == list(range(13))
    assert_equals_delta(table, fit, path)


def test_gaps_among_the_lags():
    fit = fitted(y_lags=0, x=["y:2", "x:1"])

    def path(b):
        return simulated(lambda y, x: b["L2.y"] * y[-2] + b["L1.x"] * x[-2], 6)

    assert_equals_delta(fit.response("x", 6), fit, path)
    assert fit.response("L1.x", 6).equals(fit.response("x", 6))


def test_a_lasting_rise_ends_at_the_long_run_effect_of_the_table():
    found = analysed(y_lags=2, x="x:0-1")
    response, (row,) = response_of(found, "within", "x", 300), found["within"].long_run().values
    assert (response.estimate[-1], response.std_error[-1]) == pytest.approx(tuple(row[1:3]))
    assert response.long_run.estimate + response.long_run.std_error == pytest.approx(row[1:3])


def test_democracy_raises_gdp_by_16_percent_in_the_25th_year():
    """The year of the change is the first, and it is period 0."""
    path = shared("reference", "data", "democracy_balanced.csv")
    model = {"y": "lgdp", "x": "dem", "y_lags": 4, "time_effects": True}
    fit = dpdcore.estimate(path, unit="id", time="year", estimators="within", **model)["within"]
    row = fit.response("dem").set_index("period").loc[24]
    assert (round(100 * row.estimate, 2), round(100 * row.std_error, 2)) == (16.04, 6.74)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_growth_regression_gives_the_response_of_the_level(scale):
    data = PANEL.assign(g=scale * PANEL.groupby("unit")["y"].diff())
    fit = fitted(data=data, y="g", y_lags=1, x=["L.y", "x"])

    def path(b):
        def level(y, x):
            growth = b["L1.g"] * scale * (y[-1] - y[-2]) + b["L1.y"] * y[-1] + b["x"] * x[-1]
            return y[-1] + growth / scale

        return simulated(level, 8)

    table = fit.response("x", 8)
    assert_equals_delta(table, fit, path)
    notes = " ".join(table.attrs["notes"])
    assert "the effect is on the level y, and not on g" in notes
    assert ("100 times as large" in notes) == (scale == 100)


def test_a_variable_that_enters_as_a_level_and_as_a_change():
    fit = fitted(x=["D.x", "L.x"])

    def path(b):
        def equation(y, x):
            return b["L1.y"] * y[-1] + b["D.x"] * (x[-1] - x[-2]) + b["L1.x"] * x[-2]

        return simulated(equation, 5)

    assert_equals_delta(fit.response("x", 5), fit, path)


def test_interactions_count_with_their_mean_slopes():
    fit, z = fitted(x=["x", "z", "x*z", "L.y*z"]), USED["z"].mean()

    def path(b):
        alpha, beta = b["L1.y"] + b["L1.y*z"] * z, b["x"] + b["x*z"] * z
        return simulated(lambda y, x: alpha * y[-1] + beta * x[-1], 5)

    table = fit.response("x", 5)
    assert_equals_delta(table, fit, path)
    assert "varies with z. This response uses the slopes averaged" in table.attrs["notes"][-1]


@pytest.mark.parametrize(("small", "law"), [(False, stats.norm()), (True, stats.t(39))])
def test_intervals_follow_the_level_and_small_sample_inference(small, law):
    fit = fitted(x=["x", "z"], small_sample=small, level=0.9)
    table = fit.response("z", 3)
    assert_equals_delta(table, fit, lambda b: b["z"] * np.cumsum(b["L1.y"] ** np.arange(4)))
    margin = law.ppf(0.95) * table.std_error
    np.testing.assert_allclose(table.high, table.estimate + margin)
    np.testing.assert_allclose(table.low, table.estimate - margin)
    np.testing.assert_allclose(table.p_value, 2 * law.sf(abs(table.estimate / table.std_error)))


def test_an_explosive_fit_has_a_path_but_no_long_run():
    found = analysed(data=EXPLOSIVE)
    response, b = response_of(found, "within", "x", 2), found["within"].coefficients
    assert b["L1.y"] > 1 and response.long_run is None
    assert response.estimate[1] == pytest.approx(b["x"] * (1 + b["L1.y"]))
    assert "imply a unit root or an explosive process" in response.notes[-1]
    with pytest.raises(LimitError, match="Choose a shorter horizon"):
        response_of(found, "within", "x", 1000)


def test_the_variables_on_offer_are_neither_products_nor_period_dummies():
    assert responding(analysed(x=["x", "z", "x*z", "i.year", "i.year*x"])) == ["x", "z"]
    assert responding(analysed(x=[])) == []


@pytest.mark.parametrize(
    ("x", "term", "horizon", "error", "message"),
    [
        ("x", "x", -1, SpecificationError, "from 0 to 1,000 periods, not -1"),
        ("x", "x", 1001, SpecificationError, "from 0 to 1,000 periods, not 1,001"),
        ("x", "L1.y", 5, SpecificationError, "y is the dependent variable. Name a regressor"),
        ("x", "z", 5, SpecificationError, "no variable in the model called 'z'. Choose from: x"),
        ("x z x*z", "x*z", 5, SpecificationError, "cannot change while.* Ask for x or z"),
        ("x F.x", "x", 5, NotApplicableError, "has a lead of x.* Leave out the lead"),
        (
            "x x*(z>0)",
            "z",
            5,
            NotApplicableError,
            "No term of the model is a differentiable function of z",
        ),
        ("x region", "region", 5, NotApplicableError, "this estimator left out the term region"),
        ("x z y*z", "x", 5, NotApplicableError, "contains a current or later value of y"),
    ],
)
def test_refusals(x, term, horizon, error, message):
    fit = fitted(x=x.split())
    with pytest.raises(error, match=message):
        fit.response(term, horizon)


def test_a_growth_rate_that_cannot_be_put_in_levels_has_no_path():
    data = PANEL.assign(y=PANEL["y"] + 100)
    data["g"] = data.groupby("unit")["y"].pct_change()
    fit = fitted(data=data, y="g", y_lags=0, x=["L.y", "x"], derive="g = g + 20 * g^3")
    with pytest.raises(NotApplicableError, match="Make the level the dependent variable"):
        fit.response("x")
    assert_equals_delta(fit.marginal_effect("x"), fit, lambda b: b["x"])
    with pytest.raises(NotApplicableError, match="its path over time is unknown"):
        fit.marginal_effect("x", long_run=True)
