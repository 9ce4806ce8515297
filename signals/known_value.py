"""A line of one feed, as it may be used on the bars of another."""

import math
from collections import deque
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.feed_clock import FeedClock
from driftrader.signals.periods import known_rows, longest_pause, values_by


class KnownValue:
    """A line of `feed`, on the bars of `clock`. Call it on every bar.

    A value stands until the next. One that `lapses` is NaN once its feed has gone silent.
    """

    def __init__(self, line: Any, feed: Any, clock: Any, lapses: bool = False) -> None:
        self._line, self._feed, self._clock = line, feed, clock
        self._clocks = FeedClock(feed), FeedClock(clock)
        self._periods = [one.period for one in self._clocks]
        # Moments are compared as Backtrader has them, and dates on each market's own calendar.
        self._are_moments = all(one.is_intraday for one in self._periods)
        self._patience = longest_pause(self._periods[0]) if lapses else math.inf
        self._waiting: deque[tuple[Floats, float]] = deque()
        self._bars, self._value, self._since = 0, math.nan, math.inf

    def __call__(self) -> float:
        feed, clock = self._feed, self._clock
        if len(feed) > self._bars:
            # Of those that came before the clock began, the latest may not have ended yet.
            if len(feed) - self._bars > 1 and len(self._line.array) > 1:
                self._wait_for(-1)
            self._bars = len(feed)
            self._wait_for(0)
        elif feed.replaying and self._waiting:
            self._waiting[-1] = self._waiting[-1][0], self._line[0]
        if not len(clock) or not (self._waiting or self._patience < math.inf):
            return self._value
        now, (own, other) = self._times([clock.datetime[0]], self._clocks[1]), self._periods
        # A resampled bar is handed over only once it is complete.
        while self._waiting and (
            feed.resampling or known_rows(self._waiting[0][0], own, now, other)[0] >= 0
        ):
            (self._since,), self._value = self._waiting.popleft()
        return self._value if now[0] - self._since <= self._patience else math.nan

    def at_once(self, bars: slice) -> Floats:
        """On those of the clock's, where both feeds are preloaded."""
        count = self._feed.buflen()
        stamps, now = self._feed.datetime.array[:count], self._clock.datetime.array[bars]
        times, clock = self._times(stamps, self._clocks[0]), self._times(now, self._clocks[1])
        rows = known_rows(times, self._periods[0], clock, self._periods[1])
        # Bar by bar, Backtrader would not yet have handed over one with a later stamp.
        rows = np.minimum(rows, np.searchsorted(stamps, now, "right") - 1)
        return values_by(rows, np.array(self._line.array[:count]), times, clock, self._patience)

    def _wait_for(self, ago: int) -> None:
        time = self._times([self._feed.datetime[ago]], self._clocks[0])
        self._waiting.append((time, self._line[ago]))

    def _times(self, stamps: Any, clock: FeedClock) -> Floats:
        return np.array(stamps if self._are_moments else list(map(clock.time_of, stamps)))
