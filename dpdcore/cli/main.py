"""Parse the command line, run the verb, and turn bad input into one message and exit code 2."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import NoReturn

from dpdcore import __version__
from dpdcore.errors import DpdError, SpecificationError

COMMANDS = (
    *("app", "inspect", "diagnose", "estimate", "advise"),
    *("simulate", "theory", "replicate", "cache"),
)
_OUTPUT_FAILED = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# Each verb's released flags. Their abbreviations last: --command must not make --co ambiguous.
_READING = (
    "unit time encoding separator decimal sheet header-row layout series repeats date-order "
    "missing drop-aggregates logs differences units drop-units first-period last-period categorical"
)
_MODEL = "y y-lags x predetermined endogenous instruments time-effects"
_ESTIMATORS = (
    "estimators gmm-lags collapse transform h no-constant exogenous-instruments errors small "
    "first-step order heteroskedastic cu-minimum omega split-gmm seed"
)
_INTERVALS = "intervals level draws points scheme variant block-length"
_WORKERS = "workers scheduler no-cache"
_RELEASED = {
    "app": f"help host port no-browser max-seconds {_WORKERS}",
    "inspect": f"help format {_READING}",
    "estimate": (
        f"help format intervals-for report excel stata {_READING} {_MODEL} {_ESTIMATORS} "
        f"{_INTERVALS} {_WORKERS}"
    ),
    "advise": f"help format reps level alpha-range {_READING} {_MODEL} {_ESTIMATORS} {_WORKERS}",
    "simulate": (
        "help format alpha n t ratio gamma x-persistence x-effect start start-shift effects shocks "
        f"ma-theta time-effects missing reps parameter save replications {_ESTIMATORS} "
        f"{_INTERVALS} {_WORKERS}"
    ),
    "theory": "help format alpha n t ratio show formulas h constant start start-shift",
    "replicate": f"help format table reps quick reading unprinted seed {_WORKERS}",
    "cache": "help format",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SpecificationError(f"{message}. See '{self.prog} --help'.")


def _parser(wanted: str) -> argparse.ArgumentParser:
    parser = _Parser(prog="dpd", description="Explore and estimate dynamic panel data models.")
    parser.add_argument("--version", action="version", version=f"dpd {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    # Loading every verb would slow each one's start.
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = import_module(f"dpdcore.cli.{name}")
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        command.set_defaults(run=module.run)
        module.add_flags(command)
    return parser


def spelled_out(verb: str, words: Sequence[str]) -> Iterator[str]:
    """The words after a verb, with each abbreviation of just one released flag written in full."""
    released = [f"--{name}" for name in _RELEASED.get(verb, "").split()]
    for place, word in enumerate(words):
        if word == "--":
            yield from words[place:]
            return
        start, equals, value = word.partition("=")
        meant = [flag for flag in released if start.startswith("--") and flag.startswith(start)]
        yield meant[0] + equals + value if len(meant) == 1 else word


def _drop_output() -> None:
    """Or Python would try again to print what is left, as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "app")
    # Greek letters must survive a pipe on Windows.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        verb, *rest = words
        args = _parser(verb).parse_args([verb, *spelled_out(verb, rest)])
        args.run(args)
        sys.stdout.flush()
    except DpdError as error:
        print(f"dpd: {error}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if error.errno not in _OUTPUT_FAILED:
            raise
        _drop_output()
        if error.errno != errno.EPIPE:
            print(f"dpd: {error.strerror}. Free some space, and run it again.", file=sys.stderr)
        return 1 if error.errno == errno.EPIPE else 2
    return 0
