"""Show on stderr what a long command is doing: one line that rewrites itself on a terminal, and a
few whole lines in a log."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from dpdcore.errors import SpecificationError, unknown
from dpdcore.progress import Activity, watching

_MODES = ("on", "off")
_TICK_SECONDS = 0.25
# How long the command has been silent before a terminal, or a log, is told anything.
_TERMINAL_SECONDS, _LOG_SECONDS = 1.0, 5.0
# A log's lines come ever more seldom, so that a study of hours does not fill it.
_LOG_SHARE, _LONGEST_LOG_SECONDS = 0.5, 300.0


def _clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


class StatusLine:
    """Times are in seconds since the command began."""

    def __init__(self, activity: Activity, stream: TextIO) -> None:
        self._activity, self._stream = activity, stream
        self._on_terminal = stream.isatty()
        self._last_output, self._width = 0.0, 0

    def _text(self, now: float) -> str:
        doing, share = ", ".join(self._activity.stages) or "working", self._activity.share
        done = "" if share is None else f", {share:.0%} done"
        return f"progress: {doing}{done} ({_clock(now)} so far)"

    def update(self, now: float) -> None:
        silence = now - self._last_output
        if self._on_terminal and silence >= _TERMINAL_SECONDS:
            # A line that wraps could not be written over.
            text = self._text(now)[: _columns(self._stream) - 1]
            print(f"\r{text:{self._width}}", end="", file=self._stream, flush=True)
            self._width = len(text)
        elif not self._on_terminal and silence >= self._log_pause():
            print(self._text(now), file=self._stream, flush=True)
            self._last_output = now

    def _log_pause(self) -> float:
        return min(max(_LOG_SECONDS, _LOG_SHARE * self._last_output), _LONGEST_LOG_SECONDS)

    def make_way(self, now: float) -> None:
        """Erase the line, and stay silent for a while, since something else is being printed."""
        if self._width:
            with suppress(OSError):
                print(f"\r{'':{self._width}}\r", end="", file=self._stream, flush=True)
        self._last_output, self._width = now, 0


def _columns(terminal: TextIO) -> int:
    with suppress(OSError, ValueError):
        if columns := os.get_terminal_size(terminal.fileno()).columns:
            return columns
    return shutil.get_terminal_size().columns


class _Ticker(threading.Thread):
    """Updates the line while the work goes on, also through one long fit."""

    def __init__(self, line: StatusLine) -> None:
        super().__init__(name="status line", daemon=True)
        self._line, self._start = line, time.monotonic()
        self._turn, self._finished = threading.RLock(), threading.Event()

    def run(self) -> None:
        with suppress(OSError, ValueError):  # a closed stderr must not stop the work
            while not self._finished.wait(_TICK_SECONDS):
                with self._turn:
                    self._line.update(time.monotonic() - self._start)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._turn:
            self._line.make_way(time.monotonic() - self._start)
            yield

    def finish(self) -> None:
        self._finished.set()
        self.join()
        self._line.make_way(0.0)


class _SharedStream:
    """A stream whose text never lands in the middle of the status line."""

    def __init__(self, stream: TextIO, ticker: _Ticker) -> None:
        self._stream, self._ticker = stream, ticker

    def write(self, text: str) -> int:
        with self._ticker.paused():
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def showing_status() -> Iterator[None]:
    """Show the progress of the work in here, unless DPD_PROGRESS is `off`."""
    mode = os.environ.get("DPD_PROGRESS") or "on"
    if mode not in _MODES:
        raise SpecificationError(unknown("value of DPD_PROGRESS", mode, _MODES))
    if mode == "off" or sys.stderr is None:
        yield
        return
    with watching() as activity:
        ticker = _Ticker(StatusLine(activity, sys.stderr))
        out, err = (cast(TextIO, _SharedStream(s, ticker)) for s in (sys.stdout, sys.stderr))
        ticker.start()
        try:
            with redirect_stdout(out), redirect_stderr(err):
                yield
        finally:
            ticker.finish()
