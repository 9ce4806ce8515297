"""A Backtrader feed's bars on their own market's calendar. Backtrader keeps zoned times in UTC."""

import datetime
import math
from collections.abc import Container
from functools import cached_property
from typing import Any, cast
from zoneinfo import ZoneInfo

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals._backtrader import bt
from driftrader.signals.periods import (
    END_OF_DAY,
    MONTH,
    ROUNDING,
    WEEK,
    Period,
    bars_without_open,
    day_numbers,
    judge_period,
    period_of_length,
)

_DECLARED = {
    bt.TimeFrame.Seconds: 1 / 86_400,
    bt.TimeFrame.Minutes: 1 / 1440,
    bt.TimeFrame.Days: 1.0,
    bt.TimeFrame.Weeks: WEEK,
    bt.TimeFrame.Months: MONTH,
    bt.TimeFrame.Years: 12 * MONTH,
}
_1970 = datetime.datetime(1970, 1, 1)


class FeedClock:
    def __init__(self, feed: Any) -> None:
        self._feed = feed
        index: Any = getattr(feed.p.dataname, "index", None)
        self._index: Any = index if hasattr(index, "to_pydatetime") else None
        # Ours has taken the zone off its frame's times.
        self._has_zoned_frame = not hasattr(feed, "stamps") and bool(getattr(index, "tz", None))
        self._zone = feed._tz or getattr(feed, "_tzinput", None)

    @property
    def has_zone(self) -> bool:
        return self._zone is not None or self._has_zoned_frame

    @cached_property
    def times(self) -> Floats:
        """All of them, if they are to be had before the run."""
        if self._feed._filters or self._feed._clone:
            return np.zeros(0)
        if (stamps := getattr(self._feed, "stamps", None)) is not None:
            written = np.asarray(stamps)
        elif self._has_zoned_frame:
            written = self._frames_times[1 if self._feed._tz is None else 0]
        else:
            written = np.zeros(0) if self._index is None else day_numbers(self._index)
        if self._feed._tz is None or self._feed.p.tzinput is not None:
            return written
        return np.array([self.time_of(stamp) for stamp in written.tolist()])

    @cached_property
    def period(self) -> Period:
        """By its stamps where there are any: a feed counts as daily unless it is told otherwise."""
        if len(self.times) > 1:
            return judge_period(self.times)
        days = _DECLARED.get(self._feed._timeframe, 0.0) * self._feed._compression
        return period_of_length(days, self.times) if days < 1 else Period(days)

    def time_of(self, stamp: float) -> float:
        """`stamp` is a value of the feed's line `datetime`."""
        local = self._local(stamp)  # Backtrader's CSV feeds stamp a day at its last microseconds.
        return min(local, math.floor(local) + END_OF_DAY)

    def _local(self, stamp: float) -> float:
        if self._zone is not None:
            return float(bt.date2num(bt.num2date(stamp, self._zone)))
        if not self._has_zoned_frame:
            return stamp
        in_utc, own = self._frames_times
        row = max(int(in_utc.searchsorted(stamp + ROUNDING)) - 1, 0)
        since = stamp - in_utc[row]
        return float(own[row] + (since if abs(since) > ROUNDING else 0.0))

    @property
    def fills_at_its_close(self) -> bool:
        """Whether the current bar has no open of its own."""
        feed = self._feed
        if feed.replaying:
            return False
        known = self._all_times_without_open
        return feed.datetime[0] in (self._times_without_open() if known is None else known)

    @cached_property
    def _all_times_without_open(self) -> Container[float] | None:
        """None if its bars are known only as they come."""
        feed = self._feed
        if (given := getattr(feed, "times_without_open", None)) is not None:
            return cast(Container[float], given)
        if hasattr(feed, "opens_and_closes") and len(self.times) and feed.p.tzinput is None:
            times, opens, closes, missing = feed.opens_and_closes()
            return set(times[bars_without_open(opens, closes, self.period, missing)].tolist())
        return self._times_without_open() if feed.buflen() > len(feed) else None

    def _times_without_open(self) -> set[float]:
        lines = self._feed.lines
        times, opens, closes = (
            np.array(line.array, np.float64) for line in (lines.datetime, lines.open, lines.close)
        )
        are_bars = ~np.isnan(times)
        times, opens, closes = times[are_bars], opens[are_bars], closes[are_bars]
        return set(times[bars_without_open(opens, closes, self.period)].tolist())

    def offsets_at(self, utc: Ints) -> Ints | None:
        """How far its clock is ahead at those times, all in nanoseconds. None if it has no zone."""
        zone = self._zone or (self._frames_zone if self._has_zoned_frame else None)
        if zone is None:
            from driftrader.data_feeds.reading.stamps.dating import offsets_by

            return offsets_by(getattr(self._feed, "utc_offsets", []), utc)
        moments = (_1970 + datetime.timedelta(seconds=one) for one in (utc // 10**9).tolist())
        ahead = [one.replace(tzinfo=datetime.UTC).astimezone(zone).utcoffset() for one in moments]
        return np.array(ahead, "timedelta64[ns]").view(np.int64)

    @cached_property
    def _frames_zone(self) -> Any:
        """The market's, if its dates were written in another."""
        from driftrader.data_feeds.reading.stamps.dating import Dating

        zone = Dating.of(self._index).zone_of_other_dates
        return self._index.tz if zone is None else ZoneInfo(zone)

    @cached_property
    def _frames_times(self) -> tuple[Floats, Floats]:
        """As Backtrader has them, and as the market does."""
        own = self._index.tz_convert(self._frames_zone).tz_localize(None)
        return day_numbers(self._index.tz_convert(None)), day_numbers(own)


def stamps_of(feed: Any) -> Floats:
    return FeedClock(feed).times


def period_of(feed: Any) -> Period:
    return FeedClock(feed).period
