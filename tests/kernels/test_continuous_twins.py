"""The compiled searches of CU-GMM against their NumPy twins."""

from dataclasses import replace

import numpy as np
import pytest

from dpdcore.estimators.fitting import fit
from dpdcore.estimators.gmm import continuous, cu_search
from dpdcore.estimators.model import GmmLags, Options
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process

UNBALANCED = Process(0.9, 41, 6, gamma=1.0, time_effects=True, missing=0.2)


def draw(process, size):
    return draw_panels(process, np.random.default_rng(3), size)


@pytest.fixture
def both(monkeypatch):
    """Fits with and without kernels, holds the two equal, and returns the first with the share of
    the iterations and of the scans that it left to NumPy, and both sides' starts and minima."""

    def run(mode, *arguments):
        work, searches = np.zeros(2), []
        iterate, floor, minima = cu_search._iterate, cu_search._Line.floor, continuous.local_minima

        def counted_iterate(parts, descents, active):
            work[0] += len(active)
            iterate(parts, descents, active)

        def counted_floor(line, members, *rest):
            work[1] += len(members)
            return floor(line, members, *rest)

        def recorded_minima(parts, starts, cells):
            points, values = minima(parts, starts, cells)
            searches.append((starts, values))
            return points, values

        with monkeypatch.context() as patch:
            patch.setenv("DPD_KERNELS", mode)
            patch.setattr(cu_search, "_iterate", counted_iterate)
            patch.setattr(cu_search._Line, "floor", counted_floor)
            patch.setattr(continuous, "local_minima", recorded_minima)
            result = fit(*arguments)
        return result, work, [np.concatenate(arrays) for arrays in zip(*searches, strict=True)]

    def compare(*arguments):
        (fast, left, searches), (twin, whole, twins) = (run(m, *arguments) for m in ("wait", "off"))
        np.testing.assert_array_equal(fast.failure, twin.failure)
        np.testing.assert_allclose(fast.coefficients, twin.coefficients, rtol=1e-6, atol=1e-8)
        np.testing.assert_allclose(fast.std_errors, twin.std_errors, rtol=1e-5)
        usable = twin.failure == 0
        for name, values in twin.extras.items():
            np.testing.assert_allclose(fast.extras[name][usable], values[usable], atol=1e-7)
        return fast, left / whole, list(zip(searches, twins, strict=True))

    return compare


@pytest.mark.parametrize("estimator", ["cu-dif", "cu-sys"])
@pytest.mark.parametrize(
    ("process", "options", "size"),
    [
        (UNBALANCED, Options(), 6),
        (UNBALANCED, Options(collapse=True, transform="fod", cu_minimum="global"), 6),
        (Process(0.5, 100, 10, gamma=1.0, time_effects=True, missing=0.2), Options(), 2),
        (Process(0.97, 32, 6, ratio=5.0), Options(constant=False), 30),
        (Process(0.5, 30, 3), Options(), 10),
        # Eight instruments for eight coefficients fill the kernel's rows exactly.
        (
            Process(0.5, 60, 8, gamma=1.0, time_effects=True),
            Options(collapse=True, gmm_lags=(GmmLags("y", 2, 2),)),
            3,
        ),
    ],
)
def test_the_kernels_take_the_same_starts_to_the_same_minima(
    both, estimator, process, options, size
):
    result, left, (starts, minima) = both(estimator, draw(process, size), process.model, options)
    assert not result.failure.any()
    assert left.max() < 0.05
    np.testing.assert_allclose(*starts, atol=1e-9)
    # A long way across a rugged criterion can magnify rounding until it ends in another valley.
    reached = np.isfinite(minima[1])
    assert np.isclose(*minima, atol=1e-7)[reached].mean() > 0.97


def test_a_singular_weight_is_left_to_numpy(both):
    process = Process(0.5, 40, 5, gamma=1.0)
    panel = draw(process, 3)
    panel.values["y"][:, 1] = 2 * panel.values["y"][:, 0]  # two instruments become one
    result, left, _ = both("cu-dif", panel, process.model, Options())
    assert not result.failure.any()
    assert left.tolist() == [1, 1]


@pytest.mark.parametrize("spoilt", [0.0, 1e200, np.nan])
def test_a_degenerate_member_fails_alone(both, spoilt):
    process = Process(0.5, 30, 4)
    panel = draw(process, 4)
    panel.values["y"][1] *= spoilt
    result, left, _ = both("cu-dif", panel, process.model, Options())
    assert np.flatnonzero(result.failure).tolist() == [1]
    assert left.max() < 1


def test_clusters_are_scanned_by_the_kernel_and_descended_by_numpy(both):
    process = Process(0.5, 60, 5)
    panel = draw(process, 1)
    pairs = np.broadcast_to(np.arange(60.0) // 2, (1, 5, 60))
    panel = type(panel).from_arrays({**panel.values, "pair": pairs})
    _, left, _ = both("cu-sys", panel, replace(process.model, cluster="pair"), Options())
    assert left.tolist() == [1, 0]


def test_a_search_that_runs_out_of_iterations_reaches_no_minimum(both, monkeypatch):
    monkeypatch.setattr(cu_search, "_MAX_ITERATIONS", 1)
    result, left, _ = both("cu-sys", draw(UNBALANCED, 2), UNBALANCED.model, Options())
    assert result.failure.all() and left[0] == 0
