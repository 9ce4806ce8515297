"""When a follower can switch: only at a price that is no older than its decision."""

from collections.abc import Collection

import numpy as np

from driftrader.backtests.simulation.engines.journal import bars_of
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Ints


class Timetable:
    """Bars are those of the window, and negative before it.

    A feed is traded at the open of the last bar that it has within one of the first feed's.
    """

    def __init__(self, market: Market) -> None:
        self._track, self._market = market.track, market
        times = self._track.times
        self.stop = int(np.searchsorted(times, market.clock.times[-1], "right"))
        self.bars: Ints = bars_of(times[: self.stop], market) - market.first_bar
        self._openings: dict[int, Ints] = {}

    def first_steps(self, bars: Ints) -> Ints:
        return np.searchsorted(self.bars, bars)

    def last_step(self, bar: int) -> int:
        return int(np.searchsorted(self.bars, bar, "right")) - 1

    def opens(self, feed: int, step: int) -> bool:
        return self._opening(feed, int(self.bars[step])) == step

    def can_switch_at_open(self, step: int, held: Collection[int], traded: Collection[int]) -> bool:
        """Each `held` feed must open in this bar. The switch begins with the first of them, or of
        those that a strategy has `traded` at this step."""
        first = min(self._opening(feed, int(self.bars[step])) for feed in held)
        return first == step or (first > step and any(self.opens(one, step) for one in traded))

    def can_switch_at_close(self, step: int, held: Collection[int], is_new: bool) -> bool:
        """Under cheat-on-close, each must have closed in the bar before. A longer bar may come
        late, and so does not serve a decision that `is_new`."""
        bar = int(self.bars[step])
        if self.bars[step - 1] == bar or (is_new and any(self._track.is_longer[f] for f in held)):
            return False
        return all(self._opening(feed, bar - 1) >= 0 for feed in held)

    def _opening(self, feed: int, bar: int) -> int:
        """Its step, or -1 if the feed has none in that bar."""
        if feed not in self._openings:
            steps = self._track.feeds[feed].steps
            steps = steps[steps < self.stop]
            steps = steps[self.bars[steps] >= 0]
            self._openings[feed] = np.full(len(self._market.window), -1)
            np.maximum.at(self._openings[feed], self.bars[steps], steps)
        return int(self._openings[feed][bar])
