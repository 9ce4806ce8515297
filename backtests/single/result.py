"""What a backtest returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.analysis.trades import round_trip_figures
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.shared_notes import as_records
from driftrader.backtests.reports.view import View
from driftrader.backtests.reports.wording import as_text
from driftrader.backtests.single.view import run_view
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note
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
        skipped: Of a universe, the reason for each market that was left out.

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
    notes: list[Note]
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
    skipped: dict[str, str] = field(default_factory=dict)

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
            "strategy": output.metrics_as_json(self.summary["strategy"]),
            "benchmark": output.metrics_as_json(self.summary["benchmark"]),
            "benchmark_holds": self.benchmark_holds,
            "regimes_from": self.regimes_from,
            "ready_share": self.ready_share,
            "regimes": self.regimes.reset_index().to_dict("records"),
            "steady": self.steady,
            "unfiltered": self.unfiltered and output.metrics_as_json(pd.Series(self.unfiltered)),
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
            "skipped": as_records(self.skipped),
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _tables(self) -> Iterable[pd.DataFrame]:
        return self.bars, self.trades, self.round_trips, self.weights

    def _is_finding(self) -> bool:
        return bool(self.skipped)

    def _view(self) -> View:
        return run_view(self)

    def __repr__(self) -> str:
        title = f"{self.name}, {format_time(self.start)} to {format_time(self.end)}"
        return as_text(title, self.summary, [self.answer, self.verdict, *self.notes])


@dataclass(frozen=True, repr=False, eq=False)
class PortfolioResult(BacktestResult):
    """What `run` returns for several markets: their accounts in equal parts.

    `bars` has `equity`, `benchmark` and the `bear_share` of the markets. `trades` has the
    portfolio's own, each with its `market` and its `cause`. `weights` and `assets` are by market.
    `round_trips` and `orders` are those of each market's account as it is alone.

    >>> from driftrader.backtests import run
    >>> from driftrader.data_feeds import random_walk
    >>> result = run({name: random_walk([(600, 0, 0.01)], seed=ord(name)) for name in "AB"})
    >>> list(result.markets["strategy"]["sharpe"].index)
    ['A', 'B']
    """

    _FILES = [*BacktestResult._FILES, "markets.csv"]

    _markets: list[dict[str, Any]] = field(default_factory=list)

    @property
    def markets(self) -> pd.DataFrame:
        """A row for each, with the metrics of its own run under `strategy` and `benchmark`."""
        names = pd.Index([one["name"] for one in self._markets], name="name")
        sides = [one for one in ("strategy", "benchmark", "unfiltered") if one in self._markets[0]]
        tables = {side: pd.DataFrame([one[side] for one in self._markets], names) for side in sides}
        return pd.concat(tables, axis=1)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"markets": output.as_plain(self._markets)}

    def _tables(self) -> Iterable[pd.DataFrame]:
        markets = self.markets
        flat = markets.set_axis(["_".join(pair) for pair in markets.columns], axis=1)
        return *super()._tables(), flat
