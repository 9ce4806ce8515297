"""Empyrical's ratios from one compiled pass, for sweeps. A test holds the two equal."""

import math

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, inlined

_NAMES = (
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


def quick_ratios(
    equity: Floats, returns: Floats, excess: Floats, market: Floats, year: float
) -> list[dict[str, float]]:
    """Return the ratios of each account. The first three arrays have a row for each account.
    `market` has the benchmark's excess returns, of which there may be fewer."""
    ratios = np.empty((len(equity), len(_NAMES)))
    _fill_ratios(equity, returns, excess, market, float(year), ratios)
    return [dict(zip(_NAMES, row, strict=True)) for row in ratios.tolist()]


@entry_point
def _fill_ratios(
    equity: Floats, returns: Floats, excess: Floats, market: Floats, year: float, ratios: Floats
) -> None:
    for row in range(len(equity)):
        for column, ratio in enumerate(
            _ratios(equity[row], returns[row], excess[row], market, year)
        ):
            ratios[row, column] = ratio


@inlined
def _ratios(
    equity: Floats, returns: Floats, excess: Floats, market: Floats, year: float
) -> tuple[float, ...]:
    count, shared = len(returns), len(market)
    mean = excess_mean = shared_mean = market_mean = 0.0
    for bar in range(count):
        mean += returns[bar]
        excess_mean += excess[bar]
        if bar < shared:
            shared_mean += excess[bar]
            market_mean += market[bar]
    mean, excess_mean = mean / count, excess_mean / count
    shared_mean, market_mean = shared_mean / shared, market_mean / shared

    squares = excess_squares = losses = market_squares = products = 0.0
    peak, lowest = equity[0], 1.0
    for bar in range(count):
        squares += (returns[bar] - mean) ** 2
        excess_squares += (excess[bar] - excess_mean) ** 2
        losses += min(excess[bar], 0.0) ** 2
        peak = max(peak, equity[bar + 1])
        if equity[bar + 1] < lowest * peak:
            lowest = equity[bar + 1] / peak
        if bar < shared:
            market_squares += (market[bar] - market_mean) ** 2
            products += (market[bar] - market_mean) * (excess[bar] - shared_mean)

    growth, beta = equity[count] / equity[0], products / market_squares
    yearly = growth ** (year / count) - 1
    return (
        growth - 1,
        yearly,
        np.sqrt(squares / (count - 1) * year),
        excess_mean / np.sqrt(excess_squares / (count - 1) / year),
        excess_mean / np.sqrt(losses / count / year) if count > 1 else math.nan,
        yearly / (1 - lowest),
        lowest - 1,
        (1 + shared_mean - beta * market_mean) ** year - 1,
        beta,
    )
