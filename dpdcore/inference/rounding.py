"""Whether rounding error decides a result. If the data are extreme, the fit is simply made again
with every number rounded differently."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import demean
from dpdcore.inference.diagnostics import Diagnostic, is_degenerate
from dpdcore.messages import Note

# A change of units that no estimate of a slope depends on, but every rounding does.
_NUDGE = 1 + 1e-9
# Of a standard error, or of a test statistic. A larger change would show in a printed table.
_VISIBLE = 1e-3
# In units of the distance from the median within which nine values in ten lie.
_OUTLYING, _FAR, _EXTREME, _FAR_ORIGIN, _FARTHEST_ORIGIN = 10, 1e3, 1e4, 1e7, 1e11
# One error with this share of the variation within units about halves the estimate of α.
_DOMINANT = 0.5
_MOST_VALUES = 5000
_NO_SPREAD = 1e-8
ONE_CLUSTER_NOTE = Note(
    "few clusters",
    "There is only one unit or cluster, so clustered standard errors and tests cannot be computed. "
    "Use data on more units, or classical standard errors.",
)
_UNSETTLED = "This statistic cannot be computed accurately, because of rounding error."
ROUNDING_NOTE = Note(
    "rounding",
    "Rounding error makes these estimates or their standard errors unreliable: they depend on the "
    "last digits of the data. Correct any extreme value, subtract a round number from a variable "
    "that is far from zero, or leave out a regressor that is nearly collinear.",
)


def _usual_range(panel: Panel, name: str) -> tuple[float, float]:
    """The median, and the distance from it that holds nine values in ten; of a large panel, from
    some of its units."""
    some = slice(None, None, panel.observed[name].size // _MOST_VALUES + 1)
    values = np.sort(panel.values[name][0][:, some][panel.observed[name][:, some]])
    if not values.size:
        return 0.0, 0.0
    centre = values[values.size // 2]
    return centre, np.sort(np.abs(values - centre))[int(0.9 * (values.size - 1))]


def _cell_beyond(panel: Panel, name: str, centre: float, reach: float) -> tuple[int, int] | None:
    """The period and unit of the value farthest from the centre, if that is beyond a reach."""
    values = panel.values[name][0]
    if not reach or max(values.max() - centre, centre - values.min()) <= reach:
        return None
    distances = np.abs(values - centre) * panel.observed[name]
    return divmod(int(distances.argmax()), panel.n_units) if distances.max() > reach else None


def _dominates(panel: Panel, name: str, cell: tuple[int, int]) -> bool:
    """Whether one cell holds most of a variable's variation within units."""
    squares = demean(panel.values[name][0], panel.observed[name]) ** 2
    return bool(squares[cell] > _DOMINANT * squares.sum())


def extreme_values(panel: Panel, model: Model) -> Iterator[str]:
    """A value of y that is far out, and either absurdly so or enough to decide the fit."""
    centre, usual = _usual_range(panel, model.y)
    if not (cell := _cell_beyond(panel, model.y, centre, _OUTLYING * usual)):
        return
    (period, unit), value = cell, panel.values[model.y][0][cell]
    if abs(value - centre) > _EXTREME * usual or _dominates(panel, model.y, cell):
        positive = (panel.values[model.y][0][panel.observed[model.y]] > 0).all()
        yield Note(
            "extreme value",
            "{y} is {value:.4g} for {unit_name} {unit} in {time_name} {period}, whereas nine "
            "values in ten lie between {low:.4g} and {high:.4g}. Such an outlier dominates the "
            "estimates and the tests. Correct it if it is an error or a code for a missing value. "
            "Otherwise, {remedy}.",
            y=model.y,
            value=value,
            unit_name=panel.unit_name,
            unit=panel.units[unit] if panel.units else unit + 1,
            time_name=panel.time_name,
            period=panel.periods[period],
            low=centre - usual,
            high=centre + usual,
            remedy=f"consider the logarithm of {model.y}" if positive else "try without that unit",
        )


def lone_cluster(fit: Fit) -> bool:
    """Whether the errors are clustered on one cluster, whose score is zero but for rounding."""
    if (fit.n_clusters or fit.n_units) > 1:
        return False
    return bool((fit.std_errors <= _NO_SPREAD * np.abs(fit.coefficients)).any())


def at_risk(fit: Fit, panel: Panel, model: Model) -> bool:
    """Whether a second fit is worth its time."""
    count = len(model.terms)
    if is_degenerate(fit.covariance[:, :count, :count]):
        return True
    for name in (name for name in model.variables if panel.ones(name) is None):
        centre, usual = _usual_range(panel, name)
        if 0 < _FAR_ORIGIN * usual < abs(centre) or _cell_beyond(panel, name, centre, _FAR * usual):
            return True
    return False


def nudged(panel: Panel, model: Model) -> Panel:
    names = (name for name in model.variables if panel.ones(name) is None)
    changed = {name: panel.values[name] * _NUDGE for name in names}
    return panel.with_values(changed)


def too_far_from_zero(panel: Panel, model: Model) -> bool:
    """Whether a variable has so few digits left that both fits may lose it as an instrument."""
    ranges = (_usual_range(panel, name) for name in model.variables)
    return any(0 < _FARTHEST_ORIGIN * usual < abs(centre) for centre, usual in ranges)


def slopes_agree(one: Fit, other: Fit, model: Model) -> bool:
    count = len(model.terms)
    changes = np.abs([one.coefficients - other.coefficients, one.std_errors - other.std_errors])
    return bool((changes[..., :count] <= _VISIBLE * one.std_errors[:, :count]).all())


def settled_tests(
    tests: Mapping[str, Diagnostic], again: Mapping[str, Diagnostic]
) -> dict[str, Diagnostic]:
    """Each test that the second fit does not bear out is withheld."""
    settled = dict(tests)
    for name, test in tests.items():
        if test.statistic is None:
            continue
        other = again[name].statistic if name in again else None
        if other is None or abs(other - test.statistic) > _VISIBLE * (1 + abs(test.statistic)):
            settled[name] = replace(test, statistic=None, reason=_UNSETTLED)
    return settled
