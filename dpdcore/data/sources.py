"""From a path, uploaded bytes or a DataFrame to a table with named columns. Nothing is written."""

import gzip
import io
import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from dpdcore.data import limits
from dpdcore.data.choices import AmbiguityError, Log
from dpdcore.data.delimited import delimited_grid, text_grid
from dpdcore.data.table import distinct_names, find_table, tidy_text
from dpdcore.errors import DataError, DpdError

Source: TypeAlias = str | os.PathLike[str] | tuple[str, bytes] | pd.DataFrame

EXTENSIONS = ("csv", "tsv", "txt", "tab", "dat", "xlsx", "xlsm", "xls", "dta", "zip", "gz")


def source_name(source: Source) -> str:
    if isinstance(source, pd.DataFrame):
        return "table"
    return source[0] if isinstance(source, tuple) else Path(source).name


def load_table(source: Source, log: Log) -> pd.DataFrame:
    """Columns are numbers, dates or text with '' for an empty cell; the index numbers the rows."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, log)
    data = source[1] if isinstance(source, tuple) else _read_path(Path(source))
    limits.check_size("The file", len(data))
    data = _unpack(bytes(data), log)
    if not data or data.isspace():
        raise DataError("The file is empty. Export or download it again.")
    # The content decides the format, since downloads often carry the wrong extension.
    if data.startswith(b"PK\x03\x04"):
        return find_table(_xlsx_grid(data, log), log)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return find_table(_xls_grid(data, log), log)
    if data.startswith(b"<stata_dta>") or (
        102 <= data[0] <= 115 and data[1:3] in (b"\1\1", b"\2\1")
    ):
        return _from_frame(_stata_frame(data, log), log)
    return find_table(delimited_grid(data, log), log)


def _read_path(path: Path) -> bytes:
    try:
        limits.check_size("The file", path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.MAX_FILE_BYTES + 1)  # a pipe has no size to check beforehand
    except OSError as error:
        raise DataError(f"Cannot open '{path}': {error.strerror}. Check the path.") from error


@contextmanager
def _opening(kind: str) -> Iterator[None]:
    """The libraries raise errors of every class on a damaged file, and warn about its styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except DpdError:
        raise
    except Exception as error:
        raise DataError(
            f"The file cannot be opened as {kind} ({str(error)[:100]}). It may be damaged or "
            "protected by a password: save it again, or as CSV."
        ) from error


def _unpack(data: bytes, log: Log) -> bytes:
    """The table inside a gzip or zip download. A workbook, which is a zip too, stays as it is."""
    if data.startswith(b"\x1f\x8b"):
        with _opening("a gzip file"), gzip.open(io.BytesIO(data)) as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
        limits.check_size("Unpacked, the file", len(data))
    if not data.startswith(b"PK\x03\x04"):
        return data
    with _opening("a workbook or zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if "[Content_Types].xml" in sizes:
            return data
        tables = {n: size for n, size in sizes.items() if n.lower().endswith(EXTENSIONS[:-2])}
        if not tables:
            raise DataError("The archive holds no CSV, Excel or Stata file. Save the data as one.")
        name = _choose_sheet(tables, log)
        limits.check_size("Unpacked, the file", sizes[name])
        return archive.read(name)


def _choose_sheet(sizes: dict[str, int], log: Log) -> str:
    name = log.choices.sheet
    if name is None or (name not in sizes and len(sizes) == 1):
        name = max(sizes, key=lambda name: ("metadata" not in name.lower(), sizes[name]))
    if name not in sizes:
        raise AmbiguityError(f"There is no sheet '{name}'. Which is meant?", "sheet", sizes)
    log.decide("sheet", name, "it holds the most data", sizes)
    if len(sizes) > 1:
        log.notes.append(f"Of {len(sizes)} sheets or files, only '{name}' was read (--sheet).")
    return name


def _cell_text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else str(value)


def _xlsx_grid(data: bytes, log: Log) -> pd.DataFrame:
    import openpyxl  # slow to import, and most files are text

    log.typed_numbers = True
    with _opening("an Excel workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        limits.check_size("Unpacked, the workbook", sum(sizes.values()), limits.MAX_WORKBOOK_BYTES)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        stored = {sheet.title: sizes[sheet._worksheet_path] for sheet in book.worksheets}
        sheet = book[_choose_sheet(stored, log)]
        _check_sheet(archive, sheet._worksheet_path)
        sheet.reset_dimensions()  # the declared size is often wrong
        rows: dict[int, list[str]] = {}
        width = 0
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            row = [_cell_text(value) for value in values]
            while row and not row[-1]:
                row.pop()
            if row:
                rows[number] = row
            if len(row) > width or number % 1000 == 0:  # a few cells can span a huge range
                width = max(width, len(row))
                limits.check_shape(number, width if row else 0)
    limits.check_shape(len(rows), width)
    return text_grid(rows.values(), list(rows))


def _check_sheet(archive: zipfile.ZipFile, path: str) -> None:
    """Counting tags is many times quicker than parsing, so a refusal comes early."""
    rows = cells = 0
    with archive.open(path) as xml:
        while block := xml.read(16 * limits.MEGABYTE):
            rows, cells = rows + block.count(b"</row>"), cells + block.count(b"</c>")
            limits.check_shape(rows, cells // max(rows, 1))


def _xls_grid(data: bytes, log: Log) -> pd.DataFrame:
    import xlrd

    log.typed_numbers = True
    with _opening("an Excel workbook"):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
        name = _choose_sheet({s.name: s.nrows * s.ncols for s in book.sheets()}, log)
        cells = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
    return text_grid([[_cell_text(value) for value in row] for row in cells.to_numpy()])


def _stata_frame(data: bytes, log: Log) -> pd.DataFrame:
    with _opening("a Stata file"), pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        # pandas has no public way to ask which set of labels belongs to which column.
        attached = zip(frame.columns, reader._lbllist, strict=True)
        log.value_labels = {column: sets[name] for column, name in attached if name in sets}
        log.variable_labels = reader.variable_labels()
    return frame.set_axis(frame.index + 1)


def _from_frame(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    limits.check_shape(*frame.shape)
    log.typed_numbers = True
    if frame.empty:
        raise DataError("The table has no rows of data.")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index([n for n in frame.index.names if n not in frame.columns])
    if frame.index.dtype.kind != "i" or not frame.index.is_unique:
        frame = frame.reset_index(
            drop=isinstance(frame.index, pd.MultiIndex) or not frame.index.is_unique
        )
    columns = []
    for _, column in frame.items():
        if column.dtype.kind in "fb" or (column.dtype.kind in "iu" and column.hasnans):
            column = column.astype(float)
        elif column.dtype.kind not in "iuM":
            column = tidy_text(column.astype("str").fillna(""))
        columns.append(column)
    names = distinct_names([_cell_text(name) for name in frame.columns], log)
    return pd.concat(columns, axis=1, keys=names)
