"""The equations of y and of the regressors that respond to it. With z = (y, x),

    y[t] = the user's model + η + v[t]
    x[t] = lags of z, their last changes, exogenous variables and instruments + μ + e[t]

The lags of y in x's equation are the feedback, and the last changes let it come from the shock
v[t-1] alone. e[t] is correlated with v[t] where x is endogenous. The system is triangular, so its
likelihood is that of its errors.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dpdcore.analysis.advice.likelihood import components
from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import (
    complete_rows,
    demean,
    lagged,
    usable_rows,
    within_columns,
)


class Column(NamedTuple):
    """A variable at a lag, or its change from the lag before."""

    name: str
    lag: int
    change: bool = False

    def known(self, panel: Panel, first: int) -> Bools:
        """(R, N) from period `first` on."""
        return complete_rows(
            panel, ((self.name, self.lag), (self.name, self.lag + self.change)), first
        )

    def filled(self, panel: Panel, first: int) -> Floats:
        """What is not known takes its period's mean, which says nothing about the unit."""
        series, known = panel.values[self.name][0], self.known(panel, first)
        values = lagged(series, self.lag, first) - self.change * lagged(series, self.lag + 1, first)
        means = (values * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        return np.where(known, values, means[:, None])


class Products(NamedTuple):
    """Cross products of the columns and the starts, with their degrees of freedom.

    within:  of the rows after a spell's first, about their mean
    between: for each length of spell, of its first row beside the later rows' mean times `roots`,
             the square root of their number
    """

    within: Floats
    spare: float
    between: Floats
    roots: Floats
    counts: Floats


def _within_sd(panel: Panel, name: str) -> float:
    values, seen = panel.values[name][0], panel.observed[name]
    whole = float(values[seen].std()) if seen.any() else 0.0
    within = float(np.sqrt((demean(values, seen) ** 2).sum() / max(seen.sum(), 1)))
    return within if within > 1e-7 * whole else whole or 1.0


def _moves(panel: Panel, name: str) -> bool:
    values, seen = panel.values[name][0], panel.observed[name]
    return bool((np.diff(values, axis=0) * (seen[1:] & seen[:-1])).any())


def responding(panel: Panel, model: Model) -> tuple[str, ...]:
    """y, and the variables that a shock to it can reach."""
    return tuple(n for n in model.variables if model.delay(n) < np.inf and _moves(panel, n))


def _columns(model: Model, names: tuple[str, ...]) -> tuple[Column, ...]:
    slopes = [Column(*pair) for pair in model.lagged if pair[0] not in model.period_dummies]
    levels = [*(Column(name, lag) for lag in (0, 1) for name in names), *slopes]
    deepest = {name: max(c.lag for c in levels if c.name == name) for name in names}
    outside = [(v.name, lag) for v in model.instruments for lag in v.lags]
    outside += [pair for group in model.groups for pair in group.columns]
    fixed = (Column(*p) for p in outside if p[0] not in (*names, *model.period_dummies))
    changes = (Column(name, lag, change=True) for name, lag in deepest.items())
    return tuple(dict.fromkeys((*levels, *changes, *fixed)))


def _net_of_time(data: Floats, panel: Panel, model: Model, rows: Bools) -> Floats:
    """Each column less its own time effects, which leaves any residual net of its own too."""
    dummies = within_columns(panel, model, rows)[1]
    marks = (panel.values[name][0, model.max_lag :].any(axis=1) for name in model.period_dummies)
    dummies = np.vstack([dummies, *marks])
    if not len(dummies):
        return data
    present = rows.astype(float)
    gram = np.diag(present.sum(axis=1)) - (present / np.maximum(present.sum(axis=0), 1)) @ present.T
    totals = dummies @ demean(data, rows).sum(axis=2).T
    effects = np.linalg.lstsq(dummies @ gram @ dummies.T, totals, rcond=1e-10)[0]
    net: Floats = (data - (effects.T @ dummies)[:, :, None]) * rows
    return net


@dataclass(frozen=True, eq=False)
class JointEquations:
    """Every variable is divided by its scale. Each unbroken spell of rows counts as a unit.

    names:     z; the first columns are z[t] and z[t-1]
    data:      (columns, R, N) net of time effects, and zero outside `rows`
    starts:    (spells, 1 + m + S): a one; each spell's z before its first row, net of the rest
               and whitened; and summaries of its exogenous regressors and earlier changes
    start_root: the square root of the covariance that was whitened away
    openings:  (spells, columns) each spell's first row
    """

    model: Model
    names: tuple[str, ...]
    columns: tuple[Column, ...]
    scales: dict[str, float]
    rows: Bools
    data: Floats
    starts: Floats
    start_root: Floats
    openings: Floats
    spell_means: Floats
    lengths: Ints
    owners: Ints

    @classmethod
    def of(cls, panel: Panel, model: Model) -> Self:
        names, first = responding(panel, model), model.max_lag
        columns, size = _columns(model, names), len(names)
        needed = tuple((name, lag) for name in names for lag in (0, 1))
        rows = usable_rows(panel, model) & complete_rows(panel, needed, first)
        if not (rows[1:] & rows[:-1]).any():
            raise NotApplicableError(
                f"Advice needs some units with {first + 2} consecutive periods of y and of every "
                "variable that responds to it. Use more periods or fewer lags."
            )
        scales = {name: _within_sd(panel, name) for name, *_ in columns}
        data = np.array([c.filled(panel, first) * rows / scales[c.name] for c in columns])
        data = _net_of_time(data, panel, model, rows)
        data = (data - data[:, rows].mean(axis=1)[:, None, None]) * rows
        units, places = np.nonzero(rows.T)
        breaks = (np.diff(units, prepend=-1) != 0) | (np.diff(places, prepend=0) != 1)
        heads, flat = np.flatnonzero(breaks), data[:, places, units].T
        lengths = np.diff(heads, append=len(units))
        means = np.add.reduceat(flat, heads) / lengths[:, None]
        opening, about = flat[heads], []
        for place, (name, lag, change) in enumerate(columns):
            if name not in names:
                about += [opening[:, place], means[:, place]]
            elif lag > 1 and not change:
                about.append(opening[:, size + names.index(name)] - opening[:, place])
        summaries = components(np.reshape(about, (-1, len(heads))).T)
        level = opening[:, size : 2 * size] - opening[:, size : 2 * size].mean(axis=0)
        level -= summaries @ (summaries.T @ level)
        left, sizes, right = np.linalg.svd(level, full_matrices=False)
        white = np.pad(left * (sizes > 1e-8), ((0, 0), (0, size - len(sizes))))
        root = np.pad(right.T * sizes, ((0, 0), (0, size - len(sizes)))) / np.sqrt(len(heads))
        starts = np.c_[np.ones(len(heads)), np.sqrt(len(heads)) * np.c_[white, summaries]]
        spells = opening, means, lengths, units[heads]
        return cls(model, names, columns, scales, rows, data, starts, root, *spells)

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def n_summaries(self) -> int:
        return int(self.starts.shape[1]) - 1 - self.size

    @property
    def slopes(self) -> dict[int, int]:
        """Each of the model's terms by its position -> its column. Period dummies have none."""
        return {
            term: self.columns.index(Column(*pair))
            for term, pair in enumerate(self.model.lagged)
            if Column(*pair) in self.columns and pair[0] not in self.model.period_dummies
        }

    def predicted(self, loadings: Floats) -> Floats:
        """(m, N) from (starts, m) loadings on the start of each unit's first spell."""
        units, first_spells = np.unique(self.owners, return_index=True)
        effects = np.zeros((self.size, self.rows.shape[1]))
        effects[:, units] = (self.starts[first_spells] @ loadings).T
        return effects

    def first_rows(self) -> Bools:
        """(R, N): each unit's first row."""
        first: Bools = self.rows & (self.rows.cumsum(axis=0) == 1)
        return first

    def products(self) -> Products:
        rest = self.lengths - 1.0
        totals = self.spell_means * self.lengths[:, None] - self.openings
        later = totals / np.sqrt(np.maximum(rest, 1))[:, None]
        flat = self.data[:, self.rows]
        within = flat @ flat.T - self.openings.T @ self.openings - later.T @ later
        paired = np.c_[self.openings, self.starts, later, np.sqrt(rest)[:, None] * self.starts]
        values, counts = np.unique(rest, return_counts=True)
        between = np.array([paired[rest == value].T @ paired[rest == value] for value in values])
        padded = np.pad(within, (0, self.starts.shape[1]))
        return Products(
            padded, float((rest - 1).sum()), between, np.sqrt(values), counts.astype(float)
        )
