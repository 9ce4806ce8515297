"""Tables in spreadsheets: xlsx, xls and ods."""

from collections.abc import Iterable
from itertools import chain, islice

from driftrader.data_feeds.errors import DataError, SeveralSheetsError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.formats.grid import table_from_rows
from driftrader.data_feeds.reading.formats.layout import SAMPLE_ROWS, Layout, Row, find_layout
from driftrader.data_feeds.reading.formats.sheets import open_book
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, listed, quoted


def read_workbook(
    data: bytes, sheet: str | None, symbol: SymbolChoice, findings: Findings, words: bool
) -> Table:
    """Read the sheet that `sheet` or else `symbol` names, or the only one that holds data."""
    try:
        book = open_book(data)
        names = book.visible if sheet is None else [_named_sheet(book.names, str(sheet))]
        found: dict[str, tuple[Layout, Iterable[tuple[int, Row]]]] = {}
        problems = []
        for name in names:
            rows = book.rows(name)
            head = list(islice(rows, SAMPLE_ROWS))
            try:
                layout = find_layout([row for _, row in head], words)
            except DataError as problem:
                problems.append(problem)
            else:
                found[name] = layout, chain(head[layout.first_data_row :], rows)
        if not found:
            raise problems[0] if problems else DataError("the workbook has no visible sheet.")
        name = findings.form["sheet"] = (
            _only_sheet(list(found), symbol) if sheet is None else names[0]
        )
        return table_from_rows(*found[name])
    except (DataError, MemoryError):
        raise
    except Exception as error:  # A damaged xls fails in xlrd with any kind of error.
        raise DataError(f"cannot open the workbook ({error}). Save it again as xlsx.") from None


def _named_sheet(names: list[str], wanted: str) -> str:
    found = SymbolChoice(wanted).find(names)
    if found is None and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        found = int(wanted) - 1
    if found is None:
        raise DataError(f"--sheet {quoted(wanted)} is not among the sheets: {listed(names)}.")
    return names[found]


def _only_sheet(names: list[str], symbol: SymbolChoice) -> str:
    found = symbol.find(names)
    if found is None and len(names) > 1:
        unmatched = f", and none is named {quoted(symbol.wanted)}" if symbol.wanted else ""
        raise SeveralSheetsError(
            f"there are {len(names):,} sheets with dates and values{unmatched}: {listed(names)}. "
            "Choose one with --sheet, or with --symbol if they are tickers.",
            names,
        )
    return names[found or 0]
