"""Pesaran's (2004) CD test of cross-sectional dependence."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.estimators.regression import ROUNDING, demean
from dpdcore.inference.diagnostics import Diagnostic

CD = Diagnostic("cd", "Pesaran CD", "The errors of different units are at most weakly correlated.")
# In an unbalanced panel every pair is computed, so a larger one is thinned evenly.
_MOST_UNITS = 4000
_BLOCK = 500


class Dependence(NamedTuple):
    """CD, which is standard normal without dependence, and the pairs' mean correlation."""

    statistic: float
    correlation: float
    n_units: int


def _pairs(values: Floats, rows: Bools) -> Iterator[tuple[Floats, Floats]]:
    """Each pair's correlation over the periods that it shares, and their number."""
    present, squares = rows.astype(float), values**2
    for start in range(0, rows.shape[1], _BLOCK):
        own, later = slice(start, start + _BLOCK), slice(start, None)
        shared = present[:, own].T @ present[:, later]
        count = np.maximum(shared, 1)
        left, right = values[:, own].T @ present[:, later], present[:, own].T @ values[:, later]
        first = squares[:, own].T @ present[:, later] - left**2 / count
        second = present[:, own].T @ squares[:, later] - right**2 / count
        used = np.triu((shared > 1) & (first > 1e-12) & (second > 1e-12), 1)
        products = values[:, own].T @ values[:, later] - left * right / count
        yield products[used] / np.sqrt(first[used] * second[used]), shared[used]


def dependence(values: Floats, rows: Bools) -> Dependence | None:
    """Σ √T_ij ρ_ij over the root of the number of pairs, for (R, N) values. None without a pair
    that shares two periods in which both vary."""
    centred = demean(values * rows, rows)
    squares = (centred**2).sum(axis=0)
    varies = squares > ROUNDING * ((values * rows) ** 2).sum(axis=0)
    used = rows[:, varies].any(axis=1)
    scaled, rows = (centred[:, varies] / np.sqrt(squares[varies]))[used], rows[:, varies][used]
    if (n_units := rows.shape[1]) < 2:
        return None
    if rows.all():
        pairs = n_units * (n_units - 1) / 2
        total = ((scaled.sum(axis=1) ** 2).sum() - n_units) / 2
        return Dependence(float(total * (len(rows) / pairs) ** 0.5), float(total / pairs), n_units)
    step = -(-n_units // _MOST_UNITS)
    scaled, rows = scaled[:, ::step], rows[:, ::step]
    sums = [((r * np.sqrt(t)).sum(), r.sum(), len(r)) for r, t in _pairs(scaled, rows)]
    weighted, total, pairs = np.sum(sums, axis=0).tolist()
    return Dependence(weighted / pairs**0.5, total / pairs, rows.shape[1]) if pairs else None


def cd_test(residuals: Floats, rows: Bools) -> Diagnostic:
    if found := dependence(residuals, rows):
        return replace(CD, statistic=found.statistic)
    return replace(CD, reason="No two units share two periods in which both vary.")
