"""What `--feature` adds to a classifier's features: a column of FILE, or of another series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from driftrader.backtests.simulation.market.clock import Clock
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.features import FeatureData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import Period, judge_period, known_rows, longest_pause, values_by


@dataclass(frozen=True, eq=False)
class Feature:
    """Without `other`, it is the traded file's column of that `name`."""

    name: str
    period: Period
    other: FeatureData | None = None

    @classmethod
    def of(cls, name: str, other: FeatureData) -> "Feature":
        return cls(name, judge_period(day_numbers(other.values.index)), other)

    def series(self, traded: PriceData) -> "pd.Series[float]":
        if self.other is not None:
            return self.other.values
        return (traded.bars if self.name in traded.bars else traded.extras)[self.name]

    def rows_on(self, traded: PriceData, clock: Clock) -> Ints:
        """For each bar, the latest of its own that is known at the close, or -1."""
        times = day_numbers(self.series(traded).index)
        return known_rows(times, self.period, clock.times, clock.period)

    def values_on(self, traded: PriceData, clock: Clock) -> Floats:
        """NaN before its first, for a blank, and once it has gone silent."""
        series, rows = self.series(traded), self.rows_on(traded, clock)
        values, times = np.asarray(series, np.float64), day_numbers(series.index)
        return values_by(rows, values, times, clock.times, longest_pause(self.period))
