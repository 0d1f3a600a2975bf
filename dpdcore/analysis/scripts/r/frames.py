"""What an R name holds: the user's data as the file has them, or something else."""

import re
from dataclasses import dataclass, replace

from dpdcore.analysis.commands.pgmm import index_of
from dpdcore.analysis.commands.r_syntax import RCode
from dpdcore.errors import SpecificationError

_CONVERTERS = ("as.data.frame", "data.frame", "as_tibble", "as.data.table")
_READERS = ("read", "import", "fread")
# They leave the rows and the values of a file as they are.
_OF_READERS = (
    *("file", "path", "input", "sheet", "header", "sep", "dec", "delim", "quote", "encoding"),
    *("fileEncoding", "stringsAsFactors", "check.names", "row.names", "as.is", "col_names"),
    *("show_col_types", "data.table", "convert.factors", "strip.white", "na.strings", "na"),
    *("fill", "colClasses", "col_types", "guess_max", "trim_ws", "blank.lines.skip", "colNames"),
    *("to.data.frame", "use.value.labels", "setclass", "format", "verbose", "progress"),
)
_OF_PANELS = ("x", "index", "drop.index", "row.names", "stringsAsFactors")


class ChangedDataError(SpecificationError):
    """The value is computed."""


@dataclass(frozen=True)
class RFrame:
    """source: the file, or the name that the script takes as given
    index:  the unit and the time that pdata.frame states
    """

    source: str
    index: tuple[str, ...] = ()
    sheet: str | None = None


def _read(call: RCode) -> RFrame:
    given = call.arguments("file")
    for name, value in given.items():
        codes = [part.value for part in value.walk() if part.op in ("text", "number")]
        is_numeric_code = name in ("na", "na.strings") and any(map(_has_digits, codes))
        if name not in _OF_READERS or is_numeric_code:
            raise SpecificationError(
                f"The argument {name} of {call.value} may change the data, and is not supported."
            )
    sheet = given.get("sheet")
    if sheet and sheet.op != "text":
        raise SpecificationError('Give the sheet by its name, as in sheet = "data".')
    first = "" if re.search("excel|xls", str(call.value)) else None
    source = " ".join(str(part.value) for part in call.walk() if part.op in ("text", "name"))
    return RFrame(source, sheet=sheet.value if sheet else first)


def _has_digits(code: object) -> bool:
    return any(letter.isdigit() for letter in str(code))


def frame_of(code: RCode, names: dict[str, RFrame | str]) -> RFrame:
    """Raises if the value may not be the file's data. A name that is not has its reason."""
    if code.op == "name":
        if isinstance(found := names.get(code.value, RFrame(code.value)), str):
            raise SpecificationError(found)
        return found
    if code.op == "call" and str(code.value).startswith(_READERS):
        return _read(code)
    given = code.arguments(*_OF_PANELS) if code.op == "call" else {}
    if code.calls("pdata.frame") and "x" in given and set(given) <= set(_OF_PANELS):
        frame = frame_of(given["x"], names)
        return replace(frame, index=index_of(given["index"])) if "index" in given else frame
    if code.calls(*_CONVERTERS) and set(given) == {"x"}:
        return frame_of(given["x"], names)
    raise ChangedDataError(
        "pgmm's data must be those of the file, because code that changes the data is not run "
        "here. Save the changed data in R, and open that file."
    )
