"""Writing a result to a file that the user names."""

import os
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from uuid import uuid4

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
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise SpecificationError(f"Cannot write '{path}': no permission. Choose another folder.")
    if any(target == Path(name).resolve() for name in inputs):
        raise SpecificationError(f"Writing '{path}' would replace your data. Choose another name.")


def _replace(target: Path, content: bytes) -> None:
    """A disk that fills up half way must leave an earlier file of that name whole."""
    draft = target.with_name(f".dpd-{uuid4().hex}")
    try:
        draft.write_bytes(content)
        draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: str | PathLike[str], content: str | bytes) -> None:
    target, data = Path(path), content.encode() if isinstance(content, str) else content
    try:
        if target.is_file() and not target.is_symlink() and os.access(target.parent, os.W_OK):
            _replace(target, data)
        else:
            target.write_bytes(data)
    except OSError as error:
        raise SpecificationError(
            f"Cannot write '{path}': {error.strerror}. Name a file in a writable folder with room."
        ) from error


def kind_by_ending(path: str | PathLike[str], kinds: Mapping[str, str]) -> str:
    """`kinds` are by ending, such as ".tex"."""
    if (ending := Path(path).suffix.lower()) not in kinds:
        raise SpecificationError(unknown("export that ends in", ending, kinds))
    return kinds[ending]
