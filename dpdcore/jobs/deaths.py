"""Why a worker died, told from its exit code."""

import re
import signal
from concurrent.futures import BrokenExecutor, Future
from typing import Any

# loky's own words for the code, except on Windows, where it leaves the code out.
_CODE_IN_TEXT = re.compile(r"exit codes of the workers are \{\w+\((-?\d+)\)")
# SIGKILL, which the system sends when memory runs out, and Windows's two codes for the same.
_OUT_OF_MEMORY = (-9, 0xC0000017, 0xC000012D)
# A process closes its pipes a moment before its exit code can be read.
_DYING_SECONDS = 0.25
_FIRST_WINDOWS_ERROR = 0x80000000
_WINDOWS_ERRORS = {
    0xC0000005: "access violation",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC0000374: "damaged heap",
    0xC0000409: "aborted",
}


def note_exit_code(future: Future[Any], worker: Any) -> None:
    """Add a dead worker's exit code to its error. Call it as the future ends, while loky's
    executor still knows the process."""
    if future.cancelled() or not isinstance(error := future.exception(), BrokenExecutor):
        return
    for process in list(getattr(worker, "_processes", {}).values()):
        process.join(_DYING_SECONDS)
        if (code := process.exitcode) is not None:
            error.add_note(f"The exit codes of the workers are {{EXIT({code})}}")


def _exit_code(error: BaseException) -> int | None:
    found = _CODE_IN_TEXT.search(" ".join([str(error), *getattr(error, "__notes__", ())]))
    return int(found[1]) if found else None


def _crash(code: int) -> str | None:
    """The kind of crash that this code stands for, or None for an ordinary exit."""
    if code < 0:
        return signal.strsignal(-code) or f"signal {-code}"
    if code >= _FIRST_WINDOWS_ERROR:
        return _WINDOWS_ERRORS.get(code, f"Windows error 0x{code:X}")
    return None


def cause_of_death(error: BaseException) -> str:
    """The message, with a remedy, for a request whose worker died or ran out of memory."""
    code = _exit_code(error)
    if isinstance(error, MemoryError) or code in _OUT_OF_MEMORY:
        return (
            "A worker process ran out of memory on this request, or was killed. Use a smaller "
            "panel or fewer instruments."
        )
    if code is None:
        return (
            "A worker process stopped on this request. Try again. If you use a cluster, see the "
            "worker's log."
        )
    if crash := _crash(code):
        return (
            f"A worker process crashed on this request ({crash}). If you use an estimator of your "
            "own, check its code. Otherwise try again with the environment variable "
            "DPD_KERNELS=off."
        )
    return (
        f"A worker process could not start, or quit, with exit code {code}. To find the cause, "
        "read its output in the terminal or in the server's log."
    )
