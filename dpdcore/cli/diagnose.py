"""`dpd diagnose`: common shocks and unit roots, before estimating."""

import argparse

from dpdcore import diagnose
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags.reading import add_reading_flags
from dpdcore.cli.output import add_format_flag, emit, warn
from dpdcore.report.panel import pretests

HELP = "Test your panel for common shocks and unit roots, before you estimate a model."


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--y", required=True, metavar="Y")
    add("--x", nargs="+", action="extend", default=[], metavar="X")
    add("--y-lags", type=int, default=1, metavar="P")
    add("--time-effects", action="store_true")
    add = parser.add_argument_group("unit-root tests").add_argument
    add("--lags", type=int, default=1, metavar="P")
    add("--trend", action="store_true")
    add("--small", action="store_true")
    add_reading_flags(parser)
    add_format_flag(parser)
    add_help(parser, diagnose)


def run(args: argparse.Namespace) -> None:
    found = call(diagnose, args)
    warn(found.warnings)
    if args.format == "table":
        print(pretests.diagnosis_text(found))
    else:
        emit(args, found.tidy(), list(map(vars, found.pretests)), pretests.pretest_table(found))
