"""The estimation lines of a do-file, and the lines that store and name their results."""

import re
from dataclasses import dataclass, field, replace

from dpdcore.analysis.commands.stata import PROGRAMS, XI
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.scripts.listing import Command, Listing
from dpdcore.analysis.scripts.stata import vocabulary
from dpdcore.analysis.scripts.stata.clauses import words_of
from dpdcore.analysis.scripts.stata.dummies import needs_no_dummies
from dpdcore.analysis.scripts.stata.e_sample import sample_condition
from dpdcore.analysis.scripts.stata.estimation import is_sound, standing_alone, with_xi
from dpdcore.analysis.scripts.stata.memory import Memory
from dpdcore.analysis.scripts.stata.prefixes import Prefixed, prefixed
from dpdcore.analysis.scripts.stata.recoding import named_in
from dpdcore.analysis.scripts.stata.table import StataTable
from dpdcore.data.expressions.tree import Node, column
from dpdcore.errors import DpdError, LimitError, SpecificationError


def program_of(word: str) -> str | None:
    """The full name of an estimation command, whether or not we have it."""
    if spelling := vocabulary.among(word, PROGRAMS):
        return spelling.replace(":", "")
    return word if vocabulary.is_other_estimator(word) else None


def goes_on(
    command: str, following: str, indented: bool, is_known: bool, table: StataTable
) -> bool:
    """Whether the next line seems to be the rest of a command that lost its ///."""
    word = prefixed(following).word
    # A command such as reg may be short for a variable too, and Stata takes it as the command.
    abbreviates = not is_known
    if any(is_sound(command + glue + following, table, abbreviates) for glue in ("", " ", ", ")):
        return True
    if is_known:
        return False
    if indented or word in ("if", "in") or not re.match(r"[^\W\d]\w*(,| (?!\()|$)", following):
        return True
    options = following.partition(",")[2]
    parts = (f" {word}", f", {word}", *([f", {options}"] if options.strip() else []))
    return any(is_sound(command + part, table, abbreviates) for part in parts)


def _needed(steps: list[str]) -> tuple[str, ...]:
    """Without those that mark the sample of a fit, unless a later one reads it."""
    kept: list[str] = []
    for step in reversed(steps):
        mark = re.match(r"`\(kept as sample \d+\)`", step)
        if not mark or any(mark[0] in later for later in kept):
            kept.append(step)
    return tuple(reversed(kept))


@dataclass
class Fits:
    """samples: e(sample) of each stored result
    untitled: whether the last command may still get its title from a later line
    """

    memory: Memory
    listing: Listing
    samples: dict[str, Node | str] = field(default_factory=dict)
    untitled: bool = False

    def _mark_sample(self, found: Translation, table: StataTable) -> None:
        """`table` is the command's own, and may have a variable for its condition."""
        scope, name = self.memory.scope, f"(kept as sample {len(self.listing.commands) + 1})"
        try:
            table.set(name, sample_condition(found, table))
        except LimitError:
            raise
        except DpdError as error:
            scope.sample = error.message
            return
        if extra := [one for one in table.names if one not in scope.data.names]:
            table.drop(extra)
        scope.table, scope.sample = table, column(name)

    def _command(self, blank: Command, program: str, line: Prefixed, comment: str) -> Command:
        memory = self.memory
        if line.other or line.by:
            raise SpecificationError(
                f"The prefix {line.other or 'by'} is not supported before an estimation command. "
                "Remove it, and choose any rows with if."
            )
        if not vocabulary.among(program, PROGRAMS):
            raise SpecificationError(vocabulary.not_offered(program))
        if memory.xi and not needs_no_dummies(line.rest, memory.xi):
            memory.make_dummies()
        if table := memory.scope.table and memory.scope.table.branch():
            table.line = blank.line
        rest = line.rest if line.xi is None else with_xi(line.rest)
        scope = replace(memory.scope, table=table)
        text, found = standing_alone(program, rest, scope, blank.line, memory.level)
        prefix = "" if line.xi is None else XI
        command = replace(blank, text=f"{prefix}{text} {comment}".strip())
        memory.scope.sample = "The data are not known at that command."
        if not table:
            return command
        labels = tuple(table.labels.items())
        command = replace(
            command,
            steps=_needed(table.steps),
            labels=labels,
            notes=tuple(dict.fromkeys(table.notes)),
        )
        if re.search(r"\be\(\s*sample", memory.script):
            self._mark_sample(found, table)
        return command

    def estimate(self, place: int, line: Prefixed, title: str, fault: str | None = None) -> None:
        """`fault` is a reason not to run it that is known already."""
        statement, memory = self.listing.statements[place], self.memory
        program = str(program_of(line.word))
        command = Command(statement.line, f"{program} {line.rest}", line.stored or title)
        try:
            if reason := memory.refusal or fault:
                raise SpecificationError(reason)
            command = self._command(command, program, line, statement.comment)
        except LimitError:
            raise
        except DpdError as error:
            command = replace(command, reason=error.message)
            memory.scope.sample = f"The command in line {statement.line} is not run."
            for name in named_in(line.rest, r"res\w*|gen\w*") if memory.scope.table else ():
                if name.isidentifier() and name not in memory.scope.data.names:
                    memory.scope.data.lose(name, memory.scope.sample)
        if memory.refusal:
            self.listing.record(place, "not reached", "")
            self.listing.add_unreached(
                place, memory.refusal, not vocabulary.is_other_estimator(program)
            )
        else:
            self.listing.add(place, command)
        memory.scope.results, self.untitled = {}, not line.stored
        self.samples[line.stored or ""] = memory.scope.sample

    def name(self, title: str) -> bool:
        """Give the last command the name under which it is stored or printed."""
        self.samples[title] = self.memory.scope.sample
        if named := self.untitled and bool(title):
            self.listing.commands[-1] = replace(self.listing.commands[-1], title=title)
            self.untitled = False
        return named

    def stored(self, word: str, rest: str) -> bool:
        """Carry out a line of eststo, estimates or outreg2. Returns whether it matters here."""
        if word == "outreg2":
            return self.name(" ".join(words_of(" ".join(named_in(rest, r"ct\w*")))))
        first, second, *_ = (*rest.partition(",")[0].split(), "", "")
        if word == "eststo":
            return first not in ("", "clear", "drop", "dir") and self.name(first)
        if "store".startswith(first) and len(first) >= 3:
            return self.name(second)
        if first == "use" or ("restore".startswith(first) and len(first) >= 3):
            unknown = f"No fit from this script is stored as {second}."
            self.memory.scope.sample, self.untitled = self.samples.get(second, unknown), False
            return True
        return False
