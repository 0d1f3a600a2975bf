"""One model on several subsamples, as the titled columns of one table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdcore.analysis.interpretation.equality import EqualityTests, SubsampleFit
from dpdcore.analysis.selection import chosen_rows
from dpdcore.analysis.several.side_by_side import (
    MOST_COLUMNS,
    SideBySide,
    column_of,
    side_by_side,
    undressed,
)
from dpdcore.analysis.stages import Specification
from dpdcore.analysis.target import Target, offered_terms
from dpdcore.analysis.terms import Terms
from dpdcore.data.expressions.evaluation import Evaluator
from dpdcore.data.expressions.tree import column, spelt
from dpdcore.data.files.choices import Choices
from dpdcore.data.files.reading import Reading, Source
from dpdcore.data.frame import column_named, require_columns, spelling_of
from dpdcore.data.prepare import prepare
from dpdcore.errors import DataError, SpecificationError
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.wording import counted


def _quoted(level: str, name: str) -> str:
    for mark in "\"'":
        if mark not in level:
            return f"{mark}{level}{mark}"
    raise DataError(f"A value of {name} contains both kinds of quotation mark. Recode it.")


def _by_levels(specification: Specification, reading: Reading, by: str) -> dict[str, str]:
    """The title and the condition of each value that a column takes in the model's rows."""
    keys, where = (reading.unit, reading.time), specification.model.where
    prepared = prepare(reading.frame, *keys, specification.preparation).with_codes([where or ""])
    frame, keys = prepared.frame, prepared.keys
    source, name = column(column_named(by, frame.columns)), spelling_of(by, frame.columns)
    require_columns(frame, [source.value])
    rows = np.ones(len(frame), dtype=bool)
    if where:
        rows = chosen_rows(where, frame, *keys, Terms(prepared, *keys, abbreviations=False))
    evaluator = Evaluator(frame, *keys)
    if evaluator.is_text(source):
        levels = sorted(set(evaluator.text(source)[rows]) - {""})
        constants = [_quoted(level, name) for level in levels]
    else:
        values = evaluator.values(source)[rows]
        distinct = np.unique(values[~np.isnan(values)]).tolist()
        levels = constants = [repr(value).removesuffix(".0") for value in distinct]
    if not 2 <= len(levels) <= MOST_COLUMNS:
        raise SpecificationError(
            f"{name} takes {counted(len(levels), 'value')} in the model's rows, and subsamples "
            f"need from 2 to {MOST_COLUMNS}. Choose another column, or state conditions."
        )
    return {
        f"{name} = {level}": f"{spelt(column(name))} == {constant}"
        for level, constant in zip(levels, constants, strict=True)
    }


def subsample_columns(
    specification: Specification,
    estimator: str,
    reading: Reading,
    by: str | None = None,
    conditions: Sequence[str] = (),
) -> tuple[Specification, ...]:
    """A specification for each value of the column `by`, or for each condition. The model's own
    condition holds in all of them, and the other rows still serve as lags."""
    stated = [text.strip() for text in conditions if text.strip()]
    if by and stated:
        raise SpecificationError("Give either a column to split by or conditions, but not both.")
    titled = _by_levels(specification, reading, by) if by else {text: text for text in stated}
    if len(titled) < 2:
        raise SpecificationError(
            "Name a column to split by, or give at least two different conditions, such as "
            "'year < 1990' and 'year >= 1990'."
        )
    # A pasted command would be saved and exported without the new condition.
    whole, model = column_of(specification, estimator).as_form(), specification.model
    return tuple(
        replace(
            whole,
            model=replace(model, where=f"({model.where}) & ({text})" if model.where else text),
            title=title,
        )
        for title, text in titled.items()
    )


@dataclass(frozen=True, eq=False)
class Subsamples:
    table: SideBySide

    @property
    def titles(self) -> tuple[str, ...]:
        return tuple(one.specification.title or number for number, one, _, _ in self.table)

    @cached_property
    def tests(self) -> EqualityTests:
        pairs = zip(self.titles, self.table, strict=True)
        return EqualityTests(
            tuple(
                SubsampleFit(title, one.setup.sample.panel, fit)
                for title, (_, one, fit, _) in pairs
            )
        )

    @property
    def independent(self) -> bool:
        """Whether no unit, or no cluster if the model has them, is in two subsamples."""
        return self.tests.independent

    @property
    def words(self) -> list[str]:
        """α and the regressors that every column has."""
        models = [one.results.model for one in self.table.columns]
        first = models[0]
        lags = {
            term for term, pair in zip(first.terms, first.lagged, strict=True) if pair[0] == first.y
        }
        common = [t for t in offered_terms(first) if all(t in offered_terms(m) for m in models)]
        return [*(["alpha"] if first.y_lags else []), *(t for t in common if t not in lags)]

    @property
    def notes(self) -> list[str]:
        """The notes on the data that only some of the subsamples have."""
        notes = [one.setup.sample.notes for one in self.table.columns]
        return [
            f"{title}: {note}"
            for title, own in zip(self.titles, notes, strict=True)
            for note in own
            if not all(note in others for others in notes)
        ]

    def targets(self, word: str | None) -> list[Target]:
        return [Target.of(one.results.model, word) for one in self.table.columns]

    def equality(self, word: str | None = None) -> Diagnostic:
        """A test that "alpha", a term's coefficient or "long-run x" is the same in all. If the
        subsamples share units, the first test fits each of them again up to 100 times."""
        return self.tests.test(self.targets(word))


def _is_one_model(columns: Sequence[Specification]) -> bool:
    models = {replace(undressed(one), model=replace(one.model, where=None)) for one in columns}
    return len(models) == 1


def as_subsamples(table: SideBySide) -> Subsamples | None:
    """The columns as subsamples, if they have titles and differ only in their conditions."""
    columns = [column.specification for column in table.columns]
    conditions = {one.model.where for one in columns if one.title and one.model.where}
    is_split = 1 < len(conditions) == len(columns) and not table.common_sample
    return Subsamples(table) if is_split and _is_one_model(columns) else None


def tested(subsamples: Subsamples) -> Subsamples:
    """With any jackknife already run, so that a worker can do that for a page."""
    for word in subsamples.words[:1]:
        subsamples.equality(word)
    return subsamples


def compare_subsamples(
    sources: Sequence[Source],
    columns: Sequence[Specification],
    known: dict[Choices, Reading] | None = None,
) -> Subsamples:
    """Fit the `subsample_columns`. `known` holds readings that need not be made again."""
    if len(columns) < 2:
        raise SpecificationError("A comparison needs at least two subsamples. Add one.")
    if not _is_one_model(columns):
        raise SpecificationError(
            "The columns differ in more than their conditions. Use one model and one estimator."
        )
    return Subsamples(side_by_side(sources, columns, known=known))
