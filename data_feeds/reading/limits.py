"""How much the reader takes on. The checks come before the memory is spent."""

from driftrader.data_feeds.errors import DataError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
MAX_LINE_BYTES = 4 * 2**20
MAX_JSON_BYTES = 256 * 2**20  # It takes some ten times its size to decode.
MAX_SPARSE_CELLS = 10_000_000
_FEW_CELLS = 100_000
_CELLS_PER_VALUE = 5
REMEDY = "Split it, or resample it to longer bars."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(f"larger than the limit of {MAX_BYTES / 2**30:g} GiB unpacked. {REMEDY}")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise DataError(f"longer than the limit of {MAX_ROWS:,} rows. {REMEDY}")


def check_line(size: int) -> None:
    if size >= MAX_LINE_BYTES:
        raise DataError(
            f"a line is longer than the limit of {MAX_LINE_BYTES / 2**20:g} MiB, so this is not "
            "a table of prices. Export it as CSV, with one bar to a line."
        )


def check_json(size: int) -> None:
    if size > MAX_JSON_BYTES:
        raise DataError(
            f"larger than the limit of {MAX_JSON_BYTES / 2**20:g} MiB for JSON. Save it as CSV."
        )


def is_mostly_empty(cells: int, filled: int) -> bool:
    return cells > max(_FEW_CELLS, _CELLS_PER_VALUE * filled)


def check_cells(cells: int, filled: int) -> None:
    """Values that are scattered over many rows and columns span far more cells than they fill."""
    if cells > max(MAX_SPARSE_CELLS, _CELLS_PER_VALUE * filled):
        raise DataError(
            f"{filled:,} values are scattered over more than the limit of {MAX_SPARSE_CELLS:,} "
            "cells. Copy the table alone to a new file."
        )
