"""A test of serial correlation for the estimators that have no instruments to test."""

from dataclasses import replace

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import regression, usable_rows
from dpdcore.inference.diagnostics import Diagnostic

SERIAL = Diagnostic("serial", "Serial correlation", "The errors are serially uncorrelated.")


def _contrasts(data: Floats, runs: Bools, centred: bool) -> tuple[Floats, Floats]:
    """u[t+1] - u[t-2] and u[t] - u[t-1] of (..., R, N) data; `centred` in each period."""

    def kept(values: Floats) -> Floats:
        means = (values * runs).sum(axis=-1) / np.maximum(runs.sum(axis=-1), 1)
        net: Floats = (values - centred * means[..., None]) * runs
        return net

    return kept(data[..., 3:, :] - data[..., :-3, :]), kept(data[..., 2:-1, :] - data[..., 1:-2, :])


def serial_test(fit: Fit, panel: Panel, model: Model) -> Diagnostic:
    """Without serial correlation E (u[t+1] - u[t-2]) (u[t] - u[t-1]) = 0, whatever the unit effects
    and the errors' variances. Unlike AR(2), it keeps its power when the errors are very persistent.

    The estimate's own variance is added as if it were independent of the sum.
    """
    rows, count = usable_rows(panel, model), len(model.terms)
    runs = rows[3:] & rows[2:-1] & rows[1:-2] & rows[:-3]
    if np.count_nonzero(runs.any(axis=0)) < 3:
        return replace(SERIAL, reason="Too few units have four consecutive residuals.")
    slopes = regression(panel, model, rows, ((), np.empty((0, len(rows)))))
    wide, near = _contrasts(
        slopes.residuals(fit.coefficients[:, :count])[0], runs, model.time_effects
    )
    x_wide, x_near = _contrasts(slopes.x[0], runs, model.time_effects)
    by_unit, derivative = (
        (wide * near).sum(axis=0),
        (x_wide * near + wide * x_near).sum(axis=(1, 2)),
    )
    variance = by_unit @ by_unit + derivative @ fit.covariance[0, :count, :count] @ derivative
    if not variance > 0:
        return replace(SERIAL, reason="The residuals or the estimate have no variance.")
    return replace(SERIAL, statistic=float(by_unit.sum() / np.sqrt(variance)))
