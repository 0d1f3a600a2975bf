"""Iterated GMM, and doubly corrected errors."""

import numpy as np
import pytest

import dpdcore
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Options
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from tests.estimators.gmm import textbook_gmm as textbook
from tests.reference import frontier, table

PROCESS = Process(0.5, 80, 5, gamma=1.0)


def empluk(name, x=("w", "k"), **more):
    keywords = {"y": "n", "x": x, "estimators": name, "doubly_corrected": True}
    return dpdcore.estimate(table("EmplUK.csv"), **keywords, **more)[name]


def test_against_pdynmc():
    """It stopped 2e-6 short of the fixed point."""
    ours, theirs = empluk("dif-iterated"), frontier("pdynmc_iterative_nwk")
    np.testing.assert_allclose(ours.params, list(theirs["coef"].values()), atol=2e-6)
    errors = list(theirs["se_dbl_corrected"].values())
    np.testing.assert_allclose(ours.tidy()["std_error"], errors, atol=2e-6)
    assert ours.tests["hansen"].statistic == pytest.approx(theirs["hansen"]["statistic"], abs=1e-4)
    assert ours.n_instruments == theirs["n_instruments"]


@pytest.mark.parametrize(("entry", "x"), [("ar1", ()), ("nwk", ("w", "k"))])
@pytest.mark.parametrize(("name", "key"), [("dif1", "se_onestep"), ("dif2", "se_twostep")])
def test_doubly_corrected_errors_against_the_reference(entry, x, name, key):
    theirs = list(frontier(f"doubly_corrected_{entry}")[key].values())
    np.testing.assert_allclose(empluk(name, x).tidy()["std_error"], theirs, atol=1e-6)


@pytest.mark.parametrize(("name", "steps"), [("sys1", 1), ("sys3", 3), ("sys-iterated", 25)])
def test_doubly_corrected_errors_are_the_infinitesimal_jackknife(name, steps):
    panel = draw_panels(PROCESS, np.random.default_rng(1), 1)
    series = zip(panel.values["y"][0].T, panel.values["x"][0].T, strict=True)
    units = [textbook.unit_matrices(y, x, "system") for y, x in series]
    z, x, y = (np.array(parts) for parts in zip(*units, strict=True))

    def weighted(w):
        spread = np.tensordot(w, z.mT @ textbook.structure(5, "system") @ z, 1)
        zx, zy = np.tensordot(w, z.mT @ x, 1), w @ np.matvec(z.mT, y)
        for _ in range(steps):
            gain = np.linalg.solve(spread, zx).T
            b = np.linalg.solve(gain @ zx, gain @ zy)
            moments = np.matvec(z.mT, y - x @ b)
            spread = moments.T * w @ moments
        return b

    influence = np.array([weighted(1 + s) - weighted(1 - s) for s in 1e-4 * np.eye(80)]) / 2e-4
    ours = fit(name, panel, PROCESS.model, Options(doubly_corrected=True))
    np.testing.assert_allclose(ours.coefficients[0], weighted(np.ones(80)), atol=1e-6)
    np.testing.assert_allclose(ours.covariance[0], influence.T @ influence, rtol=1e-4)


def test_the_first_step_no_longer_matters():
    one, other = (empluk("sys-iterated", h=h, collapse=True).params for h in (1, 3))
    np.testing.assert_allclose(one, other, atol=1e-6)


@pytest.mark.parametrize("name", ["dif1", "sys2"])
def test_a_batch_has_the_doubly_corrected_errors_too(name):
    panels, options = (
        draw_panels(PROCESS, np.random.default_rng(1), 9),
        Options(doubly_corrected=True),
    )
    batch, alone = (
        fit(name, p, PROCESS.model, options) for p in (panels, panels.members(slice(1)))
    )
    np.testing.assert_allclose(batch.covariance[0], alone.covariance[0], rtol=1e-8)


def test_too_many_instruments_are_refused():
    with pytest.raises(dpdcore.DpdError, match=r"fewer instruments than units.*use dif1"):
        dpdcore.estimate(table("Grunfeld.csv"), y="inv", estimators="dif-iterated")
