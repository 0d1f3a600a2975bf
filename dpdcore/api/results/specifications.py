"""The result of `compare` and of `open_analysis`."""

from dataclasses import dataclass, field
from pathlib import Path

from dpdcore.analysis.saved import SUFFIX, save_analysis
from dpdcore.analysis.several.side_by_side import SideBySide
from dpdcore.analysis.stages import Specification
from dpdcore.api.checking import checked
from dpdcore.api.keywords import File
from dpdcore.api.results.display import Summary, notebook_html, remarks, with_notes
from dpdcore.api.results.estimation import Estimation
from dpdcore.errors import SpecificationError, unknown
from dpdcore.report.export.destination import kind_by_ending, same_file, write_file
from dpdcore.report.export.registry import package_of
from dpdcore.report.export.side_by_side import TABLE_EXPORTS
from dpdcore.report.markup import html_table
from dpdcore.report.panel import side_by_side
from dpdcore.report.panel.console import side_by_side_text


@dataclass(frozen=True, eq=False, repr=False)
class SpecificationTable(SideBySide):
    """estimation: the last specification in full, or the one that was being worked on
    kept:       whether the columns were chosen, and are not just that one's estimators
    opened_from: the saved analysis, and whether it holds the data
    tried:      the specifications that were fitted on the way to a saved analysis
    """

    estimation: Estimation = field(kw_only=True)
    kept: bool = True
    data_notes: tuple[str, ...] = ()
    opened_from: tuple[Path, bool] | None = field(default=None, kw_only=True)
    tried: tuple[Specification, ...] = field(default=(), kw_only=True)

    @property
    def warnings(self) -> list[str]:
        return [*self.data_notes, *side_by_side.doubts(self)]

    def summary(self) -> Summary:
        """The table with its notes."""
        return Summary(repr(self), self._repr_html_())

    @checked
    def export(self, kind: str) -> str | bytes:
        """As text: latex, html, csv or json. As bytes: word, excel or package."""
        if kind == "package":
            last = self.estimation
            return package_of(last, last.sources, self if self.kept else None, self.tried)
        if kind not in TABLE_EXPORTS:
            raise SpecificationError(unknown("export", kind, [*TABLE_EXPORTS, "package"]))
        return TABLE_EXPORTS[kind].make(self)

    @checked
    def save(self, path: File, *, with_data: bool = False) -> None:
        """The ending chooses what is written: .docx .tex .xlsx .html .csv .json, .zip for the paper
        package, or .dpdanalysis to reopen."""
        last = self.estimation
        kinds = {export.suffix: name for name, export in TABLE_EXPORTS.items()}
        kinds |= {".zip": "package", SUFFIX: ""}
        if kind := kind_by_ending(path, kinds):
            write_file(path, self.export(kind), last.inputs)
            return
        columns = [column.specification for column in self.columns if self.kept]
        whole = last.sources, last.specification, last.setup.decisions
        content = save_analysis(*whole, columns, self.common_sample, with_data, self.tried)
        write_file(path, content, self._irreplaceable(path, with_data))

    def _irreplaceable(self, path: File, with_data: bool) -> list[Path]:
        """An analysis may be saved again in its place, unless that would drop its copy of the
        data."""
        inputs = list(self.estimation.inputs)
        if self.opened_from is None:
            return inputs
        origin, holds_data = self.opened_from
        if holds_data and not with_data and same_file(path, origin):
            raise SpecificationError(
                f"'{path}' contains a copy of your data, which saving now would remove. Add "
                "with_data=True, or choose another name."
            )
        return [source for source in inputs if not same_file(source, origin)]

    def __repr__(self) -> str:
        return with_notes(side_by_side_text(self), self.warnings)

    def _repr_html_(self) -> str:
        table = html_table(*side_by_side.blocks(self), paper=True)
        return notebook_html(table, remarks([*side_by_side.notes(self), *self.warnings]))
