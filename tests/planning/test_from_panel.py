"""The settings that are taken from a panel are those that it was drawn with."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dpdcore
from benchmarks.planning import draw
from dpdcore.analysis.sample import build_model, sample_of
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.from_panel import PanelFacts, facts_of
from dpdcore.report.study.planning import doubts_about
from dpdcore.tasks import run_inline


def frame_of(design, y_scale=1.0, x_scale=1.0):
    values = draw(design, design.effect, np.random.default_rng(5), 1).values
    period, unit = np.indices((design.t, design.n)).reshape(2, -1)
    columns = {"sales": y_scale * values["y"].ravel(), "price": x_scale * values["x"].ravel()}
    return pd.DataFrame({"firm": unit, "year": 2000 + period, **columns})


def facts_in(frame, **model):
    prepared = prepare(frame, "firm", "year", Preparation())
    return facts_of(sample_of(prepared, *prepared.keys, build_model("sales", **model)))


def test_a_continuous_regressor_and_the_units_are_recovered():
    design = PlannedStudy(3000, 9, 0.6, 0.2, x_persistence=0.5, ratio=2)
    facts = facts_in(frame_of(design, 50, 4), x=["price"])
    wanted = {"n": 3000, "t": 9, "alpha": 0.6, "x_persistence": 0.5}
    assert {name: facts.settings[name] for name in wanted} == pytest.approx(wanted, abs=0.03)
    assert facts.settings["ratio"] == pytest.approx(2, rel=0.2) and facts.balanced
    assert (facts.error_sd, facts.x_sd) == pytest.approx((50, 4), rel=0.03)


def test_a_policy_is_recognised_in_an_unbalanced_panel():
    frame = frame_of(PlannedStudy(2000, 10, 0.5, 0.3, policy=0.4), 3)
    facts = facts_in(frame[(frame["firm"] % 2 == 0) | (frame["year"] < 2008)], x=["price"])
    # Half the units leave before the last two of the eight dates of adoption.
    assert facts.settings["policy"] == pytest.approx(0.4 * 7 / 8, abs=0.02)
    assert facts.settings["t"] == 9 and not facts.balanced
    assert facts.scale(True) == pytest.approx(3, rel=0.03)


def test_a_constant_regressor_is_refused():
    frame = frame_of(PlannedStudy(30, 6, 0.5, 0.3, policy=0.4)).assign(price=2.0)
    with pytest.raises(dpdcore.DpdError, match="Each variable must change over time"):
        facts_in(frame, x=["price"])


def test_a_plan_from_data_speaks_in_their_units(monkeypatch):
    monkeypatch.setattr("dpdcore.api.planning.run", lambda plan, *_: run_inline(plan))
    frame = frame_of(PlannedStudy(100, 6, 0.4, 0.2, x_persistence=0.3), 50, 4)
    asked = {"y": "sales", "x": "price", "estimators": "fdml", "reps": 100}
    found = dpdcore.plan(frame, **asked, coefficient=2.5)
    row = found.tidy().iloc[0]
    assert row["coefficient"] == pytest.approx(2.5) and row["effect"] == pytest.approx(
        0.2, rel=0.15
    )
    error = dpdcore.estimate(frame, y="sales", x="price", time_effects=True, estimators="fdml")
    error = error.tidy().set_index("term")["std_error"]["price"]
    assert row["detectable_coefficient"] == pytest.approx(2.8 * error, rel=0.3)
    assert "2.5 in sales for each unit of price" in " ".join(found.answer())
    assert "Your panel has 100 units with 6 periods" in " ".join(found.answer())
    stated = dpdcore.plan(frame, **asked, n=40, policy=0.5, effect=1).results.design
    assert (stated.n, stated.t, stated.x_persistence) == (40, 6, None)


@pytest.mark.parametrize(
    ("alpha", "ratio", "doubts"), [(0.5, 1.0, 0), (0.5, 0.0, 1), (1.0, 0.0, 2)]
)
def test_an_estimate_at_its_bound_is_doubted_until_the_user_changes_it(alpha, ratio, doubts):
    settings = {"n": 60, "t": 8, "alpha": alpha, "ratio": ratio}
    facts = PanelFacts("y", None, settings, "cml", 1.0, None, "exogenous", True, ())
    design = PlannedStudy(**settings, effect=0.3, policy=0.5)
    assert len(list(doubts_about(facts, design))) == doubts
    assert not list(doubts_about(facts, replace(design, alpha=0.9, ratio=2.0)))
