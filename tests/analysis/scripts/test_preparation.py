"""Each preparation command against the same work in pandas, with Stata's rules written out."""

import numpy as np
import pandas as pd
import pytest

from tests.analysis.scripts.support import FIRMS, SORTED, lag, script_of, table_after

D = SORTED
BY = D.groupby("name")
LARGE = D.z.fillna(np.inf)
PLACE = BY.cumcount() + 1


def percentile(values, percent):
    return np.percentile(values.dropna(), percent, method="averaged_inverted_cdf")


def winsorised(values, low, high):
    return values.clip(percentile(values, low), percentile(values, high))


def stock(rows):
    """The perpetual inventory, row by row."""
    found = []
    for place, (year, sales) in enumerate(zip(rows.year, rows.sales, strict=True)):
        follows = place and rows.year.iloc[place - 1] == year - 1
        found.append(sales if not place else 0.9 * found[-1] + sales if follows else np.nan)
    return pd.Series(found, rows.index)


CASES = {
    "gen v = z > 0": LARGE > 0,
    "gen v = z > 0 if !missing(z)": (D.z > 0).where(D.z.notna()),
    "gen v = z > 0 & z < .": D.z > 0,
    "gen v = x * (z >= 1)": D.x * (LARGE >= 1),
    "gen v = cond(z, 1, 2)": 1.0 + 0 * D.x,
    "gen v = cond(z > 0, 1, 2, 3) + cond(z, 0, 0, 10)": np.where(LARGE > 0, 1, 2) + 10 * D.z.isna(),
    "gen v = max(x, z) + min(z, .)": np.fmax(D.x, D.z) + D.z,
    "gen v = inrange(z, 0, .) + 2 * inrange(x, z, 9)": (D.z >= 0) + 2 * ~(D.x < D.z),
    'gen v = inlist(sector, 1, 3) | inlist(code, "J66")': D.sector.isin([1, 3]) | (D.code == "J66"),
    "gen v = 2^3^2 + -2^2 + 2^-1 + !sector == 7": 0 * D.x,
    "gen v = 2^3^2 - x": 64 - D.x,
    "gen v = ln(x) / int(sales / 9)": (np.log(D.x[D.x > 0]) / (D.sales // 9)).replace(
        [np.inf, -np.inf], np.nan
    ),
    "gen v = round(x, .5) + round(-4.5) + mod(-year, 5)": np.floor(2 * D.x + 0.5) / 2
    - 4
    + -D.year % 5,
    "gen byte v = 90 * x": np.trunc(90 * D.x).where(lambda v: v.between(-127, 100)),
    'gen v = real(substr(code, 2, .)) + strpos(code + name, "F")': D.code.str[1:].astype(int) + 4,
    "gen v = yq(year, 2) - tq(2000q1)": 4 * (D.year - 2000) + 1,
    "xtset name year\ngen v = D.x + l2.x - F.x": D.x
    - lag(D, "x")
    + lag(D, "x", 2)
    - lag(D, "x", -1),
    "xtset name year\ngen v = tin(2002, 2004)": D.year.between(2002, 2004),
    "bysort name (year): gen v = _n / _N": PLACE / BY.x.transform("size"),
    "bys name (year): gen v = x[_n-1] + x[1] + x[_N]": BY.x.shift()
    + BY.x.transform("first")
    + BY.x.transform("last"),
    "sort name year\ngen v = x[_n+1]": D.x.shift(-1),
    "gsort name -year\nby name: gen v = _n": BY.cumcount(ascending=False) + 1,
    "xtset name year\nby name: gen v = sum(z) if x > 0": D.z.fillna(0)
    .where(D.x > 0)
    .groupby(D.name)
    .cumsum(),
    "gen v = z\nbysort name (year): replace v = v[_n-1] if missing(v)": BY.z.ffill(),
    "gen v = z\nbysort name (year): replace v = v[_n+1] if missing(v)": D.z.fillna(BY.z.shift(-1)),
    # The first row becomes 0 before the second reads it.
    "gen v = x\nbysort name (year): replace v = v - v[1]": D.x.where(PLACE > 1, 0),
    "xtset name year\nby name: gen v = sales if _n == 1\n"
    "by name: replace v = .9 * L.v + sales if _n > 1": pd.concat(stock(rows) for _, rows in BY),
    "sort name year\ngen v = x in 3/-2": D.x.iloc[2:-1],
    "gen g = sector if z < .\nbysort g: egen v = mean(x)": D.x.groupby(
        D.sector.where(D.z.notna(), 9)
    ).transform("mean"),
    "egen v = sd(z) if x > 0, by(sector year)": D.z[D.x > 0]
    .groupby([D.sector, D.year])
    .transform("std"),
    "egen v = total(z), by(name year)": D.z.fillna(0),
    "egen v = total(z), by(name year) missing": D.z,
    "bys name: egen v = max(z > 1)": (LARGE > 1).groupby(D.name).transform("max"),
    "bys name: egen v = count(z)": BY.z.transform("count"),
    "egen v = pctile(z), p(30) by(year)": D.z.groupby(D.year).transform(percentile, 30),
    "egen v = std(z)": (D.z - D.z.mean()) / D.z.std(),
    "egen v = group(code sector)": D.groupby(["code", "sector"]).ngroup() + 1,
    "sort name year\negen v = tag(name) if z < .": D.z.notna()
    & (D.z.notna().groupby(D.name).cumsum() == 1),
    "egen v = rowmean(x z)": D[["x", "z"]].mean(axis=1),
    "egen v = rowtotal(x-sales)": D[["x", "z", "sales"]].sum(axis=1),
    "egen v = rowmiss(y x z)": D.z.isna(),
    "encode code, gen(v)": D.code.map({"C13": 1, "C27": 2, "J66": 3}),
    "tab sector if year > 2001, gen(s)\ngen v = s2": (D.sector == 2).where(D.year > 2001),
    "xi i.year i.code\ngen v = _Iyear_2003 + 2 * _Icode_3": (D.year == 2003)
    + 2 * (D.code == "J66"),
    'recode sector (1 2 = 0 "low") (2/3 = 5), gen(v)': D.sector.replace({1: 0, 2: 0, 3: 5}),
    "recode z (min/0 = 0) (nonmissing = 1) (missing = 9), gen(v)": (D.z > 0) + 9 * D.z.isna(),
    "clonevar v = z\nrecode v .=0 1/max=1": D.z.fillna(0).clip(upper=1),
    "recode sector (4 = .) (else = 1) if x > 0, gen(v)": (0 * D.x + 1).where(
        (D.sector < 4) & (D.x > 0)
    ),
    "gen v = sector\nmvdecode v code, mv(2 4 = .a \\ 1)\nreplace v = 7 if v == .": D.sector.map(
        {1: 7, 3: 3}
    ),
    "gen v = z\nmvencode v, mv(-9)": D.z.fillna(-9),
    'destring code, gen(v) ignore("CJ")': D.code.str[1:].astype(float),
    'gen v = subinstr(code, "C", "", .)\ndestring v, replace force': pd.to_numeric(
        D.code.str.lstrip("C"), errors="coerce"
    ),
    "xtile v = z, nq(3)": (1 + sum(D.z > percentile(D.z, p) for p in (100 / 3, 200 / 3))).where(
        D.z.notna()
    ),
    "winsor2 z sales, cuts(5 90)\nrename z_w v": winsorised(D.z, 5, 90),
    "gen v = z\nwinsor2 v, cuts(20 100) by(year) replace": D.z.groupby(D.year).transform(
        winsorised, 20, 100
    ),
    "winsor2 sales, trim cuts(0 95) s(T)\nren salesT v": D.sales[
        D.sales <= percentile(D.sales, 95)
    ],
    "sum z if x > 0, detail\ngen v = (z - r(mean)) / r(sd) + (z > r(p50))": (
        D.z - (Z := D.z[D.x > 0]).mean()
    )
    / Z.std()
    + (D.z > Z.median()),
    "count if z > 0\nscalar m = r(N) / 2\nlocal k = m + 1\ngen v = `k'": 0 * D.x
    + (LARGE > 0).sum() / 2
    + 1,
    "levelsof code, local(all)\ngen v = 0\nlocal i 0\nforeach c of local all {\n"
    "replace v = `++i' if code == \"`c'\"\n}": D.code.map({"C13": 1, "C27": 2, "J66": 3}),
    "gen v = 0\nforvalues k = 1(2)5 {\nif `k' == 1 {\ncontinue\n}\n"
    "else if `k' < 4 replace v = v + `k'\nelse {\nreplace v = v * `k'\n}\n}": 0 * D.x + 15,
    "local all x z sales\nlocal out z\nlocal rest : list all - out\n"
    "gen v = `: word 2 of `rest''": D.sales,
    "foreach v of varlist s* {\nlocal sum \"`sum' + `v'\"\n}\nglobal S1 `sum'\nlocal i 1\n"
    "gen v = $S`i'": D.sales + D.sector,
    "capture drop v\ncapture confirm variable nothing\nif _rc gen v = x\nelse gen v = y": D.x,
    "gen v = x\npreserve\nreplace v = 0\nkeep if x > 0\nrestore": D.x,
    "gen v = x\ntempfile f\nsave `f'\ndrop v\nuse `f', clear": D.x,
    "gen a = 1 + x\ngen v = x\nrename (a v) (v a)": D.x + 1,
    "rename s* t*\norder tales, after(x)\negen v = rowtotal(x-tales)": D.x + D.sales,
    "cap drop Z\ncap replace X = 0\ngen Z = x\ngen v = Z + z": D.x + D.z,
    'gen v = z\nreplace v = "" if v == ".." | x > 0\ndestring v, replace': D.z[D.x <= 0],
    'gen v = real(subinstr(trim(sales), ",", "", .))': D.sales,
    "gen g = 5 * sector\nencode g, gen(v)": D.sector.map({2: 1, 3: 2, 4: 3, 1: 4}),
    'gen v = regexm(code, "^J|7$")': D.code != "C13",
    "foreach a of varlist code {\ncap replace `a' = . if `a' == -9\n}\n"
    'gen v = code == "J66 "': D.code == "J66",
    "ds s* code, has(type numeric)\negen v = rowtotal(`r(varlist)')": D.sales + D.sector,
    "gen X = sales\ngen v = X": D.sales,
    "#delimit ;\ngen v = x /* a /* b */ c */\n + 1 ; * gen v = 2 ;\n# delimit cr": D.x + 1,
}


@pytest.mark.parametrize("lines", CASES)
def test_a_variable_has_statas_values(lines):
    expected = pd.Series(CASES[lines]).astype(float).reindex(D.index)
    np.testing.assert_allclose(table_after(lines).v, expected, rtol=1e-12, atol=1e-12)


def test_a_log_is_read_without_its_prompts_and_output():
    log = ". foreach a in x {\n  2. gen v = `a' + sal\n> es\n  3. }\n(4 missing)\n. regress y x"
    assert script_of(log).commands[0].steps == ("v = x+sales",)


@pytest.mark.parametrize(
    ("lines", "kept"),
    [
        ("drop if z > 1", LARGE <= 1),
        ('capture drop if z == ""', D.x == D.x),
        ("keep if z", D.x == D.x),
        (
            "bysort name (year): drop if _n == 1 | _N < 8",
            (PLACE > 1) & (BY.x.transform("size") == 8),
        ),
        ('drop if strmatch(code, "J*")', D.code != "J66"),
        ("duplicates drop name year, force", D.x == D.x),
    ],
)
def test_rows_are_dropped_as_in_stata(lines, kept):
    np.testing.assert_array_equal(table_after(lines).x, D.x[kept])


def test_a_missing_value_that_meets_a_condition_is_told():
    (command,) = script_of("gen v = 1\nkeep if z > 0\nregress y x").commands
    (note,) = command.notes
    assert note.startswith("Line 2") and f"holds in {FIRMS.z.isna().sum()} rows" in note
