"""`dpd simulate`: a Monte Carlo study."""

import argparse
from typing import Any, get_args

from dpdcore import Simulation, simulate
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags import add_design_flags, add_option_flags, add_resource_flags
from dpdcore.cli.flags.intervals import add_interval_flags
from dpdcore.cli.output import add_format_flag, emit, warn, write_then_print
from dpdcore.estimators.model import KINDS
from dpdcore.report.export.records import simulation_records
from dpdcore.report.export.study_requests import NO_FILES, check_files, outputs_of
from dpdcore.report.study.views import PlotKind
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.process import EFFECTS, ERRORS, STARTS, Process
from dpdcore.wording import flag

HELP = "simulate panels and measure how well each estimator does"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_design_flags(parser, with_equations=True)
    add = parser.add_argument_group("a world of your own").add_argument
    add("--equations", metavar="FILE")
    add("--set", nargs="+", action="extend", metavar="NAME=V1,V2")
    add = parser.add_argument_group("process").add_argument
    for name in DIALS:
        add(flag(name), nargs="+", type=float, metavar="V")
    add("--treat-x", choices=KINDS)
    add("--start", choices=list(STARTS))
    add("--effects", choices=list(EFFECTS))
    add("--shocks", choices=list(ERRORS))
    add("--time-effects", action="store_true")
    add = parser.add_argument
    add("--reps", type=int, default=1000, metavar="R")
    add("--parameter", default="alpha", metavar="TERM")
    add("--null", type=float, metavar="VALUE")
    add("--no-tests", dest="tests", action="store_false")
    add("--shared-draws", action="store_true")
    add("--save", metavar="FILE")
    add("--replications", metavar="FILE")
    add = parser.add_argument_group("a table and a figure for a paper").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--table", metavar="FILE", **several)
    add("--measures", metavar="MEASURE", **several)
    add("--table-parameters", metavar="TERM", **several)
    add("--caption", metavar="TEXT")
    add("--digits", type=int, metavar="D")
    add("--mcse", action="store_true")
    add("--figure", metavar="FILE", **several)
    add("--plot", choices=get_args(PlotKind))
    add("--hold", nargs="+", action="extend", metavar="NAME=VALUE")
    add_option_flags(parser)
    add_interval_flags(parser)
    add_resource_flags(parser)
    add_format_flag(parser)
    add_help(parser, simulate)


def _show(args: argparse.Namespace, found: Simulation) -> None:
    if args.format == "table":
        print(found.text())
    else:
        table = found.tidy()
        emit(args, table, simulation_records(table, args.intervals), found.summary())
    warn(found.warnings)


def _dials_as_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """With equations, a flag such as --gamma sets the parameter of that name."""
    given = {name: values for name in DIALS if args.equations and (values := getattr(args, name))}
    words = [f"{name}={','.join(map(str, values))}" for name, values in given.items()]
    return {"set": [*(args.set or ()), *words]} | {name: getattr(Process, name) for name in given}


def run(args: argparse.Namespace) -> None:
    check_files(vars(args))
    found = call(simulate, args, **NO_FILES, **_dials_as_parameters(args))
    write_then_print(outputs_of(found, vars(args)), lambda: _show(args, found))
