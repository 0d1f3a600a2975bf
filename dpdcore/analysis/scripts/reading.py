"""Tell a script's language, and read it."""

import re
from dataclasses import replace

from dpdcore.analysis.commands.pgmm import translate_pgmm
from dpdcore.analysis.commands.pydynpd import is_pydynpd, translate_pydynpd
from dpdcore.analysis.commands.stata import translate_stata
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.scripts.listing import Command, Instruction, Listing, Script, Wishes
from dpdcore.analysis.scripts.r.reader import read_r_script
from dpdcore.analysis.scripts.stata.reader import read_do_file
from dpdcore.data.workbench import Workbench
from dpdcore.errors import DpdError, SpecificationError
from dpdcore.messages import Message

LONGEST = 200_000
# What word processors, web pages and PDFs make of plain marks, and the marks that cannot be seen.
_PLAIN = str.maketrans("“”‘’−\u00a0\u3000\r", '""`\'-  \n', "\ufeff\u200b\u200e\u200f\u2060")
_FULL_WIDTH = str.maketrans("（），：；＝", "(),:;=")
_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)


def _plain(text: str) -> str:
    if len(text) > LONGEST:
        raise SpecificationError(
            f"The script has more than {LONGEST:,} characters. Split it into shorter scripts."
        )
    text = _FENCE.sub("", text.replace("\r\n", "\n").translate(_PLAIN))
    return re.sub(r'("[^"\n]*")|[^"]+', lambda m: m[1] or m[0].translate(_FULL_WIDTH), text)


def _is_r(text: str) -> bool:
    return bool(re.search(r"^(?![ \t]*(\*|//)).*\bpgmm\s*\(", text, re.MULTILINE | re.IGNORECASE))


def _read_pydynpd(text: str) -> Script:
    """Its string is one command."""
    listing, wishes = Listing([Instruction(1, " ".join(text.split()))]), Wishes()
    command = Command(1, text, "Line 1")
    try:
        keys = translate_pydynpd(text).keys
        wishes = Wishes(keys[:1], keys[1:])
    except DpdError as error:
        command = replace(command, reason=error.message)
    listing.add(0, command)
    return Script(listing.lines(), (command,), None, wishes)


def _translation(command: str) -> Translation:
    if _is_r(command):
        return translate_pgmm(command)
    return translate_pydynpd(command) if is_pydynpd(command) else translate_stata(command)


def read_script(text: str, bench: Workbench | None = None) -> Script:
    """The script's steps are tried on the workbench, which they change. Without one, the lines that
    need the data are passed over."""
    if _is_r(text := _plain(text)):
        return read_r_script(text, bench)
    if is_pydynpd(text):
        return _read_pydynpd(text)
    return read_do_file(text, bench)


def no_command(script: Script) -> SpecificationError:
    """The error for a script of which nothing can be fitted."""
    reasons = [
        command.reason
        if command.reason == script.refusal or len(script.lines) == 1
        else Message.joined([f"The command in line {command.line} is not run.", command.reason])
        for command in script.commands
    ]
    if reasons or script.refusal:
        return SpecificationError(Message.joined([*dict.fromkeys(reasons or [script.refusal])][:3]))
    return SpecificationError(
        "The text has no estimation command. Paste one such as: "
        "xtabond2 y L.y x, gmm(L.y) iv(x) twostep robust"
    )


def translate(text: str) -> Translation:
    """What the first estimation command of a text means, as far as that is known without data."""
    script = read_script(text)
    if not script.commands or script.commands[0].reason:
        raise no_command(script)
    found = _translation(script.commands[0].text)
    keys = tuple(names[0] for names in (script.wishes.units, script.wishes.times) if names)
    return replace(found, keys=keys)
