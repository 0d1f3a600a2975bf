"""From an uploaded file to a downloaded report, as a researcher would go."""

import json
import re
import subprocess
import sys
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import dpdcore
from benchmarks.answer_designs import MISDECLARED
from dpdcore.jobs.store import Store
from dpdcore.report.panel.answer import headline
from tests.analysis import EMPLUK, FILE, X, Y, odd_panel
from tests.browser import PATIENCE_MS, choose, serve, settle, visit
from tests.browser.your_data import (
    add_step,
    add_term,
    download,
    open_view,
    other_download,
    set_label,
    upload,
)
from tests.reference import CASES
from tests.support import TOO_LARGE, compile_latex, shared

COUNTS = re.compile("^(Units|Instruments)")


def test_a_raw_file_becomes_a_paper_package(app, page, tmp_path):
    source = shared("panels", "databank_long_EXCERPT.csv")
    upload(page, app, source)
    page.get_by_role("combobox", name="Dependent variable").click()
    option = page.get_by_role("option", name="at least completed upper secondary").locator("div")
    assert option.evaluate("text => text.scrollWidth <= text.clientWidth")
    page.keyboard.press("Escape")
    open_view(page, "Data", "Prepare")
    add_step(page, "gdp = log(NY.GDP.PCAP.KD)")
    add_step(page, "invest = winsor(NE.GDI.FTOT.ZS / 100, 0.01)")
    expect(page.get_by_text("Winsorising raised 10 values and lowered 10.")).to_be_visible()
    choose(page, "Dependent variable", "gdp")
    choose(page, "Regressors", "invest")
    choose(page, "Regressors", "SP.DYN.TFRT.IN: Fertility rate, total (births per woman)")
    add_term(page, "invest*SP.DYN.TFRT.IN")
    open_view(page, "Labels")
    set_label(page, "invest", "Investment, % & share")
    open_view(page, "Answer", "Marginal effects")
    expect(page.locator(".dpd-figure").first).to_be_in_viewport(ratio=0.95)
    open_view(page, "Paper")
    with zipfile.ZipFile(download(page, "Paper package", tmp_path)) as package:
        package.extractall(tmp_path)

    # The same regression by pandas and NumPy alone.
    raw = pd.read_csv(source, na_values="..").dropna(subset="Time")
    raw = raw.rename(columns=lambda name: name.rstrip("]").split("[")[-1])
    raw = raw.sort_values(["Country Name", "Time"])
    share, fertility = raw["NE.GDI.FTOT.ZS"] / 100, raw["SP.DYN.TFRT.IN"]
    invest = share.clip(*np.nanquantile(share, [0.01, 0.99], method="averaged_inverted_cdf"))
    gdp = np.log(raw["NY.GDP.PCAP.KD"])
    columns = gdp, gdp.groupby(raw["Country Name"]).shift(), invest, fertility, invest * fertility
    data = pd.concat(columns, axis=1, ignore_index=True).dropna()
    dummies = pd.get_dummies(raw.loc[data.index, ["Country Name", "Time"]].astype(str))
    within = np.linalg.lstsq(np.c_[data.iloc[:, 1:], dummies].astype(float), data[0])[0]
    table = docx.Document(tmp_path / "paper.docx").tables[2]
    rows = [[cell.text.replace("−", "-").rstrip("*") for cell in row.cells] for row in table.rows]
    column = rows[1].index("Within (fixed effects)")
    shown = [float(row[column]) for row in rows[2:10:2]]
    assert shown == pytest.approx(within[:4], abs=6e-4)
    assert rows[8][0] == "Investment, % & share × Fertility rate, total (births per woman)"
    assert "winsor(NE.GDI.FTOT.ZS / 100, 0.01)" in (tmp_path / "methods.txt").read_text("utf-8")
    assert (tmp_path / "figures" / "marginal-effect-1.pdf").exists()
    assert re.findall(TOO_LARGE, compile_latex(tmp_path)) == []


def test_empluk_gives_the_peers_estimate_and_never_reaches_the_cache(page, tmp_path):
    expected = next(case for case in CASES if case["id"] == "empl_arx_dif1")["coefficients"]
    with serve(tmp_path) as (address, _):
        upload(page, address, EMPLUK)
        choose(page, "Dependent variable", "n")
        choose(page, "Regressors", "w")
        choose(page, "Regressors", "k")
        page.locator(".st-key-do-time_effects button").click()
        settle(page)
        table = page.locator("table.dpd-paper").first
        column = table.locator("th").all_inner_texts().index("Difference GMM, one-step")
        cell = table.locator("tr", has_text="L1.n").locator("td").nth(column)
        assert float(cell.inner_text().rstrip("*")) == pytest.approx(expected["L1.n"], abs=5e-4)
        page.close()  # or it would log the loss of its server
    assert Store(tmp_path, 0).count() == 0


@pytest.mark.thorough
def test_a_world_bank_file_becomes_a_report_and_a_script_that_repeats_it(app, page, tmp_path):
    source = tmp_path / "births.csv"
    source.write_bytes(shared("panels", "wdi_bulk_birthrate.csv").read_bytes())
    upload(page, app, source)
    expect(page.get_by_text("Without 46 aggregates")).to_be_visible()
    shown = page.locator("table.dpd-paper").first.locator("td").all_inner_texts()
    open_view(page, "Paper")
    estimates = pd.read_csv(other_download(page, "CSV", tmp_path))
    report = other_download(page, "Report", tmp_path)
    open_view(page, "Code")
    script = download(page, "Script", tmp_path).read_text(encoding="utf-8")

    saving = f"{script}\nresult.tidy().to_csv('again.csv', index=False)"
    subprocess.run([sys.executable, "-c", saving], cwd=tmp_path, check=True, capture_output=True)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "again.csv"), estimates.loc[:, :"n_instruments"], rtol=1e-9
    )

    page.context.set_offline(True)
    page.goto(report.as_uri())
    assert page.locator("table.dpd-paper").first.locator("td").all_inner_texts() == shown
    expect(page.locator(".main-svg").first).to_be_visible()


def test_names_that_look_like_markup_stay_text_on_the_page_and_in_the_report(app, page, tmp_path):
    odd_panel().to_csv(tmp_path / FILE, index=False)
    upload(page, app, tmp_path / FILE)
    for name in X:
        choose(page, "Regressors", name)

    def check():
        text = page.locator("table.dpd-paper").first.inner_text()
        assert [name for name in (Y, *X) if name not in text] == []
        assert page.locator("#injected, a[href=x], img[src=x], .katex").count() == 0

    check()
    for view in ("Sample", "Prepare", "File"):
        open_view(page, "Data", view)
        assert page.locator("#injected, a[href=x], img[src=x], .katex").count() == 0
    open_view(page, "Paper")
    page.goto(other_download(page, "Report", tmp_path).as_uri())
    check()


def test_a_pasted_command_is_shown_back_and_fitted_and_the_form_returns(app, page):
    def paste(text):
        page.get_by_role("textbox", name="Command").fill(text)
        page.get_by_role("button", name="Fit it").click()

    upload(page, app, EMPLUK)
    page.get_by_text("Paste a command or a do-file").click()
    paste("xtabond2 n L.n, gmm(L.n) pca")
    page.get_by_text("option pca is not supported").wait_for()
    paste("xtabond2 n L.n L(0/1).(w k) i.year, ///\n gmm(L.(n w k)) iv(i.year, eq(level)) r small")
    page.get_by_text("estimates α as 0.936").first.wait_for()
    settle(page)
    expect(page.locator(".dpd-equation")).to_be_in_viewport(ratio=1)
    expect(page.locator("table.dpd-paper").first).to_contain_text("(0.0266)")

    page.get_by_role("button", name="Back to the form").click()
    page.get_by_role("combobox", name="Dependent variable").wait_for()
    settle(page)
    page.get_by_text("Condition, clusters and tests").click()
    page.get_by_role("textbox", name="Use equations only if").fill("year >= 1978")
    page.keyboard.press("Enter")
    page.get_by_text("can use 811 of 1,031 rows").wait_for()


def test_the_answer_leads_follows_the_target_and_is_the_librarys(app, page, tmp_path):
    MISDECLARED[0].draw(np.random.default_rng(0)).to_csv(path := tmp_path / "p.csv", index=False)
    upload(page, app, path)
    choose(page, "Regressors", "x")
    answer = page.locator(".dpd-answer")
    expect(answer).to_contain_text("If x is endogenous", timeout=PATIENCE_MS)
    expect(answer).to_contain_text("Do not rely on this")
    page.get_by_role("button", name="Next: treat x as endogenous").click()
    settle(page)
    choose(page, "What you care about", "Long-run effect of x")
    same = dpdcore.estimate(path, y="y", endogenous="x", suggest=True).answer("long-run x")
    expect(answer).to_contain_text(headline(same), timeout=PATIENCE_MS)
    expect(page.locator(".st-key-verdict")).to_be_in_viewport(ratio=1)
    open_view(page, "Paper")
    assert headline(same) in other_download(page, "Report", tmp_path).read_text(encoding="utf-8")


@pytest.mark.thorough
def test_every_real_file_opens_on_a_verdict_above_the_fold(app, page):
    expected = json.loads(shared("panels", "expected.json").read_bytes())
    visit(page, f"{app}/your_data")
    for name in (name for name, facts in expected.items() if "refused" not in facts):
        page.locator("input[type=file]").set_input_files(shared("panels", name))
        page.get_by_text(f"{name}.").wait_for()
        expect(page.locator(".st-key-verdict")).to_be_in_viewport(ratio=1, timeout=PATIENCE_MS)
        # The table is drawn after the verdict.
        counts = page.locator("table.dpd-paper tr").filter(has_text=COUNTS)
        cells = {}
        while "Units" not in cells:
            counts.filter(has_text="Units").first.wait_for()
            rows = (text.split("\t") for text in counts.all_inner_texts())
            cells = {row[0]: [int(cell.replace(",", "") or 0) for cell in row[1:]] for row in rows}
        assert max(cells.get("Instruments", [0])) <= min(cells["Units"]), name
        page.locator(".st-key-change-data button").first.click()
        page.locator(".st-key-remove-0 button").first.click()
        page.get_by_text("Upload your panel").wait_for()
        expect(counts).to_have_count(0)
    assert "UploadedFileManager" not in page.request.get(f"{app}/_stcore/metrics").text()


@pytest.mark.thorough
def test_two_pasted_specifications_are_saved_reopened_and_downloaded(app, page, tmp_path):
    commands = (
        "xtabond2 n L.n w k i.year, gmm(L.n w k, collapse) iv(i.year) twostep robust",
        "xtabond2 n L(1/2).n w k, gmm(L.n) iv(w k) nolevel robust",
    )
    upload(page, app, EMPLUK)
    page.get_by_text("Paste a command or a do-file").click()
    for command in commands:
        page.get_by_role("textbox", name="Command").fill(command)
        page.get_by_role("button", name="Fit it").click()
        settle(page)
        page.get_by_role("button", name="Keep as a column").click()
        page.get_by_text("Kept: see your table").wait_for()
    page.get_by_role("button", name="Kept: see your table").click()
    page.get_by_text("Common sample").click()
    settle(page)
    page.get_by_role("button", name="Save").first.click()
    saved = download(page, "Save the analysis", tmp_path)
    assert saved.stat().st_size < 4000

    page.reload()
    page.get_by_text("This page was reloaded").wait_for()
    page.locator("input[type=file]").set_input_files(saved)
    page.get_by_text("saved without its data").wait_for()
    page.locator("input[type=file]").set_input_files(EMPLUK)
    table = other_download(page, "LaTeX", tmp_path)
    fits = [dpdcore.estimate(EMPLUK, command=command) for command in commands]
    assert table.read_text("utf-8") == dpdcore.compare(fits, common_sample=True).export("latex")
    assert "{}Observations & $611$ & $611$" in table.read_text("utf-8")
    assert page.get_by_text("These data differ").count() == 0


def test_a_file_is_replaced_and_comes_back_and_a_guess_is_corrected_in_place(app, page):
    upload(page, app, EMPLUK)
    first = page.locator(".dpd-answer").inner_text()
    page.locator(".st-key-change-data button").first.click()
    page.locator("input[type=file]").set_input_files(dpdcore.example("Grunfeld").path)
    page.get_by_role("button", name="Replace").click()
    page.get_by_text("Grunfeld.csv.").wait_for()
    settle(page)
    page.get_by_role("button", name="Undo").first.click()
    expect(page.locator(".dpd-answer")).to_have_text(first, use_inner_text=True)
    page.get_by_role("button", name="Redo").first.dblclick()
    page.get_by_text("Grunfeld.csv.").wait_for()
    open_view(page, "Data")
    choose(page, "Header row", "0")
    expect(page.get_by_role("combobox", name="Header row")).to_be_in_viewport()
    page.get_by_role("button", name="Back to the guesses").click()
    page.get_by_text("10 units in").wait_for()


def test_hasty_clicks_lose_no_upload_and_no_step_and_leave_no_blank_page(app, page):
    def twice(button, pause):
        box = button.bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        for count in (1, 2):
            page.mouse.down(click_count=count)
            page.mouse.up(click_count=count)
            page.wait_for_timeout(pause)
        settle(page)

    visit(page, f"{app}/your_data")
    open_view(page, "Grunfeld")
    page.locator(".st-key-change-data button").first.click()
    page.locator("input[type=file]").set_input_files(EMPLUK)
    for stage in ("Data", "Answer", "Data"):
        page.wait_for_timeout(100)
        page.get_by_role("radio", name=stage, exact=True).dispatch_event("click")
    page.get_by_text("EmplUK.csv.").wait_for()
    settle(page)
    # The clicks carried the values that the suggestions then replaced, and those are no edits.
    expect(page.get_by_test_id("stSidebar")).to_contain_text("Conditional ML")
    open_view(page, "Data", "Prepare")
    for step in ("z = w * k", "q = w + k"):
        add_step(page, step)
    twice(page.get_by_role("button", name="Remove", exact=True).first, 400)
    expect(page.get_by_role("textbox", name="Step 1")).to_have_value("q = w + k")
    open_view(page, "Answer")
    # The second of two quick changes replaces a run that is waiting for its job.
    for pause in (50, 120):
        page.get_by_role("button", name="Reverse").first.click()
        page.wait_for_timeout(pause)
        page.get_by_role("radio", name="Estimates").dispatch_event("click")
        expect(page.locator(".dpd-answer")).to_be_visible()
        settle(page)


def test_a_do_file_and_its_data_give_a_verdict_for_each_command(app, page, tmp_path):
    (script := tmp_path / "thesis.do").write_text(
        "gen size = ln(emp)\neststo within: xtreg size L.size w, fe\n"
        "eststo gmm: xtabond size w, vce(robust)\nreshape wide\nxtabond size"
    )
    visit(page, f"{app}/your_data")
    page.locator("input[type=file]").set_input_files([EMPLUK, script])
    page.get_by_text("The script has 3 estimation commands").wait_for()
    settle(page)
    expect(page.locator(".dpd-verdicts tr", has_text="(3) Line 5")).to_be_in_viewport(ratio=1)
    choose(page, "Estimation command", "(2) gmm")
    open_view(page, "Estimates")
    alpha = dpdcore.run_script(EMPLUK, script)[2]["dif1"].coefficients["L1.size"]
    page.get_by_text(f"estimates α as {alpha:.3f}").first.wait_for()
