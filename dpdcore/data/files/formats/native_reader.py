"""Runs one library's reader, in a process of its own. `isolation.py` starts it as a script.

A request comes pickled on stdin, and the answer leaves pickled on stdout. It imports nothing of
ours, and each library only when it is needed, so that it starts quickly.
"""

import io
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any

Answer = dict[str, Any]
Check = Callable[[int, int], None]


class TooLargeError(Exception):
    """Its arguments are the rows and the columns."""


def workbook(data: bytes, check: Check, wanted: str | None) -> Answer:
    """The rows of the wanted sheet, or else of the largest that is not hidden."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    hidden = {sheet.name for sheet in listed if sheet.visible != SheetVisibleEnum.Visible}
    sizes, best = dict.fromkeys((sheet.name for sheet in listed), 0), None
    for name in [wanted] if wanted in sizes else [n for n in sizes if n not in hidden] or sizes:
        sheet = book.get_sheet_by_name(name)
        sizes[name] = sheet.height * sheet.width
        if best is None or sizes[name] > sizes[best.name]:
            best = sheet
    if best is None:
        raise ValueError("it has no sheet")
    check(*(last + 1 for last in best.end or (0, 0)))
    rows = best.to_python(skip_empty_area=False) if best.end else []
    return {"sizes": sizes, "hidden": hidden, "name": best.name, "rows": rows}


def _readstat(kind: str, data: bytes, **options: Any) -> tuple[dict[str, list[Any]], Any]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    try:
        return read(io.BytesIO(data), output_format="dict", **options)
    except (pyreadstat.ReadstatError, UnicodeError):  # older files seldom name their code page
        if kind == "por":
            raise
        return read(io.BytesIO(data), output_format="dict", encoding="WINDOWS-1252", **options)


def statistical(data: bytes, check: Check, kind: str) -> Answer:
    """SPSS and SAS."""
    about = _readstat(kind, data, metadataonly=True)[1]
    check(max(about.number_rows or 0, 0), about.number_columns)
    columns, about = _readstat(kind, data)
    labels = about.column_names_to_labels
    return {"columns": columns, "labels": labels, "value_labels": about.variable_value_labels}


def label_sets(data: bytes, check: Check, _: None) -> Answer:
    """The name of each Stata column's set of value labels."""
    return {"sets": _readstat("dta", data, metadataonly=True)[1].variable_to_label}


def arrow(data: bytes, check: Check, kind: str) -> Answer:
    import pyarrow as pa
    import pyarrow.feather
    import pyarrow.parquet

    if kind == "parquet":
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_pandas_metadata=True)
    else:
        table = pyarrow.feather.read_table(pa.BufferReader(data))
    check(*table.shape)
    return {"table": table}


def r_objects(data: bytes, check: Check, name: str) -> Answer:
    """Every data frame of an RData file; an rds file's one gets `name`."""
    import pandas as pd
    import rdata

    def dates(unit: str) -> Callable[[Any, Any], Any]:
        def convert(counts: Any, attributes: Any) -> Any:
            times = pd.to_datetime(pd.array(counts, dtype="Float64").astype(float), unit=unit)
            zone = next(iter(attributes.get("tzone", ())), None)
            return (
                times.tz_localize("UTC").tz_convert(str(zone)).tz_localize(None) if zone else times
            )

        return convert

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": dates("D"), "POSIXct": dates("s")}
    found = rdata.conversion.convert(
        rdata.parser.parse_data(data), classes, default_encoding="utf-8"
    )
    named = found if isinstance(found, dict) else {name: found}
    frames = {str(key): one for key, one in named.items() if isinstance(one, pd.DataFrame)}
    for frame in frames.values():
        check(*frame.shape)
    return {"frames": frames}


READERS: dict[str, Callable[[bytes, Check, Any], Answer]] = {
    reader.__name__: reader for reader in (workbook, statistical, label_sets, arrow, r_objects)
}


def _answer(reader: str, data: bytes, detail: Any, most: tuple[int, int, int]) -> Answer:
    def check(rows: int, columns: int) -> None:
        if rows > most[0] or columns > most[1] or rows * columns > most[2]:
            raise TooLargeError(rows, columns)

    try:
        return READERS[reader](data, check, detail)
    except TooLargeError as error:
        return {"too_large": error.args}
    except BaseException as error:  # Rust's panics are no `Exception`
        return {"error": str(error) or type(error).__name__}


def main() -> None:
    warnings.simplefilter("ignore")
    # Whatever a library prints must not get into the answer.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as answers:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), answers)
    # Arrow's threads can abort a Python that is shutting down, and so spoil a good answer.
    os._exit(0)


if __name__ == "__main__":
    main()
