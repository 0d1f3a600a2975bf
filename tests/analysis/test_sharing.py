"""No model is fitted twice in one piece of work, and no fit is taken for another's."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import dpdcore
from dpdcore.analysis import comparison, sharing
from dpdcore.analysis.sharing import shared_estimate, sharing_fits
from dpdcore.cli.main import main
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.model import Model, Options
from dpdcore.progress import watching
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from tests.analysis import EMPLUK


@pytest.fixture
def fits(monkeypatch):
    """How often each estimator was fitted to each model, and the declarations were tested."""
    counts, estimate, declared = Counter(), sharing.estimate_panel, comparison.declared_tests

    def counted_estimate(estimator, panel, model, options):
        counts[estimator, model, options] += 1
        return estimate(estimator, panel, model, options)

    def counted_tests(*arguments):
        counts["declared"] += 1
        return declared(*arguments)

    monkeypatch.setattr(sharing, "estimate_panel", counted_estimate)
    monkeypatch.setattr(comparison, "declared_tests", counted_tests)
    return counts


def draw(seed=0, **settings):
    return draw_panels(Process(0.5, 30, 5, **settings), np.random.default_rng(seed), 1)


@pytest.mark.parametrize("flags", ["--x w k", "--x k --endogenous w"])
def test_the_suggestion_the_comparison_and_the_answer_share_their_fits(fits, capsys, flags):
    assert main(["estimate", str(EMPLUK), "--y", "n", *flags.split(), "--suggest"]) == 0
    assert len(fits) > 5 and set(fits.values()) == {1}


def test_a_later_answer_fits_only_what_is_new(fits):
    dpdcore.estimate(EMPLUK, y="n", x="w", estimators="dif1").answer()
    assert len(fits) > 4 and set(fits.values()) == {1}


def test_the_columns_of_a_table_share_their_yardsticks(fits):
    found = dpdcore.estimate(EMPLUK, y="n", x="w", estimators=["dif1", "dif2"])
    fits.clear()
    dpdcore.compare(found)
    assert set(fits.values()) == {1}


def test_only_the_same_data_and_settings_share_a_fit_and_only_for_a_while():
    def within(panel, **options):
        return shared_estimate("within", panel, Model(), Options(**options))

    with sharing_fits():
        first = within(draw())
        assert within(draw()) is first
        others = draw(1), draw(missing=0.1), replace(draw(), time_name="year")
        assert all(within(other) is not first for other in others)
        assert within(draw(), small=True) is not first
    assert within(draw()) is not first


def test_a_refusal_is_shared_too(fits):
    with sharing_fits():
        for _ in range(2):
            with pytest.raises(NotApplicableError, match="balanced"):
                shared_estimate("kiviet", draw(missing=0.2), Model(), Options())
    assert list(fits.values()) == [1]


@pytest.mark.parametrize(
    ("estimator", "periods", "collapse", "stage"),
    [
        ("dif1", 70, False, "fitting dif1 with 2,346 instruments; collapsing is faster"),
        ("dif1", 70, True, "fitting dif1"),
        ("dif1", 45, False, "fitting dif1"),
        ("within", 70, False, "fitting within"),
    ],
)
def test_the_progress_names_the_instruments_that_make_a_fit_slow(
    monkeypatch, estimator, periods, collapse, stage
):
    panel = sample_panel(Process(0.5, 10, periods), 0)
    with watching() as activity:
        monkeypatch.setattr(sharing, "estimate_panel", lambda *_: activity.stages)
        assert shared_estimate(estimator, panel, Model(), Options(collapse=collapse)) == (stage,)
