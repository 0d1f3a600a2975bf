"""The steps from the repository's Markdown to a site with the course inside it."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup
from sphinx.cmd.build import build_main

import dpdcore
from dpdcore.report.experiments.playground import PLAYGROUNDS
from dpdcore.teaching import TITLES

ROOT = Path(__file__).resolve().parent.parent
_SOURCES = (
    *("*.md", "LICENSE", "CITATION.cff", "docs/**/*.md", "docs/pictures/*", "examples/*.*"),
    *("dpdcore/data/datasets/README.md", "dpdcore/replication/published/README.md"),
    "tests/reference/README.md",
)
# GitHub hides this comment and shows the picture after it. The site shows a figure that moves.
_LIVE = re.compile(r"<!-- live: ([\w-]+) -->\n(?:!\[.*\n)?")


def _live_figure(name: str, depth: int) -> str:
    page = f"{'../' * depth}course/play-{name}.html?embedded"
    return f'<iframe class="live" src="{page}" title="{PLAYGROUNDS[name].title}"></iframe>\n'


def _menu() -> str:
    """From the sections of docs/README.md, which is the table of contents on GitHub."""
    _, *sections = (ROOT / "docs" / "README.md").read_text(encoding="utf-8").split("\n## ")
    trees = [":hidden:\n\ncourse\nAll pages <docs/index>"]
    for section in sections:
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", section, re.MULTILINE)
        paths = (f"docs/{page}".replace("docs/../", "") for _, page in pages)
        entries = "\n".join(
            f"{title} <{path.replace('README', 'index')}>"
            for (title, _), path in zip(pages, paths, strict=True)
        )
        trees.append(f":hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}")
    return "".join(f"\n```{{toctree}}\n{tree}\n```\n" for tree in trees)


def _course_page() -> str:
    def links(pages: dict[str, str]) -> str:
        return "\n".join(
            f'- <a href="course/{name}.html">{text}</a>' for name, text in pages.items()
        )

    pictures = {f"play-{name}": one.title for name, one in PLAYGROUNDS.items()}
    return (
        "# The course\n\nThese lessons run in your browser, and need no installation. "
        '<a href="course/index.html">Open the course</a> to see your progress, or go straight to '
        "a lesson. A teacher can [make a copy for a class](docs/teaching.md).\n\n"
        f"{links(TITLES)}\n\n## Figures to play with\n\n{links(pictures)}\n"
    )


def _gather(place: Path) -> None:
    """A folder's README becomes its index, as on GitHub."""
    for source in (path for pattern in _SOURCES for path in ROOT.glob(pattern) if path.is_file()):
        relative = source.relative_to(ROOT)
        target = place / relative.with_name(relative.name.replace("README.md", "index.md"))
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.suffix != ".md":
            shutil.copy(source, target)
            continue
        text = re.sub(r"README\.md(?=[#)])", "index.md", source.read_text(encoding="utf-8"))
        depth = len(relative.parts) - 1
        text = _LIVE.sub(lambda found, depth=depth: _live_figure(found[1], depth), text)
        target.write_text(text + (_menu() if target == place / "index.md" else ""), "utf-8")
    (place / "course.md").write_text(_course_page(), encoding="utf-8")


def broken_links(folder: Path) -> Iterator[str]:
    """Links within the site that lead to no file or heading, and anything that a page would load
    from another host."""
    pages = {
        path.resolve(): BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for path in folder.rglob("*.html")
    }
    anchors = {path: {tag["id"] for tag in page.select("[id]")} for path, page in pages.items()}
    for path, page in pages.items():
        for tag in page.select("[href], [src]"):
            link = urlsplit(text := str(tag.get("href") or tag.get("src") or ""))
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            if link.scheme or link.netloc:
                is_sound = tag.name == "a" or link.scheme == "data"
            else:
                known = anchors.get(target, ())
                is_sound = target.exists() and (
                    not link.fragment or unquote(link.fragment) in known
                )
            if not is_sound:
                yield f"{path.relative_to(folder.resolve())} has a broken link: {text}"


def build(folder: Path) -> list[str]:
    """Returns what is wrong with the site. Sphinx prints its own warnings."""
    with tempfile.TemporaryDirectory() as scratch:
        _gather(source := Path(scratch) / "source")
        flags = ["--quiet", "--fail-on-warning", "--nitpicky", "--doctree-dir", f"{scratch}/trees"]
        if build_main([*flags, "--conf-dir", str(ROOT / "manual"), str(source), str(folder)]):
            return ["The manual has the warnings that are listed above."]
    dpdcore.course(folder / "course")
    return list(broken_links(folder))
