"""Periods per year, judged from the first bars alone so that later ones cannot change a signal."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

BARS_TO_JUDGE = 20
SECONDS_PER_DAY = 86_400
_DAYS_PER_YEAR = 365.25
_SLOWER_THAN_DAILY = (52, 26, 12, 4, 2, 1)
_SESSION_HOURS = 6.5
_EXCHANGE_HOURS = (8, 17)
# Backtrader's day 1 is a Monday, so its day numbers modulo 7 are 6 and 0 at the weekend.
_WEEKEND = {6, 0}


def judge_periods_per_year(times: Sequence[float]) -> float:
    """Snap the spacing of `times`, which are Backtrader's day numbers, to a standard figure."""
    steps = [later - earlier for earlier, later in pairwise(times) if later > earlier]
    step = statistics.median_low(steps) if steps else 1.0
    if step > 3.5:
        return min(_SLOWER_THAN_DAILY, key=lambda n: abs(math.log(n * step / _DAYS_PER_YEAR)))
    weekdays = {int(time) % 7 for time in times}
    if step > 0.9:
        return (365 if weekdays >= _WEEKEND else 252) / round(step)
    # Currencies open on Sunday evening; only a Saturday shows a market that never closes.
    days = 365 if 6 in weekdays else 252
    return days * _bars_per_day(times, step)


def _bars_per_day(times: Sequence[float], step: float) -> int:
    dates = [int(time) for time in times]
    if len(set(dates)) > 2:
        return max(dates.count(date) for date in dates)
    # Times are good to some ten microseconds.
    seconds = max(round(step * SECONDS_PER_DAY, 3), 0.001)
    opens, closes = _EXCHANGE_HOURS
    if all(opens <= time % 1 * 24 + 1e-6 < closes for time in times):
        return math.ceil(_SESSION_HOURS * 3600 / seconds)
    return round(SECONDS_PER_DAY / seconds)
