"""All that follows from the times of some bars alone, so that markets with the same dates can
work it out once between them."""

from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from driftrader.data_feeds.times import day_numbers, format_time, nanoseconds
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import Period, judge_period
from driftrader.strategies.interest import DAYS_PER_YEAR, Interest

# Markets with the same dates mostly follow each other, and a universe may have thousands of others.
_MOST_KEPT = 4


class Timeline:
    """The times of a series' bars, or of a window of them. Its arrays must not be changed."""

    def __init__(self, times: "pd.Index[Any]", first_bar: int = 0) -> None:
        self.times = times
        self._first_bar = first_bar
        self._windows: dict[tuple[int, int], Timeline] = {}
        self._interest: tuple[Any, Period, Floats] | None = None

    def between(self, first_bar: int, stop: int) -> "Timeline":
        """Return the timeline of the bars from `first_bar` up to, but not including, `stop`."""
        if (first_bar, stop) not in self._windows:
            _keep(self._windows, (first_bar, stop), Timeline(self.times[first_bar:stop], first_bar))
        return self._windows[first_bar, stop]

    @cached_property
    def start(self) -> pd.Timestamp:
        return cast(pd.Timestamp, self.times[0])

    @cached_property
    def end(self) -> pd.Timestamp:
        return cast(pd.Timestamp, self.times[-1])

    @cached_property
    def ends_as_text(self) -> tuple[str, str]:
        return format_time(self.start), format_time(self.end)

    @cached_property
    def bar_numbers(self) -> Ints:
        """A column with the position of each of its bars in the whole series."""
        return np.arange(self._first_bar, self._first_bar + len(self.times))[:, None]

    @cached_property
    def zeros(self) -> Floats:
        return np.zeros(len(self.times))

    @cached_property
    def stamps(self) -> Ints:
        """Its times in nanoseconds."""
        return nanoseconds(self.times)

    @cached_property
    def day_numbers(self) -> Floats:
        return day_numbers(self.times)

    @cached_property
    def period(self) -> Period:
        return judge_period(self.day_numbers)

    @cached_property
    def years(self) -> Floats:
        """The time from each bar to the next."""
        return np.diff(self.stamps) / (DAYS_PER_YEAR * 86_400e9)

    def cash_returns(self, risk_free: Any, period: Period) -> Floats:
        """Return what cash earns from each bar to the next, at a yearly rate or by a file of rates.

        `period` is the length of a bar, as judged from the whole series.
        """
        known = self._interest
        if known is None or known[0] is not risk_free or known[1] != period:
            returns = Interest(risk_free).returns(self.day_numbers, self.years, period)
            known = self._interest = (risk_free, period, returns)
        return known[2]


class Timelines:
    """The timelines that the markets of one command share. It keeps only the latest few."""

    def __init__(self) -> None:
        # A timeline keeps its index alive, so no other index can come to have the same id.
        self._by_id: dict[int, Timeline] = {}

    def of(self, times: "pd.Index[Any]") -> Timeline:
        """Return the timeline of this very index. The markets of one table share their index."""
        if id(times) not in self._by_id:
            _keep(self._by_id, id(times), Timeline(times))
        return self._by_id[id(times)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Timelines, ()  # An id means nothing in another process.


def _keep(kept: dict[Any, Timeline], key: Any, timeline: Timeline) -> None:
    if len(kept) == _MOST_KEPT:
        del kept[next(iter(kept))]
    kept[key] = timeline
