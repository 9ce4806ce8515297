"""Calendar dates in text. The order of day, month and year is settled for a column as a whole."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.table import Integers, Table, first, quoted
from driftrader.data_feeds.reading.words.months import month_number

ORDERS = {"ymd": "year-month-day", "dmy": "day-month-year", "mdy": "month-day-year"}
_INVALID = 0
_EPOCH_ORDINAL = datetime.date(1970, 1, 1).toordinal()
_LAST_YEAR = 2261
_FIRST_YEAR = 1678
_CENTURY_PIVOT = 69  # As in strptime.
# Markets that start on different days still have most dates in common. This is 65 years of them.
_DATES_REMEMBERED = 2**14


class _Fields(NamedTuple):
    """The numbers in a date, in the order written. A named month is kept apart."""

    numbers: tuple[str, ...]
    month: int | None
    has_short_year: bool


def parse_dates(
    texts: list[str], positions: Integers, wanted: str | None, table: Table
) -> tuple[Integers, str]:
    """Return each row's days since 1970, and a description of the format.

    Args:
        texts: The distinct dates.
        positions: Each row's position in `texts`.
        wanted: A key of `ORDERS`, a `strftime` pattern, or None to work it out.
        table: For the lines in messages.
    """
    if wanted is not None and wanted not in ORDERS:
        ordinals = np.array([_by_pattern(text, wanted) for text in texts])[positions]
        _require_valid(ordinals, texts, positions, table, f"a date in the form {wanted}")
        return ordinals - _EPOCH_ORDINAL, wanted

    months_only = all(re.fullmatch(r"(1[89]|20)\d\d(0[1-9]|1[0-2])", text) for text in texts)
    fields = [_split(text, months_only and not wanted) for text in texts]
    readings = {
        order: _read(fields, order)[positions] for order in ([wanted] if wanted else ORDERS)
    }
    likeliest = min(readings, key=lambda order: int((readings[order] == _INVALID).sum()))
    form = "a date" if len(readings) > 1 and len(texts) == 1 else f"a date as {ORDERS[likeliest]}"
    _require_valid(readings[likeliest], texts, positions, table, form)
    valid = {order: days for order, days in readings.items() if (days != _INVALID).all()}

    if fields[0].month is not None and "dmy" in valid:
        valid = {"dmy": valid["dmy"]}  # Nobody writes the year first in 15-Jan-20.
    order = _settle(valid, texts, positions, table)
    _require_year(fields, valid[order], texts, table)
    _require_one_style(fields, valid[order], texts, positions, table)
    return valid[order] - _EPOCH_ORDINAL, _describe(fields[0], order)


@lru_cache(maxsize=_DATES_REMEMBERED)
def _split(text: str, months_only: bool) -> _Fields:
    text = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b", "", text)
    # The last, because "mar" is also a Tuesday in French and Spanish.
    months = [month for word in re.findall(r"[^\W\d_]+", text) if (month := month_number(word))]
    numbers = re.findall(r"\d+", text)
    if re.search(r"(?i)(?<![a-z])[qwh]\d|\d[qh]", text):  # Quarters and weeks are not months.
        numbers = []
    if len(numbers) == 1 and len(digits := numbers[0]) == 6 and not months:
        numbers = [digits[:4], digits[4:]] if months_only else [digits[:2], digits[2:4], digits[4:]]
    month = months[-1] if months and len(numbers) != 3 else None
    return _Fields(tuple(numbers), month, all(len(number) <= 2 for number in numbers))


def _read(fields: list[_Fields], order: str) -> Integers:
    def read(pivot: int) -> Integers:
        return np.array([_ordinal(date, order, pivot) for date in fields], dtype=np.int64)

    ordinals = read(_CENTURY_PIVOT)
    if any(date.has_short_year for date in fields):
        # Prices from the 1960s and before would land in the 2060s: far after all the others.
        next_year = datetime.date.today().year + 1
        future = np.sort(ordinals[ordinals > datetime.date(next_year, 12, 31).toordinal()])
        if len(future) and future[0] - ordinals[ordinals < future[0]].max(initial=0) > 2 * 365:
            return read(next_year % 100 + 1)
    return ordinals


@lru_cache(maxsize=len(ORDERS) * _DATES_REMEMBERED)
def _ordinal(date: _Fields, order: str, pivot: int) -> int:
    parts = _arrange(date, order)
    if parts is None or len(parts[0]) not in (2, 4):
        return _INVALID
    year, month, day = map(int, parts)
    if len(parts[0]) == 2:
        year += 1900 if year >= pivot else 2000
    try:
        valid = _FIRST_YEAR <= year <= _LAST_YEAR
        return datetime.date(year, month, day).toordinal() if valid else _INVALID
    except (ValueError, OverflowError):
        return _INVALID


def _arrange(date: _Fields, order: str) -> tuple[str, str, str] | None:
    """The year, month and day under `order`. A leading four-digit year needs no order."""
    numbers = list(date.numbers)
    if date.month is None and len(numbers) == 1 and len(digits := numbers[0]) == 8:
        cuts = (4, 6) if order == "ymd" else (2, 4)
        numbers = [digits[: cuts[0]], digits[cuts[0] : cuts[1]], digits[cuts[1] :]]
    year_first = bool(numbers) and (len(numbers[0]) == 4 or order == "ymd")
    if date.month is not None:
        if len(numbers) == 1:
            return numbers[0], str(date.month), "1"
        numbers.insert(1, str(date.month))
    if len(numbers) == 3:
        if year_first:
            return numbers[0], numbers[1], numbers[2]
        if order == "dmy" or date.month is not None:
            return numbers[2], numbers[1], numbers[0]
        return numbers[2], numbers[0], numbers[1]
    if len(numbers) == 2 and date.month is None and not date.has_short_year:
        return max(numbers, key=len), min(numbers, key=len), "1"
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return numbers[0], "1", "1"
    return None


def _settle(valid: dict[str, Integers], texts: list[str], positions: Integers, table: Table) -> str:
    """Choose among the orders under which every date exists."""
    if "ymd" in valid and len(valid) > 1:
        # With two-digit years, mistaking the day for the year makes each step about a year long.
        rival = min((order for order in valid if order != "ymd"), key=lambda o: _step(valid[o]))
        is_closer = _step(valid["ymd"]) < _step(valid[rival]) and not _is_yearly(valid[rival])
        if is_closer or (valid["ymd"] == valid[rival]).all():
            return "ymd"
        if _step(valid["ymd"]) > _step(valid[rival]):
            valid = {order: days for order, days in valid.items() if order != "ymd"}
    order, *others = valid
    for other in others:
        if (differs := valid[order] != valid[other]).any():
            row = first(differs)
            raise DataError(
                f"the dates could be {ORDERS[order]} or {ORDERS[other]}: no row settles "
                f"{quoted(texts[positions[row]])} on {table.place(row)}. "
                f"Use --date-format {order} or --date-format {other}."
            )
    return order


def _is_yearly(days: Integers) -> bool:
    """Whether all are at the turn of a year, as yearly closes are."""
    dates = [datetime.date.fromordinal(day) for day in np.unique(days).tolist()]
    return all(
        (date.month, date.day) >= (12, 28) or (date.month, date.day) == (1, 1) for date in dates
    )


def _require_year(fields: list[_Fields], days: Integers, texts: list[str], table: Table) -> None:
    """Jan 02 is a month of 2002 only if the next row is the next month."""
    if all(len(date.numbers) == 1 and date.has_short_year for date in fields) and _step(days) > 360:
        raise table.error(
            0,
            f"dates such as {quoted(texts[0])} seem to have no year. Add it, or if the number is "
            "the year, say so with a pattern such as --date-format '%b %y'.",
        )


def _step(days: Integers) -> float:
    steps = np.abs(np.diff(days))
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _require_one_style(
    fields: list[_Fields], days: Integers, texts: list[str], positions: Integers, table: Table
) -> None:
    """A spreadsheet converts only the dates that suit its locale, swapping day and month."""
    year_first = np.array([len(date.numbers[0]) == 4 for date in fields])[positions]
    steps = np.diff(days)
    if year_first.any() and not year_first.all() and (steps > 0).any() and (steps < 0).any():
        row = first(year_first != year_first[0])
        raise table.error(
            row,
            f"the dates mix two styles, {quoted(texts[positions[0]])} and "
            f"{quoted(texts[positions[row]])}, and are out of order: day and month may have been "
            "swapped in some. Export the file again.",
        )


def _require_valid(
    ordinals: Integers, texts: list[str], positions: Integers, table: Table, form: str
) -> None:
    if (invalid := ordinals == _INVALID).any():
        row = first(invalid)
        text = texts[positions[row]]
        if not text:
            raise table.error(row, "there is a price but no date. Add it, or remove the line.")
        raise table.error(row, f"{quoted(text)} is not {form}. Correct it, or use --date-format.")


def _by_pattern(text: str, pattern: str) -> int:
    try:
        return datetime.datetime.strptime(text, pattern).toordinal()
    except (ValueError, re.error):
        return _INVALID


def _describe(date: _Fields, order: str) -> str:
    if date.month is not None:
        return "named months"
    if len(date.numbers) == 2:
        return "year and month"
    return "year" if date.numbers == (date.numbers[0][:4],) else ORDERS[order]
