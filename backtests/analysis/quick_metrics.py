"""Empyrical's ratios from compiled code, for many accounts. A test holds the two equal."""

import math

import numpy as np

from driftrader.backtests.analysis.returns import NO_SPREAD, Curves, fill_returns
from driftrader.backtests.analysis.sums import sum_and_squares, sum_of_products
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import compiled, entry_point, summing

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
_LARGE_MEAN = 0.1  # Of the mean square. Beyond it, a variance is too much of a difference.


def quick_ratios(curves: Curves, risk_free: Floats, market: Floats, year: float) -> Floats:
    """Return a table with a row for each curve of equity, and a column for each of `RATIOS`.

    `market` has the benchmark's excess returns, of which there may be fewer than an account has.
    """
    ratios = np.empty((len(curves), len(RATIOS)))
    returns = np.empty(len(curves[0]) - 1)
    excess = np.empty(len(returns))
    offsets = np.zeros(len(returns))
    of_the_market = offsets, len(market), *_centre(market, offsets)
    for row, equity in enumerate(curves):
        ratios[row] = _ratios(equity, risk_free, *of_the_market, float(year), returns, excess)
    return ratios


@entry_point
def _centre(values: Floats, offsets: Floats) -> tuple[float, float]:
    """Fill in each value's offset from their mean. Return the mean, and the sum of squares."""
    mean = sum_and_squares(values)[0] / len(values)
    for bar in range(len(values)):
        offsets[bar] = values[bar] - mean
    return mean, sum_and_squares(offsets)[1]


@entry_point
def _ratios(
    equity: Floats,
    risk_free: Floats,
    market_offsets: Floats,
    shared: int,
    market_mean: float,
    market_squares: float,
    year: float,
    returns: Floats,
    excess: Floats,
) -> tuple[float, ...]:
    """The benchmark has returns on the first `shared` bars, and after those its offsets are 0."""
    fill_returns(equity, risk_free, returns, excess)
    count = len(returns)
    total, squares = sum_and_squares(returns)
    excess_total, excess_squares = sum_and_squares(excess)
    losses = _squared_losses(excess)
    peak = equity[0]
    lowest = 1.0
    for bar in range(len(equity)):
        peak = peak if peak > equity[bar] else equity[bar]
        if equity[bar] < lowest * peak:
            lowest = equity[bar] / peak

    excess_mean = excess_total / count
    shared_mean = excess_mean if shared == count else sum_and_squares(excess[:shared])[0] / shared
    sharpe = excess_mean / math.sqrt(_variance(excess, excess_mean, excess_squares) / year)
    growth = equity[count] / equity[0]
    yearly = growth ** (year / count) - 1
    beta = sum_of_products(excess, market_offsets) / market_squares
    return (
        growth - 1,
        yearly,
        math.sqrt(_variance(returns, total / count, squares) * year),
        math.nan if _is_constant(excess) else sharpe,
        excess_mean / math.sqrt(losses / count / year) if count > 1 else math.nan,
        yearly / (1 - lowest),
        lowest - 1,
        (1 + shared_mean - beta * market_mean) ** year - 1,
        beta,
    )


@compiled
def _variance(values: Floats, mean: float, squares: float) -> float:
    """Return the variance from the sum of the `squares`, or by a second pass if rounding could
    spoil that, as for the returns of cash."""
    of_the_mean = mean * mean * len(values)
    if of_the_mean < _LARGE_MEAN * squares:
        return (squares - of_the_mean) / (len(values) - 1)
    squares = 0.0
    for bar in range(len(values)):
        squares += (values[bar] - mean) * (values[bar] - mean)
    return squares / (len(values) - 1)


@summing
def _squared_losses(values: Floats) -> float:
    squares = 0.0
    for bar in range(len(values)):
        loss = values[bar] if values[bar] < 0 else 0.0
        squares += loss * loss
    return squares


@compiled
def _is_constant(values: Floats) -> bool:
    least = most = values[0]
    for bar in range(len(values)):
        least = values[bar] if values[bar] < least else least
        most = values[bar] if values[bar] > most else most
        if most - least >= NO_SPREAD:
            return False
    return True
