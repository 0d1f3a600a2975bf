"""The result of `Simulation.table`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from dpdcore.api.checking import checked
from dpdcore.api.keywords import File
from dpdcore.api.results.display import notebook_html
from dpdcore.api.results.printing import printable
from dpdcore.report.export.destination import write_files
from dpdcore.report.export.study_table import STUDY_TABLE_EXPORTS, flat_table, table_outputs
from dpdcore.report.export.web_table import TABLE_STYLE, table_html
from dpdcore.report.formats import to_text, wrapped
from dpdcore.report.study.paper_table import StudyTable

TableFormat = Literal["word", "latex", "excel", "html", "csv"]


@dataclass(frozen=True, eq=False, repr=False)
class SimulationTable:
    """A study's table for a paper, with designs down and estimators across."""

    content: StudyTable
    opened_from: Path | None = None

    @property
    def caption(self) -> str:
        return self.content.paper.caption

    @property
    def notes(self) -> list[str]:
        return list(self.content.paper.notes)

    def tidy(self) -> pd.DataFrame:
        """Its numbers, unrounded and one a row."""
        return self.content.numbers()

    @checked
    def export(self, kind: TableFormat) -> str | bytes:
        """The content of its file."""
        return STUDY_TABLE_EXPORTS[kind].make(self.content)

    @checked
    def save(self, path: File) -> None:
        """The name's ending chooses the format: .docx, .tex, .xlsx, .html or .csv."""
        inputs = [self.opened_from] if self.opened_from else []
        write_files(table_outputs(lambda: self.content, [path]), inputs)

    def __repr__(self) -> str:
        table = to_text(flat_table(self.content.paper))
        return printable("\n\n".join([self.caption, table, wrapped(" ".join(self.notes))]))

    def _repr_html_(self) -> str:
        return notebook_html(f"<style>{TABLE_STYLE}</style>", table_html(self.content.paper))
