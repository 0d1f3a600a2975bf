"""The docs' links lead somewhere, and their commands run."""

import re
import shlex

import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.estimators.registry import ESTIMATORS
from manual import keywords
from tests.reference import data_path
from tests.support import ROOT

DOCS = ROOT / "docs"
MANUAL = sorted(DOCS.glob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "examples" / "README.md", *MANUAL]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#([\w-]+)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / file if file else page).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], file


def test_the_api_page_has_every_name_and_member():
    text = (DOCS / "api.md").read_text(encoding="utf-8")
    shown = ("Estimation", "FittedModel", "Simulation", "Inspection", "OnePanel", "TheoryReport")
    members = [
        member
        for name in shown
        for member, value in vars(getattr(dpdcore, name)).items()
        if member[0] != "_"
        and member not in ("of", "recipe", "design")
        and hasattr(value, "__get__")
    ]
    assert [name for name in (*dpdcore.__all__, *members) if f"`{name}" not in text] == []


def test_the_page_of_keywords_is_what_the_code_gives():
    assert keywords.PAGE.read_text(encoding="utf-8") == keywords.page(), "python -m manual.keywords"
    assert "|  |\n" not in keywords.page()


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {dpdcore.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {dpdcore.__version__}\n" in (ROOT / "CHANGELOG.md").read_text()


def test_the_table_of_contents_lists_every_page():
    contents = (DOCS / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in MANUAL if f"]({page.name})" not in contents] == ["README.md"]


def test_the_methods_page_lists_every_estimator():
    methods = (DOCS / "methods.md").read_text(encoding="utf-8")
    assert [name for name in ESTIMATORS if f"`{name}`" not in methods] == []


@pytest.mark.slow
def test_every_translated_command_runs():
    text = (DOCS / "translating.md").read_text(encoding="utf-8")
    commands = re.findall(r"\| `(--.*)` \|$", text, re.MULTILINE)
    start = ["estimate", str(data_path("EmplUK.csv")), "--y", "n"]
    assert commands and [flags for flags in commands if main(start + shlex.split(flags))] == []
