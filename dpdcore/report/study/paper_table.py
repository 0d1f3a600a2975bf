"""The table that a methods paper prints: designs down, and estimators across."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from dpdcore.bootstrap.settings import METHODS
from dpdcore.errors import raise_together, unknown
from dpdcore.report import theme
from dpdcore.report.paper.table import PaperTable, TableRow
from dpdcore.report.study.assumptions import true_value, truth_notes
from dpdcore.report.study.footing import option_phrases, partial_note, power_null
from dpdcore.report.study.process_words import process_notes, setting_words, varying_settings
from dpdcore.simulation.design import Design, design_columns, row_of
from dpdcore.simulation.measures import EVERY_MEASURE, MEASURES, TEST_MEASURES, UNDEFINED, Value
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.verdicts import CoverageResult
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.wording import in_prose

USUAL_MEASURES = ("bias", "rmse")
NO_VALUE = "—"
_MOST_DIGITS, _MOST_LISTED = 8, 6
_MEANINGS = {
    "iqr": "IQR is the interquartile range of the estimates.",
    "sd": "SD is the standard deviation of the estimates.",
    "rmse": "RMSE is the root mean squared error.",
    "se_over_sd": "SE / SD is the mean standard error over the estimates' standard deviation.",
    "size": "Size is the share of replications in which a two-sided t test at the {test} level "
    "rejects the true value.",
    "coverage": "Coverage is that of the asymptotic {level} confidence interval.",
}


def measure_labels(intervals: Sequence[str] = ()) -> dict[str, str]:
    """What a table may show, with the coverage of these bootstrap intervals."""
    labels = {name: measure.label for name, measure in EVERY_MEASURE.items()}
    methods = (name for name in intervals if name in METHODS and name != "asymptotic")
    return labels | {f"coverage_{name}": f"{METHODS[name].label} coverage" for name in methods}


def check_layout(measures: Sequence[str], digits: int | None, intervals: Sequence[str]) -> None:
    known = measure_labels(intervals)
    problems = [unknown("measure", name, known) for name in measures if name not in known]
    if digits is not None and not 0 <= digits <= _MOST_DIGITS:
        problems.append(f"A table can have from 0 to {_MOST_DIGITS} decimals, not {digits}.")
    raise_together(problems)


def _in_sentence(label: str) -> str:
    """A test or an interval is often named after a person, and so keeps its capital."""
    is_word = label[1:2].islower() and any(label == one.label for one in MEASURES.values())
    return label.lower() if is_word else label


@dataclass(frozen=True, eq=False)
class StudyTable:
    """Each estimator has a column for each measure, and each target a block of rows.

    mcse: each number has its Monte Carlo standard error under it
    """

    result: StudyResult
    targets: tuple[str, ...]
    measures: tuple[str, ...] = USUAL_MEASURES
    level: float = 0.95
    caption: str | None = None
    digits: int | None = None
    mcse: bool = False
    coverage: CoverageResult | None = None

    def __post_init__(self) -> None:
        check_layout(self.measures, self.digits, self._intervals)

    @property
    def _intervals(self) -> list[str]:
        return (
            [case[2] for case in (*found.verdicts, *found.refusals)]
            if (found := self.coverage)
            else []
        )

    @cached_property
    def _labels(self) -> list[str]:
        return list(map(measure_labels(self._intervals).__getitem__, self.measures))

    @cached_property
    def _estimators(self) -> list[str]:
        return list(dict.fromkeys(self.result.study.estimators))

    @cached_property
    def _designs(self) -> list[Design]:
        return list(dict.fromkeys(self.result.study.processes))

    @cached_property
    def _values(self) -> dict[tuple[str, Design, str, str], Value]:
        """By target, design, estimator and measure."""
        values = {}
        for target in self.targets:
            for (design, name), draws in self.result.draws.items():
                sample = draws.sample(target, self.level)
                for measure in filter(EVERY_MEASURE.__contains__, self.measures):
                    values[target, design, name, measure] = sample.measure(measure)
            cases = self.coverage.with_sets(target) if self.coverage else {}
            for (design, name, method), case in cases.items():
                values[target, design, name, f"coverage_{method}"] = case.measures(target)[
                    "coverage"
                ]
        return {key: value for key, value in values.items() if key[-1] in self.measures}

    def numbers(self) -> pd.DataFrame:
        """Unrounded, with a row for each number of the table."""
        columns = design_columns(self._designs)
        rows = [
            (*map(row_of(design).get, columns), name, target, measure, *value)
            for (target, design, name, measure), value in self._values.items()
        ]
        names = ["estimator", "parameter", "measure", "value", "value_mcse"]
        columns = [f"param_{name}" if name in names else name for name in columns]
        return pd.DataFrame(rows, columns=[*columns, *names])

    def _text(self, value: float, measure: str) -> str:
        """Equal decimals down a column, as papers print them."""
        usual = 1 if measure == "percent_bias" else 2 if measure.startswith("t_q") else 3
        if not math.isfinite(value):
            return NO_VALUE
        digits = usual if self.digits is None else self.digits
        return f"{value:.1e}" if abs(value) >= 1e4 else f"{value:z.{digits}f}"

    def _design_label(self, design: Design) -> str:
        names = varying_settings(self._designs) or ["n", "t"]
        return ", ".join(setting_words(name, design.settings[name]) for name in names)

    def _row(self, target: str, design: Design) -> TableRow:
        found = [
            (self._values.get((target, design, name, measure), UNDEFINED), measure)
            for name in self._estimators
            for measure in self.measures
        ]
        cells = tuple(self._text(one.value, measure) for one, measure in found)
        errors = (
            f"({self._text(one.mcse, measure)})" if math.isfinite(one.value + one.mcse) else ""
            for one, measure in found
        )
        label = self._design_label(design)
        return TableRow(label, label, cells, tuple(errors) if self.mcse else ())

    def _block(self, target: str) -> Iterator[TableRow]:
        if len(self.targets) > 1:
            blank = ("",) * (len(self._estimators) * len(self.measures))
            label = f"Estimates of {theme.target_symbol(target)}"
            yield TableRow(target, label, blank, is_heading=True)
        yield from (self._row(target, design) for design in self._designs)

    def _caption(self) -> str:
        what = in_prose(list(map(_in_sentence, self._labels)))
        symbols = in_prose(list(map(theme.target_symbol, self.targets)))
        first, varying = self._designs[0], varying_settings(self._designs)
        main = (name for name in ("alpha", "n", "t") if name in first.settings)
        held = [setting_words(name, first.settings[name]) for name in main if name not in varying]
        design = ", ".join([*held, f"{self.result.study.reps:,} replications"])
        return f"Monte Carlo results for {symbols}: {what} ({design})"

    def _measure_notes(self) -> Iterator[str]:
        study = self.result.study
        if isinstance(first := study.processes[0], WrittenProcess):
            yield from (true_value(study.processes, target) for target in self.targets)
            yield from (note.partition(". ")[0] + "." for note in truth_notes(first))
        test, level = f"{100 * (1 - self.level):.3g}%", f"{100 * self.level:g}%"
        for name in filter(_MEANINGS.__contains__, self.measures):
            yield _MEANINGS[name].format(test=test, level=level)
        if "power" in self.measures:
            nulls = ", or ".join(power_null(study, target) for target in self.targets)
            yield (
                f"Power is the share of replications in which a two-sided t test at the {test} "
                f"level rejects the null hypothesis {nulls}."
            )
        if any(name.startswith("t_q") for name in self.measures):
            yield "A column headed t is that quantile of the t statistic for the true value."
        if any(name in TEST_MEASURES for name in self.measures):
            yield f"The specification tests are at the {test} level."
        if self.coverage and any(name.startswith("coverage_") for name in self.measures):
            draws = self.coverage.settings.draws
            yield f"The other intervals are at {level}, and each bootstrap has {draws:,} draws."

    def _error_note(self) -> Iterator[str]:
        if self.mcse:
            yield "Monte Carlo standard errors are in parentheses."
            return
        largest = []
        for measure, label in zip(self.measures, self._labels, strict=True):
            errors = (value.mcse for key, value in self._values.items() if key[-1] == measure)
            if error := max(filter(math.isfinite, errors), default=0.0):
                largest.append(f"{float(f'{error:.2g}'):g} for {_in_sentence(label)}")
        if largest:
            yield f"The largest Monte Carlo standard error is {in_prose(largest)}."

    def _failure_notes(self) -> Iterator[str]:
        failing = [draws for draws in self.result.draws.values() if draws.failed]
        if not failing:
            yield "No replication failed."
            return
        yield "Failed replications are left out."
        for name in self._estimators:
            own = [draws for draws in failing if draws.estimator == name]
            counts = [f"{one.failed:,} at {self._design_label(one.process)}" for one in own]
            if len(own) > _MOST_LISTED:
                worst = max(own, key=lambda draws: draws.failed)
                counts = [f"{len(own):,} designs, and most often in {counts[own.index(worst)]}"]
            if own:
                yield f"{theme.label(name)} failed in {'; '.join(counts)}."

    def _notes(self, rows: Sequence[TableRow]) -> Iterator[str]:
        study = self.result.study
        yield from process_notes(self._designs)
        if options := list(option_phrases(study.options)):
            yield f"The estimators' options are: {'; '.join(options)}."
        shared = " All designs share their random numbers." if study.shared_draws else ""
        yield (
            f"Each design has {study.reps:,} replications (seed {study.seed}), and all estimators "
            f"see the same panels.{shared}"
        )
        yield from filter(None, [partial_note(self.result)])
        yield from self._measure_notes()
        yield from self._error_note()
        yield from self._failure_notes()
        if any(NO_VALUE in row.cells for row in rows):
            yield "A dash means that the estimator or the measure is not defined there."

    @cached_property
    def paper(self) -> PaperTable:
        names = list(map(theme.label, self._estimators))
        blocks = tuple(tuple(self._block(target)) for target in self.targets)
        headings, titles = names, []
        if len(self.measures) > 1:
            headings = self._labels * len(names)
            titles = [name for name in names for _ in self.measures]
        notes = list(self._notes([row for block in blocks for row in block]))
        if self.caption and len(self.measures) == 1:
            notes.insert(0, f"The table shows the measure {self._labels[0]}.")
        if self.caption and len(self.targets) == 1:
            notes.insert(0, f"The results are for {theme.target_symbol(self.targets[0])}.")
        return PaperTable(
            self.caption or self._caption(),
            (TableRow("", "Design", tuple(headings)),),
            blocks,
            tuple(notes),
            tuple(titles),
            together=len(self.measures),
        )
