"""`run_script`: every estimation command of a do-file or an R script."""

from os import PathLike
from typing import Any

from dpdcore.analysis.saved import named_bytes
from dpdcore.analysis.scripts.outcomes import outcomes_of
from dpdcore.analysis.scripts.reading import no_command
from dpdcore.analysis.scripts.sources import script_text
from dpdcore.api.checking import accepted_by
from dpdcore.api.estimation import estimate, fitted, read_with_script
from dpdcore.api.keywords import Data
from dpdcore.api.results.script import ScriptResults
from dpdcore.errors import SpecificationError
from dpdcore.messages import Message, setting
from dpdcore.report.export.requests import WRITTEN_BY_FLAG

_NOT_OF_A_SCRIPT = ("command", "command_number", "title", "save", "save_data", *WRITTEN_BY_FLAG)


def run_script(data: Data, script: str | PathLike[str], **keywords: Any) -> ScriptResults:
    """Prepare the data as a do-file does, and fit each of its estimation commands.

    `script` is the text, or a `pathlib.Path` to its file. R's pgmm is understood too. The keywords
    are those of `estimate`, such as `unit`, `sheet` or `level`, and hold for every command.

        results = run_script("firms.csv", Path("thesis.do"))
        results.verdicts()
    """
    if misplaced := [setting(name) for name in _NOT_OF_A_SCRIPT if keywords.get(name)]:
        text = (
            "These settings apply to a single command, but the whole script is fitted. Leave out "
            "{names}."
        )
        raise SpecificationError(Message(text, names=Message.joined(misplaced, ", ")))
    text = script_text(*named_bytes(script)) if isinstance(script, PathLike) else script
    given = accepted_by(estimate, data, **keywords | {"command": text})
    reading, compiled, shared = read_with_script(given)
    found = outcomes_of(compiled, reading, shared, lambda asked: fitted(given, reading, asked))
    if not found.fitted:
        raise no_command(found.script)
    return ScriptResults(found.script, found.outcomes)
