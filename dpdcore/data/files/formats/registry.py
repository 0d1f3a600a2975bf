"""The one list of file formats."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats import delimited, excel, gretl, stata, tables


@dataclass(frozen=True)
class Format:
    """The content decides the format, since downloads often carry the wrong extension."""

    extensions: tuple[str, ...]
    recognises: Callable[[bytes], object]
    read: Callable[[bytes, Log], pd.DataFrame]


# Text has no signature, so it comes last.
FORMATS = (
    Format(("xlsx", "xlsm", "xlsb", "xls", "ods"), excel.is_workbook, excel.read_workbook),
    Format(("dta",), stata.is_stata, stata.read_stata),
    Format(
        ("sav", "zsav", "por", "sas7bdat", "xpt"), tables.statistical_kind, tables.read_statistical
    ),
    Format(("parquet", "feather", "arrow"), tables.arrow_kind, tables.read_arrow),
    Format(("rds", "rdata", "rda"), tables.is_r, tables.read_r),
    Format(("gdt",), gretl.is_gretl, gretl.read_gretl),
    Format(("csv", "tsv", "txt", "tab", "dat"), lambda data: True, delimited.read_delimited),
)
