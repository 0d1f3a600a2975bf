"""Generalised least squares at any ω, from cross products that are no larger than they need be.

Spells of one length share one weight, whatever ω is. A column of b or π that is zero for all other
lengths can therefore be partialled out once and for all, and most columns are of that kind.
"""

from typing import NamedTuple, Self

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.estimators.likelihood.spells import Spells
from dpdcore.estimators.linalg import diagonal

_DEPENDENT = 1e-11


def eliminate(products: Floats, columns: list[int]) -> Floats:
    """Gauss-Jordan steps on (B, P, P) cross products, skipping columns that add nothing."""
    left = products.copy()
    for column in columns:
        pivot = left[:, column, column]
        pivot = np.where(pivot > _DEPENDENT * products[:, column, column], pivot, np.inf)
        row = left[:, column] / pivot[:, None]
        left -= left[:, :, column, None] * row[:, None]
        left[:, column] = row
    return left


def _partialled(products: Floats, own: Ints, kept: Ints, n_optional: int) -> Floats:
    """The products of the `kept` columns, net of the `own`. Any of the first `n_optional` that is
    explained in full becomes zero, since its rounding error would pass for a regressor."""
    columns = np.concatenate([own, kept])
    before = products[:, columns[:, None], columns]
    left = eliminate(before, list(range(len(own))))[:, len(own) :, len(own) :]
    spent = diagonal(left) <= _DEPENDENT * diagonal(before)[:, len(own) :]
    spent[:, n_optional:] = False
    return np.where(spent[:, None] | spent[..., None], 0.0, left)


class CondensedProducts(NamedTuple):
    """Of C columns: those of b and π that several lengths share, the terms, and y.

    within: (B, C, C); between: (B, G, C, C), one for each of the G `lengths`, of `counts` spells
    """

    within: Floats
    between: Floats
    lengths: Ints
    counts: Ints

    @classmethod
    def of(cls, spells: Spells) -> Self:
        used = (diagonal(spells.between_products) > 0).any(axis=0)
        single = (used.sum(axis=0) <= 1) & (np.arange(used.shape[1]) < spells.alpha_column)
        kept, n_shared = np.flatnonzero(~single), spells.alpha_column - int(single.sum())
        between = [
            _partialled(spells.between_products[:, group], np.flatnonzero(own), kept, n_shared)
            for group, own in enumerate(used & single)
        ]
        within = np.ascontiguousarray(spells.within_products[:, kept[:, None], kept])
        return cls(within, np.ascontiguousarray(np.stack(between, axis=1)), *spells.groups)

    def least_squares(self, excess: Floats, members: Ints) -> tuple[Floats, Floats]:
        """(-b, 1) of generalised least squares at ω - 1, and its sum of squares."""
        shrink = 1 / (1 + excess[:, None] * self.lengths)
        products = self.within[members] + np.einsum("bg,bgpq->bpq", shrink, self.between[members])
        left = eliminate(products, list(range(products.shape[1] - 1)))
        weights = -left[:, :, -1]
        weights[:, -1] = 1
        return weights, diagonal(left)[:, -1]

    def slope(self, excess: Floats, members: Ints) -> Floats:
        """Twice the derivative in ω of the likelihood, all else concentrated out."""
        weights, squares = self.least_squares(excess, members)
        weights = weights[:, None]
        between = np.vecdot(weights, np.matvec(self.between[members], weights))
        shrink = 1 / (1 + excess[:, None] * self.lengths)
        standardised = between * shrink * (self.lengths @ self.counts) / squares[:, None]
        slope: Floats = (shrink * (standardised - self.counts)) @ self.lengths
        return slope
