"""What the lessons draw and link to, without a browser."""

import json

import pandas as pd
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from dpdcore.errors import LimitError
from dpdcore.jobs.service import shared
from dpdcore.tasks import run_inline
from dpdcore.teaching import t_tests
from pages.components.lessons.links import LINKS
from tests.support import ROOT


@pytest.mark.slow
def test_the_link_of_the_t_test_lesson_gives_the_lessons_intervals(monkeypatch):
    plans = []

    def refuse(plan, *_):
        plans.append(plan)
        raise LimitError("Not now.")

    monkeypatch.setattr(shared(), "submit", refuse)
    link = LINKS["t-tests"](alpha=t_tests.ALPHA)
    app = AppTest.from_file(ROOT / "app.py", default_timeout=120)
    app.switch_page(f"pages/{link.page}.py")
    # Values outlive a page, so the link must also undo those of an earlier visit.
    for query in ({"sample": "4", "points": "10", "scheme": "wild", "draws": "99"}, link.query):
        app.query_params.clear()
        app.query_params.update(query)
        assert not app.run().exception
    linked, taught = (run_inline(plan) for plan in (plans[-1], t_tests.one_sample(t_tests.ALPHA)))
    pd.testing.assert_frame_equal(linked.tidy(), taught.tidy())


def table_columns(terms):
    def page(terms):
        import pandas as pd

        from pages.components.widgets import table

        shown = pd.DataFrame({"Term": terms, "Method": ["a", "b"], "Low": [0, 1]})
        table(shown, "sets", explanations={"Term": "A coefficient.", "Low": "The lower bound."})

    app = AppTest.from_function(page, args=(terms,), default_timeout=60).run()
    assert app.get("download_button")[0].proto.id.endswith("download-sets")
    return json.loads(app.dataframe[0].proto.columns)


@pytest.mark.parametrize(
    ("terms", "pinned"), [(["α", "γ"], ["Term"]), (["α", "α"], ["Term", "Method"])]
)
def test_a_table_pins_the_columns_that_name_its_rows(terms, pinned):
    columns = table_columns(terms)
    assert [name for name, column in columns.items() if column.get("pinned")] == pinned
    assert columns["Term"]["help"] and columns["Low"]["help"]


@pytest.mark.parametrize(("browser", "narrowed"), [("Mobile Safari", True), ("Firefox", False)])
def test_long_row_names_leave_a_phone_room_for_the_numbers(monkeypatch, browser, narrowed):
    monkeypatch.setattr(type(st.context), "headers", {"User-Agent": browser})
    columns = table_columns(["System GMM, continuously updated (collapsed)", "Kiviet"])
    assert ("width" in columns["Term"]) == narrowed
