"""The flags that say how to read and prepare a file."""

import argparse
from dataclasses import fields
from typing import Any

from dpdcore.data.files.choices import OPTIONS, Choices
from dpdcore.data.prepare import Preparation
from dpdcore.wording import flag

_METAVARS = {
    **dict.fromkeys(("unit", "time", "series"), "COLUMN"),
    **dict.fromkeys(("logs", "differences", "categorical"), "X"),
    **dict.fromkeys(("units", "drop_units"), "UNIT"),
    **dict.fromkeys(("first_period", "last_period"), "PERIOD"),
    **{"separator": "MARK", "header_row": "ROW", "missing": "CODE", "average": "K"},
    "derive": "STEP",
}


def add_reading_flags(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Adds `files`, and a flag for every field of Choices and of Preparation."""
    parser.add_argument(
        "files",
        nargs="+" if required else "*",
        default=argparse.SUPPRESS,
        metavar="FILE",
        help="CSV, Excel, Stata, SPSS, SAS, R and more; several are joined on unit and time.",
    )
    for title, kind in (
        ("reading the file (guessed unless given)", Choices),
        ("preparing", Preparation),
    ):
        group = parser.add_argument_group(title)
        for field in fields(kind):
            group.add_argument(flag(field.name), **_form(field.name, field.default))


def add_label_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--labels", nargs="+", action="extend", metavar="NAME=TEXT")


def _form(name: str, default: object) -> dict[str, Any]:
    metavar = _METAVARS.get(name, "NAME")
    if default is False:
        return {"action": "store_true"}
    if default == ():
        return {"nargs": "+", "action": "extend", "metavar": metavar}
    if name in OPTIONS:
        return {"choices": OPTIONS[name]}
    return {"metavar": metavar, "type": int if name in ("header_row", "average") else str}
