"""A reading or its refusal as one value, so that the guesses can be offered in either case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dpdcore.data.files.reading import Choices, Decision, Reading, Source, read
from dpdcore.data.frame import locate
from dpdcore.errors import DataError, DpdError


@dataclass(frozen=True, eq=False)
class ReadingMenu:
    """A reading, with the units and periods that there are to choose from."""

    reading: Reading
    choices: Choices
    units: tuple[str, ...]
    periods: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ReadingAttempt:
    decisions: tuple[Decision, ...]
    menu: ReadingMenu | None = None
    error: DpdError | None = None


def try_reading(sources: Sequence[Source], given: Mapping[str, Any]) -> ReadingAttempt:
    """`given` are fields of `Choices`, and may themselves be refused."""
    decisions: list[Decision] = []
    try:
        choices = Choices(**given)
        reading = read(sources, choices, decisions)
        if not reading.variables and not reading.text_columns:
            raise DataError("There is no column other than the unit and the time. Add a variable.")
        cells = locate(reading.frame, reading.unit, reading.time)
    except DpdError as error:
        return ReadingAttempt(tuple(decisions), error=error)
    units, periods = (tuple(map(str, x.tolist())) for x in (cells.units, cells.calendar.labels()))
    return ReadingAttempt(tuple(decisions), ReadingMenu(reading, choices, units, periods))
