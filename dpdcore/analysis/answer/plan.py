"""The answer as a private `Plan`: the estimate, then its interval, then the alternative."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from dpdcore.analysis.answer.interval import interval_for
from dpdcore.analysis.answer.result import Answer, Finding
from dpdcore.analysis.answer.rule import Chosen, Question, choose, responding
from dpdcore.analysis.comparison import Comparison, ComparisonResult
from dpdcore.analysis.guidance.verdict import WEAKNESSES, doubted_regressors
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.analysis.target import Target
from dpdcore.errors import DpdError, NotApplicableError
from dpdcore.estimators.fitting import fit_seconds
from dpdcore.tasks import Call, Results, Task, run_inline


class Judged(NamedTuple):
    """The choice, and a comparison that holds its estimator."""

    choice: Chosen
    results: ComparisonResult


@sharing_fits()
def judged_choice(question: Question, results: ComparisonResult | None = None) -> Judged:
    """`results` are any that are at hand for this question."""
    known = {**results.yardsticks, **results.estimates} if results else {}
    choice = choose(replace(question, known=known))
    if not results or choice.fitted.estimator not in results.estimates:
        asked = question.panel, question.model, question.options, (choice.fitted.estimator,)
        plan = Comparison(*asked, judged=True)
        results = plan.run_beside(results) if results else run_inline(plan)
    return Judged(choice, results)


def _why_none(judged: Judged, target: Target) -> str:
    fitted, opening = judged.choice.fitted, f"No estimate of {target.phrase} can be recommended"
    if not (target.persistence and target.is_among(fitted.fit.terms)):
        return f"{opening}. It cannot be separated from the unit effects or the other regressors."
    doubts = judged.results.verdicts[fitted.estimator].ids("doubtful")
    weak = " The instruments are weak, so the true value may still be below 1."
    return (
        f"{opening}. It exists only if {target.persistence.phrase} is below 1, and the recommended "
        f"estimate of that is {target.persistence.value(fitted.fit)[0]:.3f}."
    ) + (weak if set(WEAKNESSES) & set(doubts) else "")


def _alternative(
    question: Question, names: tuple[str, ...], target: Target, level: float
) -> Finding | None:
    try:
        choice = choose(responding(question, names))
        if math.isnan(target.value(choice.fitted.fit)[0]):
            return None
        return Finding(
            choice, target, level, interval_for(question.panel, choice.fitted, target, level)
        )
    except DpdError:
        return None


def _suspects(results: ComparisonResult, target: Target) -> tuple[str, ...]:
    """Those that their test doubts; or else the target's regressor, or the most doubtful one."""
    tests = {
        name: t.p_value for name, t in results.declared.exogeneity.items() if t.p_value is not None
    }
    if not tests or (doubted := doubted_regressors(results.declared.exogeneity)):
        return tuple(doubted) if tests else ()
    variables = dict(zip(results.model.terms, results.model.lagged, strict=True))
    own = variables[target.terms[0]][0]
    return (own if own in tests else min(tests, key=tests.__getitem__),)


@dataclass(frozen=True, eq=False)
class AnswerPlan:
    """Its result is None until there is an estimate. `results` spare fits that have been made."""

    question: Question
    target: Target
    level: float = 0.95
    results: ComparisonResult | None = None
    _later: list[Call[object]] = field(default_factory=list, init=False)

    @property
    def seconds(self) -> float:
        question = self.question
        shape = question.panel.n_units, question.panel.n_periods
        return 0.3 + 60 * fit_seconds(
            "sys2:collapse:lags=2-4", question.model, question.options, *shape
        )

    @cached_property
    def _first(self) -> Call[Judged]:
        return Call(judged_choice, (self.question, self.results), self.seconds / 3)

    def tasks(self, done: Results) -> list[Task]:
        if not (judged := self._first.assemble(done)):
            return self._first.tasks(done)
        fitted, aim, each = judged.choice.fitted, (self.target, self.level), self.seconds / 3
        if math.isnan(self.target.value(fitted.fit)[0]):
            raise NotApplicableError(_why_none(judged, self.target))
        if not self._later:
            self._later.append(Call(interval_for, (self.question.panel, fitted, *aim), each))
            # GMM would assume the equal slopes that a fit of each unit has given up.
            names = _suspects(judged.results, self.target)
            if names and not fitted.entry.unit_by_unit:
                self._later.append(Call(_alternative, (self.question, names, *aim), each))
        return [task for call in self._later for task in call.tasks(done)]

    def assemble(self, done: Results) -> Answer | None:
        judged = self._first.assemble(done)
        if not judged or math.isnan(self.target.value(judged.choice.fitted.fit)[0]):
            return None
        interval, alternative, *_ = *(done.get(call.key) for call in self._later), None, None
        choice, results = judged
        return Answer(
            *(choice, self.target, self.level, interval),
            results.verdicts[choice.fitted.estimator],
            _suspects(results, self.target),
            alternative,
        )

    def run(self) -> Answer:
        """In this process. Raises if there is no answer."""
        found = run_inline(self)
        assert found
        return found
