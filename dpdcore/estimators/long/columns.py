"""The columns of each unit's own regression, and the units that are long enough for it."""

from dataclasses import dataclass

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.groups import Lagged
from dpdcore.estimators.long.program_model import ProgramModel
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.regression import ROUNDING, demean, lagged, stack_columns, usable_rows
from dpdcore.memory import check_memory
from dpdcore.messages import Message, named


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """data:  (B, C + 1, R, N), as `fit_units` takes them
    rows:  (R, N) of the units that are long enough, which need `least` rows
    moves: (B, K, N) whether a slope's own variable changes in the unit
    """

    data: Floats
    rows: Bools
    moves: Bools
    least: int
    n_short: int


def period_means(data: Floats, rows: Bools) -> Floats:
    """(..., R, 1) means over the units that have the row."""
    means: Floats = (data * rows).sum(axis=-1) / np.maximum(rows.sum(axis=-1), 1)
    return means[..., None]


def mean_lags(options: Options, n_periods: int) -> int:
    """Chudik and Pesaran's (2015) rule is the whole part of the cube root of T."""
    return int(np.cbrt(n_periods + 0.5)) if options.mean_lags == "auto" else options.mean_lags


def _averaged(model: Model, lags: int) -> Lagged:
    names = dict.fromkeys((model.y, *(name for name, _ in model.lagged)))
    further = ((name, lag) for name in names for lag in range(lags + 1) if lags or name == model.y)
    return tuple(dict.fromkeys((*model.lagged, *further)))


def _common(panel: Panel, model: Model, columns: Lagged, rows: Bools) -> tuple[Floats, Bools]:
    """(B, C, R, 1) means over the units in each period's equations, and the rows that have all."""
    known = np.array([lagged(panel.observed[n], lag, model.max_lag) for n, lag in columns]) & rows
    means = period_means(stack_columns(panel, columns, model.max_lag, rows), known)
    return means, rows & known.any(axis=2).all(axis=0)[:, None]


def _trend(model: Model, rows: Bools) -> Floats:
    """(R, N) or (R, 1). Ours is 1 in a unit's first row; its origin moves only the constant."""
    if isinstance(model, ProgramModel):
        return np.arange(len(rows), dtype=float)[:, None] + model.max_lag - model.trend_origin
    trend: Floats = np.arange(1.0, len(rows) + 1)[:, None] - rows.argmax(axis=0)
    return trend


def unit_columns(panel: Panel, model: Model, options: Options, common: bool) -> UnitColumns:
    """With `common`, the period means are controls; else time effects are subtracted as means."""
    rows = usable_rows(panel, model)
    stated = tuple((name, 0) for name in model.means) if isinstance(model, ProgramModel) else ()
    averaged = (stated or _averaged(model, mean_lags(options, panel.n_periods))) if common else ()
    width = 1 + options.trend + len(averaged) + len(model.lagged)
    check_memory(32 * panel.size * width * rows.size, "A fit for each unit", "Use fewer terms.")
    own = stack_columns(panel, (*model.lagged, (model.y, 0)), model.max_lag, rows)
    controls = [np.ones((1, 1, 1, 1))]
    if options.trend:
        controls.append(_trend(model, rows)[None, None])
    left, whole = (np.einsum("bkrn,bkrn->bkn", v, v)[:, :-1] for v in (demean(own, rows), own))
    if common:
        means, rows = _common(panel, model, averaged, rows)
        controls.append(means)
    elif model.time_effects:
        own = own - period_means(own, rows)
    counts, least = rows.sum(axis=0), (width + 1) * (1 + options.jackknife)
    if np.count_nonzero(counts >= least) < 2:
        raise NotApplicableError(
            Message(
                "A regression for each unit needs {least} usable periods here, and fewer than two "
                "units have that many. Use fewer terms, or an estimator for short panels such as "
                "{other}.",
                least=least,
                other=named("sys2"),
            )
        )
    shaped = (np.broadcast_to(c, (panel.size, c.shape[1], *rows.shape)) for c in controls)
    return UnitColumns(
        np.concatenate([*shaped, own], axis=1),
        rows & (counts >= least),
        left > ROUNDING * whole,
        least,
        int(np.count_nonzero((counts > 0) & (counts < least))),
    )
