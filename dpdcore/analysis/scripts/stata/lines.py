"""One line of a do-file that is no loop and no branch."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from dpdcore.analysis.commands.stata_syntax import stands_for
from dpdcore.analysis.scripts.listing import Listing, Status, Wishes
from dpdcore.analysis.scripts.stata import declaring, dummies, loading, variables
from dpdcore.analysis.scripts.stata import vocabulary as words
from dpdcore.analysis.scripts.stata.clauses import StataError, clauses_of
from dpdcore.analysis.scripts.stata.expressions import Scope
from dpdcore.analysis.scripts.stata.fits import Fits, program_of
from dpdcore.analysis.scripts.stata.memory import Memory
from dpdcore.analysis.scripts.stata.prefixes import Prefixed
from dpdcore.analysis.scripts.stata.recoding import GENERATE, named_in
from dpdcore.analysis.scripts.stata.table import NAME, NotComputedError, computing
from dpdcore.errors import DpdError, LimitError, SpecificationError
from dpdcore.messages import Message
from dpdcore.wording import in_prose

Outcome = tuple[Status, str]
HARMLESS: Outcome = "skipped", "It changes nothing that a fit uses."
_AFTER_A_FIT: Outcome = "skipped", "It changes no fit. Each fit here shows our usual tests."
_OF_MEMORY: dict[str, Callable[[Memory, str], bool]] = {
    "se:t": Memory.setting,
    "sca:lar": Memory.scalar,
    "la:bel": Memory.label,
    "ma:cro": Memory.macro,
    "unab": Memory.unabbreviate,
    "conf:irm": Memory.confirm,
    **dict.fromkeys(("tempvar", "tempfile", "tempname"), Memory.temporary),
}
_CLEARED = "The data are cleared, and no line loads them again. Add use."
_STORING = ("eststo", "est:imates", "outreg2")
_PASSIVE = (*words.SETTINGS, *words.SHOWING, *words.AFTER_A_FIT, *words.SUMMARIES, *_STORING)
# These do what they can without a macro that is not defined, such as the folder of a file.
_LENIENT = (*_PASSIVE, *loading.LOADING, "la:bel", "sca:lar", "conf:irm")
_KNOWN = (
    *(*_LENIENT, *_OF_MEMORY, *words.PREPARING, *words.MAKING, *words.RESHAPING, *words.PROGRAMS),
    *(*words.SYSTEM, *declaring.DECLARING, "so:rt", "gsort", "xi", "clear", "preserve", "restore"),
    *("loc:al", "gl:obal"),
)


class StopError(SpecificationError):
    """Nothing after this line can be read."""


def is_known(word: str) -> bool:
    return bool(program_of(word) or words.among(word, _KNOWN))


def _making(line: Prefixed, scope: Scope) -> None:
    """A command that we lack, whose only effect on the data is a new variable."""
    main = clauses_of(line.rest).main
    names = named_in(line.rest, GENERATE) or re.findall(NAME, main.partition("=")[0])[-1:]
    if line.word == "tostring" and not named_in(line.rest, GENERATE):
        names = scope.data.varlist(main)
    if not names or not all(re.fullmatch(NAME, name) for name in names):
        raise SpecificationError(f"{line.word} is not supported. Remove the line.")
    with computing(names, new=line.word != "tostring" or "replace" not in line.rest):
        raise SpecificationError(f"Making a variable with {line.word} is not supported.")


def _preparing(line: Prefixed) -> Callable[[str, Scope], None] | None:
    word, options = line.word, clauses_of(line.rest).options if "," in line.rest else ""
    if spelling := words.among(word, words.PREPARING):
        return words.PREPARING[spelling]
    if word == "duplicates" and line.rest.startswith("drop"):
        return lambda rest, scope: variables.drop_duplicates(rest.removeprefix("drop"), scope)
    if stands_for(word, "ta:bulate") and named_in(line.rest, GENERATE):
        return dummies.tabulate
    makes = words.among(word, _PASSIVE) and options and named_in(line.rest, "gen|generate")
    if makes or words.among(word, words.MAKING):
        return lambda _, scope: _making(line, scope)
    return None


@dataclass
class Lines:
    """seen: the word and the rest of each line that was carried out"""

    memory: Memory
    listing: Listing
    fits: Fits
    wishes: Wishes
    seen: list[tuple[str, str]] = field(default_factory=list)

    def _done(self, matters: bool = True) -> Outcome:
        table = self.memory.scope.table
        return ("run", " ".join(table.said) if table else "") if matters else HARMLESS

    def _groups(self, by: str) -> Scope:
        """bysort sorts the rows, whatever the command after it does."""
        table = self.memory.scope.data
        table.sorts.append(re.sub(r"[()]", " ", by))
        groups = tuple(map(table.operand, table.varlist(by.partition("(")[0])))
        return replace(self.memory.scope, by=groups)

    def _prepare(
        self, line: Prefixed, act: Callable[[str, Scope], None], fault: DpdError | None
    ) -> None:
        self.memory.make_dummies()
        scope = self.memory.scope
        try:
            if fault:
                raise fault
            if line.by is not None:
                if act not in words.AFTER_BY:
                    raise SpecificationError(f"{line.word} is not supported after by.")
                scope = self._groups(line.by)
        except DpdError:
            if act not in (variables.generate, words.PREPARING["egen"]):
                raise
            with computing([variables.assignment(line.rest)[1]], new=True):
                raise
        scope.data.carry_out_sorts()
        act(line.rest, scope)

    def _load(self, line: Prefixed, line_number: int) -> Outcome:
        memory = self.memory
        loaded = loading.loaded_by(line.word, line.rest, memory.files.folder)
        earlier, is_saved = memory.files.source, loaded.file in memory.files.saved
        may_be_ours = not self.listing.commands and memory.refusal in (None, _CLEARED)
        memory.state, memory.xi = memory.files.state_after(loaded, may_be_ours), None
        if not (table := memory.scope.table):
            return "not reached", ""
        table.line = line_number
        table.said = ["It goes back to the data as they were saved."] if is_saved else []
        if not is_saved:
            table.said.append("Your file is used in place of these data.")
            if earlier and earlier != loaded:
                table.warn(
                    "The script loads several files. Your file is used in place of the last of "
                    "them."
                )
            if loaded.case:
                loading.take_statas_names(table, loaded.case, memory.script)
        loading.keep_loaded_part(line.word, line.rest, memory.scope)
        return self._done()

    def _clear(self) -> Outcome:
        table = self.memory.scope.table
        if table and (table.steps or self.listing.commands):
            self.memory.state = _CLEARED
            return "run", "It clears the data."
        return HARMLESS

    def _xi(self, terms: str) -> None:
        memory = self.memory
        has_prefix = bool(re.search(r"\bpre\w*\(|\bnoomit\b", terms))
        if "_I" in memory.script or has_prefix:
            memory.xi, table = terms, memory.scope.table
            if has_prefix or (table and any(name.startswith("_I") for name in table.names)):
                memory.make_dummies()

    def _of_data(self, place: int, line: Prefixed, fault: DpdError | None) -> Outcome | None:
        """None for a line that leaves the data as they are."""
        memory, word, rest = self.memory, line.word, line.rest
        if words.among(word, loading.LOADING):
            return self._load(line, self.listing.statements[place].line)
        if (word, rest) in (("clear", ""), ("clear", "all"), ("clear", "*"), ("drop", "_all")):
            return self._clear()
        if word in ("preserve", "restore"):
            memory.preserve() if word == "preserve" else memory.restore(rest)
            return "run", ""
        if word == "recast" and re.match(r"(double|float|long|int|byte) [^,]*$", rest):
            return HARMLESS  # without force it changes no value
        if words.among(word, words.RESHAPING) or (
            words.among(word, ("d:escribe", "table")) and re.search(r",.*\breplace\b", rest)
        ):
            raise SpecificationError(words.why_refused(word))
        act = _preparing(line)
        if not act and not words.among(word, (*declaring.DECLARING, "so:rt", "gsort", "xi")):
            return None
        if not memory.scope.table:
            return "not reached", ""
        if act:
            self._prepare(line, act, fault)
        elif fault:
            raise fault
        elif word in declaring.DECLARING:
            declaring.declare(word, rest, self.wishes, memory.scope.table)
        elif word == "xi" and ":" in rest:
            raise StopError("The line has too many prefixes. Write each once.")
        elif word == "xi":
            self._xi(rest)
            return "run", "It creates dummies for the later lines that use them."
        else:
            memory.scope.table.sorts.append(clauses_of(rest).main)
            return "run", "It sorts the rows."
        return self._done()

    def _of_results(self, line: Prefixed) -> Outcome:
        memory, word, rest = self.memory, line.word, line.rest
        if line.by and memory.scope.table:
            memory.scope.table.sorts.append(re.sub(r"[()]", " ", line.by))
        if spelling := words.among(word, _OF_MEMORY):
            return self._done(_OF_MEMORY[spelling](memory, rest))
        if (spelling := words.among(word, words.SUMMARIES)) and not line.by:
            computed = memory.summary(spelling, rest)
            return ("run", "Later lines can use its results.") if computed else HARMLESS
        if words.among(word, _STORING):
            is_used = self.fits.stored(word, rest)
            return ("run", "It names or recalls a fit.") if is_used else HARMLESS
        if words.among(word, ("sa:ve", "saveold")):
            memory.make_dummies()
            memory.files.saved[loading.file_in(rest, memory.files.folder)] = loading.copied(
                memory.state
            )
            return "skipped", "No file is written. A later use finds the data as they are here."
        if word == "cd":
            memory.files.folder = loading.path_of(rest, memory.files.folder)
        is_housekeeping = re.fullmatch(r"mata ?:? ?mata (set|clear|mlib)\b[^;]*", f"{word} {rest}")
        if is_housekeeping or word == "clear" or re.match(r"pr\w* drop\b", f"{word} {rest}"):
            return HARMLESS
        if not words.among(word, _PASSIVE):
            if word.lower() != word and is_known(word.lower()):
                raise StopError(f"Stata's commands are in lower case. Write {word.lower()}.")
            raise StopError(words.why_refused(word))
        if not words.among(word, words.SETTINGS):
            memory.scope.results = {}
        if word == "estpost" or re.search(r",.*\bpost\b", rest):
            memory.scope.sample, self.fits.untitled = f"{word} has replaced the last fit.", False
        return _AFTER_A_FIT if words.among(word, words.AFTER_A_FIT) else HARMLESS

    def _without_values(self, place: int, error: NotComputedError) -> Outcome:
        table, statement = self.memory.scope.data, self.listing.statements[place]
        why = Message.joined([f"Line {statement.line} is not run.", error])
        lost = [name for name in error.names if not (error.new and name in table.given)]
        for name in error.names:
            if name in lost:
                table.lose(name, why)
            else:
                table.keep_given(name, f"and line {statement.line} cannot be run to check it")
        effect = f"No line that needs {in_prose(lost[:5])} can be run." if lost else table.said[-1]
        return "not run", Message.joined([error, effect])

    def _failed(self, place: int, line: Prefixed, error: DpdError) -> Outcome:
        if isinstance(error, NotComputedError):
            return self._without_values(place, error)
        title = self.listing.statements[place].title
        self.memory.state = self.memory.refusal or Message.joined([f"{title} is refused.", error])
        return "refused", error.message

    def carry_out(self, place: int, line: Prefixed, fault: DpdError | None, captures: bool) -> bool:
        """`fault` is why its macros could not be filled in. Returns whether Stata would go on as if
        nothing had failed."""
        memory, scope = self.memory, self.memory.scope
        if fault and not is_known(line.word):
            raise StopError(fault.message)
        if scope.table:
            scope.table.said, scope.table.line = [], self.listing.statements[place].line
            scope.table.is_captured = captures
        before = loading.copied(memory.state), memory.xi
        self.seen.append((line.word, line.rest))
        scope.code = 0 if line.captures else scope.code
        try:
            outcome = self._of_data(place, line, fault)
            if not outcome and fault and not words.among(line.word, _LENIENT):
                raise StopError(fault.message)
            outcome = outcome or self._of_results(line)
        except (StopError, LimitError):
            raise
        except DpdError as error:
            memory.state, memory.xi = before
            cause = error.cause if isinstance(error, NotComputedError) else error
            if captures and isinstance(cause, StataError):
                scope.code = 111
                text = "It fails, but capture lets the script continue. {why}"
                is_routine = re.match(r"drop (?!i[fn]\b)|conf|restore", f"{line.word} {line.rest}")
                self.listing.record(
                    place, "skipped" if is_routine else "not run", Message(text, why=cause)
                )
                return False
            outcome = self._failed(place, line, error)
        finally:
            if scope.table:
                scope.table.is_captured = False
        if line.captures and outcome[0] != "run" and line.word != "which":
            scope.code = None
        self.listing.record(place, *outcome)
        return True

    def estimate(self, place: int, line: Prefixed, title: str, fault: str | None) -> None:
        if line.xi is not None:
            self._xi(f"{clauses_of(line.rest).main} {line.xi}")
        self.fits.estimate(place, line, title, fault)
        if line.captures:
            self.memory.scope.code = None
