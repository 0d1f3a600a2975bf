"""Three well-known applications against plm, and what a user is told of them."""

import numpy as np
import pytest

import dpdcore
from dpdcore.analysis.guidance.next_step import next_step
from dpdcore.inference.criteria import moment_criteria
from tests.reference import application, frontier, table

GROWTH = {"unit": "id", "y": "lgdp", "y_lags": 4, "x": "dem", "time_effects": True}
INCOME = {"y": "democracy", "x": "income:1", "time_effects": True, "where": "sample == 1"}
OUTPUT = {"y": "y", "x": ["n:0-1", "k:0-1"], "time_effects": True}
FILES = {"ddcg": "democracy_balanced", "ajry": "DemocracyIncome", "bb2000": "RDPerfComp"}


def pgmm(formula, model="onestep", more=""):
    return {"command": f"pgmm({formula}, model='{model}', effect='twoways'{more})"}


def output(first, transformation):
    lags = " + ".join(f"lag({name}, {first}:99)" for name in "ynk")
    formula = f"y ~ lag(y, 1) + lag(n, 0:1) + lag(k, 0:1) | {lags}"
    return pgmm(formula, more=f", transformation='{transformation}'")


# The reference passes pgmm a subset too, which it ignores.
AJRY = "democracy ~ lag(democracy) + lag(income) | lag(democracy, 2:99) | lag(income, 2)"
ENTRIES = {
    "ddcg_fe": GROWTH | {"estimators": "within"},
    "ddcg_ab_onestep": GROWTH | {"estimators": "dif1", "predetermined": "dem"},
    "ajry_time": INCOME | {"estimators": "pooled"},
    "ajry_twoways": INCOME | {"estimators": "within"},
    "ajry_ab_onestep": pgmm(AJRY),
    "ajry_ab_twosteps": pgmm(AJRY, "twosteps"),
    "bb2000_time": OUTPUT | {"estimators": "pooled"},
    "bb2000_twoways": OUTPUT | {"estimators": "within"},
    **{f"bb2000_dif_t{first}": output(first, "d") for first in (2, 3)},
    **{f"bb2000_sys_t{first}": output(first, "ld") for first in (2, 3)},
}


def only_fit(name, **keywords):
    found = dpdcore.estimate(application(FILES[name]), **keywords)
    return found[found.results.estimators[0]]


def in_our_order(values):
    return [value for term, value in sorted(values.items(), key=lambda pair: pair[0] == "dem")]


@pytest.mark.parametrize("entry", ENTRIES)
def test_against_plm(entry):
    ours, theirs = only_fit(entry.partition("_")[0], **ENTRIES[entry]), frontier(entry)
    # plm's generalised inverse moves the errors of this one in the fifth digit.
    loose = 1e-4 if entry == "ddcg_ab_onestep" else 1e-6
    slopes = ours.tidy().head(len(theirs["coef"]))
    np.testing.assert_allclose(slopes["estimate"], in_our_order(theirs["coef"]), atol=1e-6, rtol=0)
    np.testing.assert_allclose(slopes["std_error"], in_our_order(theirs["se"]), atol=loose, rtol=0)
    assert ours.n_obs == theirs.get("nobs", ours.n_obs)
    assert ours.n_instruments == theirs.get("n_instruments")
    if "long_run" in theirs:
        effect = ours.long_run().iloc[0][["estimate", "std_error"]].tolist()
        assert effect == pytest.approx([theirs["long_run"], theirs["long_run_se"]], abs=loose)


@pytest.mark.parametrize(("half", "span"), [("first", (1987, 2000)), ("second", (1996, 2009))])
def test_the_halves_of_democracy_and_growth(half, span):
    ours = only_fit(
        "ddcg", **GROWTH, estimators="within", first_period=span[0], last_period=span[1]
    )
    np.testing.assert_allclose(
        ours.params[:5], in_our_order(frontier("ddcg_fe_halves")[half]), atol=1e-6
    )


def test_four_lags_get_the_corrected_moments_which_lie_near_another_correction():
    """Chen, Chernozhukov and Fernández-Val's analytical one, which is not the same estimator."""
    found = dpdcore.estimate(application(FILES["ddcg"]), **GROWTH, suggest=True)
    ours, theirs = found["bc-mm"].tidy().head(5), frontier("ddcg_fe_analytical")["coef"]
    assert (abs(ours["estimate"] - in_our_order(theirs)) < ours["std_error"] / 2).all()


@pytest.mark.parametrize(("h", "alpha"), [(1, 0.61), (2, 0.67), (3, 0.88)])
def test_whatever_the_weight_a_user_learns_how_little_the_production_function_says(h, alpha):
    deeper = {"endogenous": ["n", "k"], "gmm_lags": ["y:3-", "n:3-", "k:3-"], "h": h}
    found = dpdcore.estimate(application(FILES["bb2000"]), **OUTPUT, **deeper, estimators="sys1")
    assert found["sys1"].params.iloc[0] == pytest.approx(alpha, abs=0.005)
    assert (
        "the choice of first-step weight matrix alone changes α from 0.61 to 0.88"
        in found["sys1"].verdict.reasons
    )
    assert next_step(found).view == "weak"


@pytest.mark.parametrize("lags", [1, 2, 5])
def test_andrews_and_lus_criteria_in_pydynpds_conventions(lags):
    """It counts observations, not units, and leaves the constant out of the parameters. Its
    pred(w k) started the lags of k at 0."""
    groups = "gmm(n, lag(2 3)) gmm(w, lag(1 .)) gmm(k, lag(0 .))"
    model = {"y": "n", "y_lags": lags, "x": ["w", "k"], "groups": groups}
    ours = dpdcore.estimate(table("EmplUK.csv"), **model, estimators="sys2")["sys2"]
    hansen, theirs = ours.tests["hansen"], frontier(f"pydynpd_mmsc_m{lags}")
    assert (ours.n_obs, ours.n_instruments) == (theirs["nobs"], theirs["n_instruments"])
    assert (hansen.df, ours.params.iloc[0]) == (
        theirs["J_df"],
        pytest.approx(theirs["coef_L1"], abs=1e-6),
    )
    found = moment_criteria(hansen.statistic, hansen.df + 1, ours.n_obs, 2.1)
    assert found == pytest.approx({name: theirs[name] for name in found}, abs=1e-3)


def test_criteria_appear_only_where_the_columns_share_their_observations():
    fits = [
        dpdcore.estimate(table("EmplUK.csv"), y="n", y_lags=lags, collapse=True, estimators="dif2")
        for lags in (1, 2)
    ]
    assert dpdcore.compare(fits).criteria == {}
    common = dpdcore.compare(fits, common_sample=True)
    for number, _, estimate, _ in common:
        hansen = estimate.tests["hansen"]
        assert common.criteria[number]["bic"] == pytest.approx(
            hansen.statistic - hansen.df * np.log(140)
        )
    assert "Andrews-Lu BIC" in common.export("latex") and '"hqic"' in common.export("json")


def test_a_long_panel_gets_unit_fits_and_one_slope_is_doubted():
    cigar = {"data": table("Cigar.csv"), "y": "lsales", "x": ["lprice", "lincome"]}
    suggested = dpdcore.estimate(**cigar, suggest=True)
    assert suggested.results.lead == "cce-mg:jackknife" and next_step(suggested).view == "slopes"
    one_slope = dpdcore.estimate(**cigar, time_effects=True, estimators="bc-mm")
    assert "slopes" in one_slope["bc-mm"].verdict.ids("doubtful")
    biased = dpdcore.estimate(**cigar, estimators="mg")
    for found in (one_slope, biased):
        assert next_step(found).changes["estimators"][1:] == ["cce-mg:jackknife"]
    plain = biased["mg"]
    assert plain.verdict.ids("doubtful") == ["design", "cd"] and len(plain.plot("units").data) == 4
    short = dpdcore.estimate(table("EmplUK.csv"), y="n", estimators="mg")["mg"]
    assert "too few to fit each" in short.verdict.reasons[0]


def test_unit_fits_of_a_series_that_never_reverts_are_doubted():
    cigar = table("Cigar.csv")
    walks = cigar.assign(y=np.random.default_rng(0).normal(size=(46, 30)).cumsum(axis=1).ravel())
    found = dpdcore.estimate(walks, y="y", estimators="mg:jackknife")["mg:jackknife"]
    assert any("interval reaches 1" in reason for reason in found.verdict.reasons)
