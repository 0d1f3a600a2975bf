"""Subsamples are separate fits, and the test of equality follows its formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import dpdcore
from benchmarks import equality as benchmark
from dpdcore.analysis.interpretation import equality
from dpdcore.analysis.interpretation.subsamples import compare_subsamples
from dpdcore.errors import DataError, NotApplicableError, SpecificationError
from dpdcore.report.panel.interpretation import equality_method, equality_sentence
from tests.analysis.interpretation import EXPLOSIVE, PANEL, analysed, fitted, numerical_delta

HALVES = ["unit < 14", "unit >= 14"]
SPANS = ["year < 2006", "year >= 2006"]
QUANTITIES = {
    "alpha": lambda b: b["L1.y"],
    "x": lambda b: b["x"],
    "long-run x": lambda b: b["x"] / (1 - b["L1.y"]),
}


def assert_same_fits(table, separate):
    for (_, _, found, _), fit in zip(table, separate, strict=True):
        assert found.coefficients == pytest.approx(fit.coefficients)
        assert found.std_errors == pytest.approx(fit.std_errors)
        assert found.fit.n_obs == fit.n_obs


@pytest.mark.parametrize("estimator", ["within", "dif1:collapse"])
def test_a_column_splits_the_sample_as_filtering_the_table_does(estimator):
    table = fitted(estimator, time_effects=True).subsamples(by="group")
    assert table.subsamples.titles == ("group = a", "group = b", "group = c")
    parts = [part for _, part in PANEL.groupby("group")]
    assert_same_fits(table, [fitted(estimator, part, time_effects=True) for part in parts])


def test_conditions_are_added_to_the_models_own_and_keep_earlier_rows_as_lags():
    table = fitted(where="unit < 10 | unit >= 20").subsamples(conditions=SPANS)
    data = PANEL[~PANEL["unit"].between(10, 19)]
    assert_same_fits(table, [fitted(data=data, where=where) for where in SPANS])
    assert [fit.fit.n_obs for _, _, fit, _ in table] == [30 * 5, 30 * 6]


def test_a_derived_number_splits_the_sample():
    table = fitted(derive="late = year >= 2006").subsamples(by="late")
    assert table.subsamples.titles == ("late = 0", "late = 1")
    assert_same_fits(table, [fitted(where=where) for where in SPANS])


def test_a_pasted_command_is_split_too():
    found = dpdcore.estimate(PANEL, unit="unit", time="year", command="xtabond y x, vce(robust)")
    table = found[next(iter(found))].subsamples(conditions=HALVES)
    commands = [f"xtabond y x if {where}, vce(robust)" for where in HALVES]
    separate = [dpdcore.estimate(PANEL, unit="unit", time="year", command=c) for c in commands]
    assert_same_fits(table, [one[next(iter(one))] for one in separate])


@pytest.mark.parametrize("small", [False, True])
def test_two_independent_subsamples_get_welchs_t_test(small):
    table = fitted(small_sample=small).subsamples(conditions=HALVES)
    separate = [fitted(where=where, small_sample=small) for where in HALVES]
    assert table.subsamples.independent
    for word, function in QUANTITIES.items():
        (a, error_a), (b, error_b) = (np.ravel(numerical_delta(f, function)) for f in separate)
        welch = stats.ttest_ind_from_stats(
            a, error_a * 14**0.5, 14, b, error_b * 26**0.5, 26, False
        )
        df = (error_a**2 + error_b**2) ** 2 / (error_a**4 / 13 + error_b**4 / 25)
        test = table.equality(word)
        assert (test.statistic, test.df, test.df2) == (
            pytest.approx(welch.statistic**2),
            1,
            int(df),
        )
        assert test.p_value == pytest.approx(welch.pvalue, rel=0.02)  # its df are not rounded


def test_three_independent_subsamples_get_welchs_analysis_of_variance():
    table = fitted().subsamples(by="group")
    samples = []
    for _, _, fit, _ in table:
        # A sample whose mean and its standard error are those of the fit.
        count = fit.fit.n_units
        spread = stats.zscore(np.arange(count), ddof=1) * count**0.5
        samples.append(fit.coefficients["x"] + fit.std_errors["x"] * spread)
    welch, test = stats.f_oneway(*samples, equal_var=False), table.equality("x")
    assert (test.statistic, test.df) == (pytest.approx(welch.statistic), 2)
    assert test.p_value == pytest.approx(welch.pvalue, rel=0.02)


def _within(rows):
    columns = ["y", "before", "x"]
    demeaned = (rows[columns] - rows.groupby("unit")[columns].transform("mean")).to_numpy()
    return dict(
        zip(("L1.y", "x"), np.linalg.lstsq(demeaned[:, 1:], demeaned[:, 0])[0], strict=True)
    )


@pytest.mark.parametrize(("cluster", "most"), [(None, 100), ("region", 100), (None, 12)])
def test_spans_of_the_same_units_get_a_jackknife_over_clusters(cluster, most, monkeypatch):
    monkeypatch.setattr(equality, "MOST_GROUPS", most)
    table = fitted(cluster=cluster).subsamples(conditions=SPANS)
    rows = PANEL.assign(before=PANEL.groupby("unit")["y"].shift()).dropna()
    groups = rows[cluster or "unit"].astype(str).factorize(sort=True)[0] % most

    def differences(rows):
        early, late = (_within(part) for _, part in rows.groupby(rows["year"] >= 2006))
        return np.array([function(early) - function(late) for function in QUANTITIES.values()])

    draws = np.array([differences(rows[groups != one]) for one in set(groups)])
    count = len(draws)
    statistics = differences(rows) ** 2 / ((count - 1) * draws.var(axis=0))
    assert not table.subsamples.independent
    for word, statistic in zip(QUANTITIES, statistics, strict=True):
        test = table.equality(word)
        assert (test.statistic, test.df, test.df2) == (pytest.approx(statistic), 1, count - 1)
        assert test.p_value == pytest.approx(2 * stats.t.sf(statistic**0.5, count - 1))


def test_different_units_in_the_same_cluster_are_not_independent():
    fit = fitted(cluster="region")
    assert fit.subsamples(conditions=HALVES).subsamples.independent
    assert not fit.subsamples(conditions=["unit < 15", "unit >= 15"]).subsamples.independent


@pytest.mark.parametrize("name", ["within-four", "within-uneven"])
def test_the_benchmark_measures_the_test_that_users_get(name):
    case = benchmark.CASES[name]
    data = benchmark._panel(case, np.random.default_rng([benchmark.SEED, 0]))
    table = fitted(case.estimator, data).subsamples(conditions=case.conditions)
    expected = [table.equality(word).p_value for word in benchmark.WORDS]
    assert benchmark._p_values(case, 0) == pytest.approx(expected)


def test_a_true_difference_is_found_and_worded():
    data = PANEL.assign(x=PANEL["x"] * np.where(PANEL["unit"] < 14, 1, 4))
    table = fitted(data=data).subsamples(conditions=HALVES)
    first, second = (fit.coefficients["x"] for _, _, fit, _ in table)
    assert equality_sentence(table.subsamples, "x", {"x": "Wage"}).startswith(
        f"The estimate of the coefficient of Wage is {first:.3f} for unit < 14 and {second:.3f} "
        "for unit >= 14. At the 5% level, the test rejects that the true values are equal (F(1, "
    )
    assert "does not reject" in equality_sentence(table.subsamples, "alpha", {})
    assert repr(table.equality("x")).startswith(
        "Null hypothesis: The coefficient of x is the same in all subsamples. F(1, "
    )


@pytest.mark.parametrize(
    ("estimator", "conditions", "uneven", "few"),
    [
        ("within", ["year < 2004", "year >= 2004"], True, False),
        ("dif1:collapse", ["year < 2004", "year >= 2004"], False, False),
        ("within", SPANS, False, False),
        ("within", HALVES, False, True),
        ("within", ["unit < 20", "unit >= 20"], False, False),
    ],
)
def test_the_sentence_warns_where_the_test_rejects_too_often(estimator, conditions, uneven, few):
    text = equality_method(fitted(estimator).subsamples(conditions=conditions).subsamples)
    assert ("different numbers of periods" in text, "only 14 units" in text) == (uneven, few)


@pytest.mark.parametrize(
    ("keywords", "conditions", "word", "reason"),
    [
        ({}, ["year < 2006", "year <= 2005"], "x", "contain the same observations"),
        ({"where": "unit < 9"}, SPANS, "x", "only 9 of these. The jackknife needs at least 10"),
        ({"cluster": "year"}, HALVES, "x", "clusters that split a unit's rows"),
        (
            {},
            ["unit < 1", "unit >= 1"],
            "x",
            "unit < 1 has no estimate of this quantity with a standard",
        ),
        ({"errors": "classical"}, ["unit < 1", "unit >= 1"], "x", "has only one unit or cluster"),
        ({"data": EXPLOSIVE}, HALVES, "long-run x", "unit < 14 has no estimate of this quantity"),
        ({"x": ["x", "z*(unit==3)"]}, SPANS, "z*(unit==3)", "when a few units are left out"),
    ],
)
def test_a_test_that_cannot_be_made_says_why(keywords, conditions, word, reason):
    table = fitted(**keywords).subsamples(conditions=conditions)
    test = table.equality(word)
    assert test.p_value is None and reason in test.reason
    assert equality_sentence(table.subsamples, word, {}).endswith(test.reason)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({}, SpecificationError, "Name a column to split by, or give at least two"),
        ({"conditions": ["z > 0", "z > 0"]}, SpecificationError, "two different conditions"),
        ({"by": "group", "conditions": SPANS}, SpecificationError, "but not both"),
        ({"by": "unit"}, SpecificationError, "unit takes 40 values.* from 2 to 24"),
        ({"by": "grop"}, DataError, "no column 'grop'. Did you mean 'group'"),
        ({"by": "quoted"}, DataError, "both kinds of quotation mark. Recode it"),
        ({"conditions": ["z > 0", "z > 99"]}, NotApplicableError, "No row meets the condition"),
    ],
)
def test_refusals(keywords, error, message):
    fit = fitted(data=PANEL.assign(quoted=PANEL["group"] + "'\""))
    with pytest.raises(error, match=message):
        fit.subsamples(**keywords)


def test_only_one_model_can_be_compared():
    found = analysed()
    one = found.specification
    other = replace(one, estimators=("pooled",))
    with pytest.raises(SpecificationError, match="at least two subsamples"):
        compare_subsamples(found.sources, [one])
    with pytest.raises(SpecificationError, match="differ in more than their conditions"):
        compare_subsamples(found.sources, [one, other])
