"""Stata's programs choose their rows, terms and instruments here as they do there."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.analysis.commands.stata import translate_stata
from dpdcore.analysis.sample import sample_of
from dpdcore.data.prepare import Prepared
from dpdcore.errors import DpdError
from dpdcore.inference.estimate import estimate_panel
from dpdcore.report.export import stata
from dpdcore.report.panel.estimates import error_note
from tests.reference import table
from tests.support import shared

FIRMS = table("EmplUK.csv")
FIRMS = FIRMS.assign(
    **{f"yr{year}": 1.0 * (FIRMS.year == year) for year in range(1976, 1985)},
    region=(FIRMS.firm % 30).mask(FIRMS.firm % 7 == 0),
    z=FIRMS.ys.mask(FIRMS.index % 11 == 0),
)
FEW = FIRMS[["firm", "year", "sector", "n", "w", "region"]]
BEFORE = FIRMS.groupby("firm").shift()


def analysed(command, data=FEW):
    return dpdcore.estimate(data, command=command)


def fits(command, data=FIRMS):
    """Without reading the table or judging the fits, which take most of the time."""
    found, keys = translate_stata(command), ("firm", "year")
    sample = sample_of(Prepared(data, keys=keys), *keys, found.model, True, True)
    case = sample.panel, sample.model, found.options
    return {name: estimate_panel(name, *case) for name in found.estimators}


def fitted(command, data=FIRMS):
    return next(iter(fits(command, data).values()))


def slopes(estimate):
    return estimate.fit.coefficients[0, :3]


def notes_of(analysis):
    return " ".join(analysis.setup.notes)


def by_flags(data=FEW, **keywords):
    return dpdcore.estimate(data, y="n", estimators=["within"], **keywords)


def same(one, other):
    assert (one.fit.terms, one.fit.n_instruments) == (other.fit.terms, other.fit.n_instruments)
    np.testing.assert_allclose(one.fit.coefficients, other.fit.coefficients, 1e-7, 1e-9)
    np.testing.assert_allclose(one.fit.std_errors, other.fit.std_errors, 1e-7)


@pytest.mark.parametrize(
    "name",
    ["lag_range_first", "lag_range_first_group", "listed_and_pre", "old_pre_syntax", "xtdpd"],
)
def test_the_expected_cases(name):
    cases = json.loads(shared("faults", "inputs", "expected.json").read_text())
    case = next(case for case in cases["cases"] if case["id"] == name)
    ((_, fit),) = analysed(case["argv"][3], shared("faults", "inputs", case["argv"][1])).items()
    expected = case["expect"][0]
    assert (fit.n_units, fit.n_obs) == (expected["n_units"], expected.get("n_obs", fit.n_obs))
    for term, value in expected.get("coefficients", {}).items():
        assert fit.params[term] == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("xtreg l(0/1).(n w) k, fe", "xtreg n L.n w L.w k, fe"),
        ("regress L(0/1)D.n w", "regress D.n LD.n w"),
        ("regress n w if inrange(abs(min(w, 9)), 3, 4)", "regress n w if w >= 3 & w <= 4"),
        ("xtlsdvc n w, i(ah) b(2) v(3) l", "xtlsdvc n w, initial(ah) bias(2) vcov(3)"),
        ("xtabond n, pre(w, end)", "xtabond n, endogenous(w)"),
        ("xtabond n w, pre(w)", "xtdpd L(0/1).n w, dg(n) dg(w, l(1)) div(w)"),
        ("xtabond n, end(w, lag(0, 1)) maxlags(3)", "xtdpd L(0/1).n w, dg(n) dg(w, l(2 3))"),
        ("xtabond n w, inst(z) two", "xtdpd n L.n w, dg(n) div(w) div(z, nodiff) two"),
        ("xtdpdsys n w, vce(r)", "xtdpd n L.n w, dgmmiv(n) lgmmiv(n) div(w) vce(r)"),
        ("xtdpd n L.n w year, dg(n) div(w)", "xtabond n w"),
        ("xtdpd n L.n w year, dg(n) div(w year) hascons", "xtabond n w year"),
        ("xtdpd n L.n sector, dg(n sector) lg(n)", "xtdpdsys n"),
        (
            "xtdpd n L.n w, dg(n) liv(z) vce(r)",
            "xtabond2 n L.n w if z < ., gmm(L.n, eq(diff)) iv(z, eq(level)) h(2) robust",
        ),
        (
            "xtabond2 n L.n w, gmm(L.n) gmm(w, lag(0 1) split)",
            "xtabond2 n L.n w, gmm(L.n) gmm(w, lag(0 1) eq(diff)) gmm(w, lag(-1 -1) eq(level))",
        ),
    ],
)
def test_commands_that_stata_makes_one_model_of(one, other):
    same(fitted(one), fitted(other))


def test_xtdpd_has_one_column_for_both_equations_in_iv():
    """From Stata 18, as recorded by StatsPAI. Stata had omitted yr1978 and yr1984."""
    fit = fitted(
        "xtdpd L(0/2).n L(0/1).w k yr1979-yr1983, iv(k yr1977-yr1984) dgmmiv(n w, lag(2 4)) "
        "lgmmiv(n w) twostep vce(robust)"
    )
    places = [fit.fit.terms.index(term) for term in ("L1.n", "w", "k", "const")]
    estimates, errors = fit.fit.coefficients[0, places], fit.fit.std_errors[0, places]
    assert fit.fit.n_instruments == 56
    np.testing.assert_allclose(estimates, [1.10289, -0.958092, 0.074766, 0.639439], 1e-5)
    np.testing.assert_allclose(errors, [0.103299, 0.264406, 0.0443347, 0.339269], 1e-5)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("xtdpd n L.n, lgmmiv(n)", "needs dgmmiv"),
        ("xtdpd n L.n, dgmmiv(n) fod", "fodeviation"),
        ("xtdpd n L.n, dgmmiv(n) iv(w, nodiff)", "nodifference"),
        ("xtdpd n L.n, dgmmiv(n, lagrange(3 2))", "lagrange"),
        ("xtdpd n L.n i.year, dgmmiv(n) iv(i.year)", "Add hascons"),
        ("xtabond n, endogenous(w) maxlags(1)", "maxlags"),
    ],
)
def test_what_has_not_been_checked_is_refused_by_name(command, words):
    with pytest.raises(DpdError, match=words):
        fitted(command)


def test_regress_with_robust_takes_the_rows_as_independent():
    found = dpdcore.estimate(FEW, command="reg n w, robust", estimators=["pooled", "within"])
    x, rows = np.c_[FIRMS.w, np.ones(len(FIRMS))], len(FIRMS)
    influence = np.linalg.pinv(x) * (FIRMS.n - x @ np.linalg.pinv(x) @ FIRMS.n).to_numpy()
    hc1 = influence @ influence.T * rows / (rows - 2)
    np.testing.assert_allclose(found["pooled"].fit.covariance[0], hc1)
    assert (found["pooled"].df, found["pooled"].fit.n_clusters) == (rows - 2, None)
    same(found["within"], fitted("xtreg n w, fe robust"))
    assert "Pooled OLS are robust to heteroskedasticity" in error_note(found.results)
    assert stata.commands(found)["pooled"] == "regress n w, vce(robust)"


@pytest.mark.parametrize(
    ("command", "first"),
    [("xtreg n L.n w i.year, fe", 1978), ("regress n w i.year if year > 1979", 1981)],
)
def test_the_base_of_a_factor_is_its_lowest_level_in_the_sample(command, first):
    fit = fitted(command)
    dummies = [term for term in fit.fit.terms if term.startswith("year")]
    assert dummies == [f"year_{year}" for year in range(first, 1985)]
    assert not fit.has_note("omitted term")


@pytest.mark.parametrize("command", ["regress n L.n w,", "xtreg n L.n w, fe"])
def test_least_squares_drops_the_rows_without_a_cluster(command):
    found = analysed(f"{command} cluster(region)")
    ((_, fit),) = found.items()
    same(fit, fitted(f"{command} cluster(region)", FIRMS.dropna(subset="region")))
    assert "rows from the sample" in notes_of(found) and "of their own" not in notes_of(found)


def test_xtabond2_and_the_flag_keep_those_rows():
    assert fitted("xtabond2 n L.n, gmm(L.n, c) cluster(region)").fit.n_obs == 891
    assert by_flags(cluster="region")["within"].n_obs == 891


@pytest.mark.parametrize("dummies", ["", "yr1980-yr1984"])
def test_xtlsdvc_deletes_the_rows_that_its_condition_excludes(dummies):
    """It has made the lag of y by then. Its within estimate uses that lag, but its first step and
    its bias do not, so the bias is that of the data without those rows."""
    options = "initial(ab) first lsdv"
    found = fits(f"xtlsdvc n w k {dummies} if year >= 1979, {options}")
    deleted = fits(f"xtlsdvc n w k {dummies}, {options}", FIRMS[FIRMS.year >= 1979])
    same(found["dif1"], deleted["dif1"])
    same(found["within"], fitted(f"xtreg n L.n w k {dummies} if year >= 1979, fe"))
    biases = [slopes(one["within"]) - slopes(one["lsdvc"]) for one in (found, deleted)]
    # Its 463 degrees of freedom are net of one dummy that those data cannot identify.
    np.testing.assert_allclose(*biases, rtol=1 / 463 if dummies else 1e-6)
    if not dummies:
        assert slopes(found["dif1"])[0] == pytest.approx(0.157, abs=5e-4)


@pytest.mark.parametrize(
    ("condition", "advice"),
    [("1979<=year<=1981", "1979<=year&year<=1981"), ("sector==1|2", "inlist(sector, 1, 2)")],
)
def test_a_condition_that_excludes_nothing_is_explained(condition, advice):
    for found in (by_flags(where=condition), analysed(f"regress n w if {condition}")):
        assert "excludes nothing" in notes_of(found) and advice in notes_of(found)


def test_curly_quotation_marks_are_read_as_plain_ones():
    data = FEW.assign(kind=np.where(FIRMS.firm > 40, "l’an", "b"), **{"real wage": FIRMS.w})
    for condition in ("kind == “l’an”", 'kind == "l’an"', "kind != ‘b’"):
        assert by_flags(data, where=condition)["within"].n_units == 100
    found = by_flags(data, groups=["iv(“real wage”)"])
    assert found.setup.sample.model.groups[0].columns == (("real wage", 0),)


def test_a_column_may_be_named_like_a_lag():
    assert by_flags(FEW.assign(**{"v:1": FIRMS.w}), x=["v:1"])["within"].fit.terms[1] == "v:1"
    both = FEW.assign(**{"w:1": FIRMS.k})
    assert "write w:1:0" in notes_of(by_flags(both, x=["w:1"]))
    assert by_flags(both, x=["w:1:0"])["within"].fit.terms[1] == "w:1"


def test_the_exported_do_file_has_what_stata_needs():
    found = dpdcore.estimate(
        FEW, y="n", x=["w:0-2"], estimators=["lsdvc", "dif1"], first_step="sys1", cluster="sector"
    )
    with zipfile.ZipFile(io.BytesIO(found.export("stata"))) as archive:
        data, text = archive.read("panel.dta"), archive.read("estimate.do").decode()
    assert text.index("mata: mata set matafavor speed") < text.index("\nxtabond2 ")
    assert "\nxtlsdvc n w L1_w L2_w, initial(bb)" in text
    np.testing.assert_array_equal(pd.read_stata(io.BytesIO(data)).L1_w, BEFORE.w)
    for number, name in enumerate(stata.commands(found), 1):
        again = dpdcore.estimate(("panel.dta", data), command=text, command_number=number)
        np.testing.assert_allclose(again[name].params, found[name].params, 1e-7)


def test_xtlsdvc_is_exported_with_xtabond2_and_only_with_its_own_kind_of_condition():
    assert "ssc install xtabond2" in stata.do_file(analysed("xtlsdvc n if year > 1977, i(bb)"))
    found = dpdcore.estimate(FEW, y="n", where="year > 1977", estimators=["lsdvc"])
    assert "deletes the rows" in stata.omissions(found)[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("lag(w,1)", "^There is no function 'lag'. Write L.w"),
        ("w:0-9999", "10,001 terms"),
        ("i.firm#i.year", "only 1,031 rows"),
        ("D9." * 100 + "w", "differenced more than"),
        (f"L({'1/9999 ' * 6000}).w", "more than 2,000 terms"),
        ("w^500", "too large to compute"),
    ],
    ids=lambda text: text[:14],
)
def test_a_term_that_cannot_be_fitted_is_refused_with_the_reason(term, words):
    with pytest.raises(DpdError, match=words):
        by_flags(x=[term])


@pytest.mark.parametrize(
    ("call", "depth"), [("inrange({}, 0, 5)", 30), ("inlist({}, 0, 1, 2)", 20)]
)
def test_nested_tests_do_not_multiply_the_work(call, depth):
    condition = "w > 3"
    for _ in range(depth):
        condition = call.format(condition)
    assert by_flags(where=condition)["within"].n_obs == 891
