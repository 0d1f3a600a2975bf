"""A term that is built from y, such as L.y*z, makes persistence differ between observations. The
model's dynamics are then those at the means of the sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpdcore.analysis.terms import Terms
from dpdcore.arrays import Bools
from dpdcore.data.frame import Cells
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import MeanSlope, Model
from dpdcore.estimators.regression import lagged, usable_rows
from dpdcore.messages import Note, hint
from dpdcore.wording import listed


def _mean_slopes(
    terms: Terms, kept: Bools, cells: Cells, panel: Panel, model: Model
) -> Iterator[MeanSlope]:
    rows, sources = usable_rows(panel, model), dict(model.built)
    others = [name for name, _ in model.lagged if name not in (model.y, *model.built_from_y)]
    for name in model.built_from_y:
        own_lag = min(lag for other, lag in model.lagged if other == name)
        for source in dict.fromkeys((model.y, *others)):
            if (slopes := terms.derivative(name, source, model.y)) is None:
                continue
            grid = np.full((panel.n_periods, panel.n_units), np.nan)
            grid[cells.calendar.position, cells.unit_index] = slopes[kept]
            used = lagged(grid, own_lag, model.max_lag)[rows]
            if not terms.derived_from(name, stop=model.y):
                used = np.nan_to_num(used)
            yield MeanSlope(name, source, dict(sources[name]).get(source, 0), float(used.mean()))


def _untraced_note(name: str, model: Model) -> Note:
    return Note(
        "reading of the model",
        "α, the half-life and the long-run effects leave out the effect of {y} through {name}, "
        "because the steps that made {name} cannot be reproduced in this sample. To include it, "
        "write its expression among the regressors{x}.",
        y=model.y,
        name=name,
        x=hint("x"),
    )


def with_means(
    terms: Terms, kept: Bools, cells: Cells, panel: Panel, model: Model
) -> tuple[Model, list[Note]]:
    """`cells` are those of the table's rows that are `kept`."""
    too_short = model.max_lag >= panel.n_periods
    if too_short or not (model.y_lags and model.built_from_y and usable_rows(panel, model).any()):
        return model, []
    found = tuple(_mean_slopes(terms, kept, cells, panel, model))
    untraced = dict.fromkeys(slope.term for slope in found if np.isnan(slope.value))
    found = tuple(slope for slope in found if slope.term not in untraced)
    notes = [_untraced_note(name, model) for name in untraced]
    if not (own := [slope for slope in found if slope.source == model.y]):
        return model, notes
    lags = "the coefficients of the lags" if model.y_lags > 1 else "the coefficient of the lag"
    added = "".join(f" plus {slope.value:.4g} times that of {slope.term}" for slope in own[:3])
    note = Note(
        "reading of the model",
        "Because of {terms}, the persistence of {y} differs between observations. α, the "
        "half-life, the within and pooled OLS bounds, and the long-run effects are evaluated at "
        "the sample means. There, α is {lags} of {y}{added}{more}.",
        terms=listed([slope.term for slope in own]),
        y=model.y,
        lags=lags,
        added=added,
        more=", and so on" if len(own) > 3 else "",
    )
    return replace(model, at_means=found), [*notes, note]
