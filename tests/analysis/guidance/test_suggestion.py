"""The suggested start, and averages over periods."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.errors import DpdError
from tests.analysis import EMPLUK
from tests.support import shared

GRUNFELD, CIGAR = (dpdcore.example(name).path for name in ("Grunfeld", "Cigar"))


def topics(fit):
    return [suggestion.topic for suggestion in fit.suggestions]


@pytest.mark.slow
def test_a_macro_file_gets_logs_time_effects_and_no_gmm_and_its_command_repeats_it(capsys):
    words = ["estimate", str(shared("panels", "pwt1001_rounded_EXCERPT.csv")), "--format", "json"]
    assert main([*words, "--suggest"]) == 0
    printed = capsys.readouterr()
    rows = json.loads(printed.out)
    assert all("L1.log_rgdpe" in row["coefficients"] for row in rows)
    assert all(row["n_instruments"] is None and "wald-time" in row["tests"] for row in rows[:2])
    flags = shlex.split(printed.err.rpartition("edit this: ")[2])[3:]
    assert main([*words, *flags]) == 0 and json.loads(capsys.readouterr().out) == rows


def test_what_the_user_set_stays():
    fit = dpdcore.estimate(
        CIGAR,
        y="lsales",
        endogenous="lprice",
        estimators="sys2",
        gmm_lags="lsales:3-4",
        suggest=True,
    )
    assert list(fit) == ["sys2"] and fit["sys2"].n_instruments <= fit["sys2"].n_units / 2
    assert list(map(str, fit.specification.options.gmm_lags)) == ["lsales:3-4", "lprice:2-5"]


@pytest.mark.slow
def test_gmm_that_the_model_needs_keeps_its_room_from_the_time_effects():
    fit = dpdcore.estimate(CIGAR, y="lsales", endogenous=["lprice", "lincome"], suggest=True)
    assert not fit.results.model.time_effects and "sys2" in fit and not fit.results.refusals
    averaged = dpdcore.estimate(CIGAR, y="lsales", endogenous="lprice", average=5, suggest=True)
    assert averaged.results.model.time_effects and averaged["sys2"].n_instruments <= 23


def test_logs_follow_a_variable_everywhere_but_leave_one_that_a_term_names():
    fit = dpdcore.estimate(
        GRUNFELD, y="inv", x=["value:0-1", "capital", "capital^2"], gmm_lags="inv:2-3", suggest=True
    )
    assert fit.results.model.terms[:4] == ("L1.log_inv", "log_value", "L1.log_value", "capital")
    assert str(fit.specification.options.gmm_lags[0]) == "log_inv:2-3"


@pytest.mark.parametrize("y", ["n", "wage"])
def test_a_series_that_is_negative_or_narrow_is_not_logged(y):
    assert "logs" not in topics(dpdcore.estimate(EMPLUK, y=y, suggest=True))


def test_time_effects_never_absorb_a_regressor():
    fit = dpdcore.estimate(CIGAR, y="lsales", x="cpi", suggest=True)
    assert "time_effects" not in topics(fit) and "cpi" in fit.params.index


@pytest.mark.parametrize(("most", "firms", "why"), [(1e8, 4, "only 4 units"), (100, 10, "slow")])
def test_the_panels_size_never_drops_time_effects_in_silence(monkeypatch, most, firms, why):
    monkeypatch.setattr("dpdcore.analysis.guidance.suggestion._MOST_DUMMY_CELLS", most)
    frame = dpdcore.example("Grunfeld").load().query(f"firm <= {firms}")
    fit = dpdcore.estimate(frame, y="inv", suggest=True)
    (said,) = (one for one in fit.suggestions if one.topic == "time_effects")
    assert said.choice == "No time effects" and why in said.reason
    assert not fit.results.model.time_effects


def test_a_command_is_left_as_it_is():
    command = "xtabond2 emp L.emp, gmm(L.emp) robust"
    fit = dpdcore.estimate(EMPLUK, command=command, suggest=True)
    assert not fit.suggestions and fit.params.equals(
        dpdcore.estimate(EMPLUK, command=command).params
    )


def test_averages_are_those_of_pandas_and_need_most_of_their_window():
    frame = dpdcore.example("Cigar").load().query("year < 1992").sample(frac=1, random_state=0)
    frame.loc[(frame["state"] == 1) & frame["year"].isin([1963, 1964, 1965, 1968]), "sales"] = (
        np.nan
    )
    found = dpdcore.inspect(frame, logs="sales", average=5).reading.frame.set_index(
        ["state", "year"]
    )
    windows = np.log(frame["sales"]).groupby(
        [frame["state"], 1963 + (frame["year"] - 1963) // 5 * 5]
    )
    expected = windows.mean().where(windows.count() >= 3)
    assert expected.isna().sum() == 1
    np.testing.assert_allclose(found["log_sales"], expected)
    assert list(found.index) == list(expected.index)


def test_averages_of_quarters_make_a_calendar_and_keep_categories():
    quarters = pd.period_range("2000Q1", periods=21, freq="Q").astype(str)
    frame = pd.MultiIndex.from_product([range(30), quarters], names=["id", "quarter"]).to_frame(
        False
    )
    frame = frame.assign(y=np.random.default_rng(0).normal(size=len(frame)), kind=frame.index % 2)
    fit = dpdcore.estimate(
        frame, y="y", categorical="kind", x="kind", average=4, estimators="pooled"
    )
    assert fit["pooled"].n_obs == 30 * 4 and fit.results.model.terms == ("L1.y", "kind_1")
    assert "Left out the last 1 period" in " ".join(fit.warnings)


@pytest.mark.parametrize(("span", "message"), [(0, "2 or more"), (5, "leave fewer than three")])
def test_impossible_averages_are_refused(span, message):
    with pytest.raises(DpdError, match=message):
        dpdcore.estimate(EMPLUK, y="n", average=span)
