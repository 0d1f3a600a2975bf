"""The parts that Stata's commands share: words, if, in, using, a weight and options."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from dpdcore.analysis.commands.stata_syntax import Given, parse_options
from dpdcore.errors import LimitError, SpecificationError

MOST_NUMBERS = 10_000
_PIECE = re.compile(r"""`".*?"'|"[^"]*"|[\w.]+|.""")
_WEIGHT = re.compile(r"\[\s*[afpi]?w\w*\s*=")
_WORD = re.compile(r"""`"(.*?)"'|"([^"]*)"|([^\s]+)""")
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)"


class StataError(SpecificationError):
    """Stata itself would stop at this line, so `capture` goes on without it."""


def outside_brackets(text: str) -> Iterator[re.Match[str]]:
    """The pieces of a text that no bracket encloses, with each outermost opening bracket."""
    depth = 0
    for piece in _PIECE.finditer(text):
        if not depth:
            yield piece
        depth = max(depth + (piece[0] in ("(", "[")) - (piece[0] in (")", "]")), 0)


@dataclass(frozen=True)
class Clauses:
    """`main` is what stands before any other part."""

    main: str
    condition: str | None = None
    rows: str | None = None
    using: str | None = None
    weight: str | None = None
    options: str = ""

    def given(self, owner: str, known: str = "") -> Given:
        """The options. One that is not `known` is refused, as are weights."""
        if self.weight or self.using:
            part = f"Weights ([{self.weight})" if self.weight else "Files named by using"
            raise SpecificationError(f"{part} are not supported in {owner}. Leave them out.")
        return Given(owner, parse_options(self.options), known, {})


def clauses_of(text: str) -> Clauses:
    names = {"if": "condition", "in": "rows", "using": "using", ",": "options"}
    parts, name, start = dict[str, str](), "main", 0
    for piece in outside_brackets(text):
        is_weight = piece[0] == "[" and _WEIGHT.match(text, piece.start())
        if following := "weight" if is_weight else names.get(piece[0]):
            if following in (*parts, name):
                raise SpecificationError(f"'{piece[0]}' appears twice in the line. Keep one.")
            parts[name], name, start = text[start : piece.start()].strip(), following, piece.end()
        if name == "options":
            break
    return Clauses(**parts | {name: text[start:].strip()})


def words_of(text: str) -> list[str]:
    """Split at spaces. Quotation marks hold a word together, and are taken off."""
    return ["".join(groups) for groups in _WORD.findall(text)]


def unquoted(text: str) -> str:
    found = re.fullmatch(r'`"(.*)"\'|"(.*)"', text)
    return (found[1] or found[2] or "") if found else text


def sequence(first: float, step: float, last: float) -> list[float]:
    count = (last - first) / step + 1 + 1e-9 if step else float("inf")
    if count > MOST_NUMBERS + 1:
        raise LimitError(f"A list of numbers can have at most {MOST_NUMBERS:,}. Shorten it.")
    return [round(first + step * place, 12) for place in range(max(int(count), 0))]


def number_list(text: str, upwards: bool = False) -> list[float]:
    """Stata's numlist: 1 3, 1/5, 1(2)9 or 1 3 to 9. In forvalues a/b only runs `upwards`."""
    pattern = rf"[\s,]*(?:({_NUMBER})|(?:(/)|\(\s*({_NUMBER})\s*\)|(to|:))\s*({_NUMBER}))\s*"
    numbers: list[float] = []
    at = 0
    while at < len(text):
        part = re.compile(pattern).match(text, at)
        if not part or (not part[1] and len(numbers) < 1 + bool(part[4])):
            raise SpecificationError(f"'{text[:40]}' is not a list of numbers, such as 1/5.")
        at = part.end()
        if part[1]:
            numbers.append(float(part[1]))
            continue
        first, last = numbers.pop(), float(part[5])
        if part[2]:
            step = 1.0 if upwards or last >= first else -1.0
        else:
            step = float(part[3]) if part[3] else first - numbers[-1]
        numbers += sequence(first, step, last)
        if len(numbers) > MOST_NUMBERS:
            raise LimitError(f"A list of numbers can have at most {MOST_NUMBERS:,}. Shorten it.")
    return numbers


def as_word(value: float | str) -> str:
    """A value as a macro holds it."""
    if isinstance(value, str):
        return value
    if value != value:
        return "."
    return re.sub(r"^(-?)0\.", r"\1.", repr(float(value)).removesuffix(".0"))
