"""What a backtest returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from driftrader.backtests.analysis import metrics
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.view import View
from driftrader.backtests.reports.wording import as_text
from driftrader.backtests.single.view import run_view
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import format_time


@dataclass(frozen=True, repr=False, eq=False)
class BacktestResult(Reportable):
    """One strategy beside buy-and-hold, over one window.

    Attributes:
        name: The strategy's, with its detector's.
        summary: A row for each metric, in the columns `strategy` and `benchmark`.
        regimes: `bars`, `spells`, `pnl` and `market_return` for each regime.
        direction: For the direction and forecast strategies: `predictions`, `hit_rate`,
            `majority_rate` and `break_even_bps`.
        bars: From the first decision bar on: prices, signal lines, `target`, `equity`,
            `benchmark` and the `units` held.
        trades: A row for each fill.
        orders: How many were `filled`, `rejected`, `cancelled`, or `unfilled` at the end.
        shortfall: None, unless the run ended in ruin: then the loss beyond the account.
        notes: What to know before trusting the figures.
    """

    _COMMAND = "run"
    _FILES = ["bars.csv", "trades.csv"]

    name: str
    summary: pd.DataFrame
    regimes: pd.DataFrame
    direction: dict[str, float] | None
    bars: pd.DataFrame
    trades: pd.DataFrame
    orders: dict[str, int]
    shortfall: float | None
    periods_per_year: float
    data: PriceData
    settings: dict[str, Any]
    notes: list[str]

    @property
    def start(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.bars.index)[0]

    @property
    def end(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.bars.index)[-1]

    @property
    def ruined(self) -> bool:
        return self.shortfall is not None

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader run --json` prints."""
        contents = {
            "name": self.name,
            "data": self.data.to_dict(),
            "start": format_time(self.start),
            "end": format_time(self.end),
            "periods_per_year": self.periods_per_year,
            "strategy": metrics.as_json(self.summary["strategy"]),
            "benchmark": metrics.as_json(self.summary["benchmark"]),
            "regimes": self.regimes.reset_index().to_dict("records"),
            "direction": self.direction,
            "orders": self.orders,
            "ruined": self.ruined,
            "shortfall": self.shortfall,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _tables(self) -> Iterable[pd.DataFrame]:
        return self.bars, self.trades

    def _view(self) -> View:
        return run_view(self)

    def __repr__(self) -> str:
        title = f"{self.name}, {format_time(self.start)} to {format_time(self.end)}"
        return as_text(title, self.summary, self.notes)
