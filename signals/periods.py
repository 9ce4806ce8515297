"""When the value of a label, a rate, a signal or a feed is known. Times are Backtrader's.

A stamp does not say whether it is its bar's start or its end. So a bar counts from the latest time
at which it could end, and the bar that uses it is taken to end at the earliest.
"""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.parameters import ParameterError

WEEK, MONTH = 7.0, 365.25 / 12
ROUNDING = 1e-9  # Of a day number, which is good to about ten microseconds.
END_OF_DAY = 1 - 2 * ROUNDING  # Any later time would pass for the next midnight.
DAY_OF_1970 = datetime.date(1970, 1, 1).toordinal()
MONDAY, WEDNESDAY, FRIDAY, SATURDAY, SUNDAY = 0, 2, 4, 5, 6
_LAST_MINUTE = 1 - 1 / 1440
_NANOSECONDS = 86_400 * 10**9
_SIZE = re.compile(r"([1-9]\d{0,3}) ?(s|min|h|d|w|mo)")
_DAYS = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": WEEK, "mo": MONTH}
_ODD_WEEKENDS = 0.25  # The share of weeks that may have a special session.
_MOVES_TO_PROVE_NO_OPENS = 5


class Period(NamedTuple):
    """What a bar covers.

    Attributes:
        weekday: The one on which weeks are usually stamped.
        start_at_stamp: For days that have a time and come on Sundays too, as currencies' do.
        end_at_stamp: For weeks stamped on Friday, and months stamped on their last weekday.
        weekdays_only: For weeks and months that are made from bars with no weekends.
    """

    days: float
    weekday: int = MONDAY
    start_at_stamp: bool = False
    end_at_stamp: bool = False
    weekdays_only: bool = False

    @property
    def is_intraday(self) -> bool:
        return self.days < 1

    @property
    def is_monthly(self) -> bool:
        return self.days >= MONTH

    @property
    def by_the_calendar(self) -> "Period":
        """With weeks and months that last until the next one begins."""
        return self._replace(end_at_stamp=False, weekdays_only=False)


DAY, INSTANT = Period(1.0), Period(0.0)


class Size(NamedTuple):
    """Of bars, as a flag gives it."""

    number: int
    unit: str

    @classmethod
    def of(cls, flag: str, typed: object, examples: str) -> "Size":
        if not (found := _SIZE.fullmatch(str(typed).strip().lower())):
            raise ParameterError(f"{flag} {typed!r} is no size. Write {examples}.")
        return cls(int(found[1]), found[2])

    @property
    def days(self) -> float:
        return self.number * _DAYS[self.unit]


def judge_period(times: Floats) -> Period:
    if len(times) < 2:
        return DAY
    # A low quantile, since nights, weekends and missing bars only ever lengthen a step.
    step = float(np.sort(np.diff(times))[(len(times) - 2) // 4])
    if step < 0.8:
        return period_of_length(step, times)
    for unit in (MONTH, WEEK):
        if (count := round(step / unit)) and abs(step / unit / count - 1) < 0.15:
            return period_of_length(count * unit, times)
    return period_of_length(float(round(step)), times)


def period_of_length(days: float, times: Floats) -> Period:
    """For bars of a known length. Their stamps may show which end of a bar they mark."""
    if days < 1:
        return Period(round(days * 86_400, 4) / 86_400)
    if days == 1 and (np.floor(times) == times).all():
        return DAY
    weekdays = weekdays_of(times)
    if days == round(days / MONTH) * MONTH:
        is_last = _before_the_weekend(first_days(months_of(times) + 1)) == np.floor(times) + 1
        return Period(days, end_at_stamp=bool(is_last.mean() > 0.5 and weekdays.max() <= FRIDAY))
    if not days % WEEK:
        usual = int(np.bincount(weekdays).argmax())
        return Period(days, usual, end_at_stamp=usual == FRIDAY)
    clock = times % 1
    has_a_time = np.mean((clock > ROUNDING) & (clock < _LAST_MINUTE)) > 0.5
    return Period(days, start_at_stamp=bool(has_a_time and np.mean(weekdays == SUNDAY) > 0.05))


def period_made_from(size: Size, times: Floats, parts: Period) -> Period:
    """Of longer bars that are made from those at `times`, and are stamped at their start."""
    if size.unit not in ("w", "mo") or parts.days > 1:
        return Period(size.days)
    dates = np.unique(np.floor(times))
    weeks, weekends = (dates[-1] - dates[0] + 1) / WEEK, (weekdays_of(dates) > FRIDAY).sum()
    return Period(size.days, weekdays_only=bool(weekends < _ODD_WEEKENDS * weeks))


def certain_ends(times: Floats, period: Period) -> Floats:
    if period.is_intraday or period.start_at_stamp:
        return times + period.days
    dates = np.floor(times)
    ends = _ends_of_months(dates, period) if period.is_monthly else _ends_of_days(dates, period)
    return _before_the_weekend(ends) if period.weekdays_only else ends


def _ends_of_months(dates: Floats, period: Period) -> Floats:
    months = months_of(dates)
    following = first_days(months + 1)
    # A quarter or a year that is stamped in a month's last days has ended with that month.
    return np.where(
        following - dates <= WEEK,
        dates + 1 if period.end_at_stamp else following,
        first_days(months + round(period.days / MONTH)),
    )


def _ends_of_days(dates: Floats, period: Period) -> Floats:
    if period.days % WEEK or period.weekday not in (MONDAY, FRIDAY):
        return dates + period.days + (period.weekday == SUNDAY)  # It may begin at its stamp.
    weekdays = weekdays_of(dates)
    mondays = dates - weekdays
    if period.end_at_stamp:  # A holiday brings the last day forward.
        return np.where(weekdays >= WEDNESDAY, dates + 1, mondays + SATURDAY)
    return np.asarray(mondays + period.days, np.float64)


def _before_the_weekend(ends: Floats) -> Floats:
    return np.asarray(ends - np.maximum(weekdays_of(ends - 1) - FRIDAY, 0), np.float64)


def earliest_closes(clock: Any, clock_period: Period, of: Period) -> Any:
    """For each bar of `clock`, the time by which a bar `of` that period must have ended."""
    if clock_period.is_intraday:
        return clock
    if clock_period.end_at_stamp and clock_period.is_monthly and of.is_monthly:
        # Its last weekday closes its month.
        following = first_days(months_of(clock) + 1)
        return np.where(following - clock <= WEEK, following, np.floor(clock) + 1)
    return np.floor(clock) + 1


def known_rows(times: Floats, period: Period, clock: Floats, clock_period: Period) -> Ints:
    """For each bar of `clock`, the latest of `times` that has ended at its close, or -1."""
    return rows_by(times, certain_ends(times, period), clock, period, clock_period)


def rows_by(times: Floats, ends: Floats, clock: Any, period: Period, clock_period: Period) -> Ints:
    closes = earliest_closes(clock, clock_period, period)
    rows: Ints = np.searchsorted(ends, closes + ROUNDING, "right") - 1
    if period.days != clock_period.days:
        return rows
    # Bars of one size with one stamp are the same bar.
    same = np.searchsorted(times, clock + ROUNDING, "right") - 1
    is_same = np.abs(times[same] - clock) <= ROUNDING
    return np.asarray(np.where(is_same, np.maximum(same, rows), rows), np.int64)


def values_by(rows: Ints, values: Floats, times: Floats, clock: Floats, patience: float) -> Floats:
    """Those of the known `rows`. NaN before the first, and for one over so many days old."""
    is_fresh = (rows >= 0) & (clock - times[rows] <= patience)
    return np.where(is_fresh, values[rows], np.nan)


def opens_too_soon(times: Floats, clock: Floats, clock_period: Period) -> bool:
    """Whether its next bar usually opens before a bar of `clock` has closed. Longer bars do not
    count, since they are never traded at their open."""
    if judge_period(times).days > clock_period.days:
        return False
    rows = np.searchsorted(times, clock + ROUNDING, "right")
    has_next = np.diff(rows) > 0
    closes = certain_ends(clock[:-1][has_next], clock_period)
    is_early = times[rows[:-1][has_next]] < closes - ROUNDING
    return bool(2 * is_early.sum() > len(is_early))


def bars_without_open(
    opens: Floats, closes: Floats, period: Period, missing: Sequence[int] = ()
) -> NDArray[np.bool_]:
    """Those whose open only repeats their close, so that an order fills when they end.

    `missing` are the rows that a reader knows to have had none. Otherwise one such bar is chance.
    So is a run of them, unless it is the whole series, or is of days or longer and keeps moving.
    """
    is_repeated = np.asarray(opens == closes)
    has_moved = is_repeated & (np.diff(closes, prepend=closes[:1]) != 0)
    if is_repeated.all():
        return np.full(len(closes), has_moved.any())
    found = np.isin(np.arange(len(closes)), missing)
    if not period.is_intraday:
        runs = np.cumsum(~is_repeated)
        found |= np.bincount(runs, has_moved)[runs] >= _MOVES_TO_PROVE_NO_OPENS
    return np.asarray(found & is_repeated)


def longest_pause(period: Period) -> float:
    """In days. A series that has been silent for longer is stale, and not merely closed."""
    return max(WEEK, 4 * period.days)


def day_numbers(times: Any) -> Floats:
    """Of NumPy's or pandas' times, which have no zone."""
    counts = np.asarray(times).astype("datetime64[ns]").view(np.int64)
    days, rest = np.divmod(counts, _NANOSECONDS)
    return np.asarray(
        (days + DAY_OF_1970) + np.minimum(rest / _NANOSECONDS, END_OF_DAY), np.float64
    )


def weekdays_of(times: Floats) -> Ints:
    return (np.asarray(times).astype(np.int64) - 1) % 7


def months_of(times: Floats) -> Any:
    return (np.floor(times) - DAY_OF_1970).astype("datetime64[D]").astype("datetime64[M]")


def first_days(months: Any) -> Floats:
    numbers: Floats = months.astype("datetime64[D]").astype(np.float64) + DAY_OF_1970
    return numbers
