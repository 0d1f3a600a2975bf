"""Writing a world in the browser, and taking it to the other pages."""

import re

from playwright.sync_api import expect

from tests.browser import choose, open_page, settle, visit
from tests.browser.test_moving import PLOT, query, scrubber

SMALL = "estimators=within&n=30&t=5&reps=100&cell_reps=20&shared_draws=1&surface_view=maps"


def heights(page):
    return page.evaluate(f"JSON.stringify({PLOT}.data.map(trace => trace.z ?? null))")


def test_an_edited_worlds_new_parameter_is_an_axis_and_its_link_repeats_the_numbers(app, page):
    visit(page, f"{app}/?{SMALL}&grid_alpha=0.2,0.5")
    page.get_by_text("Equations and dials").click()
    page.get_by_role("button", name="Edit these equations").click()
    editor = page.get_by_role("textbox", name="Equations")
    expect(editor).to_have_value(re.compile("estimate y on"))
    text = editor.input_value().replace("eta + v\n", "eta + v + lingers * L.v\n")
    editor.fill(text)  # the page follows after a pause, with no key pressed
    expect(page.get_by_text("There is no variable or parameter 'lingers'")).to_be_visible()
    editor.fill(f"param lingers = 0.4\n{text}")
    expect(page.locator(".st-key-typeset-equations .katex-html")).to_contain_text("lingers")
    settle(page)

    open_page(page, "Surfaces")
    settle(page)
    page.get_by_role("button", name="Axes").click()
    choose(page, "Against", "lingers")
    assert query(page)["against"] == "param_lingers"
    assert page.evaluate(f"{PLOT}.layout.yaxis.title.text") == "lingers"
    shown = heights(page)
    assert len(shown) > 100

    other = page.context.new_page()
    visit(other, page.url)
    assert heights(other) == shown

    open_page(other, "Overview")
    settle(other)
    other.locator(".dpd-axes").get_by_role("button", name="lingers").click()
    expect(other.locator(".dpd-scrubber")).to_contain_text("lingers = 0.4")
    scrubber(other).press("End")
    expect(
        other.get_by_test_id("stSidebar").get_by_role("slider", name="lingers")
    ).to_have_attribute("aria-valuetext", "1")
