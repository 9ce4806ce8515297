"""What a follower's broker has in the place of a Cerebro and its feeds, which have run out."""

import datetime
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from driftrader.backtests.simulation.market.track import Track
from driftrader.signals._backtrader import bt

_SETTINGS = ("sessionstart", "sessionend", "timeframe", "compression", "name", "stamped_at_end")


class PlayedCerebro:
    """All its feeds show the bar that they had at `step`."""

    def __init__(self, feeds: Sequence[Any]) -> None:
        self.step = 0
        self.broker: Any = None
        self.datas = [PlayedFeed(self, number, one) for number, one in enumerate(feeds)]
        self.datasbyname = {one._name: one for one in self.datas}
        self.track: Track


class PlayedFeed:
    """It takes each of its lines from the track when that is first read."""

    _compensate = None
    date2num, num2date = bt.AbstractDataBase.date2num, bt.AbstractDataBase.num2date

    def __init__(self, cerebro: PlayedCerebro, number: int, feed: Any) -> None:
        self.cerebro, self.number = cerebro, number
        self._name, self._tz = feed._name, feed._tz
        self._timeframe, self._compression = feed._timeframe, feed._compression
        settings = {name: getattr(feed.p, name) for name in _SETTINGS if hasattr(feed.p, name)}
        self.p = self.params = SimpleNamespace(**settings)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("lines", "l"):
            return self
        track = self.cerebro.track
        own = track.feeds[self.number]
        if name == "rows":
            value: Any = track.rows(self.number).data
        elif name == "datetime":
            value = _Times(self, own.lines[name], own.moments)
        elif name in own.lines:
            value = _Line(self, own.lines[name])
        else:
            raise AttributeError(f"the follower's feeds have no {name}")
        setattr(self, name, value)
        return value

    def __len__(self) -> int:
        return int(self.rows[self.cerebro.step]) + 1

    def _tick(self, name: str) -> float:
        own = self.cerebro.track.feeds[self.number]
        return float(own.ticks.get(name, own.lines[name])[len(self) - 1])

    @property
    def tick_open(self) -> float:
        """A longer bar opened before the follower decided, so it is traded at its close."""
        return self._tick("close" if self.cerebro.track.is_longer[self.number] else "open")

    @property
    def tick_high(self) -> float:
        return self._tick("high")

    @property
    def tick_low(self) -> float:
        return self._tick("low")

    @property
    def tick_close(self) -> float:
        return self._tick("close")

    @property
    def bars_since_last_step(self) -> int:
        step = self.cerebro.step
        return int(self.rows[step] - (self.rows[step - 1] if step else -1))

    @property
    def last_close(self) -> float:
        """As it stood at the step before."""
        return float(self.close[-self.bars_since_last_step])


class _Line:
    def __init__(self, feed: PlayedFeed, values: Any) -> None:
        self._cerebro, self._rows = feed.cerebro, feed.rows
        self._values: Any = np.ascontiguousarray(values).data  # Quicker to index than an array.

    def __getitem__(self, ago: int) -> Any:
        return self._values[self._rows[self._cerebro.step] + ago]


class _Times(_Line):
    def __init__(self, feed: PlayedFeed, values: Any, moments: list[Any]) -> None:
        super().__init__(feed, values)
        self._zone, self._moments = feed._tz, moments

    def date(self, ago: int = 0) -> datetime.date:
        return self.datetime(ago).date()

    def time(self, ago: int = 0) -> datetime.time:
        return self.datetime(ago).time()

    def datetime(self, ago: int = 0) -> datetime.datetime:
        row = self._rows[self._cerebro.step] + ago
        moment: datetime.datetime | None = self._moments[row]
        if moment is None:
            moment = self._moments[row] = bt.num2date(self._values[row], self._zone)
        return moment
