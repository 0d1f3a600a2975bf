"""Fits of different specifications as the columns of one table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import pandas as pd

from dpdcore.analysis.guidance.verdict import FitVerdict
from dpdcore.analysis.labels import merged_labels
from dpdcore.analysis.scripts.compiling import Compiled, recompiled
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.analysis.stages import Analysis, Specification, setup_for
from dpdcore.analysis.table_style import TableStyle
from dpdcore.analysis.used import used_cells
from dpdcore.data.files.choices import Choices
from dpdcore.data.files.reading import Reading, Source, read
from dpdcore.errors import DpdError, NotApplicableError, SpecificationError
from dpdcore.inference.criteria import criteria_of
from dpdcore.inference.estimate import Estimate
from dpdcore.messages import Message
from dpdcore.progress import stage
from dpdcore.tasks import run_inline

MOST_COLUMNS = 24


def column_of(specification: Specification, estimator: str) -> Specification:
    """One estimator's part of a specification, with its usual intervals."""
    alone = {"estimators": (estimator,), "intervals": ("asymptotic",), "intervals_for": ()}
    return replace(specification, target=None, **alone)  # type: ignore[arg-type]


def undressed(specification: Specification) -> Specification:
    """Without what only says how its results are shown."""
    return replace(specification, labels=(), title=None, table=TableStyle())


def same_fit(one: Specification, other: Specification) -> bool:
    """Whether two columns are the same, whether or not the unit and the time are spelt out."""
    keys = {"unit": one.choices.unit, "time": one.choices.time, "repeats": one.choices.repeats}
    guessed = {k: v for k, v in keys.items() if None in (v, getattr(other.choices, k))}
    return undressed(one) == undressed(replace(other, choices=replace(other.choices, **guessed)))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Each of `columns` has one estimator, and an estimate by it. They count from 1, unless they
    have `numbers` of their own."""

    columns: tuple[Analysis, ...]
    common_sample: bool = False
    numbers: tuple[int, ...] = field(default=(), kw_only=True)

    @property
    def places(self) -> Sequence[int]:
        return self.numbers or range(1, len(self.columns) + 1)

    def __iter__(self) -> Iterator[tuple[str, Analysis, Estimate, FitVerdict]]:
        """Each column's number, such as "(1)", with what it found."""
        for place, column in zip(self.places, self.columns, strict=True):
            ((name, estimate),) = column.results.estimates.items()
            yield f"({place})", column, estimate, column.results.verdicts[name]

    @property
    def labels(self) -> dict[str, str]:
        """Those of all the columns. A user's own come before a file's, and later before earlier."""
        last = self.columns[-1].setup
        given = tuple(pair for column in self.columns for pair in column.specification.labels)
        names = {name: None for column in self.columns for name in column.setup.own_columns}
        return merged_labels(last.labels, given, names)

    @property
    def style(self) -> TableStyle:
        """That of the last column."""
        return self.columns[-1].specification.table

    @cached_property
    def criteria(self) -> dict[str, dict[str, float]]:
        """Andrews and Lu's, by column. Empty unless two or more columns have a Hansen test, and
        all of those explain one variable on the same observations."""
        tested = {n: (c, found) for n, c, fit, _ in self if (found := criteria_of(fit))}
        if len(tested) < 2:
            return {}
        samples = {
            (c.results.model.stated.y, frozenset(_used_cells(c))) for c, _ in tested.values()
        }
        return {number: found for number, (_, found) in tested.items()} if len(samples) == 1 else {}

    def tidy(self) -> pd.DataFrame:
        """A row per column and term."""
        tables = [
            column.results.tidy().assign(
                column=place, y=estimate.model.stated.y, verdict=verdict.status
            )
            for place, (_, column, estimate, verdict) in zip(self.places, self, strict=True)
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[["column", *table.columns.drop("column")]]


def redressed(found: SideBySide, asked: Sequence[Specification]) -> SideBySide:
    """The same fits, under specifications that differ only in how they are shown."""
    pairs = zip(found.columns, asked, strict=True)
    columns = tuple(replace(column, specification=one) for column, one in pairs)
    return SideBySide(columns, found.common_sample)


def _used_cells(column: Analysis) -> pd.MultiIndex:
    (estimate,) = column.results.estimates.values()
    return used_cells(column.setup.sample.panel, estimate)


def fitted_alone(
    reading: Reading, asked: Specification, within: pd.MultiIndex | None = None
) -> Analysis:
    """One column. Raises if it has no estimate."""
    setup = setup_for(reading, asked, within)
    results = run_inline(asked.comparison(setup.sample))
    for reason in results.refusals.values():
        raise NotApplicableError(reason)
    return Analysis(asked, setup, results)


def _fitted(
    place: int,
    reading: Reading,
    asked: Specification,
    scripts: dict[object, Compiled],
    within: pd.MultiIndex | None = None,
) -> Analysis:
    try:
        with stage(f"column {place}"):
            return fitted_alone(reading, recompiled(asked, reading, scripts), within)
    except DpdError as error:
        sample = " on the common sample" * (within is not None)
        title = f", {asked.title}," if asked.title else ""
        opening = f"Column ({place}){title} has no estimate{sample}."
        raise NotApplicableError(Message.joined([opening, error])) from None


def _common_cells(columns: Sequence[Analysis], cells: Sequence[pd.MultiIndex]) -> pd.MultiIndex:
    if len({column.specification.preparation.average for column in columns}) > 1:
        raise SpecificationError(
            "The columns average over different numbers of periods, so they have no common sample. "
            "Let each column use its own sample, or remove the columns that differ."
        )
    if not len(common := reduce(pd.MultiIndex.intersection, cells)):
        raise SpecificationError(
            "No observation is used by every column. Let each column use its own sample, or remove "
            "a column."
        )
    return common


def _reader(
    sources: Sequence[Source], known: dict[Choices, Reading]
) -> Callable[[Choices], Reading]:
    def reading(choices: Choices) -> Reading:
        if choices not in known:
            known[choices] = read(sources, choices)
        return known[choices]

    return reading


@sharing_fits()
def side_by_side(
    sources: Sequence[Source],
    asked: Sequence[Specification],
    common_sample: bool = False,
    known: dict[Choices, Reading] | None = None,
) -> SideBySide:
    """On a common sample, rows that drop out still serve as lags and instruments.

    `known` holds readings of the sources that need not be made again.
    """
    if not 1 <= len(asked) <= MOST_COLUMNS:
        raise SpecificationError(f"A table has from 1 to {MOST_COLUMNS} columns, not {len(asked)}.")
    reading = _reader(sources, dict(known or {}))
    scripts: dict[object, Compiled] = {}
    columns = [_fitted(n, reading(one.choices), one, scripts) for n, one in enumerate(asked, 1)]
    if common_sample:
        cells = [_used_cells(column) for column in columns]
        common = _common_cells(columns, cells)
        for place, one in enumerate(asked):
            if len(cells[place]) > len(common):
                columns[place] = _fitted(place + 1, reading(one.choices), one, scripts, common)
    return SideBySide(tuple(columns), common_sample)
