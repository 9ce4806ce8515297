"""One step of the martingale: p-value, bet, and what the estimators remember."""

import math

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.conformal.densities import area, bin_of, estimate
from driftrader.detectors.conformal.ranks import add_score, first_at_least, smoothed_p_value
from driftrader.detectors.conformal.state import NO_ONSET
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.chance import random_fraction
from driftrader.detectors.toolkit.compiling import announced_entry_point, compiled, inlined

QUIET, WARNING, ALARM = range(3)
_NOBODY = -1


@announced_entry_point("the martingale", is_brief=True)
def observe(
    new_scores: Floats,
    evidence: Floats,
    runs: Records,
    players: Records,
    lows: Records,
    scores: Floats,
    scratch: Floats,
    recent: Floats,
    ordered: Floats,
    bins: Ints,
    chance: NDArray[np.uint64],
) -> tuple[int, int]:
    """Take in scores up to the first alarm. Return how many, and the status after the last.

    `evidence` receives the decimal logarithm of the martingale after each.
    """
    run = runs[0]
    for taken, score in enumerate(new_scores):
        run.p_value = smoothed_p_value(scores, run.count, score, random_fraction(chance, 0))
        add_score(scores, scratch, run.count, score)
        _bet(run, players, lows, ordered, bins)
        _remember(recent, ordered, bins, run.count, run.p_value)
        evidence[taken] = run.log_value / math.log(10)
        if run.log_value < run.log_onset:
            run.onset = NO_ONSET
        elif run.onset == NO_ONSET:
            run.onset = run.count
        run.count += 1
        if run.log_value > run.log_alarm:
            return taken + 1, ALARM
    return len(new_scores), QUIET if run.onset == NO_ONSET else WARNING


@compiled
def _bet(run: Records, players: Records, lows: Records, ordered: Floats, bins: Ints) -> None:
    """Equation 6. The leader is chosen before the p-value is looked at."""
    known = min(run.count, len(ordered))
    leader, best_gain = _NOBODY, run.log_epsilon
    if run.wary:  # Chance streaks are frequent, and following each would waste the stake away.
        best_gain -= min(run.log_value, 0.0)
    for number, player in enumerate(players):
        gain = player.log_wealth - _lowest_wealth(player, lows[number], run.count)
        if gain > best_gain:
            leader, best_gain = number, gain
    for number, player in enumerate(players):
        payout = estimate(player.kind, player.size, ordered, bins, known, run.p_value)
        player.log_wealth += math.log(payout)
        if number == leader:
            run.log_value += math.log(payout / area(player.kind, player.size, ordered, known))


@inlined
def _lowest_wealth(player: Records, lows: Records, step: int) -> float:
    """Note the player's wealth, and return its least over the horizon that ends with it."""
    horizon = len(lows)
    if player.head < player.tail and lows[player.head % horizon].step <= step - horizon:
        player.head += 1
    while (
        player.head < player.tail
        and lows[(player.tail - 1) % horizon].log_wealth >= player.log_wealth
    ):
        player.tail -= 1
    newest = lows[player.tail % horizon]
    newest.log_wealth, newest.step = player.log_wealth, step
    player.tail += 1
    return float(lows[player.head % horizon].log_wealth)


@compiled
def _remember(recent: Floats, ordered: Floats, bins: Ints, count: int, p: float) -> None:
    """Put `p` in place of the oldest p-value, once there are as many as are kept."""
    slot, known = count % len(recent), min(count, len(recent))
    hole = known
    if known == len(recent):
        hole = first_at_least(ordered, 0, known, recent[slot])
        _count(bins, recent[slot], -1)
    while hole > 0 and ordered[hole - 1] > p:
        ordered[hole] = ordered[hole - 1]
        hole -= 1
    while hole + 1 < known and ordered[hole + 1] < p:
        ordered[hole] = ordered[hole + 1]
        hole += 1
    ordered[hole] = recent[slot] = p
    _count(bins, p, 1)


@inlined
def _count(bins: Ints, p: float, change: int) -> None:
    for size in range(2, len(bins)):
        bins[size, bin_of(p, size)] += change
