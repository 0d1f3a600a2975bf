"""The files that the keywords of `estimate` and `simulate` ask for, checked before the work."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

from dpdcore.errors import SpecificationError, raise_together
from dpdcore.messages import Message, setting
from dpdcore.report.export.destination import Place, check_destinations

# Those that `estimate` writes to the file that a flag or keyword of the same name gives.
WRITTEN_BY_FLAG = ("report", "excel", "stata", "word", "html", "package")
# What each kind of file is, and the endings that suit it, the usual one first.
_KINDS = {
    "report": ("an HTML report", (".html", ".htm")),
    "excel": ("an Excel workbook", (".xlsx", ".xls")),
    "word": ("a Word document", (".docx",)),
    "html": ("an HTML table", (".html", ".htm")),
    "package": ("a zip archive with a paper's tables and figures", (".zip",)),
    "stata": ("a zip archive with a do-file and its data", (".zip",)),
    "analysis": ("a saved analysis", (".dpdanalysis", ".json")),
    "study": ("a saved study", (".dpdstudy", ".zip")),
    "answer_key": ("a web page", (".html", ".htm")),
    "replications": ("a CSV file", (".csv",)),
}
# Under one of these, a file of another kind would be opened by a program that cannot read it.
_TAKEN_ENDINGS = {
    *(ending for _, endings in _KINDS.values() for ending in endings),
    *(".tex", ".pdf", ".doc", ".py", ".sh", ".do", ".png", ".svg"),
    *(".dta", ".sav", ".rds", ".rdata", ".ods", ".parquet", ".feather", ".sas7bdat", ".gdt"),
}


def usual_ending(kind: str) -> str:
    return _KINDS[kind][1][0]


def wrong_endings(wanted: Mapping[str, Place]) -> Iterator[str]:
    """`wanted` are the destinations, by kind."""
    for kind, path in wanted.items():
        (what, endings), ending = _KINDS[kind], PurePath(path).suffix.lower()
        if ending in _TAKEN_ENDINGS and ending not in endings:
            yield f"'{path}' would hold {what}, not a {ending} file. End its name in {endings[0]}."


def _checked(paths: Mapping[str, Place | None], inputs: Iterable[Place] = ()) -> dict[str, Place]:
    wanted = {kind: path for kind, path in paths.items() if path}
    check_destinations(wanted.values(), inputs)
    raise_together(wrong_endings(wanted))
    return wanted


def analysis_files(keywords: Mapping[str, Any], inputs: Iterable[Place]) -> dict[str, Place]:
    """The destinations that `estimate`'s keywords name, by kind."""
    if keywords["save_data"] and not keywords["save"]:
        raise SpecificationError(
            Message(
                "{data} needs a file to save to. Name one with {save}.",
                data=setting("save_data", True),
                save=setting("save"),
            )
        )
    paths = {kind: keywords[kind] for kind in WRITTEN_BY_FLAG} | {"analysis": keywords["save"]}
    return _checked(paths, inputs)


def study_files(save: Place | None, replications: Place | None) -> dict[str, Place]:
    """The destinations that `simulate`'s keywords name, by kind."""
    return _checked({"study": save, "replications": replications})
