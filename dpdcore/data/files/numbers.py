"""From columns of text to columns of numbers, whatever the locale and the missing-value codes."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dpdcore.arrays import Bools, Floats
from dpdcore.data.files.choices import OPTIONS, Log
from dpdcore.errors import AmbiguityError
from dpdcore.messages import hint
from dpdcore.wording import counted, listed

# In lower case. Stata has . and .a to .z, the World Bank .., Eurostat :, spreadsheets #N/A.
MISSING = frozenset(
    (
        *("", ".", "..", "...", "…", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "n.a", "nan"),
        *("<na>", "nat", "null", "none", "missing", "n.d.", "#n/a", "#na", "#n/d", "#nv", "#null!"),
        *("#div/0!", "#value!", "#ref!", "#num!", "#name?"),
        # The BEA's not available, withheld, too small and not meaningful, and Orbis's.
        *("(na)", "(d)", "(l)", "(nm)", "(s)", "(x)", "n.s.", "n.m."),
        *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
    )
)
_SPELLINGS = {form(code) for code in MISSING for form in (str, str.upper, str.title)} | {"NaN"}
_MARKS = {"point": (r"\.", ","), "comma": (",", r"\.")}  # decimal, thousands
_SENTINELS = (-99, -999, -9999, -99999, -999999)
_SAMPLE = 2000

# Patterns over whole columns avoid \d and \s, which would send pandas from Arrow to a Python loop.
_D = "[0-9]"
_FLAG = r"( ?\*+| ?\([a-z]\)| [bep]{1,3})"
_EUROSTAT_FLAG = r" *(@?[A-Za-z]{1,4}|\*+)"


class Numbers(NamedTuple):
    """NaN where a cell is missing or, as `is_text` marks, is no number."""

    values: Floats
    is_text: Bools


def parse_columns(table: pd.DataFrame, log: Log, flagged: bool = False) -> dict[str, Numbers]:
    """The columns that hold mostly numbers. In a `flagged` file any letters after one are flags."""
    text = {name: cells for name, cells in table.items() if cells.dtype == "str"}
    samples = {name: _sample(cells, log) for name, cells in text.items()}
    samples = {name: sample for name, sample in samples.items() if _may_be_numbers(sample)}
    marks = _decimal_marks({name: text[name] for name in samples}, flagged, log)
    parsed = {}
    for name, cells in table.items():
        if cells.dtype.kind in "iuf":
            numbers = Numbers(cells.to_numpy(dtype=float), np.zeros(len(cells), dtype=bool))
        elif name in samples:
            numbers = _parse(cells, marks[name], flagged, log)
        else:
            continue
        if numbers.is_text.sum() <= np.count_nonzero(~np.isnan(numbers.values)):
            parsed[name] = numbers._replace(values=_without_codes(numbers.values, name, log))
    return parsed


def is_missing(cells: pd.Series, log: Log) -> pd.Series:
    return cells.isin([*_SPELLINGS, *log.choices.missing])


def _spread(cells: pd.Series) -> pd.Series:
    return cells.iloc[:: len(cells) // _SAMPLE + 1]


def _spread_among(cells: pd.Series, chosen: Bools) -> pd.Series:
    """As `_spread` of the chosen cells, without a copy of them all."""
    places = np.flatnonzero(chosen)
    return cells.iloc[places[:: len(places) // _SAMPLE + 1]]


def _has_mark(cells: pd.Series) -> Bools:
    """Which cells hold a point or a comma."""
    marked: Bools = cells.str.contains(".", regex=False).to_numpy(dtype=bool)
    if marked.all():
        return marked
    return marked | cells.str.contains(",", regex=False).to_numpy(dtype=bool)


def _sample(cells: pd.Series, log: Log) -> pd.Series:
    sample = _spread(cells)
    return sample[~is_missing(sample, log)]


def _may_be_numbers(sample: pd.Series) -> bool:
    starts = sample.str.contains("^[^A-Za-z]*[0-9０-９]|^(?i:true|false|[-+]?inf)", regex=True)
    return bool(starts.sum() >= len(sample) / 3)


def _grammar(mark: str) -> str:
    decimal, thousands = _MARKS[mark]
    grouped = f"[1-9]{_D}{{0,2}}({thousands}{_D}{{2,3}})*{thousands}{_D}{{3}}"
    whole = f"{grouped}|{_D}{{1,3}}([ '’]{_D}{{3}})+|{_D}+"
    return f"[-+]?(({whole})({decimal}{_D}*)?|{decimal}{_D}+)([eE][-+]?{_D}+)?"


def _undress(cells: pd.Series, flagged: bool) -> tuple[pd.Series, pd.Series]:
    """Bare signed numbers, and which cells lost a flag or a symbol on the way."""
    if not cells.str.isascii().all():
        cells = cells.str.replace("[⁰¹²³⁴-⁹]+$", "*", regex=True)  # footnotes, not digits
        cells = cells.str.normalize("NFKC").str.replace("[−–]", "-", regex=True)
    flag = _EUROSTAT_FLAG if flagged else _FLAG
    bare = cells.str.replace(f"([0-9:]){flag}$| ?%$| ?[$€£¥] ?", r"\1", regex=True)
    signed = bare.str.replace(r"^\(([0-9.,].*)\)$|^([0-9.,].*)-$", r"-\1\2", regex=True)
    return signed, bare != cells


def _evidence(cells: pd.Series, flagged: bool) -> tuple[set[str], str | None]:
    """The marks that some cell proves, and a cell such as 1,234 that reads either way."""
    sample, _ = _undress(_spread_among(cells, _has_mark(cells)), flagged)
    point, comma = (sample.str.fullmatch(_grammar(mark)) for mark in _MARKS)
    votes = {"point": (point & ~comma).sum(), "comma": (comma & ~point).sum()}
    either = sample[point & comma]
    # The IMF's three decimals, saved by a spreadsheet that took 2.910 for thousands and 0.978 not.
    commas = sample[comma & ~point]
    if (
        len(commas)
        and commas.str.match("-?0,").all()
        and either.str.contains(".", regex=False).any()
    ):
        return {"mixed"}, either.iloc[0]
    proved = {max(votes, key=lambda mark: votes[mark])} if any(votes.values()) else set()
    return proved, either.iloc[0] if len(either) else None


def _decimal_marks(columns: dict[str, pd.Series], flagged: bool, log: Log) -> dict[str, str]:
    """Each column's own cells decide; a column that proves nothing follows the rest of the file."""
    if log.choices.decimal:
        log.decide("decimal", log.choices.decimal, "")
        return dict.fromkeys(columns, log.choices.decimal)
    evidence = {name: _evidence(cells, flagged) for name, cells in columns.items()}
    for name, (marks, cell) in evidence.items():
        if "mixed" in marks:
            raise AmbiguityError(
                f"The numbers in '{name}' seem to mix decimal points, as in {cell}, with decimal "
                "commas, which appear only in numbers below one. If so, download the file again. "
                "If the point separates thousands, choose the comma as the decimal mark.",
                "decimal",
                ("comma",),
            )
    proved = set().union(*(marks for marks, _ in evidence.values()))
    doubts = {name: cell for name, (marks, cell) in evidence.items() if cell and not marks}
    usual, why = "point", "no number suggests another decimal mark"
    if len(proved) == 1:
        usual, why = next(iter(proved)), "some numbers can be read only with this mark"
    elif proved:
        commas = [name for name, (marks, _) in evidence.items() if "comma" in marks]
        log.note(
            "numbers", f"{listed(commas)}: read with a decimal comma, unlike the other columns."
        )
    commas_separate = any(d.value == "comma" for d in log.decisions if d.field == "separator")
    for name, cell in doubts.items():
        point_is_plain = "." in cell and (log.typed_numbers or commas_separate or flagged)
        if len(proved) != 1 and not point_is_plain and (proved or not commas_separate):
            question = f"In '{name}', does {cell} have three decimals, or a thousands separator? "
            raise AmbiguityError(
                question + "Which is the decimal mark?", "decimal", OPTIONS["decimal"]
            )
    if grouped := [name for name, cell in doubts.items() if ("," in cell) == (usual == "point")]:
        log.note(
            "numbers",
            "In {columns}, a value such as {value} was read as having a thousands separator. If it "
            "has decimals, change the decimal mark{hint}.",
            columns=listed(grouped),
            value=doubts[grouped[0]],
            hint=hint("decimal"),
        )
    if columns:
        log.decide("decimal", usual, why)
    return {name: next(iter(marks), usual) for name, (marks, _) in evidence.items()}


def _cast(cells: pd.Series) -> Floats:
    return pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _parse(cells: pd.Series, mark: str, flagged: bool, log: Log) -> Numbers:
    missing = is_missing(cells, log)
    if missing.any():
        log.missing_codes.update(cells[missing].unique())
        cells = cells.mask(missing)
    if mark == "point" or not cells.str.contains(".", regex=False).any():
        with suppress(pa.ArrowInvalid):
            plain = cells if mark == "point" else cells.str.replace(",", ".", regex=False)
            _cast(plain.head(_SAMPLE))  # a cast that fails is slow, so try a few cells first
            return Numbers(_cast(plain), np.zeros(len(cells), dtype=bool))
    codes, distinct = pd.factorize(cells.fillna(""))
    bare, dressed = _undress(pd.Series(distinct), flagged)
    truth = bare.str.lower()
    bare = bare.mask(truth == "true", "1").mask(truth == "false", "0")
    valid = bare.str.fullmatch(f"{_grammar(mark)}|(?i:[-+]?inf(inity)?)")
    digits = bare.where(valid).str.replace(f"{_MARKS[mark][1]}|[ '’]", "", regex=True)
    values = _cast(digits.str.replace(",", ".", regex=False))
    is_text = (~valid & ~is_missing(bare, log)).to_numpy()[codes]
    if (undressed := (dressed & valid).to_numpy()[codes]).any() and is_text.mean() < 0.5:
        log.note(
            "numbers",
            f"In '{cells.name}', the flags or symbols of {counted(undressed.sum(), 'value')} such "
            f"as {listed(cells[undressed].head(2))} were dropped and the numbers kept.",
        )
    return Numbers(values[codes], is_text)


def _without_codes(values: Floats, name: str, log: Log) -> Floats:
    codes = [float(c) for c in log.choices.missing if re.fullmatch(r"[-+]?\d+(\.\d*)?", c)]
    if codes:
        values = np.where(np.isin(values, codes), np.nan, values)
    lowest = np.fmin.reduce(values, initial=0.0)
    if lowest in _SENTINELS and not ((values > lowest) & (values < lowest / 2)).any():
        log.note(
            "missing",
            "'{name}' is {value} in {rows}, far below its other values. If that means missing, add "
            "it to the codes for a missing value{hint}.",
            name=name,
            value=int(lowest),
            rows=counted((values == lowest).sum(), "row"),
            hint=hint("missing", int(lowest)),
        )
    return values
