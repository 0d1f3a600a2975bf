"""Reading in another process, so that a damaged file cannot crash, hang or fill this one."""

import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from dpdcore.data import limits
from dpdcore.data.files.formats.shared import unreadable
from dpdcore.errors import LimitError
from dpdcore.memory import format_bytes, free_memory

# -P keeps the script's own folder, and the working folder, from shadowing any module.
COMMAND = (sys.executable, "-P", str(Path(__file__).with_name("native_reader.py")))
PATIENCE_SECONDS, _SECONDS_A_MEGABYTE = 60.0, 5.0
MOST_BYTES, _SHARE_OF_FREE = 8e9, 0.7
_LOOK_EVERY_SECONDS = 0.02


class _Watch(threading.Thread):
    """Kills a process that outgrows its memory."""

    def __init__(self, process: subprocess.Popen[bytes], most: float) -> None:
        super().__init__(daemon=True)
        self._process, self._most = process, most
        self.over, self.tripped = threading.Event(), False

    def run(self) -> None:
        with suppress(psutil.Error):
            reader = psutil.Process(self._process.pid)
            while not self.over.wait(_LOOK_EVERY_SECONDS):
                # On Windows a virtual environment's Python only launches the real one.
                family = [reader, *(reader.children() if psutil.WINDOWS else ())]
                if sum(member.memory_info().rss for member in family) > self._most:
                    self.tripped = True
                    self._process.kill()


def read_apart(kind: str, reader: str, data: bytes, detail: Any = None) -> dict[str, Any]:
    """The answer of one of `native_reader.READERS`. `kind` completes "cannot be opened as"."""
    free, pipe = free_memory(), subprocess.PIPE
    most = limits.MAX_ROWS, limits.MAX_COLUMNS, free // limits.BYTES_PER_CELL
    memory = min(_SHARE_OF_FREE * free, MOST_BYTES)
    seconds = PATIENCE_SECONDS + _SECONDS_A_MEGABYTE * len(data) / limits.MEGABYTE
    with subprocess.Popen(COMMAND, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        (watch := _Watch(process, memory)).start()
        try:
            output = process.communicate(pickle.dumps((reader, data, detail, most)), seconds)[0]
        except subprocess.TimeoutExpired:
            raise unreadable(kind, f"reading was stopped after {seconds:.0f} seconds") from None
        finally:
            watch.over.set()
            process.kill()
    if watch.tripped:
        raise LimitError(
            f"As {kind}, this takes more memory than the limit of {format_bytes(memory)}. "
            "Keep only the columns, units and periods that you need, or save it as CSV."
        )
    if process.returncode:
        raise unreadable(kind, "the program that reads this format crashed")
    answer: dict[str, Any] = pickle.loads(output)
    if shape := answer.get("too_large"):
        limits.check_shape(*shape)
    if shape or "error" in answer:
        raise unreadable(kind, answer.get("error", "it is too large"))
    return answer
