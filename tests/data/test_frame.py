from datetime import date

import numpy as np
import pandas as pd
import pytest

from dpdcore.data import limits
from dpdcore.data.frame import to_panel
from dpdcore.errors import DataError, LimitError
from tests.data.files.samples import grid

YEARS = ("1999", "2000", "2001", "2002")
FIVES = ("1990", "1995", "2000", "2005")
HALVES = ("1999H2", "2000H1", "2000H2", "2001H1")
QUARTERS = ("1999Q4", "2000Q1", "2000Q2", "2000Q3")
MONTHS = ("1999-12", "2000-01", "2000-02", "2000-03")


def table(**columns):
    return pd.DataFrame({"firm": [1, 1, 2, 2], "year": [2000, 2001] * 2, "y": 1.0} | columns)


@pytest.mark.parametrize(
    ("times", "periods"),
    [
        ([1999.0, 2000.0, 2002.0], YEARS),
        (["FY1999", "FY2000", "FY2002"], YEARS),
        (["1999/00", "2000/01", "2002/03"], YEARS),
        ([date(1999, 12, 31), date(2000, 12, 31), date(2002, 12, 31)], YEARS),
        ([1990, 1995, 2005], FIVES),
        (["1990-1994", "1995-1999", "2005-2009"], FIVES),
        (["wave 9", "wave 10", "wave 12"], ("9", "10", "11", "12")),
        (["1999-S2", "2000-S1", "2001-S1"], HALVES),
        ([1999.5, 2000, 2001], HALVES),
        (["1999q4", "2000q1", "2000q3"], QUARTERS),
        (["Q4 1999", "Q1 2000", "Q3 2000"], QUARTERS),
        (["1999:4", "2000:1", "2000:3"], QUARTERS),
        ([1999.75, 2000, 2000.5], QUARTERS),
        ([1999.4, 2000.1, 2000.3], QUARTERS),
        ([19994, 20001, 20003], QUARTERS),
        (pd.PeriodIndex(["1999Q4", "2000Q1", "2000Q3"], freq="Q"), QUARTERS),
        (["12/31/1999", "3/31/2000", "9/30/2000"], QUARTERS),
        (["1999m12", "2000m1", "2000m3"], MONTHS),
        (["Dec-99", "Jan-00", "Mar-00"], MONTHS),
        (["31dec1999", "31jan2000", "31mar2000"], MONTHS),
        (["31.12.1999", "31.01.2000", "31.03.2000"], MONTHS),
        ([199912, 200001, 200003], MONTHS),
        ([19991231, 20000131, 20000331], MONTHS),
        ([36495, 36526, 36586], MONTHS),
        (pd.to_datetime(["1999-12-01", "2000-01-01", "2000-03-01"]).tz_localize("CET"), MONTHS),
        (
            ["2020-W52", "2020-W53", "2021-W02"],
            ("2020-12-21", "2020-12-28", "2021-01-04", "2021-01-11"),
        ),
        (
            ["2024-01-05", "2024-01-08", "2024-01-10"],
            ("2024-01-05", "2024-01-08", "2024-01-09", "2024-01-10"),
        ),
    ],
)
def test_every_kind_of_time_keeps_its_gap_and_its_labels_read_back(times, periods):
    for column in (times, [periods[0], periods[1], periods[3]]):
        frame = pd.DataFrame({"id": "a", "time": column, "y": [1.0, 2.0, 3.0]})[::-1]
        panel = to_panel(frame, "id", "time", ["y"])
        assert panel.periods == periods
        np.testing.assert_array_equal(grid(panel, "y")[:, 0], [1, 2, np.nan, 3])


@pytest.mark.parametrize("seed", range(5))
def test_panel_equals_a_pivot_whatever_the_row_order(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([list("dcbae"), range(1990, 2002)], names=["id", "year"])
    frame = pd.DataFrame({"y": rng.normal(size=60)}, index).reset_index()
    frame = frame.sample(frac=0.6, random_state=rng)
    expected = frame.pivot(index="year", columns="id", values="y")
    expected = expected.reindex(range(frame["year"].min(), frame["year"].max() + 1))
    np.testing.assert_array_equal(grid(to_panel(frame, "id", "year", ["y"]), "y"), expected)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table(firm=[1, 1, 2, 1]), "duplicated in 1 row .row 1: firm = 1, year = 2001; row 3"),
        (table(y=[1, "2", "n.d", None]), "text .* 1 row .row 2: firm = 2, year = 2000, y = n.d"),
        (table(y=list("abab")), "categorical"),
        (table(y=[1, -np.inf, 2, 3]), "infinite in 1 row .row 1"),
        (table(y=pd.Timestamp("2000")), "not real numbers"),
        (table(year=2000), "only one period"),
        (table(year=[2000, None, 2000, 2001]), "'year' is empty in rows '1'"),
        (table(firm=["a", "a", None, "b"]), "'firm' is empty in rows '2'"),
        (table(year=[2000, 2001, 2000, 10**12]), "too many gaps"),
        (table(year=[2000, 2001, 2000, np.inf]), "not periods"),
        (table(year=[2000, 2002, 2001, 2003]), "two consecutive periods"),
        (table()[:0], "no rows"),
        (table().drop(columns="y"), "no column 'y'"),
        (table()[["firm", "year", "y", "y"]], "Several columns"),
    ],
)
def test_faults(frame, message):
    with pytest.raises(DataError, match=message):
        to_panel(frame, "firm", "year", ["y"])


def test_swapped_unit_and_time():
    with pytest.raises(DataError, match="swapped"):
        to_panel(table(), "year", "firm", ["y"])
    assert to_panel(table(firm=[2000, 2000, 2001, 2001], year=[1, 2] * 2), "firm", "year", ["y"])


def test_a_calendar_too_large_for_memory(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 2**24)
    frame = pd.DataFrame({"id": np.arange(4000) // 2, "t": np.arange(4000), "y": 1.0})
    with pytest.raises(LimitError, match="4,000 periods"):
        to_panel(frame, "id", "t", ["y"])
