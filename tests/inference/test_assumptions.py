"""Which regressors the tests of the declarations cover, and that they say so."""

import numpy as np
import pytest
from scipy.stats import chi2

import dpdcore
from benchmarks.answer_designs import Design
from dpdcore.analysis.guidance.verdict import doubted_regressors
from dpdcore.inference.assumptions import DeclaredTests
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.report.panel.diagnostics import declared_table


def with_industries(count):
    rng = np.random.default_rng(0)
    design = Design(200, 7, 0.5, 1)
    frame = design.draw(rng)
    industry = rng.integers(count, size=len(frame))
    return frame.assign(industry=industry, industry_aid=rng.integers(2, size=len(frame)))


def declared(frame, x):
    fit = dpdcore.estimate(frame, y="y", x=x, estimators=["dif1"])
    return fit.results.declared, fit["dif1"].verdict


def test_each_dummy_of_a_small_factor_is_tested():
    tests, verdict = declared(with_industries(11), ["x", "i.industry"])
    assert len(tests.exogeneity) == 11 and not tests.untested
    assert not any("not tested" in check.finding for check in verdict.checks)


@pytest.mark.parametrize("others", [["x"], ["x", "industry_aid"], []])
def test_a_large_factor_is_a_control_and_the_verdict_and_the_table_say_so(others):
    tests, verdict = declared(with_industries(12), [*others, "i.industry"])
    assert list(tests.exogeneity) == list(tests.unrelated) == others
    assert tests.untested == tuple(f"industry_{level}" for level in range(1, 12))
    assert any("industry_1 to industry_11 is not tested" in one.finding for one in verdict.checks)
    assert tests.all[-1].p_value is None and "not tested" in tests.all[-1].reason


def test_many_dummies_that_overlap_are_not_one_factor():
    frame, rng = with_industries(2), np.random.default_rng(1)
    laws = {f"law_{number}": rng.integers(2, size=len(frame)) for number in range(11)}
    assert list(declared(frame.assign(**laws), list(laws))[0].exogeneity) == list(laws)


def test_the_untested_dummies_stay_in_the_model_that_tests_the_others():
    frame = with_industries(12)
    lettered = {chr(97 + level): 1.0 * (frame["industry"] == level) for level in range(1, 12)}
    as_factor = declared(frame, ["x", "i.industry"])[0]
    one_by_one = declared(frame.assign(**lettered), ["x", *lettered])[0]
    assert len(one_by_one.exogeneity) == 12
    assert as_factor.unrelated["x"].statistic == pytest.approx(one_by_one.unrelated["x"].statistic)


def test_the_table_rejects_only_the_regressors_that_the_verdict_doubts():
    def with_p_value(name, p_value):
        return Diagnostic(f"exogeneity:{name}", name, "", statistic=chi2.isf(p_value, 1), df=1)

    p_values = {"a": 0.01, "b": 0.039, "c": 0.3}
    tests = {name: with_p_value(name, p_value) for name, p_value in p_values.items()}
    readings = declared_table(DeclaredTests(tests)).iloc[:, -1].tolist()
    assert doubted_regressors(tests) == ["a"]
    assert [text.startswith("Rejected") for text in readings] == [True, False, False]
    assert "p < 0.017" in readings[1]


def test_the_printed_model_names_a_large_factor_by_its_first_and_last_dummy():
    fit = dpdcore.estimate(with_industries(12), y="y", x=["x", "i.industry"], estimators=["within"])
    opening = " ".join(fit.summary().split("\n\n")[0].split())
    assert "x[t], industry_1[t] to industry_11[t] (11 terms)" in opening
    assert "Taken as exogenous: x, industry_1 to industry_11 (11 terms)." in opening
