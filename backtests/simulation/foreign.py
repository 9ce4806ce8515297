"""A run in a Cerebro that is the user's own: whatever its feeds, broker and mode, as a market."""

import copy
import datetime
from array import array
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.market import Market
from driftrader.backtests.simulation.outcome import Run, recorded_run
from driftrader.backtests.simulation.overlay import trade_cost
from driftrader.backtests.simulation.prices import as_prices
from driftrader.backtests.simulation.recorder import Recorder
from driftrader.data_feeds import RateData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals._backtrader import bt
from driftrader.signals.base import require_bars
from driftrader.strategies.broker import BASIS_POINT

_COLUMNS = ("open", "high", "low", "close", "volume")
_ADDS_CASH = "The strategy adds or takes out cash during the run, which counts as profit or loss."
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
                if feed.replaying and feed.tick_open is not None:  # Each tick counts as a bar.
                    prices[0] = feed.tick_open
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
        first = next(iter(feeds.values())).bars
        require_bars("A backtest", 2, len(first))
        terms = self._terms(float(first["open"].iloc[1]))
        rates = terms.risk_free if isinstance(terms.risk_free, RateData) else None
        terms = replace(terms, risk_free=rates.source) if rates else terms
        return Market(feeds, 0, len(first), terms, rates=rates)

    def _terms(self, price: float) -> Terms:
        """Buy-and-hold pays what the broker would charge for it."""
        broker, cash = self.broker, self.broker.startingcash
        units = cash / (price * broker.getcommissioninfo(self.data).p.mult) if price > 0 else 0.0
        cost_bps = round(trade_cost(broker, self.data, units, price) / cash / BASIS_POINT, 9)
        risk_free: Any = getattr(broker.p, "risk_free", 0.0)
        return Terms(cash, cost_bps, risk_free, getattr(broker.p, "borrow_bps", 0.0))


def finish_all(strategies: list[Any], market: Market | None, source: str) -> Run:
    """Of strategies that ran side by side, each with one `ForeignRecorder` that has stopped."""
    first, *others = (
        next(one for one in strategy.analyzers if isinstance(one, ForeignRecorder))
        for strategy in strategies
    )
    run: Run = first.finish(others, market, source)
    return run
