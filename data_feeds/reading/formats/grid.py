"""A table from rows of text that may differ in length."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pyarrow as pa

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.formats.layout import Layout, Row, padded
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.words.cells import is_missing, is_number, is_stamp
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES, recognise

_BATCH_ROWS = 50_000


def table_from_rows(
    layout: Layout, rows: Iterable[tuple[int, Row]], separator: str | None = None
) -> Table:
    """Build the table from the numbered rows under the header."""
    width = len(layout.names)
    needed = _cells_needed(layout.names)
    chunks: list[list[object]] = [[] for _ in range(width)]
    lines = [np.empty(0, dtype=np.int64)]
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        lines.append(np.array([line for line, _ in batch], dtype=np.int64))
        even = [row if len(row) == width else _fit(row, line, width, needed) for line, row in batch]
        for column, cells in zip(chunks, zip(*even, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    return Table(
        layout.names, columns, np.concatenate(lines), layout.tickers, separator, layout.headings
    )


def _cells_needed(names: list[str]) -> int:
    """How many cells a row must have to reach its last price."""
    meanings = [recognise(name) for name in names]
    prices = [
        position
        for position, meaning in enumerate(meanings, start=1)
        if meaning and meaning.role in (*PRICE_ROLES, "adj_close")
    ]
    return max(prices, default=min(len(names), 5) if not any(names) else 0)


def _fit(row: Row, line: int, width: int, needed: int) -> Row:
    """Pad or trim a row, unless its prices may have moved to other columns."""
    cells = [cell.strip() for cell in row]
    is_bar = any(map(is_stamp, cells[:3])) and sum(map(is_number, cells[1:])) >= 2
    too_long = not all(map(is_missing, cells[width:]))
    if is_bar and (too_long or len(cells) < needed):
        remedy = "Quote numbers that contain the separator" if too_long else "Complete the line"
        raise DataError(
            f"line {line}: there are {len(cells)} cells where the table has {width} columns. "
            f"{remedy}, or remove it."
        )
    return padded(row, width)
