"""The lines of an R script, and each call of pgmm as a command that stands alone."""

from collections.abc import Iterator
from dataclasses import replace

from dpdcore.analysis.commands.pgmm import ARGUMENTS, filled, is_constant, learn, translate_pgmm
from dpdcore.analysis.commands.r_syntax import RCode, parse_script
from dpdcore.analysis.scripts.listing import Command, Listing, Script, Wishes
from dpdcore.analysis.scripts.r.frames import ChangedDataError, RFrame, frame_of
from dpdcore.analysis.scripts.r.statements import statements_of
from dpdcore.data.expressions.tree import column, spelt
from dpdcore.data.frame import column_named
from dpdcore.data.workbench import Workbench
from dpdcore.errors import DpdError, LimitError, SpecificationError
from dpdcore.messages import Message
from dpdcore.wording import words_in

_SHOWING = words_in(
    "library require suppressMessages suppressPackageStartupMessages install.packages p_load "
    "setwd getwd options set.seed rm gc data load attach summary print cat message head tail str "
    "names colnames dim nrow ncol class View glimpse table describe pdim pvar is.pbalanced mean "
    "sd cor plot hist ggplot ggsave pdf png dev.off sink coef coeftest vcov vcovHC confint mtest "
    "sargan pwaldtest phtest pcdtest purtest cipstest pbgtest linearHypothesis stargazer texreg "
    "screenreg htmlreg modelsummary round list write.csv write_csv saveRDS save"
)
_OTHER_ESTIMATORS = words_in("plm lm glm pvcm pggls pmg pcce pht feols felm ivreg pdynmc pvargmm")
# These can change a value other than the one that their line names.
_WITH_EFFECTS = words_in(
    "assign eval source sys.source system system2 do.call set setDT setkey setorder setnames "
    "setattr fix edit list2env function for while if repeat unlink file.remove"
)
_AROUND_A_FIT = ("summary", "print", "list", "suppressWarnings", "coeftest", "try")
_HARMLESS = "It changes nothing that a fit uses."
_NOT_RUN = (
    "Code that changes the data is not run here. Save the changed data in R, and open that file."
)
_MASKED = (
    "The script loads dplyr after plm, so in R lag() may have been dplyr's, which ignores the "
    "units. Here lag() is plm's."
)
_MOST_CONSTANTS = 200


def _target(code: RCode) -> tuple[RCode | None, RCode]:
    """What a statement sets, and its value."""
    return (code.args[0], code.args[1]) if code.op in ("<-", "=") else (None, code)


def _check_effects(value: RCode) -> None:
    for part in value.walk():
        inner = part is not value and part.op == "<-"
        if part.calls(*_WITH_EFFECTS) or inner:
            raise SpecificationError(
                f"'{part.value or part.op}' may change the data or run other code, which is never "
                "done here. Remove the line, and make any change in the file."
            )
        if part.op == "call" and str(part.value).lower() == "pgmm" != part.value:
            raise SpecificationError("R is case-sensitive. Write pgmm in lower case.")


def _fits(
    value: RCode, around: tuple[RCode, ...] = ()
) -> Iterator[tuple[RCode, tuple[RCode, ...]]]:
    """Each estimation call, with the calls and operators that it stands in."""
    if value.calls("pgmm", *_OTHER_ESTIMATORS):
        yield value, around
        return
    for part in value.args:
        yield from _fits(part, (*around, value))


def _is_classical(summary: RCode) -> bool:
    robust = summary.arguments("object", "robust").get("robust")
    return bool(summary.calls("summary") and robust and robust.value in ("FALSE", "F"))


def _only_shows(value: RCode) -> bool:
    """A name alone prints, and a plot is a sum of calls."""
    if value.op == "+":
        return _only_shows(value.args[0])
    return value.op in ("name", "index") or value.calls(*_SHOWING)


class _Reader:
    def __init__(self, text: str, bench: Workbench | None) -> None:
        self.listing, self._bench = Listing(statements_of(text)), bench
        self._columns = [str(name) for name in bench.frame.columns] if bench else []
        self._names: dict[str, RFrame | str] = {}
        self._constants: list[str] = []
        self._packages: list[str] = []
        self._known: dict[str, RCode] = {}
        # The place among the commands of each fit that has a name.
        self._stored: dict[str, int] = {}
        self.first: RFrame | None = None

    def _data(self, call: RCode, around: tuple[RCode, ...]) -> RFrame:
        data = filled(call, self._known).arguments(*ARGUMENTS).get("data")
        for outer in around:
            if not (outer.op == "=" or outer.calls(*_AROUND_A_FIT)):
                raise SpecificationError(
                    f"pgmm inside '{outer.value or outer.op}' is not supported. Give it a line of "
                    "its own."
                )
        used = [part.value for part in call.walk() if part.op == "name"]
        for name in self._names if data is None else used:
            if isinstance(why := self._names.get(name), str) and name not in self._columns:
                raise SpecificationError(why)
        return frame_of(data, self._names) if data else self.first or RFrame("")

    def _steps(self, index: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Those that give the panel that plm would see, and notes on it."""
        if not self._bench:
            return (), ()
        unit, time = self._bench.keys
        if len(index) == 1:
            unit = spelt(column(unit))
            note = (
                "index names no time variable, so the order of a unit's rows gives their periods."
            )
            return (f"place_in_unit = row_number({unit})", f"panel {unit} place_in_unit"), (note,)
        if index and self.first and index != self.first.index:
            names = (spelt(column(column_named(name, self._columns))) for name in index)
            return (" ".join(["panel", *names]),), ()
        if not index and self._columns[:2] != [unit, time]:
            return (), (
                f"No index is given, so plm takes the first two columns as the unit and the time. "
                f"Here they are {unit} and {time}.",
            )
        return (), ()

    def _command(self, blank: Command, call: RCode, around: tuple[RCode, ...]) -> Command:
        if call.value != "pgmm":
            raise SpecificationError(f"The estimation command {call.value} is not supported.")
        frame = self._data(call, around)
        classical = any(map(_is_classical, around))
        written = f"summary({call.source}, robust = FALSE)" if classical else call.source
        text = "\n".join([*self._constants, written])
        frame = replace(frame, index=translate_pgmm(text).keys or frame.index)
        self.first = self.first or frame
        if frame.source != self.first.source:
            raise SpecificationError(
                "It uses other data than the first call, and only one file is open. Run this call "
                "separately, with its own file."
            )
        steps, notes = self._steps(frame.index)
        later = self._packages[self._packages.index("plm") :] if "plm" in self._packages else []
        if {"dplyr", "tidyverse"} & set(later):
            notes += (_MASKED,)
        return replace(blank, text=text, steps=steps, notes=notes)

    def _estimate(
        self, place: int, name: str | None, call: RCode, around: tuple[RCode, ...]
    ) -> None:
        line = self.listing.statements[place].line
        command = Command(line, call.source, name or f"Line {line}")
        try:
            command = self._command(command, call, around)
        except DpdError as error:
            command = replace(command, reason=error.message)
        if name:
            self._stored[name] = len(self.listing.commands)
        self.listing.add(place, command)

    def _summarise(self, value: RCode) -> bool:
        """summary(fit, robust = FALSE) decides the errors of an earlier fit."""
        commands, changed = self.listing.commands, False
        for part in filter(_is_classical, (part for part in value.walk() if part.op == "call")):
            fit = part.arguments("object").get("object")
            if fit and fit.op == "name" and (place := self._stored.get(fit.value)) is not None:
                *constants, call = commands[place].text.split("\n")
                text = "\n".join([*constants, f"summary({call}, robust = FALSE)"])
                commands[place], changed = replace(commands[place], text=text), True
        return changed

    def _assign(self, place: int, target: RCode, value: RCode) -> None:
        statement = self.listing.statements[place]
        name = next((part.value for part in target.walk() if part.op == "name"), "")
        self._stored.pop(name, None)
        known = [
            part.value for part in value.walk() if isinstance(self._names.get(part.value), str)
        ]
        if target.op == "name" and is_constant(value) and not set(known) - set(self._columns):
            if len(self._constants) >= _MOST_CONSTANTS:
                raise LimitError(
                    f"The script names more than {_MOST_CONSTANTS} values. Shorten it."
                )
            self._names.pop(name, None)
            # In a formula, a column of the data wins over a number of the same name.
            if name not in self._columns or value.op == "~" or value.calls("as.formula"):
                self._constants.append(statement.text)
                learn(name, value, self._known)
            self.listing.record(place, "run", "")
            return
        try:
            if target.op != "name":
                raise ChangedDataError("It changes a part of an object.")
            self._names[name] = frame_of(filled(value, self._known), self._names)
            self.listing.record(place, "run", "Your file is used in place of these data.")
        except SpecificationError as error:
            why = _NOT_RUN if isinstance(error, ChangedDataError) else error.message
            self._names[name] = f"{statement.title} sets '{name}'. {why}"
            self.listing.record(place, "skipped", f"No fit that needs {name} can be run after it.")

    def statement(self, place: int) -> None:
        code, *others = parse_script(self.listing.statements[place].text)
        target, value = _target(code)
        _check_effects(value)
        if others:
            raise SpecificationError(
                "It is not a single statement that we recognise. Remove it, or simplify it."
            )
        fits = list(_fits(value))
        if value.calls("update") and value.args and value.args[0].value in self._stored:
            fits = [(value, ())]
        if value.calls("library", "require") and value.args:
            self._packages.append(str(value.args[0].value))
        if fits:
            name = target.value if target and len(fits) == 1 else None
            for call, around in fits:
                self._estimate(place, name, call, around)
            return
        if self._summarise(value):
            self.listing.record(place, "run", "It asks for classical standard errors.")
        elif target:
            self._assign(place, target, value)
        elif _only_shows(value):
            self.listing.record(place, "skipped", _HARMLESS)
        else:
            raise SpecificationError(
                "We do not recognise this line, and it may change the data. If it continues the "
                "line before, move its first operator to the end of that line. Otherwise remove "
                "it."
            )


def read_r_script(text: str, bench: Workbench | None) -> Script:
    reader, refusal = _Reader(text, bench), None
    listing = reader.listing
    for place, statement in enumerate(listing.statements):
        if not refusal:
            try:
                reader.statement(place)
            except DpdError as error:
                listing.record(place, "refused", error.message)
                refusal = Message.joined([f"{statement.title} is refused.", error])
        else:
            listing.record(place, "not reached", "")
        if refusal and "pgmm" in statement.text.lower():
            listing.add_unreached(place, refusal, is_lost=True)
    first = reader.first or RFrame("")
    wishes = Wishes(first.index[:1], first.index[1:], first.sheet)
    return Script(listing.lines(), tuple(listing.commands), listing.refusal, wishes)
