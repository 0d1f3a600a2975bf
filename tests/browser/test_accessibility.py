"""Every page can be found and read in both themes, and the keyboard works the main controls."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from pages.components.shell import GROUPS, PAGES
from tests.browser import open_page, settle, visit

SMALL = "estimators=within,dif1&n=30&t=5&reps=100&shared_draws=1"
# Values outlive a page, so those of the first link also serve the pages after it.
START = (
    f"lessons?lesson=nickell-bias&l1_reveal=1&l1_n=30&{SMALL}&world=endogenous&draws=99&points=10"
    "&plan_reps=200&plan_estimators=fdml"
    "&cell_reps=20&grid_alpha=0.2,0.8&grid_t=4,6&surface_view=maps"
)
_BACKGROUNDS = """app => {
  const probe = app.appendChild(document.createElement('div'));
  probe.style.background = 'var(--dpd-background)';
  const colours = [app, probe].map(element => getComputedStyle(element).backgroundColor);
  probe.remove();
  return colours;
}"""


def serious_findings(page):
    """In both themes. Only the colours differ between them, so the other rules run once."""
    app, found = page.get_by_test_id("stApp"), []
    for theme, rules in (("dark", {"runOnly": ["color-contrast"]}), ("light", {})):
        page.emulate_media(color_scheme=theme)
        expect(app).to_have_css("color-scheme", theme)
        page.wait_for_function("() => !document.getAnimations().length")
        streamlits, ours = app.evaluate(_BACKGROUNDS)
        assert ours == streamlits
        results = Axe().run(page, options={"resultTypes": ["violations"], **rules})
        for violation in results.response["violations"]:
            if violation["impact"] in ("serious", "critical"):
                found += [(theme, violation["id"], node["html"]) for node in violation["nodes"]]
    return found


def test_the_menu_leads_to_every_page_and_axe_finds_nothing_serious(app, page, subtests):
    visit(page, f"{app}/{START}")
    with subtests.test("A lesson"):
        assert serious_findings(page) == []
    for title in PAGES.values():
        with subtests.test(title):
            open_page(page, title)
            expect(page).to_have_title(f"{title} · DPD Explorer")
            settle(page)
            lists = page.get_by_test_id("stTopNavSection").filter(visible=True)
            expect(lists).to_contain_text(list(GROUPS))
            expect(lists).to_have_count(len(GROUPS))  # and so no "3 more"
            assert serious_findings(page) == []
    visit(page, f"{app}/your_data?case=Cigar")
    assert serious_findings(page) == []


def test_the_keyboard_works_the_scrubber_and_the_menu(app, page):
    visit(page, f"{app}/overview?{SMALL}")
    keys, slider = page.keyboard, page.locator(".dpd-scrubber input")
    along_n = page.get_by_role("group", name="Move along").get_by_role("button", name="N")
    along_n.press("Enter")
    expect(along_n).to_have_attribute("aria-pressed", "true")
    expect(slider).to_be_enabled()
    for _ in range(3):  # past T and the ratio
        keys.press("Tab")
    # The page follows each step, and must leave the focus where it is.
    for n in (40, 50):
        keys.press("ArrowRight")
        page.wait_for_url(f"**&n={n}&**")
        settle(page)

    page.get_by_test_id("stTopNavSection").filter(has_text="Reference", visible=True).press("Enter")
    expect(page.get_by_role("menuitem", name="Theory")).to_be_focused()
    keys.press("End")
    keys.press("Enter")
    expect(page.get_by_role("heading", name="Glossary")).to_be_visible()
