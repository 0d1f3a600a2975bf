import argparse

import numpy as np
import pandas as pd
import pytest

from dpdcore.cli.flags.reading import add_reading_flags, choices_from, flags_for, preparation_from
from dpdcore.data.files.choices import Choices
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.errors import DataError
from tests.data.files.samples import has_note

NAN = np.nan
FRAME = pd.DataFrame(
    {
        "id": [2, 2, 2, 1, 1, 1],
        "year": [2000, 2001, 2003, 2003, 2002, 2001],
        "y": [1.0, 2.0, 4.0, 27.0, 9.0, 0.0],
        "kind": ["b", "a", "c", None, "b", "b"],
    }
)


def prepared(**steps):
    return prepare(FRAME, "id", "year", Preparation(**steps))


def test_differences_go_by_time_and_stop_at_gaps_and_units():
    result = prepared(logs=("y",), differences=("y", "log_y"))
    assert result.columns == ("log_y", "d_y", "d_log_y")
    np.testing.assert_array_equal(result.frame["d_y"], [NAN, 1, NAN, 18, 9, NAN])
    np.testing.assert_allclose(result.frame["d_log_y"], np.log([NAN, 2, NAN, 3, NAN, NAN]))
    assert has_note(result, "1 row where y is zero or negative (row 5: id = 1, year = 2001")
    assert list(FRAME.columns) == ["id", "year", "y", "kind"]


def test_a_difference_reaches_before_the_chosen_periods():
    result = prepared(differences=("y",), units=("1",), first_period="2002")
    assert result.frame["d_y"].tolist() == [18, 9]
    assert has_note(result, "1 unit (3 rows)") and has_note(result, "1 row outside 2002 to 2003")


def test_dummies_cover_the_levels_in_the_sample_and_keep_missing_values():
    result = prepared(categorical=("kind",))
    assert result.expand(["y", "kind"]) == ["y", "kind_b", "kind_c"]
    np.testing.assert_array_equal(result.frame["kind_b"], [1, 0, 0, NAN, 1, 1])
    assert prepared(categorical=("kind",), last_period="2002").columns == ("kind_b",)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"logs": ("kind",)}, "text"),
        ({"differences": ("z",)}, "no column 'z'"),
        ({"drop_units": ("3",)}, "no unit '3'"),
        ({"first_period": "1999"}, "no period '1999'"),
        ({"first_period": "2003", "last_period": "2001"}, "No row is left"),
        ({"categorical": ("kind",), "units": ("1",)}, "1 level"),
    ],
)
def test_faults(steps, message):
    with pytest.raises(DataError, match=message):
        prepared(**steps)


@pytest.mark.parametrize(
    ("choices", "preparation"),
    [
        (Choices(), Preparation()),
        (
            Choices("a b", "-t", separator="tab", header_row=0, missing=("-9", "-x", "x")),
            Preparation(logs=("y", "x"), drop_units=("=A1",), last_period="2001Q2"),
        ),
        (Choices(drop_aggregates=True, layout="wide"), Preparation(categorical=("k",))),
    ],
)
def test_flags_give_back_the_values_they_were_made_from(choices, preparation):
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)
    args = parser.parse_args(["a.csv", *flags_for(choices, preparation)])
    assert (choices_from(args), preparation_from(args)) == (choices, preparation)
