"""From whatever the user names to a table."""

import hashlib
import io
import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

import pandas as pd

from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.plurals import counted
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats import french, lean
from driftrader.data_feeds.reading.formats.arrow_files import read_arrow_file
from driftrader.data_feeds.reading.formats.containers import read_within_limits, unpack
from driftrader.data_feeds.reading.formats.delimited import read_delimited
from driftrader.data_feeds.reading.formats.encoding import to_utf8
from driftrader.data_feeds.reading.formats.frames import read_frame
from driftrader.data_feeds.reading.formats.json_tables import is_json, read_json
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.words.vocabulary import recognise

Source: TypeAlias = "str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series[Any]"


def source_name(source: Source) -> str:
    if (
        isinstance(source, pd.Series)
        and source.name is not None
        and not recognise(str(source.name))
    ):
        return str(source.name)
    if isinstance(source, pd.DataFrame | pd.Series):
        return type(source).__name__
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "input"))


def read_table(
    source: Source,
    options: ReadOptions,
    symbol: SymbolChoice,
    findings: Findings,
    hashed: bool = False,
    words: bool = False,
) -> tuple[Table, str | None]:
    """Return the table, and if `hashed` the SHA-256 of the bytes that it came from, if any.

    `words` says that the values beside the times need not be numbers.
    """
    if isinstance(source, pd.DataFrame | pd.Series):
        findings.form["format"] = type(source).__name__
        return read_frame(source), None
    has_days = is_folder(source)
    parts: list[Any] = lean.day_files(Path(str(source)).expanduser()) if has_days else [source]
    digest = hashlib.sha256()
    days = []
    for part in parts:
        with naming(part.name) if has_days else nullcontext():
            data = _read_bytes(part)
            digest.update(data if hashed else b"")
            table, name = _parse(data, source_name(part), options, symbol, findings, words)
            day = lean.as_day(table, name) or lean.as_day(table, source_name(part))
            if day is None and has_days:
                raise DataError(
                    "this is not a day of LEAN's trade bars. Move it out of the folder."
                )
        if day is None:
            return table, digest.hexdigest() if hashed else None
        days.append(day)
        limits.check_rows(sum(map(len, days)))
    findings.form["format"] = f"LEAN, {counted(len(days), 'day')}"
    return lean.join_days(days), digest.hexdigest() if hashed else None


class _Checked(io.BytesIO):
    """Bytes that are known to be within the limits."""


class HeldSource:
    """A source kept in memory, to be read in more than one way. Standard input comes only once."""

    def __init__(self, source: Source) -> None:
        self.name = source_name(source)
        self._content: Any = source
        if not isinstance(source, pd.DataFrame | pd.Series) and not is_folder(source):
            with naming(self.name):
                self._content = _read_bytes(source)

    @property
    def sha256(self) -> str | None:
        return (
            hashlib.sha256(self._content).hexdigest() if isinstance(self._content, bytes) else None
        )

    def open(self) -> Source:
        if not isinstance(self._content, bytes):
            return cast(Source, self._content)
        file = _Checked(self._content)
        file.name = self.name
        return file

    def text(self, options: ReadOptions) -> bytes | None:
        """Unpacked and in UTF-8, or None if it is not a table in text."""
        if not isinstance(self._content, bytes):
            return None
        contents = unpack(self._content, self.name, SymbolChoice(options.symbol))
        text = to_utf8(contents.data, options.encoding)[0] if contents.kind == "text" else None
        return None if text is None or is_json(text) else text

    def table(self, options: ReadOptions) -> Table:
        return read_table(self.open(), options, SymbolChoice(options.symbol), Findings())[0]

    def table_and_preamble(self, options: ReadOptions) -> tuple[Table, str]:
        """With the text above it, if the file is laid out as Kenneth French's are."""
        text = self.text(options)
        return (text and french.read_first_section(text)) or (self.table(options), "")


def is_folder(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir()


def _read_bytes(source: object) -> bytes:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("nothing is piped in. Pipe a file to it, or name one.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, _Checked):
        return source.getvalue()
    if hasattr(source, "read"):
        return read_within_limits(source)
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"cannot read a {type(source).__name__}. Give a path, an open file or a DataFrame."
        )
    path = Path(source).expanduser()
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return read_within_limits(file)
    except FileNotFoundError:
        is_address = "://" in os.fspath(source)
        raise DataError(
            "no such file. " + ("Download it first." if is_address else "Check the path.")
        ) from None
    except OSError as error:
        raise DataError(f"cannot read it ({error.strerror}).") from None


def _parse(
    data: bytes,
    name: str,
    options: ReadOptions,
    symbol: SymbolChoice,
    findings: Findings,
    words: bool,
) -> tuple[Table, str]:
    contents = unpack(data, name, symbol)
    findings.form["format"] = " in ".join([contents.kind, *reversed(contents.wrappers)])
    if options.sheet is not None and contents.kind != "workbook":
        findings.warn("sheet_unused", "--sheet has no effect here, since this is not a workbook.")
    if contents.kind in ("Parquet", "Feather"):
        return read_arrow_file(contents.data, contents.kind), contents.name
    if contents.kind == "workbook":
        from driftrader.data_feeds.reading.formats.workbook import read_workbook

        return read_workbook(contents.data, options.sheet, symbol, findings, words), contents.name
    text, findings.form["encoding"] = to_utf8(contents.data, options.encoding)
    if is_json(text):
        findings.form["format"] = findings.form["format"].replace("text", "JSON")
        return read_json(text, symbol), contents.name
    if options.returns and (section := french.read_first_section(text)):
        findings.form["section"] = "the first of value-weighted returns"
        return section[0], contents.name
    return read_delimited(text, findings, words), contents.name
