"""The flow of a do-file: its blocks, loops and branches, and where the reading stops."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import prod

from dpdcore.analysis.commands.stata_syntax import stands_for
from dpdcore.analysis.scripts.listing import Instruction, Listing, Script, Wishes
from dpdcore.analysis.scripts.stata import vocabulary
from dpdcore.analysis.scripts.stata.clauses import (
    as_word,
    number_list,
    outside_brackets,
    words_of,
)
from dpdcore.analysis.scripts.stata.declaring import keys_wished
from dpdcore.analysis.scripts.stata.expressions import Scope, constant, stata_expression
from dpdcore.analysis.scripts.stata.fits import Fits, goes_on, program_of
from dpdcore.analysis.scripts.stata.lines import Lines, StopError, is_known
from dpdcore.analysis.scripts.stata.loading import Files
from dpdcore.analysis.scripts.stata.macros import Macros
from dpdcore.analysis.scripts.stata.memory import Memory
from dpdcore.analysis.scripts.stata.prefixes import Prefixed, prefixed
from dpdcore.analysis.scripts.stata.statements import statements_of
from dpdcore.analysis.scripts.stata.table import StataTable
from dpdcore.data.workbench import Workbench
from dpdcore.errors import DpdError, LimitError, SpecificationError
from dpdcore.messages import Message
from dpdcore.wording import counted

MOST_PASSES, _MOST_WHILE, _DEEPEST = 10_000, 1000, 20
_LOOPS = ("foreach", "forv:alues", "while")
_FOREACH = re.compile(r"(\w+) (?:in\b|of (\w+))\s*(.*)")
_TOO_MANY = f"The loops would carry out more than {MOST_PASSES:,} lines. Shorten them."


class _Jump(Exception):
    """Its argument is continue, break, exit, or capture for a line that fails in such a block."""


def _closing_braces(statements: list[Instruction]) -> dict[int, int]:
    found, waiting = {}, []
    for place, statement in enumerate(statements):
        if statement.text.endswith("{"):
            waiting.append(place)
        elif statement.text == "}" and waiting:
            found[waiting.pop()] = place
    return found


def _condition_and_command(text: str) -> tuple[str, str] | None:
    """The two parts of what follows if. The command is a brace where a block starts."""
    if text.endswith("{"):
        return text[:-1], "{"
    for space in [piece.start() for piece in outside_brackets(text) if piece[0] == " "][:50]:
        word = prefixed(text[space + 1 :]).word
        if is_known(word) or word in ("continue", "exit"):
            with suppress(DpdError):
                stata_expression(re.sub(r"`[^\"]*?'+|\$\{?\w+\}?", "1", text[:space]))
                return text[:space], text[space + 1 :]
    return None


def _estimation_word(text: str) -> str | None:
    """The program of an estimation line, or the macro that may hold one."""
    line = prefixed(text.removeprefix("else "))
    if line.word == "if" and (parts := _condition_and_command(line.rest)):
        line = prefixed(parts[1])
    return line.word if program_of(line.word) or line.word[:1] in ("`", "$") else None


class _Reader:
    def __init__(self, text: str, table: StataTable | None, wishes: Wishes) -> None:
        scope = Scope(table)
        self.statements = statements_of(text)
        self.listing, self.is_dry = Listing(self.statements), table is None
        self.memory = Memory(text, scope, Macros(scope), Files(table and table.branch()))
        self.lines = Lines(self.memory, self.listing, Fits(self.memory, self.listing), wishes)
        self._closing = _closing_braces(self.statements)
        # The place of each loop that is running, with its present value.
        self._loops: list[tuple[int, str]] = []
        self._lengths: dict[int, int] = {}
        self._passes = self._depth = self._capturing = self._place = 0

    def _items(self, line: Prefixed) -> tuple[str, list[str]]:
        macros, text = self.memory.macros, self.memory.macros.filled(line.rest[:-1]).strip()
        if line.word != "foreach":
            name, _, numbers = text.partition("=")
            if not numbers.strip():
                raise SpecificationError("Write the loop as in forvalues i = 1/5 {.")
            return name.strip(), list(map(as_word, number_list(numbers.strip(), upwards=True)))
        if not (parts := _FOREACH.fullmatch(text)):
            raise SpecificationError("Write the loop as in foreach v of varlist x z {.")
        name, kind, items = parts[1], parts[2] or "newlist", parts[3]
        if stands_for(kind, "var:list"):
            self.memory.make_dummies()
            table = self.memory.scope.table
            return name, self.memory.scope.data.varlist(items) if table else items.split()
        if stands_for(kind, "num:list"):
            return name, list(map(as_word, number_list(items)))
        if stands_for(kind, "loc:al") or stands_for(kind, "glo:bal"):
            return name, words_of(macros.filled(f"`{items}'" if kind[0] == "l" else f"${items}"))
        if not stands_for(kind, "new:list"):
            raise SpecificationError(f"foreach has no list called {kind}. Use varlist or numlist.")
        return name, words_of(items)

    def _holds(self, condition: str) -> bool:
        """Here a macro that is not defined is empty, since scripts test for just that."""
        value = constant(self.memory.macros.filled(condition, empty=None), self.memory.scope)
        if isinstance(value, str):
            raise SpecificationError("The condition is text. Compare it with something.")
        return bool(value != 0)

    def _values(self, place: int, line: Prefixed, end: int) -> Iterator[str]:
        if line.word == "while":
            for _ in range(_MOST_WHILE):
                if not self._holds(line.rest[:-1]):
                    return
                yield ""
            raise LimitError(f"A while loop can run at most {_MOST_WHILE:,} times. Shorten it.")
        name, items = self._items(line)
        self._lengths[place] = len(items)
        repeats = prod(self._lengths.get(start, 1) for start, _ in self._loops)
        if repeats * len(items) * (end - place) > MOST_PASSES:
            raise LimitError(_TOO_MANY)
        for item in items:
            self.memory.macros.set(f"local {name}", item)
            yield item
        self.memory.macros.set(f"local {name}", "")

    def _loop(self, place: int, line: Prefixed) -> int:
        end, count = self._end_of(place, line.rest), 0
        for value in self._values(place, line, end):
            count += 1
            self._loops.append((place, value))
            jump = self._block(place + 1, end + 1, ("continue", "break"))
            self._loops.pop()
            self._place = place
            if jump == "break":
                break
        self.listing.record(place, "run", f"The loop runs {counted(count, 'time')}.")
        return end + 1

    def _end_of(self, place: int, text: str) -> int:
        if not text.endswith("{") or place not in self._closing:
            raise SpecificationError("It needs { at its end, and later a line that has only }.")
        return self._closing[place]

    def _branch(self, place: int, text: str, decided: bool) -> int:
        """`text` follows else, or starts with if. An earlier branch may have `decided`."""
        condition = None
        if re.match(r"if\b", text):
            if not (parts := _condition_and_command(text[2:].strip())):
                raise StopError(
                    "This if has no command. If it continues the line before, end that line with "
                    "///."
                )
            condition, text = parts
        end = self._end_of(place, text) if text.endswith("{") else place
        if not decided and (condition is None or self._holds(condition)):
            decided = True
            self.listing.record(place, "run", "The condition holds." if condition else "")
            self._block(place + 1, end) if text == "{" else self._statement(place, text)
        elif not decided:
            self.listing.record(place, "run", "The condition does not hold.")
        following = self.statements[end + 1].text if end + 1 < len(self.statements) else ""
        if condition is None or not re.match(r"else\b", following):
            return end + 1
        self._place = end + 1
        return self._branch(end + 1, following.removeprefix("else").strip(), decided)

    def _continuation(self, place: int, command: str) -> str | None:
        """Why a command is not fitted as it stands, if the next line seems to be its rest."""
        table, own = self.memory.scope.table, self.statements[place]
        if not table or place + 1 == len(self.statements) or self.statements[place + 1].text == "}":
            return None
        following = self.statements[place + 1]
        text = following.text
        with suppress(DpdError):  # on a copy, since `i++' changes a macro
            text = replace(self.memory.macros, texts=dict(self.memory.macros.texts)).filled(text)
        line = prefixed(text)
        is_flow = vocabulary.among(line.word, (*_LOOPS, "else", "continue", "exit", "{", "!"))
        is_branch = line.word == "if" and _condition_and_command(line.rest)
        known = bool(
            is_flow or is_branch or (is_known(line.word) and not text.startswith(f"{line.word}("))
        )
        if not goes_on(command, text, following.indent > own.indent, known, table):
            return None
        return (
            f"{following.title} seems to continue the line before. End that line with ///, or "
            "remove this one."
        )

    def _estimation(self, place: int, line: Prefixed, fault: DpdError | None) -> None:
        if self.listing.commands and not line.rest.partition(",")[0]:
            self.listing.record(place, "skipped", "It shows the last results again.")
            return
        values = (value for _, value in self._loops if value)
        title = ", ".join([f"Line {self.statements[place].line}", *values])
        reason = fault.message if fault else None
        reason = reason or self._continuation(place, f"{program_of(line.word)} {line.rest}")
        self.lines.estimate(place, line, title, reason)

    def _simple(self, place: int, text: str, line: Prefixed) -> None:
        if kind := vocabulary.among(line.word, ("loc:al", "gl:obal")):
            why = self.memory.macros.define(kind.replace(":", ""), line.rest)
            self.listing.record(place, "skipped" if why else "run", why or "")
            return
        fault = None
        try:
            if (filled := self.memory.macros.filled(text).strip()) != text:
                line = prefixed(re.sub(r'("[^"]*")|\s+', lambda m: m[1] or " ", filled))
        except LimitError:
            raise
        except DpdError as error:
            fault = error
        if program_of(line.word):
            self._estimation(place, line, fault)
        elif not line.word:
            self.listing.record(place, "skipped", "It is empty.")
        else:
            succeeds = self.lines.carry_out(
                place, line, fault, line.captures or self._capturing > 0
            )
            if not succeeds and not line.captures:
                raise _Jump("capture")

    def _flow(self, place: int, text: str, line: Prefixed) -> int | None:
        """The place after a loop, a branch or a block; None for any other line."""
        if vocabulary.among(line.word, _LOOPS):
            return self._loop(place, line)
        if line.word == "if":
            return self._branch(place, f"if {line.rest}", decided=False)
        if line.word != "{" or line.rest:
            return None
        end = self._closing.get(place, len(self.statements))
        self._capturing += line.captures
        self.listing.record(place, "run", "")
        try:
            failed = self._block(place + 1, end, ("capture",) if line.captures else ())
        finally:
            self._capturing -= line.captures
        if line.captures and not failed:
            self.memory.scope.code = 0
        return end + 1

    def _statement(self, place: int, text: str) -> int:
        """Returns the place of the next one."""
        self._place, self._passes, line = place, self._passes + 1, prefixed(text)
        if self._passes > MOST_PASSES:
            raise LimitError(_TOO_MANY)
        if line.word == "exit" or (line.word == "continue" and self._loops):
            self.listing.record(place, "run", "")
            raise _Jump("break" if line.word == "continue" and line.rest else line.word)
        try:
            if after := self._flow(place, text, line):
                return after
        except DpdError as error:
            # Without the data, only the lines that every run reaches are of interest.
            if not self.is_dry or isinstance(error, LimitError | StopError):
                raise
            return self._closing.get(place, place) + 1
        if text != "}" and not (self.is_dry and line.word == "else"):
            self._simple(place, text, line)
        return self._closing.get(place, place) + 1

    def _block(self, start: int, stop: int, caught: tuple[str, ...] = ()) -> str | None:
        """Returns the jump that ended it, if one of those that are `caught` did."""
        if self._depth >= _DEEPEST:
            raise LimitError(f"The blocks are nested more than {_DEEPEST} deep. Simplify them.")
        self._depth += 1
        try:
            while start < stop:
                start = self._statement(start, self.statements[start].text)
        except _Jump as jump:
            if jump.args[0] not in caught:
                raise
            return str(jump.args[0])
        finally:
            self._depth -= 1
        return None

    def _stop(self, error: DpdError) -> str:
        place = self._place
        self.listing.record(place, "refused", error.message)
        refusal = Message.joined([f"{self.statements[place].title} is refused.", error])
        # The later passes of a loop are lost too.
        for later in range(
            min([place, *(start for start, _ in self._loops)]), len(self.statements)
        ):
            if not self.listing.is_recorded(later):
                self.listing.record(later, "not reached", "")
            if word := _estimation_word(self.statements[later].text):
                is_lost = not vocabulary.is_other_estimator(word)
                self.listing.add_unreached(later, self.memory.refusal or refusal, is_lost)
        return refusal

    def read(self) -> Script:
        stop = None
        try:
            self._block(0, len(self.statements), ("exit",))
        except DpdError as error:
            stop = self._stop(error)
        listing = self.listing
        refusal = listing.refusal or (None if listing.commands else self.memory.refusal or stop)
        loaded = self.memory.files.source
        sheet, renames = (loaded.sheet, bool(loaded.case)) if loaded else (None, False)
        wishes = Wishes(*keys_wished(self.lines.seen), sheet, renames)
        return Script(listing.lines(), tuple(listing.commands), refusal, wishes)


def read_do_file(text: str, bench: Workbench | None) -> Script:
    """Without a workbench, the lines that need the data are passed over."""
    dry = _Reader(text, None, Wishes()).read()
    return _Reader(text, StataTable(bench), dry.wishes).read() if bench else dry
