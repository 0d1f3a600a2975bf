"""What Stata holds between lines, and the lines that change only that."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from dpdcore.analysis.commands.stata_syntax import stands_for
from dpdcore.analysis.scripts.stata import dummies, variables
from dpdcore.analysis.scripts.stata.clauses import StataError, clauses_of
from dpdcore.analysis.scripts.stata.expressions import Scope, constant
from dpdcore.analysis.scripts.stata.loading import Files, copied
from dpdcore.analysis.scripts.stata.macros import Macros
from dpdcore.analysis.scripts.stata.recoding import named_in
from dpdcore.analysis.scripts.stata.table import StataTable
from dpdcore.analysis.scripts.stata.vocabulary import SUMMARIES
from dpdcore.errors import DpdError, LimitError, SpecificationError

LOCAL = "l|lo|loc|loca|local"


@dataclass
class Memory:
    """script:  its whole text, which tells whether a later line can need a result
    refusal: why the data are unknown, while they are
    level:   that of set level
    xi:      terms whose dummies are made as soon as a line could need them
    """

    script: str
    scope: Scope
    macros: Macros
    files: Files
    refusal: str | None = None
    level: str | None = None
    xi: str | None = None
    _temporary: list[str] = field(default_factory=list)

    @property
    def state(self) -> StataTable | str | None:
        return self.refusal or self.scope.table

    @state.setter
    def state(self, state: StataTable | str | None) -> None:
        self.scope.table = state if isinstance(state, StataTable) else None
        self.refusal = state if isinstance(state, str) else None

    def make_dummies(self) -> None:
        terms, self.xi, table = self.xi, None, self.scope.table
        if not terms or not table:
            return
        try:
            dummies.xi(terms, trial := table.branch())
            self.scope.table = trial
        except LimitError:
            raise
        except DpdError as error:
            if not any(name.startswith("_I") for name in table.given):
                table.lose("_I_", error.message)

    def preserve(self) -> None:
        self.make_dummies()
        self.files.preserved = [copied(self.state)]

    def restore(self, rest: str) -> None:
        given = clauses_of(rest).given("restore", "not pres:erve")
        if not self.files.preserved:
            raise StataError("Nothing has been preserved. Add preserve before it.")
        if "not" not in given:
            self.state, self.xi = copied(self.files.preserved[0]), None
        if "preserve" not in given:
            self.files.preserved = []

    def setting(self, rest: str) -> bool:
        """Carry out a line that starts with set. Returns whether it matters here."""
        name, value, *_ = (*rest.replace(",", " ").split(), "", "")
        if stands_for(name, "ob:s"):
            raise SpecificationError("set obs adds rows, which is not supported. Remove the line.")
        if stands_for(name, "l:evel"):
            self.level = value
        elif name == "varabbrev":
            for table in filter(None, (self.scope.table, self.files.first)):
                table.abbreviates = value == "on"
        return name == "varabbrev" or stands_for(name, "l:evel")

    def scalar(self, rest: str) -> bool:
        if not (parts := re.fullmatch(r"(?:de\w* )?(\w+)\s*=(.*)", rest)):
            return False
        try:
            self.scope.scalars[parts[1]] = constant(parts[2], self.scope)
        except DpdError:
            self.scope.scalars.pop(parts[1], None)
        return parts[1] in self.scope.scalars

    def label(self, rest: str) -> bool:
        kind, _, rest = rest.partition(" ")
        if stands_for(kind, "de:fine"):
            self.scope.value_labels.add(rest.partition(" ")[0])
        elif kind == "drop":
            self.scope.value_labels -= (
                self.scope.value_labels if rest == "_all" else set(rest.split())
            )
        elif stands_for(kind, "var:iable"):
            with suppress(DpdError):
                variables.label_variable(rest, self.scope)
                return True
        return False

    def temporary(self, rest: str) -> bool:
        for name in rest.split():
            self._temporary.append(name)
            self.macros.set(f"local {name}", f"__{len(self._temporary):06}")
        return True

    def macro(self, rest: str) -> bool:
        kind, *names = rest.split() or [""]
        if kind not in ("drop", "list", "dir"):
            raise SpecificationError(f"macro {kind} is not supported. Use local or global.")
        for known in [*self.macros.texts] if kind == "drop" else ():
            if known.removeprefix("global ") in names or (names == ["_all"] and known[0] == "g"):
                self.macros.set(known, "")
        return kind == "drop"

    def unabbreviate(self, rest: str) -> bool:
        name, _, words = rest.partition(":")
        try:
            self.macros.set(f"local {name.strip()}", " ".join(self.scope.data.varlist(words)))
        except DpdError as error:
            self.macros.lost[f"local {name.strip()}"] = error.message
        return True

    def confirm(self, rest: str) -> bool:
        """Its only result is _rc."""
        parts = re.fullmatch(r"(new |numeric |string )?v\w* ([^,]+)(, ?e\w*)?", rest)
        if not parts or not self.scope.table:
            self.scope.code = None
            return False
        table, kind = self.scope.table.branch(), (parts[1] or "").strip()
        table.abbreviates = table.abbreviates and not parts[3]
        if kind == "new":
            holds = not set(parts[2].split()) & set(table.names)
        else:
            names = table.varlist(parts[2])
            texts = (table.evaluator().is_text(table.operand(name)) for name in names)
            holds = not kind or all(is_text == (kind == "string") for is_text in texts)
        if not holds:
            raise StataError("A variable's name or type is not what this line requires.")
        return True

    def summary(self, spelling: str, rest: str) -> bool:
        """Its results are computed only if the script could use them."""
        self.scope.results, stored, why = {}, named_in(rest, LOCAL), ""
        if stored or re.search(r"\br\(", self.script):
            try:
                self.scope.results = SUMMARIES[spelling](rest, self.scope)
            except DpdError as error:
                why = error.message
        for name in stored:
            self.macros.set(f"local {name}", str(self.scope.results.get("levels")))
            if why:
                self.macros.lost[f"local {name}"] = why
        return bool(self.scope.results)
