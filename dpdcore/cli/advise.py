"""`dpd advise`: which estimator to trust for a panel."""

import argparse
from dataclasses import replace

from dpdcore.cli.flags import add_option_flags, add_resource_flags, options_from, resources_from
from dpdcore.cli.model_flags import add_model_flags, sample_from
from dpdcore.cli.output import add_format_flag, emit, progress_line, warn
from dpdcore.cli.reading_flags import add_reading_flags
from dpdcore.jobs.service import run as run_plan
from dpdcore.report import advice as report
from dpdcore.simulation.advice.budget import DEFAULT_REPS
from dpdcore.simulation.advice.plan import AdvicePlan

HELP = "Rank the estimators on simulated twins of your panel, and say which to report."


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_reading_flags(parser)
    add_model_flags(parser)
    add = parser.add_argument_group("twins").add_argument
    add("--reps", type=int, metavar="R", help=f"twins ({DEFAULT_REPS}; fewer for a large panel)")
    add("--level", type=float, default=0.95, help="of the intervals whose coverage counts (0.95)")
    add(
        "--alpha-range",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="what you know of α from other evidence (by default the data alone decide)",
    )
    add_option_flags(parser)
    add_resource_flags(parser)
    add_format_flag(parser)


def run(args: argparse.Namespace) -> None:
    options, resources = options_from(args), resources_from(args)
    sample, notes = sample_from(args)
    warn(notes)
    estimators = tuple(args.estimators or ())
    plan = AdvicePlan(
        sample.panel, sample.model, options, estimators, args.reps, args.level, args.alpha_range
    )
    with progress_line() as progress:
        advice = run_plan(plan, replace(resources, cache=False), progress)
    if args.format == "table":
        print(report.advice_text(advice), flush=True)
    else:
        emit(args, advice.tidy(), readable=report.ranking_table(advice))
        warn([report.headline(advice), *report.verdict(advice), *report.assumptions(advice)])
    warn([*report.cautions(advice), *report.omissions(advice)])
