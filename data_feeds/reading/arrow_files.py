"""Parquet and Feather. A few kilobytes of either can stand for gigabytes, so sizes come first."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.frames import read_frame
from driftrader.data_feeds.reading.table import Column, Table

_VALUE_BYTES = 8
_BATCH_ROWS, _SMALL_BATCH_ROWS = 2**17, 64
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

    # Only text can be larger than that, and no cell is longer than all that is stored for it.
    texts = [chunk for _, chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    risky = [c for c in texts if any("DICT" in e or e == "DELTA_BYTE_ARRAY" for e in c.encodings)]
    if size + sum(c.num_values * c.total_uncompressed_size for c in risky) > limits.MAX_BYTES:
        prefixed = {c.path_in_schema for c in texts if any("DELTA" in e for e in c.encodings)}
        coded = {chunk.path_in_schema for chunk in risky} - prefixed
        probe = ParquetFile(pa.BufferReader(data), read_dictionary=list(coded))
        for paths, rows in ((coded, _BATCH_ROWS), (prefixed, _SMALL_BATCH_ROWS)):
            if paths:
                size = _checked_size(probe.iter_batches(rows, columns=list(paths)), size)
    return file.read()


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
