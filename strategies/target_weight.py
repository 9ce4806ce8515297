"""The base of strategies that say what to hold, and leave the orders to the trading rules."""

import math
import numbers
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any

from driftrader.signals import ParameterError
from driftrader.signals._backtrader import bt
from driftrader.signals.feed_clock import FeedClock
from driftrader.strategies.bar_periods import BarPeriods, Sighting, require_open_after
from driftrader.strategies.currency import OneCurrency
from driftrader.strategies.execution import Rebalance


class TargetWeightStrategy(bt.Strategy):  # type: ignore[misc]
    """A strategy that names a share of equity to hold, after each bar's close.

    Override `target_weight` for one feed, or `target_weights` for several. When the answer
    changes, orders fill at the next open, in fractional units, sized at that price so that the
    weights hold after costs. While it stays the same, so do the units.

    It needs no setting on the Cerebro, and uses the commission and slippage of the broker that is
    there. It works through Backtrader's private hooks, so `__init__`, `next`, `notify_order` and
    the rest are free to override without calling `super()`.

    Attributes:
        targets: Each change of target, as its Backtrader time and the weights that are not zero.
        rejected_orders: Orders that the broker refused. Each also raises a warning.
        ruined: Whether equity has reached zero. From then on the target is to hold nothing.
        delay: Set it to act on each answer that many bars of the first feed later.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> class Half(TargetWeightStrategy):
    ...     def target_weight(self):
    ...         return 0.5
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(5, 0, 0)]))), cerebro.addstrategy(Half)
    >>> round(cerebro.run()[0].position.size, 6)  # Half of 10,000, at a price of 100.
    50.0
    """

    delay = 0
    _first_bar = 0  # A backtest's warm-up, in which no feed is traded.
    _reset_bars: frozenset[int] = frozenset()  # After these, a backtest trades back to the target.
    _read_with_care: tuple[Any, ...] = ()  # Feeds whose bars are used only once they have ended.

    def target_weight(self) -> float | None:
        """The share of equity in the first feed: 1 all, 0 none, below 0 short, None unchanged.

        Like `next`, it is called once every feed has started and every indicator is ready.
        """
        raise ParameterError(f"{type(self).__name__} must define target_weight or target_weights.")

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        """The share of equity in each feed (0 for one left out), or None for no change.

        Args:
            feeds: Those that have started and whose indicators are ready, so that a feed which
                starts late does not hold up the rest. Read no others: before its first bar, a
                preloaded feed returns the last price of its file.
        """
        weight = self.target_weight() if len(feeds) == len(self.datas) else None
        return None if weight is None else {self.data: weight}

    def rebalance(self) -> None:
        """Trade back to this bar's target at the next open, even if it has not changed."""
        self._rebalance_wanted = True

    @property
    def has_unfilled_target(self) -> bool:
        """Whether the latest target still waits for an open, as one set on the last bar does."""
        return self._rebalance is not None

    def _show_in_params(self, keywords: Mapping[str, Any]) -> None:
        """Results of optstrategy keep only the params, and must show what each run was given."""
        for name, value in keywords.items():
            setattr(self.p, name, value)

    def _start(self) -> None:
        if not isinstance(self.broker, bt.brokers.BackBroker):
            raise TypeError(
                "TargetWeightStrategy sizes orders at the next open, which takes Backtrader's "
                f"simulated broker, not {type(self.broker).__name__}."
            )
        if self.cerebro.p.oldsync:
            raise ValueError("TargetWeightStrategy cannot trade under Cerebro(oldsync=True).")
        self.targets: list[tuple[float, dict[Any, float]]] = []
        self.rejected_orders: list[Any] = []
        self.ruined = False
        self._weights: dict[Any, float] = {}
        self._rebalance: Rebalance | None = None
        self._rebalance_wanted = False
        self._own_orders: list[Any] = []
        self._ready: list[Any] = []
        self._delayed: deque[tuple[int, dict[Any, float]]] = deque()
        self._known_feeds = set(self.datas)
        careful = set(self._read_with_care)
        self._seen_freely = [feed for feed in self.datas if feed not in careful]
        self._shortest = min(map(_bar_size, self._seen_freely))
        self._periods = {feed: BarPeriods(feed) for feed in self.datas if len(self.datas) > 1}
        self._feed_clocks = {feed: FeedClock(feed) for feed in self._periods}
        self._currencies = OneCurrency()
        self._seen: list[Sighting] = []
        self._waiting_since: dict[Any, float] = {}
        # Only then does Cerebro call a strategy between a bar's arrival and the broker's turn.
        self._enabled_open_calls = not self.cerebro.p.cheat_on_open
        self.cerebro.p.cheat_on_open = True
        super()._start()

    def _stop(self) -> None:
        if self._enabled_open_calls:
            self.cerebro.p.cheat_on_open = False
        since = min(self._waiting_since.values(), default=math.inf)
        has_ended = any(not len(f) or f.datetime[0] <= at for f, at in self._waiting_since.items())
        if has_ended and since < self.datetime[0]:
            warnings.warn(
                f"A target of {self.data.num2date(since)} was never reached: a feed that it trades "
                "had no bar after that. A position in it is still valued at its last close, and "
                "purchases that needed its cash were not made.",
                stacklevel=1,
            )
        super()._stop()

    # Backtrader has one pair of hooks for its default mode, and one for step mode.

    def _oncepost_open(self) -> None:
        self._trade_at_open()
        if not self._enabled_open_calls:
            super()._oncepost_open()

    def _oncepost(self, dt: float) -> None:
        super()._oncepost(dt)
        self._decide()

    def _next_open(self) -> None:
        self._trade_at_open()
        if not self._enabled_open_calls:
            super()._next_open()

    def _next(self) -> None:
        super()._next()
        self._decide()

    def _decide(self) -> None:
        for watched in self._periods.values():
            watched.observe()
        if self.broker.getvalue() <= 0 and not self.ruined:
            self.ruined = True
            warnings.warn(
                f"Ruin on {self.datetime.datetime(0)}: equity has reached zero.",
                RuinWarning,
                stacklevel=1,
            )
        if len(self._ready) < len(self.datas):
            periods = zip(self.datas, self._minperiods, strict=True)
            self._ready = [feed for feed, period in periods if len(feed) >= period]
        if self._ready and (not self._first_bar or len(self.data) > self._first_bar):
            self._ask()
        while self._delayed and (self.ruined or self._delayed[0][0] <= len(self.data)):
            self._change_target(self._delayed.popleft()[1])
        if len(self.data) - 1 in self._reset_bars and self.targets:
            self._reset()

    def _reset(self) -> None:
        """Once a bar, though another feed's bars may bring the strategy round again."""
        self._reset_bars -= {len(self.data) - 1}
        if self._rebalance is None:
            self._change_target(self.targets[-1][1])

    def _ask(self) -> None:
        answer = {} if self.ruined else self.target_weights(self._ready.copy())
        if answer is None and not self._rebalance_wanted:
            return
        answer = self._weights if answer is None else answer
        weights = {feed: weight for feed, weight in answer.items() if weight != 0}
        if weights != self._weights or self._rebalance_wanted:
            self._weights, self._rebalance_wanted = weights, False
            self._delayed.append((len(self.data) + self.delay, weights))

    def _change_target(self, weights: dict[Any, float]) -> None:
        for feed, weight in weights.items():
            self._check_target(feed, weight)
        for order in self._own_orders:
            if order.alive():  # Partly filled, under a broker that limits volume.
                self.cancel(order)
        self._own_orders = []
        now = self.datetime[0]
        self.targets.append((now, weights))
        rebalance = Rebalance(self, weights, now, self._feed_clocks)
        self._rebalance = rebalance if rebalance.waiting else None
        self._waiting_since = {f: self._waiting_since.get(f, now) for f in rebalance.waiting}
        watched = (self._periods[feed] for feed in self._seen_freely if self._periods)
        self._seen = [one.sighting() for one in watched if len(one.feed)]

    def _check_target(self, feed: Any, weight: float) -> None:
        if not isinstance(feed, bt.AbstractDataBase) or feed not in self._known_feeds:
            raise ValueError(f"Target weights are keyed by this strategy's feeds, not by {feed!r}.")
        if not (isinstance(weight, numbers.Real) and math.isfinite(weight)):
            raise ParameterError(
                f"The target weight on {self.datetime.datetime(0)} is {weight!r}. "
                "Return a number, or None to keep the last target."
            )
        if mix := self._currencies.add(feed):
            raise ParameterError(mix)
        if not feed.replaying and self._shortest < _bar_size(feed):
            raise ValueError(
                "Cannot trade a feed with longer bars than another in the Cerebro: its next bar "
                "may have opened before the decision. Trade the shortest bars and resample them "
                "for the longer ones, or correct the feeds' timeframe and compression."
            )

    def _trade_at_open(self) -> None:
        if self._rebalance is not None:
            orders = self._rebalance.place_orders()
            if orders and self._periods:
                require_open_after([self._periods[order.data] for order in orders], self._seen)
            self._own_orders += orders
            self._waiting_since = {f: self._waiting_since[f] for f in self._rebalance.waiting}
            if not self._rebalance.waiting:
                self._rebalance = None

    def _addnotification(self, order: Any, quicknotify: bool = False) -> None:
        if order.status in (order.Margin, order.Rejected) and order in self._own_orders:
            self.rejected_orders.append(order)
            warnings.warn(
                f"The broker refused an order for {order.size:g} units on "
                f"{order.data.datetime.datetime(0)} ({order.getstatusname()}), so the target is "
                "not held. Weights that add up to more than 1, or a margin above a contract's "
                "value, need more cash than there is.",
                stacklevel=1,
            )
        super()._addnotification(order, quicknotify)


class RuinWarning(UserWarning):
    """Equity has reached zero.

    >>> import warnings
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> class AllShort(TargetWeightStrategy):
    ...     def target_weight(self):
    ...         return -1
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(20, 0.1, 0)])))
    >>> with warnings.catch_warnings(record=True, action="always", category=RuinWarning) as seen:
    ...     _ = cerebro.addstrategy(AllShort), cerebro.run()
    >>> seen[0].category.__name__
    'RuinWarning'
    """


def _bar_size(feed: Any) -> tuple[int, int]:
    return feed._timeframe, feed._compression
