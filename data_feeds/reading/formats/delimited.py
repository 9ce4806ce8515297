"""Tables in text: CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.formats.grid import table_from_rows
from driftrader.data_feeds.reading.formats.layout import (
    SAMPLE_ROWS,
    Layout,
    Row,
    find_layout,
    is_data,
    is_worded_data,
)
from driftrader.data_feeds.reading.limits import MAX_LINE_BYTES
from driftrader.data_feeds.reading.table import Table, holds_any
from driftrader.data_feeds.reading.words.cells import is_clock, is_date, is_missing, is_number

_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
_SEPARATOR_ROWS, _SEPARATOR_CELLS = 60, 60
_MANY_COLUMNS = 50
# Spaces also occur inside dates, numbers and names, so any other separator is likelier.
_WEIGHT_OF_SPACES = 0.3
# Between spaces, these stay one cell: a date and its time, and "Adj Close".
_SPACED_CELL = re.compile(r'"([^"]*)"|((?i:adj\.? )?\S+(?: \d\d?:\d\d\S*)?)')


def read_delimited(text: bytes, findings: Findings, words: bool = False) -> Table:
    """Read UTF-8 text, whose separator and header are unknown."""
    head = list(islice(lines_of(text), SAMPLE_ROWS))
    opening = "".join(head).lstrip()
    if not opening and not text.strip():
        raise DataError("the file is empty.")
    if re.match(r"(?i)<(!doctype|html|\?xml|table)", opening):
        raise DataError("this is a web page or XML, not a table. Download it as CSV.")
    separator = _best_separator(head, words)
    findings.form["separator"] = _SEPARATORS[separator]

    layout = find_layout([row for _, row in rows_of(head, separator)], words)
    first_line = layout.first_data_row + 1
    start = sum(len(line.encode()) for line in head[: first_line - 1])
    table = _read_regular(text, start, layout, separator, first_line)
    if table is None:
        rows = rows_of(islice(lines_of(text), first_line - 1, None), separator, first_line)
        table = table_from_rows(layout, rows, separator)
    return table


def lines_of(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")


def rows_of(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[tuple[int, Row]]:
    """Each line's number and cells. A line is split alone, so a stray quote cannot hide others."""
    for number, line in enumerate(lines, start=first_line):
        line = line.rstrip("\r\n")
        if separator == " ":
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        elif '"' not in line or len(line) > csv.field_size_limit():
            yield number, line.split(separator)
        else:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            # A spreadsheet that took each line for one cell saves it in quotes.
            if len(cells) == 1 and separator in cells[0]:
                cells = next(csv.reader(cells, delimiter=separator, skipinitialspace=True))
            yield number, cells


def _best_separator(head: list[str], words: bool) -> str:
    """Return the separator that best fits the last lines of `head`, or the first of equals."""
    lines = [line for line in head if line.strip()][-_SEPARATOR_ROWS:]
    together = "".join(lines)
    fits = {
        separator: _fit(lines, separator, words) if separator in together else 0.0
        for separator in _SEPARATORS
        if separator != " "
    }
    if max(fits.values()) < len(lines) * _WEIGHT_OF_SPACES:  # Or else spaces cannot win.
        fits[" "] = _fit(lines, " ", words)
    return max(fits, key=fits.__getitem__)


def _fit(lines: list[str], separator: str, words: bool) -> float:
    """How well a separator cuts the lines into equal rows of dates and numbers."""
    rows = [list(map(str.strip, row)) for _, row in rows_of(lines, separator)]
    rows = [row for row in rows if (is_worded_data if words else is_data)(row)]
    if not rows:
        return 0.0 if separator == " " else sum(line.count(separator) for line in lines) * 1e-9
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows if len(row) == width for cell in row[:_SEPARATOR_CELLS]]
    clean = sum(
        is_number(cell)
        or is_date(cell)
        or is_clock(cell)
        or is_missing(cell)
        or cell.isalpha()
        or (words and not re.search(r"[\t;,|]", cell))
        for cell in cells
    )
    return count * clean / len(cells) * (_WEIGHT_OF_SPACES if separator == " " else 1)


def _read_regular(
    text: bytes, start: int, layout: Layout, separator: str, line: int
) -> Table | None:
    """Read from byte `start` at full speed, or return None unless each line is one whole row."""
    if separator == " ":
        return None
    names = [str(position) for position in range(len(layout.names))]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(memoryview(text)[start:])),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2 * MAX_LINE_BYTES),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            # The text has already been decoded once.
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    # An open quote has swallowed lines, or a quote after a space was taken for text.
    has_quotes = text.find(b'"', start) >= 0
    if has_quotes and any(holds_any(column, b'"', b"\r", b"\n") for column in parsed.columns):
        return None
    if parsed.num_columns > _MANY_COLUMNS:  # Or each step for each market pays for each chunk.
        parsed = parsed.combine_chunks()
    columns = [column.chunk(0) if column.num_chunks == 1 else column for column in parsed.columns]
    lines = np.arange(line, line + parsed.num_rows, dtype=np.int64)
    return Table(layout.names, columns, lines, layout.tickers, separator, layout.headings)
