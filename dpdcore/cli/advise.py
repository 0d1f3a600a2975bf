"""`dpd advise`: which estimator to trust for a panel."""

import argparse

from dpdcore import advise
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags import add_option_flags, add_resource_flags
from dpdcore.cli.flags.model import add_model_flags
from dpdcore.cli.flags.reading import add_reading_flags
from dpdcore.cli.output import add_format_flag, emit, warn
from dpdcore.report.panel import advice as report

HELP = "Say which estimate to report, and compare the estimators on simulated panels like yours."


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_reading_flags(parser)
    add_model_flags(parser)
    add = parser.add_argument_group("simulated panels").add_argument
    add("--target", metavar="TERM")
    add("--reps", type=int, metavar="R")
    add("--level", type=float, default=0.95)
    add("--alpha-range", type=float, nargs=2, metavar=("LOW", "HIGH"))
    add_option_flags(parser)
    add_resource_flags(parser)
    add_format_flag(parser)
    add_help(parser, advise)


def run(args: argparse.Namespace) -> None:
    advice = call(advise, args)
    if args.format == "table":
        print(report.advice_text(advice), flush=True)
    else:
        emit(args, advice.tidy(), readable=report.ranking_table(advice))
        warn(
            [
                report.headline(advice),
                *report.reasons(advice),
                *report.verdict(advice),
                *report.assumptions(advice),
            ]
        )
    warn(advice.warnings)
