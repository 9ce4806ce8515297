"""The full engine: one pass through Backtrader, recorded."""

import warnings
from array import array
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.account import FILL, Account
from driftrader.backtests.simulation.broker import WindowBroker
from driftrader.backtests.simulation.components import Components
from driftrader.backtests.simulation.lines import Lines, indicator_lines
from driftrader.backtests.simulation.market import Market
from driftrader.data_feeds import PriceFeed
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import PROGRESS_STEP, report_progress
from driftrader.signals import RegimeSignal
from driftrader.signals._backtrader import bt
from driftrader.signals.base import NotEnoughBarsError, require_bars
from driftrader.strategies import RuinWarning, TargetWeightStrategy


@dataclass(frozen=True)
class Run:
    strategy: Any
    account: Account  # Its window starts later than was asked, if the indicators needed that.
    filled: int
    rejected: list[tuple[int, str]]  # The bar, counted from the file's first, and the cause.
    cancelled: int
    unfilled: int
    shortfall: float | None  # After ruin, the loss beyond the account.
    warnings: list[str]

    @property
    def order_counts(self) -> dict[str, int]:
        counts = self.filled, len(self.rejected), self.cancelled, self.unfilled
        return dict(zip(("filled", "rejected", "cancelled", "unfilled"), counts, strict=True))

    @property
    def targets(self) -> Floats:
        """The target after each close. NaN for a strategy that places its own orders."""
        market = self.account.market
        if not isinstance(self.strategy, TargetWeightStrategy):
            return np.full(len(market.window), np.nan)
        times = [time for time, _ in self.strategy.targets]
        weights = np.array([0.0] + [sum(one.values()) for _, one in self.strategy.targets])
        return weights[np.searchsorted(times, market.day_numbers[market.first_bar :], "right")]

    @property
    def traded_lines(self) -> Lines | None:
        """Those of the signal that the strategy says it trades."""
        signal = getattr(self.strategy, "traded_signal", None)
        return None if signal is None else indicator_lines(signal)

    @property
    def regime_lines(self) -> Lines | None:
        """Those of the strategy's first `RegimeSignal`."""
        signals = (one for one in self.strategy.getindicators() if isinstance(one, RegimeSignal))
        return next(map(indicator_lines, signals), None)


class Recorder(bt.Analyzer):  # type: ignore[misc]
    """Holds the strategy back until the window opens, records each close, and stops at ruin."""

    params = {"name": "", "first_bar": 0, "bars": 0}

    def start(self) -> None:
        self.broker = self.strategy.broker
        warm_up = self.strategy._minperiods[0]
        require_bars(self.p.name, warm_up, self.p.bars - 1)
        self.first_bar = self.broker.first_bar = max(self.p.first_bar, warm_up - 1)
        # Earlier bars go to prenext, as they do while an indicator warms up.
        self.strategy._minperiods = [self.first_bar + 1] * len(self.datas)
        self.feed_numbers = {feed: number for number, feed in enumerate(self.datas)}
        self.equity, self.carry = array("d"), array("d")
        self.fills: list[tuple[float, ...]] = []
        self.rejected: list[tuple[int, str]] = []
        self.outcomes: Counter[str] = Counter()

    def notify_order(self, order: Any) -> None:
        bar = len(self.equity)
        for part in order.executed.iterpending():
            place = bar - self.first_bar, self.feed_numbers[order.data]
            self.fills.append((*place, part.size, part.price, part.comm, part.psize))
        self.outcomes[order.getstatusname()] += 1
        if order.status in (order.Margin, order.Rejected):
            self.rejected.append((bar, order.info.get("cause", "not enough cash")))

    def notify_cashvalue(self, cash: float, value: float) -> None:
        self.equity.append(value)
        self.carry.append(self.broker.interest_earned - self.broker.borrow_fees)
        if value <= 0:
            self.strategy.cerebro.runstop()
        if not len(self.equity) % PROGRESS_STEP:
            report_progress("Trading", len(self.equity), self.p.bars)

    def account(self, asked: Market) -> Account:
        window = slice(self.first_bar, None)
        terms = replace(asked.terms, cash=self.broker.startingcash)  # A strategy may set its own.
        return Account(
            replace(asked, first_bar=self.first_bar, stop=len(self.equity), terms=terms),
            equity=np.maximum(self.equity[window], 0.0),
            carry=np.diff(self.carry[window], prepend=0.0),
            fills=np.array(self.fills, FILL),
            borrow_fees=self.broker.borrow_fees,
        )


def run_backtrader(
    market: Market, components: Components, broker: WindowBroker | None = None
) -> Run:
    broker, bars = broker or WindowBroker(**vars(market.terms)), market.stop
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.setbroker(broker)
    for data in market.feeds.values():
        cerebro.adddata(PriceFeed(dataname=replace(data, bars=data.bars.iloc[:bars])))
    cerebro.addstrategy(components.strategy, **components.arguments)
    cerebro.addanalyzer(
        Recorder, _name="driftrader", name=components.name, first_bar=market.first_bar, bars=bars
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", RuinWarning)
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="backtrader")
        try:
            (strategy,) = cerebro.run()
        except NotEnoughBarsError as error:
            # A warm-up does not count the bar to trade on.
            require_bars(f"A backtest of {components.name}", error.needed + 1, bars)
            raise

    recorder = strategy.analyzers.driftrader
    if len(recorder.equity) < recorder.first_bar + 2:
        raise BacktestError(f"{components.name} stopped the run before the window's second bar.")
    waiting = isinstance(strategy, TargetWeightStrategy) and strategy.has_unfilled_target
    ruined = recorder.equity[-1] <= 0
    return Run(
        strategy=strategy,
        account=recorder.account(market),
        filled=recorder.outcomes["Completed"],
        rejected=recorder.rejected,
        cancelled=recorder.outcomes["Canceled"] + recorder.outcomes["Expired"],
        unfilled=0 if ruined else len(broker.pending) + waiting,
        shortfall=abs(recorder.equity[-1]) if ruined else None,
        warnings=list(dict.fromkeys(str(warning.message) for warning in caught)),
    )
