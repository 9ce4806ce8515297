"""One step of the martingale: p-value, bet, and what the estimators remember."""

import math

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.conformal.densities import (
    NEIGHBOURS,
    bin_of,
    from_bins,
    from_neighbours,
    neighbours_area,
)
from driftrader.detectors.conformal.ranks import add_score, count_below, smoothed_p_value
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
    for taken in range(len(new_scores)):
        score = new_scores[taken]
        p = smoothed_p_value(scores, run.count, score, random_fraction(chance, 0))
        add_score(scores, scratch, run.count, score)
        known = run.count if run.count < len(ordered) else len(ordered)
        below = count_below(ordered, known, known, p)
        # Equation 6. The leader is chosen before the p-value is looked at. A function for the bet
        # would have every density compiled once more.
        leader = _choose_leader(run, players, lows)
        for number in range(len(players)):
            player = players[number]
            if player.kind == NEIGHBOURS:
                payout = from_neighbours(player.size, ordered, known, below, p)
            else:
                payout = from_bins(player.kind, player.size, bins, known, p)
            player.log_wealth += math.log(payout)
            if number == leader:
                if player.kind == NEIGHBOURS:
                    payout /= neighbours_area(player.size, ordered, known)
                run.log_value += math.log(payout)
        _remember(recent, ordered, bins, run.count, below, p)
        evidence[taken] = run.log_value / math.log(10)
        run.p_value = p
        if run.log_value < run.log_onset:
            run.onset = NO_ONSET
        elif run.onset == NO_ONSET:
            run.onset = run.count
        run.count += 1
        if run.log_value > run.log_alarm:
            return taken + 1, ALARM
    return len(new_scores), QUIET if run.onset == NO_ONSET else WARNING


@compiled
def _choose_leader(run: Records, players: Records, lows: Records) -> int:
    """Return the player who has gained most since its low, if that is enough to follow it."""
    leader = _NOBODY
    best_gain = run.log_epsilon
    # Chance streaks are frequent, and following each would waste the stake away.
    if run.wary and run.log_value < 0:
        best_gain -= run.log_value
    for number in range(len(players)):
        player = players[number]
        gain = player.log_wealth - _lowest_wealth(player, lows[number], run.count)
        if gain > best_gain:
            leader = number
            best_gain = gain
    return leader


@inlined
def _lowest_wealth(player: Records, lows: Records, step: int) -> float:
    """Note the player's wealth, and return its least over the horizon that ends with it."""
    horizon = len(lows)
    head = player.head
    tail = player.tail
    if head < tail and lows[head % horizon].step <= step - horizon:
        head += 1
    slot = tail % horizon
    while head < tail:
        before = slot - 1 if slot else horizon - 1
        if not lows[before].log_wealth >= player.log_wealth:
            break
        slot = before
        tail -= 1
    newest = lows[slot]
    newest.log_wealth = player.log_wealth
    newest.step = step
    player.head = head
    player.tail = tail + 1
    lowest: float = lows[head % horizon].log_wealth
    return lowest


@compiled
def _remember(
    recent: Floats, ordered: Floats, bins: Ints, count: int, below: int, p: float
) -> None:
    """Put `p` in place of the oldest p-value, once there are as many as are kept.

    `below` of those that are kept so far are less than `p`.
    """
    slot = count % len(recent)
    oldest = recent[slot]
    is_full = count >= len(recent)
    hole = count_below(ordered, len(ordered), len(ordered), oldest) if is_full else count
    # Indices without a sign let the processor move several values at once.
    if hole < below:
        below -= 1
        for place in range(hole, below):
            ordered[np.uint64(place)] = ordered[np.uint64(place + 1)]
    else:
        for moved in range(hole - below):
            ordered[np.uint64(hole - moved)] = ordered[np.uint64(hole - moved - 1)]
    ordered[below] = p
    recent[slot] = p
    for size in range(2, len(bins)):
        bins[size, bin_of(oldest, size)] -= is_full
        bins[size, bin_of(p, size)] += 1
