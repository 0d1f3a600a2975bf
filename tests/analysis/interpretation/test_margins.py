"""Marginal effects equal their closed forms, with errors from a numerical delta method."""

import numpy as np
import pytest

import dpdcore
from dpdcore.analysis.interpretation.margins import marginal_effect, moderators
from dpdcore.errors import LimitError, NotApplicableError, SpecificationError
from tests.analysis.interpretation import PANEL, USED, analysed, assert_equals_delta, fitted

V = np.array([1.5, 2.0, 3.0])
MEAN = PANEL[["x", "z"]].mean()


@pytest.mark.parametrize(
    ("keywords", "moderator", "slope"),
    [
        ({"x": ["x", "z", "x*z"]}, "z", lambda b: b["x"] + b["x*z"] * V),
        (
            {"x": ["x", "x^2", "x^3"]},
            "x",
            lambda b: b["x"] + 2 * b["x^2"] * V + 3 * b["x^3"] * V**2,
        ),
        ({"x": ["log(x)"]}, "x", lambda b: b["log(x)"] / V),
        ({"x": ["log_x", "x"], "logs": "x"}, "x", lambda b: b["x"] + b["log_x"] / V),
        ({"x": ["x", "z", "p"], "derive": "p = x * z"}, "z", lambda b: b["x"] + b["p"] * V),
        (
            {"x": ["x", "z", "q"], "derive": ["p = x * z", "q = 2 * p + z^2"]},
            "z",
            lambda b: b["x"] + 2 * b["q"] * V,
        ),
        (
            {"x": ["x", "z", "p"], "derive": "p = center(x) * center(z)"},
            "z",
            lambda b: b["x"] + b["p"] * (V - MEAN["z"]),
        ),
        (
            {"x": ["x", "z", "p"], "derive": ["x = winsor(x, 0.1)", "p = x * z"]},
            "z",
            lambda b: b["x"] + b["p"] * V,
        ),
        (
            {"x": ["x", "z", "p"], "derive": "p = standardize(x) * z"},
            "z",
            lambda b: b["x"] + b["p"] * V / PANEL["x"].std(),
        ),
    ],
)
def test_short_run_and_long_run_effects_at_given_values(keywords, moderator, slope):
    fit, at = fitted(**keywords), {moderator: V}
    table = fit.marginal_effect("x", at)
    assert table[moderator].tolist() == V.tolist()
    assert_equals_delta(table, fit, slope)
    long_run = fit.marginal_effect("x", at, long_run=True)
    assert_equals_delta(long_run, fit, lambda b: slope(b) / (1 - b["L1.y"]))


def test_the_average_effect_is_the_mean_over_the_rows_of_the_fit():
    fit = fitted(x=["log(x)", "z", "x*z"], where="year < 2008")
    rows = USED[USED["year"] < 2008]
    table = fit.marginal_effect("x")
    assert_equals_delta(table, fit, lambda b: (b["log(x)"] / rows.x + b["x*z"] * rows.z).mean())
    assert "averaged over the sample's values of x and z" in table.attrs["notes"][-1]


def test_two_moderators_give_every_pair_of_their_values():
    fit = fitted(x=["x", "z", "x*z", "x^2"])
    table = fit.marginal_effect("x", {"x": [2, 3], "z": [-1, 0, 99]})
    assert table[["x", "z"]].values.tolist() == [[x, z] for x in (2, 3) for z in (-1, 0, 99)]
    assert_equals_delta(table, fit, lambda b: b["x"] + b["x*z"] * table.z + 2 * b["x^2"] * table.x)
    assert table.attrs["notes"][-1] == "Some values of z lie outside the range of the sample."


def test_lags_count_in_the_long_run_and_can_be_asked_for():
    fit, at = fitted(y_lags=2, x=["x:0-1", "z", "x*z", "L.x*z"]), {"z": V}
    assert_equals_delta(fit.marginal_effect("x", at), fit, lambda b: b["x"] + b["x*z"] * V)
    later = fit.marginal_effect("L.x", at)
    assert_equals_delta(later, fit, lambda b: b["L1.x"] + b["L1.x*z"] * V)

    def long_run(b):
        return (b["x"] + b["L1.x"] + (b["x*z"] + b["L1.x*z"]) * V) / (1 - b["L1.y"] - b["L2.y"])

    assert_equals_delta(fit.marginal_effect("x", at, long_run=True), fit, long_run)


def test_each_group_has_its_own_slope():
    found = analysed(x=["x", "i.group*x"])
    effect = marginal_effect(found, "within", "x")
    assert (effect.moderator, effect.values, effect.discrete) == ("group", ("a", "b", "c"), True)

    def slopes(b):
        return b["x"] + np.array([0, b["group_b*x"], b["group_c*x"]])

    fit, shares = found["within"], USED["group"].value_counts(normalize=True).sort_index()
    assert_equals_delta(effect.short_run, fit, slopes)
    assert_equals_delta(effect.long_run, fit, lambda b: slopes(b) / (1 - b["L1.y"]))
    assert_equals_delta(fit.marginal_effect("x"), fit, lambda b: slopes(b) @ shares)
    with pytest.raises(SpecificationError, match=r"no level of group called 'd'.*a, b, c"):
        fit.marginal_effect("x", {"group": ["d"]})


def test_a_slope_for_each_year_does_not_depend_on_the_term_that_is_left_out():
    fit, years = fitted(x=["x", "i.year*x"]), range(2001, 2012)
    assert "left out" in " ".join(fit.warnings)
    data = PANEL.assign(**{f"x{year}": PANEL["x"] * (PANEL["year"] == year) for year in years})
    separate = fitted(data=data, x=[f"x{year}" for year in years])
    table = fit.marginal_effect("x", {"year": years})
    assert_equals_delta(table, separate, lambda b: np.array([b[f"x{year}"] for year in years]))


def test_persistence_that_varies_moves_the_long_run_effect():
    found, at = analysed(x=["x", "z", "L.y*z"]), {"z": V}
    fit = found["within"]

    def alpha(b):
        return b["L1.y"] + b["L1.y*z"] * V

    assert moderators(found) == {"x": ["z"], "z": ["y", "z"], "L1.y": ["z"]}
    assert_equals_delta(fit.marginal_effect("L.y", at), fit, alpha)
    assert_equals_delta(fit.marginal_effect("x", at, True), fit, lambda b: b["x"] / (1 - alpha(b)))
    before = PANEL.loc[PANEL["year"] < 2011, "y"].mean()
    assert_equals_delta(fit.marginal_effect("z"), fit, lambda b: b["z"] + b["L1.y*z"] * before)
    beyond = (1.1 - fit.coefficients["L1.y"]) / fit.coefficients["L1.y*z"]
    table = fit.marginal_effect("x", {"z": [0, beyond]}, long_run=True)
    assert table.estimate.isna().tolist() == table.std_error.isna().tolist() == [False, True]
    assert "imply a unit root or an explosive process" in table.attrs["notes"][-1]
    with pytest.raises(NotApplicableError, match=r"has no long-run effect. Name a regressor"):
        fit.marginal_effect("L.y", long_run=True)


def test_the_growth_form_gives_the_effects_of_the_model_in_levels():
    fit, at = fitted(y="D.y", y_lags=0, x=["L.y", "x", "z", "x*z"]), {"z": V}
    long_run = fit.marginal_effect("x", at, long_run=True)
    assert_equals_delta(long_run, fit, lambda b: -(b["x"] + b["x*z"] * V) / b["L1.y"])


def test_the_default_points_span_the_observed_range():
    effect = marginal_effect(analysed(x=["x", "z", "x*z"]), "within", "x")
    assert effect.values == pytest.approx(np.linspace(USED["z"].min(), USED["z"].max(), 41))
    assert effect.observed == pytest.approx(USED["z"].quantile(np.linspace(0, 1, 101)).tolist())
    dummy = analysed(x=["x", "high", "x*high"], derive="high = z > 0")
    assert marginal_effect(dummy, "within", "x").values == (0, 1)


def test_a_setting_that_changes_nothing_is_pointed_out():
    fit = fitted(x=["x", "z:0-1", "x*z"])
    assert fit.marginal_effect("x", {"L.z": 1}).attrs["notes"][1:] == [
        "In this model the effect does not vary with L.z.",
        "The slopes are averaged over the sample's values of z.",
    ]


def test_a_term_that_only_jumps_is_said_to_be_left_out():
    fit = fitted(x=["x", "high"], derive="high = x > 2")
    table = fit.marginal_effect("x")
    assert_equals_delta(table, fit, lambda b: b["x"])
    assert table.attrs["notes"] == ["It holds high constant, although x enters there too."]


@pytest.mark.parametrize(
    ("term", "at", "error", "message"),
    [
        ("x", {"z": []}, SpecificationError, "Give at least one value of z"),
        ("x", {"z": ["high"]}, SpecificationError, "must be numbers, and 'high' is not"),
        ("x", {"z": 1, "L0.z": 1}, SpecificationError, "same variable. Name it once"),
        ("x", {"region": 1}, SpecificationError, "no variable in the model called 'region'"),
        ("x", {"x": 0}, SpecificationError, "not defined at x = 0"),
        ("x", {"x": -1}, SpecificationError, "not defined at x = -1"),
        ("x", {"z": 1e308}, SpecificationError, "not defined at z = 1e"),
        ("L2.x", {}, SpecificationError, r"no term 'L2\.x'\..* Choose from: x\.$"),
        ("x", {"x": range(1, 51), "z": range(50)}, LimitError, "2,500 points. Use at most 2,000"),
    ],
)
def test_refusals(term, at, error, message):
    fit = fitted(x=["log(x)", "z", "x*z"])
    with pytest.raises(error, match=message):
        fit.marginal_effect(term, at)


def test_a_figure_needs_an_effect_that_varies():
    fit = fitted(x=["x", "z"])
    with pytest.raises(NotApplicableError, match=r"same in every observation. Add an interaction"):
        fit.plot("margins", term="x")
    with pytest.raises(NotApplicableError, match=r"does not vary with z. Add their product"):
        fit.plot("margins", term="x", moderator="z")
    with pytest.raises(SpecificationError, match="Name the variable"):
        fit.plot("response")


@pytest.mark.parametrize("shift", [0, 2.5])
def test_a_product_that_came_with_the_file_is_recognised(shift):
    data = PANEL.assign(p=((PANEL["x"] - shift) * PANEL["z"]).round(4))
    fit = fitted(data=data, x=["x", "z", "p"])
    with pytest.raises(NotApplicableError, match=r"p has the values of an .* Write x\*z"):
        fit.marginal_effect("x")


def test_a_step_that_cannot_be_retraced_is_refused():
    fit = fitted(x=["x", "z", "p"], derive=["p = x * z", "x = x + 1"], average=2)
    with pytest.raises(NotApplicableError, match=r"cannot be reproduced.* Write its expression"):
        fit.marginal_effect("z")


@pytest.mark.parametrize(("name", "kind"), [("sector", "unit"), ("cycle", "time")])
def test_a_variable_that_the_effects_absorb_has_no_marginal_effect(name, kind):
    model = {"y": "n", "x": ["w", f"w*{name}"], "derive": "cycle = mean(ys, year)"}
    firms = dpdcore.example("EmplUK").path
    fit = dpdcore.estimate(firms, **model, time_effects=True, estimators="within")["within"]
    with pytest.raises(NotApplicableError, match=f"the {kind} effects absorb it"):
        fit.marginal_effect(name)
    assert len(fit.marginal_effect("w", at={name: [4, 5]})) == 2
