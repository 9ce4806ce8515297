"""The broker of a backtest that has a warm-up."""

from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.strategies import Broker


class WindowBroker(Broker):
    """Before the first decision bar, it takes no order and pays no interest."""

    first_bar = 0

    def settle_interest(self) -> None:
        if (self.p.risk_free or self.p.borrow_bps) and not self.is_warming_up():
            super().settle_interest()

    def submit(self, order: Any, check: bool = True) -> Any:
        if not self.is_warming_up():
            return super().submit(order, check)
        order.addinfo(cause="placed during the warm-up")
        order.reject()
        self.notify(order)
        return order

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
