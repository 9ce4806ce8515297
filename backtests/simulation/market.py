"""The feeds, the window and the terms: all that a strategy meets, in either engine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.options import Span, Terms
from driftrader.backtests.simulation.account import FILL, Account
from driftrader.backtests.simulation.lines import model_lines, signal_model
from driftrader.backtests.simulation.window import choose_window
from driftrader.data_feeds import PriceData, frequency
from driftrader.data_feeds.times import day_numbers, nanoseconds
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.broker import BASIS_POINT, DAYS_PER_YEAR, Broker

SHORTEST_YEARS = 0.25
# Beyond this ratio, the window's bars are not of the same kind as the rest of the file's.
_OTHER_FREQUENCY = 1.25


@dataclass(frozen=True, eq=False)
class Market:
    """The first of `feeds` is what the benchmark holds, and its bars are the clock.

    The window runs from its bar `first_bar`, on which the first decision is made, to the one
    before `stop`. `year` overrules the count of bars in a year.
    """

    feeds: dict[str, PriceData]
    first_bar: int
    stop: int
    terms: Terms
    year: float | None = None

    @property
    def data(self) -> PriceData:
        return next(iter(self.feeds.values()))

    @cached_property
    def bars(self) -> pd.DataFrame:
        """The warm-up and the window."""
        return self.data.bars.iloc[: self.stop]

    @cached_property
    def window(self) -> pd.DataFrame:
        return self.bars.iloc[self.first_bar :]

    @cached_property
    def day_numbers(self) -> Floats:
        return day_numbers(self.bars.index)

    @cached_property
    def opens(self) -> Floats:
        """A row for each bar of the window, and a column for each feed."""
        return self._prices("open")

    @cached_property
    def closes(self) -> Floats:
        return self._prices("close")

    @cached_property
    def gaps(self) -> Floats:
        return self.opens[1:] - self.closes[:-1]

    def _prices(self, name: str) -> Floats:
        rows = slice(self.first_bar, self.stop)
        return np.column_stack([one.bars[name].to_numpy()[rows] for one in self.feeds.values()])

    @cached_property
    def years(self) -> Floats:
        """From each bar of the window to the next."""
        return np.diff(nanoseconds(self.window.index)) / (DAYS_PER_YEAR * 86_400e9)

    @cached_property
    def cash_returns(self) -> Floats:
        return np.asarray((1 + self.terms.risk_free) ** self.years - 1, dtype=np.float64)

    @property
    def cost(self) -> float:
        return self.terms.cost_bps * BASIS_POINT

    @cached_property
    def benchmark(self) -> Account:
        """Buy-and-hold, worked out directly: it buys at the second bar's open."""
        cash, price, carry = self.terms.cash, self.opens[1, 0], np.zeros(len(self.window))
        carry[1] = cash * self.cash_returns[0]
        bought = (cash + carry[1]) / (price * (1 + self.cost))
        fill = np.array([(1, 0, bought, price, bought * price * self.cost, bought)], FILL)
        return Account(self, np.append(cash, bought * self.closes[1:, 0]), carry, fill)

    @cached_property
    def periods_per_year(self) -> float:
        if self.year is not None:
            return self.year
        whole, own = self.data.periods_per_year, frequency.periods_per_year(self.window.index)
        differs = len(self.window) > 20 and abs(math.log(own / whole)) > math.log(_OTHER_FREQUENCY)
        return own if differs else whole

    @property
    def notes(self) -> list[str]:
        periods, notes = self.periods_per_year, []
        if periods != self.data.periods_per_year:
            notes.append(
                f"The window has {periods:,.0f} bars a year, against "
                f"{self.data.periods_per_year:,.0f} in the whole file. The metrics use the "
                "window's figure."
            )
        if (len(self.window) - 1) / periods < SHORTEST_YEARS:
            notes.append(
                "Yearly return, Calmar and alpha are withheld for under a quarter of a year."
            )
        return notes

    def lines(self, signal: Mapping[str, Any]) -> dict[str, Floats]:
        """Over the window, after the bars before it have warmed the signal up."""
        lines = model_lines(signal_model(signal), self.bars, scanning=self.day_numbers)
        return lines.between(self.first_bar, self.stop).values

    @cached_property
    def default_regimes(self) -> Floats:
        """What profit is reported by for a strategy that has no regimes of its own."""
        return self.lines({})["regime"]

    def later(self, bars: int) -> "Market":
        """Without the window's first `bars`, and with the same length of year."""
        return replace(self, first_bar=self.first_bar + bars, year=self.periods_per_year)


def open_market(data: PriceData, span: Span, terms: Terms) -> Market:
    Broker(**vars(terms))  # Refuses what cannot be traded on.
    return Market({data.source: data}, *choose_window(data.bars, span), terms)
