"""Quick judgements of single cells, for finding a table's shape. Parsing is stricter."""

import re
from collections.abc import Callable
from functools import lru_cache

from driftrader.data_feeds.reading.words.months import month_number

_NUMBER = re.compile(
    r"[-+(\u2212]?[^\d;|\t]{0,4}[.,]?\d[\d.,'\u2019 \xa0\u202f\u2009]*([eE][-+]?\d+)?[^\d;|\t]{0,5}"
)
_DATE = re.compile(
    r"(?<![\d.,])(\d{1,4}([-/.]) ?\d{1,2}\2 ?(\d{4}|\d{1,2})(?![\d,])"
    r"|\d{4}\s*[年년]\s*\d{1,2})"
    r"|^\d{6,8}[ T_-]+\d{2}:?\d{2}"
    r"|^(\d{4}[-/M]\d{1,2}|\d{1,2}[-/]\d{4}|\d{4} \d\d \d\d|\d\d \d\d \d{4})$"
    r"|^\d{1,4}([-/.])\d{1,2}\5\d{1,4}, "
)
# Spreadsheets and databases put a time of day on their day zero.
_DAY_ZERO = r"(1899.12.3[01]|1900.01.01|12.3[01].1899|3[01].12.1899)[ T]"
_CLOCK = re.compile(
    rf"({_DAY_ZERO})?" r"\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*(Z|[-+][\d:]+)?"
)
_PLAIN_NUMBERS = re.compile(r"(?:-?\d++(?:\.\d++)?+(?:\0|$))++")  # Most columns, joined.
_ISO_DATES = re.compile(r"(?:\d{4}-\d\d-\d\d(?:\0|\Z))++(?<!\0)")
_LONG_INTEGER = re.compile(r"-?\d{8,19}(\.\d+)?|(19|20)\d\d(0[1-9]|1[0-2])(\.0)?")
# A cell without this is missing. So is a spreadsheet's error, such as #DIV/0!.
HOLDS_VALUE = r"^\s*([^#\s].*)?\d|^\s*[-+]?(?i:inf)"
_MISSING = {"", "-", "--", ".", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "n/d", "nd"}
_MISSING |= {"n.a.", "n.a", "#n/a n/a", "#na", "#value!", "#ref!", "#div/0!", "#num!"}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@lru_cache(maxsize=4096)  # Each step of reading asks about the same few dates.
def is_date(cell: str) -> bool:
    """Whether it is a date that could not be taken for a number."""
    if cell.replace(".", "", 1).isdecimal():  # Most cells, and the quickest way to tell.
        return False
    if len(cell) > 70 or "\t" in cell or ";" in cell or "|" in cell or is_clock(cell):
        return False
    words = re.findall(r"[^\W\d_]+", cell)
    if len(words) > 8:
        return False
    if _DATE.search(cell):
        return True
    has_year = re.search(r"(?<![\d.,])\d{2,4}(?![.,]?\d)|\d{4}", cell) is not None
    return has_year and any(month_number(word) for word in words)


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal():
        return True
    return _NUMBER.fullmatch(cell) is not None and not is_date(cell)


def is_stamp(cell: str) -> bool:
    """Whether it is a date, or a number such as 202001, 20200102 or an epoch."""
    return _LONG_INTEGER.fullmatch(cell) is not None or is_date(cell)


@lru_cache(maxsize=4096)
def _are_plain_numbers(joined: str) -> bool:
    return _PLAIN_NUMBERS.fullmatch(joined) is not None


def _are_iso_dates(joined: str, count: int) -> bool:
    return joined.count("\0") == count - 1 and _ISO_DATES.fullmatch(joined) is not None


def mostly(cells: list[str], test: Callable[[str], bool]) -> bool:
    """Whether most of the cells that have a value pass `test`."""
    # The usual columns are told by one look at all their cells together.
    joined = "\0".join(cells)
    if test in (is_number, is_date) and _are_plain_numbers(joined):
        return test is is_number
    if test is is_clock and ":" not in joined:
        return False
    if test in (is_number, is_date, is_stamp) and _are_iso_dates(joined, len(cells)):
        return test is not is_number
    values = [cell for cell in cells if cell.lower() not in _MISSING]
    # The first half settles it if it is of one mind, as it nearly always is.
    half = len(values) // 2 + 1
    passed = sum(map(test, values[:half]))
    if 0 < passed < half:
        passed += sum(map(test, values[half:]))
    return 2 * passed > len(values)
