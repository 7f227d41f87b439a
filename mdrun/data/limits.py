"""Limits on size. They lie above real use, and stop a damaged file before it fills the memory."""

from mdrun.errors import InputError
from mdrun.support.machine import require_memory

MOST_BYTES = 8 * 2**30
MOST_CELLS = 10**9
MOST_SHEET_CELLS = 50_000_000
MOST_SPARSE_COLUMNS = 30_000_000
MOST_DENSIFIED_CELLS = 20_000_000
LARGEST_VALUE = 1e100  # Sums of squares stay far from overflow.
_ALWAYS_UNPACKED, _LARGEST_RATIO = 2**29, 100


def most_unpacked(packed_bytes: int) -> int:
    return min(MOST_BYTES, max(_ALWAYS_UNPACKED, _LARGEST_RATIO * packed_bytes))


def check_unpacked(name: str, unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > (most := most_unpacked(packed_bytes)):
        raise InputError(
            f"{name} unpacks to more than {most / 2**20:,.0f} MiB, the limit for an archive of its "
            "size. If it is sound, unpack it yourself, or save it as CSV or LIBSVM."
        )


def check_cells(name: str, rows: int, columns: int, most: int = MOST_CELLS) -> None:
    if rows * columns > most:
        raise InputError(
            f"{name} spans {rows:,} rows by {columns:,} columns, and the limit for its format is "
            f"{most:,} cells. Remove stray cells, or save sparse data in LIBSVM format."
        )
    require_memory(3 * rows * columns, f"Reading {name}", "Use fewer rows.")
