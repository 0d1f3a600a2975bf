"""Models that leave no error, such as an accounting identity. Their residuals are rounding error,
and so is every standard error and test that is computed from them."""

from dataclasses import replace

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit
from dpdcore.estimators.compact import compact_levels, compact_within
from dpdcore.estimators.gmm.steps import Solution
from dpdcore.estimators.long.mean_group import UnitSlopes
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import usable_rows
from dpdcore.inference.omitted import rounding_share
from dpdcore.messages import Note

NO_ERROR = "The model fits the data exactly."
# Residuals under a millionth of y's usual change are the rounding of a file with six decimals.
_WRITTEN = 1e-12
# So many rows nearly always show that there is an error, at no cost on a large panel.
_TRIAL_ROWS = 200


def exact_fit_note(model: Model) -> Note:
    return Note(
        "exact fit",
        "The model fits {y} exactly: apart from any unit and time effects, the residuals are only "
        "rounding error. So there are no standard errors, p-values or tests. Check whether {y} is "
        "computed from the regressors, as a total is from its parts, and if so, leave out one of "
        "them.",
        y=model.y,
    )


def _some_units(panel: Panel, model: Model, count: int) -> Panel:
    """The first units that have rows, in a single panel."""
    return panel.of_units(np.flatnonzero(usable_rows(panel, model).any(axis=0))[:count])


def _tolerance(panel: Panel, model: Model, slopes: Floats, changes: Floats) -> float:
    """The mean square of residuals that rounding can explain. `changes` are those of y, whose
    median no outlier moves."""
    moving = np.abs(changes[changes != 0])
    total = _WRITTEN * np.median(moving) ** 2 if moving.size else 0.0
    names = (name for name, _ in (*model.lagged, (model.y, 0)))
    for name, weight in zip(names, (*slopes, 1.0), strict=True):
        values = panel.values[name][0][panel.observed[name]]
        total += rounding_share(panel, name) * np.mean((weight * values) ** 2)
    return float(total)


def _left_by(x: Floats, y: Floats) -> tuple[Floats, Floats, int]:
    """Residuals, coefficients and rank of least squares, for (n, K) x and (n, C) y."""
    lengths = np.linalg.norm(x, axis=0)
    scale = 1 / np.where(lengths > 0, lengths, np.inf)
    solution, _, rank, _ = np.linalg.lstsq(x * scale, y, rcond=1e-13)
    coefficients: Floats = solution * scale[:, None]
    return y - x @ coefficients, coefficients, int(rank)


def _is_exact(panel: Panel, model: Model, unit_effects: bool) -> bool | None:
    """None if there are no more rows than coefficients and effects, so that any y would fit."""
    if not usable_rows(panel, model).any():
        return None
    found = compact_within(panel, model) if unit_effects else compact_levels(panel, model, True)
    if not np.isfinite(found.squares()).all():
        return False
    data, count = found.condensed()[0].T, len(model.lagged)
    net, effects, n_fixed = _left_by(data[:, count:-1], np.c_[data[:, :count], data[:, -1]])
    residuals, slopes, rank = _left_by(net[:, :-1], net[:, -1:])
    if (df := found.n_obs - unit_effects * found.n_units - n_fixed - rank) < 1:
        return None
    # Time effects take a trend out of the changes of y, but spread an outlier over them.
    versions = found.residuals(np.r_[np.zeros(count), effects[:, -1]][None]), found.y
    tolerances = (_tolerance(panel, model, slopes[:, 0], y[0][found.rows]) for y in versions)
    return all((residuals**2).sum() <= df * tolerance for tolerance in tolerances)


def fits_exactly(panel: Panel, model: Model) -> bool:
    """Whether the regressors and the effects determine y. That is a fact of the data, so it is
    the same for every estimator."""
    count = _TRIAL_ROWS // panel.n_periods + len(model.lagged) + 5
    if count < panel.n_units and _is_exact(_some_units(panel, model, count), model, True) is False:
        return False
    exact = _is_exact(panel, model, unit_effects=True)
    return bool(_is_exact(panel, model, unit_effects=False) if exact is None else exact)


def leaves_no_error(fit: Fit, panel: Panel, model: Model) -> bool:
    """Whether this estimator fits exactly although `fits_exactly` does not hold: it may give each
    unit slopes of its own, or use only some of the rows."""
    if isinstance(fit.detail, UnitSlopes):
        residuals, rows = fit.detail.residuals[0], fit.detail.rows
    elif isinstance(fit.detail, Solution):
        last = fit.detail.steps[-1]
        residuals, rows = last.residuals[0], last.problem.stacked.rows
    else:
        return False
    square = np.vdot(residuals, residuals) / np.count_nonzero(rows)
    some = _some_units(panel, model, _TRIAL_ROWS // panel.n_periods + 5)
    known = some.observed[model.y]
    changes = np.diff(some.values[model.y][0], axis=0)[known[1:] & known[:-1]]
    slopes = fit.coefficients[0, : len(model.lagged)]
    return bool(known.any() and square <= _tolerance(some, model, slopes, changes))


def without_errors(fit: Fit, panel: Panel, model: Model) -> Fit:
    """An exact fit as it is reported: with no covariance and no test, and with zero for each
    coefficient whose whole effect on y is rounding error."""
    y = panel.values[model.y][0][panel.observed[model.y]]
    sizes = np.ones(len(fit.terms))
    for place, (name, _) in enumerate(model.lagged):
        sizes[place] = np.abs(panel.values[name][0]).max()
    tolerance = _tolerance(panel, model, fit.coefficients[0, : len(model.lagged)], y - np.median(y))
    slight = (fit.coefficients * sizes) ** 2 <= tolerance
    return replace(
        fit,
        coefficients=np.where(slight, 0.0, fit.coefficients),
        covariance=np.full_like(fit.covariance, np.nan),
        extras={name: np.full_like(values, np.nan) for name, values in fit.extras.items()},
        notes=(),
        detail=None,
    )
