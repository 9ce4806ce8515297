"""Parquet and Feather. A few kilobytes of either can stand for gigabytes, so sizes come first."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.formats.frames import read_frame
from driftrader.data_feeds.reading.table import Column, Table

_VALUE_BYTES = 8
_BATCH_ROWS, _SMALL_BATCH_ROWS = 2**17, 256
_FRAME_MARKS = (0x184D2204, 0xFD2FB528)  # Of LZ4 and Zstandard.
_LARGEST_BUFFER = 2**40


def read_arrow_file(data: bytes, kind: str) -> Table:
    """`kind` is "Parquet" or "Feather"."""
    try:
        frame = (_parquet if kind == "Parquet" else _feather)(data).to_pandas()
    except MemoryError:
        raise DataError(f"there is not enough memory to unpack it. {limits.REMEDY}") from None
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"the {kind} file is damaged ({error}). Download it again.") from None
    return read_frame(frame)


def _parquet(data: bytes) -> Any:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(data))
    limits.check_rows(file.metadata.num_rows)
    groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
    limits.check_bytes(sum(group.total_byte_size for group in groups))
    chunks = [(i, group.column(i)) for group in groups for i in range(group.num_columns)]
    widths = [max(_VALUE_BYTES, file.schema.column(i).length or 0) for i in range(len(file.schema))]
    size = sum(chunk.num_values * widths[i] for i, chunk in chunks)
    limits.check_bytes(size)

    # Only text can be larger: where it is coded by a dictionary, or by the prefix that it shares.
    texts = [chunk for _, chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    prefixed = {c.path_in_schema for c in texts if any("DELTA" in e for e in c.encodings)}
    coded = {c.path_in_schema for c in texts if any("DICT" in e for e in c.encodings)} - prefixed
    probe = ParquetFile(pa.BufferReader(data), read_dictionary=list(coded))
    if coded and size + _largest_text_size(probe, list(coded)) > limits.MAX_BYTES:
        size = _checked_size(probe.iter_batches(_BATCH_ROWS, columns=list(coded)), size)
    if prefixed:
        _checked_size(probe.iter_batches(_SMALL_BATCH_ROWS, columns=list(prefixed)), size)
    return file.read()


def _largest_text_size(probe: Any, columns: list[str]) -> float:
    """If every cell were the longest in its dictionary, which comes whole with the first row."""
    size = 0.0
    for group in range(probe.num_row_groups):
        for batch in islice(probe.iter_batches(1, [group], columns), 1):
            for cells in batch.columns:
                if not (pa.types.is_dictionary(cells.type) and len(cells.dictionary)):
                    return math.inf
                longest = pc.max(pc.binary_length(cells.dictionary)).as_py()
                size += longest * probe.metadata.row_group(group).num_rows
    return size


def _feather(data: bytes) -> Any:
    # Each compressed buffer starts with its full size, on a boundary of eight bytes.
    words = np.frombuffer(data, "<i8", len(data) // 8)
    sizes = words[:-1][np.isin(words.view("<u4")[2::2], _FRAME_MARKS)]
    limits.check_bytes(int(sizes[(sizes > 0) & (sizes < _LARGEST_BUFFER)].sum()))
    table = pa.ipc.open_file(pa.BufferReader(data)).read_all()
    limits.check_rows(table.num_rows)
    _checked_size(table.to_batches(), 0)
    return table


def _checked_size(batches: Iterable[Any], size: int) -> int:
    for batch in batches:
        size += sum(map(_decoded_size, batch.columns))
        limits.check_bytes(size)
    return size


def _decoded_size(cells: Column) -> int:
    kind = cells.type
    if pa.types.is_dictionary(kind) and not pa.types.is_primitive(kind.value_type):
        lengths = pc.binary_length(cells.dictionary).take(cells.indices)
        return int(pc.sum(lengths).as_py() or 0)
    if pa.types.is_struct(kind):
        return sum(map(_decoded_size, cells.flatten()))
    if pa.types.is_nested(kind) and hasattr(cells, "values"):
        return _decoded_size(cells.values)
    return max(int(cells.nbytes), len(cells) * _VALUE_BYTES)
