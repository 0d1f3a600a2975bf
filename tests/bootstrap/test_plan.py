"""The plan for one panel: what it gives, refuses, counts and warns of."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dpdcore.bootstrap.draws import recursive_draws
from dpdcore.bootstrap.plan import Bootstrap, BootstrapSettings
from dpdcore.bootstrap.settings import BOOTSTRAP_METHODS, SCHEMES
from dpdcore.data.examples import example
from dpdcore.data.frame import to_panel
from dpdcore.errors import NotApplicableError, SpecificationError
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.jobs.service import Resources, run
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.process import Process
from dpdcore.tasks import pending, run_inline

PROCESS = Process(0.6, 30, 10, gamma=1)
QUICK = BootstrapSettings(0.9, 39, 10)


def plan(process=PROCESS, estimator="kiviet", methods=BOOTSTRAP_METHODS, model=None, **settings):
    panel, chosen = sample_panel(process, 0), replace(QUICK, **settings)
    return Bootstrap(panel, model or process.model, Options(), estimator, methods, chosen)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_draws_around_the_alpha_that_it_is_given(estimator):
    process = Process(0.5, 200, 12 if estimator.startswith("cce") else 6, ratio=0.25, gamma=2)
    result = run_inline(plan(process, estimator, ("asymptotic",)))
    alphas = np.array([[0.0], [0.5]])
    draws = recursive_draws(result.problem, result.rounds.estimate, alphas, 0, 5, False)
    low, high = np.nanmedian(draws.estimates[..., 0], axis=1)
    assert low + 0.1 < high


@pytest.mark.parametrize("estimator", ["within", "lsdvc", "fdml", "dif1"])
def test_every_method_on_an_unbalanced_two_way_panel(estimator):
    process = Process(0.5, 40, 6, gamma=1, time_effects=True, missing=0.1)
    result = run_inline(plan(process, estimator, draws=19, points=5, scheme="wild"))
    assert result.complete
    assert list(result.intervals) == list(BOOTSTRAP_METHODS)
    assert list(result.intervals["percentile-t"]) == ["L1.y", "x", "long-run x"]
    assert result.median_unbiased in result.intervals["grid-alpha"]["L1.y"]
    assert result.p_value(-0.5) == result.p_value(0, "x") == 0.1


@pytest.mark.parametrize("scheme", SCHEMES)
def test_only_schemes_that_break_the_dynamics_are_warned_of(scheme):
    result = run_inline(plan(estimator="dif1", methods=("percentile-t",), scheme=scheme))
    warned = any("breaks the dynamics" in text for text in result.warnings)
    assert warned == (scheme in ("iid", "temporal", "block", "double"))
    centre = np.median(result.rounds.first.errors[0, :, 0])
    assert warned or abs(centre) < 0.1


def test_refusals_name_a_method_that_holds_and_it_does():
    endogenous = Model("y", 1, (Regressor("x", kind="endogenous"),))
    refused = run_inline(plan(estimator="dif1", model=endogenous))
    assert list(refused.intervals) == ["asymptotic"]
    assert all("percentile-t with the individual" in text for text in refused.refusals.values())
    offered = run_inline(plan(estimator="dif1", model=endogenous, scheme="individual"))
    assert list(offered.intervals) == ["asymptotic", "percentile-t"]

    two_lags = run_inline(plan(estimator="within", model=Model("y", 2)))
    assert list(two_lags.refusals) == ["grid-alpha", "grid-t"]
    assert "kilian or percentile-t" in two_lags.refusals["grid-t"]
    assert list(two_lags.intervals["kilian"]) == ["L1.y", "L2.y", "sum of lags of y"]
    with pytest.raises(NotApplicableError, match="Use asymptotic or percentile-t or kilian"):
        two_lags.p_value(1, method="grid-t")


def test_an_estimator_that_cannot_take_the_panel_refuses_every_method():
    result = run_inline(plan(replace(PROCESS, missing=0.2)))
    assert result.complete
    assert result.tidy().empty
    assert set(result.refusals.values()) == {"kiviet needs a balanced panel. Use lsdvc instead."}


def test_an_exact_fit_is_refused():
    request = plan(Process(0.5, 30, 6), "within")
    y = 0.5 ** np.arange(6.0)[:, None] * request.panel.values["y"][:, :1]
    result = run_inline(replace(request, panel=replace(request.panel, values={"y": y})))
    assert not result.intervals
    assert "fits exactly" in result.refusals["grid-t"]


@pytest.mark.parametrize(("scheme", "warned"), [("residual", True), ("wild", False)])
def test_unequal_variances_call_for_the_wild_scheme(scheme, warned):
    request = plan(Process(0.5, 30, 10), methods=("percentile-t",), scheme=scheme)
    y = request.panel.values["y"] * np.linspace(0.2, 3, 30)
    result = run_inline(replace(request, panel=replace(request.panel, values={"y": y})))
    assert any("Use the wild scheme" in text for text in result.warnings) == warned


def test_bad_settings_are_reported_together():
    with pytest.raises(SpecificationError, match=r"from 199 to .* points.*Did you mean 'wild'"):
        BootstrapSettings(level=0.99, draws=99, points=2, scheme="wlid")
    with pytest.raises(SpecificationError, match="Did you mean 'grid-t'"):
        plan(methods=("gridt",))


def test_the_grid_widens_to_a_set_far_outside_it():
    result = run_inline(plan(Process(0.5, 2000, 8, gamma=1), "within", ("grid-t",)))
    sample, found = result.estimates["L1.y"], result.intervals["grid-t"]["L1.y"]
    assert found.low > sample.estimate + 6 * sample.std_error
    assert found.hull == pytest.approx([0.5, 0.5], abs=0.03)
    for bound in found.bounds:
        assert np.abs(result.grid.alphas - bound).min() < 1.5 * sample.std_error


def test_a_unit_root_that_the_effects_contradict_stays_out_of_the_set():
    result = run_inline(plan(Process(0.5, 100, 8), methods=("grid-t",), level=0.95, draws=199))
    found = result.intervals["grid-t"]["L1.y"]
    assert found.shape == "interval"
    assert found.high < 0.8
    assert result.p_value(1) < 0.05


def test_weak_instruments_give_an_unbounded_set_and_say_so():
    result = run_inline(plan(Process(0.98, 20, 4, ratio=25), "ah-level", ("grid-t",), level=0.95))
    assert "unbounded" in result.intervals["grid-t"]["L1.y"].shape
    assert None in result.hulls["grid-t"]["L1.y"]
    assert any("is unbounded" in text for text in result.warnings)


def test_near_a_unit_root_the_long_run_effect_carries_a_warning():
    near = run_inline(plan(Process(0.99, 20, 10, gamma=0.1), methods=("grid-t",)))
    assert any("reaches 1" in text and "Long-run" in text for text in near.warnings)
    assert near.p_value(1) > 0.1
    far = run_inline(plan(methods=("grid-t",)))
    assert not far.warnings
    assert far.p_value(1) == 2 / 40


def test_p_values_and_the_median_unbiased_estimate_agree_with_fresh_draws():
    result = run_inline(plan(estimator="within", draws=399, points=50))
    estimate, found = result.rounds.estimate, result.intervals["grid-t"]["L1.y"]
    assert [result.p_value(bound) for bound in found.bounds] == pytest.approx([0.1] * 2, abs=0.011)
    at = np.array([[result.median_unbiased]])
    fresh = recursive_draws(result.problem, estimate, at, 1000, 3000, True)
    assert np.mean(fresh.estimates < estimate.coefficients[0]) == pytest.approx(0.5, abs=0.08)


def test_failed_draws_are_counted_with_their_reason():
    result = run_inline(plan(Process(0.7, 20, 6), "bun-carree", ("grid-t",), draws=99))
    failed = np.count_nonzero(np.isnan(result.rounds.grid.estimates))
    assert failed > 0
    assert result.failures("grid-t") == {"the bias equation has no root": failed}
    assert result.tidy()["failed_draws"].tolist() == [failed]
    assert any(f"{failed:,} of" in text and "no root" in text for text in result.warnings)


def test_units_of_measure_change_nothing():
    original = plan()
    values = {"y": 1e3 * original.panel.values["y"], "x": 1e3 * original.panel.values["x"]}
    scaled = replace(original, panel=replace(original.panel, values=values))
    assert scaled != original == plan()
    pd.testing.assert_frame_equal(run_inline(scaled).tidy(), run_inline(original).tidy())


@pytest.mark.slow
def test_same_seed_same_sets_on_any_number_of_workers():
    request = plan(Process(0.6, 30, 20, gamma=1), draws=1299, points=50)
    expected = run_inline(request).tidy()
    for workers in (1, 2):
        found = run(request, Resources(workers, cache=False)).tidy()
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert run_inline(plan(seed=1)).hulls != run_inline(plan()).hulls


def test_a_draw_does_not_depend_on_how_the_work_is_cut():
    result = run_inline(plan(methods=("asymptotic",)))
    given = result.problem, result.rounds.estimate
    whole = recursive_draws(*given, np.array([[0.2], [0.7]]), 0, 150, False)
    part = recursive_draws(*given, np.array([[0.7]]), 90, 120, False)
    np.testing.assert_allclose(part.estimates[0], whole.estimates[1, 90:120])


@pytest.mark.parametrize("private", [True, False])
def test_every_stage_keeps_its_privacy_and_can_be_shown(private):
    request, done = replace(plan(estimator="within"), private=private), {}
    while tasks := pending(request, done):
        partial = request.assemble(done)
        assert not partial.complete
        assert not partial.refusals
        assert set(partial.tidy()["method"]) == set(partial.intervals)
        assert tasks[0].private == private
        done.update(tasks[0].run())
    assert request.assemble(done).complete


def test_drawing_firms_recovers_the_clustered_standard_errors():
    frame = example("EmplUK").load()
    frame = frame.assign(n=np.log(frame["emp"]), w=np.log(frame["wage"]))
    panel, model = to_panel(frame, "firm", "year", ["n", "w"]), Model("n", 1, (Regressor("w"),))
    settings = BootstrapSettings(draws=199, scheme="individual")
    result = run_inline(Bootstrap(panel, model, Options(), "within", ("percentile-t",), settings))
    clustered = fit("within", panel, model, Options()).std_errors[0]
    assert result.rounds.first.estimates[0].std(axis=0) == pytest.approx(clustered, rel=0.2)
    assert any("does not correct the bias" in text for text in result.warnings)
