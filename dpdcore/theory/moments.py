"""Population moments of one-step GMM with all lags, for the AR(1) panel."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.errors import NotApplicableError, SpecificationError, unknown
from dpdcore.theory.process import Ar1

Equations = Literal["dif", "lev", "sys"]
# A system has about T²/2 moments, and inverting their matrix takes of the order of T⁶ steps.
MAX_GMM_PERIODS = 60


@dataclass(frozen=True)
class Moments:
    """Moment j is E[z_j u_j] = 0, in an equation with regressor x_j. Loadings are (L, T+1)."""

    z: Floats
    x: Floats
    u: Floats
    level: Bools
    structure: Floats  # (L, L): the entry of H for the equations of each pair of moments

    @cached_property
    def zz(self) -> Floats:
        return self.z @ self.z.T

    @cached_property
    def zu(self) -> Floats:
        return self.z @ self.u.T

    @property
    def relevance(self) -> Floats:
        """g = E[z x]."""
        return np.einsum("jp,jp->j", self.z, self.x)

    def covariance(self, a: Floats, b: Floats) -> Floats:
        """cov(z_j a_j, z_k b_k) by Isserlis' theorem.

        With b = u it needs no normality: z_k and u_k share no shock, so no fourth cumulant enters.
        """
        return self.zz * (a @ b.T) + (self.z @ b.T) * (a @ self.z.T)


def _require_valid(process: Ar1, equations: Equations, h: int) -> None:
    if equations not in ("dif", "lev", "sys"):
        raise SpecificationError(unknown("set of equations", equations, ("dif", "lev", "sys")))
    if h not in (1, 2, 3):
        raise SpecificationError(unknown("one-step weight h", h, (1, 2, 3)))
    process.require_periods(MAX_GMM_PERIODS)
    if equations != "dif" and process.drift * process.ratio != 0:
        raise NotApplicableError(
            "The moment conditions in levels are invalid when units start away from their steady "
            "state, so the bias does not shrink with N. Use difference GMM or a stationary start."
        )


def moments(process: Ar1, equations: Equations, h: int = 1) -> Moments:
    """The moments of difference, level or system GMM, with xtabond2's H for h = 1, 2 or 3."""
    _require_valid(process, equations, h)
    changes, (eta, v) = process.changes(), process.shocks()
    periods = range(2, process.t)
    # y[1] and the later changes span the same space as the lagged levels, and are far less
    # collinear near α = 1.
    differenced = [(t, s, 0) for t in periods for s in range(t - 1)] if equations != "lev" else []
    in_levels = [(t, t - 1, 1) for t in periods] if equations != "dif" else []
    period, source, is_level = np.array(differenced + in_levels).T
    level = is_level == 1

    z = changes[source]
    lengths = np.linalg.norm(z, axis=1, keepdims=True)
    if not lengths.all():
        raise NotApplicableError(
            "The first value is zero in every unit. Use other initial conditions."
        )
    x = np.where(level[:, None], changes.cumsum(axis=0)[period - 1], changes[period - 1])
    noise = v[period] - ~level[:, None] * v[period - 1]
    same_block = level[:, None] == level
    if h == 1:
        structure = 1.0 * (same_block & (period[:, None] == period))
    else:
        structure = noise @ noise.T * (same_block | (h == 3))
    return Moments(z / lengths, x, noise + level[:, None] * eta, level, structure)
