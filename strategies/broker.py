"""Backtrader's simulated broker, with the costs and interest of the trading rules."""

from typing import Any

import numpy as np

from driftrader.detectors.toolkit.parameters import ParameterError, number
from driftrader.signals._backtrader import bt
from driftrader.signals.feed_clock import period_of
from driftrader.signals.periods import DAY, Period
from driftrader.strategies.interest import DAYS_PER_YEAR, LONGEST_CARRY, Interest

BASIS_POINT = 1e-4
DEFAULT_CASH = 100_000.0
DEFAULT_COST_BPS = 5.0


class Broker(bt.brokers.BackBroker):  # type: ignore[misc]
    """Charges a cost on every trade, pays interest on cash and charges a fee on shorts.

    Interest and fees run on calendar time, on the cash and the shorts at the previous bar's
    close, and are settled before a bar's orders fill. A target weight above 1 borrows at the
    risk-free rate. Any other order needs the cash, as in Backtrader.

    Params:
        cash: The starting cash.
        cost_bps: Basis points of the value of each trade.
        risk_free: The yearly rate on cash, as a fraction, compounded. Or what `read_rates` returns.
        borrow_bps: Basis points a year of the value that is sold short.

    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> from driftrader.strategies import BuyAndHold
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(5, 0, 0)])))
    >>> cerebro.broker = Broker(cash=1001, cost_bps=10)
    >>> _ = cerebro.addstrategy(BuyAndHold), cerebro.run()
    >>> round(cerebro.broker.getvalue(), 2)
    1000.0
    """

    params = {
        "cash": DEFAULT_CASH,
        "cost_bps": DEFAULT_COST_BPS,
        "risk_free": 0.0,
        "borrow_bps": 0.0,
        # With the check on, one rejected order takes the later ones with it.
        "checksubmit": False,
    }

    def __init__(self) -> None:
        self.p.cash = number("cash (--cash)", self.p.cash, above=0, at_most=1e18)
        number("cost_bps (--cost-bps)", self.p.cost_bps, at_least=0, at_most=1000)
        number("borrow_bps (--borrow-bps)", self.p.borrow_bps, at_least=0)
        super().__init__()
        self.setcommission(commission=self.p.cost_bps * BASIS_POINT)
        self._own_scheme = self.comminfo[None]

    def init(self) -> None:
        super().init()
        self.interest_earned = 0.0
        self.borrow_fees = 0.0
        self._settled_at: float | None = None
        self._period: Period | None = None
        self._interest = Interest(self.p.risk_free)

    @property
    def charges_own_costs(self) -> bool:
        """Whether `cost_bps` is still the only commission scheme."""
        return len(self.comminfo) == 1 and self.comminfo[None] is self._own_scheme

    def settle_interest(self) -> None:
        """Bring the cash up to the current bar. A second call on the same bar does nothing."""
        if not (self.p.risk_free or self.p.borrow_bps):
            return
        held = self.positions.values()
        self._accrue(self.cash, shorts=sum(-one.size * one.adjbase for one in held if one.size < 0))

    def _accrue(self, balance: float, shorts: float) -> None:
        """Pay interest on `balance` and charge the fee on `shorts`, since the last time."""
        now = max((feed.datetime[0] for feed in self.cerebro.datas if len(feed)), default=None)
        since, self._settled_at = self._settled_at, now
        if since is None or now is None:
            return
        # Backtrader's times carry some microseconds of rounding.
        years = round((now - since) * 86_400, 4) / 86_400 / DAYS_PER_YEAR
        interest = balance * self._cash_return(since, now, years)
        fee = shorts * self.p.borrow_bps * BASIS_POINT * years
        self.interest_earned += interest
        self.borrow_fees += fee
        self.cash += interest - fee
        self._value += interest - fee

    def _cash_return(self, since: float, now: float, years: float) -> float:
        interest, stamps = self._interest, np.array([since, now])
        if interest.varies and self._period is None:
            self._period = period_of(self.cerebro.datas[0])
        period = self._period or DAY
        if (
            interest.varies
            and interest.uncovered(interest.closing_times(stamps, period)).max() > LONGEST_CARRY
        ):
            raise ParameterError(f"The risk-free rates do not cover {bt.num2date(since):%Y-%m-%d}.")
        return float(interest.returns(stamps, np.array([years]), period)[0])

    def next(self) -> None:
        self.settle_interest()
        has_orders = self.pending or self.submitted or self._toactivate or self._userhist
        if has_orders or not self.charges_own_costs:
            super().next()
            return
        # Most bars only need valuing: our scheme has none of Backtrader's interest or futures.
        for feed, held in self.positions.items():
            if held.size:
                held.adjbase = feed.lines.close[0]
        self._get_value()

    def _execute(self, order: Any, ago: int | None = None, **kwargs: Any) -> Any:
        if ago is None or not order.info.get("on_margin"):
            return super()._execute(order, ago, **kwargs)
        loan = 2 * abs(order.executed.remsize * kwargs["price"]) + abs(self.cash)
        self.cash += loan
        super()._execute(order, ago, **kwargs)
        self.cash -= loan
        return None
