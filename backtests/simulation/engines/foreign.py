"""A run in a Cerebro that is the user's own: whatever its feeds, broker and mode, as a market."""

import copy
import datetime
from array import array
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.engines.recorder import Recorder
from driftrader.backtests.simulation.engines.run import Run, recorded_run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.backtests.simulation.rows.funds import trade_cost
from driftrader.data_feeds import RateData
from driftrader.data_feeds.times import day_numbers, nanoseconds
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals._backtrader import bt
from driftrader.signals.base import require_bars
from driftrader.signals.periods import ROUNDING, certain_ends, judge_period
from driftrader.strategies.broker import BASIS_POINT

_COLUMNS = ("open", "high", "low", "close", "volume")
_ADDS_CASH = "The strategy adds or takes out cash during the run, which counts as profit or loss."
_EARLY = (
    "Backtrader hands the first feed's bars over before the other feeds have got that far, so its "
    "regimes are used a bar later. The strategy itself may see the future: add the shortest bars "
    "first, and stamp all feeds alike."
)
_END_OF_DAY = datetime.time(23, 59, 59)


class ForeignRecorder(Recorder):
    """Also keeps each feed's bars as they come, since a feed may forget them."""

    def start(self) -> None:
        super().start()
        self.seen = {feed: array("d") for feed in self.datas}  # Each bar's step and `_COLUMNS`.
        self.latest = dict.fromkeys(self.datas, (0, 0.0))
        self.shares = self.broker.fundshares

    def notify_cashvalue(self, cash: float, value: float) -> None:
        for feed, seen in self.seen.items():
            if len(feed) and (now := (len(feed), feed.datetime[0])) != self.latest[feed]:
                self.latest[feed] = now
                prices = [getattr(feed.lines, name)[0] for name in _COLUMNS]
                tick = getattr(feed, "tick_open", None) if feed.replaying else None
                prices[0] = prices[0] if tick is None else tick  # Each tick counts as a bar.
                seen.extend((len(self.equity), *prices))
        super().notify_cashvalue(cash, value)

    def finish(
        self, others: list[Recorder], market: Market | None = None, source: str = "Your Cerebro"
    ) -> Run:
        """`others` watched the Cerebro's other strategies, which share its broker."""
        require_bars("A backtest", 2, len(self.equity))
        whole = self
        if others:
            whole = copy.copy(self)
            for name in ("fills", "trips", "rejected", "outcomes"):
                setattr(
                    whole, name, sum((getattr(one, name) for one in others), getattr(self, name))
                )
        stamps = self._stamps()
        times: Floats = day_numbers(stamps)
        run = recorded_run(whole, market or self._market(stamps, source), times, with_lines=False)
        adds_cash = self.broker.fundshares != self.shares
        run.notes.extend([_ADDS_CASH] * adds_cash)
        return replace(run, targets=None if others else run.targets, adds_cash=adds_cash)

    def _stamps(self) -> pd.DatetimeIndex:
        """Each step's time, on the first feed's own clock. A session's end stands for its date."""
        local = [self.data.num2date(time) for time in self.times]
        dated = (one.replace(microsecond=0) if one.time() > _END_OF_DAY else one for one in local)
        stamps = pd.DatetimeIndex(list(dated), name="time").round("100us").as_unit("ns")
        if self.data._timeframe >= bt.TimeFrame.Days and not self.data.replaying:
            own = stamps[np.array(self.seen[self.data][:: len(_COLUMNS) + 1], np.int64)]
            if stamps.normalize().nunique() == stamps.nunique() and (own.time == _END_OF_DAY).all():
                stamps = stamps.normalize()
        return pd.DatetimeIndex(np.maximum.accumulate(stamps.to_numpy()), name="time")

    def _market(self, stamps: pd.DatetimeIndex, source: str) -> Market:
        feeds = {}
        for number, (feed, seen) in enumerate(self.seen.items()):
            table = np.array(seen).reshape(-1, len(_COLUMNS) + 1)
            bars = pd.DataFrame(table[:, 1:], stamps[table[:, 0].astype(np.int64)], list(_COLUMNS))
            bars = bars[~bars.index.duplicated("last")] if len(bars) else bars.reindex(stamps[-1:])
            if not number:  # The run may begin before this feed, or outlast it.
                outside = stamps[(stamps < bars.index[0]) | (stamps > bars.index[-1])]
                bars = bars.reindex(bars.index.union(outside.unique()))
            closes = bars["close"].ffill().fillna(bars["open"].bfill()).bfill().fillna(1.0)
            bars = bars.fillna(dict.fromkeys(_COLUMNS[:-1], closes))
            name = str(feed._name or f"data{number}")
            name += f" ({number + 1})" * (name in feeds)
            feeds[name] = as_prices(bars, name if number else f"{source}, {name}")
        next(iter(feeds.values())).findings.offsets = self._offsets(stamps)
        first = next(iter(feeds.values())).bars
        require_bars("A backtest", 2, len(first))
        terms = self._terms(float(first["open"].iloc[1]))
        rates = terms.risk_free if isinstance(terms.risk_free, RateData) else None
        terms = replace(terms, risk_free=rates.source) if rates else terms
        market = Market(feeds, 0, len(first), terms, rates=rates)
        return replace(market, lag=1, remarks=[_EARLY]) if _comes_early(market) else market

    def _offsets(self, stamps: pd.DatetimeIndex) -> list[tuple[int, int]]:
        """Backtrader keeps times that have a zone in UTC, and shows them in a feed's own `tz`."""
        if not (self.data._tz or getattr(getattr(self.data.p.dataname, "index", 0), "tz", None)):
            return []
        ahead = (stamps - pd.DatetimeIndex(list(map(bt.num2date, self.times)))).round("min")
        offsets = pd.Series(ahead.as_unit("ns").to_numpy().view(np.int64), nanoseconds(stamps))
        changes = offsets[offsets.ne(offsets.shift())]
        return list(zip(changes.index.tolist(), map(int, changes), strict=True))

    def _terms(self, price: float) -> Terms:
        """Buy-and-hold pays what the broker would charge for it."""
        broker, cash = self.broker, self.broker.startingcash
        units = cash / (price * broker.getcommissioninfo(self.data).p.mult) if price > 0 else 0.0
        cost_bps = round(trade_cost(broker, self.data, units, price) / cash / BASIS_POINT, 9)
        risk_free: Any = getattr(broker.p, "risk_free", 0.0)
        return Terms(cash, cost_bps, risk_free, getattr(broker.p, "borrow_bps", 0.0))


def _comes_early(market: Market) -> bool:
    """Whether another feed's next bar usually opens before the first feed's bar has closed."""
    clock = market.clock
    closes = certain_ends(clock.times[:-1], clock.period)
    for data, rows, is_fresh in list(
        zip(market.feeds.values(), market.rows.T, market.is_fresh.T, strict=True)
    )[1:]:
        times = day_numbers(data.bars.index)
        is_early = (times[rows[1:]] < closes - ROUNDING)[is_fresh[1:]]
        if judge_period(times).days <= clock.period.days and 2 * is_early.sum() > len(is_early):
            return True
    return False


def finish_all(strategies: list[Any], market: Market | None, source: str) -> Run:
    """Of strategies that ran side by side, each with one `ForeignRecorder` that has stopped."""
    first, *others = (
        next(one for one in strategy.analyzers if isinstance(one, ForeignRecorder))
        for strategy in strategies
    )
    run: Run = first.finish(others, market, source)
    return run
