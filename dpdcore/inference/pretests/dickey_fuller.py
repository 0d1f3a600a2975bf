"""Each unit's augmented Dickey-Fuller regression: Δy on y[t-1], lags of Δy and an intercept."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.long.columns import period_means
from dpdcore.estimators.long.unit_fits import fit_units
from dpdcore.estimators.regression import lagged

# MacKinnon (1994): Φ^-1(p) is one polynomial in t up to a point, and another beyond it. Past the
# two ends p is held; plm lets it turn round, and so rejects for an explosive unit. By trend.
_SURFACES = {
    False: (
        -18.83,
        (2.1659, 1.4412, 0.038269),
        -1.61,
        (1.7339, 0.93202, -0.12745, -0.010368),
        2.74,
    ),
    True: (-16.18, (3.2512, 1.6047, 0.049588), -2.89, (2.5261, 0.61654, -0.37956, -0.060285), 0.7),
}


def log_p_values(t: Floats, trend: bool) -> Floats:
    """Of Dickey-Fuller t ratios as T grows."""
    least, lower, turn, upper, most = _SURFACES[trend]
    t, polynomial = np.clip(t, least, most), np.polynomial.polynomial.polyval
    return np.asarray(log_ndtr(np.where(t <= turn, polynomial(t, lower), polynomial(t, upper))))


@dataclass(frozen=True, eq=False)
class UnitSeries:
    """One variable's (T, N) values, zero where they are not observed."""

    values: Floats
    observed: Bools

    def less_period_means(self) -> Self:
        centred = self.values - period_means(self.values, self.observed)
        # A series that all units share would otherwise leave its rounding error.
        centred[np.abs(centred) <= 1e-13 * np.abs(self.values)] = 0
        return type(self)(centred * self.observed, self.observed)

    def balanced(self, least: int) -> Self:
        """The block of units and consecutive periods with the most changes and no cell missing."""
        runs, best = np.zeros(self.observed.shape[1], dtype=int), (0, 0, 0)
        for end, row in enumerate(self.observed, 1):
            runs = (runs + 1) * row
            lengths = np.sort(runs)[::-1]
            changes = ((lengths - 1) * np.arange(1, len(runs) + 1) * (lengths >= least))[1:]
            if changes.max(initial=0) > best[0]:
                best = int(changes.max()), end, int(lengths[1 + changes.argmax()])
        size, end, length = best
        if not size:
            raise NotApplicableError(f"No two units share {least} consecutive periods.")
        periods = slice(end - length, end)
        units = self.observed[periods].all(axis=0)
        return type(self)(self.values[periods, units], self.observed[periods, units])


@dataclass(frozen=True, eq=False)
class DickeyFuller:
    """Of the `used` units, which have rows to spare and do not fit exactly.

    products: (N, 2, 2) of y[t-1] and Δy, net of the other terms; variances: of the errors
    """

    used: Bools
    n_rows: Ints
    products: Floats
    variances: Floats

    @classmethod
    def of(cls, series: UnitSeries, lags: int, trend: bool, small: bool, means: bool) -> Self:
        """`small` divides by the degrees of freedom, not the rows. `means` adds the period means
        of Δy and of its regressors, as Pesaran's (2007) CADF does."""
        first, width = lags + 1, (lags + 1) * (1 + means) + means + 1 + trend
        lacking = (
            f"The test needs two units that vary over {first + width + 1} consecutive periods."
        )
        if len(series.values) <= first + width:
            raise NotApplicableError(lacking)
        levels = np.array([lagged(series.values, lag, first) for lag in range(first + 1)])
        rows = np.all([lagged(series.observed, lag, first) for lag in range(first + 1)], axis=0)
        changes = levels[:-1] - levels[1:]
        own = np.array([*changes[1:], levels[1], changes[0]])
        fixed = np.arange(1.0, len(rows) + 1)[:, None] ** np.arange(1 + trend)[:, None, None]
        controls = [*fixed, *(period_means(own, rows) if means else ())]
        data = np.array(np.broadcast_arrays(*controls, *own))
        fits, n_rows = fit_units(data[None], rows, 1), rows.sum(axis=0)
        squares = (fits.residuals[0] ** 2).sum(axis=0)
        varies = squares > 1e-20 * ((own[-1] * rows) ** 2).sum(axis=0)
        if np.count_nonzero(used := (n_rows > width) & fits.identified[0, -1] & varies) < 2:
            raise NotApplicableError(lacking)
        divisors = n_rows - small * fits.identified[0].sum(axis=0)
        return cls(used, n_rows[used], fits.products[0, used], squares[used] / divisors[used])

    @property
    def t(self) -> Floats:
        t: Floats = self.products[:, 0, 1] / np.sqrt(self.products[:, 0, 0] * self.variances)
        return t
