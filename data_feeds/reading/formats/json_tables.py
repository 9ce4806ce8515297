"""Tables in JSON, as exchanges' interfaces and pandas write them."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, quoted
from driftrader.data_feeds.reading.words.cells import is_number, is_stamp

_Columns = list[tuple[str, list[Any]]]
_START = re.compile(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[{\[\]])')
_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close"}
_DEEPEST = 6
_ROWS_TO_JUDGE = 20


def is_json(text: bytes) -> bool:
    return _START.match(text) is not None


def read_json(text: bytes, symbol: SymbolChoice) -> Table:
    """Find the table with times, wherever in the document it is."""
    limits.check_json(len(text))
    found = [
        (path, table) for path, table in _tables(_decode(text.decode()), ()) if _is_dated(table)
    ]
    if not found:
        opening = quoted(text[:200].decode(errors="ignore"))
        raise DataError(f"this JSON has no rows with a time and a value. It begins {opening}.")
    names = [path[-1] if path else "" for path, _ in found]
    if len(set(names)) < len(names):
        shared = set.intersection(*(set(path) for path, _ in found))
        names = [".".join(key for key in path if key not in shared) for path, _ in found]
    table = found[symbol.choose(names, "tables")][1]
    columns = [_as_text(cells) for _, cells in table]
    lines = np.arange(1, len(columns[0]) + 1, dtype=np.int64)
    return Table([name for name, _ in table], columns, lines, [""] * len(table))


def _decode(text: str) -> Any:
    """One document, or one on each line. Numbers stay text, and are read as any file's are."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=lambda _: None)
    documents, position, filled = [], 0, re.compile(r"\S")
    try:
        while start := filled.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"the JSON is damaged or incomplete ({error}). Download it again."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _tables(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Columns]]:
    if not node or not isinstance(node, list | dict) or len(path) > _DEEPEST:
        return
    if table := _from_rows(node) if isinstance(node, list) else _from_object(node):
        yield path, table
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(key, int) and isinstance(child, dict):
            key = next((child[k] for k in ("symbol", "ticker") if child.get(k)), key)
        yield from _tables(child, (*path, str(key)))


def _from_rows(rows: list[Any]) -> _Columns:
    if all(isinstance(row, dict) for row in rows):
        return _from_records(rows)
    if not (_is_plain_list(rows[0]) and all(isinstance(row, list) for row in rows)):
        return []
    width = len(rows[0])
    for number, row in enumerate(rows, start=1):
        if len(row) != width:
            raise DataError(f"row {number} has {len(row)} values, and the first has {width}.")
    has_header = all(isinstance(c, str) and not (is_number(c) or is_stamp(c)) for c in rows[0])
    names, rows = (rows[0], rows[1:]) if has_header else ([""] * width, rows)
    return list(zip(names, map(list, zip(*rows, strict=True)), strict=False))


def _from_records(rows: list[dict[str, Any]]) -> _Columns:
    cells = rows[0].values()
    if any(isinstance(cell, dict | list) for cell in cells):
        has_lists = any(isinstance(cell, list) and cell for _, cell in _flat(rows[0]))
        if has_lists and (len(rows) == 1 or not any(map(_is_time, cells))):
            return []  # These are no rows, but may hold tables.
        rows = [dict(_flat(row)) for row in rows]
    names = dict.fromkeys(chain.from_iterable(rows))
    limits.check_cells(len(names) * len(rows), sum(map(len, rows)))
    return [(name, [row.get(name) for row in rows]) for name in names]


def _from_object(node: dict[str, Any]) -> _Columns:
    names: Any = node.get("columns") or node.get("column_names") or node.get("fields")
    if _is_plain_list(names) and isinstance(node.get("data"), list) and node["data"]:
        columns = [cells for _, cells in _from_rows(node["data"])]
        if len(columns) == len(names):
            index: Any = node.get("index")
            named = list(zip(map(str, names), columns, strict=True))
            has_index = _is_plain_list(index) and len(index) == len(columns[0])
            return [("", index), *named] if has_index else named
    if all(map(_is_time, islice(node, _ROWS_TO_JUDGE))):  # A row under each time.
        rows = [row if isinstance(row, dict) else {"value": row} for row in node.values()]
        return [("date", list(node)), *_from_records(rows)]
    if all(map(_is_keyed_column, node.values())):
        keys = list(dict.fromkeys(chain.from_iterable(node.values())))
        limits.check_cells(len(keys) * len(node), sum(map(len, node.values())))
        return [("", keys), *((name, list(map(c.get, keys))) for name, c in node.items())]
    return _from_lists(node)


def _from_lists(node: dict[str, Any]) -> _Columns:
    """Lists as long as a list of times are columns. Yahoo nests them."""
    times = next((c for c in node.values() if _is_plain_list(c) and _is_time(c[0])), None)
    if times is None:
        return []
    columns = [
        (name.rpartition(" ")[2] if name not in node else name, cells)
        for name, cells in _flat({key: cell for key, cell in node.items() if key != "meta"})
        if _is_plain_list(cells) and len(cells) == len(times)
    ]
    return columns if len(columns) > 1 else []


def _flat(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """OANDA's {"mid": {"o": 1}} is a column "mid open"."""
    for key, cell in node.items():
        inner = cell[0] if isinstance(cell, list) and len(cell) == 1 else cell
        if isinstance(inner, dict) and prefix.count(" ") < _DEEPEST:
            yield from _flat(inner, f"{prefix}{key} ")
        else:
            yield prefix + (_LETTERS.get(key, key) if prefix else key), cell


def _is_keyed_column(node: Any) -> bool:
    """As pandas writes one: a value under each time, or under each row's number."""
    if not (isinstance(node, dict) and node):
        return False
    key, cell = next(iter(node.items()))
    return (_is_time(key) or key.isdecimal()) and not isinstance(cell, dict | list)


def _is_plain_list(node: Any) -> bool:
    return (
        isinstance(node, list)
        and bool(node)
        and not any(isinstance(c, dict | list) for c in node[:_ROWS_TO_JUDGE])
    )


def _is_time(cell: Any) -> bool:
    return isinstance(cell, str) and is_stamp(cell)


def _is_dated(table: _Columns) -> bool:
    named = {name.lower() for name, _ in table} & {"date", "year"}
    return len(table) > 1 and (bool(named) or any(_is_time(cells[0]) for _, cells in table))


def _as_text(cells: list[Any]) -> Any:
    try:
        return pa.array(cells, pa.string())
    except (pa.ArrowException, UnicodeError):
        plain = (str(c) if isinstance(c, str | bool) else "" for c in cells)
        return pa.array([cell.encode(errors="replace").decode() for cell in plain], pa.string())
