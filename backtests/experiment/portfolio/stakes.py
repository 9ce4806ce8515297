"""The portfolio's stake in each market: its trades, its weights and its profit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.trades import sides_of
from driftrader.backtests.experiment.statement import Positions
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.backtests.simulation.universe.portfolio import Held, Sleeve, up_to, values_at_resets
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.execution import NEGLIGIBLE

_SCALED = ("units", "value", "cost", "position")


class Stake:
    """It keeps little of its market's account. `scale` says how much of that was held."""

    def __init__(self, name: str, sleeve: Sleeve, positions: Positions, placed: Placed) -> None:
        self.name, self._rate = name, sleeve.cost
        self._feeds, self._multipliers = positions.feeds, positions.multipliers
        placed = up_to(placed, sleeve.equity)
        self._first_place, self._first_period = int(placed.places[0]), placed.first_period
        self.last_place = placed.last_place
        self._bases = values_at_resets(sleeve.equity, placed)
        lasts = np.append(placed.firsts[1:], len(sleeve.equity)) - 1
        self._gains = sleeve.equity[lasts] - self._bases
        self._units, self._prices = positions.units[lasts], positions.prices[lasts]
        self._worth, self._last_equity = positions.worth[placed.rows], float(sleeve.equity[-1])
        self._fills = positions.fills
        self._fill_periods = np.searchsorted(placed.firsts, positions.fill_bars, "right") - 1

    def scale(self, held: Held) -> None:
        own = slice(self._first_period, self._first_period + len(self._bases))
        self._scales = held.parts[own] / self._bases
        if self._first_place > held.first_place:
            self._scales[0] = 0.0

    def fills(self) -> dict[str, Any]:
        """Those of its own account, in the portfolio's share."""
        scales = self._scales[self._fill_periods]
        scaled = self._fills | {key: self._fills[key] * scales for key in _SCALED}
        return {key: column[scales > 0] for key, column in scaled.items()}

    def resets(self, times: Any) -> dict[str, Any]:
        """The trades that those make. `times` are the last closes of the calendar's periods."""
        before, after = self._scales[:-1], self._scales[1:]
        has_moved = (np.abs(after - before) > NEGLIGIBLE * after) & (after > 0)
        periods, feeds = np.nonzero(has_moved[:, None] & (self._units[:-1] != 0))
        held, prices = self._units[periods, feeds], self._prices[periods, feeds]
        units = held * (after - before)[periods]
        values = units * prices * self._multipliers[feeds]
        return {
            "time": times[self._first_period + periods],
            "side": sides_of(units),
            "units": units,
            "price": prices,
            "value": values,
            "cost": np.abs(values) * self._rate,
            "position": held * after[periods],
            "asset": np.array(self._feeds, object)[feeds],
        }

    def gain(self) -> float:
        """Before the costs of the resets."""
        return float(self._scales @ self._gains)

    def worth(self, calendar: Calendar) -> Floats:
        """Of its positions at each place, after any reset there."""
        found, places = np.zeros(len(calendar.times)), np.arange(len(self._worth))
        places = self._first_place + np.minimum(places + 1, places[-1])
        scales = self._scales[calendar.periods[places] - self._first_period]
        found[self._first_place : self.last_place + 1] = self._worth * scales
        return found

    def held(self, equity: float) -> list[dict[str, Any]]:
        units = self._units[-1] * self._scales[-1]
        weights = units * self._prices[-1] * self._multipliers / equity
        last = zip(self._feeds, units.tolist(), weights.tolist(), strict=True)
        return [
            {"market": self.name, "asset": feed, "units": size, "weight": weight}
            for feed, size, weight in last
            if size
        ]

    def due(self, orders: Sequence[dict[str, Any]], equity: float) -> list[dict[str, Any]]:
        scale = float(self._scales[-1])
        scales = {"units": scale, "weight": scale * self._last_equity / equity}
        return [
            {"market": self.name, **one, **{k: one[k] * scales[k] for k in scales.keys() & one}}
            for one in (orders if scale else ())
        ]


def joined(parts: Sequence[tuple[dict[str, Any], dict[str, str]]]) -> pd.DataFrame:
    """One table, by time, of several that each come with the words of some further columns."""
    lengths = [len(columns["time"]) for columns, _ in parts]
    table = {key: np.concatenate([columns[key] for columns, _ in parts]) for key in parts[0][0]}
    order = np.argsort(times := table.pop("time"), kind="stable")
    columns: dict[str, Any] = {key: _in_order(column, order) for key, column in table.items()}
    owners = np.arange(len(parts)).repeat(lengths)[order]
    for key in parts[0][1]:
        columns[key] = pd.Categorical([words[key] for _, words in parts]).take(owners)
    return pd.DataFrame(columns, pd.DatetimeIndex(times[order], name="time"), copy=False)


def _in_order(column: Any, order: Any) -> Any:
    """Words become categories, since they are few and their rows are many."""
    if column.dtype.kind != "O":
        return column[order]
    codes, words = pd.factorize(column)
    return pd.Categorical.from_codes(codes[order], pd.Index(words))
