"""When a follower can switch: only at a price that is no older than its decision."""

from collections.abc import Collection

import numpy as np

from driftrader.backtests.simulation.engines.journal import bars_of
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Ints
from driftrader.signals.periods import longest_pause


class Timetable:
    """Bars are those of the window, and negative before it."""

    def __init__(self, market: Market) -> None:
        self._track = market.track
        self._patience = longest_pause(market.clock.period)
        times = self._track.times
        self.stop = int(np.searchsorted(times, market.clock.times[-1], "right"))
        self.bars: Ints = bars_of(times[: self.stop], market) - market.first_bar

    def first_steps(self, bars: Ints) -> Ints:
        return np.searchsorted(self.bars, bars)

    def last_step(self, bar: int) -> int:
        return int(np.searchsorted(self.bars, bar, "right")) - 1

    def is_long(self, since: int, step: int) -> bool:
        """Longer than a market stays closed."""
        return bool(self._track.times[step] - self._track.times[since] > self._patience)

    def opens(self, feed: int, step: int) -> bool:
        return self._around(feed, step)[1] == step

    def closing(self, feeds: Collection[int], step: int) -> set[int]:
        """Those that trade only at the close of this step's bar, if another trades before that."""
        found = set()
        for feed in feeds if len(feeds) > 1 else ():
            row = int(self._track.feeds[feed].steps.searchsorted(step))
            if self.opens(feed, step) and self._track.without_open[feed][row]:
                found.add(feed)
        return found if len(found) < len(feeds) else set()

    def is_suspended(self, feed: int, step: int) -> bool:
        """Then it holds up no other feed's switch, since it may never trade again."""
        last, following = self._around(feed, step)
        return following != step and not self._track.is_longer[feed] and self.is_long(last, step)

    def can_switch_at_open(self, step: int, held: Collection[int], traded: Collection[int]) -> bool:
        """Each `held` feed must open in this bar. The switch begins with the first of them, or of
        those that a strategy has `traded` at this step."""
        openings = [self._around(feed, step)[1] for feed in held]
        if max(openings) >= self.stop or self.bars[max(openings)] != self.bars[step]:
            return False
        return step in openings or any(self.opens(feed, step) for feed in traded)

    def can_switch_at_close(self, step: int, held: Collection[int], is_new: bool) -> bool:
        """Under cheat-on-close, each must have closed in the bar before. A longer bar may come
        late, and so does not serve a decision that `is_new`."""
        bar = self.bars[step]
        if self.bars[step - 1] == bar or (is_new and any(self._track.is_longer[f] for f in held)):
            return False
        return all(self.bars[self._around(feed, step)[0]] == bar - 1 for feed in held)

    def _around(self, feed: int, step: int) -> tuple[int, int]:
        """The steps of its last bar before this one, and of its next from this one on."""
        steps = self._track.feeds[feed].steps
        row = int(steps.searchsorted(step))
        return int(steps[row - 1]) if row else 0, int(steps[row]) if row < len(steps) else self.stop
