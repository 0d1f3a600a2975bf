"""A table for a paper in HTML. Every text is escaped."""

from collections.abc import Iterator
from html import escape

from dpdcore.report.paper.table import PaperTable, TableRow

TABLE_STYLE = """
.dpd-print {overflow-x: auto; font-family: Georgia, serif}
.dpd-print table {border-collapse: collapse; width: 100%; font-size: .88rem; line-height: 1.3;
  border-block: 2px solid; font-variant-numeric: lining-nums tabular-nums}
.dpd-print caption {caption-side: top; text-align: left; font-weight: 600; padding: .3rem 0;
  color: inherit}
.dpd-print :is(th, td) {padding: .1rem .7rem; text-align: center; font-weight: normal;
  vertical-align: top}
.dpd-print thead th {vertical-align: bottom}
.dpd-print td {white-space: nowrap; position: relative}
.dpd-print tr > th:first-child {text-align: left; padding-left: 0; min-width: 8rem}
.dpd-print tbody {border-top: 1px solid}
.dpd-print .dpd-title {border-bottom: 1px solid}
.dpd-print sup {position: absolute; top: auto; line-height: inherit; font-size: .85em}
.dpd-print p {font-size: .8rem; margin: .4rem 0 1.2rem}
"""


def _cell(text: str, error: str) -> str:
    bare = text.rstrip("*")
    stars = f"<sup>{text[len(bare) :]}</sup>" if bare != text else ""
    under = f"<br>{escape(error)}" if error else ""
    return f"<td>{escape(bare)}{stars}{under}</td>"


def _row(row: TableRow) -> str:
    if row.is_heading:
        span = f'scope="rowgroup" colspan="{len(row.cells) + 1}"'
        return f"<tr><th {span}><em>{escape(row.label)}</em></th></tr>"
    cells = map(_cell, row.cells, row.errors or [""] * len(row.cells))
    return f'<tr><th scope="row">{escape(row.label)}</th>{"".join(cells)}</tr>'


def _head(table: PaperTable) -> Iterator[str]:
    if table.spans:
        titles = (
            f'<th colspan="{count}" class="dpd-title">{escape(title)}</th>'
            if title
            else f'<td colspan="{count}"></td>'
            for title, count in table.spans
        )
        yield f"<tr><td></td>{''.join(titles)}</tr>"
    for row in table.headings:
        corner = f"<th>{escape(row.label)}</th>" if row.label else "<td></td>"
        cells = (f'<th scope="col">{escape(cell)}</th>' for cell in row.cells)
        yield f"<tr>{corner}{''.join(cells)}</tr>"


def table_html(table: PaperTable) -> str:
    """A part of a page that has `TABLE_STYLE`."""
    bodies = (f"<tbody>{''.join(map(_row, block))}</tbody>" for block in table.blocks)
    return (
        f'<div class="dpd-print" tabindex="0"><table><caption>{escape(table.caption)}</caption>'
        f"<thead>{''.join(_head(table))}</thead>{''.join(bodies)}</table>"
        f"<p>{escape(' '.join(table.notes))}</p></div>"
    )


def html_tables(*tables: PaperTable) -> str:
    """A whole page."""
    style = f"body {{max-width: 52rem; margin: 2rem auto}}{TABLE_STYLE}"
    head = (
        f'<meta charset="utf-8"><title>{escape(tables[-1].caption)}</title><style>{style}</style>'
    )
    body = "\n".join(map(table_html, tables))
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
