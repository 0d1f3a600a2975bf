"""The result of `compare` and of `open_analysis`."""

from dataclasses import dataclass, field

from dpdcore.analysis.saved import SUFFIX, save_analysis
from dpdcore.analysis.several.side_by_side import SideBySide
from dpdcore.api.checking import checked
from dpdcore.api.keywords import File
from dpdcore.api.results.display import Summary, notebook_html, remarks, with_notes
from dpdcore.api.results.estimation import Estimation
from dpdcore.errors import SpecificationError, unknown
from dpdcore.report.export.destination import check_destination, kind_by_ending, write_file
from dpdcore.report.export.side_by_side import TABLE_EXPORTS
from dpdcore.report.markup import html_table
from dpdcore.report.panel import side_by_side
from dpdcore.report.panel.console import side_by_side_text


@dataclass(frozen=True, eq=False, repr=False)
class SpecificationTable(SideBySide):
    """estimation: the last specification in full, or the one that was being worked on
    kept:       whether the columns were chosen, and are not just that one's estimators
    """

    estimation: Estimation = field(kw_only=True)
    kept: bool = True
    data_notes: tuple[str, ...] = ()

    @property
    def warnings(self) -> list[str]:
        return [*self.data_notes, *side_by_side.doubts(self)]

    def summary(self) -> Summary:
        """The table with its notes."""
        return Summary(repr(self), self._repr_html_())

    @checked
    def export(self, kind: str) -> str | bytes:
        """As text: latex, csv or json. As bytes: excel."""
        if kind not in TABLE_EXPORTS:
            raise SpecificationError(unknown("export", kind, TABLE_EXPORTS))
        return TABLE_EXPORTS[kind].make(self)

    @checked
    def save(self, path: File, *, with_data: bool = False) -> None:
        """The ending chooses what is written: .tex .xlsx .csv .json, or .dpdanalysis to reopen."""
        last = self.estimation
        check_destination(path, last.specification.files)
        kinds = {export.suffix: name for name, export in TABLE_EXPORTS.items()} | {SUFFIX: ""}
        if kind := kind_by_ending(path, kinds):
            write_file(path, self.export(kind))
            return
        columns = [column.specification for column in self.columns if self.kept]
        whole = last.sources, last.specification, last.setup.decisions
        write_file(path, save_analysis(*whole, columns, self.common_sample, with_data))

    def __repr__(self) -> str:
        return with_notes(side_by_side_text(self), self.warnings)

    def _repr_html_(self) -> str:
        table = html_table(*side_by_side.blocks(self), paper=True)
        return notebook_html(table, remarks([*side_by_side.notes(self), *self.warnings]))
