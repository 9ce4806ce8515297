"""How much the reader takes on. The checks come before the memory is spent."""

from driftrader.data_feeds.errors import DataError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
MAX_LINE_BYTES = 4 * 2**20
_REMEDY = "Split it, or resample it to longer bars."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(f"larger than the limit of {MAX_BYTES / 2**30:g} GiB unpacked. {_REMEDY}")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise DataError(f"longer than the limit of {MAX_ROWS:,} rows. {_REMEDY}")


def check_line(size: int) -> None:
    if size >= MAX_LINE_BYTES:
        raise DataError(
            f"a line is longer than the limit of {MAX_LINE_BYTES / 2**20:g} MiB, so this is not "
            "a table of prices. Export it as CSV, with one bar to a line."
        )
