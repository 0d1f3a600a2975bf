"""Every file that a user names is written here, so that none of their work is ever lost."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from uuid import uuid4

from dpdcore.errors import DpdError, SpecificationError, raise_together, unknown
from dpdcore.progress import stage

Place = str | PathLike[str]
# A destination, and what makes its content.
Output = tuple[Place, Callable[[], str | bytes]]
# These name an open stream, even where that leads to an ordinary file.
_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")
_IGNORING_CASE = ("win32", "darwin")


def _is_stream(path: Place) -> bool:
    """A pipe or a device is written to, and cannot be replaced."""
    place = Path(path)
    special = place.exists() and not (place.is_file() or place.is_dir())
    return special or place.as_posix().startswith(_STREAMS)


def same_file(one: Place, other: Place) -> bool:
    """Also through a link, or under another spelling of the name."""
    with suppress(OSError, ValueError):
        return Path(one).samefile(other)
    first, second = os.path.realpath(one), os.path.realpath(other)
    if sys.platform in _IGNORING_CASE:
        return first.casefold() == second.casefold()
    return first == second


def _held_open(path: Place) -> str:
    return (
        f"Cannot write '{path}': another program, such as Excel, has it open. Close it there, or "
        "choose another name."
    )


def _obstacle(path: Place) -> str | None:
    try:
        if _is_stream(path):
            return None
        target = Path(path).resolve()
        usable = target.parent.is_dir() and not target.is_dir()
    except (OSError, ValueError, RuntimeError):  # the last is a loop of links
        usable = False
    if not usable:
        return f"Cannot write '{path}'. Name a file in a folder that exists."
    if not os.access(target.parent, os.W_OK):
        return f"Cannot write '{path}': no permission. Choose another folder."
    if not target.exists():
        return None
    if not os.access(target, os.W_OK):
        return f"Cannot write '{path}': the file is read-only. Choose another name."
    try:
        target.open("r+b").close()
    except PermissionError:  # Windows grants the permission, but not while the file is in use
        return _held_open(path)
    except OSError as error:
        return f"Cannot write '{path}': {error.strerror}. Choose another name."
    return None


def _problems(paths: Iterable[Place], inputs: list[Place]) -> Iterator[str]:
    earlier: list[Place] = []
    for path in paths:
        if obstacle := _obstacle(path):
            yield obstacle
        elif Path(path).exists() and any(same_file(path, source) for source in inputs):
            yield (
                f"Writing '{path}' would replace your data or your saved work. Choose another name."
            )
        elif not _is_stream(path):
            if any(same_file(path, other) for other in earlier):
                yield f"Two outputs would both be written to '{path}'. Give each its own name."
            earlier.append(path)


def check_destinations(paths: Iterable[Place], inputs: Iterable[Place] = ()) -> None:
    """Call it before the work too, so that a mistyped name does not waste a long run."""
    raise_together(_problems(paths, list(inputs)))


def _replace(target: Path, content: bytes) -> None:
    """A disk that fills up half way must leave no part of a file, and an earlier one whole."""
    draft = target.with_name(f".dpd-{uuid4().hex}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                with suppress(OSError):  # some drives keep no modes
                    draft.chmod(target.stat().st_mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # a network drive may report a full disk only now
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Place, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_stream(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)  # a link stays a link
    except OSError as error:
        # A program may have opened the file since it was checked. Only a rename has two names.
        if isinstance(error, PermissionError) and error.filename2 and sys.platform == "win32":
            raise SpecificationError(_held_open(path)) from error
        raise SpecificationError(
            f"Cannot write '{path}': {error.strerror}. Name a file in a writable folder with room."
        ) from error


@stage("writing the files")
def write_files(outputs: Iterable[Output], inputs: Iterable[Place] = ()) -> None:
    """Write each output, unless it would replace an input or an earlier output.

    One that fails does not stop the others, and all failures are reported together.
    """
    protected, written, problems = list(inputs), list[Place](), []
    for path, make in outputs:
        try:
            check_destinations([*written, path], protected)
            _write(path, make())
            written.append(path)
        except DpdError as error:
            problems.append(error.message)
    raise_together(problems)


def write_file(path: Place, content: str | bytes, inputs: Iterable[Place] = ()) -> None:
    write_files([(path, lambda: content)], inputs)


def kind_by_ending(path: str | PathLike[str], kinds: Mapping[str, str]) -> str:
    """`kinds` are by ending, such as ".tex"."""
    if not (ending := Path(path).suffix.lower()):
        raise SpecificationError(
            f"'{path}' has no file extension, so its format is unknown. End it in one of: "
            f"{', '.join(kinds)}."
        )
    if ending not in kinds:
        raise SpecificationError(unknown("export that ends in", ending, kinds))
    return kinds[ending]
