"""Parsing with Lark, with its errors turned into ours."""

import re
from functools import cache
from typing import Any

from dpdcore.errors import SpecificationError

_LONGEST, _DEEPEST = 50_000, 150
# Between plain quotation marks a curly one is part of the text, as in "Côte d’Ivoire".
_QUOTED = re.compile(r""""[^"]*"|'[^']*'|`[^`]*`|[“”„]([^“”"]*)[“”"]|[‘’]([^‘’']*)[‘’']""")


def _plainly_quoted(match: re.Match[str]) -> str:
    if match[1] is not None:
        return f'"{match[1]}"'
    return match[0] if match[2] is None else f'"{match[2]}"'


def with_plain_marks(text: str) -> str:
    """Without a word processor's curly quotation marks, and without the joiner that text copied
    from our pages may hold."""
    return _QUOTED.sub(_plainly_quoted, text.replace("\u2060", ""))


@cache
def _parser(grammar: str, starts: tuple[str, ...]) -> Any:
    from lark import Lark  # most runs parse nothing

    return Lark(grammar, parser="lalr", start=list(starts), propagate_positions=True)


def _depth(tree: Any) -> int:
    level, depth = [tree], 0
    while level := [child for node in level for child in getattr(node, "children", ())]:
        depth += 1
    return depth


def parse(text: str, grammar: str, starts: tuple[str, ...], start: str, remedy: str) -> Any:
    """The Lark tree of `text`, from one of the grammar's `starts`."""
    from lark import UnexpectedInput

    if len(text) > _LONGEST:
        raise SpecificationError(f"The text is longer than {_LONGEST:,} characters. Shorten it.")
    try:
        tree = _parser(grammar, starts).parse(text, start=start)
    except UnexpectedInput as error:
        at = error.pos_in_stream or 0
        if getattr(getattr(error, "token", None), "type", "") == "$END":
            raise SpecificationError(
                f"'{text[-60:].strip()}' ends too soon; a closing bracket may be missing. {remedy}"
            ) from None
        before, rest = text[max(at - 30, 0) : at].strip(), text[at : at + 30].strip()
        place = f" after '{before}'" * bool(before)
        raise SpecificationError(f"Cannot read '{rest}'{place}. {remedy}") from None
    if _depth(tree) > _DEEPEST:
        raise SpecificationError(f"'{text[:40]}...' is nested too deeply. Simplify it.")
    return tree


def source_of(node: Any, text: str) -> str:
    """The stretch of `text` that a tree or token came from."""
    span = getattr(node, "meta", node)
    return text[span.start_pos : span.end_pos] if hasattr(span, "start_pos") else ""
