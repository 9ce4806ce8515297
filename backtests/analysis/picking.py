"""The Sharpe ratio to expect of the row that has the best one, which is flattered by the pick."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from driftrader.backtests.analysis.returns import Curves, fill_returns
from driftrader.backtests.analysis.sums import sum_and_squares
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point

_BLOCKS, _DRAWS, _ROWS_AT_ONCE = 16, 500, 100
_BARS, _SUMS, _SQUARES = range(3)
_NO_VARIANCE, _TIED = 1e-26, 1e-9


def block_moments(equity: Curves, market: Market) -> Floats:
    """Return three lists for each row of `equity`, with a value for each stretch of the window:
    its number of bars, the sum of their excess returns, and the sum of the squares of those."""
    moments = np.empty((len(equity), 3, _BLOCKS))
    returns, excess = np.empty((2, len(equity[0]) - 1))
    for row, own in enumerate(equity):
        _fill_moments(own, market.cash_returns, returns, excess, moments[row])
    return moments


@entry_point
def _fill_moments(
    equity: Floats, risk_free: Floats, returns: Floats, excess: Floats, moments: Floats
) -> None:
    fill_returns(equity, risk_free, returns, excess)
    for block in range(_BLOCKS):
        own = excess[block * len(excess) // _BLOCKS : (block + 1) * len(excess) // _BLOCKS]
        total, squares = sum_and_squares(own)
        moments[_BARS, block] = len(own)
        moments[_SUMS, block] = total
        moments[_SQUARES, block] = squares


def expected_sharpe(rows: Sequence[Floats], periods_per_year: float) -> float | None:
    """Pick the best of `rows`, each its `block_moments`, on half of the stretches, and take its
    ratio on the others. The mean over many halves, in which rows that are tied share the pick,
    and one that sat in cash earns 0. It is at most the best ratio over all the stretches."""
    halves, ceiling = _halves(), -np.inf
    best, (earned, picked) = np.full(len(halves), -np.inf), np.zeros((2, len(halves)))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        moments = np.array(rows[first : first + _ROWS_AT_ONCE])
        ratios = _ratios(moments, halves)
        ceiling = max(ceiling, _ratios(moments, np.ones((1, _BLOCKS))).max())
        before, best = best, np.maximum(best, ratios.max(axis=0))
        stands, is_picked = before > best - _TIED, ratios > best - _TIED
        row, half = np.divmod(np.flatnonzero(is_picked), len(halves))
        on_the_rest = ratios[row, (half + _DRAWS) % len(halves)]
        on_the_rest[np.isinf(on_the_rest)] = 0.0
        earned = stands * earned + np.bincount(half, on_the_rest, len(halves))
        picked = stands * picked + np.bincount(half, minlength=len(halves))
    if not picked.any():
        return None
    expected = float(np.mean(earned / np.maximum(picked, 1)))
    # Where volatility clusters, the ratios of halves average above that of the whole.
    return min(ceiling, expected) * math.sqrt(periods_per_year)


@cache
def _halves() -> Floats:
    """Which stretches each has. Their complements follow them, and no seed changes them."""
    one = np.arange(_BLOCKS) < _BLOCKS // 2
    drawn = np.random.default_rng(0).permuted(np.tile(one, (_DRAWS, 1)), axis=1)
    return np.vstack([drawn, ~drawn]).astype(float)


def _ratios(moments: Floats, halves: Floats) -> Floats:
    """For each row and half. Minus infinity where there is none, so that it is never picked."""
    bars = moments[0, _BARS] @ halves.T
    shares = halves.T / bars
    means: Floats = moments[:, _SUMS] @ shares
    squares = moments[:, _SQUARES] @ shares
    # These tables are large, and so are worked on in place.
    variances = means * means
    np.subtract(squares, variances, out=variances)
    variances *= bars / (bars - 1)
    squares *= 1e-12
    is_constant = ~((variances > squares) & (variances > _NO_VARIANCE))
    variances[is_constant] = 1.0
    means /= np.sqrt(variances, out=variances)
    means[is_constant] = -np.inf
    return means
