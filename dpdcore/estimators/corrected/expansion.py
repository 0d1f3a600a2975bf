"""The within estimator's bias, expanded in 1/T, 1/(NT) and 1/(NT²) (Bruno 2005).

M takes deviations from each unit's mean over its own rows, C is `response_matrix`, Π = MC, and W
holds the regressors with lagged y at its expectation. With Q = (W'MW + σ² tr(Π'Π) e₁e₁')^-1,
q = Qe₁ and q₁ its first element:

    c₁ = σ² tr(Π) q
    c₂ = -σ² (QW'ΠMW + tr(QW'ΠMW) I + 2σ² q₁ tr(Π'ΠΠ) I) q
    c₃ = σ⁴ tr(Π) (2q₁ QW'ΠΠ'W + (q'W'ΠΠ'Wq + q₁ tr(QW'ΠΠ'W) + 2q₁² tr(Π'ΠΠ'Π)) I) q

On a balanced panel c₁ + c₂ is Kiviet's (1995) formula, equation 6 of Galiani and González-Rozada
(2005): there W'AW D^-1 q = q - σ²N tr(C'AC) (q'D^-1 q) q, and two of its terms cancel.
"""

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.estimators.corrected.within import Within, response_matrix
from dpdcore.estimators.linalg import diagonal, invert
from dpdcore.estimators.regression import demean, masked, row_counts


class Traces:
    """Traces summed over units, for (B, R, R) matrices, with no matrix formed per unit.

    A unit with the n rows marked in s has M = diag(s) - ss'/n.
    """

    def __init__(self, rows: Bools) -> None:
        # Where all units are alike, one stands for all.
        patterns = rows[:, :1] if rows.all() else rows
        self._copies = rows.shape[1] // patterns.shape[1]
        self._present = patterns.astype(float)
        self._shares = self._present / row_counts(patterns)
        self._demeaning = np.diag(self._present.sum(axis=1)) - self._shares @ self._present.T

    def single(self, matrix: Floats) -> Floats:
        """Σ tr(MX)."""
        return self._copies * (matrix.reshape(len(matrix), -1) @ self._demeaning.ravel())

    def double(self, matrix: Floats, symmetric: Floats) -> Floats:
        """Σ tr(MXMY) for a symmetric Y."""
        present, shares = self._present, self._shares
        together = (matrix * symmetric).reshape(len(matrix), -1) @ (present @ present.T).ravel()
        along_x, along_y = matrix @ present + matrix.mT @ present, symmetric @ present
        mixed = (along_x * along_y * shares).sum(axis=(1, 2))
        means = np.vecdot((along_x * shares).sum(axis=1), (along_y * shares).sum(axis=1)) / 2
        total: Floats = self._copies * (together - mixed + means)
        return total


def _flat(data: Floats) -> Floats:
    return data.reshape(*data.shape[:2], -1)


def _trace(stack: Floats) -> Floats:
    trace: Floats = diagonal(stack).sum(axis=-1)
    return trace


def approximate_bias(within: Within, start: Floats, order: int) -> Floats:
    """c₁ + ... + c_order as (B, K), evaluated at the consistent coefficients `start`."""
    regression, rows = within.regression, within.regression.rows
    variance, traces = within.error_variance(start), Traces(rows)
    response = response_matrix(start[:, 0], len(rows))
    # Periods before anyone's first row are outside the sample, not a gap in it.
    response[..., : rows.any(axis=1).argmax()] = 0
    outer = response @ np.ascontiguousarray(response.mT)

    # Lagged y less its response to the residuals is the fitted recursion run without errors.
    lag = regression.combined(np.broadcast_to(np.eye(start.shape[1])[0], start.shape))
    lag -= demean(masked(response @ regression.residuals(start), rows), rows)
    moments = within.products[:, :-1, :-1].copy()
    moments[:, 0] = moments[:, :, 0] = regression.cross(lag)
    moments[:, 0, 0] = np.vecdot(lag, lag).sum(axis=1) + variance * traces.single(outer)
    inverse = invert(moments)[0]
    q, q1 = inverse[:, 0], inverse[:, 0, 0]

    leading = variance * traces.single(response)
    bias: Floats = leading[:, None] * q
    if order == 1:
        return bias
    expected = np.concatenate([lag[:, None], regression.x[:, 1:]], axis=1)
    carried = _flat(response.mT[:, None] @ expected)
    once = inverse @ (carried @ _flat(expected).mT)
    scalar = _trace(once) + 2 * variance * q1 * traces.double(response, outer)
    bias -= variance[:, None] * (np.matvec(once, q) + scalar[:, None] * q)
    if order == 2:
        return bias
    twice = inverse @ (carried @ carried.mT)
    along_q = np.matvec(twice, q)
    scalar = along_q[:, 0] + q1 * _trace(twice) + 2 * q1**2 * traces.double(outer, outer)
    bias += (variance * leading)[:, None] * (2 * q1[:, None] * along_q + scalar[:, None] * q)
    return bias
