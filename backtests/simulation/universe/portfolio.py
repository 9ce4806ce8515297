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
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.signals.labels import UNLABELLED_NAME
from driftrader.strategies.execution import NEGLIGIBLE

_MOST_ROUNDS = 20
_MOST_REGIMES = 128  # As many as a byte can number. The reader takes fewer labels than that.
_OF_A_PERIOD = ("costs", "trades", "invested", "returns")
_FILL = np.dtype([("bar", "i8"), ("value", "f8"), ("cost", "f8")])
_BY_PLACE = np.dtype([(name, "f8") for name in ("growth", "idle", "traded")])
_BY_PERIOD = np.dtype([(name, "f8") for name in _OF_A_PERIOD])


class Profits(NamedTuple):
    """An account's profit, by the regime that earned it.

    Attributes:
        amounts: For each regime by name, what it earned from the close before up to each close.
        owners: For each close, the position in `amounts` of the regime that was then in force.
            That regime also pays for a reset of the portfolio at that close.
    """

    amounts: Mapping[str, Floats]
    owners: NDArray[np.int8]


class Sleeve(NamedTuple):
    """What a portfolio needs of one account. Each array has a value for each of its closes.

    Attributes:
        exposure: The value of its positions, long or short, over its equity.
        positions: How many feeds it holds.
        cost: That of a trade, as a share of its value.
        fills: For each, the `bar` at whose close it shows, its `value` and its `cost`.
        fees: For borrowing, since the close before. Empty if there were none.
        profits: Its profit by regime, if the portfolio's is to be broken down in that way.
    """

    equity: Floats
    exposure: Floats
    positions: NDArray[np.int16]
    cost: float
    fills: Records
    fees: Floats
    profits: Profits | None

    @classmethod
    def of(cls, account: Account, profits: Profits | None = None) -> "Sleeve":
        fills, fees = np.empty(len(account.fills), _FILL), account.books.fees
        fills["bar"], fills["cost"] = account.fills["bar"], account.fills["cost"]
        fills["value"] = account.fill_values
        return cls(
            equity=account.equity,
            exposure=across(np.abs(account.weights)),
            positions=across((account.units != 0).astype(np.int16)).astype(np.int16),
            cost=_usual_cost(account.market),
            fills=fills,
            fees=fees if fees.any() else np.zeros(0),
            profits=profits,
        )

    def without_labels(self) -> "Sleeve":
        """Return the sleeve with all of its profit under no regime."""
        amounts = {UNLABELLED_NAME: np.diff(self.equity, prepend=self.equity[0])}
        return self._replace(profits=Profits(amounts, np.zeros(len(self.equity), np.int8)))


def _usual_cost(market: Market) -> float:
    """Under a strategy's own commission, it is what buy-and-hold paid for its purchase."""
    if market.own_benchmark is None or not len(market.benchmark.fills):
        return market.cost
    return float(market.benchmark.fills["cost"][0] / market.benchmark.fill_values[0])


class _AtResets(NamedTuple):
    """One account at each reset that it takes part in, from that which ends its `first_period`."""

    first_period: int
    first_place: int
    growth: Floats  # Since the reset before.
    exposure: Floats
    positions: NDArray[np.int16]
    regimes: NDArray[np.int8]  # The number that the portfolio has given to each one's regime.
    cost: float


class _Sums(NamedTuple):
    """What an account had when it ended is `idle` from then on."""

    by_place: Records
    by_period: Records
    amounts: defaultdict[str, Floats]  # By period too.

    @classmethod
    def on(cls, calendar: Calendar) -> "_Sums":
        periods = calendar.periods[-1] + 1
        by_place, by_period = (
            np.zeros(len(calendar.times), _BY_PLACE),
            np.zeros(periods, _BY_PERIOD),
        )
        return cls(by_place, by_period, defaultdict(lambda: np.zeros(periods)))


@dataclass(frozen=True)
class Held:
    """A finished portfolio.

    Attributes:
        equity: At each live place, or up to ruin. At a reset it is after the costs.
        parts: For each of the calendar's periods, what each market was given as it began.
        first_place: Where it opened.
        profits: What it earned under each regime, after the costs of the resets. The interest on
            money that is in no market, as after one has ended, counts under `UNLABELLED_NAME`.
        activity: The metrics `time_in_market`, `trades`, `turnover` and `costs_paid`.
    """

    equity: Floats
    parts: Floats
    first_place: int
    profits: dict[str, float]
    activity: dict[str, float]


class Portfolio:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar, self._accounts = calendar, list[_AtResets]()
        self._first_place = len(calendar.times)
        self._regimes = {UNLABELLED_NAME: 0}  # A number for each, by its name.
        # An account's first period counts only if no other starts before it.
        self._opening, self._later = _Sums.on(calendar), _Sums.on(calendar)

    def add(self, sleeve: Sleeve, placed: Placed) -> None:
        placed = up_to(placed, sleeve.equity)
        first, bases = int(placed.places[0]), values_at_resets(sleeve.equity, placed)
        if first < self._first_place:
            self._first_place, self._opening = first, _Sums.on(self._calendar)
        if first == self._first_place:
            self._add_to(self._opening, sleeve, placed, bases, 0, 1)
        self._add_to(self._later, sleeve, placed, bases, 1, len(bases))
        lasts = placed.firsts[1:] - 1
        at_resets = _AtResets(
            first_period=placed.first_period,
            first_place=first,
            growth=bases[1:] / bases[:-1],
            exposure=sleeve.exposure[lasts],
            positions=sleeve.positions[lasts],
            regimes=self._regimes_at(lasts, sleeve.profits),
            cost=sleeve.cost,
        )
        self._accounts.append(at_resets)

    def _regimes_at(self, closes: Ints, profits: Profits | None) -> NDArray[np.int8]:
        if profits is None:
            return np.zeros(len(closes), np.int8)
        numbers = [self._regimes.setdefault(name, len(self._regimes)) for name in profits.amounts]
        return np.array(numbers, np.int8)[profits.owners[closes]]

    def _add_to(
        self, sums: _Sums, sleeve: Sleeve, placed: Placed, bases: Floats, start: int, stop: int
    ) -> None:
        """Those of the account's own periods."""
        first, last = placed.places[0], placed.last_place
        periods = self._calendar.periods[first : last + 1] - placed.first_period
        shares = np.zeros(len(bases))
        shares[start:stop] = 1 / bases[start:stop]
        _add_growth(sleeve.equity, placed.rows, periods, shares, sums.by_place[first:])
        of_bars, own = (placed.places - first, periods, shares), slice(placed.first_period, None)
        trading = sleeve.fills, sleeve.fees, sleeve.positions
        _add_trading(*trading, *of_bars, sums.by_place[first:], sums.by_period[own])
        for name, amounts in sleeve.profits.amounts.items() if sleeve.profits else ():
            _add_amounts(amounts, *of_bars, sums.amounts[name][own])

    def finish(self, is_live: NDArray[np.bool_], cash: float, cash_returns: Floats) -> Held:
        """`is_live` marks the places in any market's window, between which cash earns that."""
        opening, later = self._opening, self._later
        growth, idle, traded = (
            (opening.by_place[name] + later.by_place[name])[is_live]
            for name in ("growth", "idle", "traded")
        )
        periods, interest = (
            self._calendar.periods[is_live],
            np.cumprod(np.append(1, 1 + cash_returns)),
        )
        resets = _Resets(self._accounts, self._calendar.periods[-1] + 1, self._first_place)
        equity, parts = np.zeros(len(periods)), np.zeros(self._calendar.periods[-1] + 1)
        part, in_cash = cash / resets.openers, 0.0
        idle_interest = 0.0
        edges = [0, *(np.flatnonzero(np.diff(periods)) + 1).tolist(), len(periods)]
        for start, stop in pairwise(edges):
            own, period = slice(start, stop), int(periods[start])
            ended = np.cumsum(idle[own] / interest[own]) * interest[own] - idle[own]
            equity[own] = part * (growth[own] + ended) + in_cash * interest[own]
            idle_interest += part * (ended[-1] - idle[start : stop - 1].sum())
            idle_interest += in_cash * (interest[stop - 1] - interest[max(start - 1, 0)])
            parts[period:], traded[own] = part, part * traded[own]
            if stop == len(periods) or equity[stop - 1] <= 0:
                parts[period + 1 :] = 0.0
                break
            part, count, moved = resets.reset(period, part, float(equity[stop - 1]))
            in_cash = 0.0 if count else equity[stop - 1] / interest[stop - 1]
            equity[stop - 1] = part * count if count else equity[stop - 1]
            traded[stop - 1] += moved

        lived = len(equity) if equity[-1] > 0 else int(np.argmax(equity <= 0)) + 1
        sums = {key: opening.by_period[key] + later.by_period[key] for key in _OF_A_PERIOD}
        before = equity[np.maximum(np.arange(lived) - 1, 0)]
        activity = {
            "time_in_market": float(sums["invested"].sum() / sums["returns"].sum()),
            "trades": int(sums["trades"] @ (parts > 0)) + resets.trades,
            "turnover": float(np.sum(traded[:lived] / before)),
            "costs_paid": float(sums["costs"] @ parts) + resets.costs,
        }
        profits = self._profits(parts, resets)
        if cash_returns.any():
            profits[UNLABELLED_NAME] += float(idle_interest)
        return Held(np.maximum(equity[:lived], 0.0), parts, self._first_place, profits, activity)

    def _profits(self, parts: Floats, resets: "_Resets") -> dict[str, float]:
        """Return what the markets earned under each regime, less what their resets cost."""
        profits = {}
        for name, number in self._regimes.items():
            earned = (self._opening.amounts[name] + self._later.amounts[name]) @ parts
            profits[name] = float(earned - resets.costs_by_regime[number])
        return profits


@entry_point
def _add_growth(
    equity: Floats, rows: Ints, periods: Ints, shares: Floats, by_place: Records
) -> None:
    """Here and below, places and periods count from the account's first. `shares` has, for each
    period, the part of the account that one unit of money buys."""
    for place, row in enumerate(rows):
        by_place[place].growth += equity[row] * shares[periods[place]]
    by_place[len(rows) - 1].idle += equity[-1] * shares[-1]


@entry_point
def _add_trading(
    fills: Records,
    fees: Floats,
    positions: NDArray[np.int16],
    places: Ints,
    periods: Ints,
    shares: Floats,
    by_place: Records,
    by_period: Records,
) -> None:
    for fill in fills:
        place = places[fill.bar]
        share = shares[periods[place]]
        if share:
            by_place[place].traded += abs(fill.value) * share
            by_period[periods[place]].costs += fill.cost * share
            by_period[periods[place]].trades += 1
    for bar in range(1, len(places)):
        period = periods[places[bar]]
        if shares[period]:
            sums = by_period[period]
            if len(fees):
                sums.costs += fees[bar] * shares[period]
            sums.invested += positions[bar] > 0
            sums.returns += 1


@entry_point
def _add_amounts(
    amounts: Floats, places: Ints, periods: Ints, shares: Floats, by_period: Floats
) -> None:
    for bar, place in enumerate(places):
        by_period[periods[place]] += amounts[bar] * shares[periods[place]]


class _Resets:
    """Each table has a row for each period's end, and a column for each account."""

    def __init__(self, accounts: list[_AtResets], periods: int, first_place: int) -> None:
        shape = periods, len(accounts)
        self._growth, self._exposure, self._positions = np.zeros((3, *shape))
        self._takes_part = np.zeros(shape, bool)
        self._regimes = np.zeros(shape, np.int8)
        for column, one in enumerate(accounts):
            own = slice(one.first_period, one.first_period + len(one.growth)), column
            self._growth[own], self._exposure[own] = one.growth, one.exposure
            self._positions[own], self._takes_part[own] = one.positions, True
            self._regimes[own] = one.regimes
            if one.first_place > first_place:  # It has been given nothing yet.
                self._growth[one.first_period, column] = 0.0
        self._rates = np.array([one.cost for one in accounts])
        self.openers = sum(one.first_place == first_place for one in accounts)
        self.trades, self.costs = 0, 0.0
        self.costs_by_regime = np.zeros(_MOST_REGIMES)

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
        regimes = self._regimes[period, own]
        self.costs_by_regime += np.bincount(regimes, changes * rates, _MOST_REGIMES)
        return part, count, float(changes @ exposure)


def up_to(placed: Placed, equity: Floats) -> Placed:
    """For an account that may have ended in ruin."""
    if (bars := len(equity)) == len(placed.places) and equity[-1] > 0:
        return placed
    places = placed.places[:bars]
    rows = np.minimum(placed.rows[: places[-1] - places[0] + 1], bars - 1)
    return Placed(places, rows, placed.first_period, placed.firsts[placed.firsts < bars])


def values_at_resets(equity: Floats, placed: Placed) -> Floats:
    """What an account was worth as each of its periods began."""
    lasts: Ints = np.maximum(placed.firsts - 1, 0)
    return equity[lasts]
