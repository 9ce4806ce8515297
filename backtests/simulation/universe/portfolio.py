"""The markets' accounts in equal parts, reset at the last close of each period.

Markets are added one at a time and are not kept, so what is summed is for each unit of money
that a market is given at a reset. Only at the end is it known how much that was.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import Account, across
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.strategies.execution import NEGLIGIBLE

_MOST_ROUNDS = 20


class Sleeve(NamedTuple):
    """What a portfolio needs of one account. Each array has a value for each of its closes.

    Attributes:
        exposure: The value of its positions, long or short, over its equity.
        positions: How many feeds it holds.
        cost: That of a trade, as a share of its value.
        traded, trades: The value of the fills since the close before, and their count.
        amounts: Other money since then, by any name, of which the portfolio's share is wanted.
    """

    equity: Floats
    exposure: Floats
    positions: NDArray[np.int16]
    cost: float
    traded: Floats
    trades: NDArray[np.int32]
    costs: Floats
    amounts: Mapping[str, Floats]

    @classmethod
    def of(cls, account: Account, amounts: Mapping[str, Floats] | None = None) -> "Sleeve":
        bars, count = account.fills["bar"], len(account.equity)
        return cls(
            equity=account.equity,
            exposure=across(np.abs(account.weights)),
            positions=across((account.units != 0).astype(np.int16)).astype(np.int16),
            cost=account.market.cost,
            traded=np.bincount(bars, np.abs(account.fill_values), count).astype(float),
            trades=np.bincount(bars, minlength=count).astype(np.int32),
            costs=np.bincount(bars, account.fills["cost"], count) + account.books.fees,
            amounts=amounts or {},
        )


class _AtResets(NamedTuple):
    """One account at each reset that it takes part in, from that which ends its `first_period`."""

    first_period: int
    first_place: int
    growth: Floats  # Since the reset before.
    exposure: Floats
    positions: NDArray[np.int16]
    cost: float


class _Sums:
    def __init__(self, calendar: Calendar) -> None:
        # By place. What an account had when it ended is `idle` from then on.
        self.growth, self.idle, self.traded = np.zeros((3, len(calendar.times)))
        count = calendar.periods[-1] + 1
        self.by_period = defaultdict[str | tuple[str], Floats](lambda: np.zeros(count))


@dataclass(frozen=True)
class Held:
    """A finished portfolio.

    Attributes:
        equity: At each live place, or up to ruin. At a reset it is after the costs.
        parts: For each of the calendar's periods, what each market was given as it began.
        first_place: Where it opened.
        amounts: Its share of the sleeves'.
        activity: The metrics `time_in_market`, `trades`, `turnover` and `costs_paid`.
    """

    equity: Floats
    parts: Floats
    first_place: int
    amounts: dict[str, float]
    activity: dict[str, float]


class Portfolio:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar, self._accounts = calendar, list[_AtResets]()
        self._first_place = len(calendar.times)
        # An account's first period counts only if no other starts before it.
        self._opening, self._later = _Sums(calendar), _Sums(calendar)

    def add(self, sleeve: Sleeve, placed: Placed) -> None:
        placed = up_to(placed, len(sleeve.equity))
        first = int(placed.places[0])
        if first < self._first_place:
            self._first_place, self._opening = first, _Sums(self._calendar)
        bases = values_at_resets(sleeve.equity, placed)
        periods = self._calendar.periods[first : placed.places[-1] + 1] - placed.first_period
        growth = sleeve.equity[placed.rows] / bases[periods]
        joins = first + int(np.searchsorted(periods, 1))  # The place after its first reset.
        if first == self._first_place:
            self._add_places(self._opening, sleeve, placed, growth, bases, first, joins)
        self._add_places(self._later, sleeve, placed, growth, bases, joins, first + len(growth))
        self._add_periods(sleeve, placed, bases)
        lasts = placed.firsts[1:] - 1
        at_resets = bases[1:] / bases[:-1], sleeve.exposure[lasts], sleeve.positions[lasts]
        self._accounts.append(_AtResets(placed.first_period, first, *at_resets, sleeve.cost))

    def _add_places(
        self,
        sums: _Sums,
        sleeve: Sleeve,
        placed: Placed,
        growth: Floats,
        bases: Floats,
        start: int,
        stop: int,
    ) -> None:
        first, last = placed.places[[0, -1]]
        sums.growth[start:stop] += growth[start - first : stop - first]
        if start <= last < stop:
            sums.idle[last] += growth[-1]
        bars = np.flatnonzero(sleeve.trades)
        places = placed.places[bars]
        own = (start <= places) & (places < stop)
        periods = self._calendar.periods[places[own]] - placed.first_period
        np.add.at(sums.traded, places[own], sleeve.traded[bars[own]] / bases[periods])

    def _add_periods(self, sleeve: Sleeve, placed: Placed, bases: Floats) -> None:
        bars = np.diff(placed.firsts, append=len(sleeve.equity))

        def summed(values: NDArray[np.generic]) -> Floats:
            return np.where(bars > 0, np.add.reduceat(values, placed.firsts, dtype=float), 0.0)

        is_invested = sleeve.positions > 0
        is_invested[0] = False
        found: dict[str | tuple[str], Floats] = {
            "costs": summed(sleeve.costs) / bases,
            "trades": summed(sleeve.trades),
            "invested": summed(is_invested),
            "returns": bars - (np.arange(len(bars)) == 0) * 1.0,
            **{(name,): summed(one) / bases for name, one in sleeve.amounts.items()},
        }
        period = placed.first_period
        for key, values in found.items():
            if placed.places[0] == self._first_place:
                self._opening.by_period[key][period] += values[0]
            self._later.by_period[key][period + 1 : period + len(values)] += values[1:]

    def finish(self, is_live: NDArray[np.bool_], cash: float, cash_returns: Floats) -> Held:
        """`is_live` marks the places in any market's window, between which cash earns that."""
        opening, later = self._opening, self._later
        growth, idle, traded = (
            (getattr(opening, name) + getattr(later, name))[is_live]
            for name in ("growth", "idle", "traded")
        )
        periods, interest = (
            self._calendar.periods[is_live],
            np.cumprod(np.append(1, 1 + cash_returns)),
        )
        resets = _Resets(self._accounts, self._calendar.periods[-1] + 1, self._first_place)
        equity, parts = np.zeros(len(periods)), np.zeros(self._calendar.periods[-1] + 1)
        part, in_cash = cash / resets.openers, 0.0
        edges = [0, *(np.flatnonzero(np.diff(periods)) + 1).tolist(), len(periods)]
        for start, stop in pairwise(edges):
            own, period = slice(start, stop), int(periods[start])
            ended = np.cumsum(idle[own] / interest[own]) * interest[own] - idle[own]
            equity[own] = part * (growth[own] + ended) + in_cash * interest[own]
            parts[period:], traded[own] = part, part * traded[own]
            if stop == len(periods) or equity[stop - 1] <= 0:
                parts[period + 1 :] = 0.0
                break
            part, count, moved = resets.reset(period, part, float(equity[stop - 1]))
            in_cash = 0.0 if count else equity[stop - 1] / interest[stop - 1]
            equity[stop - 1] = part * count if count else equity[stop - 1]
            traded[stop - 1] += moved

        lived = len(equity) if equity[-1] > 0 else int(np.argmax(equity <= 0)) + 1
        sums = {key: opening.by_period[key] + one for key, one in later.by_period.items()}
        before = equity[np.maximum(np.arange(lived) - 1, 0)]
        activity = {
            "time_in_market": float(sums["invested"].sum() / sums["returns"].sum()),
            "trades": int(sums["trades"] @ (parts > 0)) + resets.trades,
            "turnover": float(np.sum(traded[:lived] / before)),
            "costs_paid": float(sums["costs"] @ parts) + resets.costs,
        }
        amounts = {key[0]: float(one @ parts) for key, one in sums.items() if type(key) is tuple}
        return Held(np.maximum(equity[:lived], 0.0), parts, self._first_place, amounts, activity)


class _Resets:
    """Each table has a row for each period's end, and a column for each account."""

    def __init__(self, accounts: list[_AtResets], periods: int, first_place: int) -> None:
        shape = periods, len(accounts)
        self._growth, self._exposure, self._positions = np.zeros((3, *shape))
        self._takes_part = np.zeros(shape, bool)
        for column, one in enumerate(accounts):
            own = slice(one.first_period, one.first_period + len(one.growth)), column
            self._growth[own], self._exposure[own] = one.growth, one.exposure
            self._positions[own], self._takes_part[own] = one.positions, True
            if one.first_place > first_place:  # It has been given nothing yet.
                self._growth[one.first_period, column] = 0.0
        self._rates = np.array([one.cost for one in accounts])
        self.openers = sum(one.first_place == first_place for one in accounts)
        self.trades, self.costs = 0, 0.0

    def reset(self, period: int, part: float, equity: float) -> tuple[float, int, float]:
        """The new part, how many accounts get it, and the value of the assets that this moves."""
        own = self._takes_part[period]
        if not (count := int(np.count_nonzero(own))):
            return 0.0, 0, 0.0
        values, exposure = part * self._growth[period, own], self._exposure[period, own]
        rates, part = self._rates[own] * exposure, equity / count
        for _ in range(_MOST_ROUNDS):  # It is exact once each trade's side is right.
            signed = np.where(part > values, rates, -rates)
            before, part = part, float((equity + signed @ values) / (count + signed.sum()))
            if part == before:
                break
        changes = np.abs(part - values)
        self.trades += int(self._positions[period, own] @ (changes > NEGLIGIBLE * part))
        self.costs += float(changes @ rates)
        return part, count, float(changes @ exposure)


def up_to(placed: Placed, bars: int) -> Placed:
    """For an account that ended in ruin after so many."""
    if bars == len(placed.places):
        return placed
    places = placed.places[:bars]
    rows = np.minimum(placed.rows[: places[-1] - places[0] + 1], bars - 1)
    return Placed(places, rows, placed.first_period, placed.firsts[placed.firsts < bars])


def values_at_resets(equity: Floats, placed: Placed) -> Floats:
    """What an account was worth as each of its periods began."""
    lasts: Ints = np.maximum(placed.firsts - 1, 0)
    return equity[lasts]
