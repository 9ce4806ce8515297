"""Tables in spreadsheets: xlsx, xls and ods."""

import datetime
import io

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from driftrader.data_feeds.errors import DataError, SeveralSheetsError
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.grid import table_from_rows
from driftrader.data_feeds.reading.layout import SAMPLE_ROWS, Layout, Row, find_layout
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, listed, quoted


def read_workbook(
    data: bytes, sheet: str | None, symbol: SymbolChoice, findings: Findings, words: bool
) -> Table:
    """Read the sheet that `sheet` or else `symbol` names, or the only one that holds data."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_named_sheet(book.sheet_names, str(sheet))]
        layouts: dict[str, Layout] = {}
        problems = []
        for name in names:
            head = _rows(book, name, SAMPLE_ROWS)
            try:
                layouts[name] = find_layout(head, words)
            except DataError as problem:
                problems.append(problem)
        if not layouts:
            raise problems[0] if problems else DataError("the workbook has no visible sheet.")
        name = names[0] if sheet is not None else _only_sheet(list(layouts), symbol)
        rows = list(enumerate(_rows(book, name), start=1))
    except CalamineError as error:
        raise DataError(f"cannot open the workbook ({error}). Save it again as xlsx.") from None
    findings.form["sheet"] = name
    return table_from_rows(layouts[name], rows[layouts[name].first_data_row :])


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


def _rows(book: CalamineWorkbook, name: str, count: int | None = None) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    limits.check_rows(sheet.height)
    rows = sheet.to_python(skip_empty_area=False, nrows=count)
    return [[_as_text(cell) for cell in row] for row in rows]


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        # A spreadsheet keeps time as a fraction of a day, good to about a millisecond.
        rounded = cell + datetime.timedelta(microseconds=500)
        return rounded.isoformat(sep=" ", timespec="milliseconds")
    return str(cell)
