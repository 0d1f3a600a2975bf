"""The within fit that every correction starts from, and the matrix C that its bias is made of."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit, no_failures
from dpdcore.estimators.compact import AnyRegression, compact_within, sparse_count
from dpdcore.estimators.least_squares import residual_df
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.model import Model
from dpdcore.estimators.regression import constant_within_units, within_regression
from dpdcore.memory import check_memory

FAMILY = "Corrected within"
# Arrays of each size that a correction holds at once, at most.
_COPIES = 6


@dataclass(frozen=True, eq=False)
class Within:
    """products: [W y]'[W y] of the demeaned regression; bread: (W'W)^-1."""

    regression: AnyRegression
    products: Floats
    bread: Floats
    coefficients: Floats
    singular: Bools
    df: int

    @classmethod
    def of(
        cls, panel: Panel, model: Model, rows: Bools | None = None, sparse: bool = False
    ) -> Self:
        """The fit on all usable rows, or on the given ones. A correction that needs only the
        regression's products, and never its `data`, can let it be `sparse`."""
        periods, held = panel.n_periods, sparse_count(panel, model) if sparse else 0
        columns = len(model.lagged) + 2 + periods * model.time_effects - held
        check_memory(
            8 * _COPIES * panel.size * periods * (columns * panel.n_units + periods),
            "The bias correction",
            "Use fewer periods or regressors, or leave out the time effects.",
        )
        regression = (compact_within if sparse else within_regression)(panel, model, rows)
        df = residual_df(regression, regression.n_units)
        products = regression.cross_products()
        bread, singular = invert(products[:, :-1, :-1])
        if rows is not None:  # `fitting.fit` has checked all usable rows
            singular = singular | constant_within_units(panel, model, rows)
        return cls(
            regression, products, bread, np.matvec(bread, products[:, :-1, -1]), singular, df
        )

    def error_variance(self, coefficients: Floats) -> Floats:
        """e'e / df at any coefficients, without a pass over the data."""
        weights = np.concatenate([-coefficients, np.ones((len(coefficients), 1))], axis=1)
        squares: Floats = np.vecdot(weights, np.matvec(self.products, weights))
        return np.maximum(squares, 0) / self.df

    def scores(self, residuals: Floats) -> Floats:
        """W_i'e_i as (B, K, N)."""
        return self.regression.scores(residuals)

    def influence(self, residuals: Floats, biases: Floats | float = 0.0) -> Floats:
        """(W'W)^-1 W_i'e_i as (B, K, N), with (B, N) `biases` added to the lag's scores."""
        scores = self.scores(residuals)
        scores[:, 0] += biases
        return self.bread @ scores

    @property
    def direction(self) -> Floats:
        """(1, -ξ) as (B, K, 1): how least squares moves the coefficients when α is moved."""
        return self.bread[..., :1] / self.bread[:, :1, :1]

    def dummy_inverse(self, n_slopes: int) -> Floats:
        """(D'D)^-1 of the demeaned time dummies, which all members share."""
        return np.linalg.inv(self.products[0, n_slopes:-1, n_slopes:-1]).astype(float)

    def time_effects(self, slopes: Floats) -> Floats:
        """The least squares time effects given the slopes; (B, 0) in a model without any."""
        count = slopes.shape[1]
        products = self.products[:, count:-1]
        target = products[..., -1] - np.matvec(products[..., :count], slopes)
        effects: Floats = target @ self.dummy_inverse(count)
        return effects

    def result(
        self, coefficients: Floats, covariance: Floats, *notes: str, **extras: Floats
    ) -> Fit:
        regression = self.regression
        return Fit(
            regression.terms,
            coefficients,
            covariance,
            no_failures(len(coefficients)),
            regression.n_obs,
            regression.n_units,
            extras=extras,
            notes=notes,
        ).failing(self.singular)


def powers(alpha: Floats, count: int) -> Floats:
    """1, α, α², ... as (B, count)."""
    return np.vander(alpha, count, increasing=True)


def response_matrix(alpha: Floats, n_rows: int) -> Floats:
    """C as (B, R, R): lagged y in row t holds α^(t-s-1) of the error of each earlier row s."""
    responses = np.concatenate([np.zeros((len(alpha), 1)), powers(alpha, n_rows - 1)], axis=1)
    rows = np.arange(n_rows)
    return responses.take(np.maximum(rows[:, None] - rows, 0), axis=1)
