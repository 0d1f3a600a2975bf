"""The `dpd` command that repeats an analysis."""

import shlex
from collections.abc import Mapping
from typing import Any

from dpdcore.analysis.keywords import keywords_for
from dpdcore.analysis.stages import Specification
from dpdcore.wording import flag


def flag_words(name: str, value: object) -> list[str]:
    """A flag and its value or values, safe for a value that would pass for a flag."""
    if value is True:
        return [name]
    items = [str(item) for item in (value if isinstance(value, tuple | list) else (value,))]
    if any(item.startswith("-") for item in items):
        return [f"{name}={item}" for item in items]
    return [name, *items]


def flags_for_keywords(keywords: Mapping[str, Any]) -> list[str]:
    """Of keywords that are off their defaults; the words are not yet quoted for a shell."""
    words: list[str] = []
    for name, value in keywords.items():
        words += [flag(f"no_{name}")] if value is False else flag_words(flag(name), value)
    return words


def command_for(specification: Specification) -> str:
    """Quoted for a POSIX shell."""
    files = (f"./{name}" if name.startswith("-") else name for name in specification.files)
    flags = flags_for_keywords(keywords_for(specification))
    return shlex.join(["dpd", "estimate", *files, *flags])
