"""`dpd course`: a teacher's choices, and what happens to the files around it."""

import json
import re

import pytest

from dpdcore.cli.main import main
from dpdcore.tasks import run_inline
from dpdcore.teaching import LESSONS
from dpdcore.teaching.lesson import reseeded


@pytest.fixture(autouse=True)
def inline(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dpdcore.api.course.run", lambda plan, *_: run_inline(plan))


def course(flags):
    return main(["course", "site", "--no-playgrounds", *flags.split()])


def marking(tmp_path, name):
    page = (tmp_path / "site" / f"{name}.html").read_text(encoding="utf-8")
    return json.loads(re.search('id="key">(.*?)</script>', page)[1])


@pytest.mark.slow
def test_a_teacher_chooses_lessons_and_a_seed_and_gets_the_key(tmp_path):
    assert course("--lessons long-panels 2 --seed 7 --answer-key key.html --no-worked-answers") == 0
    pages = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    assert re.findall(r'data-lesson="(.*?)"', pages["index.html"]) == [
        "long-panels",
        "weak-instruments",
    ]
    assert "Worked answer" not in pages["weak-instruments.html"]
    links = {link for page in pages.values() for link in re.findall(r'(?:href|src)="(.*?)"', page)}
    assert [link for link in links - {"data:,"} if not (tmp_path / "site" / link).exists()] == []

    lesson, key = LESSONS["weak-instruments"], marking(tmp_path, "weak-instruments")
    usual, ours = (lesson.facts(*run_inline(reseeded(lesson.evidence(), s))) for s in (0, 7))
    assert key["answer"]["value"] == ours["answer"].value != usual["answer"].value
    assert f"The answer is {key['shown']}." in pages["key.html"]


@pytest.mark.slow
def test_a_second_course_replaces_the_first_and_no_other_file(tmp_path):
    assert course("--lessons 11") == 0
    (own := tmp_path / "site" / "notes.html").write_text("mine")
    with (tmp_path / "site" / "course-files.txt").open("a") as listed:
        listed.write("../outside.html\n")
    (outside := tmp_path / "outside.html").write_text("mine")
    assert course("--lessons 2") == 0
    names = {path.name for path in own.parent.glob("*.html")}
    assert names == {"index.html", "glossary.html", "weak-instruments.html", "notes.html"}
    assert outside.exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--lessons nickel-bias", "Did you mean 'nickell-bias'"),
        ("--lessons 99", "from 1 to"),
        ("--seed -1", "0 or more"),
        ("--answer-key site/key.html", "students can read it"),
        ("--answer-key key.pdf", "End its name in .html"),
        ("", "which it did not write"),
    ],
)
def test_a_mistake_is_named_before_any_work(flags, said, tmp_path, capsys):
    (tmp_path / "site").mkdir()
    (own := tmp_path / "site" / "index.html").write_text("mine")
    assert course(flags) == 2
    assert said in capsys.readouterr().err and own.read_text() == "mine"
