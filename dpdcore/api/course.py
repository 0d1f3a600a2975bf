"""`course`: the lessons as a folder of web pages."""

from pathlib import Path

from dpdcore.api.checking import verb
from dpdcore.api.keywords import File, Labels, OnProgress, words
from dpdcore.errors import SpecificationError, raise_together
from dpdcore.jobs.service import Resources, run
from dpdcore.report.course.folder import check_folder, write_folder
from dpdcore.report.course.pages import answer_key_page, course_files
from dpdcore.report.course.plan import Course, lessons_named
from dpdcore.report.experiments.playground import PLAYGROUNDS
from dpdcore.report.export.destination import check_destinations, write_file
from dpdcore.report.export.requests import wrong_endings


def _check_answer_key(path: File, folder: File) -> None:
    if Path(path).resolve().is_relative_to(Path(folder).resolve()):
        raise SpecificationError(
            "The answer key would be inside the course, where your students can read it. Name a "
            "file outside that folder."
        )
    check_destinations([path])
    raise_together(wrong_endings({"answer_key": path}))


@verb
def course(
    folder: File,
    *,
    lessons: Labels = (),
    seed: int = 0,
    answer_key: File | None = None,
    worked_answers: bool = True,
    playgrounds: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    on_progress: OnProgress | None = None,
) -> Path:
    """Write the lessons as web pages that need no server, and return the path of the first page."""
    if seed < 0:
        raise SpecificationError("The seed must be a whole number, 0 or more.")
    plan = Course(
        lessons_named(words(lessons)), int(seed), tuple(PLAYGROUNDS if playgrounds else ())
    )
    resources = Resources(workers, scheduler, cache)
    if answer_key:
        _check_answer_key(answer_key, folder)
    check_folder(folder)
    found = run(plan, resources, on_progress)
    write_folder(folder, course_files(found, worked_answers))
    if answer_key:
        write_file(answer_key, answer_key_page(found))
    return Path(folder) / "index.html"
