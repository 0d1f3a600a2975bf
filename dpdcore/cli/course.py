"""`dpd course`: the lessons as a folder of web pages."""

import argparse

from dpdcore import course
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.flags import add_resource_flags

HELP = "write the lessons as web pages that need no server"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER")
    add("--lessons", nargs="+", action="extend", metavar="LESSON")
    add("--seed", type=int, default=0, metavar="S")
    add("--answer-key", metavar="FILE")
    add("--no-worked-answers", dest="worked_answers", action="store_false")
    add("--no-playgrounds", dest="playgrounds", action="store_false")
    add_resource_flags(parser)
    add_help(parser, course)


def run(args: argparse.Namespace) -> None:
    first_page = call(course, args)
    print(f"The course is ready. Open {first_page}, or copy the whole folder to a web host.")
    if args.answer_key:
        print(f"The answer key is in {args.answer_key}.")
