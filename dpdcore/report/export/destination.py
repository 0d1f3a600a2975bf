"""Writing a result to a file that the user names."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from dpdcore.errors import SpecificationError, unknown


def check_destination(path: str | PathLike[str], inputs: Iterable[str] = ()) -> None:
    """Call it before the work, so that a mistyped folder does not waste a long run."""
    try:
        target = Path(path).resolve()
        usable = target.parent.is_dir() and not target.is_dir()
    except (OSError, ValueError):
        usable = False
    if not usable:
        raise SpecificationError(f"Cannot write '{path}'. Name a file in a folder that exists.")
    if any(target == Path(name).resolve() for name in inputs):
        raise SpecificationError(f"Writing '{path}' would replace your data. Choose another name.")


def write_file(path: str | PathLike[str], content: str | bytes) -> None:
    try:
        Path(path).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise SpecificationError(
            f"Cannot write '{path}': {error.strerror}. Name a file in a writable folder."
        ) from error


def kind_by_ending(path: str | PathLike[str], kinds: Mapping[str, str]) -> str:
    """`kinds` are by ending, such as ".tex"."""
    if (ending := Path(path).suffix.lower()) not in kinds:
        raise SpecificationError(unknown("export that ends in", ending, kinds))
    return kinds[ending]
