"""`dpd describe`: summary statistics and correlations."""

import argparse

from dpdcore import DescriptionReport, describe
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags.reading import add_label_flag, add_reading_flags
from dpdcore.cli.output import add_format_flag, warn
from dpdcore.messages import all_worded, in_command
from dpdcore.report.export.latex import latex_tables
from dpdcore.report.formats import to_csv, to_json
from dpdcore.report.panel import description
from dpdcore.report.paper.descriptives import description_tables

HELP = "Give summary statistics and correlations of your panel."


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--variables", nargs="+", action="extend", metavar="X")
    add_label_flag(parser)
    add_reading_flags(parser)
    add_format_flag(parser)
    parser.epilog = "For the rows that a fit uses, add --describe to dpd estimate."
    add_help(parser, describe)


def printed(found: DescriptionReport, form: str) -> str:
    """In CSV, each variable's correlations follow its statistics."""
    if form == "json":
        return to_json(all_worded(found.summary(), in_command))
    if form == "csv":
        return to_csv(found.tidy().join(found.corr().add_prefix("corr_"), on="variable"))
    if form == "table":
        return description.description_text(found)
    return latex_tables(*description_tables(found, found.labels).values())


def run(args: argparse.Namespace) -> None:
    found = call(describe, args)
    warn(found.warnings)
    print(printed(found, args.format).rstrip("\n"))
