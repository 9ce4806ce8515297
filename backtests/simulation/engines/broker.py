"""The broker of a backtest that has a warm-up, and what any broker charges."""

from collections.abc import Callable
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.strategies import Broker
from driftrader.strategies.currency import OneCurrency


class WindowBroker(Broker):
    """Before the first decision bar it pays no interest.

    Attributes:
        on_early_order: Called when an order is placed before that bar.
        unchecked: How many orders Backtrader's own check at submission would have refused.
    """

    first_bar = 0
    on_early_order: Callable[[], None] | None = None

    def init(self) -> None:
        super().init()
        self.unchecked = 0
        self._new_orders: list[Any] = []
        self._currencies = OneCurrency()

    def settle_interest(self) -> None:
        if (self.p.risk_free or self.p.borrow_bps) and not self.is_warming_up():
            super().settle_interest()

    def transmit(self, order: Any, check: bool = True) -> Any:
        if getattr(order.data.p, "stamped_at_end", False):
            raise BacktestError(
                f"The strategy trades {order.data._name}, whose bars do not open and close with "
                "the first file's, so its next open is in the past. Trade the shortest bars."
            )
        if mix := self._currencies.add(order.data):
            raise BacktestError(mix)
        if self.on_early_order and self.is_warming_up():
            self.on_early_order()
        if check and not self.p.checksubmit:
            self._new_orders.append(order)
        return super().transmit(order, check)

    def next(self) -> None:
        if self._new_orders:
            self._count_refusals()
        super().next()

    def _count_refusals(self) -> None:
        """Try the new orders in turn at the prices that they were placed at, as Backtrader does."""
        cash, positions = self.cash, {}  # type: ignore[var-annotated]
        for order in (one for one in self._new_orders if one.alive()):
            position = positions.setdefault(order.data, self.positions[order.data].clone())
            cash = self._execute(order, cash=cash, position=position)
            self.unchecked += cash < 0
        self._new_orders = []

    def add_cash(self, cash: float) -> None:
        raise BacktestError(
            "The strategy changes the broker's cash during the run, which would count as profit. "
            "Remove that, and use --cash."
        )

    def set_cash(self, cash: float) -> None:
        if len(self.cerebro.datas[0]):
            self.add_cash(cash)
        super().set_cash(cash)

    setcash = set_cash

    def is_warming_up(self) -> bool:
        return len(self.cerebro.datas[0]) <= self.first_bar


def trade_cost(broker: Any, feed: Any, units: float, price: float) -> float:
    """The commission and slippage of a market order."""
    scheme, terms = broker.getcommissioninfo(feed), broker.p
    slip = (terms.slip_perc * price or terms.slip_fixed) if terms.slip_open else 0.0
    return float(scheme.getcommission(abs(units), price) + abs(units) * slip * scheme.p.mult)
