"""Formats that store typed columns: SPSS, SAS, Parquet, Feather and R."""

import re
from pathlib import PurePath

import pandas as pd

from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats.frames import from_frame
from dpdcore.data.files.formats.isolation import read_apart
from dpdcore.data.files.formats.shared import choose_sheet, opening
from dpdcore.errors import DataError

_SAS_MARK = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_STATISTICAL = {
    "sav": "an SPSS file",
    "por": "an SPSS file",
    "sas7bdat": "a SAS file",
    "xport": "a SAS file",
}


def statistical_kind(data: bytes) -> str | None:
    """In ReadStat's words."""
    marks = {
        "sav": data.startswith((b"$FL2", b"$FL3")),
        "por": b"SPSS PORT FILE" in data[:200] and b"SPSSPORT" in data[:600].replace(b"\r\n", b""),
        "sas7bdat": data.startswith(_SAS_MARK),
        "xport": data.startswith(b"HEADER RECORD*******LIB"),
    }
    return next((kind for kind, marked in marks.items() if marked), None)


def arrow_kind(data: bytes) -> str | None:
    # A table of text could begin with these letters, but not with what follows them.
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] < b" "):
        return "parquet"
    return "feather" if data.startswith((b"ARROW1\0\0", b"FEA1\0")) else None


def is_r(data: bytes) -> bool:
    return bool(
        re.match(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0|A\r?\n[23]\r?\n)", data)
    )


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """From 1, unless the index is named and so is data."""
    return frame if any(frame.index.names) else frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def read_statistical(data: bytes, log: Log) -> pd.DataFrame:
    kind = str(statistical_kind(data))
    found = read_apart(_STATISTICAL[kind], "statistical", data, kind)
    log.variable_labels = {name: label for name, label in found["labels"].items() if label}
    log.value_labels = {
        column: {
            int(code): text
            for code, text in labels.items()
            if isinstance(code, float | int) and code % 1 == 0
        }
        for column, labels in found["value_labels"].items()
    }
    return from_frame(_numbered(pd.DataFrame(found["columns"])), log)


def read_arrow(data: bytes, log: Log) -> pd.DataFrame:
    kind = str(arrow_kind(data))
    with opening(name := f"a {kind.capitalize()} file"):
        return from_frame(
            _numbered(read_apart(name, "arrow", data, kind)["table"].to_pandas()), log
        )


def read_r(data: bytes, log: Log) -> pd.DataFrame:
    frames = read_apart("an R file of data frames", "r_objects", data, PurePath(log.source).stem)[
        "frames"
    ]
    if not frames:
        raise DataError("This R file holds no data frame. Save the panel as one, with saveRDS().")
    name = choose_sheet({name: frame.size for name, frame in frames.items()}, log)
    return from_frame(_numbered(frames[name]), log)
