"""The routes for one large panel give what the general ones give. Here small panels take them."""

import pickle
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from dpdcore.analysis.sample import build_model, sample_of
from dpdcore.data import packed
from dpdcore.data import prepare as preparing
from dpdcore.data.prepare import Preparation, Prepared, prepare
from dpdcore.estimators import compact
from dpdcore.estimators.gmm import building, instruments
from dpdcore.estimators.gmm.layout import plan
from dpdcore.estimators.gmm.stacking import stays_sparse
from dpdcore.estimators.likelihood import components
from dpdcore.estimators.long import unit_fits
from dpdcore.estimators.model import GmmLags, Model, Options
from dpdcore.inference import assumptions, concentration, instrument_sets
from dpdcore.inference.assumptions import declared_tests
from tests.estimators.awkward import outcome

N, T = 120, 8
LIMITED = {"gmm_lags": (GmmLags("y", 2, 3),), "collapse": True}


def as_if_large(patch):
    patch.setattr(packed, "_FEWEST_CELLS", packed._TRIAL_CELLS)
    patch.setattr(packed, "_LARGEST_SHARE", 0.5)
    for module, name in (
        (preparing, "_MOST_DENSE_CELLS"),
        (compact, "_FEWEST_DUMMIES"),
        (compact, "_FEWEST_CELLS"),
        (concentration, "_FEWEST_CELLS"),
        (building, "_CELLS_AT_ONCE"),
        (instruments, "_MANY_UNITS"),
        (instruments, "_MOSTLY_ZERO"),
        (instrument_sets, "_MANY_UNITS"),
    ):
        patch.setattr(module, name, 1)
    for module in (components, unit_fits):
        patch.setattr(module, "_CELLS_AT_ONCE", 2000)


def table(pattern, t=T):
    rng = np.random.default_rng(len(pattern))
    x, errors = rng.normal(size=(2, t + 3, N))
    y, effects, shocks = np.zeros_like(x), rng.normal(size=N), rng.normal(size=t + 3)
    for period in range(1, t + 3):
        y[period] = 0.5 * y[period - 1] + x[period] + effects + shocks[period] + errors[period]
    year, firm = np.indices((t, N)).reshape(2, -1)
    frame = pd.DataFrame({"firm": firm, "year": year + 2000, "y": y[3:].ravel()})
    frame = frame.assign(x=x[3:].ravel(), industry=firm % 6, sector=firm % 3, region=firm // 4)
    frame["size"] = rng.integers(4, size=len(frame)).astype(float)
    frame["rare"] = np.where((firm == 7) & (year > 3), 3, rng.integers(3, size=len(frame)))
    frame["market"] = rng.integers(60, size=len(frame))
    frame["macro"], frame["far"] = shocks[year], 1e5 + rng.normal(size=len(frame))
    if pattern == "gaps":
        frame.loc[rng.random(len(frame)) < 0.03, "size"] = np.nan
        return frame[rng.random(len(frame)) > 0.1]
    if pattern == "staggered":
        return frame[year >= np.where(firm < 2, 0, 1 + firm % 3)]
    return frame[year != 4] if pattern == "lost year" else frame


MODELS = {
    "periods": {"x": ["x"]},
    "industries": {"x": ["x", "i.industry"]},
    "no periods": {"x": ["x", "i.industry", "i.size"], "time_effects": False},
    "lagged categories": {"x": ["x", "i.size", "L.i.size"], "y_lags": 2},
    "collinear": {"x": ["x", "i.industry", "i.sector", "macro", "i.year"]},
    "rare event": {"y": "y > 2", "x": ["x", "i.size"]},
    "singleton": {"x": ["x", "i.rare"]},
    "far from zero": {"x": ["far", "i.size"], "predetermined": ["far"]},
    "nested clusters": {"x": ["x", "i.rare"], "cluster": "region"},
    "cutting clusters": {"x": ["x", "i.size"], "cluster": "market"},
    "condition": {"x": ["x", "i.size"], "where": "year != 2003 & firm > 3"},
    "groups": {
        "x": ["x", "i.size", "i.industry"],
        "groups": ["iv(i.industry, eq(level))", "iv(x, eq(diff))", "iv(i.size, mz)"],
    },
}
FITS = [
    ("pooled", {}),
    ("pooled", {"errors": "classical", "constant": False, "small_sample": True}),
    ("within", {"small_sample": True}),
    ("within", {"errors": "classical"}),
    ("bc-mm", {}),
    ("hansen", {}),
    ("bun-carree", {"heteroskedastic": True}),
    ("lsdvc", {}),
    ("ah-diff", {}),
    ("dif1", {"errors": "classical", "small_sample": True}),
    ("dif2", LIMITED | {"conventions": "xtabond"}),
    ("dif2", LIMITED | {"doubly_corrected": True, "h": 1}),
    ("lev2", {}),
    ("sys1", LIMITED | {"errors": "classical", "small": True, "h": 2}),
    ("sys2", {"gmm_lags": LIMITED["gmm_lags"], "small_sample": True}),
    ("sys2", LIMITED | {"exogenous_instruments": "split", "conventions": "plm"}),
    ("sys3", LIMITED | {"exogenous_instruments": "level", "constant": False}),
    ("sys2", LIMITED | {"transform": "fod"}),
    ("sys-iterated", LIMITED),
    ("ssys2", LIMITED),
]
PATTERNS = ("balanced", "gaps", "staggered", "lost year")


def case(frame, name):
    model = build_model(**{"y": "y", "time_effects": True} | MODELS[name])
    sample = sample_of(prepare(frame, "firm", "year", Preparation()), "firm", "year", model)
    return sample.panel, sample.model


def assert_same_tests(found, expected, tolerance):
    assert [(t.id, t.df, t.reason) for t in found] == [(t.id, t.df, t.reason) for t in expected]
    statistics = (
        [np.nan if t.statistic is None else t.statistic for t in v] for v in (found, expected)
    )
    np.testing.assert_allclose(*statistics, rtol=tolerance, atol=tolerance)


def assert_same(found, expected, tolerance=1e-7):
    if isinstance(expected, str):
        assert found == expected
        return
    assert (found.fit.terms, found.warnings) == (expected.fit.terms, expected.warnings)
    assert (found.df, found.fit.n_instruments) == (expected.df, expected.fit.n_instruments)
    for name in ("coefficients", "covariance"):
        one, other = getattr(found.fit, name), getattr(expected.fit, name)
        np.testing.assert_allclose(one, other, rtol=tolerance, atol=tolerance * abs(other).max())
    assert_same_tests(found.tests.values(), expected.tests.values(), 10 * tolerance)


def compare(monkeypatch, name, pattern, fits):
    frame = table(pattern)
    general = case(frame, name)
    expected = [outcome(estimator, *general, **options) for estimator, options in fits]
    assert not compact.sparse_count(*general)
    as_if_large(monkeypatch)
    large = case(frame, name)
    assert compact.sparse_count(*large)
    for (estimator, options), one in zip(fits, expected, strict=True):
        found = outcome(estimator, *large, **options)
        assert_same(found, one, 1e-5 if name == "far from zero" else 1e-6)


@pytest.mark.parametrize("place", range(len(MODELS)), ids=list(MODELS))
def test_sparse_dummies_change_no_estimate_test_or_note(monkeypatch, place):
    fits = [FITS[2], FITS[14], *FITS[place % 5 :: 5]]
    compare(monkeypatch, list(MODELS)[place], PATTERNS[(place + 1) % len(PATTERNS)], fits)


@pytest.mark.thorough
@pytest.mark.parametrize("fit", FITS, ids=lambda fit: fit[0])
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("name", MODELS)
def test_every_model_pattern_and_estimator(monkeypatch, name, pattern, fit):
    compare(monkeypatch, name, pattern, [fit])


@pytest.mark.parametrize("pattern", ["balanced", "gaps"])
def test_blocks_of_units_change_no_fit_of_each_unit(monkeypatch, pattern):
    panel, model = case(table(pattern, t=30), "periods")
    names = ("mg", "cce-mg:jackknife", "cce-pooled")
    expected = [outcome(name, panel, model) for name in names]
    as_if_large(monkeypatch)
    for name, one in zip(names, expected, strict=True):
        assert_same(outcome(name, panel, model), one)


@pytest.mark.parametrize(("name", "pattern"), [("no periods", "gaps"), ("singleton", "balanced")])
def test_the_declared_tests_are_those_of_separate_problems(monkeypatch, name, pattern):
    def narrowed(problem, gram, used, suspect, test):
        own = assumptions.replace(problem, instruments=problem.instruments.keep(used))
        return assumptions._among_all(own, suspect[used], test)

    with monkeypatch.context() as patch:
        patch.setattr(assumptions, "_among", narrowed)
        expected = declared_tests(*case(table(pattern), name), Options())
    as_if_large(monkeypatch)
    found = declared_tests(*case(table(pattern), name), Options())
    assert found.unrelated
    assert_same_tests(found.all, expected.all, 1e-6)


def test_the_sparse_route_unpacks_no_dummy(monkeypatch):
    as_if_large(monkeypatch)
    monkeypatch.delattr(compact.SparseRegression, "data")
    for name in ("collinear", "far from zero"):
        for estimator in ("pooled", "within", "bc-mm", "lsdvc", "dif2", "sys2"):
            outcome(estimator, *case(table("gaps"), name), **LIMITED)


def test_other_settings_take_the_general_route(monkeypatch):
    as_if_large(monkeypatch)
    panel, model = case(table("balanced"), "industries")
    assert stays_sparse(panel, model, plan(panel, model, Options(), "system"))
    assert not stays_sparse(panel, model, plan(panel, model, Options(transform="fod"), "system"))
    assert not compact.sparse_count(panel.with_draws("y", np.zeros((2, T, N))), model)
    assert {item.name for item in fields(Model)} - compact._SUPPORTS.any_value == {"marking"}


def test_packed_dummies_are_the_same_arrays_in_less_room(monkeypatch):
    frame = table("gaps")
    plain = case(frame, "no periods")[0]
    as_if_large(monkeypatch)
    panel = pickle.loads(pickle.dumps(case(frame, "no periods")[0]))
    assert [name for name in panel.values if panel.ones(name) is None] == ["y", "x"]
    for name, values in plain.values.items():
        np.testing.assert_array_equal(panel.values[name], values)
        np.testing.assert_array_equal(panel.observed[name], plain.observed[name])
    assert len(pickle.dumps(panel)) < len(pickle.dumps(plain)) / 2


def test_sparse_categorical_columns_give_the_same_fit(monkeypatch):
    def fitted():
        prepared = prepare(table("gaps"), "firm", "year", Preparation(categorical=("size",)))
        sample = sample_of(prepared, "firm", "year", build_model("y", x=["size", "x*size_2"]))
        return prepared.frame["size_1"].dtype, outcome("within", sample.panel, sample.model)

    expected = fitted()[1]
    as_if_large(monkeypatch)
    kind, found = fitted()
    assert isinstance(kind, pd.SparseDtype)
    assert_same(found, expected)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [("pooled", "from only one unit each"), ("mg", "and 1 more has a slope of its own in at most")],
)
def test_dummies_of_single_units_share_one_note(estimator, words):
    frame = table("balanced", t=20).eval("own = firm * (firm < 7) * (year > 2009)")
    model = build_model("y", x=["i.own"], where="firm < 12")
    sample = sample_of(Prepared(frame), "firm", "year", model)
    found = outcome(estimator, sample.panel, sample.model)
    text = found if isinstance(found, str) else " ".join(found.warnings)
    assert words in text and text.count("own_1") == 1


def test_the_dummies_of_a_factor_are_left_out_in_one_note():
    (note,) = outcome("within", *case(table("balanced"), "industries")).warnings
    assert note.kind == "omitted term" and len(note.values["terms"]) == 5
    assert note.startswith("5 terms were left out") and "unit effects absorb" in note
