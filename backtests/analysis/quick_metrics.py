"""Empyrical's ratios from compiled code, for many accounts. A test holds the two equal."""

import math

import numpy as np

from driftrader.backtests.analysis.returns import NO_SPREAD, fill_returns
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, inlined

RATIOS = (
    "total_return",
    "annual_return",
    "volatility",
    "sharpe",
    "sortino",
    "calmar",
    "max_drawdown",
    "alpha",
    "beta",
)


def quick_ratios(equity: Floats, risk_free: Floats, market: Floats, year: float) -> Floats:
    """Return a table with a row for each row of `equity`, and a column for each of `RATIOS`.

    `market` has the benchmark's excess returns, of which there may be fewer than an account has.
    """
    ratios = np.empty((len(equity), len(RATIOS)))
    returns, excess = np.empty((2, equity.shape[1] - 1))
    _fill_ratios(equity, risk_free, market, float(year), returns, excess, ratios)
    return ratios


@entry_point
def _fill_ratios(
    equity: Floats,
    risk_free: Floats,
    market: Floats,
    year: float,
    returns: Floats,
    excess: Floats,
    ratios: Floats,
) -> None:
    for row in range(len(equity)):
        fill_returns(equity[row], risk_free, returns, excess)
        for column, ratio in enumerate(_ratios(equity[row], returns, excess, market, year)):
            ratios[row, column] = ratio


@inlined
def _ratios(
    equity: Floats, returns: Floats, excess: Floats, market: Floats, year: float
) -> tuple[float, ...]:
    count, shared = len(returns), len(market)
    mean = excess_mean = shared_mean = market_mean = 0.0
    least = most = excess[0]
    for bar in range(count):
        mean += returns[bar]
        excess_mean += excess[bar]
        least = min(least, excess[bar])
        most = max(most, excess[bar])
        if bar < shared:
            shared_mean += excess[bar]
            market_mean += market[bar]
    mean, excess_mean = mean / count, excess_mean / count
    shared_mean, market_mean = shared_mean / shared, market_mean / shared

    squares = excess_squares = losses = market_squares = products = 0.0
    peak, lowest = equity[0], 1.0
    for bar in range(count):
        squares += (returns[bar] - mean) * (returns[bar] - mean)
        excess_squares += (excess[bar] - excess_mean) * (excess[bar] - excess_mean)
        loss = min(excess[bar], 0.0)
        losses += loss * loss
        peak = max(peak, equity[bar + 1])
        if equity[bar + 1] < lowest * peak:
            lowest = equity[bar + 1] / peak
        if bar < shared:
            market_squares += (market[bar] - market_mean) * (market[bar] - market_mean)
            products += (market[bar] - market_mean) * (excess[bar] - shared_mean)

    growth, beta = equity[count] / equity[0], products / market_squares
    yearly = growth ** (year / count) - 1
    sharpe = excess_mean / np.sqrt(excess_squares / (count - 1) / year)
    return (
        growth - 1,
        yearly,
        np.sqrt(squares / (count - 1) * year),
        math.nan if most - least < NO_SPREAD else sharpe,
        excess_mean / np.sqrt(losses / count / year) if count > 1 else math.nan,
        yearly / (1 - lowest),
        lowest - 1,
        (1 + shared_mean - beta * market_mean) ** year - 1,
        beta,
    )
