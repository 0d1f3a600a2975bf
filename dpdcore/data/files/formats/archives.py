"""Downloads that come packed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

from dpdcore.data import limits
from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats.binary import READABLE
from dpdcore.data.files.formats.shared import choose_sheet, opening
from dpdcore.errors import DataError

ARCHIVE_EXTENSIONS = ("zip", "gz", "bz2", "xz")
_COMPRESSIONS = (
    (rb"\x1f\x8b", "a gzip file", gzip.open),
    (rb"BZh\d1AY&SY", "a bzip2 file", bz2.open),
    (rb"\xfd7zXZ\0", "an xz file", lzma.open),
)


def _decompressed(data: bytes) -> bytes:
    for mark, kind, open_ in _COMPRESSIONS:
        if re.match(mark, data):
            with opening(kind), open_(io.BytesIO(data)) as file:
                data = file.read(limits.MAX_FILE_BYTES + 1)
            limits.check_size("Unpacked, the file", len(data))
            break
    return data


def unpack(data: bytes, extensions: tuple[str, ...], log: Log) -> bytes:
    """The table inside a download. A workbook, which is a zip too, stays as it is."""
    if not (data := _decompressed(data)).startswith(b"PK\x03\x04"):
        return data
    with opening("a workbook or zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if "content.xml" in sizes or any(name.lower().startswith("xl/") for name in sizes):
            return data
        endings = tuple(f".{ending}" for ending in extensions)
        tables = {
            name: size
            for name, size in sizes.items()
            if name.lower().endswith(endings) and not name.startswith("__MACOSX/")
        }
        if not tables:
            raise DataError(
                f"The archive contains no {READABLE} file. Save the data in one of these formats."
            )
        name = choose_sheet(tables, log)
        limits.check_size("Unpacked, the file", sizes[name])
        # R and gretl compress their own files.
        return _decompressed(archive.read(name))
