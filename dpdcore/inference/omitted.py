"""Regressors that an estimator cannot tell from the others. As in Stata, they are left out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import DataError
from dpdcore.estimators.basis import families
from dpdcore.estimators.compact import (
    AnyRegression,
    compact_levels,
    compact_regression,
    sparse_count,
)
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.gmm.stacking import layout_regression, stacked_regression, stays_sparse
from dpdcore.estimators.linalg import COLLINEAR, SAFE_PIVOT, independent_columns, triangular_factor
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import ROUNDING, check_columns, usable_rows, within_columns
from dpdcore.messages import MOST_NOTES, Note
from dpdcore.wording import listed

# Single precision keeps seven digits. These are shares of a sum of squares.
_SINGLE, _NOISE, _FAINT, _FAIR = 1e-14, 1e-13, 1e-10, 1e-4
_TRIAL_VALUES = 100


@dataclass(frozen=True, eq=False)
class Variation:
    """A single panel's regression in `levels`, and as the estimator sees it."""

    levels: AnyRegression
    seen: AnyRegression

    @cached_property
    def squares(self) -> tuple[Floats, Floats, Floats]:
        """Each regressor's sum of squares: as it is seen, in levels, and about its mean there."""
        whole, between = self.levels.squares()[0, :-1], self.levels.centred_squares()[0, :-1]
        return self.seen.squares()[0, :-1], whole, between


def check_size(panel: Panel, model: Model) -> None:
    columns = len(model.terms) + 2 + panel.n_periods * model.time_effects
    check_columns(columns - sparse_count(panel, model), panel.n_periods * panel.n_units)


def variation(
    panel: Panel, model: Model, levels: bool, constant: bool, layout: Layout | None = None
) -> Variation:
    """`levels` is the estimator's, and `layout` its equations if it has instruments."""
    if layout and levels == (layout.equations != "difference"):
        found = layout_regression(panel, model, layout, stays_sparse(panel, model, layout))
        seen = stacked_regression(found, layout)
        return Variation(found, seen if levels else seen.of_slots(slice(layout.n_transformed)))
    if levels:
        found = compact_levels(panel, model, constant)
        return Variation(found, found)
    rows = usable_rows(panel, model)
    found = compact_regression(panel, model, rows, within_columns(panel, model, rows))
    return Variation(found, found.demeaned())


def rounding_share(panel: Panel, name: str) -> float:
    """The share of a variable's sum of squares that its storage may have added. Whole numbers and
    halves are exact, although single precision can hold them too."""
    if panel.ones(name) is not None:
        return ROUNDING
    values = panel.values[name][0][panel.observed[name]]
    with np.errstate(over="ignore"):
        single = np.array_equal(values.astype(np.float32), values)
    return _SINGLE if single and (4 * values % 1).any() else ROUNDING


def _is_short(panel: Panel, name: str) -> bool:
    """Whether a variable may have passed through single precision, whose text has nine digits."""
    values = panel.values[name][0][panel.observed[name]][:_TRIAL_VALUES]
    as_text = all(float(f"{value:.9g}") == value for value in values)
    return as_text or rounding_share(panel, name) > ROUNDING


def _left_of(column: Floats, others: Floats) -> tuple[float, Floats]:
    """The sum of squares that the other columns leave of a column, and their coefficients."""
    count = others.shape[1]
    root = triangular_factor(np.c_[others, column])
    weights = np.linalg.solve(root[:count, :count], root[:count, count])
    return float(root[count, count] ** 2), weights.astype(float)


def _independent(
    found: Variation, varies: Bools, panel: Panel, model: Model, levels: bool
) -> set[int]:
    """The columns that are no combination of earlier ones. What those leave of a column is set
    against its variation, which no origin changes, and against the rounding of its digits."""
    count, slopes = len(varies), len(model.terms)
    order = np.r_[slopes:count, :slopes]  # the constant and time effects have first claim
    order = order[varies[order]]
    products = found.seen.cross_products()[0][np.ix_(order, order)]
    if len(independent_columns(products, SAFE_PIVOT)) == len(order):
        return set(order.tolist())

    root = triangular_factor(found.seen.condensed()[0, :-1].T)
    seen, whole, between = found.squares
    variations, rounding = np.minimum(seen, between) if levels else seen, whole.copy()
    rounding[:slopes] *= [rounding_share(panel, name) for name, _ in model.lagged]
    rounding[slopes:] *= ROUNDING
    relatives = {name: family for family in families(model) for name in family}
    kept: list[int] = []
    for column in order.tolist():
        left, weights = _left_of(root[:, column], root[:, kept])
        variation = variations[column]
        if column < slopes and (family := relatives.get(model.lagged[column][0])):
            own = [k for k in kept if k >= slopes or model.lagged[k][0] in family]
            variation = min(variation, _left_of(root[:, column], root[:, own])[0])
        if left > max(COLLINEAR * variation, rounding[column] + weights**2 @ rounding[kept]):
            kept.append(column)
    return set(kept)


def _left_out(terms: list[str], why: str) -> list[Note]:
    """Many terms, such as the dummies of a factor, share one note."""
    if len(terms) <= MOST_NOTES:
        text = "{term} was left out: it {why}."
        return [Note("omitted term", text, term=term, terms=(term,), why=why) for term in terms]
    text = "{count:,} terms were left out ({term}): each {why}."
    values = {"count": len(terms), "term": listed(terms), "terms": tuple(terms), "why": why}
    return [Note("omitted term", text, **values)]


def identified_model(
    panel: Panel, model: Model, levels: bool, constant: bool, layout: Layout | None = None
) -> tuple[Model, list[str]]:
    """The model less its redundant terms, and notes on them. The arguments are `variation`'s."""
    if model.max_lag >= panel.n_periods:
        return model, []
    check_size(panel, model)
    found, slopes = variation(panel, model, levels, constant, layout), len(model.terms)
    seen, whole, between = found.squares
    varies = (seen > ROUNDING * whole) & (seen > _NOISE * between)
    kept = _independent(found, varies, panel, model, levels)

    def reason(position: int) -> str:
        if not whole[position] or (levels and not seen[position]):
            return "is zero in every row that is used"
        if levels or varies[position]:
            return "is collinear with the other regressors, the constant or the time effects"
        if seen[position] > ROUNDING * whole[position]:
            return "varies within units only by rounding error, so the unit effects absorb it"
        return "does not vary within units, so the unit effects absorb it"

    def is_faint(position: int) -> bool:
        moves = min(seen[position], between[position]) if levels else seen[position]
        if moves > _FAINT * whole[position]:
            return False
        # Changes that are a fair part of all its variation, and have digits to spare, are real.
        return moves < _FAIR * between[position] or _is_short(panel, model.lagged[position][0])

    reasons = {position: reason(position) for position in range(slopes) if position not in kept}
    if reasons and ((first := min(reasons)) < model.y_lags or len(reasons) == slopes):
        wanted = "dependent variable" if model.y_lags else "regressor"
        raise DataError(
            f"{model.terms[first]} {reasons[first]}. Choose a {wanted} that varies over time, or "
            "use more periods."
        )
    dropped = {model.lagged[position] for position in reasons}
    regressors = (
        replace(regressor, lags=lags)
        for regressor in model.regressors
        if (lags := tuple(lag for lag in regressor.lags if (regressor.name, lag) not in dropped))
    )
    by_reason: dict[str, list[str]] = {}
    for position, why in reasons.items():
        by_reason.setdefault(why, []).append(model.terms[position])
    notes: list[str] = [note for why, terms in by_reason.items() for note in _left_out(terms, why)]
    notes += [
        Note(
            "faint term",
            "{term} varies within units only in its sixth digit or later. If that is rounding "
            "error, its coefficient has no meaning and you should leave it out.",
            term=model.terms[position],
        )
        for position in sorted(kept)
        if position < slopes and is_faint(position)
    ]
    return replace(model, regressors=tuple(regressors)), notes
