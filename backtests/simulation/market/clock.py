"""A series' bars as a signal reads them, and when those of another series become known."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import Period, known_rows


class Clock(NamedTuple):
    """Some bars of a series, with their day numbers and closes as arrays.

    Attributes:
        own_times: Those at which the series is read, if they are not its own.
        rows: Which of its bars these are, if they are not the first so many.
    """

    times: Floats
    closes: Floats
    period: Period
    data: PriceData
    own_times: pd.DatetimeIndex | None = None
    rows: Ints | None = None

    @property
    def bars(self) -> pd.DataFrame:
        """Most signals need only the arrays, so the frame is made only for one that asks."""
        bars = self.data.bars if self.own_times is None else self.data.bars.reindex(self.own_times)
        return bars.iloc[slice(len(self.times)) if self.rows is None else self.rows]

    def until(self, stop: int) -> "Clock":
        return self.over(slice(stop))

    def over(self, rows: slice | Ints) -> "Clock":
        own = np.arange(len(self.times)) if self.rows is None else self.rows
        return self._replace(times=self.times[rows], closes=self.closes[rows], rows=own[rows])


@dataclass(frozen=True, eq=False)
class SignalSeries:
    """Another series, or longer bars, for signals to read."""

    name: str
    data: PriceData
    period: Period
    made_from: "tuple[SignalSeries, Ints] | None" = None  # Shorter bars, and the last in each.

    @cached_property
    def clock(self) -> Clock:
        bars = self.data.bars
        return Clock(day_numbers(bars.index), bars["close"].to_numpy(), self.period, self.data)

    def rows_known_on(self, clock: Clock) -> Ints:
        rows = known_rows(self.clock.times, self.period, clock.times, clock.period)
        if self.made_from is None:
            return rows
        parts, lasts = self.made_from  # The last may reach past the end of its longer bar.
        return np.minimum(rows, np.searchsorted(lasts, parts.rows_known_on(clock), "right") - 1)
