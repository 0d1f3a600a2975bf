"""`python -m manual.keywords` writes docs/keywords.md from the verbs and their flags."""

import argparse
import inspect
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import dpdcore
from dpdcore.cli.calling import keyword_of
from dpdcore.cli.main import COMMANDS
from dpdcore.report.keyword_help import meanings
from dpdcore.wording import in_prose

PAGE = Path(__file__).resolve().parent.parent / "docs" / "keywords.md"
_OPENING = """\
# Keywords and flags

<!-- Do not edit this page. `python -m manual.keywords` writes it from the code. -->

Each [command](commands.md) is also a [Python function](api.md), and each flag is a keyword of that
function. For example, `--gmm-lags y:2-4` is `gmm_lags="y:2-4"`. Where a flag takes several values,
the keyword takes one value or a list. The meaning and the default below are those of the keyword,
so a flag that starts with `--no-` turns it off: `--no-cache` is `cache=False`.

What several commands share comes first. Each command's own keywords follow.
"""
_GENERAL = "Other shared keywords"


class Entry(NamedTuple):
    keyword: str
    flag: str
    default: str
    meaning: str


def _usage(action: argparse.Action | None) -> str:
    if action is None:
        return ""
    names = " ".join(action.metavar) if isinstance(action.metavar, tuple) else action.metavar
    value = "|".join(map(str, action.choices or ())) or names or action.dest.upper()
    value += "..." if action.nargs in ("+", "*") else ""
    words = action.option_strings[:1] + ([] if action.nargs == 0 else [value])
    return f"`{' '.join(words)}`"


def _default(value: Any) -> str:
    if value is inspect.Parameter.empty:
        return "required"
    if value is None or value == ():
        return ""
    return f"`{list(value) if isinstance(value, tuple) else value!r}`".replace("'", '"')


def _entries(command: str) -> Iterator[tuple[Entry, str]]:
    """Each with the title of its group of flags."""
    import_module(f"dpdcore.cli.{command}").add_flags(parser := argparse.ArgumentParser())
    unnamed = {parser._positionals, parser._optionals}
    actions: dict[str, tuple[argparse.Action | None, str]] = {}
    for group in parser._action_groups:
        title = _GENERAL if group in unnamed else str(group.title).capitalize()
        for action in group._group_actions:
            actions.setdefault(keyword_of(action.dest), (action, title))
    verb = getattr(dpdcore, command, None)
    for name, parameter in inspect.signature(verb).parameters.items() if verb else ():
        action, title = actions.pop(name, (None, _GENERAL))
        default, meaning = _default(parameter.default), meanings(command)[name]
        yield Entry(f"`{name}`", _usage(action), default, meaning), title
    for name, (action, title) in actions.items():
        if name != "help" and action and action.help != argparse.SUPPRESS:
            yield Entry("", _usage(action), "", str(action.help or "") % vars(action)), title


def _table(heading: str, rows: list[tuple[str, ...]], *more: str) -> str:
    names = "Keyword", "Flag", "Default", "Meaning", *more
    lines = [names, ("---",) * len(names), *rows]
    escaped = ((cell.replace("|", "\\|") for cell in line) for line in lines)
    return f"\n{heading}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in escaped)


def _as_text(entry: Entry) -> Entry:
    """Help is plain text, in which Markdown would take these signs for its own."""
    meaning = entry.meaning
    for sign in "*<$":
        meaning = meaning.replace(sign, f"\\{sign}")
    return entry._replace(meaning=meaning)


def page() -> str:
    commands, topics = defaultdict(list), {}
    for command in COMMANDS:
        for entry, title in _entries(command):
            commands[entry := _as_text(entry)].append(f"`{command}`")
            if topics.get(entry, _GENERAL) == _GENERAL:
                topics[entry] = title
    text = _OPENING
    shared = {entry: users for entry, users in commands.items() if len(users) > 1}
    for topic in sorted(dict.fromkeys(topics[entry] for entry in shared), key=_GENERAL.__eq__):
        own = {entry: users for entry, users in shared.items() if topics[entry] == topic}
        usual = max(own.values(), key=list(own.values()).count)
        rows: list[tuple[str, ...]] = [
            entry if users == usual else (*entry[:3], f"{entry.meaning} (For {in_prose(users)}.)")
            for entry, users in own.items()
        ]
        text += _table(
            f"## {topic}\n\nUnless a row says otherwise, these are for {in_prose(usual)}.", rows
        )
    for command in COMMANDS:
        if rows := [entry for entry, users in commands.items() if users == [f"`{command}`"]]:
            text += _table(f"## Only for `{command}`", rows)
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
