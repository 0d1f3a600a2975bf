"""A table for a paper in LaTeX. It needs only the booktabs package, and fits the page."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.report.export.latex_widths import (
    GAP,
    LINES,
    NOTE_FONT,
    NUMBER,
    Widths,
    cell_width,
    note_font,
    pages_of_notes,
    panels_of,
    text_width,
)
from dpdcore.report.panel import estimates
from dpdcore.report.paper.results import estimators_table
from dpdcore.report.paper.table import PaperTable, TableRow, plain_table
from dpdcore.report.text import latex_text

_LONGEST_WORD, _MANY_COLUMNS, _HALF_LINE = 16, 4, LINES["small"] / 2
# TeX does not hyphenate a word that a bare strut follows.
_STRUT = r"\nobreak\strut"


def _cell(text: str) -> str:
    if not (match := NUMBER.fullmatch(text)):
        return latex_text(text)
    left, digits, exponent, right, stars = match.groups()
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    number = f"${left}{digits.replace(',', '{,}')}{power}{right}$"
    return number + rf"\rlap{{$^{{{stars}}}$}}" if stars else number


def _breakable_word(word: str, width: float) -> str:
    letters = word.strip("(),.;:")
    is_ordinary = letters.isascii() and letters.isalpha() and letters[1:].islower()
    if text_width(word) <= width or (is_ordinary and len(letters) <= _LONGEST_WORD):
        return latex_text(word)
    pieces = re.findall(r"[^-_.]+[-_.]*|[-_.]+", word)
    if len(pieces) > 1:
        return r"\hspace{0pt}".join(_breakable_word(piece, width) for piece in pieces)
    return r"\hspace{0pt}".join(map(latex_text, word))


def breakable(text: str, width: float = _HALF_LINE) -> str:
    """Escaped text whose words can be broken to this width. TeX hyphenates ordinary words."""
    return " ".join(_breakable_word(word, width) for word in text.split())


def _boxed(text: str, width: float) -> str:
    """Centred, in several lines if one is too wide."""
    if cell_width(text) <= width:
        return latex_text(text)
    lines = rf"\centering\hspace{{0pt}}{breakable(text, width)}{_STRUT}"
    return rf"\parbox[b]{{{width:.2f}em}}{{{lines}}}"


def _line(stub: str, cells: Iterable[str]) -> str:
    # The braces stop a leading * from being read as part of the \\ before it.
    return " & ".join(["{}" + stub, *cells]) + r" \\"


def _fitted(text: str, width: float) -> str:
    return _cell(text) if cell_width(text) <= width else _boxed(text, width)


def _stacked(upper: str, lower: str) -> str:
    return rf"\begin{{tabular}}[t]{{@{{}}c@{{}}}}{upper}\\{{}}{lower}\end{{tabular}}"


def _row(row: TableRow, widths: Widths) -> Iterator[str]:
    cells, errors = (list(map(_fitted, texts, widths.columns)) for texts in (row.cells, row.errors))
    if row.is_heading:
        yield rf"\multicolumn{{{len(cells) + 1}}}{{@{{}}l}}{{\itshape {latex_text(row.label)}}} \\"
        return
    if text_width(row.label) <= widths.stub:
        yield _line(latex_text(row.label), cells)
        if errors:
            yield _line("", errors)
        return
    # Beside a label of several lines, an error must stay just under its estimate.
    text = rf"\raggedright\hspace{{0pt}}{breakable(row.label, widths.stub)}{_STRUT}"
    stub = rf"\parbox[t]{{{widths.stub:.2f}em}}{{{text}}}"
    yield _line(stub, map(_stacked, cells, errors) if errors else cells) + "[2pt]"


def _titles(table: PaperTable, widths: Widths) -> Iterator[str]:
    cells, rules, first = [], [], 0
    for title, count in table.spans:
        text = _boxed(title, sum(widths.columns[first : first + count]) + GAP * (count - 1))
        cells.append(rf"\multicolumn{{{count}}}{{c}}{{{text}}}")
        if title:
            rules.append(rf"\cmidrule(lr){{{first + 2}-{first + count + 1}}}")
        first += count
    if cells:
        yield from (_line("", cells), "".join(rules))


def _opening(table: PaperTable) -> Iterator[str]:
    yield r"\begin{table}[!htbp]"
    if table.is_continued:
        yield r"\addtocounter{table}{-1}"
    yield rf"\caption{{{breakable(table.heading)}}}"


def _notes(text: str, font: str) -> str:
    return rf"\parbox{{\linewidth}}{{\{font}\raggedright {breakable(text)}}}"


def _float(table: PaperTable, widths: Widths) -> Iterator[str]:
    yield from _opening(table)
    yield rf"\smallskip\centering\{widths.font}\setlength{{\tabcolsep}}{{{GAP / 2}em}}"
    columns = "l" + "c" * table.width
    if table.width < _MANY_COLUMNS:
        opening, closing = rf"\begin{{tabular}}{{@{{}}{columns}}}", r"\end{tabular}"
    else:
        # Spread over the line, so that no stars touch the next column.
        opening = rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{columns}}}"
        closing = r"\end{tabular*}"
    yield from (opening, r"\toprule")
    yield from _titles(table, widths)
    for row in table.headings:
        yield _line(_boxed(row.label, widths.stub), map(_boxed, row.cells, widths.columns))
    for block in table.blocks:
        yield r"\midrule"
        for row in block:
            yield from _row(row, widths)
    yield from (r"\bottomrule", closing, r"\par\medskip")
    if notes := " ".join(table.notes).strip():
        yield _notes(notes, note_font(widths.font))
    yield r"\end{table}"


def _floats(table: PaperTable) -> Iterator[str]:
    long_notes = pages_of_notes(table)
    for panel in panels_of(replace(table, notes=()) if long_notes else table):
        yield from _float(*panel)
    for notes in long_notes:
        yield from _opening(replace(table, is_continued=True))
        yield from (r"\smallskip", _notes(notes, NOTE_FONT), r"\end{table}")


def latex_tables(*tables: PaperTable) -> str:
    """A table with many columns, rows or notes is continued in further floats."""
    floats = (line for table in tables for line in _floats(table))
    return "\n".join([r"% Needs \usepackage{booktabs}", *floats, ""])


def with_sets(table: PaperTable, results: ComparisonResult) -> list[PaperTable]:
    """With the bootstrap's confidence sets after it, if there are any."""
    if not len(sets := estimates.interval_table(results)):
        return [table]
    names = sets["Estimator"] + "; " + sets["Method"] + "; " + sets["Term"]
    texts = sets.iloc[:, 3:].copy()
    texts.insert(0, "", names)
    return [table, plain_table("Confidence sets", texts)]


def latex_table(
    results: ComparisonResult, found: Answer | None = None, readings: Sequence[str] = ()
) -> str:
    """The estimators of one model, without labels."""
    return latex_tables(*with_sets(estimators_table(results, found, readings), results))
