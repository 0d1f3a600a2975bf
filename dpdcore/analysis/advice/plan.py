"""The advice as a private `Plan`: first the user's own panel, then its twins."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar
from uuid import uuid4

import numpy as np

from dpdcore.analysis.advice.budget import (
    LEAST_REPS,
    MOST_REPS,
    pattern_of,
)
from dpdcore.analysis.advice.cost import Costs
from dpdcore.analysis.advice.field import (
    DEFAULT_ESTIMATORS,
    field_for,
    model_for,
)
from dpdcore.analysis.advice.joint.plausible import find_jointly_plausible
from dpdcore.analysis.advice.joint.twins import JointTwins
from dpdcore.analysis.advice.lineup import CROWDED_OUT, Lineup
from dpdcore.analysis.advice.plausible import Plausible, Range, find_plausible
from dpdcore.analysis.advice.ranking import TwinEstimates, rank
from dpdcore.analysis.advice.result import Advice
from dpdcore.analysis.advice.twins import Twins, points_of
from dpdcore.analysis.answer.plan import AnswerPlan
from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.answer.rule import Question
from dpdcore.analysis.comparison import Comparison, ComparisonResult
from dpdcore.analysis.guidance.consistency import inconsistency
from dpdcore.analysis.guidance.long_panels import suits_unit_fits
from dpdcore.analysis.guidance.verdict import judge
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.analysis.target import Target
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, NotApplicableError, raise_together
from dpdcore.estimators.base import Failure
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.own.carrying import carrying
from dpdcore.estimators.registry import base_of, unknown_estimators, variant_of
from dpdcore.inference.estimate import BRACKET, Estimate, estimate_panel
from dpdcore.messages import Message, named
from dpdcore.tasks import Call, Results, Task, run_inline


def fit_own(problem: tuple[Panel, Model, Options], estimators: list[str]) -> list[Estimate | str]:
    """Each estimate on the user's panel, or why there is none."""
    panel, model, options = problem
    results: list[Estimate | str] = []
    for estimator in estimators:
        try:
            results.append(estimate_panel(estimator, panel, model_for(estimator, model), options))
        except DpdError as error:
            results.append(error.message)
    return results


@sharing_fits()
def _answered(
    question: Question, target: Target, level: float
) -> tuple[Answer | str, ComparisonResult]:
    """The answer or why there is none, and what it takes to judge any other estimate."""
    results = run_inline(
        Comparison(question.panel, question.model, question.options, BRACKET, judged=True)
    )
    try:
        return AnswerPlan(question, target, level, results).run(), results
    except NotApplicableError as error:
        return error.message, results


def _witness(entrants: Iterable[Estimate]) -> Estimate | None:
    """The difference GMM whose tests speak for the model: two-step, and no variant, if possible."""
    able = (e for e in entrants if e.entry.standard_gmm and e.entry.equations == "difference")
    return min(
        able, key=lambda e: (e.entry.steps != 2, bool(variant_of(e.estimator))), default=None
    )


def _about(estimator: str, finding: str) -> str:
    return Message("{name} {finding}", name=named(estimator), finding=finding)


def _trials(
    panels: Panel, estimator: str, model: Model, options: Options, target: Target
) -> TwinEstimates:
    try:
        fitted = fit(base_of(estimator), panels, model, options)
    except NotApplicableError:  # a sample of the units can lack what the whole panel has
        missing = np.full(panels.size, np.nan)
        return TwinEstimates(missing, missing, np.full(panels.size, Failure.SINGULAR))
    return TwinEstimates(*target.read(fitted), fitted.failure)


def fit_twins(
    methods: Mapping[str, tuple[Model, Options]], chunks: list[Twins], target: Target | None = None
) -> list[dict[str, TwinEstimates]]:
    found = []
    for chunk in chunks:
        panels, aim = chunk.panels(), target or Target.of(chunk.plausible.model)
        truths = None if aim.is_alpha else chunk.truths(aim)
        trials = {name: _trials(panels, name, *method, aim) for name, method in methods.items()}
        found.append({name: replace(one, truths=truths) for name, one in trials.items()})
    return found


def _joined(pieces: list[TwinEstimates]) -> TwinEstimates:
    columns = ("estimates", "std_errors", "failure", *["truths"] * (pieces[0].truths is not None))
    return TwinEstimates(*(np.concatenate([getattr(p, name) for p in pieces]) for name in columns))


def _is_range(ends: Range) -> bool:
    try:
        low, high = ends
        return -1 <= low < high <= 1
    except (TypeError, ValueError):
        return False


@dataclass(frozen=True, eq=False)
class AdvicePlan:
    """Without `estimators` or `reps`, they are chosen to bound the time. `options` has the seed.

    `alpha_range` confines the twins' α to what the user knows from elsewhere. `target` is the
    quantity to rank for; naming one, α too, brings variants into the default field.
    `recommended` is the answer's estimator if that is known already; it changes only `seconds`.
    """

    panel: Panel
    model: Model
    options: Options = field(default_factory=Options)
    estimators: tuple[str, ...] = ()
    reps: int | None = None
    level: float = 0.95
    alpha_range: Range | None = None
    key: str = field(default_factory=lambda: uuid4().hex)
    target: str | None = None
    recommended: str | None = None
    _aim: Target = field(init=False)
    keeps_time: ClassVar = True

    def __post_init__(self) -> None:
        raise_together(self._problems())
        object.__setattr__(self, "_aim", Target.of(self.model, self.target))

    def _problems(self) -> Iterator[str]:
        yield from unknown_estimators(self.estimators)
        if self.reps is not None and (self.reps % 1 or not LEAST_REPS <= self.reps <= MOST_REPS):
            yield (
                f"Advice needs from {LEAST_REPS} to {MOST_REPS:,} simulated panels, not "
                f"{self.reps:,}."
            )
        if not 0.5 <= self.level <= 0.999:
            yield f"The confidence level must be from 0.5 to 0.999, as in 0.95, not {self.level:g}."
        if self.alpha_range is not None and not _is_range(self.alpha_range):
            yield (
                "The range of α must be two different numbers from -1 to 1, the lower first, "
                f"such as 0.9 and 1, not {self.alpha_range}."
            )
        if feature := self.model.not_rebuildable:
            yield (
                "Advice simulates panels like yours, which it cannot do for a model with "
                f"{feature}. Ask for the model without that feature."
            )
        if self.panel.n_periods < (least := self.model.max_lag + 2):
            yield (
                f"Advice needs at least T = {least} periods, and there are "
                f"{self.panel.n_periods}. Use more periods or fewer lags."
            )

    @property
    def _plain(self) -> bool:
        """Without a target, exogenous regressors keep the released field and order."""
        return self.target is None and self.model.exogenous

    @cached_property
    def _lineup(self) -> Lineup:
        pattern = pattern_of(self.panel, self.model, self.options.seed)
        names = self.estimators or DEFAULT_ESTIMATORS
        if not (self.estimators or self._plain):
            names = field_for(self.panel, self.model, self.options)
        costs = Costs(self.panel, pattern, self.model, self.options)
        return Lineup(names, bool(self.estimators), costs, self.reps)

    @property
    def _pattern(self) -> Panel:
        return self._lineup.costs.pattern

    @cached_property
    def _search(self) -> Call[Plausible]:
        ends = self.alpha_range
        assumed = None if ends is None else (float(ends[0]), float(ends[1]))
        find = find_plausible if self.model.exogenous else find_jointly_plausible
        return Call(find, (self._pattern, self.model, assumed), self._lineup.costs.search)

    @cached_property
    def _answer(self) -> Call[tuple[Answer | str, ComparisonResult]]:
        asked = Question(self.panel, self.model, self.options), self._aim, self.level
        return Call(_answered, asked, self._lineup.costs.answer)

    def _added(self, done: Results) -> dict[str, Estimate]:
        """The recommended estimator, where the default field lacks it. It comes after the others
        and leaves their twins as they are."""
        answer, *_ = self._answer.assemble(done) or [None]
        if not (isinstance(answer, Answer) and self._lineup.adds(answer.estimator)):
            return {}
        return {answer.estimator: answer.choice.fitted}

    @cached_property
    def _first_stage(self) -> list[Task]:
        problem = self.panel, self.model, self.options
        tasks = [*self._answer.tasks({}), *self._search.tasks({})]
        for name, seconds in self._lineup.fitted.items():
            task = Task(fit_own, problem, {self.key + name: name}, seconds, private=True)
            tasks.append(carrying(task, [name]))
        return tasks

    @cached_property
    def seconds(self) -> float:
        first = sum(task.seconds for task in self._first_stage)
        return first + self._lineup.expected_seconds(self.recommended)

    def _objection(self, own: Estimate) -> str | None:
        name, instruments = own.estimator, own.fit.n_instruments
        estimate, error = self._aim.value(own.fit)
        if np.isnan(estimate):
            return _about(name, f"cannot estimate {self._aim.phrase}.")
        if np.isnan(error):
            return _about(
                name, f"gives no standard error of {self._aim.name}, and the ranking needs one."
            )
        if self._lineup.is_crowded(name, instruments or 0, own.fit.n_units):
            return _about(name, CROWDED_OUT)
        return None

    def _field(self, done: Results) -> tuple[dict[str, Estimate], dict[str, str]]:
        """The estimators that enter the ranking, and why the others do not."""
        entrants, left_out = {}, {}
        for name in self._lineup.names:
            if why := self._lineup.unfitted.get(name):
                left_out[name] = _about(name, why)
            elif (own := done.get(self.key + name)) is not None:
                if reason := own if isinstance(own, str) else self._objection(own):
                    left_out[name] = reason
                else:
                    entrants[name] = own
        return entrants, left_out

    def tasks(self, done: Results) -> list[Task]:
        if any(key not in done for task in self._first_stage for key in task.parts):
            return self._first_stage
        entrants, left_out = self._field(done)
        if not entrants:
            raise NotApplicableError(
                Message.joined(["No estimator can be ranked.", *left_out.values()])
            )
        added = self._added(done)
        methods = {name: (own.model, own.options) for name, own in (entrants | added).items()}
        kind = Twins if self.model.exogenous else JointTwins
        common = self._pattern, done[self._search.key], self.options.seed
        schedule = self._lineup.schedule(entrants, added)
        seconds = self._lineup.costs.twins(methods, schedule)
        tasks = [
            Task(
                partial(fit_twins, target=self._aim),
                methods,
                {f"{self.key}{start}": kind(*common, start, stop)},
                seconds * (stop - start) / schedule.reps,
                private=True,
            )
            for start, stop in schedule.chunks
        ]
        return [carrying(task, methods) for task in tasks]

    def assemble(self, done: Results) -> Advice:
        entrants, left_out = self._field(done)
        tested, added = _witness(entrants.values()), self._added(done)
        plausible, schedule = self._search.assemble(done), self._lineup.schedule(entrants, added)
        entrants |= added
        arrived = {
            key: range(start, stop)
            for start, stop in schedule.chunks
            if (key := f"{self.key}{start}") in done
        }
        numbers = np.array([number for chunk in arrived.values() for number in chunk], dtype=int)
        trials = {}
        for name in entrants if arrived else ():
            joined = _joined([done[key][name] for key in arrived])
            if np.count_nonzero(joined.failure == 0) < 2:
                left_out[name] = _about(
                    name, "gives no estimate in nearly all of the simulated panels."
                )
            else:
                trials[name] = joined
        own = {name: self._aim.value(estimate.fit) for name, estimate in entrants.items()}
        faults = {
            name: why for name in trials if (why := inconsistency(entrants[name], self.model))
        }
        answer, judging = self._answer.assemble(done) or (None, None)
        verdicts = {
            name: judge(entrants[name], self.model, judging.yardsticks, judging.declared)
            for name in trials
            if judging
        }
        failing = [name for name, verdict in verdicts.items() if verdict.status == "fails"]
        # Estimators that were named keep their released order, whatever their verdicts.
        unfit = list(faults) if self.estimators else [*faults, *failing]
        scores = rank(
            *(trials, own, plausible.alphas if plausible else (), points_of(numbers), self.level),
            barred=() if self._plain else (unfit, faults),
            added=len(added.keys() & trials.keys()),
            ratio=self._aim.persistence is not None,
        )
        return Advice(
            self.model,
            self.level,
            scores,
            left_out,
            plausible,
            len(numbers),
            schedule.reps,
            tuple(schedule.reductions(self._pattern.n_units, self.panel.n_units)),
            tested.tests if tested else {},
            target=self._aim,
            inconsistent=faults,
            failing={name: verdicts[name].reasons[0] for name in failing},
            answer=answer,
            long_panel=suits_unit_fits(self.panel, self.model),
        )
