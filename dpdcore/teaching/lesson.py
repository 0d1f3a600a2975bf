"""What a lesson is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dpdcore.simulation.coverage import CoverageStudy
from dpdcore.simulation.measures import Value
from dpdcore.simulation.study import Study
from dpdcore.tasks import Plan, Together
from dpdcore.teaching.marking import AnswerKey, Outcome
from dpdcore.wording import counted

Facts = Mapping[str, Any]
# A paragraph of Markdown, or equations in LaTeX that are each narrow enough for a phone.
Block = str | tuple[str, ...]
# In units of the answer's last digit: a half for the student's rounding, and a tenth for the
# table's. Everyone reads the same seeded table, so there is no Monte Carlo error to allow for.
_ROUNDING = 0.6
# A mistake may give a far smaller number than the answer, such as 0.2 in place of 20%.
_MISTAKE_SHARE = 0.05


def _plain(fact: Any) -> Any:
    return fact.value if isinstance(fact, Value) else fact


def fill(template: str, facts: Facts) -> str:
    return template.format_map({name: _plain(fact) for name, fact in facts.items()})


def reseeded(plan: Plan[Any], seed: int) -> Plan[Any]:
    """The same plan on other simulated panels. One on real data stays as it is."""
    if isinstance(plan, Together):
        return Together(tuple(reseeded(part, seed) for part in plan.plans))
    return replace(plan, seed=seed) if isinstance(plan, Study | CoverageStudy) else plan


@dataclass(frozen=True)
class Control:
    """`name` is an argument of the lesson's `plan`; `options` maps its values to their labels."""

    name: str
    label: str
    default: Any
    options: Mapping[Any, str]


def numbers(name: str, label: str, default: float, values: Sequence[float]) -> Control:
    return Control(name, label, default, {value: f"{value:,g}" for value in values})


@dataclass(frozen=True)
class Guess:
    """One answer to the question before the figure, and the reply to whoever picks it."""

    text: str
    reply: str
    right: bool = False


@dataclass(frozen=True)
class Mistake:
    """A likely slip. The lesson's fact `fact` is the number it gives, and `hint` names it."""

    fact: str
    hint: str


@dataclass(frozen=True)
class Exercise:
    """Its answer is the lesson's fact `answer`, and `working` is a template of the facts.

    digits: the decimals that an answer needs
    hint:   for a wrong answer that none of the `mistakes` explains
    """

    question: str
    asked: str
    digits: int
    hint: str
    working: str
    mistakes: tuple[Mistake, ...] = ()

    @property
    def precision(self) -> str:
        if not self.digits:
            return "To the nearest whole number"
        return f"To {counted(self.digits, 'decimal place')}"

    def shown_answer(self, facts: Facts) -> str:
        return f"{facts['answer'].value:.{self.digits + 1}f}"

    def tolerance(self, answer: Value) -> float:
        """It allows for rounding only, and so is the same for any answer."""
        return _ROUNDING * 10.0**-self.digits

    def accepts(self, attempt: float, answer: Value) -> bool:
        """Whether the attempt is near enough. `key` also looks for the mistakes."""
        return Outcome(answer.value, self.tolerance(answer)).matches(attempt)

    def key(self, facts: Facts) -> AnswerKey:
        tolerance, mistakes = self.tolerance(facts["answer"]), []
        for mistake in self.mistakes:
            value = float(_plain(facts[mistake.fact]))
            near = min(tolerance, _MISTAKE_SHARE * abs(value))
            mistakes.append(Outcome(value, near, mistake.hint))
        answer = Outcome(float(facts["answer"].value), tolerance)
        return AnswerKey(answer, tuple(mistakes), self.hint)


@dataclass(frozen=True)
class Lesson:
    """plan:     the figure's plan, from the controls' values
    evidence:    the plans behind the explanation and the exercise; no control changes them
    facts:       the numbers that the text quotes, from the results of `evidence` in order
    explanation: heading -> claim's name -> one sentence, as a template of the facts. The tests
                 fail on a claim that has no check, or that has a number typed into it
    advice:      what to do in practice; it claims no result
    terms:       names in the glossary, beside those of `estimators`
    """

    name: str
    title: str
    summary: str
    setting: tuple[Block, ...]
    question: str
    guesses: tuple[Guess, ...]
    task: str
    controls: tuple[Control, ...]
    plan: Callable[..., Plan[Any]]
    evidence: Callable[[], Together]
    facts: Callable[..., Facts]
    explanation: Mapping[str, Mapping[str, str]]
    advice: str
    exercise: Exercise
    estimators: tuple[str, ...]
    terms: tuple[str, ...]

    @property
    def claims(self) -> dict[str, str]:
        return {name: text for part in self.explanation.values() for name, text in part.items()}

    @property
    def right_guess(self) -> Guess:
        return next(guess for guess in self.guesses if guess.right)

    def paragraphs(self, facts: Facts) -> dict[str, str]:
        return {
            heading: fill(" ".join(claims.values()), facts)
            for heading, claims in self.explanation.items()
        }
