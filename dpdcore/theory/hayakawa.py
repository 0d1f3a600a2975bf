"""The order-1/N bias of one-step GMM: Hayakawa (2006), theorem 1, extended from T = 4 to any T."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.errors import NotApplicableError
from dpdcore.theory.moments import Equations, Moments, moments
from dpdcore.theory.process import Ar1

# Past this share of noise, the theory and simulation columns of Hayakawa's tables part ways.
NOISE_SHARE_LIMIT = 0.5


@dataclass(frozen=True)
class Expansion:
    """N × bias = first + second."""

    first: float  # the terms over φ: Hayakawa's B1 + B2
    second: float  # the terms over φ²: B3 + B4
    strength: float  # φ = g'Wg
    noise: float  # over N, the sampling noise in the estimator's denominator as a share of φ

    def bias(self, n: int) -> float:
        return (self.first + self.second) / n

    def reliable(self, n: int) -> bool:
        """Whether the instruments are strong and few enough for the expansion to be close."""
        return self.noise / n <= NOISE_SHARE_LIMIT


@dataclass(frozen=True)
class Decomposition:
    """The system bias is weighted_sum + correlation; gamma is the weight on difference GMM."""

    gamma: float
    dif: float
    lev: float
    weighted_sum: float
    correlation: float
    sys: float


def _weight_covariance(m: Moments, pi: Floats) -> Floats:
    """Σ_j π_j S[j,l,k] as (L, L), for S[j,l,k] = cov((Z'HZ)[j,l], z_k u_k), without forming S."""
    fitted = m.structure @ (pi[:, None] * m.z)
    return m.zu * (fitted @ m.z.T) + m.zz * (fitted @ m.u.T)


def _constant_term(process: Ar1, m: Moments, pi: Floats) -> float:
    """The estimated constant takes the mean level error ū out of each level moment.

    All means are zero, so that is its only effect at this order: -Σ π_j cov(z_j, ū).
    """
    eta, v = process.shocks()
    return -float((pi * m.level) @ m.z @ (eta + v[1:].mean(axis=0)))


@lru_cache(maxsize=16384)
def expansion(process: Ar1, equations: Equations, h: int = 1, constant: bool = False) -> Expansion:
    """With W = inv(E[Z'HZ]), π = Wg, φ = g'π and C[j,k] = cov(z_j x_j, z_k u_k):

    N bias = (tr(WC) - Σ π_j W_lk S_jlk) / φ + (Σ π_j π_l π_k S_jlk - 2 π'Cπ) / φ².
    """
    m = moments(process, equations, h)
    weight = np.linalg.inv(m.structure * m.zz)
    pi = weight @ m.relevance
    phi = float(m.relevance @ pi)
    if phi < 1e-24:
        raise NotApplicableError(
            "The instruments are uncorrelated with the regressor here, so α is not identified. Use "
            "another α or other initial conditions."
        )
    c, s = m.covariance(m.x, m.u), _weight_covariance(m, pi)
    first = np.vdot(weight, c - s) + constant * _constant_term(process, m, pi)
    second = pi @ (s - 2 * c) @ pi
    noise = np.vdot(weight, m.covariance(m.x, m.x))
    return Expansion(float(first / phi), float(second / phi**2), phi, float(noise / phi))


def decompose(process: Ar1, n: int, h: int = 1, constant: bool = False) -> Decomposition:
    """Equation 12: the parts' terms weighted by γ and γ², and what joint use adds to them."""
    if h == 3:
        raise NotApplicableError(
            "With h = 3 system GMM is not a weighted mean of difference and level GMM. "
            "Use h = 1 or 2."
        )
    dif, lev = expansion(process, "dif", h, constant), expansion(process, "lev", h, constant)
    total = expansion(process, "sys", h, constant).bias(n)
    gamma = dif.strength / (dif.strength + lev.strength)
    parts = ((gamma, dif), (1 - gamma, lev))
    weighted = sum(share * part.first + share**2 * part.second for share, part in parts) / n
    return Decomposition(gamma, dif.bias(n), lev.bias(n), weighted, total - weighted, total)
