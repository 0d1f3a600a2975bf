"""The files of the course, and the teacher's answer key."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup

from dpdcore import __version__
from dpdcore.report.browser import FIGURE_SCRIPTS, FIGURE_STYLE
from dpdcore.report.course.exhibits import experiments_data
from dpdcore.report.course.plan import CourseResult
from dpdcore.report.experiments.lessons import terms_of
from dpdcore.report.experiments.playground import PLAYGROUNDS
from dpdcore.report.markup import STYLE
from dpdcore.report.terms import TERMS
from dpdcore.teaching import LESSONS
from dpdcore.teaching.lesson import fill
from dpdcore.teaching.marking import NOT_A_NUMBER

_HERE = Path(__file__).parent


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def mathml(latex: str, display: str = "block") -> str:
    """Browsers typeset MathML themselves, so a page needs no script or font for it."""
    # The converter knows the environment under this name only.
    return str(convert(latex.replace("{aligned}", "{align*}"), display=display))


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    markdown = MarkdownIt("commonmark", {"html": False})
    environment.filters["markdown"] = lambda text: Markup(markdown.renderInline(text))
    environment.filters["math"] = lambda latex: Markup(mathml(latex))
    environment.filters["fill"] = fill
    return environment


def _style() -> str:
    return STYLE + _read(FIGURE_STYLE) + _read(_HERE / "assets" / "course.css")


def _page(template: str, course: CourseResult, **values: Any) -> str:
    # The teacher's order gives the numbers.
    titles = {name: f"{n}. {LESSONS[name].title}" for n, name in enumerate(course.lessons, 1)}
    common = {"course": course, "titles": titles, "lessons": LESSONS, "version": __version__}
    return _templates().get_template(template).render(common | values)


def _data(values: dict[str, Any]) -> str:
    """A script, since a page that is opened from the disk may not fetch a file."""
    return f"window.dpdPage = {json.dumps(values, ensure_ascii=False, separators=(',', ':'))};\n"


def _lesson_files(course: CourseResult, name: str, working: bool) -> Iterator[tuple[str, str]]:
    lesson, facts, names = LESSONS[name], course.facts[name], list(course.lessons)
    key, place = lesson.exercise.key(facts), names.index(name)
    marking = {
        **asdict(key),
        "slips": list(map(asdict, key.slips)),
        "shown": lesson.exercise.shown_answer(facts),
        "notANumber": NOT_A_NUMBER,
    }
    yield f"assets/{name}.js", _data(experiments_data(course.lessons[name]))
    values = {"name": name, "lesson": lesson, "facts": facts, "terms": terms_of(lesson)}
    values |= {"marking": marking, "working": working}
    neighbours = {"before": names[:place][-1:], "after": names[place + 1 :][:1]}
    yield f"{name}.html", _page("lesson.html", course, **values, **neighbours)


def course_files(course: CourseResult, worked_answers: bool = True) -> dict[str, str]:
    """By their paths in the course's folder."""
    groups = [(group, list(terms)) for group, terms in groupby(TERMS, lambda term: term.group)]
    files = {
        "index.html": _page("index.html", course, playgrounds=PLAYGROUNDS),
        "glossary.html": _page("glossary.html", course, groups=groups),
        "assets/course.css": _style(),
        "assets/figures.js": ";\n".join(["window.dpd = {}", *map(_read, FIGURE_SCRIPTS)]),
        **{f"assets/{path.name}": _read(path) for path in (_HERE / "assets").glob("*.js")},
    }
    for name in course.lessons:
        files.update(_lesson_files(course, name, worked_answers))
    for name, experiments in course.playgrounds.items():
        values = {"name": name, "playground": PLAYGROUNDS[name]}
        files[f"play-{name}.html"] = _page("playground.html", course, **values)
        files[f"assets/play-{name}.js"] = _data(experiments_data(experiments))
    return files


def answer_key_page(course: CourseResult) -> str:
    """One file that needs no other."""
    return _page("answer_key.html", course, style=Markup(_style()))
