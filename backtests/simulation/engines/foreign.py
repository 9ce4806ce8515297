"""A run in a Cerebro that is the user's own: whatever its feeds, broker and mode, as a market."""

import copy
import datetime
import math
from array import array
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.engines.broker import trade_cost
from driftrader.backtests.simulation.engines.recorded import recorded_run
from driftrader.backtests.simulation.engines.recorder import Recorder
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.backtests.simulation.market.track import FeedTrack, Track
from driftrader.data_feeds import RateData
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.stamps.zones import offset_changes
from driftrader.data_feeds.times import day_numbers, nanoseconds
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals._backtrader import bt
from driftrader.signals.base import require_bars
from driftrader.signals.feed_clock import FeedClock
from driftrader.signals.periods import opens_too_soon
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.execution import bar_price

_COLUMNS = ("open", "high", "low", "close", "volume")
_TICKS = ("open", "high", "low")
_EARLY = Note.warning(
    "feed_comes_early",
    "Backtrader hands the first feed's bars over before the other feeds have got that far, so its "
    "regimes are used a bar later. The strategy itself may see the future: add the shortest bars "
    "first, and stamp all feeds alike.",
)
_END_OF_DAY = datetime.time(23, 59, 59)


class ForeignRecorder(Recorder):
    """Also keeps each feed's bars as they come, since a feed may forget them."""

    def start(self) -> None:
        super().start()
        self.seen = {feed: array("d") for feed in self.datas}  # Each bar's step, lines and ticks.
        self.latest = dict[Any, Any].fromkeys(self.datas)

    def notify_cashvalue(self, cash: float, value: float) -> None:
        for feed, seen in self.seen.items():
            if not len(feed):
                continue
            close = feed.close[0]  # A filter may hand one bar over in parts.
            now = len(feed), feed.datetime[0], None if math.isnan(close) else close
            if now != self.latest[feed]:
                self.latest[feed] = now
                seen.append(len(self.equity))
                seen.extend([line[0] for line in feed.lines.lines])
                if feed.replaying:  # Each tick counts as a bar.
                    seen.extend([bar_price(feed, name) for name in _TICKS])
        super().notify_cashvalue(cash, value)

    def finish(
        self, others: Sequence[Recorder], market: Market | None = None, source: str = "Your Cerebro"
    ) -> Run:
        """`others` watched the Cerebro's other strategies, which share its broker."""
        require_bars("A backtest", 2, len(self.equity))
        whole = copy.copy(self)
        for other in others:
            whole.fills, whole.trips = whole.fills + other.fills, whole.trips + other.trips
            whole.rejected = whole.rejected + other.rejected
            whole.outcomes = whole.outcomes + other.outcomes
            whole.sets_cash |= other.sets_cash
        times: Floats = day_numbers(self._stamps)
        run = recorded_run(whole, self._with_its_terms(market or self.market(source)), times)
        return replace(run, targets=None) if others else run

    @cached_property
    def _stamps(self) -> pd.DatetimeIndex:
        """Each step's time, on the first feed's own clock. A session's end stands for its date."""
        local = [self.data.num2date(time) for time in self.times]
        dated = (one.replace(microsecond=0) if one.time() > _END_OF_DAY else one for one in local)
        stamps = pd.DatetimeIndex(list(dated), name="time").round("100us").as_unit("ns")
        if self.data._timeframe >= bt.TimeFrame.Days and not self.data.replaying:
            own = stamps[self._table_of(self.data)[:, 0].astype(np.int64)]
            if stamps.normalize().nunique() == stamps.nunique() and (own.time == _END_OF_DAY).all():
                stamps = stamps.normalize()
        return pd.DatetimeIndex(np.maximum.accumulate(self._on_own_dates(stamps)), name="time")

    def _on_own_dates(self, stamps: pd.DatetimeIndex) -> Any:
        """In UTC, a day that begins at midnight in Berlin has the date before."""
        clock, times = FeedClock(self.data), stamps.to_numpy()
        if self.data._tz is not None or clock.period.is_intraday or not clock.has_zone:
            return times
        own = np.array([clock.time_of(time) for time in self.times])
        if not (np.floor(own) > np.floor(self.times)).any():
            return times
        return times + np.rint((own - self.times) * 1440).astype("timedelta64[m]")

    def _table_of(self, feed: Any) -> Floats:
        width = 1 + len(feed.lines.lines) + len(_TICKS) * bool(feed.replaying)
        return np.array(self.seen[feed]).reshape(-1, width)

    def _track_of(self, feed: Any) -> FeedTrack:
        """A bar without a close is none. Any other price that it lacks is taken to be that."""
        table, names = self._table_of(feed), feed.lines.getlinealiases()
        table = table[~np.isnan(table[:, 1 + names.index("close")])].T.copy()
        lines = dict(zip(names, table[1:], strict=False))
        ticks = dict(zip(_TICKS, table[-len(_TICKS) :], strict=True)) if feed.replaying else {}
        for prices in (*(lines[name] for name in _TICKS), *ticks.values()):
            np.copyto(prices, lines["close"], where=np.isnan(prices))
        return FeedTrack(table[0].astype(np.int64), lines, ticks)

    def market(self, source: str) -> Market:
        """Of the bars that it saw. `source` says whose they are."""
        require_bars("A backtest", 2, len(self.equity))
        stamps, feeds = self._stamps, {}
        track = Track(day_numbers(stamps), list(map(self._track_of, self.seen)))
        for number, (feed, own) in enumerate(zip(self.seen, track.feeds, strict=True)):
            columns = {name: own.lines[name] for name in _COLUMNS}
            columns["open"] = own.ticks.get("open", columns["open"])
            bars = pd.DataFrame(columns, stamps[own.steps])
            if len(bars):
                bars = bars[~bars.index.duplicated("last")]
            else:  # Nothing can hold it, but each feed needs a row in the market's tables.
                bars = bars.reindex(stamps[-1:], fill_value=1.0)
            name = str(feed._name or f"data{number}")
            if name in feeds:
                name += f" ({number + 1})"
            feeds[name] = as_prices(bars, name if number else f"{source}, {name}")
        first = next(iter(feeds.values()))
        first.findings.offsets = self._offsets(stamps)
        require_bars("A backtest", 2, len(first.bars))
        times = self._clock(first.bars.index)
        own_times = times if len(times) > len(first.bars) else None
        market = Market(
            feeds, 0, len(times), Terms(), is_users=True, own_times=own_times, own_track=track
        )
        market = self._with_its_terms(market)
        return replace(market, lag=1, remarks=[_EARLY]) if _comes_early(market) else market

    def _clock(self, priced: "pd.Index[Any]") -> pd.DatetimeIndex:
        """The first feed's bars, and all steps before its first price and after its last."""
        stamps = self._stamps
        own = stamps[self._table_of(self.data)[:, 0].astype(np.int64)]
        outside = stamps[(stamps < priced[0]) | (stamps > priced[-1])]
        return pd.DatetimeIndex(own.unique().union(outside.unique()), name="time")

    def _offsets(self, stamps: pd.DatetimeIndex) -> list[tuple[int, int]]:
        """Backtrader keeps times that have a zone in UTC, and shows them in a feed's own `tz`."""
        if not FeedClock(self.data).has_zone:
            return []
        ahead = (stamps - pd.DatetimeIndex(list(map(bt.num2date, self.times)))).round("min")
        return offset_changes(nanoseconds(stamps), ahead.as_unit("ns").to_numpy().view(np.int64))

    def _with_its_terms(self, market: Market) -> Market:
        """Its `cost_bps` is what the broker would charge buy-and-hold, as a percentage."""
        broker, cash, price = self.broker, self.first_cash, float(market.data.bars["open"].iloc[1])
        units = cash / (price * broker.getcommissioninfo(self.data).p.mult) if price > 0 else 0.0
        cost_bps = round(trade_cost(broker, self.data, units, price) / cash / BASIS_POINT, 9)
        risk_free: Any = getattr(broker.p, "risk_free", 0.0)
        rates = risk_free if isinstance(risk_free, RateData) else None
        borrow_bps = getattr(broker.p, "borrow_bps", 0.0)
        terms = Terms(cash, cost_bps, rates.source if rates else risk_free, borrow_bps)
        return replace(market, terms=terms, rates=rates)


def _comes_early(market: Market) -> bool:
    """Whether another feed's next bar usually opens before the first feed's bar has closed."""
    others, clock = list(market.feeds.values())[1:], market.clock
    return any(
        opens_too_soon(day_numbers(one.bars.index), clock.times, clock.period) for one in others
    )


def recorders_of(strategies: Sequence[Any]) -> list[ForeignRecorder]:
    """Of strategies that ran side by side, each with one."""
    return [
        next(one for one in strategy.analyzers if isinstance(one, ForeignRecorder))
        for strategy in strategies
    ]
