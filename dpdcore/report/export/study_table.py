"""A simulation's table for a paper, in each format."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import pandas as pd

from dpdcore.report.export.destination import Output, Place, kind_by_ending
from dpdcore.report.export.latex import latex_tables
from dpdcore.report.export.registry import Export
from dpdcore.report.export.web_table import html_tables
from dpdcore.report.formats import to_csv
from dpdcore.report.paper.table import PaperTable
from dpdcore.report.study.paper_table import NO_VALUE, StudyTable


def flat_table(table: PaperTable) -> pd.DataFrame:
    """With one row of headings, and each error in a row of its own."""
    (heading,) = table.headings
    titles = table.titles or ("",) * table.width
    names = [": ".join(filter(None, pair)) for pair in zip(titles, heading.cells, strict=True)]
    lines = []
    for row in table.rows:
        lines.append([row.label, *row.cells])
        if row.errors:
            lines.append(["", *row.errors])
    return pd.DataFrame(lines, columns=[heading.label, *names])


def _csv(table: StudyTable) -> str:
    """The caption and the notes stand under the numbers, in the first column."""
    paper = table.paper
    flat = flat_table(paper).replace(NO_VALUE, "")
    texts = [[text, *[""] * paper.width] for text in (paper.caption, *paper.notes)]
    return to_csv(pd.DataFrame([*flat.to_numpy().tolist(), *texts], columns=flat.columns))


# These load python-docx and openpyxl, which most runs do without.
def _word(table: StudyTable) -> bytes:
    from dpdcore.report.export.word import word_tables

    return word_tables(table.paper)


def _excel(table: StudyTable) -> bytes:
    from dpdcore.report.export.excel import sheets_file

    return sheets_file({"Table": table.paper, "Numbers": table.numbers()})


STUDY_TABLE_EXPORTS = {
    "word": Export("Word", "table.docx", _word),
    "latex": Export("LaTeX", "table.tex", lambda table: latex_tables(table.paper)),
    "excel": Export("Excel", "table.xlsx", _excel),
    "html": Export("HTML", "table.html", lambda table: html_tables(table.paper)),
    "csv": Export("CSV", "table.csv", _csv),
}
TABLE_KINDS = {export.suffix: kind for kind, export in STUDY_TABLE_EXPORTS.items()}


def table_outputs(make: Callable[[], StudyTable], paths: Sequence[Place]) -> list[Output]:
    """For `write_files`."""
    once = cache(make)

    def content(kind: str) -> str | bytes:
        return STUDY_TABLE_EXPORTS[kind].make(once())

    return [(path, partial(content, kind_by_ending(path, TABLE_KINDS))) for path in paths]
