"""What was done with each line of a script, and the estimation commands that it holds."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from dpdcore.analysis.labels import LabelPairs
from dpdcore.errors import LimitError
from dpdcore.messages import Message
from dpdcore.wording import counted

# run:     it was carried out, or it is an estimation command that can be fitted
# skipped: it is known to change nothing that we use
# not run: it cannot be carried out, and only the lines that need its result are lost with it
# refused: the data after it are unknown
# not reached: it comes after a refused line
Status = Literal["skipped", "run", "not reached", "not run", "refused"]
MOST_COMMANDS = 100
_MOST_REMARKS, _LONGEST_QUOTE = 3, 60


@dataclass(frozen=True)
class Instruction:
    """One command as it is written, without comments, and with its continued lines joined.

    line:    where it starts, counted from 1
    indent:  the spaces before it
    comment: a comment of ours at its end, which restores a setting
    """

    line: int
    text: str
    indent: int = 0
    comment: str = ""

    @property
    def title(self) -> str:
        shown = self.text[:_LONGEST_QUOTE] + ("..." if len(self.text) > _LONGEST_QUOTE else "")
        return f"Line {self.line} (“{' '.join(shown.split())}”)"


@dataclass(frozen=True)
class Line:
    """A line in a loop has the worst status of its passes, and the first few of their remarks."""

    number: int
    text: str
    status: Status
    remark: str

    @property
    def warning(self) -> str | None:
        if self.status not in ("not run", "refused"):
            return None
        verb = "is refused" if self.status == "refused" else "is not run"
        return Message.joined([f"{Instruction(self.number, self.text).title} {verb}.", self.remark])


@dataclass(frozen=True)
class Command:
    """One estimation command. In a loop, each pass gives one.

    text:   the command alone, with its macros filled in
    steps:  the preparation that the lines before it come to
    notes:  what a reader of its results should know about those lines
    reason: why it is not run, if it is not
    """

    line: int
    text: str
    title: str
    steps: tuple[str, ...] = ()
    labels: LabelPairs = ()
    notes: tuple[str, ...] = ()
    reason: str | None = None


@dataclass(frozen=True)
class Wishes:
    """What a script says about how its data are read.

    units, times: the variable that it declares, and then those that it makes this one from
    sheet:        of a workbook; empty for its first
    renames:      whether its way of loading the data changes the names of the columns
    """

    units: tuple[str, ...] = ()
    times: tuple[str, ...] = ()
    sheet: str | None = None
    renames: bool = False


@dataclass(frozen=True)
class Script:
    """refusal: why the reading stopped, if that cost an estimation command"""

    lines: tuple[Line, ...]
    commands: tuple[Command, ...]
    refusal: str | None = None
    wishes: Wishes = Wishes()

    @property
    def warnings(self) -> list[str]:
        return [line.warning for line in self.lines if line.warning]


@dataclass(frozen=True)
class ScriptOrigin:
    """The script that a specification was compiled from.

    number:    of its estimation command, from 1
    own_steps: how many of the preparation's steps are the user's, and come before the script's
    """

    text: str
    number: int
    own_steps: int
    notes: tuple[str, ...] = field(default=(), compare=False)
    labels: LabelPairs = field(default=(), compare=False)


@dataclass
class Listing:
    """Collects the outcomes while a script is read. A statement is known by its place."""

    statements: list[Instruction]
    commands: list[Command] = field(default_factory=list)
    refusal: str | None = None
    _outcomes: dict[int, list[tuple[Status, str]]] = field(default_factory=dict)

    def record(self, place: int, status: Status, remark: str) -> None:
        self._outcomes.setdefault(place, []).append((status, remark))

    def is_recorded(self, place: int) -> bool:
        return place in self._outcomes

    def add(self, place: int, command: Command) -> None:
        if len(self.commands) >= MOST_COMMANDS:
            raise LimitError(
                f"The script has more than {MOST_COMMANDS} estimation commands. Split it into "
                "shorter scripts."
            )
        self.commands.append(command)
        remark = f"It is estimation command {len(self.commands)}."
        self.record(place, "not run" if command.reason else "run", command.reason or remark)

    def add_unreached(self, place: int, refusal: str, is_lost: bool) -> None:
        """An estimation command after a refused line. One that we lack anyway is not lost."""
        statement = self.statements[place]
        title = f"Line {statement.line}"
        if is_lost and not self.refusal:
            self.refusal = refusal
        self.commands.append(Command(statement.line, statement.text, title, reason=refusal))

    def _line(self, place: int, statement: Instruction) -> Line:
        outcomes = self._outcomes.get(place, [("skipped", "The script does not reach this line.")])
        status = max((status for status, _ in outcomes), key=get_args(Status).index)
        remarks = list(dict.fromkeys(remark for s, remark in outcomes if s == status and remark))
        if (more := len(remarks) - _MOST_REMARKS) > 0:
            remarks[_MOST_REMARKS:] = [f"The loop did the same {counted(more, 'more time')}."]
        return Line(statement.line, statement.text, status, Message.joined(remarks))

    def lines(self) -> tuple[Line, ...]:
        shown = (pair for pair in enumerate(self.statements) if pair[1].text != "}")
        return tuple(self._line(place, statement) for place, statement in shown)
