"""The size of a series' bars, and how many of them make a year."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.data_feeds.times import NANOSECONDS_PER_DAY, nanoseconds

DAYS_PER_YEAR = 365.25
# Longer than any holiday: a stretch that the file leaves out, and not part of its rhythm.
_HOLE_DAYS = 31
_LONG_BARS = {"week": 7, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
_SHORT_BARS = {"hour": 3600, "minute": 60, "second": 1, "microsecond": 1e-6}


def bar_size(index: "pd.Index[pd.Timestamp]") -> tuple[int, str]:
    """The usual step between bars, such as (15, "minute") or (1, "month")."""
    steps = np.diff(nanoseconds(index)) / NANOSECONDS_PER_DAY
    # A low quantile, since nights, weekends and missing bars only ever lengthen a step.
    days = float(np.quantile(steps, 0.25, method="lower")) if len(steps) else 1.0
    if days < 0.8:
        for unit, seconds in _SHORT_BARS.items():
            count = days * 86_400 / seconds
            if round(count) and abs(count - round(count)) < 0.005:
                return round(count), unit
        return max(1, round(days * 86_400e6)), "microsecond"
    for unit, length in reversed(_LONG_BARS.items()):
        count = days / length
        if round(count) and abs(count / round(count) - 1) < 0.15:
            return round(count), unit
    return round(days), "day"


def periods_per_year(index: "pd.Index[pd.Timestamp]") -> float:
    """Bars in a year: counted where there is a year of them, and else by the calendar they keep."""
    count, unit = bar_size(index)
    days = np.unique(nanoseconds(index) // NANOSECONDS_PER_DAY, return_counts=True)
    if unit in _LONG_BARS:
        return _counted_per_year(days[0]) or DAYS_PER_YEAR / (count * _LONG_BARS[unit])
    if unit == "day":
        return (
            _counted_per_year(nanoseconds(index) / NANOSECONDS_PER_DAY)
            or _sessions_by_calendar(days[0]) / count
        )
    dates, bars = days
    # The first and last sessions of a file are often cut short.
    per_session = float(bars[1:-1].mean() if len(bars) > 2 else bars.max())
    return per_session * (_counted_per_year(dates) or _sessions_by_calendar(dates))


def _counted_per_year(days: NDArray[np.int64] | NDArray[np.float64]) -> float | None:
    steps = np.diff(days)
    if len(steps):
        steps = steps[steps <= max(_HOLE_DAYS, 5 * float(np.median(steps)))]
    span = float(steps.sum())
    return len(steps) * DAYS_PER_YEAR / span if span >= 360 else None


def _sessions_by_calendar(dates: NDArray[np.int64]) -> float:
    weekdays = set(((dates + 3) % 7).tolist())  # 1970 began on a Thursday.
    if weekdays >= {5, 6}:
        return 365.0
    return 312.0 if len(weekdays) == 6 else 252.0
