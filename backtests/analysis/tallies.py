"""The sums of an account's returns under each regime, from which `regimes.py` makes figures."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.universe.sleeve import Profits
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, summing
from driftrader.signals.labels import UNLABELLED, UNLABELLED_NAME

Tallies = Mapping[str, list[float]]  # By the regime's name.
_WORTH_COMPILING = 200_000  # Bars.
# A regime's tally. Each of the last four is a sum of returns, and is followed by that of squares.
BARS, SPELLS, HELD, PRICED, PNL, GROWTH = range(6)
MARKET, MARKET_EXCESS, OWN, OWN_EXCESS, WIDTH = range(6, 15, 2)


def label_codes(regimes: NDArray[Any]) -> NDArray[np.int8]:
    """Return a signal's line of regimes as small whole numbers, with `UNLABELLED` for NaN."""
    if regimes.dtype == np.int8:
        return regimes
    unknown = np.isnan(regimes)
    if np.count_nonzero(unknown):
        regimes = np.where(unknown, UNLABELLED, regimes)
    return regimes.astype(np.int8)


def acted_on(market: Market, regimes: NDArray[Any]) -> NDArray[np.int8]:
    """For each close, the latest regime that its decision could rest on."""
    return market.delayed(label_codes(regimes), UNLABELLED)


def profits_by_regime(account: Account, regimes: NDArray[Any], names: Mapping[int, str]) -> Profits:
    """Return what a portfolio needs in order to share an account's profit out among the regimes."""
    labels = acted_on(account.market, regimes)[: len(account.equity) - 1]
    return Profits(labels, names, account.activity.at_open)


def regime_tallies(
    account: Account, regimes: NDArray[Any], names: Mapping[int, str], quickly: bool
) -> Tallies:
    """A decision at one close owns the stretch from the next open to the one after."""
    market = account.market
    activity = account.activity
    count = len(account.equity) - 1
    labels = acted_on(market, regimes)[:count]
    offered = _offered(market, count)
    columns = (
        labels,
        account.equity,
        activity.at_open,
        activity.positions,
        offered,
        market.cash_returns,
    )
    table = np.zeros((max(*names, UNLABELLED) - BEAR + 1, WIDTH))
    if quickly or count > _WORTH_COMPILING:
        _tally(*columns, np.empty(count), np.empty(count), table)
        tallies = table.tolist()
    else:
        tallies = table.tolist()
        as_lists = [column.tolist() for column in columns]
        inspect.unwrap(_tally)(*as_lists, [0.0] * count, [0.0] * count, tallies)
    if tallies[UNLABELLED - BEAR][BARS]:
        names = {**names, UNLABELLED: UNLABELLED_NAME}
    return {name: tallies[code - BEAR] for code, name in names.items()}


def _offered(market: Market, count: int) -> Floats:
    """Return what the first feed offered to each of the first `count` decisions."""
    if market.is_plain and count == market.length - 1:
        return market.on_offer[:, 0]
    offered = market.on_offer[:count, 0].copy()
    offered[-1] = market.closes[count, 0] / market.opens[count, 0] - 1  # Ruin may end it early.
    if market.own_times is not None:  # Before its first price, or after its last, it offers none.
        rows = market.rows[:count, 0]
        offered[(rows < 0) | (rows == len(market.data.bars) - 1)] = np.nan
    return offered


@entry_point
def _tally(
    labels: Any,
    equity: Any,
    at_open: Any,
    positions: Any,
    offered: Any,
    cash: Any,
    made: Any,
    rates: Any,
    tallies: Any,
) -> None:
    """Add each spell of one label to that label's tally. It takes lists as well as arrays.

    `made` and `rates` are filled with what the account and cash earned after each decision.
    """
    last = len(labels) - 1
    for bar in range(last):
        made[bar] = at_open[bar + 1] / at_open[bar] - 1 if at_open[bar] > 0 else 0.0
        rates[bar] = cash[bar + 1]
    made[last] = equity[last + 1] / at_open[last] - 1 if at_open[last] > 0 else 0.0
    rates[last] = 0.0
    for tally in tallies:
        tally[GROWTH] = 1.0
    tallies[labels[0] - BEAR][PNL] = at_open[0] - equity[0]  # The first interest.
    first = 0
    for stop in range(1, last + 2):
        if stop > last or labels[stop] != labels[first]:
            tally = tallies[labels[first] - BEAR]
            tally[BARS] += stop - first
            tally[SPELLS] += 1
            tally[PNL] += (equity[stop] if stop > last else at_open[stop]) - at_open[first]
            held = positions[first + 1 : stop + 1]
            _add_returns(made[first:stop], offered[first:stop], rates[first:stop], held, tally)
            first = stop


@summing
def _add_returns(made: Any, offered: Any, rates: Any, positions: Any, tally: Any) -> None:
    held = priced = 0
    growth = 1.0
    market = market_squares = market_excess = market_excess_squares = 0.0
    own = own_squares = own_excess = own_excess_squares = 0.0
    for bar in range(len(made)):
        rate = rates[bar]
        own += made[bar]
        own_squares += made[bar] * made[bar]
        own_excess += made[bar] - rate
        own_excess_squares += (made[bar] - rate) * (made[bar] - rate)
        held += positions[bar] > 0
        is_priced = not math.isnan(offered[bar])
        earned = offered[bar] if is_priced else 0.0
        excess = earned - rate if is_priced else 0.0
        priced += is_priced
        growth *= 1 + earned
        market += earned
        market_squares += earned * earned
        market_excess += excess
        market_excess_squares += excess * excess
    tally[HELD] += held
    tally[PRICED] += priced
    tally[GROWTH] *= growth
    tally[MARKET] += market
    tally[MARKET + 1] += market_squares
    tally[MARKET_EXCESS] += market_excess
    tally[MARKET_EXCESS + 1] += market_excess_squares
    tally[OWN] += own
    tally[OWN + 1] += own_squares
    tally[OWN_EXCESS] += own_excess
    tally[OWN_EXCESS + 1] += own_excess_squares
