"""Specifications side by side, and over a grid."""

import io

import openpyxl
import pytest

import dpdcore
from dpdcore.analysis.several.robustness import Robustness
from dpdcore.errors import DpdError
from dpdcore.report.panel import robustness
from dpdcore.tasks import run_inline
from tests.analysis import EMPLUK, X, Y, odd_panel


def empl(estimators, **keywords):
    return dpdcore.estimate(EMPLUK, y="n", estimators=estimators, **keywords)


def test_columns_are_their_own_fits_with_each_regressors_lags_together():
    first, second = empl(["within", "sys2"], x=["w", "k"]), empl("dif1", x="w:0-1", y_lags=2)
    table = dpdcore.compare([first["sys2"], second])
    rows = table.tidy().set_index(["column", "term"])["estimate"]
    assert rows[1].to_dict() == first["sys2"].coefficients
    assert rows[2].to_dict() == second["dif1"].coefficients
    titles = [line.split()[0] for line in repr(table).splitlines() if line[0] in "Lwk"]
    assert titles[:5] == ["L1.n", "L2.n", "w", "L1.w", "k"]


def test_a_common_sample_is_statas_if_on_the_rows_that_all_use():
    frame = dpdcore.example("Grunfeld").load()
    short = dpdcore.estimate(frame, y="inv", x="value", estimators=["within", "lsdvc", "dif1"])
    long = dpdcore.estimate(frame, y="inv", y_lags=3, estimators="dif1")
    table = dpdcore.compare([short, long], common_sample=True).tidy()
    assert set(table["n_obs"]) == {160}
    by_hand = dpdcore.estimate(
        frame, y="inv", x="value", estimators=list(short), where="year >= 1939"
    )
    assert list(table.query("column < 4")["estimate"]) == pytest.approx(
        list(by_hand.tidy()["estimate"])
    )


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (
            lambda: dpdcore.estimate(
                dpdcore.example("Cigar").path, y="lsales", estimators="within"
            ),
            "different data",
        ),
        (lambda: empl("within", average=2), "different numbers of periods"),
        (lambda: empl("within", where="year < 1980"), "No observation is used by every column"),
        (lambda: "within", "a list of results"),
    ],
)
def test_columns_that_cannot_stand_together_are_refused(other, message):
    with pytest.raises(DpdError, match=message):
        dpdcore.compare([empl("within", where="year > 1980"), other()], common_sample=True)


def test_odd_names_stay_text_in_the_tables_exports():
    x = [f"{name}:0" for name in X]
    table = dpdcore.compare(dpdcore.estimate(odd_panel(), y=Y, x=x, estimators=["within", "dif1"]))
    sheet = openpyxl.load_workbook(io.BytesIO(table.export("excel")))["Table"]
    assert {cell.data_type for row in sheet.iter_rows() for cell in row} <= {"s", "n", "inlineStr"}
    assert set(X) <= {cell.value for cell in sheet["A"]}
    assert "<img" not in table._repr_html_() and r"\input{" not in table.export("latex")


@pytest.fixture(scope="module")
def grid():
    fit = empl("sys2", endogenous="w", gmm_lags="n:3-", time_effects=True, ar_tests=3)
    return run_inline(Robustness(fit, "w", "sys2"))


@pytest.mark.slow
def test_a_point_of_the_grid_is_the_fit_that_its_flags_give(grid):
    row = grid.table.query(
        "equations == 'system' and lags == 2 and collapsed "
        "and transform == 'fod' and steps == 1 and h == 2"
    ).squeeze()
    flags = {"collapse": True, "transform": "fod", "h": 2, "time_effects": True, "ar_tests": 3}
    fit = empl("sys1", endogenous="w", gmm_lags=["n:3-4", "w:2-3"], **flags)["sys1"]
    assert (row.estimate, row.std_error) == pytest.approx(
        (fit.coefficients["w"], fit.std_errors["w"])
    )
    assert (row.verdict, row.n_instruments) == (fit.verdict.status, fit.n_instruments)
    assert len(grid.table) == 96 and grid.own in list(grid.table["estimate"])


def test_the_figure_marks_each_verdict_and_the_words_name_the_strongest_choice(grid):
    figure, counts = robustness.robustness_figure(grid), grid.table["verdict"].value_counts()
    drawn = {
        trace.legendgroup: len(trace.x) for trace in figure.data if trace.error_y.array is not None
    }
    assert drawn == counts.to_dict() and len(drawn) > 1
    made = grid.table.assign(estimate=0.3 * grid.table["collapsed"] + 0.01 * grid.table["steps"])
    moves = robustness.influences(made)
    assert (moves["collapsed"], moves["steps"], moves["h"]) == pytest.approx((0.3, 0.01, 0))


def test_choices_with_more_instruments_than_units_are_left_out():
    path = dpdcore.example("Cigar").path
    table = dpdcore.estimate(path, y="lsales", estimators="within")["within"].robustness()
    assert table["collapsed"].all() and table["n_instruments"].max() <= 46
    few = dpdcore.estimate(dpdcore.example("Grunfeld").path, y="inv", time_effects=True)
    with pytest.raises(DpdError, match="No GMM specification"):
        few["within"].plot("robustness")
