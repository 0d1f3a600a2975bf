"""An analysis as a small JSON file: what was asked, and a fingerprint of the data.

docs/your-data.md describes it. It holds no results, and nothing in it is ever run.
"""

import base64
import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from dpdcore import __version__
from dpdcore.analysis.keywords import DEFAULTS, keywords_for, specification_from
from dpdcore.analysis.scripts.listing import ScriptOrigin
from dpdcore.analysis.several.side_by_side import MOST_COLUMNS
from dpdcore.analysis.several.tried import MOST_TRIED
from dpdcore.analysis.stages import Specification
from dpdcore.data.examples import EXAMPLES
from dpdcore.data.files.choices import Decision
from dpdcore.data.files.sources import Source, source_name
from dpdcore.errors import DataError, DpdError, SpecificationError
from dpdcore.estimators.model import CHOICES
from dpdcore.messages import Message
from dpdcore.wording import listed

FORMAT, FORMAT_VERSION, SUFFIX = "dpd-analysis", 1, ".dpdanalysis"
_UPGRADE = "It was saved by a newer DPD Explorer: upgrade to open it."
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
# The JSON types of the keys of a file, and of an entry in its list of data files.
_TYPES = {
    **{"current": dict, "columns": list, "files": list},
    **{"common_sample": bool, "example": str | None},
}
_FILE_TYPES = {"name": str, "sha256": str}
_SCRIPT_TYPES = {"text": str, "number": int, "own_steps": int}
_WHOLE_NUMBERS = ("header_row", "block_length", "digits")
# What a file's first bytes must hold, so that a large data file is never parsed as JSON.
_MARK, _MARK_WITHIN = f'"{FORMAT}"'.encode(), 200


@dataclass(frozen=True)
class SavedFile:
    """`name` has no folder. `content` is there only if the data were saved too."""

    name: str
    sha256: str
    content: bytes | None = field(default=None, repr=False)


@dataclass(frozen=True)
class SavedAnalysis:
    """current: the specification that was being worked on
    columns: those that were kept for the table
    tried:   those that were fitted on the way
    """

    files: tuple[SavedFile, ...]
    current: Specification
    columns: tuple[Specification, ...] = ()
    common_sample: bool = False
    tried: tuple[Specification, ...] = ()

    def changed(self, contents: Iterable[bytes]) -> str | None:
        """A warning, if these are not the data that it was saved with."""
        if sorted(map(fingerprint, contents)) == sorted(file.sha256 for file in self.files):
            return None
        return (
            f"These data differ from {listed(file.name for file in self.files)} as it was when "
            "the analysis was saved, so the results may differ too."
        )


def fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def named_bytes(source: Source, place: int = 0) -> tuple[str, bytes]:
    """A DataFrame becomes a CSV file."""
    if isinstance(source, pd.DataFrame):
        text = source.to_csv(index=any(source.index.names), lineterminator="\n")
        return f"data{place or ''}.csv", text.encode()
    if isinstance(source, tuple):
        return _bare(source_name(source)), source[1]
    try:
        return Path(source).name, Path(source).expanduser().read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{source}': {error.strerror}. Check the path.") from None


def _bare(name: str) -> str:
    """Without a folder, as either kind of system writes one."""
    return PureWindowsPath(name).name


def _pinned(asked: Specification, decisions: Sequence[Decision]) -> Specification:
    """With the guessed unit and time as choices, so that other guesses cannot change it."""
    guessed = {d.field: d.value for d in decisions if d.field in ("unit", "time", "repeats")}
    open_ = {name: value for name, value in guessed.items() if getattr(asked.choices, name) is None}
    return replace(asked, choices=replace(asked.choices, **open_))


def save_analysis(
    sources: Sequence[Source],
    current: Specification,
    decisions: Sequence[Decision] = (),
    columns: Sequence[Specification] = (),
    common_sample: bool = False,
    with_data: bool = False,
    tried: Sequence[Specification] = (),
) -> str:
    """`decisions` are those of reading the sources for `current`."""
    files = [named_bytes(source, place) for place, source in enumerate(sources)]

    def keywords(asked: Specification) -> dict[str, Any]:
        alike = len(files) == 1 and asked.choices == current.choices
        origin, asked = asked.script, replace(asked, script=None)
        found = keywords_for(_pinned(asked, decisions) if alike else asked)
        if not origin:
            return found
        return found | {"script": {name: getattr(origin, name) for name in _SCRIPT_TYPES}}

    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "saved_by": __version__,
        "current": keywords(current),
        "columns": list(map(keywords, columns)),
        **({"tried": list(map(keywords_for, tried))} if tried else {}),
        "common_sample": common_sample,
        "example": current.example,
        "files": [
            {"name": name, "sha256": fingerprint(content)}
            | ({"base64": base64.b64encode(content).decode()} if with_data else {})
            for name, content in files
        ],
    }
    return json.dumps(document, indent=2) + "\n"


def is_saved_analysis(name: str, start: bytes) -> bool:
    """From a file's name and its first bytes."""
    marked = start.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{") and _MARK in start[:_MARK_WITHIN]
    return marked or name.lower().endswith(SUFFIX)


def _expect(holds: object) -> None:
    if not holds:
        raise ValueError("The file does not have the expected format.")


def _expect_types(values: Mapping[str, Any], types: Mapping[str, Any]) -> None:
    _expect(all(isinstance(values[key], kind) for key, kind in types.items()))


def _fits(name: str, value: Any) -> bool:
    default = DEFAULTS[name]
    if name == "labels":
        return isinstance(value, dict) and all(isinstance(text, str) for text in value.values())
    if isinstance(default, tuple):
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    if name in CHOICES:  # some mix numbers and words, and `Options` checks the value
        return type(value) in (int, str)
    return type(value) is (
        int if name in _WHOLE_NUMBERS else str if default is None else type(default)
    )


def _specification(
    keywords: Mapping[str, Any], names: tuple[str, ...], example: Any
) -> Specification:
    _expect(isinstance(keywords, dict))
    if "script" in keywords:
        _expect_types(script := keywords["script"], _SCRIPT_TYPES)
        asked = _specification({k: v for k, v in keywords.items() if k != "script"}, names, example)
        _expect(asked.command and 0 <= script["own_steps"] <= len(asked.preparation.derive))
        return replace(asked, script=ScriptOrigin(**script))
    if strangers := [name for name in keywords if name not in DEFAULTS]:
        raise DataError(f"It has the unknown setting {listed(strangers)}. {_UPGRADE}")
    if wrong := [name for name, value in keywords.items() if not _fits(name, value)]:
        raise DataError(
            f"Its setting {listed(wrong)} has the wrong type of value. Save the analysis again."
        )
    return specification_from(keywords, names, example if example in EXAMPLES else None)


def _file(entry: Mapping[str, Any]) -> SavedFile:
    _expect_types(entry, _FILE_TYPES)
    content = base64.b64decode(entry["base64"], validate=True) if "base64" in entry else None
    file = SavedFile(_bare(entry["name"]), entry["sha256"], content)
    _expect(os.fsencode(file.name) and "\0" not in file.name)
    _expect(re.fullmatch("[0-9a-f]{64}", file.sha256))
    _expect(content is None or fingerprint(content) == file.sha256)
    return file


def _opened(document: Mapping[str, Any]) -> SavedAnalysis:
    _expect(document["format"] == FORMAT)
    _expect(type(document["version"]) is int and document["version"] >= 1)
    if document["version"] > FORMAT_VERSION:
        raise DataError(_UPGRADE)
    _expect_types(document, _TYPES)
    tried = document.get("tried", [])
    _expect(isinstance(tried, list) and len(tried) <= MOST_TRIED)
    # JSON can spell half of a character, which could never be printed.
    json.dumps([document["current"], document["columns"], tried], ensure_ascii=False).encode()
    files = tuple(map(_file, document["files"]))
    current, *columns = (
        _specification(keywords, tuple(file.name for file in files), document["example"])
        for keywords in (document["current"], *document["columns"])
    )
    _expect(files and len(columns) <= MOST_COLUMNS)
    _expect(all(len(column.estimators) == 1 for column in columns))
    earlier = tuple(_specification(one, current.files, document["example"]) for one in tried)
    return SavedAnalysis(files, current, tuple(columns), document["common_sample"], earlier)


def load_analysis(name: str, content: bytes) -> SavedAnalysis:
    try:
        return _opened(json.loads(content))
    except SpecificationError as error:
        raise DataError(
            Message(
                "Cannot open '{name}', because one of its settings is not valid. {error} Correct "
                "that setting in the file, or save the analysis again.",
                name=name,
                error=error,
            )
        ) from None
    except DpdError as error:
        raise DataError(f"Cannot open '{name}'. {error}") from None
    except _DAMAGE:
        raise DataError(
            f"'{name}' is damaged, or is not an analysis saved by DPD Explorer. Save it again."
        ) from None
