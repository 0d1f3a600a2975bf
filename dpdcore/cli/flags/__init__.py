"""Flags that several verbs share."""

import argparse

from dpdcore.estimators.model import Options
from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.jobs.service import Resources
from dpdcore.report.keyword_help import TURNED_OFF, meanings
from dpdcore.wording import flag


def _number_or_word(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def add_option_flags(parser: argparse.ArgumentParser) -> None:
    """`--estimators`, and a flag for every field of `Options`."""
    add = parser.add_argument_group("estimators").add_argument
    add("--estimators", nargs="+", metavar="ID")
    add("--gmm-lags", nargs="+", action="extend", default=[], metavar="RANGE")
    for name, text in OPTION_TEXTS.items():
        default = getattr(Options(), name)
        if text.labels:
            add(flag(name), type=_number_or_word, choices=list(text.labels), default=default)
        elif default:
            add(flag(f"no_{name}"), dest=name, action="store_false")
        else:
            add(flag(name), action="store_true")
    add("--seed", type=int, default=0, metavar="S")


def add_design_flags(parser: argparse.ArgumentParser, with_equations: bool = False) -> None:
    """Equations bring their own α and variance ratio."""
    add = parser.add_argument
    add("--alpha", nargs="+", type=float, required=not with_equations, metavar="A")
    add("--n", nargs="+", type=int, required=True)
    add("--t", nargs="+", type=int, required=True)
    add("--ratio", nargs="+", type=float, default=None if with_equations else [1.0], metavar="R")


def add_resource_flags(parser: argparse.ArgumentParser) -> None:
    add, texts = parser.add_argument_group("computing").add_argument, meanings("app")
    add("--workers", type=int, metavar="K", help=texts["workers"])
    add("--scheduler", metavar="ADDRESS", help=texts["scheduler"])
    add("--no-cache", action="store_true", help=TURNED_OFF["cache"])


def resources_from(args: argparse.Namespace) -> Resources:
    return Resources(args.workers, args.scheduler, not args.no_cache)
