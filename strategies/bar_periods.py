"""A guard against filling at an open that came before a close which the decision has seen.

Backtrader orders bars by their time stamps. A day stamped at midnight, or a month stamped on its
first day, is therefore handed over before it has happened for a feed that is stamped otherwise.
"""

import datetime
import math
from typing import Any

_SHORTEST_DAY, _SHORTEST_WEEK, _SHORTEST_MONTH = 0.8, 4.0, 20.0
_STEPS_TO_JUDGE = 3
_ONE_SECOND = 1 / 86_400


class BarPeriods:
    """What one feed's bars cover. Feeds count as daily unless told, so their spacing decides."""

    def __init__(self, feed: Any) -> None:
        self.feed = feed
        self.latest: float | None = None
        self._steps = 0
        self._least_step = math.inf

    def observe(self) -> None:
        if not len(self.feed):
            return
        time = self.feed.datetime[0]
        if self.latest is not None and time > self.latest:
            self._steps += 1
            self._least_step = min(self._least_step, time - self.latest)
        self.latest = time

    def start_of(self, stamp: float) -> float:
        if not self._has_whole_days():
            return stamp
        day = self.feed.num2date(stamp).date()
        if self._least_step >= _SHORTEST_MONTH:
            day = day.replace(day=1)
        elif self._least_step >= _SHORTEST_WEEK:
            day -= datetime.timedelta(days=day.weekday())
        return self._time(day, self.feed.p.sessionstart)

    def end_of(self, stamp: float) -> float:
        # A resampled bar is handed over only once it is complete.
        if not self._has_whole_days() or self.feed.resampling:
            return stamp
        day = self.feed.num2date(stamp).date()
        if self._least_step >= _SHORTEST_MONTH and day.day <= 7:
            day = day.replace(day=28)
        elif _SHORTEST_WEEK <= self._least_step < _SHORTEST_MONTH and day.weekday() == 0:
            day += datetime.timedelta(days=4)
        return self._time(day, self.feed.p.sessionend)

    def _has_whole_days(self) -> bool:
        return self._steps >= _STEPS_TO_JUDGE and self._least_step >= _SHORTEST_DAY

    def _time(self, day: datetime.date, clock: datetime.time) -> float:
        return float(self.feed.date2num(datetime.datetime.combine(day, clock)))


def require_open_after(traded: BarPeriods, seen: list[tuple[BarPeriods, float]]) -> None:
    """`seen` has each feed with the stamp of its latest bar at the time of the decision."""
    opens = traded.feed.datetime[0]
    for other, stamp in seen:
        if other is not traded and other.end_of(stamp) > traded.start_of(opens) + _ONE_SECOND:
            raise ValueError(
                f"An order would fill at the open of the bar of {traded.feed.num2date(opens)}, but "
                f"was decided after another feed's bar of {other.feed.num2date(stamp)}, which "
                "closes later. Stamp all feeds alike, as one feed class does for plain dates, and "
                "make longer bars with resampledata. For markets in different zones, give each "
                "feed its tz, sessionstart and sessionend."
            )
