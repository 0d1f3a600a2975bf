import pickle
from dataclasses import replace

import numpy as np
import pytest

from dpdcore.data.files.reading import AmbiguityError, Choices, read
from dpdcore.errors import DataError, SpecificationError
from tests.data.files.samples import PLAIN, assert_is_the_sample, grid, has_note, read_text

ROWS = PLAIN.splitlines()[1:]
WIDE = "Chad,1234.5,-2.25,3\nPerú,4,,0.125\n"


def stacked(header, first, second):
    return "\n".join(
        [header, *(f"{first},{r}" for r in ROWS), *(f"{second},{r[:9]},7" for r in ROWS)]
    )


def panel_of(times, header="time", units="ab"):
    return f"id,{header},y\n" + "".join(
        f"{u},{t},0.{i}1\n" for u in units for i, t in enumerate(times)
    )


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("country,2000,2001,2002\n" + WIDE, "value"),
        (",2000,2001,2002\n" + WIDE, "value"),
        ("country,X2000,X2001,X2002\n" + WIDE, "value"),
        ("country,31/12/2000,31/12/2001,31/12/2002\n" + WIDE, "value"),
        ("country,gdp_2000,gdp_2001,gdp_2002\n" + WIDE, "gdp"),
        ("country,y2000,y2001,y2002,x2000,x2001\n" + WIDE.replace("\n", ",1,2\n"), "y"),
        (",y,,,x,,\ncountry,2000,2001,2002,2000,2001,2002\n" + WIDE.replace("\n", ",1,2,3\n"), "y"),
        (
            "unit,geo\\time\t2002 \t2001 \t2000 \n"
            "T,Chad\t3 e\t-2.25\t1234.5bp\nT,Perú\t0.125\t: c\t4",
            "T",
        ),
        (stacked("indicator,country,year,value", "gdp", "pop"), "gdp"),
        (stacked("what,country,year,value", "gdp", "pop"), "gdp"),
        (stacked("variable,country,year,amount", "gdp", "pop"), "gdp"),
    ],
)
def test_layouts(text, name):
    assert_is_the_sample(read_text(text), name)


@pytest.mark.parametrize(
    ("text", "field", "answer"),
    [
        ("year,Chad,Perú\n2000,1234.5,4\n2001,-2.25,\n2002,3,0.125", "layout", "units-across"),
        ("\n".join(ROWS), "header_row", 0),
        (stacked("kind,country,year,amount", "a", "b"), "repeats", "series"),
    ],
)
def test_the_answer_to_a_question_settles_it(text, field, answer):
    with pytest.raises(AmbiguityError) as caught:
        read_text(text)
    question = pickle.loads(pickle.dumps(caught.value))
    assert question.field == field and answer in question.options
    assert_is_the_sample(read_text(text, **{field: answer}))


def test_series_are_named_by_the_dimensions_that_vary_and_not_by_flags():
    rows = [f"{'AB'[i % 2]},T,{sex},{row}" for sex in "FM" for i, row in enumerate(ROWS)]
    reading = read_text("\n".join(["Flag Code,unit,sex,geo,TIME_PERIOD,OBS_VALUE", *rows]))
    assert reading.variables == ("F", "M")
    assert_is_the_sample(reading)


def test_counties_of_one_name_in_two_states_stay_apart():
    units = ["A,Lake", "A,Polk", "B,Lake", "B,Polk"]
    reading = read_text(panel_of([2000, 2001], units=units).replace("id", "state,county"))
    assert reading.panel().units == ("A Lake", "A Polk", "B Lake", "B Polk")


def test_firms_with_different_closing_dates_share_the_fiscal_year():
    rows = [
        f"{i},{y}-{day},{y},0.5" for i, day in enumerate(["05-31", "12-31"]) for y in (2000, 2001)
    ]
    assert read_text("\n".join(["gvkey,datadate,fyear,y", *rows])).time == "fyear"


def test_year_dummies_do_not_make_a_long_table_wide():
    reading = read_text(panel_of(["2000,1,0", "2001,0,1"], "fiscal year,yr2000,yr2001"))
    assert (reading.time, reading.variables) == ("fiscal year", ("yr2000", "yr2001", "y"))


def test_variables_that_never_change_within_a_unit_come_last():
    assert read_text(panel_of(["1,5", "2,5"], "t,size")).variables == ("y", "size")


def test_repeats_can_be_separate_units():
    reading = read_text(stacked("sector,country,year,y", "farms", "mines"), repeats="units")
    assert reading.panel().units == ("Chad farms", "Chad mines", "Perú farms", "Perú mines")


def test_three_digits_after_a_mark_are_a_question():
    text = "id;year;y\na;2000;1.234\na;2001;12.500\n"
    with pytest.raises(AmbiguityError, match=r"1\.234.*the keyword decimal"):
        read_text(text)
    assert read_text(text, decimal="comma").frame["y"].tolist() == [1234, 12500]
    assert read_text(text, decimal="point").frame["y"].tolist() == [1.234, 12.5]


def test_date_order_is_a_question_only_when_both_orders_read():
    text = panel_of(["01/02/2024", "01/03/2024"])
    with pytest.raises(AmbiguityError, match="01/02/2024"):
        read_text(text)
    assert read_text(text, date_order="day-first").panel().periods == ("2024-02", "2024-03")
    assert read_text(text, date_order="month-first").panel().periods == ("2024-01-02", "2024-01-03")


@pytest.mark.parametrize(
    ("header", "times", "periods"),
    [
        ("year,quarter", ["2000,3", "2000,4", "2001,1"], ("2000Q3", "2000Q4", "2001Q1")),
        ("year,quarter", ["2000,Q3", "2000,Q4", "2001,Q1"], ("2000Q3", "2000Q4", "2001Q1")),
        ("year,month", ["2000,Nov", "2000,Dec", "2001,Jan"], ("2000-11", "2000-12", "2001-01")),
        ("year,month", ["2000,3", "2001,7"], ("2000", "2001")),  # the month of an interview
        ("year,date", ["2000,2000-01-31", "2000,2000-02-29"], ("2000-01", "2000-02")),
        ("birth year,wave", ["1970,1", "1970,2"], ("1", "2")),
    ],
)
def test_time_among_several_columns(header, times, periods):
    assert read_text(panel_of(times, header)).panel().periods == periods


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        (["1990", "1991"], ("1990", "1991")),
        (["NA", "ZA"], ("NA", "ZA")),
        (["007", "7"], ("007", "7")),
        (["10.0", "9.0"], ("9", "10")),
    ],
)
def test_units_keep_their_identity(units, expected):
    assert read_text(panel_of([1, 2], units=units)).panel().units == expected


def test_units_that_differ_only_in_case_are_pointed_out():
    assert has_note(read_text(PLAIN.replace("Chad", "CHAD", 1)), "'CHAD', 'Chad'")


@pytest.mark.parametrize(
    ("text", "choices", "message"),
    [
        (PLAIN + "Chad,2001,9\n", {}, "duplicated in 1 row .*row 3: country = Chad.*row 8"),
        (PLAIN + "\n".join(ROWS), {}, "duplicated in 6 rows"),
        (PLAIN, {"unit": "year", "time": "country"}, "swapped.*row 2: year = 2000"),
        (PLAIN, {"series": "country"}, "cannot name the series"),
        (PLAIN.replace(",3\n", ",٣\n"), {}, "text where numbers"),
        (PLAIN, {"unit": "contry"}, "Did you mean 'country'"),
        (PLAIN, {"unit": "year", "time": "year"}, "both the unit and the time"),
        (PLAIN.replace("Chad,2001", "Chad,20o1"), {}, "'20o1'"),
        (PLAIN.replace("Chad,2001", "Chad,20001"), {}, "too many gaps"),
        (PLAIN.replace(",3\n", ",three\n"), {}, "text where numbers.*row 4.*three"),
        ("country,2000\nChad,1.5\nPerú,2.5\n", {}, r"only one period \(2000\)"),
        (panel_of([2000]), {}, r"only one period \(2000\)"),
    ],
)
def test_each_fault_has_its_own_message(text, choices, message):
    with pytest.raises(DataError, match=message):
        read_text(text, **choices)


def test_text_in_one_column_spoils_only_that_column():
    reading = read_text(PLAIN.replace("\n", ',"1,000.5"\n').replace('"1,000.5"', "x", 2))
    assert has_note(reading, "in 1 row (row 2: country = Chad, year = 2000, x = x)")
    assert_is_the_sample(reading)
    with pytest.raises(DataError, match=r"in 1 row \(row 2"):
        reading.panel(["x"])


def test_every_decision_can_be_pinned_and_every_alternative_ends_in_a_result_or_a_message():
    source = ("w.csv", ("Title\ncountry,2000,2001,2002\n" + WIDE + "World,1,2,3\n").encode())
    reading = read(source)
    pinned = Choices(**{decision.field: decision.value for decision in reading.decisions})
    assert read(source, pinned).frame.equals(reading.frame)
    assert_is_the_sample(read(source, replace(pinned, drop_aggregates=True)))
    for decision in reading.decisions:
        for option in decision.alternatives[:4]:
            try:
                assert read(source, Choices(**{decision.field: option})).variables
            except DataError as error:
                assert str(error)


def test_decisions_outlive_a_refusal():
    decisions = []
    with pytest.raises(DataError):
        read(("a.csv", (PLAIN + "Chad,2001,9\n").encode()), decisions=decisions)
    assert {d.field: d.value for d in decisions}["unit"] == "country"


def test_bad_choices_are_reported_together():
    with pytest.raises(SpecificationError, match=r"layout 'wid'.*separator '::'"):
        Choices(layout="wid", separator="::")


def test_files_are_joined_on_whichever_unit_column_they_share():
    first = (
        PLAIN.replace("Chad", "Chad,TCD")
        .replace("Perú", "Perú,PER")
        .replace("country", "country,code")
    )
    second = "iso,2001,2002,2003\nPER,1,2,3\nFJI,4,5,6\n"
    reading = read([("a.csv", first.encode()), ("pop.csv", second.encode())])
    panel, nan = reading.panel(), np.nan
    assert panel.units == ("FJI", "PER", "TCD")
    np.testing.assert_array_equal(grid(panel, "pop")[:, 1], [nan, 1, 2, 3])
    np.testing.assert_array_equal(grid(panel, "y")[:, 1], [4, nan, 0.125, nan])
    assert has_note(reading, "'FJI', 'TCD'")


def test_files_with_the_same_columns_are_appended_unless_they_disagree():
    halves = [
        (f"{i}.csv", "\n".join(["country,year,y", *ROWS[i : i + 3]]).encode()) for i in (0, 3)
    ]
    assert_is_the_sample(read(halves))
    revised = ("new.csv", PLAIN.replace("-2.25", "5").encode())
    assert read([("old.csv", PLAIN.encode()), revised]).variables == ("y", "y_new")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("id,year,x\nTCD,2000,1\nTCD,2001,2\nPER,2000,3", "b.csv shares no unit"),
        (panel_of(["2000Q1", "2000Q2"], units=["Chad", "Perú"]), "different kinds of period"),
        ("", "b.csv: The file is empty"),
    ],
)
def test_files_that_cannot_be_joined(other, message):
    with pytest.raises(DataError, match=message):
        read([("a.csv", PLAIN.encode()), ("b.csv", other.encode())])


def test_a_second_column_of_the_times_is_no_variable_after_a_join_either():
    first = b"id,TIME,Time,y\n" + b"".join(
        b"%c,%d,%d,%d\n" % (unit, t, t, unit * t % 7) for unit in b"ab" for t in (2001, 2002, 2003)
    )
    second = b"id,TIME,x\n" + b"".join(
        b"%c,%d,%d\n" % (unit, t, unit * t % 5) for unit in b"abc" for t in (2001, 2002, 2003)
    )
    assert read([("first.csv", first), ("second.csv", second)]).variables == ("y", "x")
