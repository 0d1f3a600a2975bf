"""The checks of lessons 9 to 11. test_lessons.py runs them, so that they share its evidence."""

import numpy as np
import pytest
from scipy.stats import chi2

from dpdcore.simulation.drawing import draw_panels
from dpdcore.teaching import (
    why_gmm,
)
from dpdcore.teaching.readings import draws_at
from tests.teaching import Checks, alike, rising, size


class TestWhyGmm(Checks, lesson="why-gmm"):
    def test_price(self, f):
        assert alike(f.kiviet_coverage_clean, f.level)
        assert rising(size(f.kiviet_sd_clean, 2), f.gmm_sd_clean)

    def test_mild(self, f):
        exogenous, endogenous = (
            draw_panels(why_gmm.design(theta, 50_000), np.random.default_rng(0), 1).values["x"][0]
            for theta in (0, f.theta)
        )
        ratio = np.diff(exogenous, axis=0).var() / np.diff(endogenous, axis=0).var()
        assert f.share == pytest.approx(1 - ratio, abs=0.01) and f.share < 0.1

    def test_fails(self, f):
        assert rising(f.kiviet_bias_mild, -0.4) and rising(f.kiviet_coverage_mild, 0.05)

    def test_stays(self, f):
        assert alike(f.kiviet_bias_many, f.kiviet_bias_mild)
        assert rising(f.kiviet_sd_many, f.kiviet_sd_mild)

    def test_survives(self, f):
        assert rising(size(f.gmm_bias_mild), 0.1) and alike(f.gmm_coverage_mild, f.level)

    def test_must_be_told(self, f):
        assert rising(f.misled_bias_mild, -0.4)

    def test_prediction(self, f, right):
        assert right == "Almost never" and rising(f.kiviet_coverage_mild, 0.05)

    def test_exercise(self, f, studies):
        gmm, kiviet = (
            draws_at(studies[0], name).estimates[:, 1] for name in (why_gmm.GMM, "kiviet")
        )
        assert f.answer.value == pytest.approx(gmm.std() / kiviet.std())


class TestWhatTestsSee(Checks, lesson="what-tests-see"):
    def test_quiet(self, f):
        assert rising(f.textbook.hansen, 2 * f.size) and rising(f.textbook.ar2, 2 * f.size)

    def test_serial(self, f):
        assert rising(0.9, f.serial.hansen) and rising(0.9, f.serial.ar2)

    def test_aimed(self, f):
        assert rising(f.size, f.start.hansen, f.start.diff_hansen)

    def test_noise(self, f):
        assert rising(f.noise.bias, -0.1) and rising(0.9, f.noise.misses)
        assert rising(f.noise.hansen, 0.2) and rising(f.noise.ar2, 0.2)

    def test_misled(self, f):
        assert rising(0.9, f.misled.misses) and rising(f.misled.hansen, 0.2)

    def test_slowly(self, f):
        assert rising(f.misled.hansen, f.misled_many.hansen, 0.5)

    def test_prediction(self, f, right):
        assert right.startswith("Hardly") and rising(f.noise.hansen, 3 * f.size)

    def test_exercise(self, f, studies):
        extras = draws_at(studies[1], "sys2:collapse", noise=0.5).extras
        rejected = chi2.sf(extras["hansen_j"], extras["hansen_df"]) < f.size
        assert f.answer.value == pytest.approx(100 * rejected.mean())


class TestLongPanels(Checks, lesson="long-panels"):
    def test_pooled_high(self, f, studies):
        assert f.mg + 4 * studies[0].persistence("mg")[1] < f.within < f.bc_mm

    def test_cause(self, f, studies):
        assert rising(0.03, f.within_bias)
        assert (f.design.n, f.design.t - 1) == (46, studies[0].estimates["mg"].fit.n_obs / 46)

    def test_correction_hurts(self, f):
        assert rising(f.within_bias, f.corrected_bias)

    def test_shocks(self, f):
        assert f.mg_cd > 10 and f.cce_cd < 2 and f.cce_mg < f.mg

    def test_short(self, f):
        assert rising(f.mg_bias, 0) and abs(f.halved_bias.value) < abs(f.mg_bias.value)

    def test_halved(self, f, studies):
        assert f.cce_mg < f.halved < f.within - 4 * studies[1].persistence("cce-mg")[1]

    def test_prediction(self, f, right):
        assert right == "Well below it" and f.mg < f.within - 0.1

    def test_exercise(self, f):
        assert f.answer.value == pytest.approx(f.price / (1 - f.halved))
        assert f.within_long_run == pytest.approx(f.answer.value, rel=0.1)
