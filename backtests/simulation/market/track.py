"""A market's prices as Backtrader's broker meets them: a step whenever any feed has a bar."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import INSTANT, Period, bars_without_open, judge_period


@dataclass(frozen=True, eq=False)
class FeedTrack:
    """Each array has a value for each of the feed's bars, or under `replaydata` for each tick.

    Attributes:
        steps: The one at which it came.
        lines: By their names, `datetime` among them.
        ticks: The open, high and low at which orders are filled, where they are not the lines'.
        without_open: Whether an order fills at its close. None is judged from the lines.
    """

    steps: Ints
    lines: dict[str, Floats]
    ticks: dict[str, Floats] = field(default_factory=dict)
    without_open: NDArray[np.bool_] | None = None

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
        feeds = list(feeds)
        tables = [(one.bars.loc[:last], one.extras) for one in feeds]
        stamps = [day_numbers(bars.index) for bars, _ in tables]
        times, tracks = np.unique(np.concatenate(stamps)), []
        for data, (bars, extras), own in zip(feeds, tables, stamps, strict=True):
            columns = [*extras.reindex(bars.index).items(), *bars.items()]
            lines = {str(name): column.to_numpy(np.float64) for name, column in columns}
            steps, lacking = np.searchsorted(times, own), without_open(data)[: len(own)]
            tracks.append(FeedTrack(steps, lines | {"datetime": own}, without_open=lacking))
        return cls(times, tracks)

    def rows(self, feed: int) -> Ints:
        """Its latest at each step, or -1 before its first."""
        return np.searchsorted(self.feeds[feed].steps, np.arange(len(self.times)), "right") - 1

    @cached_property
    def _periods(self) -> list[Period]:
        return [
            judge_period(np.unique(self.times[one.steps])) if len(one.steps) > 1 else INSTANT
            for one in self.feeds
        ]

    @cached_property
    def is_longer(self) -> list[bool]:
        """For each feed, whether its bars are longer than the first's."""
        return [one.days > self._periods[0].days for one in self._periods]

    @cached_property
    def without_open(self) -> list[NDArray[np.bool_]]:
        """For each feed, the rows on which an order fills at the close."""
        found = []
        for one, period in zip(self.feeds, self._periods, strict=True):
            opens, closes = one.ticks.get("open", one.lines["open"]), one.lines["close"]
            given = one.without_open
            found.append(bars_without_open(opens, closes, period) if given is None else given)
        return found


def without_open(data: PriceData) -> NDArray[np.bool_]:
    """For each bar, whether an order fills at its close."""
    opens, closes = data.bars["open"].to_numpy(), data.bars["close"].to_numpy()
    period = judge_period(day_numbers(data.bars.index))
    return bars_without_open(opens, closes, period, data.findings.missing_opens)
