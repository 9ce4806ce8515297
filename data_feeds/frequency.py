"""The size of a series' bars, and how many of them make a year."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.data_feeds.per_index import once_per_index
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY, nanoseconds

DAYS_PER_YEAR = 365.25
# Longer than any holiday: a stretch that the file leaves out, and not part of its rhythm.
_HOLE_DAYS = 31
_SESSIONS = {5: 252.0, 6: 312.0, 7: 365.0}  # In a year, by those in a week.
_BRIEF_AND_REGULAR = 0.85  # The share of weeks with such a session as currencies' Sunday evening.
_LONG_BARS = {"week": 7, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
_SHORT_BARS = {"hour": 3600, "minute": 60, "second": 1, "microsecond": 1e-6}


@once_per_index
def bar_size(index: "pd.Index[pd.Timestamp]") -> tuple[int, str]:
    """The usual step between bars, such as (15, "minute") or (1, "month")."""
    steps = np.sort(np.diff(nanoseconds(index)))
    # A low quantile, since nights, weekends and missing bars only ever lengthen a step.
    days = float(steps[(len(steps) - 1) // 4] / NANOSECONDS_PER_DAY) if len(steps) else 1.0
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


@once_per_index
def periods_per_year(index: "pd.Index[pd.Timestamp]") -> float:
    """Bars in a year: counted where there is a year of them, and else by the calendar they keep."""
    count, unit = bar_size(index)
    if unit == "day" and (counted := _counted_per_year(nanoseconds(index) / NANOSECONDS_PER_DAY)):
        return counted
    days = np.unique(nanoseconds(index) // NANOSECONDS_PER_DAY, return_counts=True)
    if unit in _LONG_BARS:
        return _counted_per_year(days[0]) or DAYS_PER_YEAR / (count * _LONG_BARS[unit])
    if unit == "day":
        return _sessions_by_calendar(days[0]) / count
    dates, bars = days
    if (sessions := _counted_per_year(dates)) is None:
        regular = _regular_sessions(dates, bars)
        dates, bars = dates[regular], bars[regular]
    # The first and last sessions of a file are often cut short.
    per_session = float(bars[1:-1].mean() if len(bars) > 2 else bars.max())
    return per_session * (sessions or _sessions_by_calendar(dates))


def _counted_per_year(days: NDArray[np.int64] | NDArray[np.float64]) -> float | None:
    steps = np.diff(days)
    if len(steps) and steps.max() > _HOLE_DAYS:
        steps = steps[steps <= max(_HOLE_DAYS, 5 * float(np.median(steps)))]
    span = float(steps.sum())
    return len(steps) * DAYS_PER_YEAR / span if span >= 360 else None


def _sessions_by_calendar(dates: NDArray[np.int64]) -> float:
    return _SESSIONS[max(5, _days_per_week(dates))]


def _days_per_week(dates: NDArray[np.int64]) -> int:
    """A special session adds a weekday to the file, and so does a shift of the clock across
    midnight. Neither adds a day to the usual week."""
    weekdays = set(_weekdays(dates).tolist())
    seen = 7 if weekdays >= {5, 6} else len(weekdays)
    if dates[-1] - dates[0] < 7:
        return seen
    usual = round(float(_attendance(dates).sum()), 6)
    return min(seen, 7 if usual >= 6.5 else 6 if usual > 5.5 else 5)


def _attendance(dates: NDArray[np.int64]) -> NDArray[np.float64]:
    """How often each weekday has a session, where 1 is as often as a usual trading day."""
    calendar = np.arange(dates[0], dates[-1] + 1)
    held, possible = (np.bincount(_weekdays(days), minlength=7) for days in (dates, calendar))
    shares = held / np.maximum(possible, 1)
    return np.asarray(np.minimum(shares / (np.sort(shares)[-3] or shares.max()), 1.0))


def _regular_sessions(dates: NDArray[np.int64], bars: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Leave out weekdays beyond the fifth that are seldom open, or now and then for a few bars."""
    weekdays, attendance = _weekdays(dates), _attendance(dates)
    regular = np.ones(len(dates), dtype=np.bool_)
    for weekday in np.argsort(attendance)[:2]:
        own = weekdays == weekday
        if own.any() and dates[-1] - dates[0] >= 7:
            is_brief = np.median(bars[own]) < np.median(bars) / 2
            if attendance[weekday] < (_BRIEF_AND_REGULAR if is_brief else 0.5):
                regular &= ~own
    return regular


def _weekdays(dates: NDArray[np.int64]) -> NDArray[np.int64]:
    return (dates + 3) % 7  # 1970 began on a Thursday.
