"""One panel as the conditional likelihood takes it: spells, and what predicts their effects.

Each unbroken spell of rows has the effect η = h'π + ξ, where h holds its first values of y and
summaries of its regressors, and ξ is unrelated to h.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.least_squares import residual_df
from dpdcore.estimators.likelihood.spells import SPELLS_PER_COEFFICIENT, unbroken_runs
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import (
    Regression,
    masked,
    net_of_means,
    regression,
    unit_means,
    usable_rows,
    within_columns,
)
from dpdcore.memory import check_memory
from dpdcore.messages import Message, named

_MOST_WAVES = 6
# A predictor adds nothing if the earlier ones leave less than this share of its length.
_SPENT = 1e-7
# An error variance needs at least this many rows, so neighbouring periods may share one.
_ROWS_A_VARIANCE, _MOST_VARIANCES = 50, 20
# Arrays of the size of all columns that a fit holds at once, at most.
_COPIES = 4
_PREDICTORS_A_SLOPE = _MOST_WAVES + 4


def _predictors(slopes: Iterable[Floats], rows: Bools, starts: Ints, lags: int) -> Iterator[Floats]:
    """(columns, S) groups of predictors, the most important first. Each slope is (R, S)."""
    spells, lengths = np.arange(len(starts)), rows.sum(axis=0)
    waves = np.arange(max(min(lengths.max() - 3, _MOST_WAVES), 0) + 1)[:, None]
    # Spells of one shape share their cosines. Wave 0 gives the mean.
    _, some, shape = np.unique(starts * len(rows) + lengths, return_index=True, return_inverse=True)
    position = (np.arange(len(rows))[:, None] - starts[some] + 0.5) / lengths[some]
    cosines = np.cos(np.pi * waves[..., None] * position)
    cosines = cosines.take(shape, axis=2) if len(some) > 1 else cosines

    def summarised(x: Floats) -> Floats:
        ends = x[[starts, starts + lengths - 1], spells]
        return np.vstack([ends, np.einsum("wrs,rs->ws", cosines, x)])

    summaries = np.stack([summarised(x) for x in slopes], axis=1)
    first, last = summaries[0], summaries[1, lags:]
    means = summaries[2:, lags:] * ((lengths > waves) / lengths)[:, None]
    yield (main := np.vstack([np.ones(len(starts)), first[:lags], means[0]]))
    yield first[lags:]
    yield main[: 1 + lags] * (starts > starts.min())
    yield last
    yield main[: 1 + lags] * starts
    yield main * lengths
    yield from means[1:]


def _new_directions(group: Floats, basis: Floats) -> Floats:
    """Orthonormal rows for what the basis and the group's earlier rows leave of each of them."""
    found, count = np.empty(group.shape), 0
    for column, left in zip(group, group - (group @ basis.T) @ basis, strict=True):
        for _ in range(2):
            left = left - (found[:count] @ left) @ found[:count]
        if (size := np.linalg.norm(left)) > _SPENT * np.linalg.norm(column):
            found[count], count = left / size, count + 1
    # Where little was left, rounding has brought some of the basis back.
    directions: Floats = found[:count] - (found[:count] @ basis.T) @ basis
    return directions


def _orthonormal(groups: Iterator[Floats], count: int) -> Floats:
    """(P, S): all of the first group, and then as many groups as `count` spells can afford."""
    basis = np.empty((0, count))
    for place, group in enumerate(groups):
        added = _new_directions(group, basis)
        if place and (len(basis) + len(added)) * SPELLS_PER_COEFFICIENT > count:
            break
        basis = np.vstack([basis, added])
    return basis


@dataclass(frozen=True, eq=False)
class Conditioned:
    """data:       (K + 1, R, S) the terms and y, less what the predictors explain of their means.
                The rest of the means is stretched, so that both variances allow for the degrees of
                freedom that they lose
    rows:       (R, S)
    predictors: (P, S) orthonormal
    owners:     (S,) the unit of each spell, in rising order
    kept:       the share of the within degrees of freedom that the exogenous terms leave
    """

    terms: tuple[str, ...]
    data: Floats
    rows: Bools
    predictors: Floats
    owners: Ints
    starts: Ints
    kept: float

    @classmethod
    def of(cls, panel: Panel, model: Model) -> Self:
        unit_rows = usable_rows(panel, model)
        owners, starts, lengths = unbroken_runs(unit_rows)
        columns = len(model.lagged) + _MOST_WAVES + len(unit_rows) * model.time_effects
        per_spell = columns * len(unit_rows) + _PREDICTORS_A_SLOPE * len(model.lagged)
        check_memory(
            8 * _COPIES * per_spell * len(owners),
            "The likelihood",
            "Use fewer periods or regressors, or leave out the time effects.",
        )
        position = np.arange(len(unit_rows))[:, None]
        rows = (position >= starts) & (position < starts + lengths)
        levels = regression(panel, model, unit_rows, within_columns(panel, model, rows))
        terms, data = levels.terms, levels.data[0]
        del levels  # a large panel has room for few copies
        if not np.array_equal(owners, np.arange(panel.n_units)):
            data = masked(data.take(owners, axis=2), rows)
        residual_df(Regression(terms, data[None], rows), len(owners))
        own = [k for k, (name, _) in enumerate(model.lagged) if name not in model.period_dummies]
        slopes = (net_of_means(data[place], rows, model.has_time_effects) for place in own)
        predictors = _orthonormal(_predictors(slopes, rows, starts, model.y_lags), len(owners))
        if len(owners) < (needed := 3 + len(own)):
            raise NotApplicableError(
                Message(
                    "The likelihood needs at least {needed} units to model their effects, and "
                    "there are {count}. Use fewer regressors, or use {other} instead.",
                    needed=needed,
                    count=len(owners),
                    other=named("within"),
                )
            )
        for column in data:
            column[...] = net_of_means(column, rows, by_period=False)
        means = unit_means(data, rows)[:, 0]
        kept = 1 - (len(terms) - model.y_lags) / (np.count_nonzero(rows) - len(owners))
        stretch = np.sqrt(kept / (1 - len(predictors) / len(owners)))
        data += (stretch * (means - means @ predictors.T @ predictors) - means)[:, None]
        return cls(terms, masked(data, rows), rows, predictors, owners, starts, float(kept))

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.rows))

    @property
    def n_free(self) -> float:
        return self.n_obs * self.kept

    def period_blocks(self) -> Ints:
        """(R,): the error variance that each period has, if it may change over time."""
        counts = self.rows.sum(axis=1)
        blocks, block, held = np.zeros(len(counts), dtype=int), 0, 0
        least = max(_ROWS_A_VARIANCE, counts.sum() / _MOST_VARIANCES)
        for row, count in enumerate(counts):
            if held >= least and counts[row:].sum() >= _ROWS_A_VARIANCE:
                block, held = block + 1, 0
            blocks[row], held = block, held + count
        return blocks
