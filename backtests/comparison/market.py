"""One file's bars and terms, as every row of its comparison meets them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from driftrader.backtests import metrics
from driftrader.backtests.account import Account
from driftrader.backtests.benchmark import buy_and_hold, cash_returns
from driftrader.backtests.ledger import Ledger
from driftrader.backtests.signal_lines import model_lines, signal_model
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import RegimeModel
from driftrader.strategies.broker import BASIS_POINT


@dataclass(frozen=True, eq=False)
class Market:
    """`data` ends where the window does. `terms` are the arguments of `Broker`."""

    data: PriceData
    first_bar: int
    periods_per_year: float
    terms: dict[str, float]

    @cached_property
    def window(self) -> pd.DataFrame:
        return self.data.bars.iloc[self.first_bar :]

    @cached_property
    def closes(self) -> Floats:
        return self.data.bars["close"].to_numpy()

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.window, **self.terms)

    @cached_property
    def cash_returns(self) -> Floats:
        return cash_returns(self.window.index, self.terms["risk_free"])

    @cached_property
    def benchmark(self) -> Account:
        cost = self.terms["cost_bps"] * BASIS_POINT
        return buy_and_hold(self.window, self.terms["cash"], cost, self.terms["risk_free"])

    @cached_property
    def default_regimes(self) -> Floats:
        """What profit is reported by for a row that has no regimes of its own, as in `run`."""
        return self.lines({})["regime"]

    @cached_property
    def _times(self) -> list[float]:
        times: list[float] = day_numbers(self.data.bars.index).tolist()
        return times

    def lines(self, signal: Mapping[str, Any]) -> dict[str, Floats]:
        """Over the window, after the bars before it have warmed the signal up."""
        model = signal_model(signal)
        values = model.scan(self._times, self.closes) if isinstance(model, RegimeModel) else None
        if values is None:
            values = model_lines(model, self.data.bars).to_numpy().T
        return dict(zip(model.lines, values[:, self.first_bar :], strict=True))

    def measure(self, account: Account) -> dict[str, float]:
        return metrics.measure(account, self.benchmark, self.cash_returns, self.periods_per_year)
