"""The test of timing where only one asset can be held, compiled for commands with many accounts.

`luck.py` and `unbiased_alpha.py` work out the same for any number of assets, and a test holds the
two equal. `held` is always the asset's excess returns.
"""

import math
from typing import NamedTuple

import numpy as np

from driftrader.backtests.analysis.sums import sum_and_squares, sum_of_products
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point


class Fit(NamedTuple):
    """An account's excess returns, fitted by least squares to those of all that it can hold.

    Attributes:
        influence: Each bar's influence on `alpha`.
        own_mean, held_means: The mean excess return of the account, and that of each asset.
    """

    alpha: float
    influence: Floats
    largest_residual: float
    own_mean: float
    held_means: Floats


def fit_to_one_asset(excess: Floats, held: Floats, least_variance: float) -> Fit | None:
    """Return the fit, or None if the variance of the asset is under `least_variance`."""
    if len(excess) != len(held):  # Compiled code would read past the end.
        raise ValueError("The account and the asset have different numbers of returns.")
    influence = np.empty(len(excess))
    variance, alpha, largest_residual, own_mean, held_mean = _fit(excess, held, influence)
    if not variance >= least_variance:
        return None
    return Fit(alpha, influence, largest_residual, own_mean, np.array([held_mean]))


@entry_point
def _fit(excess: Floats, held: Floats, influence: Floats) -> tuple[float, ...]:
    count = len(excess)
    own_mean = sum_and_squares(excess)[0] / count
    held_mean = sum_and_squares(held)[0] / count
    offsets = influence  # Until it gets its own values.
    for bar in range(count):
        offsets[bar] = held[bar] - held_mean
    squares = sum_and_squares(offsets)[1]
    products = sum_of_products(offsets, excess)
    variance = squares / count
    beta = products / squares
    alpha = own_mean - beta * held_mean

    leverage = held_mean / variance
    largest_residual = 0.0
    for bar in range(count):
        residual = excess[bar] - alpha - beta * held[bar]
        influence[bar] = residual * (1 - leverage * (held[bar] - held_mean))
        if not abs(residual) <= largest_residual:
            largest_residual = abs(residual)
    return variance, alpha, largest_residual, own_mean, held_mean


def alpha_weights_of_one_asset(held: Floats, prior_bars: float) -> Floats:
    """Return what `unbiased_alpha.alpha_weights` does."""
    weights = np.empty(len(held))
    _fill_weights(held, float(prior_bars), np.empty(len(held)), weights)
    return weights


@entry_point
def _fill_weights(held: Floats, prior_bars: float, pulls: Floats, weights: Floats) -> None:
    count = len(held)
    total, squares = sum_and_squares(held)
    scale = 1 / math.sqrt(squares / count) if squares else 0.0

    to_come = prior_bars * total * scale / count
    moment = prior_bars
    for bar in range(count - 1, -1, -1):
        value = held[bar] * scale
        to_come += value
        moment += value * value
        weights[bar] = 1 - value / moment * to_come

    all_pulls = 0.0
    moment = prior_bars
    for bar in range(count):
        value = held[bar] * scale
        pulls[bar] = weights[bar] * value / moment
        all_pulls += pulls[bar]
        moment += value * value

    later_pulls = all_pulls * (1 + prior_bars / count)
    for bar in range(count):
        later_pulls -= pulls[bar]
        weights[bar] = (weights[bar] - held[bar] * scale * later_pulls) / count
