"""Interest and fees on monthly bars."""

from driftrader.backtests.simulation.engines.broker import WindowBroker


class MonthlyBroker(WindowBroker):
    """Settles a month at its close, on what was held from its open.

    Settling before the open, as for short bars, would charge each month for the one before.

    Params:
        spreads: Whether the assets are long-short spreads. They tie up no cash, so all the equity
            earns interest, whichever way they are held.
    """

    params = {"spreads": False}

    def settle_interest(self) -> None:
        return

    def next(self) -> None:
        super().next()
        if self.is_warming_up() or not (self.p.risk_free or self.p.borrow_bps):
            return
        values = [held.size * feed.open[0] for feed, held in self.positions.items() if held.size]
        balance = self.cash + sum(values) if self.p.spreads else self.cash
        self._accrue(balance, shorts=-sum(value for value in values if value < 0))
