"""Finding the table in a grid of text cells: its header, and the titles and footers around it."""

import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd

from dpdcore.data.files.choices import Log
from dpdcore.data.files.numbers import MISSING
from dpdcore.data.times import YEAR
from dpdcore.data.vocabulary import time_score, unit_score
from dpdcore.errors import AmbiguityError, DataError, NoPanelError
from dpdcore.messages import Message, hint
from dpdcore.wording import counted, listed

_TOP_ROWS = 100
_NUMBER = re.compile(r"[-+−(]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?[-)%]?( [a-z]{1,3})?")


def tidy_text(cells: pd.Series) -> pd.Series:
    """Trimmed, and with accents stored one way, so that equal names compare equal."""
    cells = cells.str.strip()
    if cells.str.isascii().all():
        return cells
    codes, distinct = pd.factorize(cells)
    return pd.Series(distinct.str.normalize("NFC")[codes], cells.index, name=cells.name)


def distinct_names(cells: list[str], log: Log) -> list[str]:
    names: dict[str, None] = {}
    for place, cell in enumerate(cells, 1):
        name = " ".join(unicodedata.normalize("NFC", cell).split()) or f"column {place}"
        while name in names:
            log.note("layout", f"Column {place} repeats a name, and is called '{name} ({place})'.")
            name = f"{name} ({place})"
        names[name] = None
    return list(names)


def find_table(grid: pd.DataFrame, log: Log) -> pd.DataFrame:
    grid = grid.apply(tidy_text)
    filled = (grid != "").to_numpy()
    counts = filled.sum(axis=1)
    if not counts.any() or counts.max() < 2:
        raise NoPanelError(
            Message(
                "The file has no table: no row has two or more fields. A panel needs columns for "
                "the unit, the time and a variable. If it has them, name the separator{hint}.",
                hint=hint("separator"),
            )
        )
    top = grid.iloc[np.flatnonzero(counts)[:_TOP_ROWS]]
    rows = dict(zip(top.index.tolist(), top.to_numpy().tolist(), strict=True))
    header = _header_row(rows, log)
    cells = _header_cells(grid, rows, header, log)
    keep = (grid.index > header) & (counts > 0)
    keep &= ~_footer(grid, counts * keep, log)
    keep &= ~grid.index.isin(_caption_rows(rows, header, log))
    keep &= ~_repeated_headers(grid, header, log)
    if not keep.any():
        raise NoPanelError("The file has column names but no rows of data. Export it again.")
    used = filled[keep].any(axis=0)
    _check_overflow(grid.index[keep], filled[keep], cells, header)
    table = grid.set_axis(distinct_names(cells, log), axis=1)
    table = table.loc[:, used | np.array([bool(cell) for cell in cells])]
    start, stop = np.flatnonzero(keep)[[0, -1]]
    return table.iloc[start : stop + 1] if keep[start:stop].all() else table[keep]


def _numbers(row: list[str]) -> list[str]:
    return [cell for cell in row if _NUMBER.fullmatch(cell)]


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _NUMBER.fullmatch(cell)


def _are_periods(cells: list[str]) -> bool:
    period = rf"{YEAR}(\.0)?|{YEAR}(\d\d)?[./]?\d\d?|\d\d?\.\d\d?\.{YEAR}"
    return len(cells) > 1 and all(re.fullmatch(period, cell) for cell in cells)


def _heads_groups(row: list[str], below: list[str]) -> bool:
    """Whether a row of periods, merged or repeated, stands over a row that names their columns."""
    periods = _numbers(row)
    start = row.index(periods[0]) if _are_periods(periods) else len(row)
    names = [cell for cell in below[start:] if cell]
    recur = len(names) > len(set(periods)) and len(set(names)) <= len(names) / 2
    return recur and all(map(_is_word, names))


def _header_row(rows: dict[int, list[str]], log: Log) -> int:
    """The row with the most distinct names, no lower than the first that is plainly data."""
    fullest = max(sum(map(bool, row)) for row in rows.values())
    scores = {}
    for number, row in rows.items():
        numbers = _numbers(row)
        names = {cell for cell in row if _is_word(cell)}
        hints = sum(bool(time_score(name) or unit_score(name)) for name in names)
        periods = len(set(numbers)) if _are_periods(numbers) else 0
        scores[number] = (len(names) + periods, hints)
        if numbers and not periods and sum(map(bool, row)) >= max(3, 0.6 * fullest):
            break
    header = log.choices.header_row
    if header is None:
        header = max(scores, key=lambda number: scores[number])
        header += _heads_groups(rows[header], rows.get(header + 1, []))
        numbers = _numbers(rows[header])
        # A unit such as "City 1" looks like a name, but no name is a fraction or negative.
        measured = sum(bool(re.match(r"[-−]|\d*[.,]\d*[1-9]", cell)) for cell in numbers)
        named = scores[header][1] and measured < scores[header][1]
        if numbers and not _are_periods(numbers) and not named:
            raise AmbiguityError(
                f"Row {header} holds numbers ({listed(numbers, 3)}) where column names should be. "
                "Which row has the names (0 if the file has no header row)?",
                "header_row",
                (0, *list(rows)[:10]),
            )
    log.decide("header_row", header, "it has the most column names", (*list(rows)[:10], 0))
    if titles := [next(filter(None, row)) for number, row in rows.items() if number < header]:
        log.note("layout", f"Skipped {counted(len(titles), 'title row')}: {listed(titles, 3)}.")
    return header


def _header_cells(
    grid: pd.DataFrame, rows: dict[int, list[str]], header: int, log: Log
) -> list[str]:
    if header == 0:
        return [""] * grid.shape[1]
    if header not in grid.index:
        raise DataError(f"Row {header} is not in the table. Choose another header row.")
    cells = grid.loc[header].tolist()
    repeated = {cell for cell, count in Counter(cells).items() if cell and count > 1}
    if repeated and sum(map(bool, above := rows.get(header - 1, []))) > 1:
        groups = pd.Series(above).replace("", None).ffill().fillna("")  # merged cells
        # A period goes last, as in "gdp 1990", whichever row it is in.
        form = "{1} {0}" if _are_periods(_numbers(above)) else "{0} {1}"
        return [
            form.format(group, cell) if cell in repeated else cell or over
            for group, cell, over in zip(groups, cells, above, strict=True)
        ]
    first = [row[0] for number, row in rows.items() if number > header]
    last = [row[-1] for number, row in rows.items() if number > header]
    counts_up = len(first) > 2 and all(map(str.isdigit, first)) and len(set(first)) == len(first)
    if counts_up and cells[0] and not cells[-1] and all(cells[:-1]) and all(last):
        log.note(
            "layout",
            "Each row starts with a row name that has no column name, as in files written by R.",
        )
        return ["", *cells[:-1]]
    return cells


def _footer(grid: pd.DataFrame, counts: np.ndarray, log: Log) -> np.ndarray:
    """Rows of a single cell below the last row of data."""
    data = np.flatnonzero(counts > 1)
    footer = (counts > 0) & (np.arange(len(grid)) > (data[-1] if len(data) else -1))
    if footer.any():
        lines = ["".join(row) for row in grid[footer].head(3).to_numpy()]
        log.note("layout", f"Skipped {counted(footer.sum(), 'footer row')}: {listed(lines)}.")
    return footer


def _caption_rows(rows: dict[int, list[str]], header: int, log: Log) -> list[int]:
    """Up to two rows under the header that have words, and no number, over columns of numbers."""
    body = {number: row for number, row in rows.items() if number > header}
    numeric = [
        place
        for place, column in enumerate(zip(*body.values(), strict=True))
        if len(_numbers(list(column))) > sum(map(_is_word, column))
    ]
    captions = []
    for number, row in list(body.items())[:2]:
        words = [row[place] for place in numeric if _is_word(row[place])]
        if _numbers(row) or not words or any(re.search(YEAR, cell) for cell in row[:3]):
            break
        captions.append(number)
        log.note(
            "layout", f"Skipped row {number}, which describes the columns: {listed(words, 3)}."
        )
    return captions


def _repeated_headers(grid: pd.DataFrame, header: int, log: Log) -> np.ndarray:
    repeats = (grid.index > header) & (header > 0)
    for _, cells in grid.items():
        if not repeats.any():
            return repeats
        repeats &= (cells == cells[header]).to_numpy()
    if repeats.any():
        log.note("layout", f"Skipped repeats of the header in rows {listed(grid.index[repeats])}.")
    return repeats


def _check_overflow(numbers: pd.Index, filled: np.ndarray, cells: list[str], header: int) -> None:
    """Fields beyond the last name mean that a separator inside a value has shifted the row."""
    named = max((place for place, cell in enumerate(cells, 1) if cell), default=0)
    if header and (over := filled[:, named:].any(axis=1)).any():
        raise DataError(
            f"There are more fields than the {named} column names in {counted(over.sum(), 'row')} "
            f"({listed(numbers[over])}). Put quotation marks around values that contain the "
            "separator, or give every column a name."
        )
