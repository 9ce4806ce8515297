"""Buy-and-hold through a user's own broker."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from driftrader.backtests.simulation.engines.following.brief import Brief
from driftrader.backtests.simulation.engines.following.broker_copy import (
    BrokerCopy,
    UnfollowableError,
)
from driftrader.backtests.simulation.engines.following.follower import follow
from driftrader.backtests.simulation.market.account import Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats


@dataclass(frozen=True, eq=False)
class ThroughBroker:
    """A market's `own_benchmark`. It gets no deposits, and keeps the terms of the first fill."""

    broker: BrokerCopy
    _known: dict[Any, tuple[Books, bool]] = field(default_factory=dict, init=False)

    def __call__(self, market: Market, feed: int, cash: float) -> Books:
        key = market.first_bar, market.stop, feed, cash
        if key not in self._known:
            self._known[key] = self.hold(market, feed, np.ones(market.length), cash)
        return self._known[key][0]

    @property
    def fell_short(self) -> bool:
        """Whether margin or volume kept it from buying a feed in full, so far."""
        return any(is_short for _, is_short in self._known.values())

    def hold(self, market: Market, feed: int, shares: Floats, cash: float) -> tuple[Books, bool]:
        """At the `shares` of equity that are decided at each close, and whether it fell short."""
        broker = self.broker.broker
        schemes = [broker.getcommissioninfo(one) for one in broker.cerebro.datas]
        multipliers = np.array([_gain_per_point(one) for one in schemes])
        weight = schemes[feed].p.mult / multipliers[feed]
        weights = np.where(market.rows[:, [feed]] >= 0, weight * shares[:, None], 0.0)
        brief = Brief(
            self.broker.without_changes(), [], [feed], weights, joins_late=True, cash=cash
        )
        followed = follow(brief, market)
        if not followed.account.equity[-1] > 0:
            raise UnfollowableError("that would ruin it, or leave it without a value")
        books = followed.account.books._replace(multipliers=multipliers)
        return books, bool(followed.cuts) or followed.stuck_since is not None


def _gain_per_point(scheme: Any) -> float:
    """Until a stock-like position is closed, Backtrader multiplies only its borrowed part."""
    multiplier = float(scheme.p.mult)
    if not scheme.stocklike:
        return multiplier
    return float(multiplier + (1 - multiplier) / scheme.get_leverage())
