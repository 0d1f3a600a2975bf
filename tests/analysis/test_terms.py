"""Terms, conditions and models beyond the plain autoregression, from keywords to exports."""

import shlex

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.report.export.registry import EXPORTS
from tests.reference import table

FIRMS = table("EmplUK.csv")
FIRMS = FIRMS.assign(size=np.where(FIRMS.emp > 5, "large firm", "small"))
BEYOND = {
    "static": {"y_lags": 0, "x": "k", "endogenous": "w"},
    "only lag 3": {"y_lags": 0, "x": ["n:3", "w"]},
    "built from y": {"x": ["w", "L.n*w"], "collapse": True},
    "condition": {"x": "w", "where": "year >= 1979", "time_effects": True},
    "clusters": {"x": "w", "cluster": "sector", "small_sample": True, "ar_tests": 3},
    "groups": {"x": ["w", "k"], "groups": 'gmm(w, lag(2 3) c) iv("ys^2")', "uninstrumented": "k"},
}


def model_of(**keywords):
    found = dpdcore.estimate(FIRMS, **{"y": "n", "estimators": "pooled"} | keywords)
    return found.setup.sample.model


@pytest.mark.parametrize(
    ("x", "terms"),
    [
        (["L.w", "L1.k", "L2.n"], ["L2.n", "L1.w", "L1.k"]),
        (["log(emp):2", "D.w:0-1"], ["L2.log(emp)", "D.w", "L1.D.w"]),
        (["w*k:0-1", "L.w*k"], ["(w*k)", "L1.(w*k)", "L1.w*k"]),
        (["w*w", "k * w", "w*k", "(w - k)"], ["w^2", "k*w", "w-k"]),
        (["i.size", "w", "i.size*w"], ["size_small", "w", "size_small*w"]),
    ],
)
def test_a_word_becomes_its_terms(x, terms):
    assert list(model_of(x=x).terms[1:]) == terms


def test_a_column_wins_over_the_expression_that_its_name_spells():
    data = FIRMS.assign(**{"w*k": FIRMS.ys, "L.w": FIRMS.k})
    named, plain = (
        dpdcore.estimate(data, y="n", x=x, estimators="within")["within"].params.tolist()
        for x in (["w*k", "L.w"], ["ys", "k"])
    )
    assert named == pytest.approx(plain)


def test_a_lag_inside_a_term_never_reaches_another_unit_or_across_a_gap():
    data = table("EmplUK_gaps.csv")
    panel = dpdcore.estimate(data, y="n", x="L3.w*F2.k", estimators="pooled").setup.sample.panel
    wide = data.pivot(index="year", columns="firm")
    expected = (wide["w"].shift(3) * wide["k"].shift(-2)).where(wide["n"].notna())
    ours = np.where(panel.observed["L3.w*F2.k"], panel.values["L3.w*F2.k"][0], np.nan)
    np.testing.assert_array_equal(ours, expected)


def test_a_term_is_as_endogenous_as_its_factors():
    model = model_of(x=["w*k", "L.w*k", "k^2", "L.n*k", "ys*k"], endogenous="w", predetermined="ys")
    kinds = [regressor.kind[:3] for regressor in model.regressors]
    assert kinds[:5] == ["end", "pre", "exo", "pre", "pre"]


@pytest.mark.parametrize(
    ("keywords", "warning"),
    [
        ({"x": "L.n*w", "groups": "iv(cL.n#c.w)"}, "it is built from n"),
        ({"groups": "gmm(n, lag(1 3))"}, "n at lag 1 is not a valid"),
        ({"groups": "gmm(L.n) gmm(n, lag(0 0) eq(level))"}, "n at lag 0 is not a valid"),
        ({"groups": "gmm(L.n) iv(L2.n)"}, "is correlated with the unit effect"),
        ({"groups": "gmm(L.n) iv(L3.n, eq(diff))", "transform": "fod"}, "contain its later values"),
        ({"predetermined": "w", "gmm_lags": "w:0-2"}, "it is predetermined"),
    ],
)
def test_an_instrument_that_cannot_be_valid_is_warned_of(keywords, warning):
    found = dpdcore.estimate(FIRMS, y="n", estimators="sys1", **keywords)
    assert any(warning in text for text in found.warnings)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("inlist(sector, 1, 4) | !(year < 1982)", "sector in (1, 4) or year >= 1982"),
        ("inrange(year,1978,1981) && mod(firm, 2) ~= 0", "1978 <= year <= 1981 and firm % 2"),
        ('size == "large firm" & -w^2 < -9', "emp > 5 and w > 3"),
        ("!missing(L2.n) & L.n < .", "year >= start + 2"),
    ],
)
def test_a_condition_selects_its_rows(where, query):
    found = dpdcore.estimate(FIRMS, y="n", y_lags=0, x="w", where=where, estimators="pooled")
    chosen = FIRMS.assign(start=FIRMS.groupby("firm").year.transform("min")).query(
        query + " != 0" * ("%" in query)
    )
    assert found["pooled"].residuals().index.tolist() == list(
        zip(chosen.firm, chosen.year, strict=True)
    )


def test_a_missing_value_meets_a_condition_as_in_stata_and_the_user_is_told():
    found = dpdcore.estimate(FIRMS, y="n", y_lags=0, x="w", where="L.w > 9", estimators="pooled")
    assert found["pooled"].n_obs == 140 and "is true in 140 rows" in found.warnings[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"x": "wagee*k"}, "no column 'wagee'. Did you mean 'wage'"),
        ({"x": "wage bill"}, "no column 'wage bill'"),
        ({"x": "eval(w)"}, "no function 'eval'"),
        ({"x": "log(-emp)"}, "no value in any row"),
        ({"x": "n"}, "only its lags"),
        ({"y_lags": 0}, "model is empty"),
        ({"where": "year > 2050"}, "No row meets"),
        ({"where": "year = 1980"}, "Cannot read '= 1980'"),
        ({"where": "size == 1"}, "holds text"),
        ({"cluster": "sector", "errors": "classical"}, "cannot be clustered"),
        ({"cluster": "sector", "where": "sector == 4"}, "one cluster"),
        ({"uninstrumented": "k"}, "no regressor to leave"),
        ({"groups": "gm(w)"}, "Did you mean 'gmmstyle'|Choose from"),
    ],
)
def test_a_slip_gets_its_cause(keywords, message):
    with pytest.raises(dpdcore.DpdError, match=message):
        model_of(**keywords)


def test_lags_left_out_count_in_the_half_life():
    fit = dpdcore.estimate(FIRMS, y="n", y_lags=0, x="n:2", estimators="pooled")["pooled"]
    steps = np.log(0.5) / np.log(fit.coefficients["L2.n"])
    assert fit.half_life == 2 * np.floor(steps)


@pytest.mark.slow
@pytest.mark.parametrize("name", BEYOND)
@pytest.mark.sampled(1)
def test_every_estimator_fits_such_a_model_or_says_why_not(name, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FIRMS.to_csv("firms.csv", index=False)
    estimators = [name for name in ESTIMATORS if "sieve" not in name]
    found = dpdcore.estimate("firms.csv", y="n", estimators=estimators, **BEYOND[name])
    assert {"pooled", "within", "ah-level", "dif2", "sys2"} <= set(found)
    assert set(found) | set(found.results.refusals) == set(estimators)
    assert all(found.export(kind) for kind in EXPORTS) and found._repr_html_() and found.plot()
    assert found["dif1"].plot("instruments") and len(found["sys2"].residuals("within"))
    assert main([*shlex.split(found.export("command"))[1:], "--format", "json"]) == 0
    assert capsys.readouterr().out.strip() == found.export("json").strip()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BEYOND if name != "groups"])
def test_methods_that_rebuild_y_refuse_what_they_cannot_rebuild(name):
    found = dpdcore.estimate(
        FIRMS, y="n", estimators="within", intervals="kilian", draws=39, workers=1, **BEYOND[name]
    )
    assert set(found.results.bootstraps["within"].refusals) == {"kilian"} and str(found)
    if name in ("static", "only lag 3", "built from y"):
        with pytest.raises(dpdcore.DpdError, match="Advice simulates panels"):
            dpdcore.advise(FIRMS, y="n", **BEYOND[name])


@pytest.mark.slow
def test_groups_reach_the_bootstrap_as_the_flags_that_they_equal_do():
    common = {"y": "n", "x": "w", "estimators": "dif1", "intervals": "percentile-t", "draws": 39}
    flags, groups = (
        dpdcore.estimate(FIRMS, workers=1, **common, **own).tidy()
        for own in ({"gmm_lags": "n:2-3"}, {"groups": "gmm(L.n, lag(1 2)) iv(w)"})
    )
    pd.testing.assert_frame_equal(flags, groups, rtol=1e-6)
