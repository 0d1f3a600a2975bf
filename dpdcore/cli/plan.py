"""`dpd plan`: the power of a study before it is carried out."""

import argparse

from dpdcore import StudyPlan, plan
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags import add_resource_flags
from dpdcore.cli.flags.reading import add_reading_flags
from dpdcore.cli.output import add_format_flag, emit, warn, write_then_print
from dpdcore.report.export.figures import check_figure_files, figure_outputs
from dpdcore.report.study.planning import score_table

HELP = "plan a study: its power, its smallest detectable effect, and the N or T that is enough"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the study").add_argument
    add("--n", type=int)
    add("--t", type=int)
    add("--alpha", type=float, metavar="A")
    add("--effect", type=float, metavar="B")
    add("--policy", type=float, metavar="SHARE")
    for name in ("--x-persistence", "--x-feedback", "--x-endogeneity", "--ratio"):
        add(name, type=float, metavar="V")
    add = parser.add_argument_group("from your own panel, in FILE").add_argument
    add("--y", metavar="Y")
    add("--x", nargs="+", action="extend", metavar="X")
    add("--coefficient", type=float, metavar="V")
    add = parser.add_argument_group("the test").add_argument
    add("--estimators", nargs="+", metavar="ID")
    add("--level", type=float, default=0.95)
    add("--power", type=float, default=0.8)
    add("--reps", type=int, metavar="R")
    add("--seed", type=int, default=0, metavar="S")
    parser.add_argument("--figure", nargs="+", action="extend", default=[], metavar="FILE")
    add_reading_flags(parser, required=False)
    add_resource_flags(parser)
    add_format_flag(parser)
    add_help(parser, plan)


def _show(args: argparse.Namespace, found: StudyPlan) -> None:
    if args.format == "table":
        print(found.text(), flush=True)
    else:
        emit(args, found.tidy(), readable=score_table(found.results))
        warn(found.answer())
    warn(found.warnings)


def run(args: argparse.Namespace) -> None:
    check_figure_files(args.figure, getattr(args, "files", ()))
    found = call(plan, args, figure=())
    write_then_print(figure_outputs(found.plot, args.figure), lambda: _show(args, found))
