"""A user's estimator beside ours."""

import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.simulation.saved import open_study
from dpdcore.simulation.study import Study, design_grid
from dpdcore.tasks import run_inline
from tests.pages.test_explorer_pages import opened
from tests.reference import table
from tests.support import figures


@pytest.fixture(autouse=True)
def forget_them():
    yield
    for name in [entry.id for entry in ESTIMATORS.values() if entry.own]:
        dpdcore.unregister_estimator(name)


def within(panel):
    data = np.dstack([panel.regressors, panel.y])
    rows = ~np.isnan(data).any(axis=2)
    data[~rows] = 0
    data -= data.sum(axis=1, keepdims=True) / np.maximum(rows.sum(axis=1), 1)[:, None, None]
    data[~rows] = 0
    x, y = data[..., :-1], data[..., -1]
    bread = np.linalg.inv(np.einsum("ntk,ntl->kl", x, x))
    slopes = bread @ np.einsum("ntk,nt->k", x, y)
    scores = np.einsum("ntk,nt->nk", x, y - x @ slopes)
    return slopes, bread @ scores.T @ scores @ bread


def draws_of(function, reps=6, **process):
    dpdcore.register_estimator("my-idea", function)
    result = run_inline(Study(design_grid([0.5], [20], [5], **process), ("my-idea",), reps=reps))
    return next(iter(result.draws.values()))


def assert_rows_equal(tidy):
    ours, theirs = (
        tidy[tidy["estimator"] == name].select_dtypes("number").to_numpy(float)
        for name in ("within", "my-dif")
    )
    assert len(ours)
    np.testing.assert_allclose(theirs, ours, atol=1e-8)


@pytest.mark.slow
def test_it_sees_our_panels_on_the_workers_and_is_bootstrapped_like_ours():
    dpdcore.register_estimator("my-dif", within)
    keywords = {"gamma": 1, "missing": 0.1, "intervals": "grid-t", "draws": 39, "workers": 2}
    study = dpdcore.simulate(0.5, 20, 6, estimators=["within", "my-dif"], reps=20, **keywords)
    assert_rows_equal(study.tidy())
    assert_rows_equal(study.tidy("gamma"))


@pytest.mark.slow
def test_it_estimates_and_is_ranked_on_a_real_panel():
    dpdcore.register_estimator("my-dif", within)
    model = {"y": "n", "x": "w:0-1", "estimators": ["within", "my-dif"], "workers": 1}
    firms = table("EmplUK_gaps.csv")
    fit = dpdcore.estimate(firms, **model, intervals="percentile-t", draws=39)
    assert_rows_equal(fit.tidy())
    pd.testing.assert_series_equal(fit["my-dif"].residuals(), fit["within"].residuals())
    assert "my-dif" in fit.export("report") and "my-dif" not in fit.results.instruments
    assert_rows_equal(dpdcore.advise(firms, **model, reps=20).tidy())


@pytest.mark.slow
def test_a_change_in_anything_that_it_uses_is_never_hidden_by_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DPD_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "idea.py").write_text("import helper\ndef f(panel): return helper.guess()\n")
    (tmp_path / "script.py").write_text(
        "import dpdcore, idea\n"
        "dpdcore.register_estimator('my-idea', idea.f)\n"
        "study = dpdcore.simulate(0.5, 9, 4, estimators=['my-idea', 'within'], reps=9, workers=1)\n"
        "print(study.tidy()['bias'][0])\n"
    )
    for guess in (0.75, 1.0):
        (tmp_path / "helper.py").write_text(f"def guess(): return {guess}\n")
        command = [sys.executable, "-B", "script.py"]
        assert float(subprocess.check_output(command, cwd=tmp_path)) == guess - 0.5
    monkeypatch.setattr("dpdcore.jobs.pool.LocalPool.submit", None)  # ours is still cached
    assert dpdcore.simulate(0.5, 9, 4, estimators="within", reps=9).tidy()["reps"][0] == 9


@pytest.mark.slow
def test_without_standard_errors_only_what_needs_them_is_undefined():
    dpdcore.register_estimator("my-idea", lambda panel: within(panel)[0])
    study = dpdcore.simulate(0.5, 20, 5, estimators=["within", "my-idea"], reps=20, workers=1)
    ours, theirs = (row for _, row in study.tidy().iterrows())
    assert theirs["failed"] == 0 and theirs["rmse"] == pytest.approx(ours["rmse"])
    assert theirs[["coverage", "size", "power", "se_over_sd", "t_q05"]].isna().all()
    assert {trace.name for trace in study.plot("size").data}.isdisjoint({"my-idea"})
    fit = dpdcore.estimate(table("EmplUK.csv"), y="n", estimators="my-idea")
    assert "no covariance" in fit["my-idea"].wald_test("L1.n = 1").reason
    assert "()" not in fit.export("latex") and fit.plot().data


@pytest.mark.parametrize(
    "answer",
    [
        ([1, 2], [3, 4]),
        ({"x": 2, "L1.y": 1}, {"x": 4, "L1.y": 3}),
        (pd.Series({"x": 2, "const": 0, "L1.y": 1}), np.diag([9, 16])),
    ],
)
def test_answers_are_matched_to_the_terms(answer):
    draws = draws_of(lambda panel: answer, gamma=1)
    assert draws.estimates[0].tolist() == [1, 2] and draws.std_errors[0].tolist() == [3, 4]


def test_numerical_trouble_is_a_counted_failure():
    troubles = iter([lambda: np.nan, lambda: 1 / 0, lambda: np.linalg.inv([[0.0]])])
    later = iter([(0.5, np.nan), (0.5, -1), (0.5, 0.1)])
    draws = draws_of(lambda _: next(troubles, lambda: next(later, (0.5, 0.1)))())
    assert draws.failure.tolist() == [2, 2, 1, 5, 5, 0]


def test_its_random_numbers_depend_on_the_replication_alone():
    few, more = (draws_of(lambda panel: panel.rng.normal(), reps).estimates for reps in (3, 9))
    assert np.array_equal(few, more[:3]) and len(np.unique(more)) == 9


def test_it_cannot_spoil_the_panels_of_others():
    def spoiler(panel):
        panel.y[:] = panel.regressors[:] = panel["n"][:] = 0
        return 0.0

    dpdcore.register_estimator("my-idea", spoiler)
    firms = table("EmplUK.csv")
    both = dpdcore.estimate(firms, y="n", estimators=["my-idea", "within"])
    alone = dpdcore.estimate(firms, y="n", estimators="within")
    assert both["within"].coefficients == alone["within"].coefficients


LOCK = threading.Lock()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda panel: panel.why, r"raised AttributeError in line \d+ of .*why"),
        (lambda panel: None, "returned None. Return a number for each of L1.y"),
        (lambda panel: [1, 2], r"returned \[1, 2\]"),
        (lambda: 1, "raised TypeError"),
        (lambda panel: LOCK.locked(), "cannot be sent to the worker processes"),
    ],
)
def test_a_fault_in_it_is_named(function, message):
    dpdcore.register_estimator("my-idea", function)
    with pytest.raises(dpdcore.SpecificationError, match=message):
        dpdcore.simulate(0.5, 9, 4, estimators="my-idea", reps=2, workers=1)


@pytest.mark.parametrize("name", ["within", "", "a b", "a:b", "<b>", "a__b__", "x" * 41, 3])
def test_a_name_that_is_ours_or_could_be_markup_is_refused(name):
    with pytest.raises(dpdcore.SpecificationError, match="name"):
        dpdcore.register_estimator(name, within)
    with pytest.raises(dpdcore.SpecificationError):
        dpdcore.unregister_estimator(name)


@pytest.mark.slow
@pytest.mark.parametrize("view", ["maps", "winners", "distributions", "quantiles", "size", "power"])
def test_its_saved_study_opens_where_it_is_not_registered(view, tmp_path):
    dpdcore.register_estimator("my-idea", lambda panel: within(panel)[0])
    study = dpdcore.simulate(
        [0.2, 0.5], 9, [4, 5], estimators=["my-idea", "dif1"], reps=9, workers=1
    )
    study.save(path := tmp_path / "mine.dpdstudy")
    dpdcore.unregister_estimator("my-idea")
    again = dpdcore.open_study(path)
    pd.testing.assert_frame_equal(again.tidy(), study.tidy())
    again.save(tmp_path / "again.dpdstudy")
    assert (tmp_path / "again.dpdstudy").read_bytes() == path.read_bytes()
    state = {"saved-study": ("mine", open_study(path.read_bytes()))}
    assert figures(opened(f"saved_studies?saved_view={view}", **state))
