"""Every estimation command of a script, with its fit or the reason why it has none."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from dpdcore.analysis.scripts.compiling import Compiled
from dpdcore.analysis.scripts.listing import Command, Line, Script
from dpdcore.analysis.several.side_by_side import SideBySide, column_of, fitted_alone
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.analysis.stages import Analysis, Specification
from dpdcore.data.files.reading import Reading
from dpdcore.errors import DpdError
from dpdcore.messages import Message
from dpdcore.progress import stage


@dataclass(frozen=True, eq=False)
class CommandOutcome:
    """number: its place among the estimation commands, from 1
    column: the fit of the command's own estimator alone, for a table
    """

    number: int
    command: Command
    analysis: Analysis | None = None
    column: Analysis | None = None

    @property
    def status(self) -> str:
        """The verdict, or "not run"."""
        if not self.column:
            return "not run"
        return next(iter(self.column.results.verdicts.values())).status


@dataclass(frozen=True, eq=False)
class Outcomes:
    script: Script
    outcomes: tuple[CommandOutcome, ...]

    @property
    def fitted(self) -> list[CommandOutcome]:
        return [outcome for outcome in self.outcomes if outcome.column]

    def in_tables(self, width: int) -> Iterator[SideBySide]:
        """The fits in their order, in tables of at most this many columns."""
        for start in range(0, len(self.fitted), width):
            part = self.fitted[start : start + width]
            columns = tuple(outcome.column for outcome in part if outcome.column)
            yield SideBySide(columns, numbers=tuple(outcome.number for outcome in part))


def _lines(script: Script, outcomes: list[CommandOutcome]) -> Iterator[Line]:
    """A command that could be read may still not fit the data."""
    failures: dict[int, list[str]] = {}
    for outcome, command in zip(outcomes, script.commands, strict=True):
        if outcome.command.reason and not command.reason:
            failures.setdefault(command.line, []).append(outcome.command.reason)
    for line in script.lines:
        if reasons := failures.get(line.number):
            line = replace(
                line, status="not run", remark=Message.joined([*dict.fromkeys(reasons)][:3])
            )
        yield line


@sharing_fits()
def outcomes_of(
    script: Compiled,
    reading: Reading,
    fields: Mapping[str, Any],
    fit: Callable[[Specification], Analysis] | None = None,
) -> Outcomes:
    """One command's failure does not stop the others. Without `fit`, each gives only its column."""
    outcomes = []
    for number, command in enumerate(script.script.commands, 1):
        if command.reason:
            outcomes.append(CommandOutcome(number, command))
            continue
        try:
            asked = script.specification(number, fields)
            with stage(f"command {number} of {len(script.script.commands)}"):
                analysis = fit(asked) if fit else None
            alone = column_of(
                asked, next(iter(analysis.results.estimates if analysis else asked.estimators))
            )
            is_column = analysis and analysis.specification == alone
            column = analysis if is_column else fitted_alone(reading, alone)
            outcomes.append(CommandOutcome(number, command, analysis or column, column))
        except DpdError as error:
            outcomes.append(CommandOutcome(number, replace(command, reason=error.message)))
    commands = tuple(outcome.command for outcome in outcomes)
    lines = tuple(_lines(script.script, outcomes))
    return Outcomes(replace(script.script, lines=lines, commands=commands), tuple(outcomes))
