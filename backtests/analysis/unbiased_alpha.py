"""Alpha without Stambaugh's bias, by which least squares flatters a rule that buys after falls.

Beta is taken from the past alone, and the price of risk from the future alone. With x the row's
excess return, b those of all that it can hold, M = mean(b b') and + the pseudo-inverse:

    c_t    = (sum_{s<t} b_s b_s' + K M)+ (sum_{s<t} b_s x_s + K mean(b x))
    g_t    = (sum_{s>=t} b_s b_s' + K M)+ (sum_{s>=t} b_s + K mean(b))
    alpha* = mean[(x_t - c_t' b_t) (1 - g_t' b_t)]
"""

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats

_CELLS_AT_ONCE = 1_000_000
_NEGLIGIBLE = 1e-10  # Of the largest singular value.


def alpha_weights(holdable: Floats, prior_bars: float) -> Floats:
    """What takes any row's excess returns to its alpha*, which is linear in them.

    `prior_bars` is K: the whole window counts for so many bars in each estimate.
    """
    count, assets = len(holdable), _uncorrelated(holdable)
    to_come = np.cumsum(assets[::-1], axis=0)[::-1] + prior_bars * assets.mean(axis=0)
    with_the_future = _against_moments(assets[::-1], prior_bars, counts_its_own=True)[::-1]
    priced = 1 - np.sum(with_the_future * to_come, axis=1)
    # A bar's return enters each later c_t in full, and every c_t through the prior.
    pulls = priced[:, None] * _against_moments(assets, prior_bars, counts_its_own=False)
    total = pulls.sum(axis=0)
    later_pulls = total - np.cumsum(pulls, axis=0) + prior_bars / count * total
    weights: Floats = (priced - np.sum(assets * later_pulls, axis=1)) / count
    return weights


def _uncorrelated(holdable: Floats) -> Floats:
    """Mixes of the assets that span the same, and for which M is the identity."""
    if holdable.shape[1] == 1 and holdable.any():
        return np.asarray(holdable / np.sqrt(np.mean(holdable**2)))
    mixes, sizes, _ = np.linalg.svd(holdable, full_matrices=False)
    kept: Floats = mixes[:, sizes > _NEGLIGIBLE * sizes.max()] * np.sqrt(len(holdable))
    return kept


def _against_moments(assets: Floats, prior_bars: float, counts_its_own: bool) -> Floats:
    """For each bar, its b under the inverse of K M plus the sum of b b' so far."""
    count, width = assets.shape
    if width == 1:  # Forty times as quick.
        squares = assets * assets
        moments = prior_bars + np.cumsum(squares.ravel())[:, None]
        return np.asarray(assets / (moments if counts_its_own else moments - squares))
    found, so_far = np.empty((count, width)), prior_bars * np.eye(width)
    length = max(1, _CELLS_AT_ONCE // max(1, width) ** 2)
    for first in range(0, count, length):
        part = assets[first : first + length]
        squares = part[:, :, None] * part[:, None, :]
        moments = so_far + np.cumsum(squares, axis=0)
        so_far = moments[-1]
        if not counts_its_own:
            moments = moments - squares
        found[first : first + length] = np.linalg.solve(moments, part[:, :, None])[:, :, 0]
    return found
