"""The Kolmogorov-Smirnov test of a window's newest values against a sample of its older ones.

The places that are sampled depend only on the seed and on the steps since the last alarm. Drawing
them takes far longer than testing, so the same draws serve every run and every market.
"""

import copy
import random
from functools import lru_cache

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import compiled, entry_point

_STEPS_AT_ONCE = 64
_NO_ALARM = -1
# What a place in the window adds to the older sample's lead over the newer one.
_PICKED, _LEFT_OUT, _NEWEST = 1, 0, -1


def scan_kswin(
    values: Floats,
    window_size: int,
    stat_size: int,
    seed: int | None,
    alarming_gap: int,
    drift: Floats,
) -> None:
    """Flag where one sample has `alarming_gap` more values than the other up to some level."""
    if len(values) < window_size:
        return
    older = window_size - stat_size
    sides = np.repeat(np.array([_LEFT_OUT, _NEWEST], np.int64), [older, stat_size])
    batches: list[_Draws] = []
    first = 0
    batch = 0
    while first + window_size <= len(values):
        if not batches:
            batches.append(_first_draws(seed, older, stat_size))
        elif batch == len(batches):
            batches.append(_draws_after(batches[-1]))
        order = values[first : first + window_size].argsort()
        alarm = _first_alarm(values[first:], order, batches[batch].picks, sides, alarming_gap)
        if alarm == _NO_ALARM:
            first += _STEPS_AT_ONCE
            batch += 1
        else:
            drift[first + alarm] = 1
            first += alarm + 1
            batch = 0
            if seed is None:
                batches.clear()


class _Draws:
    """The `picks` of some steps in a row, and the `generator` as those steps have left it."""

    def __init__(self, generator: random.Random, older: int, count: int) -> None:
        self.generator = generator
        self.sizes = older, count
        picks = [generator.sample(range(older), count) for _ in range(_STEPS_AT_ONCE)]
        self.picks = np.array(picks, np.int64)


def _first_draws(seed: int | None, older: int, count: int) -> _Draws:
    if seed is None:
        return _Draws(random.Random(), older, count)
    return _seeded_draws(seed, older, count)


@lru_cache(maxsize=8)
def _seeded_draws(seed: int, older: int, count: int) -> _Draws:
    return _Draws(random.Random(seed), older, count)


@lru_cache(maxsize=128)
def _draws_after(draws: _Draws) -> _Draws:
    return _Draws(copy.copy(draws.generator), *draws.sizes)


@entry_point
def _first_alarm(values: Floats, order: Ints, picks: Ints, sides: Ints, alarming_gap: int) -> int:
    """Return the position of the first alarm among `values`, with a row of `picks` for each step.

    `order` has the positions of the first window by rising value, and is kept so as it slides.
    `sides` has what each place adds to the lead while none is picked.
    """
    size = len(order)
    for step in range(len(picks)):
        for pick in range(picks.shape[1]):
            sides[picks[step, pick]] = _PICKED
        is_alarm = False
        lead = 0
        for rank in range(size - 1):
            lead += sides[order[rank] - step]
            # Equal values are one level, so the lead counts only after the last of them.
            if abs(lead) >= alarming_gap and values[order[rank]] < values[order[rank + 1]]:
                is_alarm = True
        for pick in range(picks.shape[1]):
            sides[picks[step, pick]] = _LEFT_OUT
        if is_alarm:
            return step + size - 1
        if step + size == len(values):
            break
        _slide(values, order, step)
    return _NO_ALARM


@compiled
def _slide(values: Floats, order: Ints, oldest: int) -> None:
    """Take the position `oldest` out of `order`, and put in the one after the window's end."""
    kept = 0
    for rank in range(len(order)):
        position = order[rank]
        order[kept] = position
        kept += position != oldest
    newest = oldest + len(order)
    value = values[newest]
    while kept > 0 and values[order[kept - 1]] > value:
        order[kept] = order[kept - 1]
        kept -= 1
    order[kept] = newest
