"""`dpd inspect`: what a file holds, and how it was read."""

import argparse

from dpdcore import inspect
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags.reading import add_reading_flags
from dpdcore.cli.output import add_format_flag, emit, warn

HELP = "Show how a file is read as a panel: its units, periods and variables."


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_reading_flags(parser)
    add_format_flag(parser)
    add_help(parser, inspect)


def run(args: argparse.Namespace) -> None:
    found = call(inspect, args)
    warn(found.warnings)
    if args.format == "table":
        print(found)
    else:
        emit(args, found.tidy(), found.summary())
