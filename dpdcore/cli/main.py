"""Parse the command line, run the verb, and turn bad input into one message and exit code 2."""

import argparse
import errno
import io
import os
import stat
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import NoReturn

from dpdcore import __version__
from dpdcore.cli.abbreviations import spelled_out
from dpdcore.cli.status import showing_status
from dpdcore.errors import DpdError, SpecificationError
from dpdcore.messages import in_command, worded
from dpdcore.report.quoting import ESCAPED, unescaped

# Each has a module of its name in this package, with `HELP`, `add_flags` and `run`.
COMMANDS = {
    "app": "open the dashboard (the default command)",
    "inspect": "show how a file is read as a panel",
    "describe": "give summary statistics and correlations",
    "diagnose": "test for common shocks and unit roots",
    "estimate": "estimate a dynamic model on your own panel",
    "advise": "compare the estimators on panels like yours",
    "simulate": "measure how well each estimator does on simulated panels",
    "plan": "find the power of a planned study, and the N or T that it needs",
    "theory": "evaluate the formulas for bias and variance",
    "replicate": "recompute the tables of a paper",
    "course": "write the lessons as web pages that need no server",
    "cache": "show or clear the cache of simulation results",
}
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SpecificationError(f"{message}. See '{self.prog} --help'.")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        sys.stdout.flush()  # so that `main` sees it if the help could not be printed
        super().exit(status, message)


def _parser(wanted: str) -> argparse.ArgumentParser:
    parser = _Parser(prog="dpd", description="Explore and estimate dynamic panel data models.")
    parser.add_argument("--version", action="version", version=f"dpd {__version__}")
    parser.add_argument(
        ESCAPED,
        action="store_true",
        help="in the words after it, read a code such as {U+0025} as its Unicode character",
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        # A command's module loads NumPy, SciPy and pandas, which `dpd --help` does not need.
        if name == wanted:
            module = import_module(f"dpdcore.cli.{name}")
            command.description = module.HELP
            command.set_defaults(run=module.run)
            module.add_flags(command)
    return parser


def _drop_output() -> None:
    """Or Python would try again to print what is left, as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _is_closed_pipe(error: OSError) -> bool:
    """Whether the program that reads our output has left, as `head` and `more` do."""
    if error.errno != errno.EINVAL:
        return error.errno == errno.EPIPE
    # Windows says "invalid argument", as it does for other faults, so the pipe is tried again.
    try:
        if stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode):
            os.write(sys.stdout.fileno(), b"\n")
    except OSError as again:
        return again.errno in (errno.EINVAL, errno.EPIPE)
    return False


def main(argv: Sequence[str] | None = None) -> int:
    words = unescaped(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "app")
    # Greek letters must survive a pipe on Windows.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        verb, *rest = words
        args = _parser(verb).parse_args([verb, *spelled_out(verb, rest)])
        # The dashboard runs until it is stopped, and shows its progress on its pages.
        with nullcontext() if verb == "app" else showing_status():
            args.run(args)
        sys.stdout.flush()
    except DpdError as error:
        print(f"dpd: {worded(error, in_command)}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if _is_closed_pipe(error):
            _drop_output()
            return 1
        if error.errno not in _DISK_FULL:
            raise
        _drop_output()
        print(f"dpd: {error.strerror}. Free some space, and run it again.", file=sys.stderr)
        return 2
    return 0
