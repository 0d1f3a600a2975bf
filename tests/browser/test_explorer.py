import pandas as pd
import pytest
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import dpdcore
from tests.browser import PATIENCE_MS, choose, open_page, saved_by, settle, visit, wait_for_figure

SMALL = "estimators=within,dif1&n=30&t=5&reps=100&cell_reps=20&grid_alpha=0.2,0.5,1&grid_t=4,6"


def shows(page, text):
    expect(page.get_by_text(text).first).to_be_visible(timeout=PATIENCE_MS)
    settle(page)


def test_a_slider_redraws_and_its_value_outlives_a_page_change_and_a_reload(app, page, tmp_path):
    visit(page, f"{app}/overview?{SMALL}")
    shows(page, "True α = 0.5")
    page.get_by_role("slider", name="α, persistence").press("ArrowRight")
    shows(page, "True α = 0.51")

    table = saved_by(page, page.get_by_role("button", name="Download CSV").first, tmp_path)
    assert list(pd.read_csv(table)["alpha"]) == [0.51, 0.51]
    for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg")):
        page.get_by_label("Download the figure").click()
        image = saved_by(page, page.get_by_role("button", name=kind), tmp_path)
        assert image.read_bytes().startswith(start)

    open_page(page, "t-statistics")
    shows(page, "Quantiles of t")
    page.reload()
    shows(page, "Quantiles of t")
    assert "alpha=0.51" in page.url and "n=30" in page.url
    assert page.locator(".js-plotly-plot .subplot").count() == 2


def test_an_edit_outlives_a_poll_from_a_browser_whose_address_lags(app, page):
    withheld = []

    def relay(socket):
        def pass_on(message):
            if ForwardMsg.FromString(message).HasField("page_info_changed") and withheld:
                withheld.append(message)
            else:
                socket.send(message)

        socket.connect_to_server().on_message(pass_on)

    page.route_web_socket("**/_stcore/stream", relay)
    visit(page, f"{app}/overview?estimators=within&n=200&reps=10000")
    withheld.append("from here on")
    page.get_by_role("slider", name="α, persistence").press("ArrowRight")
    shows(page, "True α = 0.51")
    assert len(withheld) > 1 and "alpha=0.5&" in page.url
    expect(page.get_by_text("True α = 0.51").first).to_be_visible()


def test_a_surface_saves_opens_and_links_back(app, page, tmp_path):
    visit(page, f"{app}/surfaces?{SMALL}")
    shows(page, "there is no steady state")
    page.get_by_role("button", name="Save").click()
    study = saved_by(page, page.get_by_role("button", name="Study file"), tmp_path)
    rows = saved_by(page, page.get_by_role("button", name="Every replication"), tmp_path)
    assert len(pd.read_csv(rows)) == 4 * 2 * 20

    visit(page, f"{app}/saved_studies")
    page.locator("input[type=file]").set_input_files(rows)
    shows(page, "not a saved study")
    page.locator("input[type=file]").set_input_files(study)
    shows(page, "6 designs with 20 replications")
    assert page.locator(".js-plotly-plot canvas").count() == 2

    page.get_by_role("link", name="Open these settings").click()
    shows(page, "Where does each estimator work?")
    assert "cell_reps=20" in page.url and "n=30" in page.url and "grid_t=4%2C+6" in page.url


@pytest.mark.thorough
def test_a_world_and_a_variant_reopen_from_the_copied_link_with_the_same_numbers(
    app, page, tmp_path
):
    def coverage(tab):
        button = tab.get_by_role("button", name="Download CSV").first
        return pd.read_csv(saved_by(tab, button, tmp_path), index_col="estimator")["coverage"]

    visit(page, f"{app}/overview?estimators=kiviet,sys2&n=200&reps=100")
    choose(page, "World", "Endogenous regressor")
    shows(page, "Kiviet is inconsistent here: x is treated as exogenous")
    page.get_by_role("button", name="Add a variant").click()
    page.get_by_text("Collapse the instruments").click()
    shows(page, "in a command")
    page.get_by_role("button", name="Add", exact=True).click()
    page.wait_for_url(lambda address: "sys2%3Acollapse" in address)
    wait_for_figure(page, ".ytick", has_text="(collapsed)")
    settle(page)
    seen = coverage(page)

    world = {"gamma": 1, "x_persistence": 0.5, "x_effect": 0.25, "x_noise": 0.16}
    study = dpdcore.simulate(
        0.5, 200, 8, **world, x_endogeneity=-0.1, estimators=seen.index, reps=100, workers=1
    )
    assert list(seen.index) == ["kiviet", "sys2", "sys2:collapse"]
    assert list(seen) == list(study.tidy("gamma")["coverage"])
    assert seen["kiviet"] == 0 and seen["sys2:collapse"] > 0.85

    with page.context.browser.new_context() as elsewhere:
        visit(other := elsewhere.new_page(), page.url)
        shows(other, "Blundell, Bond and Windmeijer's regressor")
        assert coverage(other).equals(seen)
        open_page(other, "Hansen and AR")
        shows(other, "Here the instruments are valid")
        assert other.locator(".js-plotly-plot").count() == 2
