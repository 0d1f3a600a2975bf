"""How wide a table's texts are in LaTeX's usual font, in em, and so how wide its columns can be."""

import math
import re
from dataclasses import dataclass
from itertools import accumulate, groupby

from dpdcore.report.paper.table import PaperTable
from dpdcore.report.text import latex_text

NUMBER = re.compile(r"(\(?)(-?[\d.,]*\d)(?:e([-+]\d+))?(\)?)(\**)")
GAP, NOTE_FONT = 0.8, "footnotesize"
# The line of the standard classes, at any of their sizes, in em of these fonts.
LINES = {"small": 35.0, "footnotesize": 38.0, "scriptsize": 42.0}
# A line's height at 12pt, and the page's less a caption and the rules, in points.
_LEADING, _PAGE_POINTS = {"small": 13.6, "footnotesize": 12.0, "scriptsize": 9.5}, 495.0
_NARROWEST_STUB, _LONGEST_UNBROKEN = 7.5, 4.8
# Computer Modern's, rounded up. Other letters and digits have 0.56, and all else 0.8.
_WIDTHS = {
    **dict.fromkeys("il.,:;'!", 0.29),
    **dict.fromkeys("fj -", 0.34),
    **dict.fromkeys("rst()I", 0.4),
    **dict.fromkeys("cez", 0.46),
    **dict.fromkeys("ago0123456789*/$", 0.51),
    **dict.fromkeys("mwM%", 0.93),
    **dict.fromkeys("W—∞…", 1.1),
}


def text_width(text: str) -> float:
    """A sign that pdfLaTeX lacks is printed as its code."""
    width = 0.0
    for sign in text:
        if "U+" in latex_text(sign):
            width += 5.0
        else:
            width += _WIDTHS.get(sign, 0.57 if sign.islower() and sign.isascii() else 0.8)
    return width


def cell_width(text: str) -> float:
    if not (match := NUMBER.fullmatch(text)):
        return text_width(text)
    left, digits, exponent, _, stars = match.groups()
    width = text_width(digits.replace("-", "−"))
    if exponent:
        width += 3.8
    if left:
        width += 0.8
    # The stars hang to the right of a centred number, and may reach into the gap.
    return width + max(0.47 * len(stars) - GAP, 0)


@dataclass(frozen=True)
class Widths:
    """Of one panel: its font's name, the column of labels, and the others."""

    font: str
    stub: float
    columns: tuple[float, ...]


def _needs(table: PaperTable, place: int) -> tuple[float, float]:
    """A column's least width, and that in which no word of its headings is broken."""
    cells = [cell for row in table.rows for cell in (row.cells[place], *row.errors[place:][:1])]
    numbers = min(max(map(cell_width, cells), default=0.0), LINES["small"] / 2)
    texts = [*table.titles[place:][:1], *(row.cells[place] for row in table.headings)]
    if table.together > 1:  # a title then has the width of all its columns
        texts = texts[1:]
    word = max(text_width(word) for text in texts for word in re.split("[ -]", text)) + 0.35
    return max(numbers, min(word, _LONGEST_UNBROKEN)), max(numbers, word)


def widths_of(table: PaperTable, font: str) -> Widths | None:
    """None if the columns leave the labels too little room."""
    least, unbroken = zip(*(_needs(table, place) for place in range(table.width)), strict=True)
    labels = max(text_width(row.label) for row in (*table.headings, *table.rows))
    room = LINES[font] - GAP * table.width - sum(least)
    if room < min(labels, _NARROWEST_STUB):
        return None
    # Whole words in the headings come before labels on one line.
    wanted = sum(unbroken) - sum(least)
    columns = unbroken if room - wanted >= min(labels, 1.6 * _NARROWEST_STUB) else least
    room -= sum(columns) - sum(least)
    stub = min(labels + 0.1, room)
    return Widths(font, stub, tuple(width + (room - stub) / table.width for width in columns))


def note_font(font: str) -> str:
    return NOTE_FONT if font == "small" else font


def _lines(text: str, width: float) -> int:
    """Ragged lines are seldom full."""
    if (needed := text_width(text)) <= width:
        return 1
    return math.ceil(needed / (0.85 * width))


def _fits_page(table: PaperTable, widths: Widths) -> bool:
    lines = sum(max(map(_lines, row.cells, widths.columns)) for row in table.headings)
    spanned = [width * min(table.together, table.width) for width in widths.columns]
    lines += max(map(_lines, table.titles, spanned), default=0)
    lines += sum(max(_lines(row.label, widths.stub), 2 if row.errors else 1) for row in table.rows)
    font = note_font(widths.font)
    notes = text_width(" ".join(table.notes)) / LINES[font]
    return lines * _LEADING[widths.font] + notes * _LEADING[font] <= _PAGE_POINTS


def pages_of_notes(table: PaperTable) -> list[str]:
    """Notes that would leave the numbers under half a page, in pieces that each fit a page of
    their own. Empty for shorter notes, which stand under the table."""
    page = 0.85 * _PAGE_POINTS / _LEADING[NOTE_FONT] * LINES[NOTE_FONT]
    words = " ".join(table.notes).split()
    ends = list(accumulate(text_width(f"{word} ") for word in words))
    if max(ends, default=0) <= page / 2:
        return []
    pieces = groupby(zip(words, ends, strict=True), lambda placed: placed[1] // page)
    return [" ".join(word for word, _ in piece) for _, piece in pieces]


def _pages(table: PaperTable, widths: Widths) -> list[tuple[PaperTable, Widths]]:
    if table.height < 2 or _fits_page(table, widths):
        return [(table, widths)]
    return [page for half in table.halves() for page in _pages(half, widths)]


def panels_of(table: PaperTable) -> list[tuple[PaperTable, Widths]]:
    """As few floats as fit the line and the page, in the largest font that needs no more."""
    for most in range(table.width, 0, -1):
        panels, layouts = list(table.panels(most)), []
        for font in LINES:
            widths = [found for panel in panels if (found := widths_of(panel, font))]
            if len(widths) == len(panels):
                layouts.append([page for pages in map(_pages, panels, widths) for page in pages])
        if layouts:
            return min(layouts, key=len)
    raise AssertionError("A single column is never wider than half the line.")
