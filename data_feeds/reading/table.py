"""A table as it came from its source, before its columns have a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from driftrader.data_feeds.errors import DataError

Column = Any  # A pyarrow array: text from files, any type from frames.
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_SAMPLE_ROWS = 400
_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Table:
    names: list[str]  # All empty if there is no header.
    columns: list[Column]
    lines: Integers  # Where each row stands in the source, from 1.
    tickers: list[str]  # A second level of the header, or all empty.
    separator: str | None = None  # None unless it came from text.
    headings: Sequence[str] = ()  # What stands over each name, in a header of several rows.

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: Mask) -> Self:
        if rows.all():
            return self
        columns = [column.filter(pa.array(rows)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def whole_name(self, column: int) -> str:
        heading = self.headings[column] if column < len(self.headings) else ""
        return f"{heading} {self.names[column]}".strip()

    def text(self, column: int) -> Column:
        """The column as trimmed text, with "" for what is missing."""
        return pc.utf8_trim_whitespace(self.columns[column].cast(pa.string()).fill_null(""))

    def cell(self, column: int, row: int) -> str:
        value = self.columns[column][row].as_py()
        return "" if value is None else str(value).strip()

    def sample(self, column: int) -> list[str]:
        """The filled cells among the first rows, and among rows spread over the rest."""
        spread = np.linspace(0, len(self) - 1, min(len(self), _SAMPLE_ROWS)).astype(np.int64)
        rows = np.union1d(np.arange(min(len(self), _SAMPLE_ROWS // 4)), spread)
        cells = self.columns[column].take(pa.array(rows)).to_pylist()
        return [text for cell in cells if cell is not None and (text := str(cell).strip())]

    def place(self, row: int) -> str:
        return f"{'row' if self.separator is None else 'line'} {self.lines[row]}"

    def error(self, row: int, message: str) -> DataError:
        return DataError(f"{self.place(row)}: {message}")


def is_text(column: Column) -> bool:
    return bool(pa.types.is_string(column.type))


def holds_any(text: Column, *marks: bytes) -> bool:
    """Whether a cell may hold one of the marks. Much quicker than asking each cell."""
    chunks = text.chunks if isinstance(text, pa.ChunkedArray) else [text]
    characters = (bytes(chunk.buffers()[2] or b"") for chunk in chunks)
    return any(mark in some for some in characters for mark in marks)


def matches(text: Column, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(text, pattern), dtype=np.bool_)


def distinct(column: Column) -> tuple[list[str], Integers]:
    """The distinct values of a text column, and each row's position among them."""
    values = pc.unique(column)
    return values.to_pylist(), np.asarray(pc.index_in(column, value_set=values), dtype=np.int64)


def first(rows: Mask) -> int:
    return int(np.argmax(rows))


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def listed(names: list[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
