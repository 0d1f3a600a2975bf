"""Properties that every registered estimator has."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from dpdcore.analysis.guidance.long_panels import fits_each_unit
from dpdcore.data.frame import to_panel
from dpdcore.errors import DpdError
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import CHOICES, ONE_PANEL_OPTIONS, Model, Options, Regressor
from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.inference.estimate import estimate_panel
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process

every = pytest.mark.parametrize("estimator", ESTIMATORS)
MODEL = Model(regressors=(Regressor("x"),))
TWO_WAY = replace(MODEL, time_effects=True)


def sample(n=70, t=7, size=1, **process):
    design = Process(0.5, n, t, gamma=1.0, **process)
    return draw_panels(design, np.random.default_rng(n * t), size)


def long_frame(panel):
    period, unit = np.nonzero(panel.observed["y"])
    columns = {name: values[0, period, unit] for name, values in panel.values.items()}
    return pd.DataFrame({"unit": unit, "year": 2000 + period, **columns})


def suited(estimator, **more):
    return sample(t=20 if fits_each_unit(estimator) else 7, **more)


def widest(estimator, **more):
    """As unbalanced as the estimator allows."""
    return suited(estimator, missing=0.0 if ESTIMATORS[estimator].balanced else 0.15, **more)


def slopes(estimator, frame, model=TWO_WAY):
    result = estimate_panel(
        estimator, to_panel(frame, "unit", "year", model.variables), model, Options()
    )
    return result.tidy().set_index("term").loc[["L1.y", "x"], ["estimate", "std_error"]].to_numpy()


@every
def test_row_order_and_unit_labels_change_nothing(estimator):
    frame = long_frame(widest(estimator))
    # Random draws are dealt to units in order, so there the new labels must keep that order.
    order = (
        np.arange(70) if ESTIMATORS[estimator].random else np.random.default_rng(0).permutation(70)
    )
    other = frame.assign(unit=[f"firm {order[unit]:03}" for unit in frame.unit])
    other = other.sample(frac=1, random_state=0)
    np.testing.assert_allclose(slopes(estimator, other), slopes(estimator, frame), rtol=1e-5)


@every
@pytest.mark.parametrize(("y_scale", "x_scale"), [(1e7, 1e-5), (-1e-6, 1e6)])
def test_units_of_measure_change_nothing(estimator, y_scale, x_scale):
    frame = long_frame(widest(estimator))
    if ESTIMATORS[estimator].random:  # a change of sign pairs each draw with its opposite
        y_scale = abs(y_scale)
    scaled = slopes(estimator, frame.assign(y=frame.y * y_scale, x=frame.x * x_scale))
    scaled = scaled * [[1, 1], [x_scale / y_scale, abs(x_scale / y_scale)]]
    np.testing.assert_allclose(scaled, slopes(estimator, frame), rtol=1e-5)


@every
@pytest.mark.parametrize("model", [Model(), TWO_WAY], ids=["plain", "two-way"])
def test_a_batch_equals_its_members(estimator, model):
    panel = sample(size=3) if model == Model() else widest(estimator, size=3)
    batch = fit(estimator, panel, model, Options())
    for member in range(3):
        alone = fit(estimator, panel.members(slice(member, member + 1)), model, Options())
        assert alone.failure[0] == batch.failure[member]
        np.testing.assert_allclose(alone.coefficients[0], batch.coefficients[member], atol=1e-6)
        np.testing.assert_allclose(alone.covariance[0], batch.covariance[member], atol=1e-6)


@every
@pytest.mark.parametrize("value", [0.0, 1e200])
def test_one_degenerate_member_fails_alone(estimator, value):
    panel = suited(estimator, size=3)
    healthy = fit(estimator, panel, MODEL, Options())
    panel.values["y"][1] *= value
    result = fit(estimator, panel, MODEL, Options())
    assert result.failure[1] and np.isnan(result.coefficients[1]).all()
    np.testing.assert_allclose(result.coefficients[::2], healthy.coefficients[::2], atol=1e-6)


@every
@pytest.mark.parametrize(("n", "t"), [(40, 2), (40, 3), (40, 4), (2, 3), (2, 4), (2, 12)])
@pytest.mark.parametrize(
    "model", [Model(), TWO_WAY, Model(y_lags=2)], ids=["ar1", "two-way", "ar2"]
)
def test_tiny_panels_give_a_result_or_a_reason(estimator, n, t, model):
    try:
        result = estimate_panel(estimator, sample(n, t), model, Options())
    except DpdError as error:
        assert len(str(error).split()) > 8
    else:
        assert np.isfinite(result.tidy()[["estimate", "std_error"]]).all(axis=None)
        assert all(test.reason or 0 <= test.p_value <= 1 for test in result.tests.values())


@every
@pytest.mark.parametrize("extra", ["0.1 + 0 * x", "0.3 * x", "0.1 * year"])
def test_a_redundant_regressor_is_left_out_by_name(estimator, extra):
    frame = long_frame(suited(estimator))
    frame["extra"] = frame.eval(extra)
    model = replace(TWO_WAY, regressors=(Regressor("x"), Regressor("extra")))
    result = estimate_panel(
        estimator, to_panel(frame, "unit", "year", model.variables), model, Options()
    )
    assert result.warnings[0].startswith("extra was left out")
    assert result.coefficients["L1.y"] == pytest.approx(slopes(estimator, frame)[0, 0])


@pytest.mark.parametrize("estimator", [name for name, e in ESTIMATORS.items() if e.consistent])
def test_consistent_estimators_converge(estimator):
    # A persistent x would leave ah-diff's instrument almost irrelevant.
    panel = sample(20_000, 7, time_effects=True, x_persistence=0.0)
    result = fit(estimator, panel, TWO_WAY, Options())
    errors = result.std_errors[0, :2]
    assert (errors < 0.03).all()
    assert (np.abs(result.coefficients[0, :2] - (0.5, 1.0)) < 4 * errors).all()


@every
def test_options_that_an_entry_does_not_list_change_nothing(estimator):
    """Otherwise `fit` would drop them in silence."""
    entry, panel = ESTIMATORS[estimator], suited(estimator)
    changes = {
        "collapse": True,
        "constant": False,
        "small": True,
        "heteroskedastic": True,
        "seed": 1,
        "doubly_corrected": True,
        "jackknife": True,
        "trend": True,
    }
    changes |= {
        name: next(c for c in CHOICES[name] if c != getattr(Options(), name)) for name in CHOICES
    }
    ignored = Options(**{name: v for name, v in changes.items() if name not in entry.options})
    np.testing.assert_allclose(
        entry.fit(panel, MODEL, ignored).coefficients,
        entry.fit(panel, MODEL, Options()).coefficients,
    )


def test_entries_are_described_and_told_apart():
    assert len({entry.colour for entry in ESTIMATORS.values()}) == len(ESTIMATORS)
    assert len({entry.label for entry in ESTIMATORS.values()}) == len(ESTIMATORS)
    assert all(entry.explanation.endswith(".") and entry.reference for entry in ESTIMATORS.values())


def test_every_option_has_its_control():
    assert {item.name for item in fields(Options)} == {
        *OPTION_TEXTS,
        *ONE_PANEL_OPTIONS,
        "gmm_lags",
        "seed",
    }
    labelled = {name: set(text.labels) for name, text in OPTION_TEXTS.items() if text.labels}
    assert labelled == {name: set(CHOICES[name]) for name in set(CHOICES) - set(ONE_PANEL_OPTIONS)}


@pytest.mark.parametrize("estimator", [name for name, e in ESTIMATORS.items() if not e.levels])
def test_rounding_error_does_not_pass_for_variation(estimator):
    panel = suited(estimator, size=2)
    panel.values["x"][0] = np.linspace(0.1, 0.9, 70)
    assert fit(estimator, panel, MODEL, Options()).failure.astype(bool).tolist() == [True, False]
