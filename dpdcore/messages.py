"""Messages that each front words for its own users.

An estimator is `sys2` in Python and in the command, but "System GMM, two-step" on a page. A setting
is a keyword, a flag or a control. So a message keeps such mentions apart from its other text.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from string import Formatter
from typing import Any, Literal, Self

from dpdcore.wording import flag

DataNoteKind = Literal[
    "encoding",
    "layout",
    "numbers",
    "missing",
    "labels",
    "units",
    "periods",
    "aggregates",
    "joining",
    "preparation",
    "step",
    "reading of the model",
]
FitNoteKind = Literal[
    "omitted term",
    "faint term",
    "omitted units",
    "invalid instrument",
    "removed instrument",
    "unused instruments",
    "redundant instruments",
    "many instruments",
    "no instruments",
    "rejected instruments",
    "standard errors",
    "few clusters",
    "lone mover",
    "explosive",
    "unstable start",
    "exact fit",
    "extreme value",
    "rounding",
    "search",
    "assumption",
    "failed draws",
]


@dataclass(frozen=True)
class Mention:
    """An estimator's id, or the keyword of a setting with any value that it should have."""

    kind: Literal["estimator", "setting", "hint"]
    name: str
    value: str | float | bool | None = None


Front = Callable[[Mention], str]


def named(estimator: str) -> Mention:
    return Mention("estimator", estimator)


def setting(keyword: str, value: str | float | bool | None = None) -> Mention:
    return Mention("setting", keyword, value)


def hint(keyword: str, value: str | float | None = None) -> Mention:
    """A setting in brackets, after words that already describe it. A page leaves it out."""
    return Mention("hint", keyword, value)


def _bracketed(mention: Mention, text: str) -> str:
    return f" ({text})" if mention.kind == "hint" else text


def in_python(mention: Mention) -> str:
    if mention.kind == "estimator":
        return mention.name
    if mention.value is None:
        return _bracketed(mention, f"the keyword {mention.name}")
    return _bracketed(mention, f"{mention.name}={mention.value!r}")


def in_command(mention: Mention) -> str:
    if mention.kind == "estimator":
        return mention.name
    if mention.value is False:
        return _bracketed(mention, flag(f"no_{mention.name}"))
    if mention.value is None or mention.value is True:
        return _bracketed(mention, flag(mention.name))
    return _bracketed(mention, f"{flag(mention.name)} {mention.value}")


Part = str | Mention


def _parts_of(value: object, form: str = "") -> tuple[Part, ...]:
    if isinstance(value, Exception):
        value = getattr(value, "message", value)
    if isinstance(value, Message):
        return value.parts
    return (value if isinstance(value, Mention) else format(value, form),)


def _filled(template: str, values: Mapping[str, object]) -> Iterator[Part]:
    if not values:
        yield from _parts_of(template)
        return
    for text, name, form, _ in Formatter().parse(template):
        yield text
        if name:
            yield from _parts_of(values[name], form or "")


def _text(parts: Iterable[Part], front: Front) -> str:
    return "".join(front(part) if isinstance(part, Mention) else part for part in parts)


class Message(str):
    """A sentence, which as a string is worded for Python.

    The template is filled as by `str.format`, and a value may be a mention, a message or an error.
    A user's text must be a value, since it may hold braces. Without values nothing is filled.
    """

    parts: tuple[Part, ...]

    def __new__(cls, template: str, /, **values: object) -> Self:
        return cls._of(_filled(template, values))

    @classmethod
    def _of(cls, parts: Iterable[Part]) -> Self:
        parts = tuple(parts)
        message = str.__new__(cls, _text(parts, in_python))
        message.parts = parts
        return message

    @staticmethod
    def joined(items: Iterable[object], separator: str = " ") -> "Message":
        """In place of `str.join`, which would lose the mentions."""
        spaced = [part for item in items for part in (separator, *_parts_of(item))]
        return Message._of(spaced[1:])


class Note(Message):
    """What a user is told about their data or a fit. It may quote the user's own names, so code
    tells notes apart by `kind`, and reads their `values`, never their text."""

    kind: DataNoteKind | FitNoteKind
    values: Mapping[str, object]

    def __new__(cls, kind: DataNoteKind | FitNoteKind, template: str, /, **values: object) -> Self:
        note = super().__new__(cls, template, **values)
        note.kind, note.values = kind, values
        return note

    def after(self, opening: str) -> "Note":
        """The same note, with some words before it."""
        note = Note(self.kind, Message.joined([opening, self], ""))
        note.values = self.values
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.kind, str(self)


# More notes than this that say the same of different terms are joined into one.
MOST_NOTES = 2


def kind_of(note: str) -> str | None:
    """A user's own estimator may give plain strings as its notes."""
    return note.kind if isinstance(note, Note) else None


def worded(message: object, front: Front) -> str:
    """A message, an error or plain text, in the words of one front."""
    return _text(_parts_of(message), front)


def all_worded(document: Any, front: Front) -> Any:
    """The same for each message in nested lists and dictionaries."""
    if isinstance(document, Mapping):
        return {key: all_worded(value, front) for key, value in document.items()}
    if isinstance(document, list | tuple):
        return [all_worded(item, front) for item in document]
    return worded(document, front) if isinstance(document, Message) else document


def encoded(message: object) -> str:
    """As JSON, for the cache, which holds no objects."""
    parts = _parts_of(message)
    return json.dumps([astuple(part) if isinstance(part, Mention) else part for part in parts])


def decoded(text: str) -> Message:
    parts = json.loads(text)
    return Message._of(part if isinstance(part, str) else Mention(*part) for part in parts)
