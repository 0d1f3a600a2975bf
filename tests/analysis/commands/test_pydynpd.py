"""pydynpd's strings, against what pydynpd returned for them."""

import tomllib

import pytest

from dpdcore import DpdError
from dpdcore.analysis.commands.pydynpd import is_pydynpd, translate_pydynpd
from tests.analysis.commands.sampled import fitted
from tests.reference import table
from tests.support import REFERENCE

CASES = tomllib.loads((REFERENCE / "pydynpd.toml").read_text())["cases"]
STRING = "y L1.y x | gmm(y, 2:4) iv(x) | nolevel"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["command"])
def test_a_string_gives_pydynpds_numbers(case):
    ours = fitted(table(case["data"]), case["command"])
    for term, figures in case["terms"].items():
        place = ours.terms.index(term)
        found = ours.coefficients[0, place], ours.std_errors[0, place]
        assert found == pytest.approx(figures, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (f'"{STRING}"\n', ()),
        (f"regression.abond(\"{STRING}\", df, ['id', 'year'])", ("id", "year")),
        (f"fit = regression.abond(\n  '{STRING}', df,\n  ['id', 'year'],\n)", ("id", "year")),
    ],
)
def test_a_string_may_be_quoted_or_in_a_call(text, keys):
    found = translate_pydynpd(text)
    assert is_pydynpd(text)
    assert (found.model, found.keys) == (translate_pydynpd(STRING).model, keys)


@pytest.mark.parametrize(
    "text",
    [
        "xtabond2 y L.y if a | b, gmm(L.y) iv(x)",
        "keep if a | iv(b)",
        "gen z = a | pred(b)",
        "regress y x\nkeep if a | b",
        "pgmm(y ~ lag(y) | lag(y, 2:99), data = d)",
        f"* {STRING}\nregress y x",
    ],
)
def test_other_languages_are_not_taken_for_it(text):
    assert not is_pydynpd(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("n L(1:?).n | gmm(n, 2:4)", "search"),
        ("n w | gmm(n, 2:4)", "first lag"),
        ("n L1.n L3.n | gmm(n, 2:4)", "no gap"),
        ("n L1.n | gmm(n, 1:4)", "lag 2 or deeper"),
        ("n L1.n | gmm(n)", "range of lags"),
        ("n L1.n w | gmm(n w, 2:4) iv(w)", "one group"),
        ("n L1.n w | gmm(n, 3:4) pred(w)", "later lag"),
        ("n L1.n | gmm(n, 2:4) | robust", "robust"),
        ("n L1.n | gmm(n, 2:4) | fod", "Add nolevel"),
        ("n L1.n | gmm(n, 2:4) | fod nolevel", "has a gap"),
        ("df = df[df.n > 0]\nregression.abond('n L1.n | endo(n)', df, ['a', 'b'])", "is not run"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(DpdError, match=reason):
        fitted(table("EmplUK_gaps.csv"), text)


def test_a_period_that_no_unit_has_is_refused():
    with pytest.raises(DpdError, match="Some period has no row"):
        fitted(table("EmplUK.csv").query("year != 1980"), "n L1.n | gmm(n, 2:4)")
