"""A guard against filling at an open that came before a close which the decision has seen.

Backtrader orders bars by their time stamps. A day stamped at midnight, or a month stamped on its
first day, is therefore handed over before it has happened for a feed that is stamped otherwise.
"""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from driftrader.signals.feed_clock import period_of
from driftrader.signals.periods import SUNDAY, WEEK, certain_ends

_SHORTEST_DAY, _SHORTEST_WEEK, _SHORTEST_MONTH = 0.8, 4.0, 20.0
_STEPS_TO_JUDGE = 3
_ONE_SECOND = 1 / 86_400


class Sighting(NamedTuple):
    periods: "BarPeriods"
    stamp: float
    ends: float


class BarPeriods:
    """What one feed's bars cover. Feeds count as daily unless told, so their spacing decides."""

    def __init__(self, feed: Any) -> None:
        self.feed = feed
        self.latest: float | None = None
        self._steps = 0
        self._least_step = math.inf
        self._period = period_of(feed) if _may_be_stamped_at_its_start(feed) else None
        self._is_news = True

    def observe(self) -> None:
        if not len(self.feed):
            return
        time = self.feed.datetime[0]
        if self.latest is not None and time > self.latest:
            self._steps += 1
            self._least_step = min(self._least_step, time - self.latest)
        if self._period is not None and time != self.latest:
            self._is_news = not self._repeats_a_close()
        self.latest = time

    def sighting(self) -> Sighting:
        stamp = self.feed.datetime[0]
        if self._period is not None and self._is_news:
            return Sighting(self, stamp, float(certain_ends(np.array(stamp), self._period)))
        return Sighting(self, stamp, self.end_of(stamp))

    def _repeats_a_close(self) -> bool:
        """Whether shorter bars have just shown this close, as when it is stamped at its end."""
        others = (one for one in self.feed._env.datas if one is not self.feed and len(one))
        return any(self.feed.close[0] in one.close.get(size=min(2, len(one))) for one in others)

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
        if (
            not self._has_whole_days()
            or self.feed.resampling
            or getattr(self.feed.p, "stamped_at_end", False)
        ):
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


def _may_be_stamped_at_its_start(feed: Any) -> bool:
    """Whether its stamps alone would hand it over early: a week stamped on a Sunday, or an
    intraday bar beside shorter ones. Only our own feed knows its bars' size for certain."""
    if getattr(feed.p, "stamped_at_end", True) or feed.resampling or feed.replaying:
        return False
    period = period_of(feed)
    if not (period.is_intraday or (period.days == WEEK and period.weekday == SUNDAY)):
        return False
    return any(period_of(one).days < period.days for one in feed._env.datas)


def require_open_after(traded: list[BarPeriods], seen: list[Sighting]) -> None:
    """`seen` has each feed's latest bar at the time of the decision."""
    latest = sorted(seen, key=lambda one: -one.ends)[:2]  # Two, since one may be the traded feed's.
    for one in traded:
        opens = one.feed.datetime[0]
        for other, stamp, ends in latest:
            if other is not one and ends > one.start_of(opens) + _ONE_SECOND:
                raise ValueError(
                    f"An order would fill at the open of the bar of {one.feed.num2date(opens)}, "
                    f"but was decided after another feed's bar of {other.feed.num2date(stamp)}, "
                    "which closes later."
                    " Stamp all feeds alike, as one feed class does for plain dates, "
                    "and make longer bars with resampledata. If they are stamped at their end, say "
                    "so with PriceFeed(stamped_at_end=True). For markets in different zones, give "
                    "each feed its tz, sessionstart and sessionend."
                )
