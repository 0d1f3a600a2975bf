"""Tables, text and figures in a Word document."""

import io
import re
from collections.abc import Iterable
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor
from docx.table import _Cell

from dpdcore.report.paper.table import PaperTable, TableRow
from dpdcore.report.text import xml_text

_FONT = "Times New Roman"
# In centimetres, on A4.
_PAGE, _MARGIN = (21.0, 29.7), 2.5
_LINE = _PAGE[0] - 2 * _MARGIN
_NARROWEST_STUB, _NARROWEST_COLUMN, _WIDEST_COLUMN, _PADDING = 3.4, 1.2, 3.2, 0.42
_CHARACTER, _NARROW_CHARACTER, _LONGEST_UNBROKEN = 0.16, 0.11, 11


def _own_cells(row: Any) -> list[_Cell]:
    """Unlike `row.cells`, with a merged cell once, and never with one of the row above."""
    return [_Cell(element, row.table) for element in row._tr.tc_lst]


def _rule(row: Any, side: str, eighths: int) -> None:
    for cell in row:
        properties = cell._tc.get_or_add_tcPr()
        borders = properties.find(qn("w:tcBorders"))
        if borders is None:
            borders = OxmlElement("w:tcBorders")
            # Word wants a cell's properties in the order of its schema.
            properties.insert_element_before(borders, "w:vAlign")
        line = {qn("w:val"): "single", qn("w:sz"): str(eighths), qn("w:color"): "000000"}
        borders.insert(0 if side == "top" else len(borders), OxmlElement(f"w:{side}", line))


def _write(cell: Any, text: str, is_label: bool = False, starred: bool = False) -> None:
    paragraph = cell.paragraphs[0]
    paragraph.style = "Table Text"
    if not is_label:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    bare = text.rstrip("*") if starred else text
    paragraph.add_run(xml_text(re.sub(r"^-(?=\d)", "−", bare) if starred else bare))
    if bare != text:
        paragraph.add_run(text[len(bare) :]).font.superscript = True


def _text_width(text: str) -> float:
    return sum(_NARROW_CHARACTER if sign in ".,()*fijlrt" else _CHARACTER for sign in text)


def _heading_width(table: PaperTable, place: int) -> float:
    """That in which no word over a column is broken."""
    words = re.split("[ -]", " ".join(row.cells[place] for row in table.headings))
    return max(map(_text_width, words)) + _PADDING


def _column_width(table: PaperTable) -> float:
    cells = [cell for row in table.rows for cell in (*row.cells, *row.errors)]
    headings = " ".join(cell for row in table.headings for cell in row.cells)
    words = [word[:_LONGEST_UNBROKEN] for word in re.split("[ -]", headings)]
    widest = max(map(_text_width, (*cells, *words))) + _PADDING
    return min(max(widest, _NARROWEST_COLUMN), _LINE - _NARROWEST_STUB)


class WordFile:
    """A document that is written from top to bottom."""

    def __init__(self) -> None:
        self._document = document = docx.Document()
        self._counts = {"Table": 0, "Figure": 0}
        section = document.sections[0]
        section.page_width, section.page_height = map(Cm, _PAGE)
        section.left_margin = section.right_margin = Cm(_MARGIN)
        section.top_margin = section.bottom_margin = Cm(_MARGIN)
        document.core_properties.author = document.core_properties.comments = ""
        styles: Any = document.styles
        for name in ("Table Text", "Table Note"):
            styles.add_style(name, styles["Normal"].type).base_style = styles["Normal"]
        sizes = {"Normal": 11, "Heading 1": 13, "Caption": 10.5, "Table Text": 9, "Table Note": 8.5}
        for name, size in sizes.items():
            font = styles[name].font
            styles[name].element.get_or_add_rPr()._remove_rFonts()  # or the theme's font wins
            font.name, font.size, font.color.rgb = _FONT, Pt(size), RGBColor(0, 0, 0)
        for name, before, after in (
            ("Table Text", 1, 1),
            ("Table Note", 4, 14),
            ("Caption", 8, 6),
        ):
            layout = styles[name].paragraph_format
            layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
        # So that a table is not split between pages.
        styles["Table Text"].paragraph_format.keep_with_next = True

    def heading(self, text: str) -> None:
        self._document.add_heading(xml_text(text), 1)

    def paragraphs(self, texts: Iterable[str], style: str | None = None) -> None:
        for text in texts:
            self._document.add_paragraph(xml_text(text), style)

    def _caption(self, kind: str, text: str) -> Any:
        return self._document.add_paragraph(
            xml_text(f"{kind} {self._counts[kind]}. {text}"), "Caption"
        )

    def figure(self, png: bytes, caption: str) -> None:
        self._counts["Figure"] += 1
        self._document.add_picture(io.BytesIO(png), width=Cm(_LINE))
        layout = self._document.paragraphs[-1].paragraph_format
        layout.keep_with_next, layout.space_before, layout.space_after = True, Pt(14), Pt(0)
        self._caption("Figure", caption)

    def table(self, table: PaperTable) -> None:
        self._counts["Table"] += 1
        for panel in table.panels(max(int((_LINE - _NARROWEST_STUB) / _column_width(table)), 1)):
            self._caption("Table", panel.heading).paragraph_format.keep_with_next = True
            self._panel(panel)
            self.paragraphs([" ".join(panel.notes)], "Table Note")

    def _panel(self, table: PaperTable) -> None:
        label = (
            max(len(row.label) for row in (*table.headings, *table.rows)) * _CHARACTER + _PADDING
        )
        spare = (_LINE - max(label, _NARROWEST_STUB)) / table.width
        width = max(_column_width(table), min(spare, _WIDEST_COLUMN))
        widths = [max(width, _heading_width(table, place)) for place in range(table.width)]
        if sum(widths) > _LINE - _NARROWEST_STUB:
            widths = [width] * table.width
        grid = self._document.add_table(0, table.width + 1)
        grid.autofit = False
        for column, own in zip(grid.columns, (_LINE - sum(widths), *widths), strict=True):
            column.width = Cm(own)
        if table.spans:
            _add_titles(grid, table)
        for row in table.headings:
            for cell in _add_row(grid, row, starred=False):
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
        _rule(_own_cells(grid.rows[0]), "top", 10)
        for block in table.blocks:
            for row in block:
                cells = _add_row(grid, row, starred=True)
                if row is block[0]:
                    _rule(cells, "top", 4)
        _rule(_own_cells(grid.rows[-1]), "bottom", 10)

    def content(self) -> bytes:
        file = io.BytesIO()
        self._document.save(file)
        return file.getvalue()


def _add_titles(grid: Any, table: PaperTable) -> None:
    cells, first = grid.add_row().cells, 1
    _write(cells[0], "")
    for title, count in table.spans:
        cell = cells[first].merge(cells[first + count - 1])
        _write(cell, title)
        if title:
            _rule([cell], "bottom", 4)
        first += count


def _add_row(grid: Any, row: TableRow, starred: bool) -> list[Any]:
    """Returns the cells of its first line. A label reaches down beside the errors."""
    stub, *cells = grid.add_row().cells
    _write(stub, row.label, is_label=True)
    if row.is_heading:
        stub.paragraphs[0].runs[0].italic = True
    for cell, text in zip(cells, row.cells, strict=True):
        _write(cell, text, starred=starred)
    if row.errors:
        under, *others = grid.add_row().cells
        for cell, text in zip(others, row.errors, strict=True):
            _write(cell, text, starred=starred)
        _write(under, "")
        stub._tc.vMerge, under._tc.vMerge = "restart", "continue"
    return [stub, *cells]


def word_tables(*tables: PaperTable) -> bytes:
    file = WordFile()
    for table in tables:
        file.table(table)
    return file.content()
