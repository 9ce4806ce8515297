"""Times written as one number: epochs, and the day counts of spreadsheets."""

import time

import numpy as np

from driftrader.data_feeds.reading.table import Floats, Integers
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

EPOCH_UNITS = {"epoch-s": 10**9, "epoch-ms": 10**6, "epoch-us": 10**3, "epoch-ns": 1}
SPREADSHEET = "excel"

# As seconds, these are the years 1716 and 2128. A unit 1,000 times off falls outside them.
_EARLIEST, _LATEST = -8e9, 5e9
_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = (10_000, 80_000)  # 1927 to 2119. Smaller numbers are likelier to count rows.
_SMALLEST_EPOCH = 1e7
_YEAR = 365 * NANOSECONDS_PER_DAY
_YEAR_1985 = 4.7e8


def guess_unit(numbers: Integers | Floats) -> str | None:
    """The one unit in which the numbers are plausible times."""
    low, high = float(numbers.min()), float(numbers.max())
    if _SPREADSHEET_DAYS[0] <= low and high <= _SPREADSHEET_DAYS[1]:
        return SPREADSHEET
    if max(-low, high) < _SMALLEST_EPOCH:
        return None
    unit = next((unit for unit in EPOCH_UNITS if fits(numbers, unit)), None)
    # Prices that all lie in the future are dates in some other form, such as 2401160930.
    return None if unit and low * EPOCH_UNITS[unit] > time.time_ns() + _YEAR else unit


def fits(numbers: Integers | Floats, unit: str) -> bool:
    seconds = 86_400 if unit == SPREADSHEET else EPOCH_UNITS[unit] / 1e9
    shift = _SPREADSHEET_1970 if unit == SPREADSHEET else 0
    low, high = ((float(limit) - shift) * seconds for limit in (numbers.min(), numbers.max()))
    return low >= _EARLIEST and high <= _LATEST


def to_nanoseconds(numbers: Integers | Floats, unit: str) -> Integers:
    if unit == SPREADSHEET:
        milliseconds = (numbers - _SPREADSHEET_1970) * (NANOSECONDS_PER_DAY / 1e6)
        return np.rint(milliseconds).astype(np.int64) * 10**6
    scale = EPOCH_UNITS[unit]
    if numbers.dtype.kind == "f":
        return np.rint(numbers * (scale / 1000)).astype(np.int64) * 1000
    return numbers.astype(np.int64) * scale


def mixed_units(numbers: Integers | Floats) -> Integers | None:
    """Nanoseconds for a column that changes unit part of the way through, as Binance's did."""
    nanoseconds = np.zeros(len(numbers), dtype=np.int64)
    units = 0
    for unit, scale in EPOCH_UNITS.items():
        seconds = numbers * (scale / 1e9)
        rows = (seconds >= _YEAR_1985) & (seconds <= _LATEST)
        nanoseconds[rows] = to_nanoseconds(numbers[rows], unit)
        units += bool(rows.any())
    return nanoseconds if units > 1 and nanoseconds.all() else None
