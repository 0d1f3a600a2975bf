"""The kernels of the linear estimators agree with their NumPy twins, and do the work."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators import fitting
from dpdcore.estimators.base import Failure
from dpdcore.estimators.gmm import nested
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import CHOICES, GmmLags, Model, Options, Regressor
from dpdcore.inference.statistics import p_values
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process

# More than a block of lanes, and no multiple of one.
SIZE = 11
WITH_X = Model(regressors=(Regressor("x"),))
GMM = [f"{family}{steps}" for family in ("dif", "lev", "sys", "olev", "ssys") for steps in "123"]
ESTIMATORS = ["pooled", "within", "ah-level", "ah-diff", *GMM]


def draw(n=60, t=6, seed=0, **settings):
    return draw_panels(Process(0.5, n, t, **settings), np.random.default_rng(seed), SIZE)


def altered(panel, name, change):
    values = panel.values[name].copy()
    change(values)
    return replace(panel, values={**panel.values, name: values})


def assert_same(found, expected, tolerance):
    for name in ("terms", "n_obs", "n_units", "n_instruments", "notes", "n_clusters", "detail"):
        assert getattr(found, name) == getattr(expected, name), name
    np.testing.assert_array_equal(found.failure, expected.failure, strict=True)
    errors = np.where(expected.std_errors > 0, expected.std_errors, 1)
    pairs = {
        "coefficients": (found.coefficients / errors, expected.coefficients / errors),
        "covariance": [
            f.covariance / errors[:, None] / errors[..., None] for f in (found, expected)
        ],
        **{name: (found.extras[name], values) for name, values in expected.extras.items()},
    }
    assert list(found.extras) == list(expected.extras)
    for name, pair in pairs.items():
        np.testing.assert_allclose(*pair, rtol=tolerance, atol=tolerance, err_msg=name, strict=True)


@pytest.fixture
def twins(monkeypatch):
    """Fits both ways and compares. Gives the fit, and the members that NumPy had to decide."""
    by_numpy, general = set(), fitting._fit_pieces

    def spy(entry, shortcut, panel, *rest):
        by_numpy.update(panel.ids.tolist())
        return general(entry, shortcut, panel, *rest)

    monkeypatch.setattr(fitting, "_fit_pieces", spy)

    def compare(estimator, panel, model=None, options=None, tests=True, tolerance=1e-9):
        arguments = estimator, panel, model or Model(), options or Options()
        monkeypatch.setenv("DPD_KERNELS", "off")
        expected = fitting.fit(*arguments, p_values if tests else None)
        assert len(by_numpy) == panel.size
        by_numpy.clear()
        monkeypatch.setenv("DPD_KERNELS", "wait")
        try:
            found = fitting.fit(*arguments, p_values if tests else None)
        except NotApplicableError as error:
            pytest.fail(f"Only the kernel's route refuses: {error}")
        assert_same(found, expected, tolerance)
        return found, sorted(by_numpy)

    return compare


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("tests", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"gamma": 1, "x_endogeneity": 0.5},
        {"gamma": 1, "time_effects": True, "missing": 0.2},
    ],
)
def test_the_kernel_fits_the_usual_designs(twins, estimator, tests, settings):
    model = Process(0.5, 150, 6, **settings).model
    # Anderson and Hsiao's wild estimates magnify rounding.
    tolerance = 1e-7 if estimator.startswith("ah") else 1e-9
    assert twins(estimator, draw(150, **settings), model, None, tests, tolerance)[1] == []


@pytest.mark.parametrize(("n", "t"), [(20, 3), (9, 4), (14, 7), (15, 7), (16, 7), (120, 14)])
def test_an_autoregressions_hansen_test_up_to_as_many_instruments_as_units(twins, n, t):
    found, by_numpy = twins("dif1", draw(n, t, ratio=4), tolerance=1e-7)
    assert len(by_numpy) < SIZE
    assert np.isfinite(found.extras["hansen_p"]).all() == (1 < found.n_instruments <= n)


def random_case(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n, t = pick(120, 200), pick(5, 6, 7)
    values = dict(draw(n, t, seed, gamma=1).values)
    values["w"] = rng.standard_normal((pick(1, SIZE), t, n)) + values["x"][:1]
    holes = pick(0, 0, 0.03)
    observed = {name: rng.random((t, n)) >= holes for name in values}
    panel = Panel.from_arrays({name: array * observed[name] for name, array in values.items()})
    x = Regressor("x", pick((0,), (0, 1)), pick("exogenous", "predetermined", "endogenous"))
    model = Model(
        y_lags=pick(1, 1, 2),
        regressors=pick((), (x,), (x, Regressor("w"))),
        time_effects=pick(False, True),
    )
    if len(model.regressors) < 2:
        model = replace(model, instruments=pick((), (Regressor("w"),)))
    options = Options(
        gmm_lags=pick((), (), (GmmLags("y", 2, 4),)),
        **{name: pick(False, True) for name in ("collapse", "constant", "small")},
        **{n: pick(*CHOICES[n]) for n in ("transform", "h", "errors", "exogenous_instruments")},
    )
    return pick(*ESTIMATORS), replace(panel, observed=observed), model, options, pick(False, True)


@pytest.mark.slow
def test_the_twins_agree_on_random_models_and_options(twins):
    left = []
    for seed in range(150):
        with suppress(NotApplicableError):
            left.append(twins(*random_case(seed), tolerance=1e-7)[1])
    assert left.count([]) > 110


@pytest.mark.parametrize(("n", "t"), [(2, 5), (5, 3), (7, 9), (8, 9), (9, 9), (10, 26), (50, 25)])
@pytest.mark.parametrize("options", [Options(), Options(transform="fod", h=2)])
def test_dif1_with_more_instruments_than_units(twins, n, t, options):
    assert twins("dif1", draw(n, t), options=options)[1] == []


@pytest.mark.parametrize(("n", "t"), [(2, 4), (30, 3), (100, 8), (10, 40)])
def test_kiviet(twins, n, t):
    assert twins("kiviet", draw(n, t))[1] == []


def test_stated_groups_and_gaps_among_the_lags(twins):
    groups = (
        Group("gmm", (("y", 1),), "both", 1, 2),
        Group("gmm", (("x", 0),), "diff", 0, 1, collapse=True),
        Group("iv", (("x", 1),), "level"),
    )
    model = replace(WITH_X, y_lags=2, y_orders=(1, 3), groups=groups)
    assert twins("sys2", draw(150, 8, gamma=1, missing=0.1), model)[1] == []


@pytest.mark.parametrize("estimator", ["pooled", "within", "kiviet", "dif1", "sys2", "ssys2"])
@pytest.mark.parametrize("tests", [False, True])
def test_numpy_decides_the_spoilt_members_alone(twins, estimator, tests):
    def spoil(y):
        y[1] = 0
        y[2, 2, 3] = np.inf
        y[4] *= 1e200
        y[10, 0, 0] = np.nan

    found, left = twins(estimator, altered(draw(), "y", spoil), tests=tests)
    assert left == np.flatnonzero(found.failure).tolist() == [1, 2, 4, 10]


@pytest.mark.parametrize("estimator", ["pooled", "within", "kiviet", "dif1", "ah-level"])
def test_numpy_decides_an_exact_fit(twins, estimator):
    def without_errors(y):
        y[3] = y[3, :1] * 0.5 ** np.arange(6)[:, None]

    found, left = twins(estimator, altered(draw(), "y", without_errors), tests=False, tolerance=10)
    assert left == [3]
    assert found.coefficients[3, 0] == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize("estimator", ["dif1", "dif2", "sys3"])
@pytest.mark.parametrize("members", [[0, 6], list(range(SIZE))])
def test_a_redundant_instrument_lowers_the_rank(twins, estimator, members):
    def repeat(y):
        y[members, 1] = 2 * y[members, 0]

    full = twins(estimator, draw())[0].n_instruments
    found, left = twins(estimator, altered(draw(), "y", repeat))
    assert left == members
    assert (found.n_instruments < full) == (len(members) == SIZE)


@pytest.mark.parametrize("estimator", ["dif2", "dif3"])
def test_numpy_decides_a_moment_without_variance(twins, estimator):
    def single_out(x):
        x[5] = 0
        x[5, 3, 7] = 1

    options = Options(transform="fod")
    assert twins(estimator, altered(draw(gamma=1), "x", single_out), WITH_X, options)[1] == [5]


@pytest.mark.parametrize(
    "estimator", ["within", "dif1:fod", "sys2:fod:exogenous-instruments=split"]
)
def test_a_regressor_that_is_constant_within_units(twins, estimator):
    def freeze(x):
        x[2] = x[2, :1]

    found, _ = twins(estimator, altered(draw(gamma=1), "x", freeze), WITH_X)
    singular = [] if estimator.startswith("sys") else [2]
    assert np.flatnonzero(found.failure == Failure.SINGULAR).tolist() == singular


@pytest.mark.parametrize(
    ("estimator", "n", "model", "options"),
    [
        ("kiviet", 60, Model(), Options(first_step="dif1")),
        ("kiviet", 60, Model(time_effects=True), Options()),
        ("sys2", 10, Model(), Options()),
        ("sys1", 60, Model(), Options(errors="classical")),
        ("sys2", 60, Model(), Options(conventions="plm")),
        ("sys2", 60, Model(cluster="region"), Options()),
        ("within", 60, Model(cluster="region"), Options()),
    ],
)
def test_what_the_kernels_leave_to_numpy(twins, estimator, n, model, options):
    panel = draw(n)
    regions = np.broadcast_to(np.arange(n) // 2, (1, 6, n)).astype(float)
    panel = Panel.from_arrays({**panel.values, "region": regions})
    assert len(twins(estimator, panel, model, options)[1]) == SIZE


def test_a_refusal_is_the_same(monkeypatch):
    monkeypatch.setenv("DPD_KERNELS", "wait")
    options = Options(gmm_lags=(GmmLags("y", 2, 2),), collapse=True)
    with pytest.raises(NotApplicableError, match="1 instruments for 2 coefficients"):
        fitting.fit("dif2", draw(), Model(y_lags=2), options)


def test_patterns_of_one_shape_are_not_confused(twins):
    counts = {twins("sys2", draw(seed=seed, missing=0.1))[0].n_obs for seed in range(3)}
    assert len(counts) > 1


@pytest.mark.parametrize("estimator", ["within", "dif1", "sys2"])
def test_a_members_result_does_not_depend_on_its_batch(twins, estimator):
    whole, part = (twins(estimator, draw().members(slice(start, None)))[0] for start in (0, 5))
    np.testing.assert_array_equal(whole.coefficients[5:], part.coefficients)


def test_a_long_batch_is_cut_up(twins, monkeypatch):
    def spoil(y):
        y[9] = 0

    monkeypatch.setattr(fitting, "_KERNEL_CELLS", 1)
    assert twins("sys2", altered(draw(), "y", spoil))[1] == [9]


@pytest.mark.parametrize(("n", "calls"), [(60, 0), (8, 1)])
def test_the_shortcut_runs_only_where_it_serves_the_tests(monkeypatch, n, calls):
    seen, orthonormal = [], nested._orthonormal
    monkeypatch.setattr(nested, "_orthonormal", lambda y: seen.append(y) or orthonormal(y))
    monkeypatch.setenv("DPD_KERNELS", "off")
    fitting.fit("dif1", draw(n), Model(), Options(), p_values)
    assert len(seen) == calls
