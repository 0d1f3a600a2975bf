"""Preparation steps, against pandas and against slow textbook versions."""

import math
import pickle
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from dpdcore.data.prepare import Preparation, prepare
from dpdcore.data.steps import FUNCTIONS, try_steps
from dpdcore.errors import DpdError
from tests.support import ROOT

seeds = pytest.mark.parametrize("seed", range(4))


def panel(seed=0, n=25, t=8):
    """Shuffled, with gaps, ties and missing values, and an index that repeats."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"firm": np.repeat(np.arange(n), t), "year": np.tile(2000 + np.arange(t), n)}
    )
    frame["x"] = np.where(rng.random(n * t) < 0.1, np.nan, rng.normal(size=n * t).round(1))
    frame["a"], frame["b"] = rng.lognormal(size=(2, n * t))
    frame["country"] = pd.array(np.array(["Chad", "Peru", "Iran", None])[frame.firm % 4], "str")
    frame["sector"] = frame.firm % 3 * 1.0
    frame = frame.sample(frac=0.9, random_state=seed)
    return frame.set_axis(np.arange(len(frame)) // 2)


def run(frame, *steps, **others):
    return prepare(frame, "firm", "year", Preparation(derive=steps, **others))


def same(found, expected):
    np.testing.assert_allclose(np.asarray(found), np.asarray(expected, dtype=float), atol=1e-12)


def lag(frame, name):
    by_cell = frame.set_index(["firm", "year"])[name]
    return by_cell.reindex(pd.MultiIndex.from_arrays([frame.firm, frame.year - 1])).to_numpy()


def percentile(values, share):
    """As Stata's manual defines it under pctile, in exact arithmetic."""
    ordered = sorted(values.dropna())
    if not ordered:
        return math.nan
    place = len(ordered) * Fraction(share)
    if place in (0, len(ordered)):
        return ordered[0 if place == 0 else -1]
    first_above = math.floor(place)
    if place == first_above:
        return (ordered[first_above - 1] + ordered[first_above]) / 2
    return ordered[first_above]


def by(frame, groups):
    return frame.groupby([frame[name].to_numpy() for name in groups] or np.zeros(len(frame)))["x"]


groupings = pytest.mark.parametrize("groups", [[], ["firm"], ["country", "year"]], ids=str)


@seeds
@groupings
def test_statistics_by_group_equal_those_of_pandas(seed, groups):
    frame = panel(seed)
    grouped = by(frame, groups)
    mean, sd, count = (grouped.transform(name) for name in ("mean", "std", "count"))
    expected = {
        **{"mean": mean, "sd": sd, "count": count, "median": grouped.transform("median")},
        **{"group_min": grouped.transform("min"), "group_max": grouped.transform("max")},
        "sum": grouped.transform("sum").where(count > 0),
        **{"center": frame.x - mean, "standardize": (frame.x - mean) / sd},
    }
    steps = [f"new_{name} = {name}({', '.join(['x', *groups])})" for name in expected]
    found = run(frame, *steps).frame
    for name, values in expected.items():
        same(found[f"new_{name}"], values)


@seeds
@groupings
@pytest.mark.parametrize(("low", "high"), [("0.1", "0.1"), ("0", "0.25"), ("0.07", "0.01")])
def test_winsorising_and_trimming_cut_at_statas_percentiles(seed, groups, low, high):
    frame = panel(seed)
    bottom = by(frame, groups).transform(percentile, low).to_numpy()
    top = by(frame, groups).transform(percentile, 1 - Fraction(high)).to_numpy()
    arguments = ", ".join(["x", *dict.fromkeys([low, high]), *groups])
    found = run(frame, f"w = winsor({arguments})", f"x = trim({arguments})")
    x = frame.x.to_numpy()
    same(found.frame.w, np.minimum(np.maximum(x, bottom), top))
    same(found.frame.x, np.where((x >= bottom) & (x <= top), x, np.nan))
    raised, lowered = (x < bottom).sum(), (x > top).sum()
    assert found.steps[0].changed == raised + lowered
    assert re.search(rf"raised {raised} values? and lowered {lowered}\.", found.steps[0].sentence)
    assert found.steps[1].lost == frame.x.count() - found.frame.x.count()


def test_a_share_of_the_count_that_is_whole_only_on_paper_takes_the_mean_of_two_values():
    frame = pd.DataFrame({"firm": np.arange(100) // 2, "year": [1, 2] * 50, "x": np.arange(1, 101)})
    found = run(frame, "w = winsor(x, 0.07)", "v = winsor(x, 0.07, 0.93)").frame
    assert (found.w.min(), found.w.max()) == (7.5, 93.5)
    same(found.v, found.w)


@seeds
@groupings
def test_quantile_groups_put_a_value_on_a_cut_in_the_lower_group(seed, groups):
    def xtile(values):
        cuts = [percentile(values, Fraction(k, 5)) for k in range(1, 5)]
        return values.map(lambda value: 1 + sum(value > cut for cut in cuts), na_action="ignore")

    frame = panel(seed)
    found = run(frame, f"q = xtile({', '.join(['x', '5', *groups])})").frame
    same(found.q, by(frame, groups).transform(xtile))


@seeds
def test_functions_of_one_row(seed):
    frame = panel(seed)
    steps = ("g = growth(a)", "lo = min(x, a, b)", "hi = max(x, 0)", "c = cond(x > 0, a, b)")
    found = run(frame, *steps, "r = a / x")
    same(found.frame.g, frame.a / lag(frame, "a") - 1)
    same(found.frame.lo, frame[["x", "a", "b"]].min(axis=1, skipna=False))
    same(found.frame.hi, frame.x.clip(lower=0))
    same(found.frame.c, frame.a.where(frame.x > 0, frame.b).where(frame.x.notna()))
    assert found.steps[-1].lost == (frame.x == 0).sum() > 0
    assert found.steps[-1].made == found.frame.r.count()


def test_recoding_numbers_and_text():
    frame = panel()
    found = run(
        frame,
        "swapped = recode(sector, 0, 1, 1, 0)",
        'region = recode(country, "Chad", "Africa", "Other")',
        "code = recode(country, 'Chad', 1, 'Peru', 2, ., 9)",
        'size = cond(a > 1, "large", "small")',
        'country = "drop if" if country == "Iran"',
        "x = recode(x, ., 0)",
    )
    table = found.frame
    same(table.swapped, frame.sector.map({0: 1, 1: 0, 2: 2}))
    regions = frame.country.map({"Chad": "Africa", "Peru": "Other", "Iran": "Other"})
    assert table.region.fillna("-").tolist() == regions.fillna("-").tolist()
    same(table.code, frame.country.fillna("-").map({"Chad": 1, "Peru": 2, "-": 9}))
    assert (table["size"] == "large").tolist() == (frame.a > 1).tolist()
    assert found.steps[4].changed == (table.country == "drop if").sum() > 0
    assert (found.steps[5].made, found.steps[5].changed) == (frame.x.isna().sum(), 0)


def test_a_condition_with_a_missing_value_is_not_met_and_is_counted():
    frame = panel()
    for step, rows in (("drop if x > 1", ~(frame.x > 1)), ("keep if x > -1", frame.x > -1)):
        found = run(frame, step)
        pd.testing.assert_frame_equal(found.frame, frame[rows.to_numpy()])
        assert (found.steps[0].name, found.steps[0].lost) == (None, (~rows).sum())
        assert f"In {frame.x.isna().sum()} rows the condition" in found.notes[0]
    capped = run(frame, "x = 1 if x > 1")
    same(capped.frame.x, frame.x.clip(upper=1))
    assert capped.steps[0].changed == (frame.x > 1).sum()


def test_a_statistic_uses_only_the_rows_that_its_step_selects():
    frame = panel()
    early = frame.year < 2003
    same(run(frame, "m = mean(a) if year < 2003").frame.m, early.map({True: frame.a[early].mean()}))


def test_logs_and_differences_follow_the_steps_unless_a_step_needs_them():
    frame = panel()
    untouched = frame.copy()
    steps = ("r = a / b", "z = 2 * d_log_r", "a = a + 1", "r = 0 * r")
    found = run(frame, *steps, logs=("r", "a"), differences=("log_r", "z"), categorical=("sector",))
    ratio = frame.assign(r=np.log(frame.a / frame.b))
    same(found.frame.z, 2 * (ratio.r - lag(ratio, "r")))
    same(found.frame.d_z, found.frame.z - lag(found.frame, "z"))
    same(found.frame.log_a, np.log(frame.a + 1))
    assert "log_r was made before this change" in found.steps[3].sentence
    pd.testing.assert_frame_equal(frame, untouched)


def test_steps_come_before_the_choice_of_units_and_periods():
    frame = panel()
    steps = ("c = center(a)", "drop if year == 2002 | firm == 3", "before = L.a")
    found = run(frame, *steps, first_period="2002", drop_units=("3", "4"))
    same(found.frame.c, found.frame.a - frame.a.mean())
    assert found.frame.before[found.frame.year == 2003].isna().all()
    assert found.steps[1].lost_units == ("3",)
    assert any(note.startswith("Left out 1 unit (") for note in found.notes)


def test_a_new_spacing_of_time_is_pointed_out():
    assert "steps of 2 years" in run(panel(), "keep if mod(year, 2) == 0").steps[0].sentence


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("z = (a + b", "ends too soon; a closing bracket may be missing"),
        ("z = a $ b", r"Cannot read '\$ b' after 'a'. Write an expression"),
        ("z = a if year = 2001", "Cannot read '= 2001' after 'year'.*year == 2004"),
        ("gen z = a", "does not start with one name and '='"),
        ("keep a", "drop if condition"),
        ("z = ", "Nothing follows '='"),
        ("z = a if", "Nothing follows 'if'"),
        ("z = sectr", "Did you mean 'sector'"),
        ("z = winsorr(a, 0.01)", "Did you mean 'winsor'"),
        ("z = winsor(a, 1, 99)", "0.01 means 1%"),
        ("z = winsor(a)", r"An example is winsor\(x, 0.01\)"),
        ("z = mean(a, 2)", "wrong values"),
        ("z = xtile(a, 2.5)", "whole number from 2"),
        ("z = max(a)", "use group_max"),
        ("z = cond(a > 1, 2)", "a condition and two values"),
        ("z = cond(a)", "a condition and two values"),
        ('z = cond(a > 1, 2, "b")', "only numbers or only text"),
        ('a = "b" if b > 1', "both numbers and text"),
        ("z = country + 1", "text where numbers are needed"),
        ("z = log(-a)", "no value in any row"),
        ("year = year + 1", "the unit or the time"),
        ("L.a = b", "starts like an operator"),
        ("drop if a > 0", "every row"),
        ("keep if year == 2001", "only one period"),
        ("z = __import__('os')", "There is no function"),
    ],
)
def test_a_bad_step_is_named_with_its_remedy_and_loses_no_earlier_one(step, message):
    preparation = Preparation(logs=("r", "late"), derive=("r = a / b", step, "late = a"))
    with pytest.raises(DpdError, match=rf"^Step 2 \(.*\) cannot be run\. .*{message}"):
        prepare(panel(), "firm", "year", preparation)
    tried = pickle.loads(pickle.dumps(try_steps(panel(), "firm", "year", preparation)))
    assert ([report.name for report in tried.reports], tried.failed) == (["r"], 1)
    assert str(tried.error).startswith("Step 2")
    assert (tried.numeric, tried.text) == (("x", "a", "b", "sector", "r", "log_r"), ("country",))


def test_every_example_of_the_help_runs():
    steps = tuple(f"z{place} = {example}" for place, (example, _) in enumerate(FUNCTIONS))
    tried = try_steps(panel(), "firm", "year", Preparation(derive=steps))
    assert tried.error is None and all(report.made for report in tried.reports)


@seeds
def test_random_expressions_run_or_are_refused(seed):
    rng = np.random.default_rng(seed)
    functions = sorted({example.partition("(")[0] for example, _ in FUNCTIONS})
    atoms = ["x", "a", "z", "country", "firm", "0.1", "3", ".", '"Chad"', "L.x", "i.sector", "a>1"]

    def expression(depth):
        if not depth or rng.random() < 0.4:
            return rng.choice(atoms)
        arguments = (expression(depth - 1) for _ in range(rng.integers(1, 5)))
        return f"{rng.choice(functions)}({', '.join(arguments)})"

    frame, outcomes = panel(seed, n=4, t=4), set()
    forms = ["z = {}", "x = {} if {}", "country = {} if {}", "drop if {}"]
    for _ in range(100):
        step = rng.choice(forms).format(expression(2), expression(1))
        outcomes.add(try_steps(frame, "firm", "year", Preparation(derive=("z = x", step))).failed)
    assert outcomes == {None, 1}


def test_variables_that_are_computed_from_each_other_have_no_circular_ancestry():
    lineage = run(panel(), "z = L.x", "x = L.z + a", "z = z * L2.b", "a = z").lineage
    assert lineage.ancestors("z") == {"x": 1, "b": 2, "a": 1}
    assert lineage.ancestors("x") == {"a": 0, "b": 2}


def test_the_manual_explains_every_function():
    text = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert [row for row in FUNCTIONS if "| `{}` | {} |".format(*row) not in text] == []
