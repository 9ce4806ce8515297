"""What a portfolio needs of one market's account, and where that lies on the calendar."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.universe.calendar import Placed
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals.labels import UNLABELLED


class Profits(NamedTuple):
    """What it takes to share an account's profit out among the regimes.

    The regime that is acted on at one close earns all from the next open to the open after that.
    It also pays for a reset of the portfolio at the close in between.

    Attributes:
        labels: The regime that is acted on at each close but the last.
        names: What each label stands for, beside `UNLABELLED`.
        at_open: The account's equity at the open after each of those closes.
    """

    labels: NDArray[np.int8]
    names: Mapping[int, str]
    at_open: Floats


class Sleeve(NamedTuple):
    """What a portfolio needs of one account.

    Attributes:
        equity: At each of its closes.
        exposure: At each close, the value of its positions, long or short, over its equity.
        positions: At each close, how many feeds it holds.
        cost: That of a trade, as a share of its value.
        fills, multipliers: The account's own.
        fees: For borrowing, since the close before. Empty if there were none.
        profits: Its profit by regime, if the portfolio's is to be broken down in that way.
    """

    equity: Floats
    exposure: Floats
    positions: NDArray[np.int16]
    cost: float
    fills: Records
    multipliers: Floats
    fees: Floats
    profits: Profits | None

    @classmethod
    def of(cls, account: Account, profits: Profits | None = None) -> "Sleeve":
        activity = account.activity
        return cls(
            equity=account.equity,
            exposure=activity.exposure,
            positions=activity.positions,
            cost=_usual_cost(account.market),
            fills=account.fills,
            multipliers=account.multipliers,
            fees=account.books.fees if activity.fees else np.zeros(0),
            profits=profits,
        )

    def without_labels(self) -> "Sleeve":
        """Return the sleeve with all of its profit under no regime."""
        labels = np.full(len(self.equity) - 1, UNLABELLED, np.int8)
        return self._replace(profits=Profits(labels, {}, self.equity[:-1]))


def _usual_cost(market: Market) -> float:
    """Under a strategy's own commission, it is what buy-and-hold paid for its purchase."""
    if market.own_benchmark is None or not len(market.benchmark.fills):
        return market.cost
    return float(market.benchmark.fills["cost"][0] / market.benchmark.fill_values[0])


def up_to(placed: Placed, equity: Floats) -> Placed:
    """Return the places of an account that may have ended in ruin."""
    if (bars := len(equity)) == len(placed.places) and equity[-1] > 0:
        return placed
    places = placed.places[:bars]
    rows = np.minimum(placed.rows[: places[-1] - places[0] + 1], bars - 1)
    return Placed(places, rows, placed.first_period, placed.firsts[placed.firsts < bars])


def values_at_resets(equity: Floats, placed: Placed) -> Floats:
    """Return what an account was worth as each of its periods began."""
    return equity[np.maximum(placed.firsts - 1, 0)]
