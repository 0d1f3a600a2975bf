"""Writing the course into a folder, where it replaces an earlier course and nothing else."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from dpdcore.errors import SpecificationError
from dpdcore.report.export.destination import Place, write_files

# It lists the files that the course wrote.
_LIST = "course-files.txt"
_NAMED_FIRST = ("index.html", "glossary.html")


def _earlier_files(folder: Path) -> set[str]:
    """The list may have been edited, so only files that lie where ours do are believed."""
    if not (folder / _LIST).is_file():
        return set()
    listed = (folder / _LIST).read_text(encoding="utf-8", errors="replace").splitlines()
    found = (*folder.glob("*.html"), *folder.glob("assets/*"))
    return {path.relative_to(folder).as_posix() for path in found}.intersection(listed)


def check_folder(place: Place, names: Iterable[str] = _NAMED_FIRST) -> None:
    """Call it before the work too. It makes the folder."""
    folder = Path(place)
    try:
        ours = _earlier_files(folder)
        if theirs := [name for name in names if (folder / name).exists() and name not in ours]:
            raise SpecificationError(
                f"The course would replace '{folder / theirs[0]}', which it did not write. Choose "
                "a new or empty folder."
            )
        (folder / "assets").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SpecificationError(
            f"Cannot make the folder '{place}': {error.strerror}. Choose another name."
        ) from error


def write_folder(place: Place, files: Mapping[str, str]) -> None:
    """The pages of lessons that an earlier course had and this one lacks are removed."""
    check_folder(place, files)
    folder = Path(place)
    for name in _earlier_files(folder) - files.keys():
        (folder / name).unlink()
    # The list comes first, so that a course that was cut short can be written again.
    contents = {_LIST: "".join(f"{name}\n" for name in sorted(files)), **files}
    write_files((folder / name, partial(str, text)) for name, text in contents.items())
