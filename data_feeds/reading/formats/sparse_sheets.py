"""A sheet is loaded as a full rectangle, so one far-off cell would cost gigabytes.

The empty rows and columns of such a workbook are taken out before it is opened.
"""

import io
import re
import zipfile
from collections.abc import Iterable
from string import ascii_uppercase

from driftrader.data_feeds.reading import limits

# A cell of xlsx that is not empty. Writers differ in prefix, quotes and order of attributes.
_PLACE = re.compile(rb"""r=["']([A-Z]{1,3})(\d{1,9})["'][^<>/]*>(?!</)""")
_CELL = re.compile(rb"""(<(?:\w+:)?c\b[^<>]*?\s)r=["']([A-Z]{1,3})(\d{1,9})["']""")
_ROW_NUMBER = re.compile(rb"""(<(?:\w+:)?row\b[^<>]*?)\sr=["']\d+["']""")
# In ods, a long run of empty rows with something after it in the same sheet.
_EMPTY_ROWS = re.compile(
    rb'(number-rows-repeated=")\d{3,}("[^<>]*(?:/>|>(?:\s*<[^<>]*/>)*\s*</table:table-row>))'
    rb"(?!\s*(?:<table:table-row[^<>]*>\s*<[^<>]*/>\s*</table:table-row>\s*)*</table:table>)"
)


def without_empty_space(data: bytes) -> tuple[bytes, list[int] | None]:
    """The workbook, and the former number of each row if they have changed."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        content, runs = _EMPTY_ROWS.subn(rb"\g<1>1\2", archive.read("content.xml"))
        return _with_members(archive, {"content.xml": content}) if runs else data, None

    names = [name for name in archive.namelist() if re.search(r"(?i)sheet[^/]*\.xml$", name)]
    if all(_is_plainly_dense(archive.read(name)) for name in names):
        return data, None
    used = {name: _used(archive.read(name)) for name in names}
    if not any(
        limits.is_mostly_empty(max(map(_column_number, columns)) * max(rows), count)
        for columns, rows, count in used.values()
        if count
    ):
        return data, None
    # One numbering for all the sheets, so that it need not be known which file is which sheet.
    kept = sorted({row for _, rows, _ in used.values() for row in rows})
    numbers = {row: number for number, row in enumerate(kept, start=1)}
    for columns, rows, count in used.values():
        limits.check_cells(len(columns) * numbers[max(rows)] if count else 0, count)
    sheets = {name: _compact(archive.read(name), used[name][0], numbers) for name in names}
    return _with_members(archive, sheets), kept


def _is_plainly_dense(sheet: bytes) -> bool:
    """The usual sheet, which is quick to tell: no column past Z, and no row far down."""
    rows = 2 * sheet.count(b"</row>") + 1000
    last = _PLACE.findall(sheet, max(0, sheet.rfind(b"</row>") - 2000))
    far_off = rb"""r=["'][A-Z](?:[A-Z]|\d{%d})""" % (len(str(rows)) + 1)
    return bool(last) and int(last[-1][1]) <= rows and not re.search(far_off, sheet)


def _used(sheet: bytes) -> tuple[set[bytes], set[int], int]:
    """The columns and rows that have a value, and the number of values."""
    columns: set[bytes] = set()
    rows: set[bytes] = set()
    count = start = 0
    while start < len(sheet):  # In pieces, so that the places never take more memory than a piece.
        stop = sheet.find(b"row>", start + 2**20) + 1 or len(sheet)
        if places := _PLACE.findall(sheet, start, stop):
            columns.update([column for column, _ in places])
            rows.update([row for _, row in places])
        count, start = count + len(places), stop
    return columns, set(map(int, rows)), count


def _compact(sheet: bytes, columns: Iterable[bytes], rows: dict[int, int]) -> bytes:
    in_order = sorted(columns, key=_column_number)
    letters = {column: _column_letters(n) for n, column in enumerate(in_order, start=1)}

    def moved(cell: re.Match[bytes]) -> bytes:
        column, row = letters.get(cell[2]), rows.get(int(cell[3]))
        return cell[1] + (b'r="%b%d"' % (column, row) if column and row else b"")

    return _CELL.sub(moved, _ROW_NUMBER.sub(rb"\1", sheet))


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _column_letters(number: int) -> bytes:
    higher, last = divmod(number - 1, 26)
    return (_column_letters(higher) if higher else b"") + ascii_uppercase[last].encode()


def _with_members(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return file.getvalue()
