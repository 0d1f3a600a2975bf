"""How far what is known of each regressor comes from a few clusters."""

from collections.abc import Iterator

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.estimators.basis import net_basis
from dpdcore.estimators.compact import AnyRegression
from dpdcore.estimators.linalg import Inverse, diagonal
from dpdcore.inference.omitted import Variation

# The share of a regressor's own variation in its one, and in its three, largest clusters.
ONE_DOMINATES, THREE_DOMINATE = 0.8, 0.9
_GROUPS = 5
# For fewer cells in all columns, looking at each column is as quick as ruling it out.
_FEWEST_CELLS = 500_000


def _net_weights(found: Variation, n_slopes: int) -> tuple[AnyRegression, Floats]:
    """A regression, and (K, K) rows of weights on its regressors. Each row gives a multiple of
    what the other regressors leave of one, which is a row of (X'X)^-1 X'."""
    seen, identity = found.seen, np.eye(len(found.seen.terms))[None]
    inverse = Inverse(seen.cross_products()[:, :-1, :-1])
    if not inverse.doubtful[0]:
        return seen, (inverse @ identity)[0]
    basis = net_basis(seen, n_slopes, found.levels)
    seen = basis.applied(seen)
    return seen, basis.moves(Inverse(seen.cross_products()[:, :-1, :-1]) @ identity)[0]


def _well_spread(seen: AnyRegression, weights: Floats, codes: Ints | None) -> Bools:
    """(K,): the regressors that no three clusters can dominate, since no three groups of clusters
    do. That takes the groups' cross products alone. How they are drawn changes only the time."""
    count, (n_slots, n_units) = len(weights), seen.rows.shape
    owners = np.arange(n_units)
    if codes is not None:
        owners = codes[seen.rows.argmax(axis=0), owners]
    nested = codes is None or (codes == owners)[seen.rows].all()
    if count * n_slots * n_units < _FEWEST_CELLS or not nested:
        return np.zeros(count, dtype=bool)
    groups = np.random.default_rng(0).permutation(owners.max() + 1)[owners] % _GROUPS
    totals = np.zeros((_GROUPS, count))
    for group in np.unique(groups).tolist():
        products = seen.of_units(np.flatnonzero(groups == group)).cross_products()[0, :-1, :-1]
        totals[group] = diagonal(weights @ products @ weights.T)
    largest = np.sort(totals, axis=0)[-3:].sum(axis=0)
    return np.asarray(largest < ONE_DOMINATES * totals.sum(axis=0))


def cluster_shares(
    found: Variation, n_slopes: int, labels: Floats | None
) -> Iterator[tuple[int, Floats]]:
    """The place of each regressor that a few clusters may dominate, with each cluster's share of
    what the other regressors leave of it. `labels` are the (S, N) clusters, if not the units."""
    seen, weights = _net_weights(found, n_slopes)
    codes = None if labels is None else np.unique(labels, return_inverse=True)[1]
    for place in np.flatnonzero(~_well_spread(seen, weights, codes)).tolist():
        squares = seen.combined(weights[None, place])[0] ** 2
        sums = squares.sum(axis=0) if codes is None else np.bincount(codes.ravel(), squares.ravel())
        yield place, sums / sums.sum()
