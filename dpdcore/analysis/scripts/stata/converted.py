"""Lines about text that our reader has already converted.

Stata keeps a column as text if one cell is no number, and takes "NA" as a word. Our reader makes
such a column numbers, takes such words as missing, and trims spaces. So the lines that do the same
by hand find it done.
"""

import re

from dpdcore.analysis.scripts.stata.clauses import StataError
from dpdcore.analysis.scripts.stata.table import StataTable
from dpdcore.data.expressions.tree import MISSING, Node, call, number
from dpdcore.data.files.numbers import MISSING as MISSING_WORDS

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_NO_PART_OF_A_NUMBER = re.compile(r"[^-\d.]+")
_TRIMMING = ("real", "strtrim", "lower", "upper")


def as_number(text: Node) -> Node:
    """What the reader made of this text, in a column of numbers."""
    if text.op == "text" and text.value.strip().lower() in MISSING_WORDS:
        return MISSING
    if text.op == "text" and _NUMBER.fullmatch(text.value.strip()):
        return number(float(text.value))
    raise StataError(f"A numeric variable cannot be compared with, or set to, the text {text}.")


def _as_text(text: Node, variable: Node, table: StataTable) -> Node:
    word, values = text.value.strip(), table.evaluator().text(variable)
    if text.value in values:
        return text
    if word and word not in values and word.lower() in MISSING_WORDS and "" in values:
        table.warn(f'The file\'s "{word}" was read as missing, so it matches any missing text.')
        word = ""
    return Node("text", value=word)


def comparable(parts: list[Node], table: StataTable) -> list[Node]:
    """The values of a comparison, with each text as the reader has left it."""
    is_text = table.evaluator().is_text
    others = [part for part in parts if part.op != "text"]
    if not others or not any(map(is_text, parts)):
        return parts
    if all(map(is_text, others)):
        return [_as_text(p, others[0], table) if p.op == "text" else p for p in parts]
    if text := next(filter(is_text, others), None):
        raise StataError(f"{text} holds text, and is compared with a number.")
    if table.is_captured:  # a loop over all variables relies on this to pass over the numbers
        raise StataError(f"{others[0]} holds numbers, and is compared with text.")
    return [as_number(part) if part.op == "text" else part for part in parts]


def on_numbers(function: str, parts: list[Node]) -> Node:
    """A function of text, on a column that the reader has made numbers."""
    words = [part.value for part in parts[1:3] if part.op == "text"]
    if function == "subinstr" and len(words) == 2:
        is_cleaning = words == [",", "."] or (
            _NO_PART_OF_A_NUMBER.fullmatch(words[0]) and not words[1]
        )
    else:
        is_cleaning = function in _TRIMMING
    if is_cleaning:
        return parts[0]
    raise StataError(
        f"{function}() needs text, and {parts[0]} has been read as numbers, without any leading "
        "zeros. Write the line for numbers, as with floor(code / 1000)."
    )


def as_wildcards(text: Node, pattern: Node) -> list[Node] | None:
    """regexm as calls of strmatch, if its pattern is only words, with ^, $ and bars."""
    found = []
    for choice in str(pattern.value).split("|") if pattern.op == "text" else ["?"]:
        if not (parts := re.fullmatch(r"(\^?)([\w \-]+)(\$?)", choice)):
            return None
        wild = ("" if parts[1] else "*") + parts[2] + ("" if parts[3] else "*")
        found.append(call("strmatch", text, Node("text", value=wild)))
    return found
