"""What the market and a strategy did in each regime."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.universe.sleeve import Profits
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.signals.labels import UNLABELLED, UNLABELLED_NAME

Tallies = Mapping[str, list[float]]  # By the regime's name.
Figures = list[dict[str, Any]]  # A record for each regime.
_ROUNDING = 1e-13
_WORTH_COMPILING = 200_000  # Bars.
# A regime's tally. Each of the last four is a sum of returns, and is followed by that of squares.
_BARS, _SPELLS, _HELD, _PRICED, _PNL, _GROWTH = range(6)
_MARKET, _MARKET_EXCESS, _OWN, _OWN_EXCESS, _WIDTH = range(6, 15, 2)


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


def regime_figures(batch: Sequence[Tallies], year: float) -> list[Figures]:
    """Return the figures of each regime, for each of a batch of accounts' `regime_tallies`."""
    records = iter(_figures([tally for own in batch for tally in own.items()], year))
    return [[next(records) for _ in own] for own in batch]


def pooled_figures(tallies: Tallies, profits: Mapping[str, float], year: float) -> Figures:
    """Return the figures of each regime from several markets' tallies, which have been added up.

    The markets' returns cannot be chained, and an interval would take their bars for independent,
    so both are left out. A profit that no bar's label earned gets a regime without bars.
    """
    no_bars = {name: [0.0] * _WIDTH for name, pnl in profits.items() if pnl and name not in tallies}
    return [
        record | {"pnl": profits.get(record["regime"], 0.0), "market_return": math.nan}
        for record in _figures(list({**tallies, **no_bars}.items()), year, has_interval=False)
    ]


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
    columns = labels, account.equity, activity.at_open, activity.positions, offered
    table = np.zeros((max(*names, UNLABELLED) - BEAR + 1, _WIDTH))
    if quickly or count > _WORTH_COMPILING:
        _tally(*columns, market.cash_returns, table)
        tallies = table.tolist()
    else:
        tallies = table.tolist()
        as_lists = [column.tolist() for column in (*columns, market.cash_returns)]
        inspect.unwrap(_tally)(*as_lists, tallies)
    if tallies[UNLABELLED - BEAR][_BARS]:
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
    labels: Any, equity: Any, at_open: Any, positions: Any, offered: Any, cash: Any, tallies: Any
) -> None:
    """Add each spell of one label to that label's tally. It takes lists as well as arrays."""
    count = len(labels)
    for tally in tallies:
        tally[_GROWTH] = 1.0
    tallies[labels[0] - BEAR][_PNL] = at_open[0] - equity[0]  # The first interest.
    stop = 0
    while stop < count:
        first = stop
        while stop < count and labels[stop] == labels[first]:
            stop += 1
        held = priced = 0
        growth = 1.0
        market = market_squares = market_excess = market_excess_squares = 0.0
        own = own_squares = own_excess = own_excess_squares = 0.0
        later_opens = at_open[first + 1 : stop + 1]  # After the last decision but one, none.
        rates = cash[first + 1 : stop + 1]
        own_positions = positions[first + 1 : stop + 1]
        own_offered = offered[first:stop]
        after = at_open[first]
        for bar in range(len(own_offered)):
            before = after
            is_last = bar == len(later_opens)
            after = equity[count] if is_last else later_opens[bar]
            rate = 0.0 if is_last else rates[bar]
            made = after / before - 1 if before > 0 else 0.0
            own += made
            own_squares += made * made
            own_excess += made - rate
            own_excess_squares += (made - rate) * (made - rate)
            held += own_positions[bar] > 0
            earned = own_offered[bar]
            if not math.isnan(earned):
                priced += 1
                growth *= 1 + earned
                market += earned
                market_squares += earned * earned
                market_excess += earned - rate
                market_excess_squares += (earned - rate) * (earned - rate)
        tally = tallies[labels[first] - BEAR]
        tally[_BARS] += stop - first
        tally[_SPELLS] += 1
        tally[_HELD] += held
        tally[_PRICED] += priced
        tally[_PNL] += after - at_open[first]
        tally[_GROWTH] *= growth
        tally[_MARKET] += market
        tally[_MARKET + 1] += market_squares
        tally[_MARKET_EXCESS] += market_excess
        tally[_MARKET_EXCESS + 1] += market_excess_squares
        tally[_OWN] += own
        tally[_OWN + 1] += own_squares
        tally[_OWN_EXCESS] += own_excess
        tally[_OWN_EXCESS + 1] += own_excess_squares


def _figures(
    named: Sequence[tuple[str, Sequence[float]]], year: float, has_interval: bool = True
) -> Figures:
    """Return a record for each regime's name and tally. They are all worked out at once."""
    if not named:
        return []
    names, rows = zip(*named, strict=True)
    tallies = np.array(rows).T
    bars = tallies[_BARS]
    priced = tallies[_PRICED]
    with np.errstate(all="ignore"):
        means, deviations = _yearly(tallies, year)
        market, market_excess, own, own_excess = means
        market_risk, market_excess_risk, own_risk, own_excess_risk = deviations
        # In cash, a strategy's only risk is the cost of getting there.
        has_own_risk = (own_excess_risk > 0) & (tallies[_HELD] > 0)
        reach = (
            _quantiles(priced) * market_risk * np.sqrt(year / priced) if has_interval else np.nan
        )
        columns = {
            "bars": bars.astype(int),
            "spells": tallies[_SPELLS].astype(int),
            "pnl": tallies[_PNL],
            "market_return": np.where(priced > 0, tallies[_GROWTH] - 1, np.nan),
            "mean_spell": bars / tallies[_SPELLS],
            "market_mean_return": market,
            "market_volatility": market_risk,
            "market_sharpe": np.where(
                market_excess_risk > 0, market_excess / market_excess_risk, np.nan
            ),
            "strategy_mean_return": own,
            "strategy_volatility": own_risk,
            "strategy_sharpe": np.where(has_own_risk, own_excess / own_excess_risk, np.nan),
            "market_mean_return_low": market - reach,
            "market_mean_return_high": market + reach,
        }
    keys = ("regime", *columns)
    records = zip(names, *(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(keys, record, strict=True)) for record in records]


def _yearly(tallies: Floats, year: float) -> tuple[Floats, Floats]:
    """Return the yearly means and deviations, with a row for each of a tally's four returns."""
    counts = tallies[[_PRICED, _PRICED, _BARS, _BARS]]
    means = tallies[_MARKET::2] / counts
    squares = tallies[_MARKET + 1 :: 2] / counts
    variances = squares - means**2
    variances[variances <= _ROUNDING * squares + _ROUNDING**2] = 0.0
    deviations = np.sqrt(variances * counts / (counts - 1) * year)
    return means * year, np.where(counts > 1, deviations, np.nan)


def _quantiles(counts: Floats) -> Floats:
    """Return Student's t that leaves 2.5% above it, for a mean of each of these many returns."""
    from scipy.special import stdtrit  # Slow to import.

    return np.asarray(stdtrit(counts - 1, 0.975))
