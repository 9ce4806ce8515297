"""What a backtest returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.analysis import metrics
from driftrader.backtests.analysis.trades import round_trip_figures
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
        regimes: What the market and the strategy did in each regime.
        direction: For the direction and forecast strategies: `predictions`, `hit_rate`,
            `majority_rate` and `break_even_bps`.
        bars: From the first decision bar on: prices, signal lines, `target`, `equity`,
            `benchmark` and the `units` held.
        trades: A row for each fill.
        orders: How many were `filled`, `rejected`, `cancelled`, or `unfilled` at the end.
        shortfall: None, unless the run ended in ruin: then the loss beyond the account.
        notes: What to know before trusting the figures.
        luck, verdict: The three tests, as figures and in a line each.
        answer: What they come to, in one sentence.
        steady: The metrics and the `weight` of the steady holding of the same risk.
        unfiltered: With a filter, the metrics of the strategy alone.
        rivals: The equity of those two, in columns of the same names.
        round_trips: A row for each, at the time of its entry.
        assets, weights: What each feed came to, and its share of equity at each close.
        holdings: For each regime, the weights that it holds.
        held, due: The positions at the last close, and what waits for the next open.
        stress: If it was asked for, a row for each change.
        ready_share: With a filter, the share of the window in which its signal had a label.
        regimes_from: The name of the series, or of the labels, that the regimes are of.
        benchmark_holds: The weights at which buy-and-hold buys its feeds.

    >>> from driftrader.backtests import run
    >>> run(start="2018").regimes["bars"].to_dict()
    {'bull': 113, 'flat': 60, 'bear': 77}
    """

    _COMMAND = "run"
    _FILES = ["bars.csv", "trades.csv", "round_trips.csv", "weights.csv"]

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
    luck: dict[str, Any] = field(default_factory=dict)
    verdict: str = ""
    steady: dict[str, Any] = field(default_factory=dict)
    unfiltered: dict[str, float] | None = None
    rivals: pd.DataFrame = field(default_factory=pd.DataFrame)
    round_trips: pd.DataFrame = field(default_factory=pd.DataFrame)
    assets: pd.DataFrame = field(default_factory=pd.DataFrame)
    weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    holdings: dict[str, dict[str, float]] | None = None
    held: list[dict[str, Any]] = field(default_factory=list)
    due: list[dict[str, Any]] = field(default_factory=list)
    stress: list[dict[str, Any]] | None = None
    ready_share: float | None = None
    regimes_from: str = ""
    benchmark_holds: dict[str, float] = field(default_factory=dict)
    answer: str = ""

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
        trips = self.round_trips
        by_regime = [
            {"regime": name, **round_trip_figures(trips[trips["regime"] == name])}
            for name in self.regimes.index
        ]
        contents = {
            "name": self.name,
            "data": self.data.to_dict(),
            "start": format_time(self.start),
            "end": format_time(self.end),
            "periods_per_year": self.periods_per_year,
            "strategy": metrics.as_json(self.summary["strategy"]),
            "benchmark": metrics.as_json(self.summary["benchmark"]),
            "benchmark_holds": self.benchmark_holds,
            "regimes_from": self.regimes_from,
            "ready_share": self.ready_share,
            "regimes": self.regimes.reset_index().to_dict("records"),
            "steady": self.steady,
            "unfiltered": self.unfiltered and metrics.as_json(pd.Series(self.unfiltered)),
            "luck": self.luck | {"verdict": self.verdict},
            "answer": self.answer,
            "verdict": self.verdict,
            **({} if self.stress is None else {"stress": self.stress}),
            "round_trips": round_trip_figures(trips) | {"regimes": by_regime},
            "assets": self.assets.reset_index().to_dict("records"),
            "holdings": self.holdings,
            "position": {"time": format_time(self.end), "held": self.held, "due": self.due},
            "direction": self.direction,
            "orders": self.orders,
            "ruined": self.ruined,
            "shortfall": self.shortfall,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _tables(self) -> Iterable[pd.DataFrame]:
        return self.bars, self.trades, self.round_trips, self.weights

    def _view(self) -> View:
        return run_view(self)

    def __repr__(self) -> str:
        title = f"{self.name}, {format_time(self.start)} to {format_time(self.end)}"
        return as_text(title, self.summary, [self.answer, self.verdict, *self.notes])
