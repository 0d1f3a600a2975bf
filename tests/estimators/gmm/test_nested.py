"""The shortcut to one-step difference GMM equals the general route."""

from dataclasses import replace

import numpy as np
import pytest

from dpdcore.estimators.fitting import fit
from dpdcore.estimators.gmm.linear import fit_gmm
from dpdcore.estimators.gmm.nested import SHORTCUT
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process

MODELS = {
    "ar1": Model(),
    "ar2": Model(y_lags=2),
    "regressor": Model(regressors=(Regressor("x"),)),
    "long lag of x": Model(regressors=(Regressor("x", (0, 2)),)),
    "two-way": Model(regressors=(Regressor("x"),), time_effects=True),
}
OPTIONS = [
    Options(),
    Options(transform="fod"),
    Options(errors="classical", small=True),
    Options(errors="classical", transform="fod"),
]


def panels(n, t):
    return draw_panels(Process(0.8, n, t, 2.0, gamma=1.0), np.random.default_rng(n + t), 3)


def assert_same(ours, general):
    assert (ours.terms, ours.n_obs, ours.n_instruments, ours.notes) == (
        general.terms,
        general.n_obs,
        general.n_instruments,
        general.notes,
    )
    np.testing.assert_allclose(ours.coefficients, general.coefficients, atol=1e-8)
    np.testing.assert_allclose(ours.covariance, general.covariance, atol=1e-8)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("model", MODELS)
def test_equals_the_general_route(model, options):
    for n, t in (40, 4), (40, 9), (9, 11), (6, 14):
        arguments = panels(n, t), MODELS[model], options
        assert_same(SHORTCUT.fit(*arguments), fit_gmm(*arguments, "difference"))


def test_dependent_instruments_fall_back_to_the_general_route():
    panel = panels(30, 7)
    y = panel.values["y"].copy()
    y[1, 1] = 2 * y[1, 0]
    panel = replace(panel, values={"y": y})
    assert SHORTCUT.fit(panel, Model(), Options()) is None
    assert_same(
        fit("dif1", panel, Model(), Options()), fit_gmm(panel, Model(), Options(), "difference")
    )
