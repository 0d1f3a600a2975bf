"""Colours on both themes, and as readers with the common colour deficiencies see them."""

from itertools import combinations

import numpy as np
import pytest

from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.simulation.study import DEFAULT_ESTIMATORS

# Machado, Oliveira and Fernandes (2009) at full severity, on linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def linear(colour):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)


def lab(colour, vision):
    x, y, z = np.cbrt(TO_XYZ @ (vision @ linear(colour)).clip(0.002, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_the_default_estimators_can_be_told_apart(vision):
    seen = {name: lab(ESTIMATORS[name].colour, VISIONS[vision]) for name in DEFAULT_ESTIMATORS}
    distances = {(a, b): np.linalg.norm(seen[a] - seen[b]) for a, b in combinations(seen, 2)}
    # About five just noticeable differences.
    assert {pair: round(d) for pair, d in distances.items() if d < 12} == {}


@pytest.mark.parametrize("background", ["#FFFFFF", "#181715"])
def test_every_estimator_stands_out_from_the_page(background):
    def contrast(colour):
        light = [TO_XYZ[1] @ linear(one) + 0.05 for one in (colour, background)]
        return max(light) / min(light)

    ours = {name: entry.colour for name, entry in ESTIMATORS.items() if not entry.own}
    assert [name for name, colour in ours.items() if contrast(colour) < 2.2] == []
