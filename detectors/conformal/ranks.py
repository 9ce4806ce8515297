"""Where a score stands among all before it.

The scores lie in sorted runs whose lengths are the powers of two that add up to their number,
longest first. A rank takes one search in each run, and adding a score merges equal runs.
"""

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import compiled, inlined


@inlined
def first_at_least(values: Floats, start: int, stop: int, value: float) -> int:
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] < value:
            start = middle + 1
        else:
            stop = middle
    return start


@compiled
def smoothed_p_value(scores: Floats, count: int, score: float, chance: float) -> float:
    """Equation 1, for a new `score` after `count` others. `chance` splits the ties."""
    greater, equal, stop = 0, 1, count
    while stop:
        start = stop & (stop - 1)
        low = high = first_at_least(scores, start, stop, score)
        if low < stop and scores[low] == score:
            high = first_at_least(scores, low, stop, np.nextafter(score, np.inf))
        greater += stop - high
        equal += high - low
        stop = start
    return (greater + chance * equal) / (count + 1)


@compiled
def add_score(scores: Floats, scratch: Floats, count: int, score: float) -> None:
    """`scratch` is half as long as `scores`, whose length is a power of two."""
    scores[count] = score
    stop, length = count + 1, 1
    while stop % (2 * length) == 0:
        _merge(scores, scratch, stop - 2 * length, length)
        length *= 2


@inlined
def _merge(scores: Floats, scratch: Floats, start: int, length: int) -> None:
    for offset in range(length):
        scratch[offset] = scores[start + offset]
    left, right, stop = 0, start + length, start + 2 * length
    while left < length:
        if right < stop and scores[right] < scratch[left]:
            scores[start] = scores[right]
            right += 1
        else:
            scores[start] = scratch[left]
            left += 1
        start += 1
