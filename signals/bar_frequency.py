"""Periods per year, judged from the first bars alone so that later ones cannot change a signal."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

BARS_TO_JUDGE = 20
SECONDS_PER_DAY = 86_400
_DAYS_PER_YEAR = 365.25
_SLOWER_THAN_DAILY = (52, 26, 12, 4, 2, 1)
_SESSION_HOURS = 6.5
_EXCHANGE_HOURS = (8, 17)
# Backtrader's day 1 is a Monday, so its day numbers modulo 7 are 6 and 0 at the weekend.
_SATURDAY = 6
_WEEKEND = (_SATURDAY, 0)


def judge_periods_per_year(times: Sequence[float], *, trusting: bool = False) -> float:
    """Snap the spacing of `times`, which are Backtrader's day numbers, to a standard figure.

    When it is `trusting`, an odd date counts as any other does. Kept rows were judged so.
    """
    steps = [later - earlier for earlier, later in pairwise(times) if later > earlier]
    step = statistics.median_low(steps) if steps else 1.0
    if step > 3.5:
        return min(_SLOWER_THAN_DAILY, key=lambda n: abs(math.log(n * step / _DAYS_PER_YEAR)))
    dates = {int(time) for time in times}
    if step > 0.9:
        every_day = all(
            _is_usual(weekday, dates, math.inf if trusting else round(step)) for weekday in _WEEKEND
        )
        return (365 if every_day else 252) / round(step)
    # Currencies open on Sunday evening; only a Saturday shows a market that never closes.
    never_closes = any(date % 7 == _SATURDAY for date in dates) and (
        trusting or not _shuts_at_weekends(times)
    )
    return (365 if never_closes else 252) * _bars_per_day(times, step, trusting)


def _is_usual(weekday: int, dates: set[int], step: float) -> bool:
    """Whether it has at least half of the bars that it would in a market that never closes."""
    held = sum(date % 7 == weekday for date in dates)
    return held > 0 and 2 * held * step >= _occurrences(weekday, min(dates), max(dates))


def _shuts_at_weekends(times: Sequence[float]) -> bool:
    """Whether most weekends have a pause of over a day, whatever falls on their Saturday."""
    pauses = sum(
        any(_occurrences(weekday, int(earlier), int(later)) for weekday in _WEEKEND)
        for earlier, later in pairwise(times)
        if later - earlier > 1
    )
    return 2 * pauses > _occurrences(_SATURDAY, int(times[0]), int(times[-1]))


def _occurrences(weekday: int, first: int, last: int) -> int:
    return (last - weekday) // 7 - (first - 1 - weekday) // 7


def _bars_per_day(times: Sequence[float], step: float, trusting: bool) -> int:
    counts = list(Counter(int(time) for time in times).values())
    if len(counts) > 2:
        most, next_most = sorted(counts, reverse=True)[:2]
        # One long date among regular ones is a special session, or the clocks going back.
        return next_most if counts[1:-1].count(next_most) > 1 and not trusting else most
    # Times are good to some ten microseconds.
    seconds = max(round(step * SECONDS_PER_DAY, 3), 0.001)
    opens, closes = _EXCHANGE_HOURS
    if all(opens <= time % 1 * 24 + 1e-6 < closes for time in times):
        return math.ceil(_SESSION_HOURS * 3600 / seconds)
    return round(SECONDS_PER_DAY / seconds)
