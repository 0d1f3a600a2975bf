"""A class for each lesson, with `test_NAME` for each claim NAME of its explanation."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from dpdcore.simulation.measures import Value, share
from dpdcore.simulation.process import Process
from dpdcore.tasks import run_inline
from dpdcore.teaching import (
    LESSONS,
    nickell_bias,
    system_gmm,
    t_tests,
    too_many_instruments,
    trade_off,
    unit_root,
    weak_instruments,
)
from dpdcore.teaching.lesson import fill
from dpdcore.teaching.readings import draws_at, reading
from tests.reference import CASES
from tests.teaching import CHECKS, Checks, alike, facts, large_panel, rising, size
from tests.teaching.beyond_the_textbook import TestLongPanels, TestWhatTestsSee, TestWhyGmm  # noqa: F401
from tests.teaching.judging_a_study import TestPassedTests, TestStudySize  # noqa: F401


def correlation(first, second):
    """With the error of a correlation between this many units."""
    return Value(np.corrcoef(first.ravel(), second.ravel())[0, 1], first.shape[-1] ** -0.5)


class TestNickellBias(Checks, lesson="nickell-bias"):
    @pytest.fixture
    def by_hand(self):
        rng = np.random.default_rng(1)
        eta, v = rng.normal(size=20_000), rng.normal(size=(50, 20_000))
        y = np.zeros_like(v)
        for t in range(1, 50):
            y[t] = 0.5 * y[t - 1] + eta + v[t]
        return eta, y[-5:-1], v[-4:]

    def test_pooled_cause(self, by_hand):
        eta, lag, _ = by_hand
        assert rising(0.5, correlation(eta, lag[-1]))

    def test_pooled_stays(self, f):
        assert rising(0.3, f.pooled) and rising(0.3, f.pooled_long)

    def test_within_cause(self, by_hand):
        _, lag, v = by_hand
        assert alike(correlation(lag, v), 0)
        assert rising(correlation(lag - lag.mean(0), v - v.mean(0)), -0.1)

    def test_within_matches(self, f):
        assert alike(f.within, f.nickell) and f.nickell < 0

    def test_periods_help(self, f):
        assert rising(size(f.within_long), size(f.within, 0.2))

    def test_units_do_not(self, f, studies):
        assert alike(f.within_many, f.within)
        few, many = (reading(study, "within", "sd", t=f.design.t) for study in studies[:2])
        assert rising(many, size(few, 0.6))

    def test_unless(self, f):
        assert rising(f.within_endogenous, -0.1) and rising(f.pooled_endogenous, -0.1)

    def test_bracket(self, studies):
        for t in nickell_bias.PERIODS:
            pooled, within = (reading(studies[0], n, "bias", t=t) for n in ("pooled", "within"))
            assert rising(within, 0, pooled)

    def test_prediction(self, f, right):
        assert right.startswith(f"{f.longest} years")
        assert rising(size(f.within_long), size(f.within, 0.5), size(f.within_many))

    def test_exercise(self, f):
        a = 1 - (1 - 0.8**5) / (5 * 0.2)
        assert f.answer.value == pytest.approx(0.8 - 1.8 * a / (4 - 8 * a))
        assert alike(f.answer, f.simulated)


class TestWeakInstruments(Checks, lesson="weak-instruments"):
    def test_strong(self, f):
        assert rising(size(f.bias_low), size(f.within_low, 0.2))

    def test_flat(self, f):
        for alpha, slope in ((f.low, f.slope_low), (f.high, f.slope_high)):
            y = large_panel(Process(alpha, 400_000, weak_instruments.T))
            (found, _), covariance = np.polyfit(y[-3], y[-2] - y[-3], 1, cov=True)
            assert alike(Value(found, covariance[0, 0] ** 0.5), slope)
        assert abs(f.slope_high) < abs(f.slope_low) / 10

    def test_wide(self, f):
        assert rising(size(f.iqr_low, 2), f.iqr_high)

    def test_drifts(self, f):
        assert rising(f.bias_high, f.bias_low)
        assert abs(f.bias_high.value - f.within_high.value) < abs(f.bias_high.value)

    def test_units_help(self, f):
        assert rising(f.bias_high, f.bias_many, 0)
        assert abs(f.within_many.value - f.within_high.value) < 0.01

    def test_prediction(self, f, right):
        assert right == "They spread out and fall too low"
        assert rising(f.iqr_low, f.iqr_high) and rising(f.bias_high, -0.2)

    def test_exercise(self, f, studies):
        few, many = (np.median(draws_at(s, "dif1").estimates[:, 0]) - f.high for s in studies[1:])
        assert f.answer.value == pytest.approx(100 * many / few)


class TestSystemGmm(Checks, lesson="system-gmm"):
    def test_opposite(self, f):
        assert rising(f.dif_small, 0, f.lev_small)

    def test_between(self, f, studies):
        for ratio in system_gmm.RATIOS:
            dif, lev, sys = (
                draws_at(studies[0], name, ratio=ratio).estimates[:, 0]
                for name in system_gmm.ESTIMATORS
            )
            assert ((sys - dif) * (sys - lev) <= 0).all()
        assert abs(f.sys_small.value) < min(abs(f.dif_small.value), abs(f.lev_small.value))

    def test_level_grows(self, f):
        assert rising(f.lev_small, f.lev_asked, f.lev_large)

    def test_weight_falls(self, f):
        assert 0 < f.weight_large < f.weight_small < 1

    def test_system_follows(self, f):
        assert rising(0, f.sys_many, size(f.sys_large, 0.6))

    def test_invalid(self, f):
        for start, valid in ((system_gmm.STEADY, True), (system_gmm.HALFWAY, False)):
            y = large_panel(system_gmm.design(start, 100_000, f.small))
            moment = correlation(y[1] - y[0], y[2] - system_gmm.ALPHA * y[1])
            assert alike(moment, 0) if valid else rising(0, moment)

    def test_stays(self, f):
        assert rising(0.05, f.sys_off) and rising(size(f.sys_off, 0.8), f.sys_off_many)

    def test_difference_recovers(self, f):
        assert rising(size(f.dif_off_many), size(f.dif_off, 0.6))

    def test_prediction(self, f, right):
        assert right == "It becomes clearly positive"
        assert rising(size(f.sys_small), 0.1, f.sys_large)

    def test_exercise(self, f):
        w = f.answer.value
        mixed = w * f.dif_asked.value + (1 - w) * f.lev_asked.value
        assert mixed == pytest.approx(f.sys_asked.value) and 0 < w < 1


class TestTooManyInstruments(Checks, lesson="too-many-instruments"):
    @pytest.mark.slow
    def test_works(self, f):
        assert f.short.instruments == (f.t_short - 1) * (f.t_short - 2) / 2
        assert alike(f.short_valid.rejected, f.size) and rising(0.5, f.short.rejected)

    def test_blind(self, f):
        assert f.long.instruments == (f.t_long - 1) * (f.t_long - 2) / 2
        assert rising(f.long.rejected, f.size) and rising(0.05, size(f.bias_long))

    def test_ceiling(self, f, studies):
        for draws in studies[0].draws.values():
            assert not (draws.extras["hansen_j"] > f.n).any()
        assert f.long.critical == pytest.approx(chi2.isf(f.size, f.long.instruments - 1))
        assert f.short.critical < 0.9 * f.n < f.long.critical

    def test_undefined(self, f):
        assert f.longest.instruments > f.n and np.isnan(f.longest.median_j)

    def test_restored(self, f):
        assert f.collapsed.instruments == f.t_long - 2
        assert alike(f.collapsed_valid.rejected, f.size) and rising(0.5, f.collapsed.rejected)

    def test_prediction(self, f, right):
        assert right == "Almost never" and rising(f.long.rejected, 0.05)

    def test_exercise(self, f, studies):
        def rejected(study, df):
            draws = draws_at(study, "dif2", errors=too_many_instruments.INVALID)
            return np.mean(chi2.sf(draws.extras["hansen_j"], df) < f.size)

        rise = rejected(studies[3], 5) - rejected(studies[2], 20)
        assert f.answer.value == pytest.approx(100 * rise) and rising(0, f.answer)


class TestTradeOff(Checks, lesson="correct-or-instrument"):
    def test_within_steady(self, f):
        assert rising(f.within_sd_few, f.kiviet_sd_few) and rising(f.within_sd_few, f.dif1_sd_few)
        assert rising(f.within_bias_few, -0.15)

    def test_kiviet_trades(self, f):
        assert rising(f.within_sd_few, f.kiviet_sd_few)
        assert rising(size(f.kiviet_bias_few), size(f.within_bias_few, 0.5))

    def test_gmm_behind(self, f):
        assert rising(size(f.kiviet_bias_few), size(f.dif1_bias_few))
        assert rising(f.kiviet_sd_few, f.dif1_sd_few)

    def test_narrows(self, f):
        few = f.dif1_rmse_few.value / f.kiviet_rmse_few.value
        assert 1 < f.dif1_rmse_many.value / f.kiviet_rmse_many.value < few
        assert rising(size(f.within_rmse_few, 0.8), f.within_rmse_many)

    def test_formula_fails(self, f):
        assert rising(size(f.kiviet_bias_many, 2), size(f.kiviet_bias_ma))

    def test_gmm_adapts(self, f, studies):
        assert studies[1].study.options.gmm_lags[0].first == 3
        assert rising(size(f.dif1_bias_ma), size(f.kiviet_bias_ma, 0.3))

    def test_needs_exogeneity(self, f):
        assert rising(size(f.dif1_gamma, 3), size(f.kiviet_gamma))

    def test_within_lucky(self, f, studies):
        assert rising(size(f.within_bias_ma), size(f.within_bias_many, 0.5))
        other = replace(trade_off.design("ma1", f.many), ma_theta=-0.5)
        study = replace(studies[1].study, processes=(other,), estimators=("within",), reps=50)
        assert rising(size(f.within_bias_many), size(reading(run_inline(study), "within", "bias")))

    def test_prediction(self, f, right):
        assert right.startswith("Kiviet")
        assert rising(f.kiviet_rmse_few, f.within_rmse_few)
        assert rising(f.kiviet_rmse_few, f.dif1_rmse_few)

    def test_exercise(self, f):
        expected = 100 * (f.dif1_bias_asked.value / f.dif1_rmse_asked.value) ** 2
        assert f.answer.value == pytest.approx(expected)


class TestTTests(Checks, lesson="t-tests"):
    @pytest.mark.slow
    def test_within_shifted(self, f):
        assert rising(f.within_q95, f.normal)

    def test_kiviet_off(self, f, studies):
        assert rising(reading(studies[0], "within", "bias"), f.bias, 0)
        assert rising(f.se_over_sd, 1)

    def test_asymptotic_misses(self, f, studies):
        (usual,) = (v for v in studies[1].verdicts.values() if v.method == "asymptotic")
        assert rising(usual.measures()["too_high"], usual.measures()["too_low"])
        assert rising(2 * f.promised, f.asymptotic)

    def test_quantiles_move(self, f):
        assert rising(f.q05, f.q05_low, f.normal)

    def test_percentile_misses(self, f):
        assert f.percentile.value < f.asymptotic.value
        assert f.percentile.value > f.promised + 2 * f.percentile.mcse

    def test_grid_keeps(self, f):
        assert abs(f.grid.value - f.promised) < 2 * f.grid.mcse

    @pytest.mark.parametrize("alpha", LESSONS["t-tests"].controls[0].options)
    def test_grid_wider(self, alpha):
        found = run_inline(t_tests.one_sample(alpha))
        usual, grid = (found.intervals[m][found.alpha_term] for m in ("asymptotic", "grid-t"))
        assert grid.length > usual.length

    def test_prediction(self, f, studies, right):
        assert right == "More than one time in three" and f.asymptotic.value > 1 / 3
        tests = draws_at(studies[0], "kiviet").sample("alpha", f.level)
        assert rising(1 / 3, tests.measure("size"))

    def test_exercise(self, f, studies):
        draws = draws_at(studies[3], "kiviet")
        t = (draws.estimates[:, 0] - f.high) / draws.std_errors[:, 0]
        assert np.mean(t < f.answer.value) == pytest.approx(f.tail, abs=0.001)


class TestUnitRoot(Checks, lesson="unit-root"):
    def test_rescue(self, f):
        for rescued in (f.cu_median_bias, f.fdml_median_bias):
            assert rising(size(rescued), size(f.dif1_median_bias, 0.2))

    def test_wild(self, f, studies):
        iqr, sd = (reading(studies[0], "cu-sys", name) for name in ("iqr", "sd"))
        assert rising(size(iqr, 1 / 1.349), sd)  # the two are equal for a normal pile
        assert f.cu_rmse.value > f.fdml_rmse.value

    def test_oversized(self, f):
        assert rising(f.size, f.cu_size) and rising(f.size, f.fdml_size)

    def test_not_normal(self, f):
        profiles = [run_inline(unit_root.one_profile(f.alpha, index)) for index in range(40)]
        assert rising(0.1, share(np.array([len(found.free_maxima) > 1 for found in profiles])))
        assert alike(share(np.array([found.estimate.omega == 1 for found in profiles])), f.on_bound)
        assert rising(0.1, f.on_bound)

    def test_better_far_away(self, f):
        assert rising(f.cu_size_low, f.cu_size) and rising(f.fdml_size_low, f.fdml_size)

    def test_prediction(self, f, right):
        assert right == "Neither's"
        assert not alike(f.cu_size, f.size) and not alike(f.fdml_size, f.size)
        assert max(abs(f.cu_median_bias.value), abs(f.fdml_median_bias.value)) < 0.1

    def test_exercise(self, f, studies):
        covered = reading(studies[2], "cu-sys", "coverage").value
        assert f.answer.value == pytest.approx(100 * (1 - covered))


def peer(case_id):
    return next(case for case in CASES if case["id"] == case_id)["coefficients"]


class TestCaseStudy(Checks, lesson="case-study"):
    def test_bracket(self, f):
        assert f.within < f.pooled

    def test_gmm_outside(self, f, studies):
        assert f.dif1 < f.within and f.gmm.n_instruments > f.gmm.n_units
        assert studies[0].estimates["dif1"].tests["hansen"].p_value is None

    def test_collapsing_costs(self, f, studies):
        assert 0 < studies[1].estimates["dif1"].tests["hansen"].p_value < 1
        assert f.collapsed.n_instruments < f.collapsed.n_units and f.collapsed_error > f.error

    def test_kiviet_inside(self, f):
        assert f.within < f.kiviet < f.pooled and f.interval.shape == "interval"

    def test_elasticities(self, f):
        assert f.long_run == pytest.approx(f.short_run / (1 - f.kiviet)) and f.short_run < 0

    def test_reproduced(self, f):
        expected = [peer(case)["L1.n"] for case in ("ab91_a1", "ab91_a2")]
        assert [f.one_step, f.two_step] == pytest.approx(expected, abs=1e-6)

    def test_tests_pass(self, f):
        assert f.firms.n_instruments < f.firms.n_units and min(f.hansen, f.ar2) > 0.1

    def test_still_near(self, f, studies):
        assert abs(f.firms_gmm - f.firms_within) < studies[2].persistence("dif1")[1] / 2

    def test_prediction(self, f, right):
        assert right == "Below the within estimate" and f.dif1 < f.within

    def test_exercise(self, f):
        b = peer("ab91_a1")
        expected = (b["w"] + b["L1.w"]) / (1 - b["L1.n"] - b["L2.n"])
        assert f.answer.value == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", LESSONS)
class TestEveryLesson:
    def test_every_claim_has_a_check(self, name):
        checked = {key.removeprefix("test_") for key in vars(CHECKS[name]) if key[:5] == "test_"}
        assert checked == {*LESSONS[name].claims, "prediction", "exercise"}

    def test_no_result_is_typed_into_the_text(self, name):
        lesson = LESSONS[name]
        for text in (*lesson.claims.values(), lesson.exercise.working):
            assert not re.search(r"\d", re.sub(r"\{.*?\}|(MA|AR)\(\d\)|\(1 −", "", text)), text
            assert "nan" not in re.findall(r"[a-z]+", fill(text, vars(facts(name))))

    def test_one_guess_is_right_and_every_control_gives_a_plan(self, name):
        lesson = LESSONS[name]
        assert sum(guess.right for guess in lesson.guesses) == 1
        assert all(control.default in control.options for control in lesson.controls)
        names = [control.name for control in lesson.controls]
        for values in product(*(control.options for control in lesson.controls)):
            assert lesson.plan(**dict(zip(names, values, strict=True))).seconds < 60
