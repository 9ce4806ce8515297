"""Turning target weights into Backtrader orders at the open."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from driftrader.signals._backtrader import bt
from driftrader.signals.feed_clock import FeedClock
from driftrader.signals.periods import longest_pause
from driftrader.strategies.broker import Broker
from driftrader.strategies.sizing import Leg, order_sizes, outlay, within_cash

# Rebalancing a portfolio that is already on target would trade only rounding errors.
NEGLIGIBLE = 1e-12
_DRIFT = 1e-6  # Of the equity. A smaller sale is not worth waiting for.


class Rebalance:
    """One change of target, carried out as the feeds open their next bars.

    Feeds on different calendars open at different times, and a bar without an open trades only at
    its close. Each trades at its own first chance after the decision, except that purchases wait
    for a sale that is still to come. Prices move meanwhile, so a late purchase is cut to the cash
    that is left.

    Args:
        clocks: Each feed's, where there are several.
    """

    def __init__(
        self,
        strategy: Any,
        weights: Mapping[Any, float],
        decided_at: float,
        clocks: Mapping[Any, FeedClock],
    ) -> None:
        self._strategy = strategy
        self._broker = strategy.broker
        self._decided_at = decided_at
        self._clocks = clocks
        self._on_margin = sum(weights.values()) > 1
        self._in_steps = False
        # Of this bar's orders so far, which the broker has not seen yet.
        self._outlay = self._costs = 0.0
        # A feed is in here until it has traded. Identity is the key: == on feeds compares prices.
        self.waiting = {
            feed: weights.get(feed, 0.0)
            for feed in strategy.datas
            if weights.get(feed) or (len(feed) and self._broker.getposition(feed).size)
        }

    def place_orders(self) -> list[Any]:
        """Order for the feeds that have a new bar. Call before the broker sees the bar."""
        opening = [feed for feed in self.waiting if self._has_new_bar(feed)]
        self._outlay = self._costs = 0.0
        closing = [feed for feed in opening if self._fills_at_its_close(feed)]
        opening = [feed for feed in opening if not self._fills_at_its_close(feed)]
        return self._order(opening, at_the_close=False) + self._order(closing, at_the_close=True)

    def _order(self, feeds: list[Any], at_the_close: bool) -> list[Any]:
        if not feeds:
            return []
        equity = self._equity(at_the_close) - self._costs
        cash, legs = self._broker.getcash() - self._outlay, [self._leg(feed) for feed in feeds]
        sizes = order_sizes(equity, legs)
        values = [size * leg.unit_value for size, leg in zip(sizes, legs, strict=True)]
        # What rounding left over was a share of the equity when it was spent, which may be more.
        scale = max(equity, sum(abs(leg.units) * leg.entry_value for leg in legs))
        on_target = all(
            leg.weight and abs(value) <= NEGLIGIBLE * scale
            for leg, value in zip(legs, values, strict=True)
        )
        self._in_steps |= len(feeds) < len(self.waiting)
        others = [feed for feed in set(self.waiting) - set(feeds) if len(feed)]
        short_of_cash = self._in_steps and outlay(sizes, legs) > cash
        hold_purchases = short_of_cash and any(self._is_to_be_sold(one, equity) for one in others)
        # Holding both the old and the new would earn the move in between twice.
        hold_additions = any(self._is_to_be_cut_soon(one, equity, feeds[0]) for one in others)
        pays_in_full = all(self._broker.getcommissioninfo(feed).stocklike for feed in feeds)
        if short_of_cash and pays_in_full and not (hold_purchases or self._on_margin):
            sizes = within_cash(sizes, legs, cash)

        orders = []
        for size, leg, feed in sorted(zip(sizes, legs, feeds, strict=True), key=lambda x: x[0] > 0):
            adds = size and size * leg.units >= 0 and not on_target
            if (size > 0 and hold_purchases) or (adds and hold_additions):
                continue
            del self.waiting[feed]
            if size and not on_target:
                orders.append(self._submit(feed, size))
                self._outlay += outlay([size], [leg])
                self._costs += leg.cost(size)
        return orders

    def _has_new_bar(self, feed: Any) -> bool:
        # At the open, the strategy's clock still shows the last bar that it saw.
        return bool(len(feed) and feed.datetime[0] > self._strategy.datetime[0])

    def _fills_at_its_close(self, feed: Any) -> bool:
        return feed in self._clocks and self._clocks[feed].fills_at_its_close

    def _value(self, feed: Any) -> float:
        """Of its position, at the close at which the broker last valued it."""
        held = self._broker.getposition(feed)
        return (
            float(held.size * held.adjbase * self._broker.getcommissioninfo(feed).p.mult)
            if held.size
            else 0.0
        )

    def _is_to_be_sold(self, feed: Any, equity: float) -> bool:
        return self._value(feed) > self.waiting[feed] * equity

    def _is_to_be_cut_soon(self, feed: Any, equity: float, trading: Any) -> bool:
        """A feed that has long been silent may never trade again."""
        value = self._value(feed)
        is_too_large = value * (value - self.waiting[feed] * equity) > (_DRIFT * equity) ** 2
        pause = trading.datetime[0] - feed.datetime[0]
        return is_too_large and pause <= longest_pause(self._clocks[feed].period)

    def _equity(self, at_the_close: bool) -> float:
        """Positions at their new bar's first price once that has come, or at their last close."""
        if isinstance(self._broker, Broker):
            self._broker.settle_interest()
        equity: float = self._broker.getvalue()
        for feed, held in self._broker.positions.items():
            if not held.size:
                continue
            scheme = self._broker.getcommissioninfo(feed)
            equity -= scheme.get_credit_interest(feed, held, feed.datetime.datetime(0))
            if self._has_new_bar(feed) and (at_the_close or not self._fills_at_its_close(feed)):
                # adjbase is the close at which it was last valued.
                equity += scheme.profitandloss(held.size, held.adjbase, bar_price(feed, "open"))
        return equity

    def _leg(self, feed: Any) -> Leg:
        price = bar_price(feed, "open")
        if not price > 0:
            raise ValueError(
                f"Cannot trade at an open of {price} on {feed.datetime.datetime(0)}. "
                "For a file with closes only, use PriceFeed(dataname=load_prices(...))."
            )
        held = self._broker.getposition(feed)
        multiplier = self._broker.getcommissioninfo(feed).p.mult
        return Leg(
            weight=self.waiting[feed],
            units=held.size,
            unit_value=price * multiplier,
            entry_value=held.price * multiplier,
            cost=partial(order_cost, self._broker, feed, held.size, quoted=price),
        )

    def _submit(self, feed: Any, size: float) -> Any:
        place = self._strategy.buy if size > 0 else self._strategy.sell
        order = place(
            data=feed,
            size=abs(size),
            price=bar_price(feed, "open"),
            coc=False,
            on_margin=self._on_margin,
            _checksubmit=False,
        )
        # Dated when it was decided, so the broker fills it at this open. The broker's own
        # cheat-on-open switch would do that too, but also for every other order in the Cerebro.
        order.created.dt = self._decided_at
        return order


def bar_price(feed: Any, name: str) -> float:
    """The price as the broker reads it: under replay, that of the latest tick."""
    tick = getattr(feed, f"tick_{name}", None)
    return float(getattr(feed.lines, name)[0] if tick is None else tick)


def slipped(broker: Any, feed: Any, size: float, quoted: float) -> float:
    """The price at which the broker would fill a market order on this bar."""
    slip, limit = (broker._slip_up, "high") if size > 0 else (broker._slip_down, "low")
    return float(slip(bar_price(feed, limit), quoted, doslip=broker.p.slip_open) or quoted)


def order_cost(broker: Any, feed: Any, held: float, size: float, quoted: float) -> float:
    """The commission and slippage of a market order, from a position of `held` units."""
    price, scheme = slipped(broker, feed, size, quoted), broker.getcommissioninfo(feed)
    # The broker charges the closing and the opening part of a flip separately.
    _, _, opened, closed = bt.Position(held, price).update(size, price)
    commission = sum(scheme.getcommission(part, price) for part in (opened, closed) if part)
    return float(commission + scheme.profitandloss(size, quoted, price))
