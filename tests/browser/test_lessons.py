"""Each lesson, worked through as a student would."""

import time

import psutil
import pytest
from playwright.sync_api import expect

from dpdcore.teaching import LESSONS, TITLES
from tests.browser import PATIENCE_MS, PHONE, alter_requests, choose, serve, settle, visit

_CUT_EQUATIONS = """() => [...document.querySelectorAll('.katex-display .base')]
    .filter(part => part.getBoundingClientRect().right > innerWidth).length"""
_NAMELESS_AXES = """() => [...document.querySelectorAll('.js-plotly-plot')]
    .filter(plot => !plot.layout.xaxis.title?.text).length"""


@pytest.mark.thorough
def test_each_lesson_goes_from_prediction_to_exercise_and_fits_a_phone(app, page, subtests):
    # One tab for all, since loading the page's scripts costs more than a lesson.
    last = list(LESSONS)[-1]
    visit(page, f"{app}/lessons?lesson={last}")
    expect(page.get_by_role("heading", name=LESSONS[last].title)).to_be_visible()
    desk = page.viewport_size
    for name, lesson in LESSONS.items():
        with subtests.test(name):
            page.set_viewport_size(desk)
            choose(page, "Lesson", TITLES[name])
            assert f"lesson={name}" in page.url
            work_through(page, lesson)


def work_through(page, lesson):
    expect(page.get_by_role("heading", name=lesson.title)).to_be_visible()
    assert page.locator(".js-plotly-plot").count() == 0

    page.get_by_test_id("stRadio").get_by_text(lesson.right_guess.text).click()
    attempt = page.get_by_label(lesson.exercise.asked)
    attempt.fill("12345")
    page.get_by_role("button", name="Check").click()
    page.get_by_text("Not yet.").wait_for()
    settle(page)
    expect(page.get_by_text("Right.", exact=True)).to_be_visible()
    assert page.locator(".js-plotly-plot").count() and not page.locator(".katex-error").count()

    assert page.evaluate(_NAMELESS_AXES) == 0

    page.set_viewport_size(PHONE)
    settle(page)
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth") <= PHONE["width"]
    assert page.evaluate(_CUT_EQUATIONS) == 0


def test_a_lesson_stays_revealed_when_polls_carry_the_switch_as_it_was(page, tmp_path):
    stale = []

    def switch_off(request):
        for widget in request.widget_states.widgets if request.fragment_id else ():
            if widget.id.endswith("reveal"):
                widget.bool_value = False
                stale.append(widget.id)

    lesson = LESSONS["system-gmm"]
    alter_requests(page, switch_off)
    with serve(tmp_path) as (app, process):
        visit(page, f"{app}/overview?estimators=within&reps=100")
        # Paused workers keep the lesson computing until it has been polled.
        workers = psutil.Process(process.pid).children(recursive=True)
        try:
            for worker in workers:
                worker.suspend()
            visit(page, f"{app}/lessons?lesson={lesson.name}")
            page.get_by_test_id("stRadio").get_by_text(lesson.right_guess.text).click()
            deadline = time.monotonic() + PATIENCE_MS / 1000
            while not stale and time.monotonic() < deadline:
                page.wait_for_timeout(100)
        finally:
            for worker in workers:
                worker.resume()
        page.get_by_label(lesson.exercise.asked).wait_for()
        assert stale and "l3_reveal=1" in page.url
        page.close()  # or it would log the loss of its server


def test_a_student_solves_the_exercise_changes_the_design_and_opens_it_in_the_explorer(app, page):
    stale = []

    def lag(request):
        """The student is quick: the switch is pressed while the address is still the list's."""
        widgets = request.widget_states.widgets
        if not stale and any(w.id.endswith("reveal") and w.bool_value for w in widgets):
            stale.append(request.query_string)
            request.query_string = "present=0&chosen="

    alter_requests(page, lag)
    visit(page, f"{app}/lessons")
    page.get_by_role("link", name="Why pooled OLS is too high").click()
    page.get_by_text("Reveal the rest").click()
    for typed, reply in (("-0.43", "That is the bias."), ("0,37", "The answer is 0.372.")):
        page.get_by_label("Within estimate of α").fill(typed)
        page.get_by_role("button", name="Check").click()
        page.get_by_text(reply).wait_for()
    assert stale and "lesson=nickell-bias" in page.url

    page.get_by_text("0.8", exact=True).first.click()
    page.wait_for_url("**l1_alpha=0.8**")
    settle(page)
    page.get_by_role("link", name="Open this design, at T =").click()
    page.wait_for_url(lambda address: "lessons" not in address and "alpha=0.8" in address)
    settle(page)
    expect(page.locator(".js-plotly-plot").first).to_be_visible()


def test_the_case_study_opens_its_own_model_in_your_data(app, page):
    visit(page, f"{app}/lessons?lesson=case-study&l8_reveal=1&l8_data=EmplUK")
    page.get_by_role("link", name="Open this model in Your data").click()
    first_lag = page.locator("table.dpd-paper tr", has_text="L1.n").first
    expect(first_lag).to_contain_text("0.686", timeout=PATIENCE_MS)
