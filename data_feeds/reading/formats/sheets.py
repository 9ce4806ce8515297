"""The cells of a workbook, as text: xlsx and ods through calamine, and xls through xlrd."""

import datetime
import io
from collections.abc import Iterator
from itertools import count
from typing import Any, Protocol

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.formats.containers import OLD_EXCEL
from driftrader.data_feeds.reading.formats.encoding import with_plain_digits
from driftrader.data_feeds.reading.formats.layout import Row, padded
from driftrader.data_feeds.reading.formats.sparse_sheets import without_empty_space

_HALF_A_MILLISECOND = datetime.timedelta(microseconds=500)
_LAST_DAY = 2_950_000  # Of a spreadsheet, near the year 9999.


class Book(Protocol):
    names: list[str]
    visible: list[str]

    def rows(self, name: str) -> Iterator[tuple[int, Row]]:
        """Each row's number and cells."""


def open_book(data: bytes) -> Book:
    return _OldBook(data) if data.startswith(OLD_EXCEL) else _ZippedBook(data)


class _ZippedBook:
    def __init__(self, data: bytes) -> None:
        data, self._row_numbers = without_empty_space(data)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = self._book.sheets_metadata
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def rows(self, name: str) -> Iterator[tuple[int, Row]]:
        sheet = self._book.get_sheet_by_name(name)
        limits.check_rows(sheet.height)
        if sheet.start is None:
            return
        # The rows come from the top of the sheet, but without the empty columns on the left.
        margin = [""] * sheet.start[1]
        for number, row in zip(self._row_numbers or count(1), sheet.iter_rows(), strict=False):
            yield number, [*margin, *map(_as_text, row)]


class _OldBook:
    """Calamine refuses many files that Excel opens, for the order of their directory."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        self.names: list[str] = self._book.sheet_names()
        self.visible = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def rows(self, name: str) -> Iterator[tuple[int, Row]]:
        sheet = self._book.sheet_by_name(name)
        limits.check_rows(sheet.nrows)
        for row in filter(sheet.row_len, range(sheet.nrows)):
            yield row + 1, padded([_as_text(self._value(c)) for c in sheet.row(row)], sheet.ncols)

    def _value(self, cell: Any) -> object:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            time = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return time.time() if cell.value < 1 else time if cell.value % 1 else time.date()
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(int(cell) if cell.is_integer() else cell)
    if isinstance(cell, datetime.datetime):
        # A spreadsheet keeps time as a fraction of a day, good to about a millisecond.
        rounded = cell + _HALF_A_MILLISECOND
        return rounded.isoformat(" ", "milliseconds")
    return with_plain_digits(str(cell))
