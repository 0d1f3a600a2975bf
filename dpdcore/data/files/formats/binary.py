"""Telling a binary file that we do not read from text, at once."""

import re

from dpdcore.errors import DataError

READABLE = "CSV, Excel, OpenDocument, Stata, SPSS, SAS, R, gretl, Parquet or Feather"
_KINDS = {
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"SQLite format 3\0": "an SQLite database",
    rb"\x89HDF|CDF[\1\2]": "an HDF5 or NetCDF file",
    rb"MATLAB \d": "a MATLAB file",
    rb"New MicroTSP Workfile|EViews File": "an EViews workfile",
    rb"\x80[\2-\5]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive",
    rb"gretl-purebin": "gretl's binary format, gdtb",
    rb"(?s:.{257})ustar": "a tar archive",
}
_SAMPLE = 4000


def refuse_binary(data: bytes) -> None:
    """`data` has one byte for each ASCII character, if it is text."""
    kind = next((kind for mark, kind in _KINDS.items() if re.match(mark, data)), None)
    # Zeros at the very end are padding.
    data, middle = data.rstrip(b"\0"), len(data) // 2
    for sample in (data[:_SAMPLE], data[middle : middle + _SAMPLE], data[-_SAMPLE:]):
        odd = len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) + sample.count(0) / 5
        if kind or odd > max(len(sample) / 50, 1):
            raise DataError(
                f"This is {kind or 'a binary file'}, not a {READABLE} file. Save the data in one "
                "of these formats."
            )
