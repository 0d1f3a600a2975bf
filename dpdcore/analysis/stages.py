"""What was asked (`Specification`), what will be fitted (`Setup`), and both with what was found
(`Analysis`)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from dpdcore.analysis.account import Account, Glimpse, account_for, glimpse_of
from dpdcore.analysis.answer.plan import AnswerPlan
from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.answer.rule import Question
from dpdcore.analysis.commands.programs.samples import SampledTranslation
from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS, Comparison, ComparisonResult
from dpdcore.analysis.labels import LabelPairs, merged_labels
from dpdcore.analysis.sample import Sample, confined, sample_of
from dpdcore.analysis.scripts.listing import ScriptOrigin
from dpdcore.analysis.scripts.reading import translate
from dpdcore.analysis.table_style import TableStyle
from dpdcore.analysis.target import Target
from dpdcore.bootstrap.plan import Bootstrap
from dpdcore.bootstrap.settings import WEAK_METHODS, BootstrapSettings
from dpdcore.data.files.choices import Choices, Decision
from dpdcore.data.files.reading import Reading
from dpdcore.data.prepare import Preparation, Prepared, prepare
from dpdcore.errors import NotApplicableError, SpecificationError
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.registry import lookup
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.instrument_sets import InstrumentSet, instrument_set
from dpdcore.messages import Note, hint, kind_of
from dpdcore.progress import stage


@dataclass(frozen=True)
class Specification:
    """All that it takes to repeat an analysis.

    files:    their paths or names; none for a DataFrame
    example:  the bundled example that the one file is
    command:  the Stata or R text that the model and the options come from
    target:   the quantity whose answer leads the output, if one does
    labels:   the user's own, as (name, text); they change no number
    title:    stands over this model's columns in a table
    table:    how that table is laid out
    script:   the longer text that the command and the last steps were compiled from
    """

    files: tuple[str, ...]
    choices: Choices
    preparation: Preparation
    model: Model
    options: Options = field(default_factory=Options)
    estimators: tuple[str, ...] = DEFAULT_ESTIMATORS
    intervals: tuple[str, ...] = ("asymptotic",)
    settings: BootstrapSettings = field(default_factory=BootstrapSettings)
    intervals_for: tuple[str, ...] = ()
    example: str | None = None
    command: str | None = None
    target: str | None = None
    labels: LabelPairs = ()
    title: str | None = None
    table: TableStyle = field(default_factory=TableStyle)
    script: ScriptOrigin | None = None

    def __post_init__(self) -> None:
        if self.model.cluster and self.options.errors == "classical":
            raise SpecificationError(
                "Classical standard errors cannot be clustered. Use robust standard errors, or do "
                f"not cluster by {self.model.cluster}."
            )

    @classmethod
    def pasted(cls, command: str, **fields: Any) -> Self:
        """What the command says, where the other `fields` leave it open: no estimators, no unit
        or time, or the default level."""
        found, choices = translate(command), fields["choices"]
        unit, time, *_ = (*found.keys, None, None)
        settings = fields.get("settings", BootstrapSettings())
        if found.level and settings.level == BootstrapSettings().level:
            settings = replace(settings, level=found.level)
        decided = {
            "choices": replace(choices, unit=choices.unit or unit, time=choices.time or time),
            "model": found.model,
            "options": replace(found.options, seed=settings.seed),
            "estimators": fields.get("estimators") or found.estimators,
            "settings": settings,
        }
        return cls(**fields | decided, command=command)

    @property
    def own_preparation(self) -> Preparation:
        """Without the steps of a script."""
        count = self.script.own_steps if self.script else None
        return replace(self.preparation, derive=self.preparation.derive[:count])

    @property
    def whole_preparation(self) -> Preparation:
        """With any steps that the command's program itself takes."""
        steps = translate(self.command).steps if self.command else ()
        return replace(self.preparation, derive=(*self.preparation.derive, *steps))

    @property
    def script_labels(self) -> dict[str, str]:
        return dict(self.script.labels) if self.script else {}

    @property
    def has_form(self) -> bool:
        """False if its program has rules for the sample or the errors that no keyword states."""
        model = self.model
        if model.independent_rows or model.marking.startswith("xtdpd"):
            return False
        if model.marking == "xtlsdvc" and model.where:
            return False
        return not (self.command and isinstance(translate(self.command), SampledTranslation))

    def as_form(self) -> Self:
        """The same model without its command, so that it can be changed."""
        if not self.has_form:
            raise NotApplicableError(
                "This command follows rules of its own program, which would be lost here. Write "
                "the command once for each condition, with if."
            )
        labels = tuple((self.script_labels | dict(self.labels)).items())
        alone = replace(self, command=None, script=None, labels=labels)
        model = replace(self.model, marking="own")
        return replace(alone, preparation=self.whole_preparation, model=model)

    def comparison(self, sample: Sample) -> Comparison:
        return Comparison(
            sample.panel,
            sample.model,
            self.options,
            self.estimators,
            self.intervals,
            self.settings,
            self.intervals_for,
            judged=True,
        )


@dataclass(frozen=True, eq=False)
class Setup:
    """What is known before any fit.

    labels:  the file's
    columns: all of the prepared table; `own_columns` lacks its logs, differences and dummies
    """

    sample: Sample
    account: Account
    glimpse: Glimpse
    instruments: Mapping[str, InstrumentSet]
    decisions: tuple[Decision, ...]
    reading_notes: tuple[str, ...]
    preparation_notes: tuple[str, ...]
    labels: Mapping[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    own_columns: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.reading_notes, *self.preparation_notes)

    @property
    def readings(self) -> tuple[str, ...]:
        """The notes without which the model's numbers would be misread."""
        return tuple(n for n in self.preparation_notes if kind_of(n) == "reading of the model")


def _preparation_notes(prepared: Prepared, sample: Sample) -> Iterator[str]:
    """A categorical column that is not in the model gets a reminder in place of its note."""
    used = {*sample.model.variables, *(name for _, of in sample.model.built for name, _ in of)}
    in_use = "\n".join(used)
    idle = [name for name, made in prepared.dummies.items() if not any(d in in_use for d in made)]
    others = len(prepared.notes) - len(prepared.dummies)  # theirs come last
    yield from prepared.notes[:others]
    for name, note in zip(prepared.dummies, prepared.notes[others:], strict=True):
        reminder = "'{name}' is categorical but not in the model. Add it to the regressors{x}."
        yield Note("preparation", reminder, name=name, x=hint("x")) if name in idle else note
    yield from sample.notes


def _script_notes(asked: Specification, prepared: Prepared, sample: Sample) -> Iterator[str]:
    """A script's listing tells what its steps did, so only their cautions are notes."""
    steps = 0
    for note in _preparation_notes(prepared, sample):
        steps += kind_of(note) == "step"
        if not asked.script or kind_of(note) != "step" or steps <= asked.script.own_steps:
            yield note
    if asked.script:
        yield from (Note("preparation", note) for note in asked.script.notes)


@stage("preparing the panel")
def setup_for(
    reading: Reading, specification: Specification, within: pd.MultiIndex | None = None
) -> Setup:
    """`within` confines the equations to these units and periods."""
    prepared = prepare(reading.frame, reading.unit, reading.time, specification.whole_preparation)
    pasted = translate(specification.command) if specification.command else None
    abbreviations = bool(pasted and pasted.program != "pgmm")
    keys, model = prepared.keys, specification.model
    # Least squares has no instruments to keep, and gives the same numbers in any form.
    as_written = bool(pasted and not all(lookup(name).bracket for name in pasted.estimators))
    if isinstance(pasted, SampledTranslation):
        sample = pasted.sample(prepared)
    else:
        sample = sample_of(prepared, *keys, model, abbreviations, as_written)
    sample = sample if within is None else confined(sample, within)
    panel, model = sample.panel, sample.model
    Target.of(model, specification.target)  # refuses one that the model lacks
    estimators = specification.comparison(sample).estimators
    sets = {name: instrument_set(name, panel, model, specification.options) for name in estimators}
    averaged = specification.preparation.average > 1
    account = account_for(reading, sample.rows, panel, model, averaged, prepared.steps)
    return Setup(
        sample,
        account,
        glimpse_of(panel, model, account),
        {name: found for name, found in sets.items() if found},
        reading.decisions,
        reading.notes,
        (*(pasted.notes if pasted else ()), *_script_notes(specification, prepared, sample)),
        prepared.labels(reading.labels) | specification.script_labels,
        tuple(map(str, prepared.frame.columns)),
        prepared.own_columns,
    )


@dataclass(frozen=True, eq=False)
class Analysis:
    specification: Specification
    setup: Setup
    results: ComparisonResult
    _answers: dict[Target, Answer] = field(default_factory=dict, kw_only=True, repr=False)

    @property
    def labels(self) -> dict[str, str]:
        """What to call each variable: the file's labels, overridden by the user's."""
        return merged_labels(self.setup.labels, self.specification.labels, self.setup.own_columns)

    def answer_plan(self, target: Target) -> AnswerPlan:
        sample, asked = self.setup.sample, self.specification
        question = Question(sample.panel, sample.model, asked.options)
        return AnswerPlan(question, target, self.results.level, self.results)

    def answer_for(self, word: str | None) -> Answer:
        """Raises if there is none."""
        if (target := Target.of(self.results.model, word)) not in self._answers:
            self._answers[target] = self.answer_plan(target).run()
        return self._answers[target]

    def led_by(self, answer: Answer) -> "Analysis":
        specification = replace(self.specification, target=answer.target.word)
        return Analysis(specification, self.setup, self.results, _answers={answer.target: answer})

    @cached_property
    def leading(self) -> Answer | str:
        """The answer for the specification's target, or else for α; or why there is none."""
        try:
            return self.answer_for(self.specification.target)
        except NotApplicableError as error:
            return error.message

    @property
    def asked_answer(self) -> Answer | None:
        """`leading`, if the specification asks for it and it exists."""
        found = self.specification.target and self.leading
        return found if isinstance(found, Answer) else None

    def weak_sets(self, estimate: Estimate, term: str) -> Bootstrap:
        """The plan for one term's sets that survive weak instruments."""
        case = self.setup.sample.panel, estimate.model, estimate.options, estimate.estimator
        return Bootstrap(*case, WEAK_METHODS, self.specification.settings, terms=(term,))
