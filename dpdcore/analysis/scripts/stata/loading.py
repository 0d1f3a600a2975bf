"""The commands that load, save, preserve and restore data. The only data are the user's file."""

import posixpath
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from dpdcore.analysis.commands.stata_syntax import parse_options, stands_for
from dpdcore.analysis.scripts.stata import variables
from dpdcore.analysis.scripts.stata.clauses import clauses_of, unquoted, words_of
from dpdcore.analysis.scripts.stata.expressions import Scope
from dpdcore.analysis.scripts.stata.table import StataTable
from dpdcore.errors import SpecificationError

LOADING = ("u:se", "webuse", "sysuse", "import", "insheet")
_PARTS = ("rowr:ange", "colr:ange", "cellra:nge")
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Loaded:
    """file: its path, without the ending
    sheet: of a workbook; empty for its first
    case: how the columns are renamed: "lower", "preserve" or "upper"; None if they are not
    """

    file: str
    sheet: str | None = None
    case: str | None = None


def path_of(text: str, folder: str) -> str:
    """A path as one text, so that two can be compared. A macro at its start is taken as a root."""
    path = unquoted(text).replace("\\", "/").casefold()
    is_whole = re.match(r"[/~$`]|[a-z]:|__\d{6}", path)
    return posixpath.normpath(path if is_whole else posixpath.join(folder, path))


def file_in(text: str, folder: str) -> str:
    clauses = clauses_of(text)
    words = words_of(clauses.using or clauses.main) or [""]
    return posixpath.splitext(path_of(words[-1], folder))[0]


def loaded_by(word: str, rest: str, folder: str) -> Loaded:
    options = {option.name: option.argument for option in parse_options(clauses_of(rest).options)}

    def option(spelling: str) -> str | None:
        found = (value or "" for name, value in options.items() if stands_for(name, spelling))
        return next(found, None)

    for spelling in _PARTS:
        if option(spelling) is not None:
            raise SpecificationError(
                f"{spelling.replace(':', '')}() reads only a part of the file, which is not "
                "supported. Remove the option, and choose the rows with 'keep if'."
            )
    kind = rest.split(" ")[0] if word == "import" else word
    case: str | None
    if kind == "insheet" or stands_for(kind, "delim:ited"):
        case = "lower" if option("case") is None else option("case") or "preserve"
    else:
        case = (option("case") or "preserve") if stands_for(kind, "exc:el") else None
    sheet = unquoted(option("sh:eet") or "") if stands_for(kind, "exc:el") else None
    return Loaded(file_in(rest, folder), sheet, case)


def stata_name(name: str, case: str) -> str:
    plain = re.sub(r"\W", "", name)[:_LONGEST_NAME]
    return {"l": plain.lower(), "u": plain.upper()}.get(case[:1], plain)


def take_statas_names(table: StataTable, case: str, script: str) -> None:
    """Only where the script could tell the difference, so that results keep the file's names."""
    words = set(re.findall(r"[\w*?]+", script))
    patterns = [word for word in words if re.search(r"\w.*[*?]|[*?].*\w", word)]
    for name in table.names:
        new = stata_name(name, case)
        if name in words or not re.match(r"[^\W\d]", new) or new in table.names:
            continue
        is_ambiguous = any(other.startswith(new) for other in table.names)
        is_needed = (
            new.casefold() != name.casefold() or is_ambiguous or bool(re.search(r"`|\bcap", script))
        )
        if is_needed or any(fnmatchcase(new, pattern) for pattern in patterns):
            table.rename(name, new)


@dataclass
class Files:
    """A state is a table, or else why the data are unknown, or None where there are no data.

    first:     the user's file as it was read
    source:    what the script calls that file
    folder:    where cd has led
    saved:     the state that each save has left under its name
    preserved: the state of preserve, as a list that may be empty
    """

    first: StataTable | None
    source: Loaded | None = None
    folder: str = ""
    saved: dict[str, StataTable | str | None] = field(default_factory=dict)
    preserved: list[StataTable | str | None] = field(default_factory=list)

    def state_after(self, loaded: Loaded, may_be_ours: bool) -> StataTable | str | None:
        """Another file `may_be_ours` as long as nothing has been fitted or refused."""
        if loaded.file in self.saved and not loaded.case:
            return copied(self.saved[loaded.file])
        if loaded != self.source and not may_be_ours:
            raise SpecificationError(
                "It loads other data than the lines before it used, and only one file is open. Run "
                "the rest of the script separately, with that file."
            )
        self.source = loaded
        return copied(self.first)


def copied(state: StataTable | str | None) -> StataTable | str | None:
    return state.branch() if isinstance(state, StataTable) else state


def keep_loaded_part(word: str, rest: str, scope: Scope) -> None:
    """What `use x z if year > 1990 using file` leaves out."""
    clauses = clauses_of(rest)
    parts = ("if", clauses.condition), ("in", clauses.rows)
    if rows := [f"{part} {text}" for part, text in parts if text]:
        variables.keep(" ".join(rows), scope)
    listed = clauses.main.partition(" ")[2] if word == "import" else clauses.main
    if clauses.using and listed:
        if word in ("import", "insheet"):
            raise SpecificationError("Naming the columns here is not supported. Use rename.")
        variables.keep(listed, scope)
