import numpy as np
import pytest
from scipy.optimize import fsolve

from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Model, Options, Regressor
from tests.estimators.corrected.samples import MODELS, autoregression, sample

ALPHAS = (0.4, 0.2, -0.15)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("alpha", [-0.5, 0.3, 0.9])
def test_with_one_lag_it_is_bun_carree_failures_included(model, ragged, alpha):
    panels = sample(ragged=ragged, size=100, alpha=alpha)
    ours, theirs = (fit(name, panels, model, Options()) for name in ("bc-mm", "bun-carree"))
    np.testing.assert_array_equal(ours.failure, theirs.failure)
    np.testing.assert_allclose(ours.coefficients, theirs.coefficients, atol=1e-8)
    np.testing.assert_allclose(ours.covariance, theirs.covariance, rtol=1e-5, atol=1e-9)


def test_three_lags_against_the_papers_equations_solved_numerically():
    panel = autoregression(ALPHAS, 40, 12)
    y, x, rows = panel.values["y"][0], panel.values["x"][0], 9
    shifts = [np.eye(rows, k=-lag) for lag in (1, 2, 3)]

    def moments(theta):
        spread = np.linalg.inv(np.eye(rows) - np.tensordot(theta[:3], shifts, 1))
        bias = [*((shift @ spread).sum() / rows for shift in shifts), 0]
        columns = np.stack([y[2:-1], y[1:-2], y[:-3], x[3:], y[3:]])
        columns -= columns.mean(axis=1, keepdims=True)
        errors = columns[-1] - np.tensordot(theta, columns[:-1], 1)
        return (columns[:-1] * errors).sum(1) + np.outer(bias, (errors**2).sum(0) / (rows - 1))

    root = fsolve(lambda theta: moments(theta).sum(axis=1), [*ALPHAS, 1], xtol=1e-12)
    slopes = [(moments(root + s) - moments(root - s)).sum(axis=1) / 2e-6 for s in 1e-6 * np.eye(4)]
    influence = np.linalg.solve(np.transpose(slopes), moments(root))
    ours = fit("bc-mm", panel, Model(y_lags=3, regressors=(Regressor("x"),)), Options())
    np.testing.assert_allclose(ours.coefficients[0], root, atol=1e-9)
    np.testing.assert_allclose(ours.covariance[0], influence @ influence.T, rtol=1e-5)


@pytest.mark.parametrize("missing", [0.0, 0.05])
def test_with_three_lags_it_is_unbiased_and_covers(missing):
    panels = autoregression(ALPHAS, 200, 10, missing=missing, size=1000)
    model = Model(y_lags=3, regressors=(Regressor("x"),), time_effects=True)
    ours, within = (fit(name, panels, model, Options()) for name in ("bc-mm", "within"))
    errors = ours.coefficients[:, :4] - (*ALPHAS, 1)
    assert (np.abs(errors.mean(axis=0)) < 4 * errors.std(axis=0) / 1000**0.5).all()
    covered = (np.abs(errors) < 1.96 * ours.std_errors[:, :4]).mean(axis=0)
    np.testing.assert_allclose(covered, 0.95, atol=0.028)  # four Monte Carlo errors
    assert within.coefficients[:, 0].mean() < ALPHAS[0] - 0.05
