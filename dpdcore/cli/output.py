"""Results go to stdout; progress and warnings to stderr."""

import argparse
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from dpdcore.errors import DpdError, raise_together
from dpdcore.messages import all_worded, in_command, worded
from dpdcore.report.export.destination import Output, write_files
from dpdcore.report.formats import to_csv, to_json, to_latex, to_text

_WRITERS = {"table": to_text, "csv": to_csv, "latex": to_latex}


def add_format_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=("table", "json", "csv", "latex"),
        default="table",
        help="How the results are printed. (default: table)",
    )


def emit(
    args: argparse.Namespace,
    tidy: pd.DataFrame,
    document: Any = None,
    readable: pd.DataFrame | None = None,
) -> None:
    """CSV is `tidy`; JSON is `document` and the table and LaTeX are `readable`, where given."""
    if args.format == "json":
        document = tidy.to_dict("records") if document is None else document
        print(to_json(all_worded(document, in_command)))
    else:
        table = tidy if readable is None or args.format == "csv" else readable
        print(_WRITERS[args.format](table).rstrip("\n"))


def write_then_print(
    outputs: Iterable[Output], show: Callable[[], None], inputs: Iterable[Path] = ()
) -> None:
    """A closed pipe must not cost the files, nor a full disk the printed results."""
    problems = []
    try:
        write_files(outputs, inputs)
    except DpdError as error:
        problems.append(error.message)
    try:
        show()
    finally:
        raise_together(problems)


def warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        print(f"note: {worded(message, in_command)}", file=sys.stderr)
