"""Each lesson's evidence, computed once, and comparisons that respect Monte Carlo error."""

import math
from functools import cache
from types import SimpleNamespace

import pytest

from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.measures import Value
from dpdcore.tasks import random_stream, run_inline
from dpdcore.teaching import LESSONS

pytest.register_assert_rewrite(
    "tests.teaching.beyond_the_textbook", "tests.teaching.judging_a_study"
)
ERRORS = 3


@cache
def evidence(name):
    return run_inline(LESSONS[name].evidence())


@cache
def facts(name):
    return SimpleNamespace(**LESSONS[name].facts(*evidence(name)))


def _gap(first, second):
    first, second = (v if isinstance(v, Value) else Value(v, 0.0) for v in (first, second))
    return second.value - first.value, ERRORS * math.hypot(first.mcse, second.mcse)


def rising(*values):
    """Each exceeds the one before by more than chance would give."""
    return all(gap > chance for gap, chance in map(_gap, values, values[1:]))


def alike(first, second):
    gap, chance = _gap(first, second)
    return abs(gap) <= chance


def size(reading, times=1.0):
    return Value(abs(reading.value) * times, reading.mcse * times)


def large_panel(process):
    """y as (periods, units), from draws that no lesson uses."""
    return draw_panels(process, random_stream("lesson test", process), 1).values["y"][0]


CHECKS = {}


class Checks:
    def __init_subclass__(cls, lesson):
        cls.lesson, CHECKS[lesson] = lesson, cls

    @pytest.fixture
    def f(self):
        return facts(self.lesson)

    @pytest.fixture
    def studies(self):
        return evidence(self.lesson)

    @pytest.fixture
    def right(self):
        return LESSONS[self.lesson].right_guess.text
