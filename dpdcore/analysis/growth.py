"""Growth regressions: the change in a variable on its earlier level.

That level is a lagged dependent variable, and no exogenous regressor. So the model is fitted in
levels, where every estimator knows what it is, and its coefficients are restated for the user.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import Growth, Kind, Model, term_name, with_kinds, with_own_lags
from dpdcore.estimators.regression import lagged, usable_rows
from dpdcore.messages import Note

# The share of y that the change leaves if y is that change to rounding, and their rank correlation
# if it is much alike.
_ROUNDED, _ALIKE = 0.02, 0.98
_FEWEST_CELLS, _MOST_RANKED = 20, 5000
_HAS_GROWTH = "if the growth is known"


@dataclass(frozen=True)
class _Level:
    """y[t] = scale × (name[t + lead] - name[t + lead - 1]), if it is `exact`."""

    name: str
    lead: int
    scale: float
    exact: bool


def _move_together(first: Floats, second: Floats) -> bool:
    """By rank, since a percentage change is no linear function of the change in a log."""
    step = len(first) // _MOST_RANKED + 1
    ranks = pd.DataFrame({"first": first[::step], "second": second[::step]}).rank().to_numpy()
    return bool(ranks.std(axis=0).all() and np.corrcoef(ranks.T)[0, 1] > _ALIKE)


def _level_among(panel: Panel, model: Model) -> _Level | None:
    """It is found from the values, so that ready-made columns of growth and of lags count too."""
    for name in dict.fromkeys(regressor.name for regressor in model.regressors):
        lead = int(min(lag for other, lag in model.lagged if other == name) == 0)
        values, seen = panel.values[name][0], panel.observed[name]
        known = lagged(seen, -lead, 0) & lagged(seen, 1 - lead, 0) & panel.observed[model.y]
        after, before = (lagged(values, lag - lead, 0)[known] for lag in (0, 1))
        change, y = after - before, panel.values[model.y][0][known]
        with np.errstate(all="ignore"):
            if len(y) < _FEWEST_CELLS or not (change.std() > 0 and y.std() > 0):
                continue
            scale = float(change @ y / (change @ change))
            if abs(float(f"{scale:.2g}") - scale) < _ROUNDED / 10 * abs(scale):
                scale = float(f"{scale:.2g}")  # such as 1 or 100, but for rounding in the file
            if np.sqrt(np.mean((y - scale * change) ** 2)) < _ROUNDED * y.std():
                return _Level(name, lead, scale, exact=True)
            if _move_together(y, change) or (
                before.min() > 0 and _move_together(y, change / before)
            ):
                return _Level(name, lead, scale, exact=False)
    return None


def _restatement(model: Model, level: _Level) -> tuple[tuple[int, ...], Growth] | None:
    """The lags of the level that the model has, and how their α give the user's coefficients.
    None if the user's terms restrict the α, or repeat one another."""
    effects = {(model.y, lag): {lag: 1.0, lag + 1: -1.0} for lag in model.own_lags}
    for name, lag in model.lagged:
        if name == level.name:
            effects[name, lag] = {lag + level.lead: 1 / level.scale}
    lags = tuple(sorted({1}.union(*effects.values())))
    matrix = np.array([[one.get(lag, 0.0) for one in effects.values()] for lag in lags])
    if matrix.shape[0] != matrix.shape[1] or np.linalg.matrix_rank(matrix) < len(lags):
        return None
    rows = zip(effects, np.linalg.inv(matrix).tolist(), strict=True)
    return lags, Growth(model, level.scale, tuple((term_name(*c), tuple(row)) for c, row in rows))


def _with_series(panel: Panel, name: str, values: Floats, seen: Bools) -> Panel:
    panel = panel.with_values({name: (values * seen)[None]})
    return replace(panel, observed={**panel.observed, name: seen})


def _with_next_level(panel: Panel, y: str, level: _Level) -> tuple[Panel, str]:
    """For a column of initial levels, the level at the end of each period."""
    values, seen = panel.values[level.name][0], panel.observed[level.name]
    following, known = lagged(values, -1, 0), lagged(seen, -1, 0)
    grown = np.where(known, following, values + panel.values[y][0] / level.scale)
    name = f"F1.{level.name}"
    return _with_series(panel, name, grown, known | (seen & panel.observed[y])), name


def _on_the_same_rows(panel: Panel, stated: Model, model: Model) -> tuple[Panel, Model]:
    """A growth rate that the user left out, such as an outlier, stays out."""
    known = panel.observed[stated.y]
    if not (usable_rows(panel, model) & ~known[model.max_lag :]).any():
        return panel, model
    chosen = known * (panel.values[model.where][0] if model.where else 1.0)
    name = f"{model.where}, and {_HAS_GROWTH}" if model.where else _HAS_GROWTH
    return _with_series(panel, name, chosen, np.ones_like(known)), replace(model, where=name)


def _instrumented(model: Model, level: _Level, as_written: bool) -> tuple[Model, str]:
    """Where the model cannot be put in levels."""
    if as_written:
        return model, (
            "The model is fitted as it is written, so an estimate is biased unless that level is "
            "instrumented by its earlier values."
        )
    kind: Kind = "predetermined" if level.lead and model.delay(level.name) else "endogenous"
    return with_kinds(model, {level.name: kind}), (
        "It is therefore instrumented by its earlier values. If you can write the model as the "
        "exact change in a level or a log on its first lag, more precise estimators apply."
    )


def _explanation(level: _Level, name: str, growth: Growth) -> str:
    called = f", which is called {name}" if level.lead else ""
    text = (
        f"The model is therefore fitted as a dynamic model of the level{called}, however you "
        "declared that regressor. α, the half-life and the long-run effects refer to that level."
    )
    term, weights = growth.own[-1]
    if np.allclose(weights, level.scale):
        alpha = "α − 1" if len(weights) == 1 else "the sum of the α coefficients minus 1"
        alpha = alpha if level.scale == 1 else f"{level.scale:g} × ({alpha})"
        text += f" The coefficient of {term} is {alpha}."
    return text


def _note(model: Model, level: _Level, how: str) -> Note:
    times = f"{level.scale:g} times " if level.scale != 1 else ""
    return Note(
        "reading of the model",
        "This is a growth regression: {y} is {about}the change in {z}{when}. So the earlier level "
        "is a lagged dependent variable. {how}",
        y=model.y,
        about=times if level.exact else "closely related to ",
        z=level.name,
        when=" up to the next period" if level.lead else "",
        how=how,
    )


def in_levels(panel: Panel, model: Model, as_written: bool) -> tuple[Panel, Model, Note | None]:
    """Any other model comes back as it is. One that must be fitted `as_written` keeps its
    instruments, and is put in levels only where that changes no number."""
    if not (level := _level_among(panel, model)):
        return panel, model, None
    sources = {source for _, factors in model.built for source, _ in factors}
    plain = level.exact and model.y not in sources and not (level.lead and level.name in sources)
    found = _restatement(model, level) if plain else None
    if not found or (as_written and not model.only_groups):
        marked, how = _instrumented(model, level, as_written)
        return panel, marked, _note(model, level, how)
    (lags, growth), name = found, level.name
    if level.lead:
        panel, name = _with_next_level(panel, model.y, level)
    others = (r for r in model.regressors if r.name != level.name)
    built = tuple(item for item in model.built if item[0] != name)
    rewritten = replace(model, **with_own_lags(name, lags, others), built=built, growth=growth)
    panel, rewritten = _on_the_same_rows(panel, model, with_kinds(rewritten, {}))
    return panel, rewritten, _note(model, level, _explanation(level, name, growth))
