"""One panel as the conditional likelihood takes it: spells, and what predicts their effects.

Each unbroken spell of rows has the effect η = h'π + ξ, where h holds its first values of y and
summaries of its regressors, and ξ is unrelated to h.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdcore.arrays import Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.least_squares import spare_rows
from dpdcore.estimators.likelihood.spell_rows import SpellRows
from dpdcore.estimators.likelihood.spells import SPELLS_PER_COEFFICIENT
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import check_rows, lagged, usable_rows, within_columns
from dpdcore.memory import check_memory
from dpdcore.messages import Message, named

_MOST_WAVES = 6
# A predictor adds nothing if the earlier ones leave less than this share of its length.
_SPENT = 1e-7
# An error variance needs at least this many rows, so neighbouring periods may share one.
_ROWS_A_VARIANCE, _MOST_VARIANCES = 50, 20
# Arrays of the size of all columns that a fit holds at once, at most.
_COPIES = 3
_PREDICTORS_A_SLOPE = _MOST_WAVES + 4


def _predictors(slopes: Iterable[Floats], rows: SpellRows, lags: int) -> Iterator[Floats]:
    """(columns, S) groups of predictors, the most important first. Each slope is (n,)."""
    starts, lengths = rows.starts, rows.lengths
    waves = np.arange(max(min(lengths.max() - 3, _MOST_WAVES), 0) + 1)[:, None]
    position = (rows.periods - starts.repeat(lengths) + 0.5) / lengths.repeat(lengths)
    # Wave 0 gives the mean, and Chebyshev's recursion gives the others from wave 1.
    cosines = np.polynomial.chebyshev.chebvander(np.cos(np.pi * position), len(waves) - 1).T

    def summarised(x: Floats) -> Floats:
        ends = x[[rows.firsts, rows.firsts + lengths - 1]]
        return np.vstack([ends, *(rows.total(cosine * x) for cosine in cosines)])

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
    """data:       (K + 1, n) the terms and y, less what the predictors explain of their means.
                The rest of the means is stretched, so that both variances allow for the degrees of
                freedom that they lose
    predictors: (P, S) orthonormal
    kept:       the share of the within degrees of freedom that the exogenous terms leave
    """

    terms: tuple[str, ...]
    data: Floats
    rows: SpellRows
    predictors: Floats
    kept: float

    @classmethod
    def of(cls, panel: Panel, model: Model) -> Self:
        unit_rows = usable_rows(panel, model)
        check_rows(model, unit_rows)
        rows = SpellRows.of(unit_rows)
        n_obs, n_spells, slopes = len(rows.periods), len(rows.owners), len(model.lagged)
        columns = slopes + _MOST_WAVES + len(unit_rows) * model.time_effects
        check_memory(
            8 * _COPIES * (columns * n_obs + _PREDICTORS_A_SLOPE * slopes * n_spells),
            "The likelihood",
            "Use fewer periods or regressors, or leave out the time effects.",
        )
        names, marks = within_columns(
            panel, model, rows.as_grid() if model.time_effects else unit_rows
        )
        terms = model.terms + names
        spare_rows(n_obs, len(terms) + n_spells)
        data = np.empty((len(terms) + 1, n_obs))
        for place, (name, lag) in zip(
            (*range(slopes), -1), (*model.lagged, (model.y, 0)), strict=True
        ):
            data[place] = rows.listed(lagged(panel.values[name][0], lag, model.max_lag))
        data[slopes:-1] = marks[:, rows.periods]
        own = [k for k, (name, _) in enumerate(model.lagged) if name not in model.period_dummies]
        centred = (rows.centred(data[place], model.has_time_effects) for place in own)
        predictors = _orthonormal(_predictors(centred, rows, model.y_lags), n_spells)
        if n_spells < (needed := 3 + len(own)):
            raise NotApplicableError(
                Message(
                    "The likelihood needs at least {needed} units to model the unit effects, and "
                    "there are {count}. Use fewer regressors, or use {other} instead.",
                    needed=needed,
                    count=n_spells,
                    other=named("within"),
                )
            )
        data -= data.mean(axis=1, keepdims=True)
        means = rows.total(data) / rows.lengths
        kept = 1 - (len(terms) - model.y_lags) / (n_obs - n_spells)
        stretch = np.sqrt(kept / (1 - len(predictors) / n_spells))
        changes = stretch * (means - means @ predictors.T @ predictors) - means
        for column, change in zip(data, changes, strict=True):
            column += rows.spread(change)
        return cls(terms, data, rows, predictors, float(kept))

    @property
    def n_obs(self) -> int:
        return len(self.rows.periods)

    @property
    def n_free(self) -> float:
        return self.n_obs * self.kept

    def period_blocks(self) -> Ints:
        """(R,): the error variance that each period has, if it may change over time."""
        counts = self.rows.counts
        blocks, block, held = np.zeros(len(counts), dtype=int), 0, 0
        least = max(_ROWS_A_VARIANCE, counts.sum() / _MOST_VARIANCES)
        for row, count in enumerate(counts):
            if held >= least and counts[row:].sum() >= _ROWS_A_VARIANCE:
                block, held = block + 1, 0
            blocks[row], held = block, held + count
        return blocks
