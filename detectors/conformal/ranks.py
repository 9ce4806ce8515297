"""Where a score stands among all before it.

The scores lie in sorted runs whose lengths are the powers of two that add up to their number,
longest first. A rank takes one search in each run, and adding a score merges equal runs.
"""

import math

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import compiled


@compiled
def count_below(values: Floats, stop: int, length: int, value: float) -> int:
    """Return how many of the `length` sorted values before `stop` are less than `value`."""
    if not length:
        return 0
    start = stop - length
    place = start
    while length > 1:
        half = length >> 1
        place += half * (values[place + half] < value)  # A branch would often be guessed wrong.
        length -= half
    below: int = place - start + (values[place] < value)
    return below


@compiled
def smoothed_p_value(scores: Floats, count: int, score: float, chance: float) -> float:
    """Equation 1, for a new `score` after `count` others. `chance` splits the ties."""
    greater = 0
    equal = 1
    stop = count
    while stop:
        length = stop & -stop
        at_least = length - count_below(scores, stop, length, score)
        above = at_least
        if at_least and scores[stop - at_least] == score:
            above -= count_below(scores, stop, at_least, math.nextafter(score, math.inf))
        greater += above
        equal += at_least - above
        stop -= length
    return (greater + chance * equal) / (count + 1)


@compiled
def add_score(scores: Floats, scratch: Floats, count: int, score: float) -> None:
    """`scratch` is half as long as `scores`, whose length is a power of two."""
    scores[count] = score
    stop = count + 1
    length = 1
    while not stop & length:  # The last two runs are equally long, and are merged.
        start = stop - 2 * length
        for offset in range(length):
            scratch[offset] = scores[start + offset]
        left = 0
        right = start + length
        while left < length:
            from_left = scratch[left]
            from_right = scores[right] if right < stop else math.inf
            is_right = from_right < from_left
            scores[start] = from_right if is_right else from_left
            right += is_right
            left += 1 - is_right
            start += 1
        length *= 2
