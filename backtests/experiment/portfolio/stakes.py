"""The portfolio's stake in each market: its trades, its weights and its profit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.experiment.statement import Positions
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.backtests.simulation.universe.portfolio import Held
from driftrader.backtests.simulation.universe.sleeve import Sleeve, up_to, values_at_resets
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.strategies.execution import NEGLIGIBLE

# The `time` is in nanoseconds, and the `feed` is counted among those of its own market.
TRADE = np.dtype(
    [("time", "i8"), ("feed", "i4"), ("is_reset", "i4")]
    + [(name, "f8") for name in ("units", "price", "value", "cost", "position")]
)


class Stake:
    """It keeps little of its market's account. `scale` says how much of that was held."""

    def __init__(self, name: str, sleeve: Sleeve, positions: Positions, placed: Placed) -> None:
        equity = sleeve.equity
        placed = up_to(placed, equity)
        lasts = np.concatenate((placed.firsts[1:], [len(equity)])) - 1
        self.name = name
        self.feeds = positions.feeds
        self.last_place = placed.last_place
        self._first_place = int(placed.places[0])
        self._first_period = placed.first_period
        self._firsts = placed.firsts
        self._rate = sleeve.cost
        self._fills = sleeve.fills
        self._fill_times = positions.fill_times
        self._multipliers = sleeve.multipliers
        self._last_equity = float(equity[-1])
        self._worth = positions.worth if placed.is_one_to_one else positions.worth[placed.rows]
        # Each of these has a row for each of its periods.
        self._bases = values_at_resets(equity, placed)
        self._gains = equity[lasts] - self._bases
        self._units = positions.units.take(lasts, axis=0)
        self._prices = positions.prices.take(lasts, axis=0)

    def scale(self, held: Held) -> None:
        own = slice(self._first_period, self._first_period + len(self._bases))
        self._scales = held.parts[own] / self._bases
        if self._first_place > held.first_place:
            self._scales[0] = 0.0

    @property
    def most_trades(self) -> int:
        return len(self._fills) + self._units.size

    def write_trades(self, reset_times: Ints, trades: Records) -> tuple[int, float]:
        """Write its account's fills in the portfolio's share, and then the trades of the resets.

        Return how many trades that makes, and the market's profit after all their costs.

        Args:
            reset_times: The last close of each of the calendar's periods, in nanoseconds.
            trades: Room for at least `most_trades`.
        """
        scales = self._scales
        multipliers = self._multipliers
        fills = _write_fills(
            self._fills, self._fill_times, self._firsts, scales, multipliers, trades
        )
        resets, costs = _write_resets(
            self._units,
            self._prices,
            reset_times[self._first_period :],
            scales,
            multipliers,
            self._rate,
            trades[fills:],
        )
        return fills + resets, float(scales @ self._gains) - costs

    def write_weights(
        self, calendar: Calendar, is_live: NDArray[np.bool_], equity: Floats, weights: Floats
    ) -> None:
        """Write the value of its positions over the portfolio's `equity`, at each place that
        `is_live`, after any reset there."""
        periods = calendar.periods
        _write_weights(
            self._worth, self._first_place, periods, self._scales, is_live, equity, weights
        )

    def held(self, equity: float) -> list[dict[str, Any]]:
        scale = float(self._scales[-1])
        columns = self._units[-1].tolist(), self._prices[-1].tolist(), self._multipliers.tolist()
        return [
            {
                "market": self.name,
                "asset": feed,
                "units": units * scale,
                "weight": units * scale * price * multiplier / equity,
            }
            for feed, units, price, multiplier in zip(self.feeds, *columns, strict=True)
            if units * scale
        ]

    def due(self, orders: Sequence[dict[str, Any]], equity: float) -> list[dict[str, Any]]:
        scale = float(self._scales[-1])
        scales = {"units": scale, "weight": scale * self._last_equity / equity}
        return [
            {"market": self.name, **one, **{k: one[k] * scales[k] for k in scales.keys() & one}}
            for one in (orders if scale else ())
        ]


@entry_point
def _write_fills(
    fills: Records, times: Ints, firsts: Ints, scales: Floats, multipliers: Floats, trades: Records
) -> int:
    count = 0
    period = 0
    for number in range(len(fills)):
        fill = fills[number]
        while period + 1 < len(firsts) and firsts[period + 1] <= fill.bar:
            period += 1
        scale = scales[period]
        if scale > 0:
            trade = trades[count]
            trade.time = times[number]
            trade.feed = fill.feed
            trade.is_reset = False
            trade.units = fill.units * scale
            trade.price = fill.price
            trade.value = fill.units * fill.price * multipliers[fill.feed] * scale
            trade.cost = fill.cost * scale
            trade.position = fill.position * scale
            count += 1
    return count


@entry_point
def _write_resets(
    units: Floats,
    prices: Floats,
    times: Ints,
    scales: Floats,
    multipliers: Floats,
    rate: float,
    trades: Records,
) -> tuple[int, float]:
    """Return the number of trades, and their costs."""
    count = 0
    costs = 0.0
    for period in range(len(scales) - 1):
        after = scales[period + 1]
        change = after - scales[period]
        if not (abs(change) > NEGLIGIBLE * after and after > 0):
            continue
        for feed in range(len(multipliers)):
            if units[period, feed] != 0:
                trade = trades[count]
                trade.time = times[period]
                trade.feed = feed
                trade.is_reset = True
                trade.units = units[period, feed] * change
                trade.price = prices[period, feed]
                trade.value = trade.units * trade.price * multipliers[feed]
                trade.cost = abs(trade.value) * rate
                trade.position = units[period, feed] * after
                costs += trade.cost
                count += 1
    return count, costs


@entry_point
def _write_weights(
    worth: Floats,
    first_place: int,
    periods: Ints,
    scales: Floats,
    is_live: NDArray[np.bool_],
    equity: Floats,
    weights: Floats,
) -> None:
    last_place = first_place + len(worth) - 1
    live = 0
    for place in range(len(is_live)):
        if is_live[place]:
            weight = 0.0
            if first_place <= place <= last_place and equity[live] > 0:
                period = periods[min(place + 1, last_place)] - periods[first_place]
                weight = worth[place - first_place] * scales[period] / equity[live]
            weights[live] = weight
            live += 1
