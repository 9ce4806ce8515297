"""A market's prices as Backtrader's broker meets them: a step whenever any feed has a bar."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import judge_period


@dataclass(frozen=True, eq=False)
class FeedTrack:
    """Each array has a value for each of the feed's bars, or under `replaydata` for each tick.

    Attributes:
        steps: The one at which it came.
        lines: By their names, `datetime` among them.
        ticks: The open, high and low at which orders are filled, where they are not the lines'.
    """

    steps: Ints
    lines: dict[str, Floats]
    ticks: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def moments(self) -> list[datetime | None]:
        """A place to keep each row's time once it has been worked out, which is slow."""
        return [None] * len(self.steps)


@dataclass(frozen=True, eq=False)
class Track:
    """`times` has each step's, on the market's clock."""

    times: Floats
    feeds: list[FeedTrack]

    @classmethod
    def of(cls, feeds: Iterable[PriceData], last: pd.Timestamp) -> "Track":
        """As they come in a Cerebro of ours."""
        tables = [(one.bars.loc[:last], one.extras) for one in feeds]
        stamps = [day_numbers(bars.index) for bars, _ in tables]
        times, tracks = np.unique(np.concatenate(stamps)), []
        for (bars, extras), own in zip(tables, stamps, strict=True):
            columns = [*extras.reindex(bars.index).items(), *bars.items()]
            lines = {str(name): column.to_numpy(np.float64) for name, column in columns}
            tracks.append(FeedTrack(np.searchsorted(times, own), lines | {"datetime": own}))
        return cls(times, tracks)

    def rows(self, feed: int) -> Ints:
        """Its latest at each step, or -1 before its first."""
        return np.searchsorted(self.feeds[feed].steps, np.arange(len(self.times)), "right") - 1

    @cached_property
    def is_longer(self) -> list[bool]:
        """For each feed, whether its bars are longer than the first's."""
        lengths = [
            judge_period(np.unique(self.times[one.steps])).days if len(one.steps) > 1 else 0.0
            for one in self.feeds
        ]
        return [length > lengths[0] for length in lengths]
