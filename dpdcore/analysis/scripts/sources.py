"""A script's own file, and how a script wants its data to be read."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import PurePath
from typing import Any

from dpdcore.analysis.scripts.listing import Wishes
from dpdcore.analysis.scripts.reading import LONGEST
from dpdcore.analysis.scripts.stata.loading import stata_name
from dpdcore.data.files.attempt import ReadingAttempt, try_reading
from dpdcore.data.files.choices import Choices, Log
from dpdcore.data.files.formats.decoding import to_utf8
from dpdcore.data.files.sources import Source, load_table, source_name
from dpdcore.data.frame import column_named
from dpdcore.errors import DataError, DpdError

_ENDINGS = (".do", ".r", ".log")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_BYTES_A_CHARACTER = 4


def is_script(name: str) -> bool:
    return name.lower().endswith(_ENDINGS)


def script_text(name: str, content: bytes) -> str:
    """In whatever encoding the file has."""
    if len(content) > _BYTES_A_CHARACTER * LONGEST:
        raise DataError(f"'{name}' is too long for a script. Split it into shorter scripts.")
    try:
        return to_utf8(content, Log()).decode() if content else ""
    except DpdError:
        raise DataError(f"'{name}' is not a text file. Choose a do-file or an R script.") from None


def _in_file(names: Sequence[str], columns: Sequence[str]) -> str | None:
    """The first of these that the file has. A name may be two that are joined by a plus sign."""
    plain = {stata_name(name, "lower"): name for name in columns}
    for name in filter(None, names):
        parts = [column_named(part, columns) for part in name.split("+")]
        parts = [part if part in columns else plain.get(part.lower(), "") for part in parts]
        if all(parts):
            return "+".join(parts)
    # The reader guesses a variable that the script makes, and is told of any other.
    return names[0] if len(names) == 1 else None


def _sheet(wishes: Wishes, source: Source, choices: Choices) -> str | None:
    """Stata and R read the first sheet unless they are told another, and we the largest."""
    if wishes.sheet != "":
        return wishes.sheet
    log = Log(choices)
    with suppress(DpdError):
        load_table(source, log)
    return log.first_sheet


def try_reading_for(
    wishes: Wishes, sources: Sequence[Source], given: Mapping[str, Any]
) -> ReadingAttempt:
    """`given` are the user's choices, as `try_reading` takes them."""
    with suppress(DpdError):
        given = asdict(choices_for(wishes, sources, Choices(**given)))
    return try_reading(sources, given)


def choices_for(wishes: Wishes, sources: Sequence[Source], choices: Choices) -> Choices:
    """With the sheet, the unit and the time that the script names, unless the user chose others."""
    if not choices.sheet and all(
        PurePath(source_name(s)).suffix.lower() in _WORKBOOKS for s in sources
    ):
        choices = replace(choices, sheet=_sheet(wishes, sources[0], choices))
    unit, time = (names[0] if names else None for names in (wishes.units, wishes.times))
    is_open = (unit and not choices.unit) or (time and not choices.time)
    if is_open and (wishes.renames or wishes.units[1:] or wishes.times[1:]):
        try:
            columns = [str(name) for s in sources for name in load_table(s, Log(choices)).columns]
        except DpdError:  # the reading itself will say why
            return choices
        unit, time = (_in_file(names, columns) for names in (wishes.units, wishes.times))
    return replace(choices, unit=choices.unit or unit, time=choices.time or time)
