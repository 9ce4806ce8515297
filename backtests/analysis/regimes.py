"""What the market and a strategy did in each regime."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from driftrader.backtests.simulation.account import Account
from driftrader.backtests.simulation.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.labels import UNLABELLED

_ROUNDING = 1e-13


def acted_on(market: Market, regimes: NDArray[Any]) -> Floats:
    """For each close, the latest regime that its decision could rest on."""
    known = np.where(np.isnan(regimes), UNLABELLED, regimes)
    return market.delayed(known, UNLABELLED)


def regime_figures(
    account: Account, regimes: NDArray[Any], names: Mapping[int, str]
) -> list[dict[str, Any]]:
    """A decision at one close owns the stretch from the next open to the one after."""
    market, count = account.market, len(account.returns)
    labels = acted_on(market, regimes)[:count]
    starts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
    names = {**names, UNLABELLED: "unlabelled"} if UNLABELLED in labels[starts] else names
    spells = labels[starts] == np.array(list(names))[:, None]

    values = np.append(account.at_open, account.equity[-1])
    offered = market.on_offer[:count, 0]
    if count < len(market.on_offer):
        offered = np.append(offered[:-1], market.closes[count, 0] / market.opens[count, 0] - 1)
    cash = np.append(market.cash_returns[1:count], 0.0)
    edges = np.append(starts, count)
    bars = spells @ np.diff(edges)
    with np.errstate(all="ignore"):
        own = np.nan_to_num(values[1:] / values[:-1] - 1, posinf=0.0, neginf=0.0)
        growth = np.multiply.reduceat(1 + offered, starts)
        sides = {
            side: _yearly(returns, cash, starts, spells, bars, market.periods_per_year)
            for side, returns in (("market", offered), ("strategy", own))
        }
        # In cash, its only risk is the cost of getting there.
        is_held = np.logical_or.reduceat(account.is_invested[1:], starts)
        sides["strategy"][2][~(spells & is_held).any(axis=1)] = np.nan
        mean, volatility, _ = sides["market"]
        reach = stdtrit(bars - 1, 0.975) * volatility * np.sqrt(market.periods_per_year / bars)
        columns = {
            "regime": np.array(list(names.values())),
            "bars": bars,
            "spells": spells.sum(axis=1),
            "pnl": spells @ np.diff(np.append(account.equity[0], values[edges[1:]])),
            "market_return": np.where(bars, np.where(spells, growth, 1).prod(axis=1) - 1, np.nan),
            "mean_spell": bars / spells.sum(axis=1),
            **{
                f"{side}_{name}": figure
                for side, figures in sides.items()
                for name, figure in zip(
                    ("mean_return", "volatility", "sharpe"), figures, strict=True
                )
            },
            "market_mean_return_low": mean - reach,
            "market_mean_return_high": mean + reach,
        }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _yearly(
    returns: Floats, cash: Floats, starts: Ints, spells: Any, bars: Ints, year: float
) -> tuple[Floats, Floats, Floats]:
    """Each regime's mean return, volatility and Sharpe ratio."""

    def moments(values: Floats) -> tuple[Floats, Floats]:
        mean, square = (spells @ np.add.reduceat(one, starts) / bars for one in (values, values**2))
        variance = square - mean**2
        variance[variance <= _ROUNDING * square + _ROUNDING**2] = 0.0
        return mean, np.sqrt(variance * bars / (bars - 1))

    mean, deviation = moments(returns)
    lead, spread = moments(returns - cash) if cash.any() else (mean, deviation)
    return (
        mean * year,
        deviation * year**0.5,
        np.where(spread > 0, lead / spread, np.nan) * year**0.5,
    )
