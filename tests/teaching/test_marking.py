"""An exercise allows for rounding only, and names the mistake behind a wrong answer."""

import json
from dataclasses import asdict

import pytest

from dpdcore.teaching import LESSONS
from dpdcore.teaching.marking import AnswerKey, Outcome, typed_number
from tests.teaching import facts

# What a student gets from the three decimals that the lesson's table shows.
FROM_THE_TABLE = {
    "nickell-bias": 0.8 - 0.426,
    "weak-instruments": 100 * 0.090 / 0.439,
    "system-gmm": (0.131 - 0.098) / (0.131 + 0.066),
    "too-many-instruments": 87.0 - 49.5,
    "correct-or-instrument": 100 * (0.078 / 0.132) ** 2,
    "t-tests": -6.273,
    "unit-root": 29.8,
    "case-study": (-0.608 + 0.393) / (1 - 0.686 + 0.085),
    "why-gmm": 0.214 / 0.074,
    "what-tests-see": 29.3,
    "long-panels": -0.429 / (1 - 0.612),
    "passed-tests": 68.3,
    "study-size": 2.8 * 0.1302,
}


def key_of(name):
    return LESSONS[name].exercise.key(vars(facts(name)))


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
class TestEveryExercise:
    def test_it_takes_the_tables_answer_however_it_is_rounded_and_no_more(self, name):
        exercise, key = LESSONS[name].exercise, key_of(name)
        for digits in range(exercise.digits, 5):
            attempt = round(FROM_THE_TABLE[name], digits)
            assert key.hint_for(attempt) is None and exercise.accepts(attempt, facts(name).answer)
        unit = 10.0**-exercise.digits
        assert key.hint_for(key.answer.value - unit) and key.hint_for(key.answer.value + unit)

    def test_each_mistake_gets_its_own_hint(self, name):
        key, digits = key_of(name), LESSONS[name].exercise.digits + 1
        hints = [key.hint_for(round(mistake.value, digits)) for mistake in key.mistakes]
        assert hints == [mistake.hint for mistake in LESSONS[name].exercise.mistakes]
        assert len(set(hints)) in (2, 3) and key.hint_for(12345) == key.hint not in hints

    def test_its_key_is_plain_data(self, name):
        key = key_of(name)
        exported = json.loads(json.dumps(asdict(key), allow_nan=False))
        assert exported["answer"]["value"] == facts(name).answer.value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "attempt", "named"),
    [
        ("nickell-bias", 0.44, "T in place of R"),
        ("system-gmm", (0.131 - 0.098) / (0.131 - 0.066), "minus sign"),
        ("too-many-instruments", 20, "Set N to 50, and read"),
        ("too-many-instruments", 49.5, "rate with all instruments. Subtract"),
        ("case-study", (-0.526 + 0.311) / (1 - 0.629 + 0.065), "two-step"),
        ("what-tests-see", 40, "AR(2)"),
        ("long-panels", -0.131 / (1 - 0.881), "within estimator"),
        ("long-panels", -1.1, "within estimator"),
    ],
)
def test_a_wrong_answer_is_named(name, attempt, named):
    assert named in key_of(name).hint_for(attempt)


@pytest.mark.parametrize(
    ("typed", "number"),
    [("0,37", 0.37), (" .37 ", 0.37), ("−6,3", -6.3), ("37.5 %", 37.5), ("+30", 30), ("3.", 3)],
)
def test_a_number_is_read_as_students_type_it(typed, number):
    assert typed_number(typed) == number


@pytest.mark.parametrize("typed", ["", "-", "nan", "inf", "1,000.5", "3 7", "1_0", "about 3"])
def test_anything_else_is_no_number(typed):
    assert typed_number(typed) is None


def test_a_wrong_sign_and_a_share_for_a_percentage_are_named():
    key = AnswerKey(Outcome(37.5, 0.06), (), "Look again.")
    assert "sign" in key.hint_for(-37.5) and "percentage" in key.hint_for(0.375)
    assert key.hint_for(3.75) == "Look again."
