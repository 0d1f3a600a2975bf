"""How large a file or table may be. Each check comes before the work that it guards."""

from dpdcore.errors import LimitError
from dpdcore.memory import free_memory

MEGABYTE = 2**20
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_WORKBOOK_BYTES = 1000 * MEGABYTE  # unpacked: XML spends about 40 bytes on a cell
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
# A cell is held as text and as a number, and is copied while the table is reshaped.
BYTES_PER_CELL = 64

_REMEDY = "Keep only the columns, units and periods that you need."


def check_size(what: str, n_bytes: int, limit: int | None = None) -> None:
    limit = limit or MAX_FILE_BYTES
    if n_bytes > limit:
        raise LimitError(f"{what} is over the limit of {limit / MEGABYTE:,.0f} MB. {_REMEDY}")
    check_memory(what, 3 * n_bytes)


def check_shape(n_rows: int, n_columns: int) -> None:
    for count, limit, noun in ((n_rows, MAX_ROWS, "rows"), (n_columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise LimitError(f"The table has {count:,} {noun}; the limit is {limit:,}. {_REMEDY}")
    what = f"A table of {n_rows:,} rows and {n_columns:,} columns"
    check_memory(what, BYTES_PER_CELL * n_rows * n_columns)


def check_memory(what: str, n_bytes: int) -> None:
    if n_bytes > 16 * MEGABYTE and n_bytes > (free := free_memory()):
        raise LimitError(
            f"{what} needs about {n_bytes / MEGABYTE:,.0f} MB of memory, "
            f"and {free / MEGABYTE:,.0f} MB are free. {_REMEDY}"
        )
