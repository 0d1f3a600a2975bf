"""What is shown around the estimates: lost rows, instruments, their path and the readings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dpdcore import estimate
from dpdcore.analysis.instrument_path import InstrumentPath
from dpdcore.analysis.sample import build_model, model_keywords
from dpdcore.estimators.model import Regressor
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.report.panel.diagnostics import reading_of
from dpdcore.report.panel.equation import instruments_text
from dpdcore.report.panel.forest import forest
from dpdcore.report.panel.sample import account_table
from dpdcore.report.panel.verdict import bracket_sentence
from dpdcore.tasks import run_inline
from tests.analysis import EMPLUK, odd_panel


@pytest.fixture(scope="module")
def employment():
    return estimate(EMPLUK, y="n", x=["w", "k"])


def test_a_kind_goes_to_its_namesake_or_adds_a_regressor():
    model = build_model("y", 1, ["w:1-2", "k"], ["w", "p:0-1"], ["z"], ["z:2"])
    assert model.regressors == (
        Regressor("w", (1, 2), "predetermined"),
        Regressor("k"),
        Regressor("p", (0, 1), "predetermined"),
    )
    assert model.instruments == (Regressor("z", (2,), "endogenous"),)
    assert build_model(**model_keywords(model)) == model


@pytest.mark.parametrize("seed", range(4))
def test_the_account_names_every_row_that_a_merge_by_year_loses(seed):
    rng = np.random.default_rng(seed)
    frame = pd.read_csv(EMPLUK).sample(frac=0.8, random_state=seed)
    for name in ("n", "w"):
        frame.loc[rng.random(len(frame)) < 0.15, name] = np.nan
    dropped = frame.firm.iloc[0]
    found = estimate(
        frame,
        y="n",
        x="w:0-1",
        drop_units=[dropped],
        first_period=1978,
        estimators=["pooled", "dif1"],
    )
    chosen = frame.query("firm != @dropped and year >= 1978")[["firm", "year", "n", "w"]]
    used = chosen.merge(chosen.assign(year=chosen.year + 1), on=["firm", "year"]).dropna()

    def cells(units, periods):
        return set(zip(map(str, units), map(str, periods), strict=True))

    account = found.setup.account
    lost = account.lost_rows(found.setup.sample.panel)
    expected = cells(chosen.firm, chosen.year) - cells(used.firm, used.year)
    assert cells(lost.unit, lost.period) == expected
    assert sum(step.lost_rows for step in account.steps) == len(frame) - len(used)
    gone = [unit for step in account.steps for unit in step.lost_units]
    assert sorted(map(int, gone)) == sorted(set(frame.firm) - set(used.firm))
    assert account.steps[-1].rows == found["pooled"].fit.n_obs
    pairs = used.merge(used.assign(year=used.year + 1), on=["firm", "year"])
    assert account_table(found.setup, found.results)["Rows left"].iloc[-1] == len(pairs)


def test_a_categorical_regressor_enters_as_its_dummies():
    frame = pd.read_csv(EMPLUK).assign(size=lambda f: np.where(f.k > 0, "large", "small"))
    by_name = estimate(frame, y="n", x="size", categorical="size", estimators="within")
    by_hand = estimate(frame.assign(d=1.0 * (frame.k <= 0)), y="n", x="d", estimators="within")
    assert by_name["within"].coefficients["size_small"] == by_hand["within"].coefficients["d"]


def test_instruments_are_counted_before_the_fit_as_after_it():
    frame = odd_panel().iloc[:-1, :4].set_axis(["unit", "year", "y", "x"], axis=1)
    found = estimate(frame, y="y", x="x", estimators=list(ESTIMATORS))
    after = {name: one.fit.n_instruments for name, one in found.results.estimates.items()}
    before = {name: one.count for name, one in found.setup.instruments.items()}
    assert before == {name: count for name, count in after.items() if count}
    assert set(ESTIMATORS) - set(after) == {"cce-mg", "cce-pooled"}  # the panel is too short


def test_the_instruments_in_words(employment):
    found = employment.setup.instruments["sys2"]
    assert instruments_text(found) == (
        "Differences: n at lags 2 and deeper (28). Levels: Δn at lag 1 (7), the constant. "
        "Both: w, k."
    )
    assert (found.count, found.count_collapsed) == (38, 11)


def test_the_path_passes_through_the_fits_with_limited_lags(employment):
    sample = employment.setup.sample
    plan = InstrumentPath(sample.panel, sample.model, employment.specification.options, "dif1")
    path = run_inline(plan).set_index(["collapsed", "lags"])
    limited = estimate(EMPLUK, y="n", x=["w", "k"], gmm_lags="n:2-4", collapse=True)
    assert path.estimate[True, 3] == limited["dif1"].coefficients["L1.n"]
    assert path.estimate[False, 7] == employment["dif1"].coefficients["L1.n"]
    assert path.n_instruments[False].tolist() == [9, 15, 20, 24, 27, 29, 30]


def test_the_forest_and_the_headline_show_the_bracket(employment):
    figure = forest(employment.results)
    alphas = {name: one.coefficients["L1.n"] for name, one in employment.results.estimates.items()}
    assert [trace.x[0] for trace in figure.data] == list(alphas.values())
    (bracket,) = figure.layout.shapes
    assert (bracket.x0, bracket.x1) == (alphas["within"], alphas["pooled"])
    assert bracket_sentence(employment.results).endswith("between 0.528 and 0.931.")


def test_every_test_has_a_reading_that_follows_its_p_value():
    system = estimate(EMPLUK, y="n", x="w", endogenous="k", time_effects=True, ar_tests=3)["sys2"]
    for test in system.tests.values():
        for statistic, verdict in ((1e4, "Rejected"), (0.01, "Not rejected")):
            changed = replace(test, statistic=statistic, reason=None)
            assert reading_of(changed, system).startswith(verdict)
        assert (
            reading_of(replace(test, statistic=None, reason="Why."), system)
            == "Not available. Why."
        )
