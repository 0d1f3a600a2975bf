"""Stata's grammar: variable lists, conditions, and options with their abbreviations."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from dpdcore.data.expressions.grammar import parse, source_of
from dpdcore.data.expressions.tree import DEEPEST_LAG
from dpdcore.errors import SpecificationError, unknown

_GRAMMAR = r"""
command: varlist [condition] [rows] [weight] ["," options]
group: varlist ["," options]
varlist: item*
item: _term
_term: cross | _factor
cross: _term CROSS _factor
_factor: operated | name | range | quoted | nested
operated: OPERATORS _factor
name: PATTERN
range: PATTERN "-" PATTERN
quoted: TEXT
nested: "(" varlist ")"
condition: "if" expression
expression: (PIECE | TEXT | bracket)+
rows: "in" PIECE
weight: "[" /[^\]]+/ "]"
options: (option | ",")*
option: WORD [argument]
// Not `bracket` again: the lexer must know that a WORD may follow.
argument: OPEN (PIECE | TEXT | "," | "[" | "]" | bracket)* CLOSE
bracket: OPEN (PIECE | TEXT | "," | "[" | "]" | bracket)* CLOSE
OPEN: "("
CLOSE: ")"
CROSS: /##?/
OPERATORS.2: /(?:[a-z0-9]+(?:\((?:[^()]|\([^()]*\))*\)[a-z0-9]*)?|\([\d\s\/]+\))\./i
PATTERN: /[\w*?~]+/
WORD: /\w+/
PIECE: /[^\s,()\[\]"]+/
TEXT: /"[^"]*"/
%ignore /\s+/
"""
_STARTS = ("command", "group", "varlist", "options")
_REMEDY = "Check it against the command as Stata ran it."
MOST_TERMS = 2000
TOO_MANY_TERMS = f"The list makes more than {MOST_TERMS:,} terms. Shorten it."
_SHIFTS = re.compile(r"([LFDS])(\d+|\((?:[^()]|\([^()]*\))*\))?", re.IGNORECASE)


def stata_tree(text: str, start: str) -> Any:
    return parse(text, _GRAMMAR, _STARTS, start, _REMEDY)


def number_list(text: str) -> list[int]:
    """1, 1/3, 1 to 3, 1(2)5, or several of those."""
    numbers: dict[int, None] = {}
    text = re.sub(r" ?(/|:|to) ?", "/", " ".join(text.removeprefix("(").removesuffix(")").split()))
    for part in dict.fromkeys(text.replace(",", " ").split()):
        match = re.fullmatch(r"(-?\d{1,9})(?:(?:/|\(([1-9]\d{0,3})\))(-?\d{1,9}))?", part)
        if not match or abs(int(match[3] or match[1]) - int(match[1])) > DEEPEST_LAG:
            raise SpecificationError(f"'{part}' is not a list of lags or levels, such as 0/2.")
        low, high = sorted((int(match[1]), int(match[3] or match[1])))
        numbers |= dict.fromkeys(range(low, high + 1, int(match[2] or 1)))
        if len(numbers) > MOST_TERMS:
            raise SpecificationError(TOO_MANY_TERMS)
    return list(numbers)


@dataclass(frozen=True)
class Option:
    """`argument` is the text in its brackets, if it has any."""

    name: str
    argument: str | None

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name}({self.argument})"


@dataclass(frozen=True)
class Statement:
    """What follows a command's name, or stands in the brackets of gmm(), iv() or pre()."""

    items: tuple[str, ...]
    options: tuple[Option, ...]
    condition: str | None = None


def _options(tree: Any, text: str) -> Iterator[Option]:
    for option in tree.children if tree else ():
        name, bracket = option.children
        yield Option(str(name), source_of(bracket, text)[1:-1].strip() if bracket else None)


def _items(varlist: Any, text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(source_of(item, text) for item in varlist.children))


def _operator(letter: str, count: int) -> str:
    if count < 0 and letter in "LF":
        letter, count = "F" if letter == "L" else "L", -count
    return f"{letter}{count}." if count else ""


def _one_by_one(tree: Any, text: str) -> Iterator[str]:
    """The words that brackets and lists of lags stand for: L(0/1).(y x) is y L1.y x L1.x."""
    if tree.data in ("item", "nested", "varlist"):
        for part in tree.children:
            yield from _one_by_one(part, text)
    elif tree.data == "operated" and _SHIFTS.sub("", tree.children[0]) == ".":
        choices = [
            [_operator(letter.upper(), count) for count in number_list(counts or "1")]
            for letter, counts in _SHIFTS.findall(tree.children[0])
        ]
        for word in _one_by_one(tree.children[1], text):
            yield from ("".join(operators) + word for operators in product(*choices))
    else:
        yield source_of(tree, text)


def _with_y_first(varlist: Any, text: str) -> tuple[str, ...]:
    """The items. If the first stands for several variables, the first of those is y."""
    items = _items(varlist, text)
    words = list(islice(_one_by_one(varlist.children[0], text), MOST_TERMS + 1)) if items else []
    if len(words) > MOST_TERMS:
        raise SpecificationError(TOO_MANY_TERMS)
    return tuple(dict.fromkeys((*words, *items[1:]))) if len(words) > 1 else items


def parse_options(text: str) -> tuple[Option, ...]:
    return tuple(_options(stata_tree(text, "options"), text))


def parse_group(text: str) -> Statement:
    varlist, options = stata_tree(text, "group").children
    return Statement(_items(varlist, text), tuple(_options(options, text)))


def parse_statement(text: str) -> Statement:
    varlist, condition, rows, weight, options = stata_tree(text, "command").children
    if weight:
        raise SpecificationError(
            f"Weights ({source_of(weight, text)}) are not supported. Leave them out to fit the "
            "unweighted model."
        )
    if rows:
        raise SpecificationError(
            f"'{source_of(rows, text)}' picks rows by their position in Stata's data, which is not "
            "supported. Use 'if'."
        )
    where = source_of(condition.children[0], text) if condition else None
    return Statement(_with_y_first(varlist, text), tuple(_options(options, text)), where)


def stands_for(word: str, spelling: str) -> bool:
    """A spelling such as "two:step" has its shortest abbreviation before the colon."""
    least = spelling.partition(":")[0]
    return word.startswith(least) and spelling.replace(":", "").startswith(word)


class Given:
    """A command's options by their full names. Whatever is not known is refused.

    known:   spellings; one that ends in "()" takes an argument
    refused: spelling -> why it cannot be honoured, and what to do
    """

    def __init__(
        self, owner: str, options: tuple[Option, ...], known: str, refused: Mapping[str, str]
    ) -> None:
        self.found: list[Option] = []
        spellings = {word.removesuffix("()"): word.endswith("()") for word in known.split()}
        for option in options:
            fitting = [spelling for spelling in spellings if stands_for(option.name, spelling)]
            takes = [s for s in fitting if spellings[s] == (option.argument is not None)]
            if takes:
                self.found.append(Option(takes[0].replace(":", ""), option.argument))
                continue
            for spelling, why in refused.items():
                if stands_for(option.name, spelling):
                    name = spelling.replace(":", "")
                    raise SpecificationError(f"{owner}'s option {name} is not supported: {why}")
            if fitting:
                need = "needs a value in" if spellings[fitting[0]] else "takes no"
                raise SpecificationError(f"{owner}'s option {option} {need} brackets.")
            names = [spelling.replace(":", "") for spelling in spellings]
            raise SpecificationError(
                unknown(f"supported option of {owner} called", option.name, names)
            )

    def __contains__(self, name: str) -> bool:
        return any(option.name == name for option in self.found)

    def each(self, name: str) -> list[str]:
        return [option.argument or "" for option in self.found if option.name == name]

    def one(self, name: str) -> str | None:
        if len(arguments := list(dict.fromkeys(self.each(name)))) > 1:
            raise SpecificationError(f"{name}() is given twice, with different values. Keep one.")
        return arguments[0] if arguments else None

    def whole(self, name: str, default: int, low: int, high: int) -> int:
        if (text := self.one(name)) is None:
            return default
        if not (text.isdecimal() and len(text) < 9 and low <= int(text) <= high):
            raise SpecificationError(f"{name}({text}) needs a whole number from {low} to {high:,}.")
        return int(text)
