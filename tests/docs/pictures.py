"""Take the screenshots in docs/pictures: python -m tests.docs.pictures"""

from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import dpdcore
from tests.browser import choose, launch, serve, settle, visit
from tests.browser.your_data import add_step, add_term, open_view, set_label
from tests.support import ROOT

FOLDER = ROOT / "docs" / "pictures"
REGRESSORS = ("relwage", "k", "demand")


def shoot(page, name, first, last):
    """From the top of one element to the bottom of another, across the main column."""
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    top, bottom = first.bounding_box(), last.bounding_box()
    column = page.get_by_test_id("stMainBlockContainer").bounding_box()
    box = {"x": column["x"] + 25, "width": column["width"] - 50, "y": top["y"] - 8}
    height = bottom["y"] + bottom["height"] + 8 - box["y"] - 4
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
    visit(page, f"{address}/intervals?mode=weak&alpha=0.7&n=200&t=7")
    page.locator(".dpd-figure").first.screenshot(path=FOLDER / "p-values.png")
    visit(page, f"{address}/lessons?lesson=nickell-bias&l1_reveal=1")
    page.set_viewport_size({"width": 1000, "height": 2000})
    shoot(page, "lesson", page.get_by_role("heading", name="Predict"), page.locator(".dpd-figure"))


def tutorial(page, address):
    def verdict(name):
        shoot(page, name, page.locator(".dpd-equation"), page.locator(".st-key-start-time_effects"))

    visit(page, f"{address}/your_data")
    page.locator("input[type=file]").set_input_files(dpdcore.example("EmplUK").path)
    page.locator(".dpd-answer").wait_for()
    open_view(page, "Data", "Prepare")
    add_step(page, "relwage = winsor(w - mean(w, sector, year), 0.01)")
    add_step(page, "demand = center(ys)")
    shoot(
        page, "tutorial-steps", page.locator(".st-key-stages"), page.get_by_test_id("stForm").last
    )
    choose(page, "Dependent variable", "n")
    for name in REGRESSORS:
        choose(page, "Regressors", name)
    open_view(page, "Labels")
    set_label(page, "n", "Employment")
    set_label(page, "relwage", "Relative wage")
    open_view(page, "Answer")
    verdict("tutorial-first")

    page.get_by_label("Lags of y", exact=True).fill("2")
    page.keyboard.press("Enter")
    settle(page)
    page.get_by_text("Lags and instruments").click()
    settle(page)
    for name in REGRESSORS:
        choose(page, f"Lags of {name}", "1")
    add_term(page, "relwage*demand")
    verdict("tutorial-second")
    page.set_viewport_size({"width": 1280, "height": 720})
    open_view(page, "Marginal effects")
    page.locator(".dpd-figure").first.screenshot(path=FOLDER / "tutorial-margins.png")


if __name__ == "__main__":
    with TemporaryDirectory() as cache, serve(cache) as (address, _), sync_playwright() as driver:
        browser = launch(driver)
        explorer(browser.new_page(viewport={"width": 1280, "height": 720}), address)
        tutorial(browser.new_page(viewport={"width": 1280, "height": 3000}), address)
