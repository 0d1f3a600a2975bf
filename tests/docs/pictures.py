"""Take the screenshots in docs/pictures: python -m tests.docs.pictures"""

from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import dpdcore
from tests.browser import choose, launch, serve, settle, visit
from tests.support import ROOT

FOLDER = ROOT / "docs" / "pictures"


def shoot(page, name, first, last):
    """From the top of one element to the bottom of another, across the main column."""
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    top, bottom = first.bounding_box(), last.bounding_box()
    column = page.get_by_test_id("stMainBlockContainer").bounding_box()
    box = {"x": column["x"] + 25, "width": column["width"] - 50, "y": top["y"] - 8}
    height = bottom["y"] + bottom["height"] + 8 - box["y"]
    page.screenshot(path=FOLDER / f"{name}.png", clip=box | {"height": height})


def explorer(page, address):
    def scrubbable(path):
        visit(page, f"{address}/{path}")
        page.wait_for_selector(".dpd-scrubber input:enabled", timeout=300_000)
        return page.locator(".dpd-figure").first

    scrubbable("")
    page.screenshot(path=FOLDER / "overview.png")
    scrubbable("surfaces").screenshot(path=FOLDER / "surfaces.png")
    link = "intervals?alpha=0.8&n=30&t=20&estimator=within&level=0.9"
    scrubbable(link).screenshot(path=FOLDER / "grid-t.png")


def tutorial(page, address):
    def results(name):
        shoot(page, name, page.get_by_text("3. Results"), page.locator(".dpd-paper").first)

    visit(page, f"{address}/your_data")
    page.locator("input[type=file]").set_input_files(dpdcore.example("EmplUK").path)
    page.get_by_text("3. Results").wait_for()
    for label, option in (("Dependent variable", "n"), ("Regressors", "w"), ("Regressors", "k")):
        choose(page, label, option)
    results("tutorial-first")
    (reading := page.get_by_text("How it was read")).click()
    shoot(page, "tutorial-reading", page.get_by_text("1,031 rows:"), page.get_by_text("More codes"))
    reading.click()

    choose(page, "Regressors", "ys")
    page.get_by_label("Lags of y").fill("2")
    page.keyboard.press("Enter")
    settle(page)
    sidebar = page.get_by_test_id("stSidebar")
    for text in ("Time effects", "Lags and endogeneity"):
        sidebar.get_by_text(text, exact=True).click()
        settle(page)
    for place in (0, 2):
        page.get_by_role("combobox", name="Lags in the model").nth(place).click()
        page.get_by_role("option", name="1", exact=True).click()
        page.keyboard.press("Escape")
        settle(page)
    choose(page, "Estimators", "Difference GMM, two-step")
    results("tutorial-second")


if __name__ == "__main__":
    with TemporaryDirectory() as cache, serve(cache) as (address, _), sync_playwright() as driver:
        browser = launch(driver)
        explorer(browser.new_page(viewport={"width": 1280, "height": 720}), address)
        tutorial(browser.new_page(viewport={"width": 1280, "height": 2400}), address)
