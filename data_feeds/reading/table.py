"""A table as it came from its source, before its columns have a meaning."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import lru_cache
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
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: Mask) -> Self:
        if rows.all():
            return self
        start = first(rows)
        stop = start + int(np.count_nonzero(rows))
        if rows[start:stop].all():  # As for a market that starts late. A slice copies nothing.
            return self.between(slice(start, stop))
        kept = pa.array(rows)
        columns = [column.filter(kept) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def take(self, rows: Integers) -> Self:
        positions = pa.array(rows)
        with ThreadPoolExecutor() as threads:
            columns = list(threads.map(lambda column: column.take(positions), self.columns))
        return replace(self, columns=columns, lines=self.lines[rows])

    def between(self, rows: slice) -> Self:
        columns = [column[rows] for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def with_columns(self, kept: Sequence[int]) -> Self:
        parts = self.names, self.columns, self.tickers
        names, columns, tickers = ([part[column] for column in kept] for part in parts)
        headings = [self.headings[column] for column in kept if column < len(self.headings)]
        return replace(self, names=names, columns=columns, tickers=tickers, headings=headings)

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def whole_name(self, column: int) -> str:
        heading = self.headings[column] if column < len(self.headings) else ""
        return f"{heading} {self.names[column]}".strip()

    def text(self, column: int) -> Column:
        """The column as trimmed text, with "" for what is missing."""
        cells = self.columns[column]
        if cells.null_count or not is_text(cells):
            cells = cells.cast(pa.string()).fill_null("")
        return pc.utf8_trim_whitespace(cells)

    def cell(self, column: int, row: int) -> str:
        value = self.columns[column][row].as_py()
        return "" if value is None else str(value).strip()

    def sample(self, column: int) -> list[str]:
        """The filled cells among the first rows, and among rows spread over the rest."""
        if column not in self._samples:
            cells = self.columns[column].take(_sampled_rows(len(self)))
            values = (cells.drop_null() if cells.null_count else cells).to_pylist()
            texts = values if is_text(cells) else map(str, values)
            self._samples[column] = list(filter(None, map(str.strip, texts)))
        return self._samples[column]

    def place(self, row: int) -> str:
        return f"{'row' if self.separator is None else 'line'} {self.lines[row]}"

    def error(self, row: int, message: str) -> DataError:
        return DataError(f"{self.place(row)}: {message}")


@lru_cache(maxsize=16)
def _sampled_rows(count: int) -> Column:
    spread = np.linspace(0, count - 1, min(count, _SAMPLE_ROWS)).astype(np.int64)
    return pa.array(np.union1d(np.arange(min(count, _SAMPLE_ROWS // 4)), spread))


def is_text(column: Column) -> bool:
    return bool(pa.types.is_string(column.type))


def holds_any(text: Column, *marks: bytes) -> bool:
    """Whether a cell may hold one of the marks. Much quicker than asking each cell."""
    return any(mark in some for some in map(_characters, _chunks(text)) for mark in marks)


def first_bytes(text: Column) -> NDArray[np.uint8]:
    """Return the first byte of each cell, or 0 for an empty one. The column must have no nulls."""
    parts = []
    for cells in _chunks(text):
        edges, characters = _edges_and_characters(cells)
        if len(characters):
            starts = edges[:-1]
            parts.append(characters.take(starts, mode="clip") * (edges[1:] > starts))
        else:
            parts.append(np.zeros(len(cells), np.uint8))
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, np.uint8), *parts])


def _chunks(column: Column) -> list[Column]:
    return list(column.chunks) if isinstance(column, pa.ChunkedArray) else [column]


def _edges_and_characters(cells: Column) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Return where each cell starts and the last one ends, and the bytes that those refer to."""
    _, offsets, characters = cells.buffers()
    if not characters or not len(cells):
        return np.zeros(len(cells) + 1, np.int32), np.zeros(0, np.uint8)
    edges = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return edges, np.frombuffer(characters, np.uint8)


def _characters(cells: Column) -> bytes:
    """Only its own: a slice shares its buffers with the whole."""
    edges, characters = _edges_and_characters(cells)
    return characters[edges[0] : edges[-1]].tobytes()


def matches(text: Column, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(text, pattern), dtype=np.bool_)


def distinct(column: Column) -> tuple[list[str], Integers]:
    """The distinct values of a text column, and each row's position among them."""
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)


def first(rows: Mask) -> int:
    return int(np.argmax(rows))


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def listed(names: list[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
