"""`dpd estimate`: estimators side by side on a user's panel."""

import argparse
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

import dpdcore
from dpdcore import Estimation, SpecificationTable, estimate
from dpdcore.analysis.inputs import paths_of, saved_inputs
from dpdcore.analysis.saved import SUFFIX, is_saved_analysis, load_analysis, named_bytes
from dpdcore.analysis.scripts.compiling import SeveralCommandsError
from dpdcore.analysis.sharing import sharing_fits
from dpdcore.cli import interpretation
from dpdcore.cli.calling import add_help, call
from dpdcore.cli.describe import printed
from dpdcore.cli.flags import add_option_flags, add_resource_flags
from dpdcore.cli.flags.intervals import add_interval_flags
from dpdcore.cli.flags.model import add_model_flags
from dpdcore.cli.flags.reading import add_label_flag, add_reading_flags
from dpdcore.cli.interpretation import KEYWORDS
from dpdcore.cli.output import add_format_flag, warn, write_then_print
from dpdcore.cli.script import estimate_all, is_wanted_whole, take_script_file
from dpdcore.errors import SpecificationError
from dpdcore.messages import all_worded, in_command
from dpdcore.report.export.command import command_for
from dpdcore.report.export.destination import Output, Place
from dpdcore.report.export.records import analysis_records
from dpdcore.report.export.registry import analysis_outputs
from dpdcore.report.export.requests import WRITTEN_BY_FLAG, analysis_files, usual_ending
from dpdcore.report.export.side_by_side import TABLE_EXPORTS
from dpdcore.report.export.stata import omissions
from dpdcore.report.formats import to_json
from dpdcore.report.panel.console import analysis_text, as_flags, side_by_side_text
from dpdcore.report.panel.script import with_listing
from dpdcore.wording import flag

HELP = "Estimate a dynamic model on your own panel, with several estimators side by side."


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_model_flags(parser, pasting=True)
    add_option_flags(parser)
    add_interval_flags(parser).add_argument("--intervals-for", nargs="+", default=[], metavar="ID")
    add_reading_flags(parser)
    add_resource_flags(parser)
    add_format_flag(parser)
    parser.add_argument(
        "--describe",
        nargs="?",
        const="",
        metavar="ID",
        help="In place of the estimates, print summary statistics and correlations of the rows "
        "that this estimator uses. Without an ID, the recommended estimator is used, or else the "
        "first.",
    )
    interpretation.add_interpretation_flags(parser)
    add_label_flag(parser)
    table = parser.add_argument_group("the table for a paper").add_argument
    for name in ("title", "caption"):
        table(flag(name), metavar="TEXT")
    for name in ("rows", "omit_rows"):
        table(flag(name), nargs="+", action="extend", metavar="ROW")
    table("--digits", type=int, metavar="K")
    for kind in WRITTEN_BY_FLAG:
        parser.add_argument(f"--{kind}", metavar=f"FILE{usual_ending(kind)}")
    parser.add_argument("--save", metavar=f"FILE{SUFFIX}")
    parser.add_argument("--save-data", action="store_true")
    parser.epilog = f"To reopen a saved analysis: dpd estimate FILE{SUFFIX} [DATA ...]"
    add_help(parser, estimate)


def _is_saved(path: str) -> bool:
    try:
        if not Path(path).is_file():  # a pipe can be read only once
            return path.lower().endswith(SUFFIX)
        with Path(path).open("rb") as file:
            return is_saved_analysis(path, file.read(1000))
    except (OSError, ValueError):
        return False


def _print(notes: Iterable[str], text: str | bytes) -> None:
    warn(notes)
    print(str(text).rstrip("\n"))


def _text(found: Estimation, args: argparse.Namespace) -> str | bytes:
    form = args.format
    if args.describe is not None:
        description = found.describe(args.describe or None)
        warn(description.warnings)
        return printed(description, form)
    further = interpretation.findings(found, args)
    if form == "json":
        return to_json(all_worded(further.added_to(analysis_records(found)), in_command))
    if form == "table":
        text = "\n\n".join([analysis_text(found, as_flags), *further.texts])
        return with_listing(text, found.script, in_command)
    return found.export(form)


def _outputs(
    found: Estimation, table: SpecificationTable, wanted: Mapping[str, Place]
) -> list[Output]:
    """The files that can hold several columns show `table`, and the others the model."""
    of_table = ("package", *TABLE_EXPORTS) if table.kept else ("package",)
    return [
        (path, partial((table if kind in of_table else found).export, kind))
        for kind, path in wanted.items()
    ]


def _split(
    found: Estimation, args: argparse.Namespace, wanted: Mapping[str, Place]
) -> SpecificationTable | None:
    """The subsamples, if any were asked for and a table of them is to be written."""
    is_wanted = args.format == "latex" or wanted.keys() & {"package", *TABLE_EXPORTS}
    return interpretation.subsample_table(found, args) if is_wanted else None


def _estimate(args: argparse.Namespace) -> None:
    take_script_file(args)
    inputs = [*paths_of(args.files), *paths_of([args.script] if args.script else [])]
    wanted = analysis_files(vars(args), inputs)
    try:
        found = call(estimate, args, **dict.fromkeys((*WRITTEN_BY_FLAG, "save", "save_data")))
    except SeveralCommandsError:
        found = None
    if not found or is_wanted_whole(args, found):
        estimate_all(args, wanted, inputs)
        return
    notes = [*found.warnings, *(omissions(found) if "stata" in wanted else ())]
    if found.suggestions:
        notes.append(f"To change a suggestion, edit this: {command_for(found.specification)}")
    outputs = []
    if split := _split(found, args, wanted):
        tables = {kind: wanted.pop(kind) for kind in ("package", *TABLE_EXPORTS) if kind in wanted}
        outputs = _outputs(found, split, tables)
    text = split.export("latex") if split and args.format == "latex" else _text(found, args)
    outputs += analysis_outputs(found, found.sources, wanted, args.save_data)
    write_then_print(outputs, partial(_print, notes, text), inputs)


def _reopen(args: argparse.Namespace) -> None:
    """The kept columns if there are any, and otherwise what `dpd estimate` first printed."""
    add_flags(plain := argparse.ArgumentParser())
    free = ("files", "format", "describe", *WRITTEN_BY_FLAG, *interpretation.FLAGS)
    untouched = vars(plain_args := plain.parse_args(["file"])).items()
    if stated := [flag(n) for n, value in untouched if n not in free and getattr(args, n) != value]:
        raise SpecificationError(
            f"A saved analysis contains its own settings, so leave out {', '.join(stated)}. To "
            "change them, open it on the Your data page."
        )
    saved, *data = args.files
    inputs = paths_of(args.files)
    if Path(saved).is_file():  # a pipe can be read only once
        inputs += saved_inputs(load_analysis(saved, named_bytes(saved)[1]), Path(saved))
    wanted = analysis_files(vars(args), inputs)
    table = dpdcore.open_analysis(saved, data or None)
    found = table.estimation
    notes = table.warnings if table.kept else [*table.data_notes, *found.warnings]
    is_written = wanted or args.format == "latex"
    if is_written and any(getattr(args, name) != getattr(plain_args, name) for name in KEYWORDS):
        flags = ", ".join(map(flag, KEYWORDS))
        notes = [
            *notes,
            f"The written files use the settings of the saved analysis. {flags} change only what "
            "is printed.",
        ]
    split = _split(found, args, wanted)
    if split and args.format == "latex":
        text = split.export("latex")
    elif not table.kept or args.describe is not None or interpretation.asked(args):
        text = _text(found, args)
    else:
        text = side_by_side_text(table) if args.format == "table" else table.export(args.format)
    outputs = _outputs(found, split or table, wanted)
    write_then_print(outputs, partial(_print, notes, text), found.inputs)


@sharing_fits()
def run(args: argparse.Namespace) -> None:
    interpretation.check_flags(args)
    (_reopen if _is_saved(args.files[0]) else _estimate)(args)
