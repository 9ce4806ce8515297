"""The fit of `fitting.py`, arranged so that no bar waits for a division or an exponential.

Its sums are rounded differently from the plain fit's, which moves a probability by about 1e-12 at
most. Where that could decide a choice, this fit gives up, and the plain one must be used.
"""

import math

import numpy as np

from driftrader.detectors.hmm.fitting import (
    LARGEST_LOG_ODDS,
    LEAST_GAIN,
    LEAST_VARIANCE,
    MOST_ROUNDS,
    Fit,
    State,
    add_weighted,
    calm_first,
    first_guess,
    state_from,
)
from driftrader.detectors.rounding import clipped
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import compiled, entry_point, inlined

_DOUBT = 1e-6  # Two numbers closer than this share of their size are too close to call.
_HALVINGS = 6  # They bring the largest log odds under 0.8, where the approximant is exact.
_SHRINK = 0.5**_HALVINGS
_SMALL, _LARGE = 1e-100, 1e100  # A weight is kept between these.


def quick_fit(returns: Floats, mean: float, variance: float) -> Fit | None:
    """Return what `fit_states` gives for `returns`, which have this `mean` and `variance`, or None
    if rounding could make a difference."""
    odds, misfits, after_wild, after_calm = np.empty((4, len(returns)))
    first, second, probability = _climb(
        returns, mean, variance, odds, misfits, after_wild, after_calm
    )
    is_clear = (
        abs(probability - 0.5) > _DOUBT
        and abs(first.variance - second.variance) > _DOUBT * variance
    )
    return calm_first(first, second, probability) if is_clear else None


@entry_point
def _climb(
    returns: Floats,
    mean: float,
    variance: float,
    odds: Floats,
    misfits: Floats,
    after_wild: Floats,
    after_calm: Floats,
) -> tuple[State, State, float]:
    """Return the two states, and the last bar's chance of the second, which is NaN on giving up."""
    calm, wild = first_guess(mean, variance)
    least_gain = LEAST_GAIN * len(returns)
    before = -math.inf
    for rounds in range(MOST_ROUNDS + 1):
        _weigh(returns, calm, wild, odds, misfits)
        likelihood, probability = _filter(odds, misfits, calm, wild, after_wild, after_calm)
        excess = (likelihood - before) / least_gain - 1
        if excess < -_DOUBT or rounds == MOST_ROUNDS:
            return calm, wild, probability
        if not excess > _DOUBT:
            break
        before = likelihood
        calm, wild = _estimate(
            returns, probability, after_wild, after_calm, LEAST_VARIANCE * variance
        )
    return calm, wild, math.nan


@compiled
def _weigh(returns: Floats, calm: State, wild: State, odds: Floats, misfits: Floats) -> None:
    """Fill in each return's `wild_odds`, and its squared distance from the calm state."""
    calm_precision = 1 / calm.variance
    wild_precision = 1 / wild.variance
    ratio = math.sqrt(calm.variance / wild.variance)
    for bar in range(len(returns)):
        from_calm = returns[bar] - calm.mean
        from_wild = returns[bar] - wild.mean
        to_calm = from_calm * from_calm * calm_precision
        to_wild = from_wild * from_wild * wild_precision
        log_odds = clipped((to_calm - to_wild) / 2, -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
        odds[bar] = ratio * _exponential(log_odds)
        # Where the odds are bounded, the calm state's misfit must be too.
        limit = to_wild + 2 * LARGEST_LOG_ODDS
        misfits[bar] = to_calm if to_calm < limit else limit


@inlined
def _exponential(power: float) -> float:
    """Return e to a `power` of at most 50 either way, by Pade's approximant of order 7.

    The processor can do this for several bars at once, which it cannot with `math.exp`.
    """
    small = power * _SHRINK
    square = small * small
    even = 17297280 + square * (1995840 + square * (25200 + square * 56))
    odd = small * (8648640 + square * (277200 + square * (1512 + square)))
    found = (even + odd) / (even - odd)
    for _ in range(_HALVINGS):
        found *= found
    return found


@compiled
def _filter(
    odds: Floats, misfits: Floats, calm: State, wild: State, after_wild: Floats, after_calm: Floats
) -> tuple[float, float]:
    """Return the log likelihood, and the last bar's chance of being wild.

    `after_wild` and `after_calm` receive each bar's chance of being wild, given the returns up to
    it and that the next bar is wild or calm. The two states' weights need not add up to 1.
    """
    calm_stays = 1 - calm.leave
    wild_stays = 1 - wild.leave
    wild_weight = calm.leave / (calm.leave + wild.leave)
    calm_weight = 1 - wild_weight
    stays = 0.0
    leaves = 0.0
    squares = 0.0
    log_scale = 0.0
    for bar in range(len(odds)):
        if not _SMALL < calm_weight < _LARGE:
            log_scale += math.log(calm_weight)
            wild_weight /= calm_weight
            calm_weight = 1.0
        stays = wild_weight * (odds[bar] * wild_stays)
        leaves = wild_weight * (odds[bar] * wild.leave)
        wild_weight = calm_weight * calm.leave + stays
        calm_weight = calm_weight * calm_stays + leaves
        share = 1 / (wild_weight * calm_weight)  # One division serves both chances.
        after_wild[bar] = stays * calm_weight * share
        after_calm[bar] = leaves * wild_weight * share
        squares += misfits[bar]
    probability = (stays + leaves) / (calm_weight + wild_weight)
    log_gain = log_scale + math.log(calm_weight + wild_weight)
    return log_gain - (squares + len(odds) * math.log(calm.variance)) / 2, probability


@compiled
def _estimate(
    returns: Floats, last: float, after_wild: Floats, after_calm: Floats, least_variance: float
) -> tuple[State, State]:
    """Return both states anew, from each bar's chance of being wild given all of `returns`.

    `last` is that chance for the last bar.
    """
    smoothed = last
    in_calm = add_weighted((0.0, 0.0, 0.0), 1 - smoothed, returns[-1])
    in_wild = add_weighted((0.0, 0.0, 0.0), smoothed, returns[-1])
    out_of_wild = 0.0
    for back in range(2, len(returns) + 1):
        bar = np.uint64(len(returns) - back)  # An index without a sign needs no check of it.
        out_of_wild += (1 - smoothed) * after_calm[bar]
        smoothed = after_calm[bar] + smoothed * (after_wild[bar] - after_calm[bar])
        in_calm = add_weighted(in_calm, 1 - smoothed, returns[bar])
        in_wild = add_weighted(in_wild, smoothed, returns[bar])
    # The wild state is entered as often as it is left, but for the two ends.
    into_wild = out_of_wild + last - smoothed
    calm = state_from(in_calm, into_wild, least_variance)
    return calm, state_from(in_wild, out_of_wild, least_variance)
