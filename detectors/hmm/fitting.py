"""Two Gaussian states of the return, fitted by Baum and Welch's method.

`fit_states` is the plain fit. It is compiled and run only where `quick_fitting.py` gives up.
"""

import math
from typing import NamedTuple

import numpy as np

from driftrader.detectors.rounding import clipped
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, inlined, step

MOST_ROUNDS = 200
LEAST_GAIN = 1e-6  # In the log likelihood of one return, from one round to the next.
# As a share of the variance of all returns. A state of unchanged prices would shrink to nothing.
LEAST_VARIANCE = 0.01
_LEAST_CHANCE = 1e-6  # Of a switch, and of none, so that no state is ever ruled out.
LARGEST_LOG_ODDS = 50.0


class State(NamedTuple):
    mean: float
    variance: float
    leave: float  # The chance that the next bar is in the other state.


class Fit(NamedTuple):
    calm: State
    wild: State
    probability: float  # That the last return came from the wild state.


def fit_states(returns: Floats) -> Fit:
    """Each fit starts from the same guess, so it depends on these returns alone. They must vary."""
    mean, variance = float(returns.mean()), float(returns.var())
    return calm_first(*_climb(returns, mean, variance, *np.empty((2, len(returns)))))


def calm_first(first: State, second: State, probability: float) -> Fit:
    """Return the fit with these states, where `probability` is that of the second."""
    if first.variance <= second.variance:
        return Fit(first, second, probability)
    return Fit(second, first, 1 - probability)


@step
def first_guess(mean: float, variance: float) -> tuple[State, State]:
    """Return the calm and the wild state that a fit starts from."""
    return State(mean, variance / 2, 0.02), State(mean, variance * 2, 0.04)


@step
def forecast(calm: State, wild: State, probability: float) -> float:
    """The chance that the next bar is wild, given the `probability` that this one is."""
    return probability * (1 - wild.leave) + (1 - probability) * calm.leave


@step
def wild_odds(calm: State, wild: State, change: float) -> float:
    """How many times likelier the return `change` is in the wild state than in the calm one."""
    from_calm = change - calm.mean
    from_wild = change - wild.mean
    log_odds = from_calm * from_calm / calm.variance - from_wild * from_wild / wild.variance
    bounded = clipped(log_odds / 2, -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
    return math.sqrt(calm.variance / wild.variance) * math.exp(bounded)


@step
def revised(chance: float, odds: float) -> float:
    """Bayes' rule."""
    return chance * odds / (chance * odds + 1 - chance)


@entry_point
def follow_states(calm: State, wild: State, returns: Floats, chances: Floats) -> None:
    """From the first of `chances`, fill in that of the wild state after each of `returns`."""
    for bar in range(1, len(chances)):
        odds = wild_odds(calm, wild, returns[bar - 1])
        chances[bar] = revised(forecast(calm, wild, chances[bar - 1]), odds)


@entry_point
def _climb(
    returns: Floats, mean: float, variance: float, expected: Floats, filtered: Floats
) -> tuple[State, State, float]:
    calm, wild = first_guess(mean, variance)
    likelihood = _filter(returns, calm, wild, expected, filtered)
    for _ in range(MOST_ROUNDS):
        calm, wild = _estimate(returns, wild, expected, filtered, LEAST_VARIANCE * variance)
        before, likelihood = likelihood, _filter(returns, calm, wild, expected, filtered)
        if likelihood - before < LEAST_GAIN * len(returns):
            break
    return calm, wild, filtered[-1]


@inlined
def _filter(returns: Floats, calm: State, wild: State, expected: Floats, filtered: Floats) -> float:
    """Note the chance of the wild state before and after each return. Return the log likelihood."""
    chance = calm.leave / (calm.leave + wild.leave)
    squares, log_gain, gain = 0.0, 0.0, 1.0  # The gain is over the calm state alone.
    for bar, change in enumerate(returns):
        odds = wild_odds(calm, wild, change)
        expected[bar], filtered[bar] = chance, revised(chance, odds)
        # Where the odds are bounded, the calm state's misfit must be too.
        to_wild = (change - wild.mean) ** 2 / wild.variance + 2 * LARGEST_LOG_ODDS
        squares += min((change - calm.mean) ** 2 / calm.variance, to_wild)
        gain *= chance * odds + 1 - chance
        if not 1e-100 < gain < 1e100:  # A logarithm for every bar would double the time.
            log_gain, gain = log_gain + math.log(gain), 1.0
        chance = forecast(calm, wild, filtered[bar])
    return log_gain + math.log(gain) - (squares + len(returns) * math.log(calm.variance)) / 2


@inlined
def _estimate(
    returns: Floats, wild: State, expected: Floats, filtered: Floats, least_variance: float
) -> tuple[State, State]:
    """Both states anew, from each bar's chance of being wild given all of `returns`."""
    in_calm = in_wild = (0.0, 0.0, 0.0)
    smoothed, into_wild, out_of_wild = filtered[-1], 0.0, 0.0
    for bar in range(len(returns) - 1, -1, -1):
        if bar + 1 < len(returns):
            stays = smoothed * (filtered[bar] * (1 - wild.leave) / expected[bar + 1])
            leaves = (1 - smoothed) * (filtered[bar] * wild.leave / (1 - expected[bar + 1]))
            into_wild, out_of_wild = into_wild + smoothed - stays, out_of_wild + leaves
            smoothed = stays + leaves
        in_calm = add_weighted(in_calm, 1 - smoothed, returns[bar])
        in_wild = add_weighted(in_wild, smoothed, returns[bar])
    return state_from(in_calm, into_wild, least_variance), state_from(
        in_wild, out_of_wild, least_variance
    )


@inlined
def add_weighted(
    sums: tuple[float, float, float], weight: float, change: float
) -> tuple[float, float, float]:
    """Add a return to a state's sums: those of the weights, the returns and their squares."""
    bars, total, squares = sums
    return bars + weight, total + weight * change, squares + weight * change * change


@inlined
def state_from(sums: tuple[float, float, float], exits: float, least_variance: float) -> State:
    """Return the state that has these `sums`, and is expected to have been left `exits` times."""
    bars, total, squares = sums
    bars = clipped(bars, _LEAST_CHANCE, math.inf)
    mean = total / bars
    variance = clipped(squares / bars - mean * mean, least_variance, math.inf)
    return State(mean, variance, clipped(exits / bars, _LEAST_CHANCE, 1 - _LEAST_CHANCE))
