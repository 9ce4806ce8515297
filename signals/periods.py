"""When one series' bar may be used on another's. Times are Backtrader's day numbers.

A stamp does not say whether it is its bar's start or its end. So a bar counts from the latest time
at which it could end, and the bar that uses it is taken to end at the earliest.
"""

import datetime
from typing import Any, NamedTuple

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals._backtrader import bt

WEEK, MONTH = 7.0, 365.25 / 12
ROUNDING = 1e-9  # Of a day number, which is good to about ten microseconds.
DAY_OF_1970 = datetime.date(1970, 1, 1).toordinal()
_MONDAY, _FRIDAY, _SUNDAY = 0, 4, 6
_FEWEST_STEPS, _USUAL_SHARE = 3, 0.6
_LAST_MINUTE = 1 - 1 / 1440
_CALENDAR_SLACK = 4  # Days, by which months and their last trading days vary.


class Period(NamedTuple):
    """What a bar covers. `weekday` is the one on which weeks are usually stamped.

    Days that `start_at_stamp` have a time of day and come on Sundays too, as currencies' do.
    """

    days: float
    weekday: int = _MONDAY
    start_at_stamp: bool = False

    @property
    def is_intraday(self) -> bool:
        return self.days < 1

    @property
    def is_monthly(self) -> bool:
        return self.days >= MONTH


DAY = Period(1.0)
_DECLARED = {
    bt.TimeFrame.Seconds: 1 / 86_400,
    bt.TimeFrame.Minutes: 1 / 1440,
    bt.TimeFrame.Days: 1.0,
    bt.TimeFrame.Weeks: WEEK,
    bt.TimeFrame.Months: MONTH,
    bt.TimeFrame.Years: 12 * MONTH,
}


def judge_period(times: Floats) -> Period:
    if len(times) < 2:
        return DAY
    # A low quantile, since nights, weekends and missing bars only ever lengthen a step.
    step = float(np.quantile(np.diff(times), 0.25, method="lower"))
    if step < 0.8:
        return Period(round(step * 86_400, 4) / 86_400)
    for unit in (MONTH, WEEK):
        if (count := round(step / unit)) and abs(step / unit / count - 1) < 0.15:
            usual = np.bincount(_weekdays(times)).argmax() if unit == WEEK else _MONDAY
            return Period(count * unit, int(usual))
    clock = times % 1
    has_a_time = np.mean((clock > ROUNDING) & (clock < _LAST_MINUTE)) > 0.5
    on_sundays = np.mean(_weekdays(times) == _SUNDAY) > 0.05
    return Period(float(round(step)), start_at_stamp=bool(has_a_time and on_sundays))


def period_of_labels(times: Floats, clock: Floats, are_months: bool = False) -> Period:
    """Labels at irregular times count as days, unless they are those of the bars of `clock`."""
    shared = clock[(times[0] <= clock) & (clock <= times[-1])]
    within = times[(clock[0] <= times) & (times <= clock[-1])] if len(clock) else times
    if len(shared) > _FEWEST_STEPS and np.array_equal(shared, within):
        return judge_period(clock)
    period, steps = judge_period(times), np.diff(times)
    usual = np.abs(steps - period.days) < min(0.2 * period.days, _CALENDAR_SLACK)
    if len(steps) >= _FEWEST_STEPS and usual.mean() >= _USUAL_SHARE:
        return period
    # Months with holes, or only those in which the label changed.
    on_firsts = (_day_numbers(_months(times)) == times).all() and (steps <= 31).any()
    return Period(MONTH) if on_firsts or are_months else DAY


def stamps_of(feed: Any) -> Floats:
    """All of a feed's times, on its own clock, if they are to be had before the run."""
    if not feed._filters and not feed._clone:
        if (stamps := getattr(feed, "stamps", None)) is not None:
            return np.asarray(stamps)
        index: Any = getattr(feed.p.dataname, "index", None)
        if hasattr(index, "to_pydatetime"):
            return np.array(
                [bt.date2num(one.replace(tzinfo=None)) for one in index.to_pydatetime()]
            )
    return np.zeros(0)


def period_of(feed: Any) -> Period:
    """By its stamps where there are any: a feed counts as daily unless it is told otherwise."""
    if len(stamps := stamps_of(feed)) > 1:
        return judge_period(stamps)
    return Period(_DECLARED.get(feed._timeframe, 0.0) * feed._compression)


def local_time(feed: Any, stamp: float) -> float:
    return stamp if feed._tz is None else float(bt.date2num(feed.num2date(stamp)))


def certain_ends(times: Floats, period: Period) -> Floats:
    if period.is_intraday or period.start_at_stamp:
        return times + period.days
    dates = np.floor(times)
    if period.is_monthly:
        months = _months(dates)
        following = _day_numbers(months + 1)
        # A quarter or a year that is stamped in a month's last days has ended with that month.
        whole = _day_numbers(months + round(period.days / MONTH))
        return np.where(following - dates <= WEEK, following, whole)
    if period.days % WEEK or period.weekday not in (_MONDAY, _FRIDAY):
        return dates + period.days + (period.weekday == _SUNDAY)  # It may begin at its stamp.
    return np.asarray(dates - _weekdays(times) + period.days, np.float64)


def known_rows(times: Floats, period: Period, clock: Floats, clock_period: Period) -> Ints:
    """For each bar of `clock`, the latest of `times` that has ended at its close, or -1."""
    return rows_by(times, certain_ends(times, period), clock, period, clock_period)


def rows_by(times: Floats, ends: Floats, clock: Any, period: Period, clock_period: Period) -> Ints:
    closes = clock if clock_period.is_intraday else np.floor(clock) + 1
    rows: Ints = np.searchsorted(ends, closes + ROUNDING, "right") - 1
    if period.days != clock_period.days:
        return rows
    # Bars of one size with one stamp are the same bar.
    same = np.searchsorted(times, clock + ROUNDING, "right") - 1
    is_same = np.abs(times[same] - clock) <= ROUNDING
    return np.asarray(np.where(is_same, np.maximum(same, rows), rows), np.int64)


def _weekdays(times: Floats) -> Ints:
    return (times.astype(np.int64) - 1) % 7


def _months(times: Floats) -> Any:
    return (np.floor(times) - DAY_OF_1970).astype("datetime64[D]").astype("datetime64[M]")


def _day_numbers(months: Any) -> Floats:
    numbers: Floats = months.astype("datetime64[D]").astype(np.float64) + DAY_OF_1970
    return numbers
