"""`compare` and `open_analysis`: several specifications in one table, and a saved analysis."""

from collections.abc import Iterable
from dataclasses import replace
from os import fspath
from os.path import isfile
from pathlib import Path
from typing import Annotated, Any, TypeAlias, cast

from dpdcore.analysis.inputs import places_for, saved_inputs
from dpdcore.analysis.labels import LabelPairs, check_labels, label_pairs
from dpdcore.analysis.saved import SavedAnalysis, load_analysis, named_bytes
from dpdcore.analysis.scripts.compiling import recompiled
from dpdcore.analysis.several.side_by_side import column_of, side_by_side
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.analysis.stages import Specification
from dpdcore.analysis.table_style import TableStyle
from dpdcore.api.checking import Rule, checked, require
from dpdcore.api.estimation import carry_out
from dpdcore.api.keywords import Data, File, Names, VariableLabels, words
from dpdcore.api.results.estimation import Estimation
from dpdcore.api.results.fitted import FittedModel
from dpdcore.api.results.specifications import SpecificationTable
from dpdcore.data.examples import EXAMPLES
from dpdcore.data.files.reading import read
from dpdcore.data.files.sources import Source, as_sources
from dpdcore.errors import DataError, SpecificationError
from dpdcore.jobs.service import Resources
from dpdcore.report.paper.results import check_combinations, check_style, columns_table
from dpdcore.wording import counted


def _fits(value: Any) -> list[FittedModel]:
    fits: list[Any] = []
    for item in [value] if isinstance(value, Estimation | FittedModel) else value:
        fits += [fit for _, fit in item.items()] if isinstance(item, Estimation) else [item]
    require(fits and all(isinstance(fit, FittedModel) for fit in fits), value)
    return fits


Fits: TypeAlias = Annotated[
    Iterable[FittedModel | Estimation], Rule("a list of results of estimate()", _fits)
]


def _contents(sources: Iterable[Source]) -> list[bytes]:
    return [named_bytes(source)[1] for source in sources]


def _dressed(
    columns: list[Specification], titles: tuple[str, ...], labels: LabelPairs, style: TableStyle
) -> list[Specification]:
    if titles and len(titles) != len(columns):
        raise SpecificationError(
            f"The table has {counted(len(columns), 'column')}, and there are "
            f"{counted(len(titles), 'title')}. Give one title for each column, and an empty string "
            "for a column without a title."
        )
    return [
        replace(
            column,
            title=(titles[place] or None) if titles else column.title,
            labels=tuple(dict((*column.labels, *labels)).items()),
            table=column.table if style == TableStyle() else style,
        )
        for place, column in enumerate(columns)
    ]


@checked
def compare(
    fits: Fits,
    *,
    common_sample: bool = False,
    titles: Names = (),
    labels: VariableLabels | None = None,
    caption: str | None = None,
    rows: Names = (),
    omit_rows: Names = (),
    digits: int | None = None,
    combination: Names = (),
) -> SpecificationTable:
    """Fits of one data set as the columns of a table: `compare([first["sys2"], second["dif2"]])`.

    A whole result gives a column for each of its estimators. With `common_sample`, each is fitted
    again on the observations that all of them use. `titles` has one for each column. The other
    keywords are those of `estimate`, and replace what the fits were given.
    """
    chosen = _fits(fits)
    first, *others = estimations = [cast(Estimation, fit._analysis) for fit in chosen]
    strangers = [
        o.sources for o in others if list(map(id, o.sources)) != list(map(id, first.sources))
    ]
    if any(_contents(sources) != _contents(first.sources) for sources in strangers):
        raise SpecificationError(
            "The fits use different data. Estimate each on the same files or DataFrame, and choose "
            "its rows with units, first_period or where."
        )
    asked = [
        column_of(whole.specification, fit.estimator)
        for whole, fit in zip(estimations, chosen, strict=True)
    ]
    style = TableStyle(words(rows), words(omit_rows), digits, caption, words(combination))
    asked = _dressed(asked, words(titles), label_pairs(labels), style)
    found = side_by_side(first.sources, asked, common_sample)
    known = [(*c.setup.columns, *c.results.model.stated.terms) for c in found.columns]
    check_labels(label_pairs(labels), [name for names in known for name in names])
    if style != TableStyle():
        check_style(columns_table(found, TableStyle()), style)
        check_combinations([fit for _, _, fit, _ in found], style)
    inputs = tuple(dict.fromkeys(path for whole in estimations for path in whole.inputs))
    last = replace(estimations[-1], inputs=inputs)
    return SpecificationTable(found.columns, common_sample, estimation=last)


def _located(saved: SavedAnalysis, saved_at: Path) -> list[Source]:
    """Only by bare name, so that a saved file cannot point at any other place."""
    sources: list[Source] = []
    for file in saved.files:
        bundled = [EXAMPLES[saved.current.example].path] if saved.current.example else []
        # Path.is_file would raise on a name that is too long for this system.
        places = list(filter(isfile, (*bundled, *places_for(file.name, saved_at))))
        if file.content is None and not places:
            raise DataError(
                f"This analysis needs '{file.name}', which is neither in the folder of the "
                "analysis nor in the working folder. Put it in one of them, or give its path after "
                "the path of the analysis."
            )
        sources.append(places[0] if file.content is None else (file.name, file.content))
    return sources


@checked
@sharing_fits()
def open_analysis(path: File, data: Data | None = None) -> SpecificationTable:
    """Repeat an analysis that the page, `dpd estimate --save` or `save` wrote.

    The data are `data`, or else those saved in it, or else the files of the same names beside it.
    The table has the columns that were kept, or else one for each estimator; `estimation` is the
    specification that was being worked on.
    """
    saved = load_analysis(fspath(path), named_bytes(path)[1])
    sources = _located(saved, Path(path)) if data is None else as_sources(data)
    reading = read(sources, saved.current.choices)
    current = recompiled(saved.current, reading)
    estimation = carry_out(sources, current, Resources(), reading=reading)
    estimation = replace(estimation, inputs=(*estimation.inputs, *saved_inputs(saved, Path(path))))
    asked = saved.columns or [column_of(current, name) for name in estimation]
    found = side_by_side(sources, asked, saved.common_sample, {saved.current.choices: reading})
    holds_data = any(file.content is not None for file in saved.files)
    changed = tuple(filter(None, [saved.changed(_contents(sources))]))
    return SpecificationTable(
        found.columns,
        saved.common_sample,
        bool(saved.columns),
        changed,
        estimation=estimation,
        opened_from=(Path(path).expanduser().absolute(), holds_data),
        tried=saved.tried,
    )
