"""The markets' accounts in equal parts, reset at the last close of each period.

Markets are added one at a time and are not kept, so what is summed is for each unit of money
that a market is given at a reset. Only at the end is it known how much that was.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.universe import adding
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.backtests.simulation.universe.resetting import TOTALS, follow_the_money
from driftrader.backtests.simulation.universe.sleeve import Sleeve, up_to
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals.labels import UNLABELLED, UNLABELLED_NAME


class _Account(NamedTuple):
    """What is kept of one account: where it starts, its state at each reset from that which ends
    its first period, and what it pays for a trade."""

    first_period: int
    first_place: int
    at_resets: Records
    cost: float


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
    """The portfolio of one row. `adding.py` explains its sums."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._periods = int(calendar.periods[-1]) + 1
        self._accounts: list[_Account] = []
        self._first_place = len(calendar.times)
        self._regimes = {UNLABELLED_NAME: 0}  # A number for each, by its name.
        self._by_place = np.zeros((2, len(calendar.times)), adding.BY_PLACE)
        self._by_period = np.zeros((2, self._periods), adding.BY_PERIOD)
        self._by_regime = np.zeros((2, self._periods, len(self._regimes)))

    def add(self, sleeve: Sleeve, placed: Placed) -> None:
        """Add one market's account to the sums."""
        equity = sleeve.equity
        places, rows, first_period, firsts, _ = up_to(placed, equity)
        first_place = int(places[0])
        if first_place < self._first_place:
            self._first_place = first_place
            for sums in (self._by_place, self._by_period, self._by_regime):
                sums[adding.OPENING] = 0
        opens = first_place == self._first_place

        bases = np.empty(len(firsts))
        at_resets = np.zeros(len(firsts) - 1, adding.AT_RESET)
        adding.note_resets(equity, sleeve.exposure, sleeve.positions, firsts, bases, at_resets)
        self._accounts.append(_Account(first_period, first_place, at_resets, sleeve.cost))

        periods = self._calendar.periods
        adding.add_growth(equity, rows, periods, bases, first_place, opens, self._by_place)
        its_periods = firsts, bases, first_period, opens
        trading = sleeve.fills, sleeve.multipliers, sleeve.fees, sleeve.positions
        adding.add_trading(*trading, places, *its_periods, self._by_place, self._by_period)
        if sleeve.profits:
            labels, names, at_open = sleeve.profits
            numbers = self._numbers_of(names)
            adding.add_profits(
                equity, at_open, labels, numbers, *its_periods, self._by_regime, at_resets
            )

    def _numbers_of(self, names: Mapping[int, str]) -> NDArray[np.int8]:
        """Return the portfolio's number for each label from `BEAR` upwards, and make room in the
        sums for any regime that is new."""
        numbers = [0] * (max([UNLABELLED, *names]) - BEAR + 1)
        for code, name in names.items():
            numbers[code - BEAR] = self._regimes.setdefault(name, len(self._regimes))
        if missing := len(self._regimes) - self._by_regime.shape[2]:
            self._by_regime = np.pad(self._by_regime, ((0, 0), (0, 0), (0, missing)))
        return np.array(numbers, np.int8)

    def finish(self, is_live: NDArray[np.bool_], cash: float, cash_returns: Floats) -> Held:
        """Return the portfolio, once all the markets have been added.

        Args:
            is_live: Marks the places that are in any market's window.
            cash_returns: What cash earns from each of those places to the next.
        """
        growth, idle, traded = (
            self._by_place[name].sum(axis=0)[is_live] for name in ("growth", "idle", "traded")
        )
        openers = sum(account.first_place == self._first_place for account in self._accounts)
        equity = np.zeros(len(growth))
        parts = np.zeros(self._periods)
        costs_by_regime = np.zeros(len(self._regimes))
        totals = np.zeros(1, TOTALS)
        follow_the_money(
            cash / openers,
            self._calendar.periods[is_live],
            np.cumprod(np.append(1, 1 + cash_returns)),
            growth,
            idle,
            self._table_of_resets(),
            np.array([account.cost for account in self._accounts], np.float64),
            equity,
            traded,
            parts,
            costs_by_regime,
            totals,
        )
        (of_resets,) = totals
        lived = len(equity) if equity[-1] > 0 else int(np.argmax(equity <= 0)) + 1
        before = equity[np.maximum(np.arange(lived) - 1, 0)]
        sums = self._by_period
        activity = {
            "time_in_market": float(sums["invested"].sum() / sums["returns"].sum()),
            "trades": int(sums["trades"][:, parts > 0].sum() + of_resets["trades"]),
            "turnover": float(np.sum(traded[:lived] / before)),
            "costs_paid": float(sums["costs"].sum(axis=0) @ parts + of_resets["costs"]),
        }
        earned = parts @ self._by_regime.sum(axis=0) - costs_by_regime
        profits = dict(zip(self._regimes, earned.tolist(), strict=True))
        profits[UNLABELLED_NAME] += float(of_resets["idle_interest"])
        return Held(np.maximum(equity[:lived], 0.0), parts, self._first_place, profits, activity)

    def _table_of_resets(self) -> Records:
        """Return a row for each period's end, and a column for each account."""
        table = np.zeros((self._periods, len(self._accounts)), adding.AT_RESET)
        for column, (first, first_place, at_resets, _) in enumerate(self._accounts):
            table[first : first + len(at_resets), column] = at_resets
            if first_place > self._first_place:  # It has been given nothing yet.
                table["growth"][first, column] = 0.0
        return table
