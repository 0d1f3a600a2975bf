"""The checks of the lessons on passed tests and on power. test_lessons.py runs them."""

import math

import numpy as np
import pytest
from scipy.stats import chi2, norm

from dpdcore.simulation.study import Study
from dpdcore.tasks import run_inline
from dpdcore.teaching import passed_tests, study_size
from dpdcore.teaching.readings import draws_at
from tests.teaching import Checks, alike, rising, size


class TestPassedTests(Checks, lesson="passed-tests"):
    def test_sound(self, f):
        assert rising(0.85, f.none.passes) and rising(f.none.misses_if_passed, 0.12)

    def test_no_filter(self, f):
        assert alike(f.small.misses_if_passed, f.small.misses) and rising(0.5, f.small.passes)

    def test_large_is_caught(self, f):
        assert rising(f.large.wrong, 0.1, 0.4, f.small.wrong)

    def test_moves(self, f):
        assert rising(f.small_many.passes, f.small.passes)
        assert rising(f.tiny.wrong, 0.4, f.tiny_many.wrong)

    def test_prediction(self, f, right):
        assert "ran no test" in right and rising(0.4, f.small.misses_if_passed, 0.8)

    def test_exercise(self, f, studies):
        draws = draws_at(studies[1], passed_tests.ESTIMATOR, ma_theta=f.tiny_size)
        extras = draws.extras
        passes = (chi2.sf(extras["hansen_j"], extras["hansen_df"]) > 0.05) & (
            extras["ar2_p"] > 0.05
        )
        t = (draws.estimates[passes, 0] - 0.5) / draws.std_errors[passes, 0]
        assert f.answer.value == pytest.approx(100 * np.mean(np.abs(t) > norm.ppf(0.975)))


def power_elsewhere(effect, n, t):
    """On panels that the lesson does not use."""
    design = study_size.design(effect, n, t)
    study = Study((design,), (study_size.ESTIMATOR,), reps=400, seed=99, null=0.0)
    return run_inline(study).draws[design, study_size.ESTIMATOR].sample("policy").measure("power")


class TestStudySize(Checks, lesson="study-size"):
    def test_low_power(self, f):
        assert rising(f.first.power, 0.5) and alike(power_elsewhere(f.detectable, f.n, f.t), 0.8)

    def test_square_root(self, f):
        assert alike(size(f.larger.sd, math.sqrt(f.four_times / f.n)), f.first.sd)

    def test_needed(self, f):
        assert alike(power_elsewhere(f.effect, f.needed, f.t), f.enough)

    def test_exaggerates(self, f):
        assert rising(1.5 * f.effect, f.first.significant) and alike(f.first.bias, 0)

    def test_cured(self, f):
        assert rising(f.larger.significant, 1.2 * f.effect)

    def test_prediction(self, f, right):
        assert "four times" in right and f.detectable == pytest.approx(2 * f.effect, rel=0.15)

    def test_exercise(self, f):
        assert alike(power_elsewhere(f.answer.value, f.twice, f.short), f.enough)
