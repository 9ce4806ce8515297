"""The rows of a command, and the markets that are opened for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.holding import (
    for_holding,
    names_held,
    with_benchmark,
    without_idle_feeds,
)
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.backtests.simulation.strategies.team import Team
from driftrader.data_feeds.notes import Note
from driftrader.strategies.holdings import find_name


@dataclass(frozen=True)
class Plan:
    """The rows that a command is to trade on each of its markets. `run` plans one row.

    Attributes:
        team: The strategies, at their own parameters.
        benchmark: The name of the row that the others stand beside.
        notes: On how the parameters were read.
        hold: As it was given, if the market is to have the feeds that it names.
        grid: The one that the rows come from, which a script may have brought.
        typed_strategy: The text that named the first strategy, as "mine.py:Dip".
    """

    team: Team
    rows: list[Row]
    benchmark: str
    notes: list[Note]
    hold: Mapping[str, Any] | None = None
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    typed_strategy: str | None = None

    def market(self, options: MarketOptions) -> Market:
        return self._fitted(with_benchmark(self.team.first.market(options), options.benchmark))

    def _fitted(self, market: Market) -> Market:
        is_filtered = any(row.filter for row in self.rows)
        strategies = self.team.names if is_filtered else []
        held = []
        for typed in names_held(self.hold):
            name = find_name("series in --hold", typed, [*strategies, *market.feeds])
            if name in market.feeds and is_filtered and self.team.named_in([name]):
                raise BacktestError(
                    f"A strategy and a feed are both named {name}. Name one of them, as --strategy "
                    "NAME=path.py:Class or --feed NAME=FILE."
                )
            if name in market.feeds:
                held.append(name)
        market = for_holding(market, held)
        is_ours = all(isinstance(one, BuiltIn) for one in self.team)
        return without_idle_feeds(market) if is_ours else market
