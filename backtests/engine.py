"""One pass through Backtrader, recorded."""

import warnings
from array import array
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.account import Account, Fill
from driftrader.backtests.components import Components
from driftrader.backtests.errors import BacktestError
from driftrader.data_feeds import PriceFeed
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import PROGRESS_STEP, report_progress
from driftrader.signals._backtrader import bt
from driftrader.signals.base import NotEnoughBarsError, require_bars
from driftrader.strategies import Broker, RuinWarning, TargetWeightStrategy


@dataclass(frozen=True)
class Run:
    strategy: Any
    first_bar: int  # Later than was asked for, if the strategy's indicators needed it.
    account: Account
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


class Recorder(bt.Analyzer):  # type: ignore[misc]
    """Holds the strategy back until the window opens, records each close, and stops at ruin."""

    params = {"name": "", "first_bar": 0, "bars": 0}

    def start(self) -> None:
        self.broker = self.strategy.broker
        self.position = self.broker.getposition(self.data)
        warm_up = self.strategy._minperiods[0]
        require_bars(self.p.name, warm_up, self.p.bars - 1)
        self.first_bar = self.broker.first_bar = max(self.p.first_bar, warm_up - 1)
        # Earlier bars go to prenext, as they do while an indicator warms up.
        self.strategy._minperiods = [self.first_bar + 1] * len(self.datas)
        self.feed_numbers = {feed: number for number, feed in enumerate(self.datas)}
        self.equity, self.units, self.carry = array("d"), array("d"), array("d")
        self.fills: list[Fill] = []
        self.rejected: list[tuple[int, str]] = []
        self.outcomes: Counter[str] = Counter()

    def notify_order(self, order: Any) -> None:
        bar = len(self.equity)
        for part in order.executed.iterpending():
            fill = Fill(
                bar - self.first_bar,
                part.size,
                part.price,
                part.comm,
                part.psize,
                self.feed_numbers[order.data],
            )
            self.fills.append(fill)
        self.outcomes[order.getstatusname()] += 1
        if order.status in (order.Margin, order.Rejected):
            self.rejected.append((bar, order.info.get("cause", "not enough cash")))

    def notify_cashvalue(self, cash: float, value: float) -> None:
        self.equity.append(value)
        self.units.append(self.position.size)
        self.carry.append(self.broker.interest_earned - self.broker.borrow_fees)
        if value <= 0:
            self.strategy.cerebro.runstop()
        if not len(self.equity) % PROGRESS_STEP:
            report_progress("Trading", len(self.equity), self.p.bars)

    def account(self) -> Account:
        window = slice(self.first_bar, None)
        return Account(
            equity=np.maximum(self.equity[window], 0.0),
            units=np.array(self.units[window]),
            carry=np.diff(self.carry[window], prepend=0.0),
            fills=self.fills,
            borrow_fees=self.broker.borrow_fees,
        )


def run_backtrader(
    feeds: list[PriceFeed], bars: int, first_bar: int, components: Components, broker: WindowBroker
) -> Run:
    """Trade `feeds`, which each have the same `bars` times."""
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.setbroker(broker)
    for feed in feeds:
        cerebro.adddata(feed)
    cerebro.addstrategy(components.strategy, **components.arguments)
    cerebro.addanalyzer(
        Recorder, _name="driftrader", name=components.name, first_bar=first_bar, bars=bars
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
    waiting = isinstance(strategy, TargetWeightStrategy) and strategy.has_unfilled_target
    ruined = recorder.equity[-1] <= 0
    return Run(
        strategy=strategy,
        first_bar=recorder.first_bar,
        account=recorder.account(),
        filled=recorder.outcomes["Completed"],
        rejected=recorder.rejected,
        cancelled=recorder.outcomes["Canceled"] + recorder.outcomes["Expired"],
        unfilled=0 if ruined else len(broker.pending) + waiting,
        shortfall=abs(recorder.equity[-1]) if ruined else None,
        warnings=list(dict.fromkeys(str(warning.message) for warning in caught)),
    )


def lines_of(signal: Any, bars: pd.DataFrame) -> pd.DataFrame:
    names = signal.getlinealiases()
    lines = pd.DataFrame({name: np.array(getattr(signal.lines, name).array) for name in names})
    return lines.set_axis(bars.index[: len(lines)])


def targets_of(strategy: Any, window: pd.DataFrame) -> Floats:
    """The target after each close. NaN for a strategy that places its own orders."""
    if not isinstance(strategy, TargetWeightStrategy):
        return np.full(len(window), np.nan)
    times = [time for time, _ in strategy.targets]
    weights = np.array([0.0] + [sum(target.values()) for _, target in strategy.targets])
    return weights[np.searchsorted(times, day_numbers(window.index), "right")]
