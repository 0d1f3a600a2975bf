"""Leaving a page while it still asks the server for its scrubber's frames."""

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser import open_page, serve, settle

# What Back does, but to a page that the server has not yet run, and so is slow to start.
_BACK_TO_LESSONS = """() => {
  history.replaceState({}, '', '/lessons');
  dispatchEvent(new PopStateEvent('popstate', {state: {}}));
}"""


@pytest.mark.parametrize("way", ["menu", pytest.param("back", marks=pytest.mark.thorough)])
def test_a_slow_server_does_not_leave_the_next_page_blank(page, tmp_path, way):
    with serve(tmp_path, "--workers", "1") as (address, process):
        page.goto(f"{address}/overview?estimators=dif1,sys2&n=500&t=12&reps=300")
        page.get_by_text("Preparing the frames: ").wait_for()
        page.wait_for_selector("[data-test-script-state=notRunning]")
        (server := psutil.Process(process.pid)).suspend()
        try:
            page.wait_for_timeout(100)
            if way == "menu":
                open_page(page, "Lessons")
            else:
                page.evaluate(_BACK_TO_LESSONS)
            page.wait_for_timeout(2500)  # several requests for frames fall due meanwhile
        finally:
            server.resume()
        expect(page).to_have_title("Lessons · DPD Explorer", timeout=15_000)
        page.wait_for_timeout(1500)
        expect(page.get_by_test_id("stMain")).to_contain_text(
            "How large a study must be", timeout=10_000
        )
        settle(page)
        page.close()  # before its server stops, which it would log as an error
