"""Workbooks: Excel's, new and old, and OpenDocument's."""

import io
import zipfile

import pandas as pd

from dpdcore.data import limits
from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats.delimited import text_grid
from dpdcore.data.files.formats.isolation import read_apart
from dpdcore.data.files.formats.shared import cell_text, choose_sheet, opening
from dpdcore.data.files.table import find_table

_KIND = "a workbook"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(data: bytes, log: Log) -> pd.DataFrame:
    log.typed_numbers = True
    if data.startswith(b"PK"):
        with opening(_KIND), zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_size("Unpacked, the workbook", unpacked, limits.MAX_WORKBOOK_BYTES)
    found = read_apart(_KIND, "workbook", data, log.choices.sheet)
    if (name := choose_sheet(found["sizes"], log, found["hidden"])) != found["name"]:
        found = read_apart(_KIND, "workbook", data, name)
    rows = {}
    for number, values in enumerate(found["rows"], 1):
        while values and values[-1] == "":
            values.pop()
        if values:
            rows[number] = [cell_text(value) for value in values]
    return find_table(text_grid(rows.values(), list(rows)), log)
