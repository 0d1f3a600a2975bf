"""The minimum of the continuously updated criterion Q = g'Ω^-1 g, g = Σ g_i and Ω = Σ g_i g_i'.

With g_i = Z_i'[X_i y_i] w, Q depends only on the direction of w = (-b, 1). The search therefore
runs on the unit sphere, where an infinite b is a point like any other, and in coordinates in which
[X y] is orthonormal, so units of measure do not matter. `parts` is always (B, K + 1, L, N): the
g_i of each coordinate.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.estimators.gmm.cu_cells import MomentCells, kernels_for
from dpdcore.estimators.linalg import SAFE_PIVOT, Inverse

# Minima with α in this range come first. It extends past 1, where the truth may lie.
PLAUSIBLE = (-1.0, 2.0)
# Minima whose Q differs by less than this count as one.
DISTINCT = 1e-4
# Positions on a line: even near its best least-squares fit, geometric away from it. Level
# equations give Q detail at distances of sd(v) / sd(y) as well as at distances near 1.
_REACH = 10.0
_COARSE = 4
_NEAR_TIE = 1.0
_SCATTERED = 24
_BATCH_BYTES = 4_000_000
_MAX_ITERATIONS = 100
_FIRST_RADIUS = 0.25
# Newton's predicted fall in Q, in squared standard errors; one more step is taken after it.
_CONVERGED = 1e-10
# Q carries this much rounding when the instruments are nearly as many as the units.
_ROUNDING = 1e-6
# Added to every curvature, so that a flat direction gives a finite step.
_RIDGE = 1e-12


def moments_at(parts: Floats, w: Floats) -> Floats:
    """The g_i as (B, L, N). The `parts` of one member may serve many w."""
    size, width, n_moments, n_units = parts.shape
    return (w[:, None] @ parts.reshape(size, width, -1)).reshape(len(w), n_moments, n_units)


@dataclass(frozen=True, eq=False)
class TaylorExpansion:
    """Q at w, half its gradient and Hessian, and D'Ω^-1 D, where D = Σ (1 - g_i'Ω^-1 g) ∂g_i is
    Newey and Windmeijer's (2009) Jacobian."""

    value: Floats
    gradient: Floats
    hessian: Floats
    information: Floats


def expand(parts: Floats, w: Floats) -> TaylorExpansion:
    moments = moments_at(parts, w)
    weight = Inverse(moments @ moments.mT)
    multiplier = (weight @ moments.sum(axis=2, keepdims=True))[..., 0]
    fitted = np.vecmat(multiplier, moments)
    along = np.vecmat(multiplier[:, None], parts)
    jacobian = np.matvec(parts, 1 - fitted[:, None]).mT
    both = np.concatenate([jacobian - moments @ along.mT, jacobian], axis=2)
    products, width = both.mT @ (weight @ both), w.shape[1]
    return TaylorExpansion(
        fitted.sum(axis=1),
        np.matvec(along, 1 - fitted),
        products[:, :width, :width] - along @ along.mT,
        products[:, width:, width:],
    )


def _unit(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit


class _Line:
    """Q(s) for w = origin + s direction: g is linear in s and Ω quadratic."""

    def __init__(self, parts: Floats, origin: Floats, direction: Floats) -> None:
        first, second = moments_at(parts, origin), moments_at(parts, direction)
        shared = first @ second.mT
        self.sums = np.stack([first.sum(axis=2), second.sum(axis=2)], axis=1)
        self.outer = np.stack([first @ first.mT, shared + shared.mT, second @ second.mT], axis=1)

    def floor(self, members: Ints, at: Floats, powers: Floats) -> Floats:
        """A lower bound of Q on the whole grid that touches it at s = `at`.

        Q from fewer moments is never larger. The two combinations kept here, λ = Ω^-1 g and its
        derivative in s, reproduce Q and its first three derivatives at that point.
        """
        chosen = members if len(members) < len(self.sums) else slice(None)
        sums, outer = self.sums[chosen], self.outer[chosen]
        local = at[:, None] ** np.arange(3)
        weight = Inverse(moments_at(outer, local))
        first = weight @ np.vecmat(local[:, :2], sums)[..., None]
        pulled = np.matvec(outer, first.mT)
        change = sums[:, 1] - pulled[:, 1] - 2 * at[:, None] * pulled[:, 2]
        second = (weight @ change[..., None]).mT
        g1, g2 = (np.vecdot(sums, v) @ powers[:2] for v in (first.mT, second))
        v11, v12 = (np.vecdot(pulled, v) @ powers for v in (first.mT, second))
        v22 = np.vecdot(np.matvec(outer, second), second) @ powers
        slope = v12 / v11
        rest = v22 - slope * v12
        gain = np.where(rest > 1e-8 * v22, (g2 - slope * g1) ** 2 / rest, 0.0)
        bound: Floats = g1**2 / v11 + gain
        return bound


def _valleys(floor: Floats) -> Bools:
    valleys = np.ones(floor.shape, dtype=bool)
    falling = floor[:, 1:] < floor[:, :-1]
    valleys[:, 1:] = falling
    valleys[:, :-1] &= ~falling
    return valleys


def _scan(line: _Line, grid: Floats, inside: Bools) -> Floats:
    """(B, grid) a lower bound of Q that is exact at its lowest valley, and at the lowest `inside`.

    Each round computes Q in the lowest valley of the bounds so far, until none is left that could
    beat the best, even with the dip that a parabola can make between grid points. Where Q falls
    towards the edge of the range, bounds cannot rule out a valley, so a coarser grid is computed.
    """
    floors, members = np.zeros(inside.shape), np.arange(len(inside))
    coarse = inside & (np.arange(len(grid)) % _COARSE == 0)
    if kernels := kernels_for("cu_scan", line.sums.shape[2]):
        trusted = kernels.scan(line.sums, line.outer, grid, inside, coarse, floors, SAFE_PIVOT)
        members = members[~trusted]
        floors[members] = 0
    powers = np.stack([np.ones(len(grid)), grid, grid**2])
    points, unseen = np.full(len(members), len(grid) // 2), np.ones(inside.shape, dtype=bool)
    while len(members):
        floor = floors[members] = np.fmax(
            floors[members], line.floor(members, grid[points], powers)
        )
        unseen[members, points] = False
        valleys, fresh, within = _valleys(floor), unseen[members], inside[members]
        certain = np.where(valleys & ~fresh, floor, np.inf)
        best_inside = np.where(within, certain, np.inf).min(axis=1, keepdims=True)
        floor[:, 1:-1] -= np.abs(np.diff(floor, 2)) / 8
        hopeful = floor < np.where(within, best_inside, certain.min(axis=1, keepdims=True))
        hopeful &= fresh & (valleys | coarse[members])
        undecided = hopeful.any(axis=1)
        members, points = members[undecided], np.where(hopeful, floor, np.inf).argmin(1)[undecided]
    return floors


def plausible(alpha: Floats) -> Bools:
    return (alpha >= PLAUSIBLE[0]) & (alpha <= PLAUSIBLE[1])


@lru_cache(maxsize=8)
def _grid(n_moments: int) -> Floats:
    """Valleys narrow as moments are added, and the grid then costs little beside Ω^-1."""
    return np.sinh(np.linspace(-_REACH, _REACH, 321 + 8 * n_moments))


@lru_cache(maxsize=8)
def _scattered(width: int) -> Floats:
    return np.random.default_rng(0).standard_normal((_SCATTERED, width))


def line_starts(parts: Floats, through: Floats, direction: Floats, alpha: Floats) -> Floats:
    """(B, 3, K + 1) the two lowest valleys of Q on a line that have a plausible α, and the lowest
    that has not; NaN where there is none. α is alpha'w / w[-1], and `direction` ends in zero."""
    direction = _unit(direction)
    origin = _unit(through - np.vecdot(through, direction)[:, None] * direction)
    grid = _grid(parts.shape[2])
    offset, rate = (np.vecdot(alpha, w)[:, None] / origin[:, -1:] for w in (origin, direction))
    inside = plausible(offset + rate * grid)
    floors = _scan(_Line(parts, origin, direction), grid, inside)
    depths, members = np.where(_valleys(floors), floors, np.inf), np.arange(len(parts))
    positions, best = np.empty((len(parts), 3)), np.full(len(parts), np.inf)
    for slot, region in enumerate((inside, inside, ~inside)):
        candidates = np.where(region, depths, np.inf)
        point = candidates.argmin(axis=1)
        depth = candidates[members, point]
        depths[members, point] = np.where(depth < np.inf, np.inf, depths[members, point])
        # With one coefficient the line is everything, so only a near tie can overtake the best.
        positions[:, slot] = np.where(depth < best + _NEAR_TIE, grid[point], np.nan)
        if parts.shape[1] == 2:
            best = np.minimum(best, depth)
    return origin[:, None] + positions[..., None] * direction[:, None]


def _newton_step(w: Floats, at: TaylorExpansion) -> Floats:
    """Along the sphere, with every curvature taken as positive so that the step goes downhill."""
    radial = w[:, :, None] * w[:, None]
    tangent = np.eye(w.shape[1]) - radial
    hessian = tangent @ at.hessian @ tangent + radial
    curvatures, axes = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0.0))
    step: Floats = -np.matvec(axes, np.vecmat(at.gradient, axes) / (np.abs(curvatures) + _RIDGE))
    return step


class _Descents(NamedTuple):
    """Where each search stands, so that one twin can take over from the other.

    w, value:  the best point so far, and Q there; step: Newton's from there
    minimum:   Q at convergence, infinite until then
    remaining: iterations, zero once the search has ended
    """

    w: Floats
    trial: Floats
    step: Floats
    value: Floats
    minimum: Floats
    radius: Floats
    remaining: Ints


def _iterate(parts: Floats, descents: _Descents, active: Ints) -> None:
    """A step of Newton's method in a trust region, for the `active` searches on their `parts`."""
    w, trial, step, value, minimum, radius, remaining = descents
    at = expand(parts, trial[active])
    newton = _newton_step(trial[active], at)
    fell = at.value <= value[active] + _ROUNDING
    moved = active[fell]
    w[moved], value[moved], step[moved] = trial[moved], at.value[fell], newton[fell]
    length = np.linalg.norm(step[active], axis=1) + 1e-300
    shrunk = np.minimum(radius[active], length) / 4
    radius[active] = np.where(fell, np.minimum(2 * radius[active], 1), shrunk)
    scale = np.minimum(1, radius[active] / length)[:, None]
    trial[active] = _unit(w[active] + scale * step[active])
    converged = fell & (-np.vecdot(newton, at.gradient) < _CONVERGED)
    done = active[converged]
    w[done], minimum[done] = trial[done], value[done]
    remaining[active] = (remaining[active] - 1) * (~converged & np.isfinite(value[active]))


def _descend_all(parts: Floats, starts: Floats, cells: MomentCells | None) -> tuple[Floats, Floats]:
    points, values = _unit(starts), np.full(starts.shape[:2], np.inf)
    usable = np.isfinite(points).all(axis=2)
    owners, w = np.flatnonzero(usable) // usable.shape[1], points[usable]
    value, minimum = np.full((2, len(w)), np.inf)
    radius, remaining = np.full(len(w), _FIRST_RADIUS / 2), np.full(len(w), _MAX_ITERATIONS)
    descents = _Descents(w, w.copy(), np.zeros(w.shape), value, minimum, radius, remaining)
    kernels = kernels_for("cu_descent", parts.shape[2])
    limits = _CONVERGED, _ROUNDING, _RIDGE, SAFE_PIVOT
    at_once = max(1, _BATCH_BYTES // parts[0].nbytes)
    while remaining.any():
        # The kernel takes every search as far as it can vouch for it.
        if kernels and cells:
            kernels.descend(*cells, parts.shape[2], owners, *descents, *limits)
        unfinished = np.flatnonzero(remaining)
        for first in range(0, len(unfinished), at_once):
            active = unfinished[first : first + at_once]
            _iterate(parts if len(parts) == 1 else parts[owners[active]], descents, active)
    points[usable], values[usable] = w, minimum
    return points, values


def local_minima(
    parts: Floats, starts: Floats, cells: MomentCells | None = None
) -> tuple[Floats, Floats]:
    """The minimum below each of (B, C, K + 1) starts, and Q there; infinity if none was reached.

    Lines do not cover the sphere of several coefficients, so where the starts disagree more are
    added, scattered over all of it and the same for every sample. The kernel needs `cells`.
    """
    points, values = _descend_all(parts, starts, cells)
    if parts.shape[1] == 2:
        return points, values
    higher = np.isfinite(values) & (values > values.min(axis=1, keepdims=True) + DISTINCT)
    rugged = higher.any(axis=1)[:, None, None]
    more, depths = _descend_all(parts, np.where(rugged, _scattered(parts.shape[1]), np.nan), cells)
    return np.concatenate([points, more], axis=1), np.concatenate([values, depths], axis=1)
