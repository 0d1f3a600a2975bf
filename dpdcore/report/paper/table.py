"""One description of a table, from which Word, LaTeX, Excel and HTML are written."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, groupby

import pandas as pd


@dataclass(frozen=True)
class TableRow:
    """`key` is what a user calls the row. `errors` stand under the cells, if there are any.

    is_heading: it has no values, and names the block that it opens
    """

    key: str
    label: str
    cells: tuple[str, ...]
    errors: tuple[str, ...] = ()
    is_heading: bool = field(default=False, kw_only=True)

    def part(self, columns: slice) -> "TableRow":
        return replace(self, cells=self.cells[columns], errors=self.errors[columns])


@dataclass(frozen=True)
class PaperTable:
    """All is plain text, which each format escapes. A cell may end in stars.

    titles: over the columns, where equal neighbours share one
    blocks: groups of rows, which are ruled apart
    together: so many neighbouring columns stay in one panel, if it has room for them
    """

    caption: str
    headings: tuple[TableRow, ...]
    blocks: tuple[tuple[TableRow, ...], ...]
    notes: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    is_continued: bool = False
    together: int = 1

    @property
    def heading(self) -> str:
        return f"{self.caption} (continued)" if self.is_continued else self.caption

    @property
    def width(self) -> int:
        """The columns beside that of the rows' labels."""
        return len(self.headings[0].cells)

    @property
    def rows(self) -> list[TableRow]:
        return [row for block in self.blocks for row in block]

    @property
    def height(self) -> int:
        """The rows that have values."""
        return sum(not row.is_heading for row in self.rows)

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each title with its number of columns; none if no column has a title."""
        if not any(self.titles):
            return []
        return [(title, len(list(run))) for title, run in groupby(self.titles)]

    def part(self, columns: slice) -> "PaperTable":
        """Some of its columns, without the rows that are empty in them."""
        parts = ((row.part(columns) for row in block) for block in self.blocks)
        blocks = (
            tuple(row for row in block if any(row.cells) or row.is_heading) for block in parts
        )
        return replace(
            self,
            headings=tuple(row.part(columns) for row in self.headings),
            blocks=tuple(filter(None, blocks)),
            titles=self.titles[columns],
        )

    def panels(self, most: int) -> Iterator["PaperTable"]:
        """Tables of about equal width, with at most so many columns. The last has the notes."""
        group = self.together if self.together <= most else 1
        groups = self.width // group
        size = group * math.ceil(groups / math.ceil(groups / (most // group)))
        for start in range(0, self.width, size):
            yield replace(
                self.part(slice(start, start + size)),
                is_continued=bool(start),
                notes=self.notes if start + size >= self.width else (),
            )

    def halves(self) -> tuple["PaperTable", "PaperTable"]:
        """Its upper rows, and its lower rows with the notes."""
        places, middle = count(), (self.height + 1) // 2
        sides = [
            [None if row.is_heading else next(places) < middle for row in block]
            for block in self.blocks
        ]

        def blocks(upper: bool) -> tuple[tuple[TableRow, ...], ...]:
            """A block that is cut has its heading in both halves."""
            return tuple(
                tuple(row for row, side in zip(block, own, strict=True) if side in (upper, None))
                for block, own in zip(self.blocks, sides, strict=True)
                if upper in own
            )

        lower = replace(self, blocks=blocks(False), is_continued=True)
        return replace(self, blocks=blocks(True), notes=()), lower


def plain_table(caption: str, texts: pd.DataFrame, *notes: str) -> PaperTable:
    """From a table of texts whose first column names the rows."""
    corner, *headings = map(str, texts.columns)
    rows = tuple(
        TableRow(label, label, tuple(cells)) for label, *cells in texts.itertuples(index=False)
    )
    return PaperTable(caption, (TableRow("", corner, tuple(headings)),), (rows,), notes)
