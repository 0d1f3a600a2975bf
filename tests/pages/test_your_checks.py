"""The tests before estimating, the weak-instrument sets and the units' slopes, on the pages."""

import pytest

from dpdcore.estimators.registry import ESTIMATORS
from pages.components.estimator_families import SHORT_LIST, families
from tests.pages.test_explorer_pages import opened
from tests.pages.your_data import click, edit, fitted, look_at, page
from tests.support import figures


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("dpdcore.inference.pretests.calibration._MOST", 39)


def captions(app):
    return " ".join(figure["caption"] for figure in figures(app))


@pytest.mark.slow
def test_a_long_panel_from_its_tests_to_its_units_slopes():
    app = page("Cigar", data_suggest="1", data_view="slopes")
    assert "Of 46 units' own estimates" in captions(app)
    look_at(app, "unit-roots")
    assert "The time effects remove" in " ".join(text.value for text in app.markdown)
    look_at(app, "estimates")
    assert "cce-mg:jackknife" not in fitted(click(app, key="do-long_panel")).estimators
    assert "needs an estimator that fits each unit" in look_at(app, "slopes").info[0].value


@pytest.mark.slow
def test_the_weak_instrument_view_draws_the_sets_of_the_chosen_coefficient():
    app = page("EmplUK", data_view="weak", data_collapse="1")
    assert "interval for α is" in captions(app) and "Anderson-Rubin" in captions(app)
    assert "for the coefficient of w is" in captions(edit(app, target="w"))


@pytest.mark.slow
@pytest.mark.thorough
def test_the_intervals_page_warns_where_a_set_covers_too_seldom():
    app = opened("intervals?mode=weak&n=30&t=7&weak_estimator=dif1")
    assert "Kleibergen gives" in captions(app) and "less often" in app.warning[0].value
    link = "mode=coverage&estimator=dif1&methods=anderson-rubin&world=noise&n=1000&t=5&reps=20"
    assert any("set covers only" in text.value for text in opened(f"intervals?{link}").warning)


def test_the_menu_starts_short_and_the_families_hold_every_estimator():
    assert sorted(name for names in families().values() for name in names) == sorted(ESTIMATORS)
    app = opened("overview?reps=20&estimators=within,lev1,dif1:collapse")
    assert len(app.sidebar.multiselect[0].options) == len(SHORT_LIST) + 2
    click(app, "By family")
    app.session_state["variant-Long panels"] = ["mg"]
    app.session_state["variant-GMM in levels"] = []
    assert click(app, "Use these").sidebar.multiselect[0].value == ["within", "dif1:collapse", "mg"]
