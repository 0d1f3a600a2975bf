"""The figures, tables and sentences show the numbers that were computed, and labels as text."""

import html

import numpy as np
import pytest

from dpdcore.analysis.interpretation.margins import marginal_effect, marginal_effect_at
from dpdcore.analysis.interpretation.response import response_of
from dpdcore.errors import NotApplicableError
from dpdcore.report.panel import interpretation as shown
from dpdcore.report.panel.effect_figures import margins_figure
from tests.analysis.interpretation import PANEL, analysed, fitted

MARKUP = {"y": "<b>GDP</b> in US$", "x": "<a href=x>$a$</a>", "z": "%{x} <br> & more"}


def test_the_figure_of_a_response_draws_its_path_its_band_and_the_long_run():
    fit = fitted()
    table, (band, line, end) = fit.response("x", 6), fit.plot("response", term="x", horizon=6).data
    assert (list(line.x), list(line.y)) == (table.period.tolist(), table.estimate.tolist())
    assert sorted(band.y) == pytest.approx(sorted([*table.low, *table.high]), rel=1e-3)
    assert list(end.y) == pytest.approx([fit.long_run().estimate[0]] * 2)
    assert len(fit.plot("response", term="x", lasting=False).data) == 2


def test_the_figure_of_marginal_effects_draws_both_runs():
    fit = fitted(x=["x", "z", "x*z"])
    lines = {trace.name: trace for trace in fit.plot("margins", term="x").data}
    for run, long_run in (("Short run", False), ("Long run", True)):
        line = lines[f"{run}, with its 95% interval"]
        expected = fit.marginal_effect("x", {"z": list(line.x)}, long_run)
        assert list(line.y) == pytest.approx(expected.estimate.tolist())
        assert line.yaxis == ("y2" if long_run else "y")


def test_labels_with_markup_stay_text_in_figures():
    data = PANEL.assign(group=np.where(PANEL["unit"] % 2, "<i>$odd$</i>", "even"))
    fit = fitted(data=data, x=["x", "z", "x*z", "i.group*x"], labels=MARKUP)
    response, margins = fit.plot("response", term="x"), fit.plot("margins", term="x")
    groups = fit.plot("margins", term="x", moderator="group")
    texts = {
        response.layout.xaxis.title.text: f"Periods since a lasting rise of 1 in {MARKUP['x']}",
        response.layout.yaxis.title.text: f"Effect on {MARKUP['y']}",
        margins.layout.xaxis.title.text: MARKUP["z"],
        margins.layout.yaxis.title.text: f"Effect of {MARKUP['x']}",
        groups.layout.xaxis.ticktext[0]: "<i>$odd$</i>",
    }
    assert list(map(html.unescape, texts)) == list(texts.values())
    assert [text for text in texts if any(sign in text for sign in ("<", "$", "%{"))] == []


def test_a_figure_takes_one_moderator():
    effect = marginal_effect_at(analysed(x=["x", "z", "x*z"]), "within", "x", {"x": [1], "z": [1]})
    with pytest.raises(
        NotApplicableError, match=r"varies with one variable \(the moderator\). Name just one"
    ):
        margins_figure(effect, {})


def test_the_sentence_on_a_response_starts_where_the_effect_starts():
    found = analysed(x="x:1")
    b, response = found["within"].coefficients, response_of(found, "within", "x", 2, lasting=False)
    text = shown.response_sentence(response, {"x": "Wage"})
    assert text.startswith(f"A one-period rise of 1 in Wage changes y by {b['L1.x']:.3f} (95%")
    assert f") 1 period later, and by {b['L1.x'] * b['L1.y']:.3f} (" in text
    assert f"The sum over all periods is {b['L1.x'] / (1 - b['L1.y']):.3f} (" in text
    assert shown.response_table(response)["Period"].tolist() == ["0", "1", "2"]


def test_a_static_model_does_not_repeat_its_effect_as_a_long_run():
    effect = marginal_effect(analysed(y_lags=0, x=["x", "x^2", "z", "x*z"]), "within", "x")
    assert shown.margins_table(effect)["Effect"].tolist() == ["Short run"] * 11
    assert "long-run" not in shown.margins_sentence(effect, {})


def test_an_effect_that_is_the_same_everywhere_is_stated_once():
    found = analysed(x=["x", "z", "L.y*z"])
    short_run = shown.margins_sentence(marginal_effect(found, "within", "x"), {}).split(". The")[0]
    assert short_run.count("interval") == 1 and short_run.endswith("at each of these values of z")
    assert "Name a regressor" not in shown.margins_sentence(
        marginal_effect(found, "within", "L.y"), {}
    )


def test_points_between_two_years_do_not_read_as_years():
    effect = marginal_effect(analysed(x=["x", "x*year"], where="year < 2006"), "within", "x")
    assert shown.margins_table(effect)["At year"].tolist()[:3] == ["2001", "2001.4", "2001.8"]
