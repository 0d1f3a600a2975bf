"""The static course and the manual around it, opened from the disk on an offline phone."""

import base64
import json

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from dpdcore.report.experiments.playground import PLAYGROUNDS
from dpdcore.teaching import LESSONS
from manual.site import build
from tests.browser import PATIENCE_MS, PHONE, settle, visit
from tests.teaching import facts
from tests.teaching.test_marking import FROM_THE_TABLE

_DRAWN = """() => document.querySelector('.dpd-figure')
    && [...document.querySelectorAll('.dpd-figure')].every(one => one.ariaBusy === 'false')"""
_PLOTTED = """() => [...document.querySelectorAll('.js-plotly-plot')]
    .map(plot => JSON.stringify(plot.data.map(({x, y}) => [x ?? null, y ?? null])))"""
_CUT_FORMULAS = """() => [...document.querySelectorAll('math')].filter(one => {
    const {left, right} = one.getBoundingClientRect();
    return left < 0 || right > innerWidth || /[&\\\\]/.test(one.textContent) }).length"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The course takes a minute to compute, so the manual's copy serves all these tests."""
    folder = tmp_path_factory.mktemp("site")
    assert build(folder) == []
    return folder


@pytest.fixture
def first_page(site):
    return site / "course" / "index.html"


@pytest.fixture
def phone(browser):
    context = browser.new_context(viewport=PHONE, has_touch=True, offline=True)
    context.set_default_timeout(PATIENCE_MS)
    asked = []
    context.on("request", lambda request: asked.append(request.url))
    yield context.new_page()
    context.close()
    assert [url for url in asked if not url.startswith(("file:", "data:", "blob:"))] == []


def plotted(page):
    page.wait_for_function(_DRAWN)
    return page.evaluate(_PLOTTED)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def answer(page, lesson, typed):
    page.get_by_label(lesson.exercise.asked).fill(typed)
    page.get_by_role("button", name="Check").click()
    return page.locator("#verdict")


def work_through(page, name, lesson):
    expect(page.get_by_role("heading", name=lesson.title)).to_be_visible()
    assert page.locator("math").count() and page.evaluate(_CUT_FORMULAS) == 0
    expect(page.get_by_role("heading", name="Try it")).to_be_hidden()
    page.get_by_role("radio", name=lesson.right_guess.text, exact=True).check()
    expect(page.get_by_text("Right.", exact=True)).to_be_visible()

    before = plotted(page)
    page.locator(".controls input:not(:checked)").first.check()
    page.wait_for_function(f"before => ({_PLOTTED})().join() !== before", arg=",".join(before))
    assert fits(page)

    # These facts come from another run, in this process.
    known = vars(facts(name))
    for paragraph in lesson.paragraphs(known).values():
        expect(page.locator("#why")).to_contain_text(paragraph.replace("*", ""))
    key = lesson.exercise.key(known)
    for attempt in (12345, -key.answer.value, *(mistake.value for mistake in key.mistakes)):
        expect(answer(page, lesson, f"{attempt:.6f}")).to_contain_text(key.hint_for(attempt))
    expect(answer(page, lesson, "about 3")).to_contain_text("Type one number")
    typed = f"{FROM_THE_TABLE[name]:.{lesson.exercise.digits}f}".replace(".", ",")
    expect(answer(page, lesson, typed)).to_contain_text("Correct.")


def test_a_student_completes_every_lesson_and_finds_the_progress_again(first_page, phone):
    assert sum(file.stat().st_size for file in first_page.parent.rglob("*")) < 40e6
    phone.goto(first_page.as_uri())
    phone.locator(".cards a").first.click()
    for name, lesson in LESSONS.items():
        work_through(phone, name, lesson)
        phone.locator("[rel=next], .top a").last.click()

    phone.goto(first_page.as_uri())
    expect(phone.get_by_text(f"finished {len(LESSONS)} of {len(LESSONS)}")).to_be_visible()
    phone.locator(".cards a").first.click()
    expect(phone.locator("#verdict")).to_contain_text("Correct.")
    for theme in ("dark", "light"):
        phone.emulate_media(color_scheme=theme)
        found = Axe().run(phone, options={"preload": False}).response["violations"]
        assert [one["id"] for one in found if one["impact"] in ("serious", "critical")] == []
    phone.go_back()
    phone.once("dialog", lambda dialog: dialog.accept())
    phone.get_by_role("button", name="Start again").click()
    expect(phone.get_by_text("finished 0 of")).to_be_visible()


def test_the_pictures_move_and_the_glossary_is_searched(first_page, phone):
    for playground in PLAYGROUNDS.values():
        phone.goto(first_page.as_uri())
        phone.get_by_role("link", name=playground.title).click()
        phone.wait_for_function(_DRAWN)
        before = phone.locator(".dpd-scrubber output").inner_text()
        phone.locator(".dpd-scrubber input").press("Home")
        expect(phone.locator(".dpd-scrubber output")).not_to_have_text(before)
        assert fits(phone)
    phone.get_by_role("link", name="Glossary").click()
    phone.get_by_label("Search").fill("nickell BIAS")
    expect(phone.get_by_text("Nickell bias.", exact=True)).to_be_visible()
    expect(phone.get_by_text("Burn-in.", exact=True)).to_be_hidden()


def _numbers(part):
    """Plotly packs an array as bytes, and unpacks it in place."""
    if isinstance(part, dict):
        values = np.frombuffer(base64.b64decode(part["bdata"]), part["dtype"])
        return [None if np.isnan(value) else value for value in values.tolist()]
    return part


def as_lists(plots):
    return [[list(map(_numbers, trace)) for trace in json.loads(plot)] for plot in plots]


@pytest.mark.parametrize("name", LESSONS)
@pytest.mark.sampled(1)
def test_its_figures_have_the_dashboards_numbers(first_page, app, page, name):
    number, lesson = list(LESSONS).index(name) + 1, LESSONS[name]
    visit(page, f"{app}/lessons?lesson={name}&l{number}_reveal=1")
    page.get_by_label(lesson.exercise.asked).wait_for()
    settle(page)
    live = plotted(page)
    page.goto((first_page.parent / f"{name}.html").as_uri())
    page.get_by_role("button", name="Go on without").click()
    assert as_lists(plotted(page)) == as_lists(live)


def test_the_manual_is_searched_and_has_formulas_and_a_live_figure(site, phone):
    phone.goto(f"{(site / 'search.html').as_uri()}?q=Windmeijer")
    phone.locator("#search-results a[href*='methods.html']").first.click()
    expect(phone.locator("article math").first).to_be_visible()
    assert fits(phone)
    phone.goto((site / "docs" / "bootstrap.html").as_uri())
    expect(phone.frame_locator("iframe.live").locator(".dpd-scrubber input")).to_be_enabled()
