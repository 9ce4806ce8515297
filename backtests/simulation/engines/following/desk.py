"""Where a follower's orders go to its broker, which alone says what they cost."""

import copy
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from driftrader.backtests.simulation.engines.following.broker_copy import UnfollowableError
from driftrader.backtests.simulation.engines.journal import Entry, fills_of
from driftrader.signals._backtrader import bt
from driftrader.strategies.execution import bar_price, order_cost, slipped

_HALVINGS = 60
# A subclass may charge more than a trial shows, so a refused order is tried a little smaller.
_SHARES_TO_TRY = (1.0, 0.999, 0.99, 0.9)


class Desk:
    """Feeds go by their numbers. It can trade only in the broker's own turn for orders.

    Attributes:
        lends: Whether an order may take more cash than there is.
        cuts: For each order that was cut to the cash, its step and the share that was cut off.
    """

    def __init__(self, broker: Any) -> None:
        self.broker, self.feeds = broker, broker.cerebro.datas
        self.lends = False
        self.fills: list[Entry] = []
        self.cuts: list[tuple[int, float]] = []
        self._working: dict[int, Any] = {}  # Market orders that are not filled yet.
        self._blanks: dict[tuple[int, bool], Any] = {}

    @property
    def held(self) -> dict[int, float]:
        return {feed.number: one.size for feed, one in self.broker.positions.items() if one.size}

    def units(self, feed: int) -> float:
        position = self.broker.positions.get(self.feeds[feed])
        return 0.0 if position is None else float(position.size)

    def quote(self, feed: int) -> float:
        """The price of a market order at this step, before slippage. Or else its last close."""
        data = self.feeds[feed]
        is_at_open = data.bars_since_last_step and not self.broker.p.coc
        return bar_price(data, "open") if is_at_open else float(data.last_close)

    def scheme(self, feed: int) -> Any:
        return self.broker.getcommissioninfo(self.feeds[feed])

    def gap(self, positions: dict[int, float], unknown: Collection[int]) -> float:
        """What they have gained from the last step's closes to the quotes that are known."""
        return float(
            sum(
                self.scheme(feed).profitandloss(
                    units, self.feeds[feed].last_close, self.quote(feed)
                )
                for feed, units in sorted(positions.items())
                if units and feed not in unknown
            )
        )

    def cost(self, feed: int, held: float, units: float) -> float:
        return order_cost(self.broker, self.feeds[feed], held, units, self.quote(feed))

    def repeat(self, feed: int, units: float, price: float, kind: int) -> None:
        """A fill that the market has given the strategy, whatever its volume."""

        def send(size: float) -> Any:
            order = self._order(feed, size, price)
            order.exectype = kind
            filler, self.broker.p.filler = self.broker.p.filler, None
            self._carry_out(order, partial(self.broker._execute, order, ago=0, price=price))
            self.broker.p.filler = filler
            return order

        known = len(self.fills)
        if (order := send(units)).status == order.Margin:
            self._cut_to_cash(order, price, send, known)

    def work(self, feed: int, units: float, may_cut: bool) -> bool:
        """A market order, or what is left of one. Returns whether it had to be cut to the cash."""

        def send(size: float) -> Any:
            order = self._working.pop(feed, None)
            if order is None or order.isbuy() != (size > 0):
                order = self._place(feed, size)
            order.executed.remsize = size
            self._carry_out(order, partial(self.broker._try_exec, order))
            if order.alive():
                self._working[feed] = order
            return order

        known = len(self.fills)
        if (order := send(units)).status != order.Margin or not may_cut:
            return False
        price = slipped(self.broker, self.feeds[feed], units, self.quote(feed))
        self._cut_to_cash(order, price, send, known)
        return True

    def cancel(self, feed: int) -> None:
        self._working.pop(feed, None)

    def collect_fills(self) -> None:
        while (order := self.broker.get_notification()) is not None:
            self.fills += fills_of(order, self.broker.cerebro.step, order.data.number)

    def _order(self, feed: int, units: float, price: float) -> Any:
        """From a blank one, since Backtrader takes longer to make an order than to fill it."""
        data, kind = self.feeds[feed], bt.Order.Historical
        if (key := (feed, units > 0)) not in self._blanks:
            side = bt.BuyOrder if units > 0 else bt.SellOrder
            self._blanks[key] = side(owner=None, data=data, size=1, exectype=kind)
            self.broker._ocoize(self._blanks[key], None)
        order = copy.copy(self._blanks[key])
        order.size, order.executed = units, bt.OrderData(remsize=units)
        order.created = bt.OrderData(data.datetime[0], units, price, pclose=price)
        return order

    def _place(self, feed: int, units: float) -> Any:
        """As if at the last step's close. Its size is set only now, so it needs no check then."""
        broker, data = self.broker, self.feeds[feed]
        order = (broker.buy if units > 0 else broker.sell)(
            None, data, size=abs(units), exectype=bt.Order.Market, _checksubmit=False
        )
        queue = broker.pending or broker.submitted
        if not (queue and queue.pop() is order and order.created.size == units):
            raise UnfollowableError("it refuses or resizes a market order in fractional units")
        order.created.dt = data.datetime[-data.bars_since_last_step]
        order.created.price = order.created.pclose = data.last_close
        return order

    def _carry_out(self, order: Any, execute: Callable[[], None]) -> None:
        broker, loan = self.broker, 0.0
        if self.lends:
            scheme, price = broker.getcommissioninfo(order.data), order.created.price
            outlay = scheme.getoperationcost(order.executed.remsize, price)
            loan = 4 * (abs(outlay) + abs(broker.cash) + abs(broker.getvalue()))
        broker.cash += loan
        execute()
        broker.cash -= loan
        self.collect_fills()

    def _cut_to_cash(
        self, refused: Any, price: float, send: Callable[[float], Any], known: int
    ) -> None:
        """Backtrader refuses the whole of what an order opens. `known` fills came before it."""
        feed, wanted = refused.data.number, refused.executed.remsize
        most, bought = self._most_affordable(feed, wanted, price), 0.0
        for share in _SHARES_TO_TRY if most else ():
            if send(share * most).status != refused.Margin:
                bought = share * most
                break
        self.cancel(feed)
        self.cuts.append((self.broker.cerebro.step, 1 - bought / wanted))
        if len(self.fills) == known + 2:  # The two halves of one reversal.
            closing, (step, _, row, units, paid, cost, position) = self.fills[known:]
            *_, closed, _, first_cost, _ = closing
            self.fills[known:] = [
                (step, feed, row, closed + units, paid, first_cost + cost, position)
            ]

    def _most_affordable(self, feed: int, units: float, price: float) -> float:
        broker, trial = self.broker, self._order(feed, units, price)
        position, enough, too_much = broker.positions[trial.data], 0.0, units
        for _ in range(_HALVINGS):
            trial.executed.remsize = middle = (enough + too_much) / 2
            if broker._execute(trial, cash=broker.cash, position=position.clone()) >= 0:
                enough = middle
            else:
                too_much = middle
        return enough
