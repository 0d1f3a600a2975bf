"""The peaks of the likelihood. Given either α or ω, all else has a closed form.

When all spells have one length, the search is over α and exact: the peaks solve a cubic. With
several lengths ω no longer concentrates out, but α does, so the search is over ω.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize.elementwise import find_root

from dpdcore.arrays import Floats, Ints
from dpdcore.estimators.likelihood.condensed import CondensedProducts, eliminate
from dpdcore.estimators.likelihood.spells import Spells
from dpdcore.estimators.linalg import SAFE_PIVOT
from dpdcore.kernels.loader import compiled

# Values of log(1 + m (ω - 1)) for the longest m: close together near ω = 1, where peaks merge.
_GRID = np.sinh(np.linspace(-3.0, 3.6, 67).round(12))
# At T = 3 the two peaks are equally high; the left one is the consistent one.
_TIE = 1e-10
# How closely a peak's ω - 1 is found.
_ABSOLUTE, _RELATIVE = 1e-13, 1e-12


@dataclass(frozen=True, eq=False)
class Peaks:
    """(B, C) candidates, the local maxima among them; `height` is -inf for the others."""

    alpha: Floats
    excess: Floats
    height: Floats

    def highest(self, n_obs: int) -> Ints:
        tied = self.height >= self.height.max(axis=1, keepdims=True) - _TIE * n_obs
        return np.where(tied, self.alpha, np.inf).argmin(axis=1)


@dataclass(frozen=True, eq=False)
class Parabola:
    """A sum of squares as a function of α: least + curvature (α - centre)². Each is (B, 1)."""

    least: Floats
    curvature: Floats
    centre: Floats

    @classmethod
    def of(cls, products: Floats, alpha: int) -> Self:
        left = eliminate(products, [k for k in range(products.shape[1] - 1) if k != alpha])
        curvature, shared = left[:, alpha, alpha, None], left[:, alpha, -1:]
        centre = shared / curvature
        return cls(left[:, -1, -1:] - centre * shared, curvature, centre)

    def __call__(self, alpha: Floats) -> Floats:
        return self.least + self.curvature * (alpha - self.centre) ** 2


def log_likelihood(spells: Spells, squares: Floats, excess: Floats) -> Floats:
    """-n/2 (log 2πσ² + 1) - ½ Σ log(1 + m (ω - 1)), with σ² = squares / n."""
    lengths, counts = spells.groups
    n_obs = lengths @ counts
    determinants = np.log1p(excess[..., None] * lengths) @ counts
    height: Floats = -(n_obs * (np.log(2 * np.pi * squares / n_obs) + 1) + determinants) / 2
    return height


def _parts(spells: Spells) -> tuple[Parabola, Parabola]:
    """With one length, w spans the means of x and b those of the dummies, so the parts separate."""
    own = spells.alpha_column
    within = Parabola.of(spells.within_products[:, own:, own:], 0)
    return within, Parabola.of(spells.between_products[:, 0], own)


def _concentrate(
    spells: Spells, within: Floats, between: Floats, bounded: bool
) -> tuple[Floats, Floats]:
    """ω - 1 and the likelihood from the two sums of squares: 1 + m (ω - 1) = (m - 1) B / W."""
    length = spells.lengths[0]
    inflation = np.maximum((length - 1) * between / within, float(bounded))
    excess = (inflation - 1) / length
    return excess, log_likelihood(spells, within + between / inflation, excess)


def _turning_points(within: Parabola, between: Parabola, length: int) -> Floats:
    """(B, 3) roots of (m - 1) W'/W + B'/B; NaN where a root is complex or a trough."""
    gap = between.centre - within.centre
    p, q = within.least / within.curvature, between.least / between.curvature
    terms = [(2 * length - 1) * gap, -(length - 1) * (q + gap**2) - p, gap * p]
    first_row = np.concatenate(terms, axis=1) / length
    companion = np.tile(np.eye(3, k=-1), (len(gap), 1, 1))
    companion[:, 0] = np.where(np.isfinite(first_row), first_row, 0.0)
    roots = np.linalg.eigvals(companion)
    z = roots.real
    rising = 3 * z**2 - 2 * first_row[:, :1] * z - first_row[:, 1:2] >= 0
    return np.where((roots.imag == 0) & rising, z + within.centre, np.nan)


def _peaks_over_alpha(spells: Spells, bounded: bool) -> Peaks:
    """The cubic's roots where ω > 1, and the minimum of W + B if the bound holds there."""
    within, between = _parts(spells)
    pooled = within.curvature * within.centre + between.curvature * between.centre
    pooled /= within.curvature + between.curvature
    alpha = np.concatenate([_turning_points(within, between, spells.lengths[0]), pooled], axis=1)
    excess, height = _concentrate(spells, within(alpha), between(alpha), bounded)
    peak = (bounded & (excess == 0)) == (np.arange(4) == 3)
    return Peaks(alpha, excess, np.where(peak & np.isfinite(height), height, -np.inf))


def _excess_grid(spells: Spells, logs: Floats, bounded: bool) -> Floats:
    grid: Floats = np.expm1(logs[logs >= 0] if bounded else logs) / spells.lengths.max()
    return grid


def _falls(products: CondensedProducts, grid: Floats, members: Ints) -> Floats:
    """(members, grid) ω - 1 where the slope falls through zero after each point, otherwise NaN.
    The last column is instead the first point, if the likelihood falls from there."""
    everywhere = (products.slope(np.full(len(members), point), members) for point in grid)
    slopes = np.stack(list(everywhere), axis=1)
    rows, cells = np.nonzero((slopes[:, :-1] > 0) & (slopes[:, 1:] <= 0))
    excess = np.full(slopes.shape, np.nan)
    excess[rows, cells] = find_root(
        lambda excess, member: products.slope(excess, member.astype(int)),
        (grid[cells], grid[cells + 1]),
        args=(members[rows],),
        tolerances={"xatol": _ABSOLUTE, "xrtol": _RELATIVE},
    ).x
    excess[slopes[:, 0] <= 0, -1] = grid[0]
    return excess


def _peaks_over_omega(spells: Spells, bounded: bool) -> Peaks:
    """Every fall of the slope through zero on a grid, refined; and the bound, if it falls there."""
    grid, products = _excess_grid(spells, _GRID, bounded), CondensedProducts.of(spells)
    members = np.arange(len(spells.between))
    alpha, excess = np.full((2, len(members), len(grid)), np.nan)
    if kernels := compiled("likelihood"):
        limits = _ABSOLUTE, _RELATIVE, SAFE_PIVOT
        members = members[~kernels.falls(*products, grid, excess, *limits)]
    if len(members):
        excess[members] = _falls(products, grid, members)
    if not bounded:
        excess[:, -1] = np.nan
    found = np.nonzero(~np.isnan(excess))
    weights, squares = products.least_squares(excess[found], found[0])
    height = np.full(alpha.shape, -np.inf)
    alpha[found] = -weights[:, spells.alpha_column - spells.between.shape[1]]
    height[found] = log_likelihood(spells, squares, excess[found])
    return Peaks(alpha, excess, height)


def find_peaks(spells: Spells, bounded: bool) -> Peaks:
    """The local maxima, under ω >= 1 if `bounded`."""
    search = _peaks_over_alpha if len(spells.groups[0]) == 1 else _peaks_over_omega
    return search(spells, bounded)


def profile_heights(spells: Spells, alpha: Floats, bounded: bool, known: Floats) -> Floats:
    """A single panel's likelihood at each α, maximised over all else. With several lengths that
    is over a fine grid of ω - 1 to which the `known` values, those of the peaks, are added."""
    if len(spells.groups[0]) == 1:
        within, between = _parts(spells)
        heights: Floats = _concentrate(spells, within(alpha), between(alpha), bounded)[1][0]
        return heights
    logs = np.interp(np.arange(8 * len(_GRID) - 7) / 8, np.arange(len(_GRID)), _GRID)
    heights = np.full(len(alpha), -np.inf)
    for excess in np.append(_excess_grid(spells, logs, bounded), known)[:, None]:
        squares = Parabola.of(spells.products(excess), spells.alpha_column)(alpha)[0]
        heights = np.fmax(heights, log_likelihood(spells, squares, excess))
    return heights
