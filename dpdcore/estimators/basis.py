"""Regressors that are nearly collinear, rewritten so that their cross products keep their digits.

A variable far from zero is nearly the constant, and year² is nearly a line in year. Each such
column is replaced by what the earlier ones leave of it. That changes no estimator, only the
meaning of its coefficients, and `Basis` turns those back.
"""

from dataclasses import dataclass, replace

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit
from dpdcore.estimators.compact import AnyRegression
from dpdcore.estimators.linalg import diagonal, triangular_factor
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.regression import ROUNDING

# Cross products lose as many digits as a variance inflation factor has.
_MOST_INFLATION = 1e6
# A column is replaced if earlier ones leave less than this share of its sum of squares.
_NEARLY_COLLINEAR = 1e-4


@dataclass(frozen=True, eq=False)
class Basis:
    """The working columns are [X y] `matrix`, which is (B, K + 1, K + 1); without one, [X y]."""

    matrix: Floats | None = None

    def applied(self, regression: AnyRegression) -> AnyRegression:
        return regression if self.matrix is None else regression.mixed(self.matrix)

    def moves(self, working: Floats) -> Floats:
        """(B, K, C) changes of the model's coefficients, from changes of the working ones."""
        return working if self.matrix is None else self.matrix[:, :-1, :-1] @ working

    def weights(self, working: Floats) -> Floats:
        """(B, K + 1, C) weights on [X y], from weights on the working columns."""
        return working if self.matrix is None else self.matrix @ working

    def coefficients(self, working: Floats) -> Floats:
        if self.matrix is None:
            return working
        return self.moves(working[..., None])[..., 0] - self.matrix[:, :-1, -1]

    def restored(self, fit: Fit) -> Fit:
        """A fit to the working columns as one to the model's own."""
        if self.matrix is None:
            return fit
        covariance = self.moves(self.moves(fit.covariance).mT)
        return replace(fit, coefficients=self.coefficients(fit.coefficients), covariance=covariance)


def inflated(products: Floats, inverse: Floats, singular: Bools) -> Bools:
    """(B,): the members whose (B, K, K) cross products are too near singular to be accurate."""
    factors = diagonal(products) * diagonal(inverse)
    return np.asarray(singular | (factors > _MOST_INFLATION).any(axis=1))


def _netting(columns: Floats, sizes: Floats) -> tuple[Floats, Bools, Bools]:
    """For (B, C, n) columns: the unit triangular weights that give what earlier columns leave of
    each; where that is little; and where it is only the rounding of numbers whose sums of squares
    are `sizes`."""
    finite = np.isfinite(sizes).all(axis=1, keepdims=True)
    root = triangular_factor(np.where(np.expand_dims(finite, 2), columns, 0.0).mT)
    left = diagonal(root)
    scaled = root / np.where(left**2 > ROUNDING * sizes, left, np.inf)[..., None]
    weights = np.linalg.inv(np.triu(scaled, 1) + np.eye(root.shape[1])).astype(float)
    little = left**2 < _NEARLY_COLLINEAR * (root**2).sum(axis=1)
    return weights, little, left**2 <= ROUNDING * np.vecmat(sizes, weights**2)


def net_basis(
    regression: AnyRegression, n_slopes: int, levels: AnyRegression | None = None
) -> Basis:
    """The constant and time dummies come first, then the slopes, then y. `levels` is the regression
    before its unit effects were removed."""
    count = len(regression.terms)
    order = np.r_[n_slopes:count, :n_slopes, count]
    data, sizes = regression.condensed(), (levels or regression).squares()
    weights, little, nothing = _netting(data[:, order], sizes[:, order])
    if not little.any():
        return Basis()
    # Rounding error would pass for a regressor, whereas a column of zeros fails as singular.
    weights[..., :-1] *= ~nothing[:, None, :-1]
    matrix = np.where(little[:, None], weights, np.eye(count + 1))
    places = np.argsort(order)
    return Basis(matrix[:, places][:, :, places])


def families(model: Model) -> list[set[str]]:
    """The regressors that form a polynomial, such as year and year^2, or x, z and x*z.

    How near collinear these are among themselves depends only on the origins of their factors.
    """
    names = {name for name, _ in model.lagged}
    found: list[set[str]] = []
    for name, factors in model.built:
        members = {name, *(source for source, _ in factors)}
        if members <= names:
            joined = members.union(*(family for family in found if family & members))
            found = [*(family for family in found if not family & members), joined]
    return found


def _exchangeable(panel: Panel, model: Model, options: Options, family: set[str]) -> list[str]:
    """The members that every estimator treats alike, those with the most values first."""
    stated = {name for group in model.groups for name, _ in group.columns}
    stated |= {*model.uninstrumented, *(lags.name for lags in options.gmm_lags)}
    entered = [regressor.name for regressor in model.regressors]
    plain = [
        regressor
        for regressor in model.regressors
        if regressor.name in family - stated
        and regressor.kind == "exogenous"
        and entered.count(regressor.name) == 1
    ]
    names = [regressor.name for regressor in plain if regressor.lags == plain[-1].lags]
    return sorted(names, key=lambda name: -np.count_nonzero(panel.observed[name]))


def net_polynomials(panel: Panel, model: Model, options: Options) -> tuple[Panel, Floats | None]:
    """The panel with each polynomial's terms net of one another, and the (K, K) matrix that turns
    its slopes into the model's; None if nothing has changed. The lags of y stay as they are, which
    the bias corrections need."""
    values, matrix = {}, np.eye(len(model.lagged))
    for family in families(model):
        names = _exchangeable(panel, model, options, family)
        if len(names) < 2:
            continue
        known = np.logical_and.reduce([panel.observed[name] for name in names])
        raw = np.array([panel.values[name][0][known] for name in names])[None]
        centred = raw - raw.mean(axis=2, keepdims=True)
        (weights,), (little,), (nothing,) = _netting(centred, np.vecdot(raw, raw))
        for place in np.flatnonzero(little & ~nothing):
            name, earlier = names[place], dict(zip(names, weights[:place, place], strict=False))
            if any((panel.observed[name] & ~panel.observed[other]).any() for other in earlier):
                continue
            explained = sum(weight * panel.values[other] for other, weight in earlier.items())
            values[name] = (panel.values[name] + explained) * panel.observed[name]
            for column, (variable, lag) in enumerate(model.lagged):
                if variable == name:
                    rows = [model.lagged.index((other, lag)) for other in earlier]
                    matrix[rows, column] = list(earlier.values())
    if np.count_nonzero(matrix) == len(matrix):
        return panel, None
    return panel.with_values(values), matrix


def with_slopes(fit: Fit, matrix: Floats | None) -> Fit:
    """A fit to the panel of `net_polynomials` as one to the model's own terms."""
    if matrix is None:
        return fit
    whole = np.eye(len(fit.terms) + 1)
    whole[: len(matrix), : len(matrix)] = matrix
    return Basis(whole[None]).restored(fit)
