"""The test of timing over many markets.

For a market with T bars, whose buy-and-hold has the deviation s:

    S   = the sum over the markets of T alpha* / s
    I_t = the sum over the markets of influence_t / s, by date

S is divided by Newey and West's error of the sum of I, and the rows are counted by the step-down.
Summing by date allows for the markets' correlation. alpha* is the estimate without bias, with a
prior of five bars. That of least squares is never pooled: its bias would add up while its error
shrinks.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.bills import why_too_calm
from driftrader.backtests.analysis.luck import (
    FEWEST_RETURNS,
    Baseline,
    Test,
    newey_west_test,
    timing_of,
)
from driftrader.backtests.analysis.returns import excess_of, is_constant
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.universe.calendar import Placed
from driftrader.detectors.toolkit.arrays import Floats


class Evidence(NamedTuple):
    """Of one market. All but `switches` are over the deviation of its buy-and-hold, so that a
    wild market counts no more than a calm one. The first two are sums over its bars."""

    alpha: float
    direction: float
    years: float
    influence: Floats
    switches: int


def evidence_of(account: Account, baseline: Baseline, held: Account) -> Evidence | None:
    """`held` is the market, simply held. None if it cannot be tested. An account that ended in
    ruin counts up to there: to leave it out would flatter the others."""
    count, market = len(account.returns), account.market
    if len(held.returns) < FEWEST_RETURNS or why_too_calm(held) or count != len(baseline.excess):
        return None
    if is_constant(held.returns) or is_constant(baseline.excess):
        return None
    deviation = held.deviation
    years = count / market.periods_per_year / deviation
    excess = excess_of(account)
    if (timing := timing_of(account, baseline, excess)) is None:
        return Evidence(0.0, 0.0, years, np.zeros(count), 0)
    alpha, scale = float(baseline.weights_for_pooling @ excess), count / deviation
    influence = timing.influence / deviation
    return Evidence(alpha * scale, timing.direction * scale, years, influence, timing.switches)


class PooledTiming:
    def __init__(self, places: int) -> None:
        self._influence = np.zeros(places)
        self._alpha = self._direction = self._years = 0.0
        self._switches: list[int] = []

    def add(self, one: Evidence, placed: Placed) -> None:
        """Summing by date is what counts the markets' correlation."""
        places = placed.places[1 : len(one.influence) + 1]
        if placed.is_one_to_one:
            self._influence[places[0] : places[-1] + 1] += one.influence
        else:
            self._influence += np.bincount(places, one.influence, len(self._influence))
        self._alpha += one.alpha
        self._direction += one.direction
        self._years += one.years
        self._switches.append(one.switches)

    @property
    def markets(self) -> int:
        return len(self._switches)

    @property
    def switches(self) -> int:
        """Those of a typical market."""
        return math.ceil(statistics.median(self._switches or [0]))

    def test(self, is_live: NDArray[np.bool_], year: float) -> tuple[Test | None, float]:
        """With the part that is owed to direction. Both are the markets' mean for one bar."""
        if not self._years:
            return None, math.nan
        influence, bars = self._influence[is_live][1:], self._years * year
        test = newey_west_test(self._alpha / bars, influence * len(influence) / bars)
        return test, self._direction / bars
