"""The Sharpe ratio to expect of the row that has the best one, which is flattered by the pick."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from driftrader.backtests.analysis.metrics import excess_returns
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats

_BLOCKS, _DRAWS, _ROWS_AT_ONCE = 16, 500, 500
_NO_VARIANCE, _TIED = 1e-26, 1e-9


def block_moments(equity: Floats, market: Market) -> Floats:
    """Return three lists for each row of `equity`, with a value for each stretch of the window:
    its number of bars, the sum of their excess returns, and the sum of the squares of those."""
    excess = excess_returns(equity[:, 1:] / equity[:, :-1] - 1, market.cash_returns)
    edges = np.arange(_BLOCKS + 1) * excess.shape[1] // _BLOCKS
    moments = np.empty((len(equity), 3, _BLOCKS))
    moments[:, 0] = np.diff(edges)
    moments[:, 1] = np.add.reduceat(excess, edges[:-1], axis=1)
    moments[:, 2] = np.add.reduceat(excess * excess, edges[:-1], axis=1)
    return moments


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
        on_the_rest = np.roll(np.where(np.isinf(ratios), 0.0, ratios), _DRAWS, axis=1)
        earned = stands * earned + (is_picked * on_the_rest).sum(axis=0)
        picked = stands * picked + is_picked.sum(axis=0)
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
    bars = moments[0, 0] @ halves.T
    means, squares = (moments[:, kind] @ halves.T / bars for kind in (1, 2))
    variances = (squares - means**2) * bars / (bars - 1)
    varies = variances > np.maximum(_NO_VARIANCE, 1e-12 * squares)
    return np.where(varies, means / np.sqrt(np.where(varies, variances, 1.0)), -np.inf)
