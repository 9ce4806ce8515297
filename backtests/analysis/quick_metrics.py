"""Empyrical's ratios from compiled code, for many accounts. A test holds the two equal."""

import math

import numpy as np

from driftrader.backtests.analysis.returns import NO_SPREAD, fill_returns
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import compiled, entry_point, inlined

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
    market_mean = _mean(market)
    market_squares = 0.0
    for bar in range(len(market)):
        market_squares += (market[bar] - market_mean) * (market[bar] - market_mean)
    for row in range(len(equity)):
        fill_returns(equity[row], risk_free, returns, excess)
        own = _ratios(equity[row], returns, excess, market, market_mean, market_squares, year)
        for column in range(len(own)):
            ratios[row, column] = own[column]


@inlined
def _ratios(
    equity: Floats,
    returns: Floats,
    excess: Floats,
    market: Floats,
    market_mean: float,
    market_squares: float,
    year: float,
) -> tuple[float, ...]:
    count = len(returns)
    mean = excess_mean = 0.0
    for bar in range(count):
        mean += returns[bar]
        excess_mean += excess[bar]
    mean /= count
    excess_mean /= count

    squares = excess_squares = losses = 0.0
    peak = equity[0]
    lowest = 1.0
    for bar in range(count):
        squares += (returns[bar] - mean) * (returns[bar] - mean)
        excess_squares += (excess[bar] - excess_mean) * (excess[bar] - excess_mean)
        loss = excess[bar] if excess[bar] < 0 else 0.0
        losses += loss * loss
        peak = peak if peak > equity[bar + 1] else equity[bar + 1]
        if equity[bar + 1] < lowest * peak:
            lowest = equity[bar + 1] / peak

    shared_mean = excess_mean
    if len(market) < count:
        shared_mean = _mean(excess[: len(market)])
    products = 0.0
    for bar in range(len(market)):
        products += (market[bar] - market_mean) * (excess[bar] - shared_mean)

    growth, beta = equity[count] / equity[0], products / market_squares
    yearly = growth ** (year / count) - 1
    sharpe = excess_mean / math.sqrt(excess_squares / (count - 1) / year)
    return (
        growth - 1,
        yearly,
        math.sqrt(squares / (count - 1) * year),
        math.nan if _is_constant(excess) else sharpe,
        excess_mean / math.sqrt(losses / count / year) if count > 1 else math.nan,
        yearly / (1 - lowest),
        lowest - 1,
        (1 + shared_mean - beta * market_mean) ** year - 1,
        beta,
    )


@compiled
def _mean(values: Floats) -> float:
    total = 0.0
    for bar in range(len(values)):
        total += values[bar]
    return total / len(values)


@compiled
def _is_constant(values: Floats) -> bool:
    least = most = values[0]
    for bar in range(len(values)):
        least = values[bar] if values[bar] < least else least
        most = values[bar] if values[bar] > most else most
        if most - least >= NO_SPREAD:
            return False
    return True
