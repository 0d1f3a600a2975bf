"""Steps, labels, descriptions, interpretations and the paper, on the Your data page."""

import io
import zipfile

import docx
import pandas as pd
import pytest

import dpdcore
from tests.analysis import EMPLUK
from tests.pages.your_data import click, desk, edit, fitted, look_at, page, settled, texts
from tests.support import figures

pytestmark = pytest.mark.slow
MODEL = {"y": "n", "x": ("w", "k"), "estimators": ("within",), "time_effects": False}


def firms(view, **values):
    return look_at(edit(page("EmplUK", data_suggest="0"), **MODEL | values), view)


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.replace("\\", "") == label)


def add_step(app, text=None):
    if text:
        labelled(app.text_input, "The step's expression").set_value(text)
    return click(app, "Add the step")


def plain(elements):
    return " ".join(element.value for element in elements).replace("\\", "")


def test_a_faulty_step_loses_no_other_and_can_be_corrected_or_removed():
    app = add_step(firms("prepare"), "v = winsor(w, 0.01)")
    assert "Winsorising raised 10 values and lowered 10." in plain(app.caption)
    edit(add_step(add_step(app, "u = v / kk"), "z = u * 2"), x=("v", "z"))
    assert "Step 2" in plain(app.warning) and "Did you mean" in plain(app.warning)
    assert "waits until the step above" in plain(app.caption)
    assert "Correct this under Data, Prepare" in plain(look_at(app, "estimates").warning)
    labelled(look_at(app, "prepare").text_input, "Step 2").set_value("u = v / emp")
    model = fitted(look_at(settled(app), "estimates")).model
    assert [regressor.name for regressor in model.regressors] == ["v", "z"]
    click(look_at(app, "prepare"), key="remove-step-2")
    assert "you chose 'z'" in plain(app.warning) and len(desk(app).values["derive"]) == 2
    assert not click(app, "Undo").warning


def test_every_kind_of_step_starts_from_an_expression_that_runs():
    app = firms("prepare")
    kinds = labelled(app.selectbox, "New step").options[1:]
    for kind in kinds:
        labelled(app.selectbox, "New step").set_value(kind)
        assert not add_step(settled(app)).warning, kind
    assert len(set(desk(app).values["derive"])) == len(kinds)


def test_the_description_follows_the_rows_that_are_chosen():
    table = pd.read_csv(EMPLUK)
    app = firms("describe", where="year >= 1980")
    assert f"{table.w.std():.3f}" in texts(app) and "1,031" in texts(app)
    labelled(app.selectbox, "Rows").set_value("sample")
    late = table[table.year >= 1980]
    assert f">{len(late)}<" in texts(settled(app)) and f"{late.w.std():.3f}" in texts(app)


def test_a_label_reaches_every_view_as_text_and_changes_no_fit(downloads):
    app = firms("estimates")
    before = fitted(app)
    labelled(look_at(app, "labels").text_input, "Label of w").set_value("Pay <b>")
    for view in ("describe", "estimates", "long-run", "table"):
        assert "Pay &lt;b&gt;" in texts(look_at(settled(app), view)), view
    assert fitted(app) == before
    word = docx.Document(io.BytesIO(downloads["estimates.docx"]()))
    assert "Pay <b>" in [row.cells[0].text for row in word.tables[0].rows]


def test_the_interpreting_views_give_the_librarys_numbers():
    same = dpdcore.estimate(EMPLUK, y="n", x=["w", "k", "w*k"], estimators="within")["within"]
    app = firms("margins")
    assert "only if the model has an interaction" in plain(app.info)
    edit(app, terms=("w*k",))
    lowest = pd.read_csv(EMPLUK).groupby("firm").tail(-1).k.min()
    effect = same.marginal_effect("w", at={"k": lowest}).estimate[0]
    assert f"{effect:.3f}" in figures(app)[0]["caption"]
    labelled(look_at(app, "response").number_input, "Last period").set_value(3)
    assert f"{same.response('w', 3).estimate[3]:.3f}" in figures(settled(app))[0]["caption"]
    look_at(app, "combinations").text_area[0].set_value("w / speed\nnothing")
    assert f"{same.combination('w / speed').estimate:.3f}" in texts(settled(app))
    assert "nothing" in plain(app.warning)
    assert "w / speed" in texts(look_at(app, "table"))
    code = plain(look_at(app, "code").code)
    assert "horizon=3" in code and "w / speed" in code and "nothing" not in code


def test_subsamples_become_titled_columns_of_the_package(downloads):
    app = firms("subsamples")
    labelled(app.text_area, "Conditions, one on each line").set_value("sector < 5\nsector >= 5")
    assert "that the true values are equal" in plain(settled(app).markdown)
    click(app, "Keep these as columns").session_state["folded-Titles, rows and decimals"] = True
    look_at(app, "table")
    labelled(app.text_input, "Title of (2)").set_value("Other sectors")
    edit(settled(app), omit_rows=("half-life",))
    with zipfile.ZipFile(io.BytesIO(downloads["paper.zip"]())) as package:
        table = package.read("tables/results.tex").decode()
    assert "Other sectors" in table and "Half-life" not in table and "Long-run effect" in table
    assert "Wald tests that" in texts(app)
    assert "The model in the form is not in this table" in plain(app.caption)


def test_the_methods_list_a_model_that_was_undone():
    app = click(edit(firms("methods"), y_lags=2), "Undo")
    assert fitted(app).model.y_lags == 1 and "its first 2 lags" in plain(app.markdown)
    assert not desk(page("EmplUK")).tried


@pytest.mark.thorough
def test_the_simulation_waits_for_its_button_and_again_when_the_request_changes():
    app = firms("advice", x=(), last_period="1981")
    assert not app.dataframe
    labelled(app.number_input, "Simulated panels").set_value(40)
    assert len(click(settled(app), "Get advice").dataframe[0].value) > 10
    app.main.slider[0].set_range(0.2, 0.4)
    assert not settled(app).dataframe
    assert "You gave α the range 0.200 to 0.400" in plain(click(app, "Get advice").warning)
    assert not edit(app, y="k").dataframe
