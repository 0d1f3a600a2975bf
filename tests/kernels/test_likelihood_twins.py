"""FDML's compiled search over ω against its NumPy twin, and its condensed cross products."""

import numpy as np
import pytest

from dpdcore.data.panel import Panel
from dpdcore.estimators.likelihood import search
from dpdcore.estimators.likelihood.condensed import CondensedProducts
from dpdcore.estimators.likelihood.spells import build_spells
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process

UNBALANCED = Process(0.5, 100, 10, gamma=1.0, time_effects=True, missing=0.2)


def draw(process, size):
    return draw_panels(process, np.random.default_rng(5), size)


def mostly_single_rows(size):
    """The commonest spell has one row, so the mean of x - x[1] is explained by its own copies."""
    values = draw(Process(0.5, 100, 5, gamma=1.0), size).values
    return Panel.from_arrays(values, np.arange(5)[:, None] < np.repeat([2, 4, 5], [40, 30, 30]))


def both(monkeypatch, spells, bounded):
    """The kernel's peaks, held equal to the twin's, and the members that it left to the twin."""
    left, falls = [], search._falls

    def recorded(products, grid, members):
        left.extend(members.tolist())
        return falls(products, grid, members)

    with np.errstate(all="ignore"):
        monkeypatch.setenv("DPD_KERNELS", "off")
        twin = search.find_peaks(spells, bounded)
        monkeypatch.setenv("DPD_KERNELS", "wait")
        monkeypatch.setattr(search, "_falls", recorded)
        fast = search.find_peaks(spells, bounded)
    for name in ("alpha", "excess", "height"):
        np.testing.assert_allclose(getattr(fast, name), getattr(twin, name), rtol=1e-8, atol=1e-10)
    return fast, left


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("process", [UNBALANCED, Process(0.9, 60, 4, gamma=0.2, missing=0.3)])
def test_the_kernel_finds_the_same_peaks(monkeypatch, process, bounded):
    peaks, left = both(monkeypatch, build_spells(draw(process, 20), process.model), bounded)
    assert left == [] and np.isfinite(peaks.height).any(axis=1).mean() > 0.8


def test_the_kernel_finds_second_peaks_and_those_on_the_bound(monkeypatch):
    process = Process(0.9, 50, 6, missing=0.2)
    peaks, left = both(monkeypatch, build_spells(draw(process, 100), process.model), True)
    assert left == [] and (peaks.excess == 0).any()
    assert (np.isfinite(peaks.height).sum(axis=1) > 1).any()


def test_a_column_that_is_explained_in_full_stays_with_the_kernel(monkeypatch):
    spells = build_spells(mostly_single_rows(5), Process(0.5, 100, 5, gamma=1.0).model)
    assert not CondensedProducts.of(spells).between[:, :, 1].any()
    assert both(monkeypatch, spells, True)[1] == []


def test_degenerate_members_are_left_to_numpy(monkeypatch):
    panel = draw(UNBALANCED, 5)
    y, x = panel.values["y"], panel.values["x"]
    x[1] = np.arange(10)[:, None] ** 2 * panel.observed["x"]  # a combination of the time dummies
    y[2] *= 1e200
    y[3] = np.nan
    with np.errstate(all="ignore"):
        spells = build_spells(panel, UNBALANCED.model)
    assert both(monkeypatch, spells, True)[1] == [1, 2, 3]


@pytest.mark.parametrize("excess", [-0.05, 0.0, 3.0])
@pytest.mark.parametrize(
    ("panel", "model"),
    [
        (draw(UNBALANCED, 1), UNBALANCED.model),
        (mostly_single_rows(1), Process(0.5, 100, 5, gamma=1.0).model),
    ],
)
def test_condensed_products_give_least_squares_on_all_columns(panel, model, excess):
    spells = build_spells(panel, model)
    condensed, terms = CondensedProducts.of(spells), spells.within.data.shape[1]
    assert condensed.within.shape[1] < spells.between.shape[1]
    within = spells.within.data[0].reshape(terms, -1)
    between = spells.between[0] / np.sqrt(1 + excess * spells.lengths)
    rows = np.hstack([np.pad(within, ((spells.alpha_column, 0), (0, 0))), between]).T
    expected = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    weights, squares = condensed.least_squares(np.array([excess]), np.array([0]))
    np.testing.assert_allclose(-weights[0, -terms:-1], expected[1 - terms :], rtol=1e-8)
    assert squares[0] == pytest.approx(np.sum((rows[:, -1] - rows[:, :-1] @ expected) ** 2))
