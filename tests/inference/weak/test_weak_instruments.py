"""Anderson-Rubin, Kleibergen and the rank test against dense versions of the papers' formulas."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.optimize import minimize
from scipy.stats import chi2

import dpdcore
from dpdcore.bootstrap.plan import Bootstrap
from dpdcore.bootstrap.settings import WEAK_METHODS, BootstrapSettings
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Model, Options
from dpdcore.inference.diagnostics import underidentification
from dpdcore.simulation.coverage import CoverageStudy, sample_panel
from dpdcore.simulation.process import Process
from dpdcore.tasks import run_inline
from tests.estimators.gmm import textbook_gmm
from tests.reference import table

PROCESS = Process(0.5, 150, 5, gamma=1.0)
WEAK = Process(0.9, 60, 7, gamma=1.0, x_endogeneity=0.5)
EMPLUK = table("EmplUK.csv")


@pytest.fixture(autouse=True)
def inline(monkeypatch):
    monkeypatch.setattr("dpdcore.api.estimation.run", lambda plan, *_: run_inline(plan))


def dense(panel, equations):
    series = zip(panel.values["y"][0].T, panel.values["x"][0].T, strict=True)
    units = [textbook_gmm.unit_matrices(y, x, equations) for y, x in series]
    return (np.array(parts) for parts in zip(*units, strict=True))


def textbook_p_values(z, x, y, coefficients_from, start):
    """Kleibergen (2005), at the continuously updated estimate of the free coefficients."""

    def moments(free):
        return np.matvec(z.mT, y - x @ coefficients_from(free))

    def q(free):
        return moments(free).sum(0) @ np.linalg.solve(
            moments(free).T @ moments(free), moments(free).sum(0)
        )

    best = minimize(q, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    g, slopes = moments(best.x), z.mT @ x
    weight = np.linalg.inv(g.T @ g)
    d = slopes.sum(0) - np.einsum("ilk,im,m->lk", slopes, g, weight @ g.sum(0))
    score = d.T @ weight @ g.sum(0)
    k = score @ np.linalg.solve(d.T @ weight @ d, score)
    return chi2.sf(best.fun, g.shape[1] - len(start)), chi2.sf(k, 1)


@pytest.mark.parametrize(("name", "equations"), [("dif1", "difference"), ("sys2", "system")])
def test_each_bound_is_where_the_textbook_test_starts_to_reject(name, equations):
    panel = sample_panel(PROCESS, 3)
    found = run_inline(Bootstrap(panel, PROCESS.model, Options(), name, WEAK_METHODS))
    z, x, y = dense(panel, equations)
    estimate = fit(name, panel, PROCESS.model, Options()).coefficients[0]
    restrictions = {
        "L1.y": (lambda v: lambda free: np.r_[v, free], estimate[1:]),
        "x": (lambda v: lambda free: np.insert(free, 1, v), np.delete(estimate, 1)),
        "long-run x": (lambda v: lambda f: np.insert(f, 1, v * (1 - f[0])), np.delete(estimate, 1)),
    }
    for term, (restricted, start) in restrictions.items():
        for place, method in enumerate(WEAK_METHODS):
            centre, pieces = found.estimates[term].estimate, found.intervals[method][term].pieces
            (piece,) = (piece for piece in pieces if piece[0] < centre < piece[1])
            for bound in filter(math.isfinite, piece):
                p_value = textbook_p_values(z, x, y, restricted(bound), start)[place]
                assert p_value == pytest.approx(0.05, abs=1e-5), (term, method)


def test_both_are_at_their_highest_at_the_continuously_updated_estimate():
    found = dpdcore.estimate(EMPLUK, y="n", endogenous="w", collapse=True, estimators="cu-dif")
    estimate = found["cu-dif"]
    case = found.setup.sample.panel, estimate.model, estimate.options, "cu-dif", WEAK_METHODS
    sets = run_inline(Bootstrap(*case, terms=("L1.n",)))
    hansen, alpha = estimate.tests["hansen"], estimate.params.iloc[0]
    top = chi2.sf(hansen.statistic, hansen.df + 1)
    assert sets.p_value(alpha, method="anderson-rubin") == pytest.approx(top, abs=1e-3)
    assert sets.p_value(alpha, method="kleibergen") > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["dif1:collapse", "sys2:collapse"])
def test_the_test_at_the_truth_gives_the_verdict_of_the_whole_set(estimator):
    def covers(full_grid):
        case = (WEAK,), (estimator,), WEAK_METHODS, Options(), BootstrapSettings(0.7)
        found = run_inline(CoverageStudy(*case, reps=6, full_grid=full_grid)).verdicts.values()
        return np.array([one.verdict == 0 for one in found])

    at_truth = covers(False)
    assert at_truth.any() and not at_truth.all()
    np.testing.assert_array_equal(at_truth, covers(True))


@pytest.mark.slow
def test_at_a_unit_root_they_cover_where_wald_does_not():
    study = CoverageStudy(
        (Process(1.0, 100, 6, 0, start="burn-in"),),
        ("dif1",),
        ("asymptotic", *WEAK_METHODS),
        reps=300,
    )
    wald, *robust = run_inline(study).tidy()["coverage"]
    assert wald < 0.75 and min(robust) > 0.91  # three Monte Carlo errors


def test_every_shape_is_in_the_json_and_explained():
    found = dpdcore.estimate(
        EMPLUK, y="n", estimators=["dif1", "within", "as2"], intervals=WEAK_METHODS
    )
    gmm, *others = json.loads(found.export("json"))
    assert gmm["sets"]["anderson-rubin"] == {"L1.n": []}
    first, _, last = gmm["sets"]["kleibergen"]["L1.n"]
    assert first[0] is None and last[1] is None
    notes = " ".join(gmm["warnings"])
    assert "is empty" in notes and "unbounded" in notes and "pieces" in notes
    assert all("Use dif1 or sys2" in " ".join(one["warnings"]) for one in others)
    assert len(found["dif1"].plot("p-values").data) == 6


def test_units_of_measure_change_no_set():
    def bounds(scale):
        panel = sample_panel(PROCESS, 0)
        panel = replace(panel, values={**panel.values, "x": panel.values["x"] * scale})
        case = panel, replace(PROCESS.model, time_effects=True), Options(), "dif1", WEAK_METHODS
        found = run_inline(Bootstrap(*case, terms=("x",))).intervals
        return np.array([bound for sets in found.values() for bound in sets["x"].bounds]) * scale

    plain = bounds(1)
    assert len(plain) >= 4
    np.testing.assert_allclose(bounds(1e6), plain, rtol=1e-4)


def test_too_many_instruments_are_refused_for_one_panel_and_in_a_study():
    found = dpdcore.estimate(
        table("Grunfeld.csv"), y="inv", estimators="dif1", intervals="kleibergen"
    )
    assert "fewer instruments than units" in " ".join(found.warnings)
    study = CoverageStudy((Process(0.5, 10, 9),), ("dif1",), ("asymptotic", "kleibergen"), reps=3)
    result = run_inline(study)
    assert len(result.verdicts) == 1 and "fewer instruments" in next(iter(result.refusals.values()))


def test_the_rank_test_is_kleibergen_and_paaps_lm_statistic():
    """By their singular value decomposition, which has the weight of h = 1."""
    panel = sample_panel(PROCESS, 1)
    z, x, _ = dense(panel, "difference")
    left, right = (np.linalg.inv(sqrtm((v.mT @ v).sum(0))) for v in (z, x))
    parts = left @ z.mT @ x @ right
    u, _, vt = np.linalg.svd(parts.sum(0))
    scores = parts @ vt[-1] @ u[:, 1:]
    theirs = scores.sum(0) @ np.linalg.solve(scores.T @ scores, scores.sum(0))
    ours = underidentification(fit("dif1", panel, PROCESS.model, Options(h=1)).detail.steps[0])
    assert (ours.statistic, ours.df) == (pytest.approx(theirs), scores.shape[1])


@pytest.mark.slow
def test_the_rank_test_has_its_size_at_a_unit_root_and_power_away_from_it():
    def rejections(alpha, count):
        panels = (
            sample_panel(Process(alpha, 300, 5, 0, start="burn-in"), 0, r) for r in range(count)
        )
        steps = (fit("dif1", panel, Model(), Options()).detail.steps for panel in panels)
        return np.mean([underidentification(first).p_value < 0.05 for (first,) in steps])

    assert 0.012 < rejections(1.0, 300) < 0.088 and rejections(0.5, 20) == 1


@pytest.mark.parametrize(("estimator", "warned"), [("dif1", True), ("dif1:collapse", False)])
def test_the_designs_in_which_kleibergens_set_covers_too_seldom_get_a_warning(estimator, warned):
    case = sample_panel(WEAK, 0), WEAK.model, Options(), estimator, WEAK_METHODS
    found = run_inline(Bootstrap(*case, terms=("L1.y",)))
    assert any("less often than the stated 95%" in note for note in found.warnings) == warned


@pytest.mark.parametrize(("estimator", "collapses"), [("dif1", True), ("dif1:collapse", False)])
def test_that_warning_has_the_level_in_use_and_no_step_that_was_taken(estimator, collapses):
    design = Process(0.5, 12, 6 if collapses else 8)
    case = sample_panel(design, 0), design.model, Options(), estimator, WEAK_METHODS
    found = run_inline(Bootstrap(*case, BootstrapSettings(0.9)))
    (note,) = (note for note in found.warnings if "for every three units" in note)
    assert "90%" in note and "95%" not in note
    assert ("Collapse" in note) == collapses
