"""Finding the header and the first row of data among a file's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.words.cells import is_date, is_missing, is_number, is_stamp
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES, recognise

SAMPLE_ROWS = 300
Row = list[str]


@dataclass(frozen=True)
class Layout:
    first_data_row: int
    names: list[str]
    tickers: list[str]
    headings: Sequence[str] = ()


def is_data(row: Row) -> bool:
    """Whether a row has a time and a number. A time may itself be a number."""
    has_number = False
    for cell in reversed(row):  # Dates come first, and take longest to tell from numbers.
        if cell and is_number(cell):
            if has_number:
                return True
            has_number = True
    return has_number and any(map(is_date, row))


def is_worded_data(row: Row) -> bool:
    """Whether a row has a time and any value, which may be a word."""
    has_time = any(is_date(cell) or re.fullmatch(r"-?\d{4,19}([.,]\d+)?", cell) for cell in row)
    return has_time and sum(map(bool, row)) > 1


def find_layout(rows: list[Row], words: bool = False) -> Layout:
    """`words` says that the values need not be numbers."""
    rows = [list(map(str.strip, row)) for row in rows]
    if words:
        rows = [_with_words_as_numbers(row) if is_worded_data(row) else row for row in rows]
    are_data = list(map(is_data, rows))
    header = _named_header(rows, are_data)
    start = _first_data_row(rows, words) if header is None else _first_row_under(rows, header)
    widths = Counter(map(len, compress(rows[start:], are_data[start:])))
    width = widths.most_common(1)[0][0] if widths else len(rows[start])
    if header is None:
        header = _unnamed_header(rows, start)
    if header is None:
        return Layout(start, [""] * width, [""] * width)

    names = [name.lstrip("#").strip() for name in rows[header]]
    # R and some databases write no name for the first column.
    if len(names) == width - 1 and rows[start][-1] and _lacks_first_name(names, rows[start]):
        names.insert(0, "")
    elif not any(row[len(names) :] and any(row[len(names) :]) for row in rows[start:]):
        width = max(width, len(names))
    else:
        width = len(names)  # The rows that are wider will be refused, by line.
    names = padded(names, width)
    for row in rows[header + 1 : start]:
        if row and row[0] and not any(row[1:]) and recognise(row[0]):
            names[0] = row[0]  # Under a header of two levels, pandas names the index apart.
    levels = [*rows[header + 1 : start], *rows[max(0, header - 2) : header][::-1]]
    tickers = _tickers(names, [padded(row, width) for row in levels])
    return Layout(start, names, tickers, () if any(tickers) else _headings(rows[:header], names))


def _headings(above: list[Row], names: Row) -> Row:
    """The words that are stacked over each name. A title or a key would stand over the dates."""

    def names_dates(cell: str) -> bool:
        return bool((meaning := recognise(cell)) and meaning.role == "date")

    dates = next((position for position, name in enumerate(names) if names_dates(name)), 0)
    stacked: list[Row] = []
    for row in (padded(one, len(names)) for one in reversed(above)):
        if not any(row[1:]) or (row[dates] and not names_dates(row[dates])) or is_data(row):
            break
        stacked.insert(0, row)
    return [" ".join(filter(None, words)) for words in zip(*stacked, strict=True)]


def _with_words_as_numbers(row: Row) -> Row:
    """A row of labels then has the look of one of prices. A label may itself mention a date."""
    date = _shape(row)[1]
    return [
        cell if i == date or not cell or cell.isdecimal() else "0" for i, cell in enumerate(row)
    ]


def _named_header(rows: list[Row], are_data: list[bool]) -> int | None:
    """The row with the most known names, if it has two. Of equals, the last before the data."""
    best, most = None, 1
    data_seen = False
    for position, row in enumerate(rows):
        if are_data[position]:
            data_seen = True
            continue
        meanings = [meaning for cell in row if (meaning := recognise(cell))]
        count = len({meaning.role for meaning in meanings})
        if count > most or (count == most and best is not None and not data_seen):
            if any(map(_may_be_bar, rows[position + 1 :])):
                best, most, data_seen = position, count, False
            elif not any(are_data):
                raise DataError("there is a header, but no row of prices under it.")
    return best


def _may_be_bar(row: Row) -> bool:
    """Under a header, a date in a form that only `--date-format` explains will do."""
    odd_date = sum(cell[:1].isdigit() for cell in row) >= 2 and any(map(is_number, row))
    return odd_date or is_data(row) or any(map(is_stamp, row))


def _first_row_under(rows: list[Row], header: int) -> int:
    return next(i for i, row in enumerate(rows) if i > header and _may_be_bar(row))


def _first_data_row(rows: list[Row], words: bool) -> int:
    shapes = {i: _shape(row) for i, row in enumerate(rows) if is_data(row) or _is_bare_date(row)}
    if not shapes and words:
        raise DataError("found no row with a date and a label. Use a table such as Date,Regime.")
    if not shapes:
        raise DataError(
            "found no row with a date and a price. Use a table with one bar to a row, such as "
            "Date,Open,High,Low,Close."
        )
    usual = Counter(shapes.values()).most_common(1)[0][0]
    fitting = [position for position, shape in shapes.items() if shape == usual]
    filled = next((position for position in fitting if is_data(rows[position])), fitting[-1])
    # A date alone in its row is a title, if a header comes after it.
    header = max((i for i in range(filled) if i not in shapes and any(rows[i][1:])), default=-1)
    return next(position for position in fitting if position > header)


def _is_bare_date(row: Row) -> bool:
    return len(row) > 1 and is_date(row[0]) and all(map(is_missing, row[1:]))


def _shape(row: Row) -> tuple[int, int | None]:
    return len(row), next((i for i, cell in enumerate(row) if is_date(cell)), None)


def _unnamed_header(rows: list[Row], start: int) -> int | None:
    """The nearest row above the data that has text over nearly all of it."""
    filled = sum(map(bool, rows[start]))
    for position in range(start - 1, -1, -1):
        row = rows[position]
        named = sum(map(bool, row))
        has_words = any(map(str.isalnum, "".join(row[1:])))  # A row of "%" gives units.
        if has_words and named >= filled - 1 and not any(map(is_date, row)):
            fields = position - 1  # Over a row of tickers may stand a row that says "Close".
            if fields >= 0 and len(rows[fields]) == len(row) and _all_prices(rows[fields][1:]):
                return fields
            return position
    return None


def _all_prices(cells: Row) -> bool:
    meanings = map(recognise, cells)
    return all(meaning and meaning.role in (*PRICE_ROLES, "adj_close") for meaning in meanings)


def _lacks_first_name(names: Row, row: Row) -> bool:
    meanings = [recognise(name) for name in names]
    if not any(meaning and meaning.role in ("date", "time") for meaning in meanings):
        return is_stamp(row[0])
    return bool(re.fullmatch(r"\d{1,7}", row[0])) and is_stamp(row[1])


def _tickers(names: Row, levels: list[Row]) -> Row:
    """The level of the header that says whose each column is, as in yfinance's files."""
    known = [i for i, name in enumerate(names) if name and recognise(name)]
    repeats = len({names[i] for i in known}) < len(known)
    for level in levels:
        if level[0].lower() in ("ticker", "symbol", "symbols") and all(level[1:]):
            return ["", *level[1:]]
        if repeats and len(set(filter(None, level))) > 1:
            return _fill_merged(level)
    return [""] * len(names)


def _fill_merged(cells: Row) -> Row:
    """Spreadsheets write a merged cell once, and blanks for the rest."""
    filled: Row = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def padded(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]
