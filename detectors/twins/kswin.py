"""The Kolmogorov-Smirnov test of a window's newest values against a sample of its older ones.

The places that are sampled depend only on the seed and on the steps since the last alarm. Drawing
them takes far longer than testing, so the same draws serve every run and every market.
"""

import copy
import random
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import compiled, entry_point

_STEPS_AT_ONCE = 64
_NO_ALARM = -1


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
    batches: list[_Draws] = []
    first = 0
    batch = 0
    while first + window_size <= len(values):
        if not batches:
            batches.append(_first_draws(seed, older, stat_size))
        elif batch == len(batches):
            batches.append(_draws_after(batches[-1]))
        order = values[first : first + window_size].argsort()
        sides = np.zeros((_STEPS_AT_ONCE, window_size), np.int8)
        sides[:, older:] = -1
        sides.ravel()[batches[batch].picks] = 1
        alarm = _first_alarm(values[first:], order, sides, alarming_gap)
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
    """The `picks` of some steps in a row, and the `generator` as those steps have left it.

    The picks are places in those steps' windows, laid end to end.
    """

    def __init__(self, generator: random.Random, older: int, count: int) -> None:
        self.generator = generator
        self.sizes = older, count
        picks = [generator.sample(range(older), count) for _ in range(_STEPS_AT_ONCE)]
        starts = np.arange(_STEPS_AT_ONCE) * (older + count)
        self.picks = (starts[:, np.newaxis] + picks).ravel()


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
def _first_alarm(values: Floats, order: Ints, sides: NDArray[np.int8], alarming_gap: int) -> int:
    """Return the position of the first alarm among `values`.

    `order` has the positions of the first window by rising value, and is kept so as it slides.
    `sides` has a row for each step and a column for each place in the window: 1 where an older
    value was picked, -1 for the newest values, and otherwise 0.
    """
    size = len(order)
    for step in range(len(sides)):
        lead = 0
        for rank in range(size - 1):
            lead += sides[step, order[rank] - step]
            # Equal values are one level, so the lead counts only after the last of them.
            if abs(lead) >= alarming_gap and values[order[rank]] < values[order[rank + 1]]:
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
