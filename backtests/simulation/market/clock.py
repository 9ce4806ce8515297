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
    """Bars, with their day numbers and closes as arrays."""

    bars: pd.DataFrame
    times: Floats
    closes: Floats
    period: Period

    def until(self, stop: int) -> "Clock":
        return self.over(slice(stop))

    def over(self, rows: slice | Ints) -> "Clock":
        return Clock(self.bars.iloc[rows], self.times[rows], self.closes[rows], self.period)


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
        return Clock(bars, day_numbers(bars.index), bars["close"].to_numpy(), self.period)

    def rows_known_on(self, clock: Clock) -> Ints:
        rows = known_rows(self.clock.times, self.period, clock.times, clock.period)
        if self.made_from is None:
            return rows
        parts, lasts = self.made_from  # The last may reach past the end of its longer bar.
        return np.minimum(rows, np.searchsorted(lasts, parts.rows_known_on(clock), "right") - 1)
