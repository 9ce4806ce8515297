"""Getting at the bytes of a table, through any compression. Contents decide, not file endings."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.formats.json_tables import is_json
from driftrader.data_feeds.reading.symbols import SymbolChoice

_ZIP = b"PK\x03\x04", b"PK\x05\x06"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_KINDS = {b"PAR1": "Parquet", b"ARROW1": "Feather", OLD_EXCEL: "workbook"}
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_BINARY = (*_ZIP, *_KINDS, *_COMPRESSIONS)
TABLE_ENDINGS = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".feather", ".gz", ".zip"}
NOT_PRICES = ("readme", "license", "licence", "notice", "changelog")
_MAX_NESTING = 4


@dataclass(frozen=True)
class Contents:
    data: bytes
    kind: str  # "text", "workbook", "Parquet" or "Feather".
    name: str  # Of the innermost file.
    wrappers: list[str]


def read_within_limits(stream: Any) -> bytes:
    """Read a stream to its end, giving up as soon as it is over a limit."""
    whole = io.BytesIO()  # Joining the chunks at the end would take twice the memory.
    opening = b""
    rows = 0
    while chunk := stream.read(limits.MAX_LINE_BYTES):
        data = chunk.encode() if isinstance(chunk, str) else chunk
        opening = opening or data
        limits.check_bytes(whole.tell() + len(data))
        whole.write(data)
        if is_json(opening):  # It is often one long line.
            limits.check_json(whole.tell())
        elif not opening.startswith(_BINARY):
            characters = np.frombuffer(data, dtype=np.uint8)
            line_ends = np.count_nonzero(characters == ord("\n")) or data.count(b"\r")
            limits.check_line(0 if line_ends else len(chunk))
            rows += int(line_ends)
            limits.check_rows(rows)
    return whole.getvalue()


def unpack(data: bytes, name: str, symbol: SymbolChoice) -> Contents:
    wrappers: list[str] = []
    while len(wrappers) <= _MAX_NESTING:
        compression = next(
            (c for magic, c in _COMPRESSIONS.items() if data.startswith(magic)), None
        )
        try:
            if compression:
                wrappers.append(compression[0])
                data = read_within_limits(compression[1](io.BytesIO(data)))
            elif data.startswith(_ZIP):
                wrappers.append("zip")
                archive = zipfile.ZipFile(io.BytesIO(data))
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
                    return Contents(data, "workbook", name, wrappers[:-1])
                name = _choose_member(archive, symbol)
                limits.check_bytes(archive.getinfo(name).file_size)
                data = read_within_limits(archive.open(name))
            else:
                return Contents(data, _plain_kind(data), name, wrappers)
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise DataError(
                f"the {wrappers[-1]} file is damaged or incomplete ({error}). Download it again."
            ) from None
        except RuntimeError as error:  # A password, or a compression that Python lacks.
            raise DataError(f"cannot open the zip file ({error}). Unpack it first.") from None
    raise DataError("archives are nested too deeply. Unpack it first.")


def _plain_kind(data: bytes) -> str:
    return next((kind for magic, kind in _KINDS.items() if data.startswith(magic)), "text")


def _choose_member(archive: zipfile.ZipFile, symbol: SymbolChoice) -> str:
    paths = [PurePosixPath(member.filename) for member in archive.infolist() if not member.is_dir()]
    paths = [
        path
        for path in paths
        if not path.name.lower().startswith((".", *NOT_PRICES)) and "__MACOSX" not in path.parts
    ]
    tables = [path for path in paths if path.suffix.lower() in TABLE_ENDINGS] or paths
    if not tables:
        raise DataError("the zip file holds no table.")
    names = [path.stem for path in tables]
    if len(set(names)) < len(names):
        names = [str(path) for path in tables]
    chosen = tables[symbol.choose(names, "files")]
    return next(name for name in archive.namelist() if PurePosixPath(name) == chosen)
