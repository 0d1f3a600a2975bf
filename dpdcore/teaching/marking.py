"""Marks a typed answer against a key. A key is only numbers and texts, so it can be exported."""

import re
from dataclasses import dataclass

NOT_A_NUMBER = "Type one number, with a decimal point or a decimal comma if it needs one."
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")


def typed_number(text: str) -> float | None:
    """What a student typed, with a decimal point or a decimal comma; None if it is no number."""
    plain = re.sub(r"^[−–]\s*", "-", text.strip()).removesuffix("%").rstrip().replace(",", ".")
    if not _NUMBER.fullmatch(plain):
        return None
    return float(plain)


@dataclass(frozen=True)
class Outcome:
    """An answer within `tolerance` of `value` is right, or else gets the `hint`."""

    value: float
    tolerance: float
    hint: str = ""

    def matches(self, attempt: float) -> bool:
        return abs(attempt - self.value) <= self.tolerance


@dataclass(frozen=True)
class AnswerKey:
    """hint: for a wrong answer that is none of the `mistakes`."""

    answer: Outcome
    mistakes: tuple[Outcome, ...]
    hint: str

    @property
    def slips(self) -> tuple[Outcome, ...]:
        """The mistakes that any exercise invites."""
        value, tolerance = self.answer.value, self.answer.tolerance
        too_small = "That is 100 times too small. For a percentage, multiply the share by 100."
        return (
            Outcome(-value, tolerance, "The size is right. Check the sign."),
            Outcome(value / 100, tolerance / 100, too_small),
        )

    def hint_for(self, attempt: float) -> str | None:
        """None for a right answer. The nearest match counts, since a mistake can lead to a
        number that is very close to the answer."""
        matches = [found for found in (self.answer, *self.mistakes) if found.matches(attempt)]
        if not matches:
            return next((slip.hint for slip in self.slips if slip.matches(attempt)), self.hint)
        nearest = min(matches, key=lambda found: abs(attempt - found.value))
        return None if nearest is self.answer else nearest.hint
