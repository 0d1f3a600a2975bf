"""The stationary distribution of an autoregression that is driven by a small linear system."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from dpdcore.arrays import Floats


@dataclass(frozen=True, eq=False)
class System:
    """w[t] = F w[t-1] + g ε[t] and y[t] = α y[t-1] + k'w[t], where var(ε) = 1.

    transition: F, which is upper triangular; impact: g; loading: k
    """

    transition: Floats
    impact: Floats
    loading: Floats

    def moments(self, alpha: Floats) -> tuple[Floats, Floats, Floats]:
        """Σ = var(w), C = cov(w, y) and var(y); the last two for each of the (M,) values of α.

        C = αFC + Σk, and (1 - α²) var(y) = k'Σk + 2α k'FC.
        """
        f, k = self.transition, self.loading
        state = solve_discrete_lyapunov(f, np.outer(self.impact, self.impact))
        shared = np.zeros((len(k), len(alpha)))
        for row in reversed(range(len(k))):
            shared[row] = (state[row] @ k + alpha * (f[row] @ shared)) / (1 - alpha * f[row, row])
        return state, shared, (k @ state @ k + 2 * alpha * (k @ f @ shared)) / (1 - alpha**2)

    def draw(self, alpha: Floats | float, normals: Floats) -> tuple[Floats, Floats]:
        """Normal w and y with those moments, from an array of standard normals for each element
        of w and one for y. α is one number, or such an array."""
        state, shared, variance = self.moments(np.ravel(alpha))
        root = _cholesky(state)
        weights = np.linalg.pinv(root) @ shared
        rest = np.sqrt(np.maximum(variance - (weights**2).sum(axis=0), 0))
        shape, normals = normals.shape[1:], normals.reshape(len(state) + 1, -1)
        y = (weights * normals[:-1]).sum(axis=0) + rest * normals[-1]
        return (root @ normals[:-1]).reshape(-1, *shape), y.reshape(shape)


def _cholesky(covariance: Floats) -> Floats:
    """For a matrix that may be singular. Eigenvectors would do, but their signs differ between
    machines, and a seed must give the same panels on all."""
    left, root = covariance.copy(), np.zeros_like(covariance)
    for column in range(len(left)):
        if left[column, column] > 1e-10 * covariance[column, column]:
            root[:, column] = left[column] / np.sqrt(left[column, column])
            left -= np.outer(root[:, column], root[:, column])
    return root
