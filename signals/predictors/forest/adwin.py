"""ADWIN for a stream of 0s and 1s, from Bifet and Gavalda (2007), with river's defaults."""

import math

from driftrader.detectors.toolkit.compiling import compiled, inlined
from driftrader.signals.predictors.forest.arrays import ADWIN_BUCKETS, Record

RISE, NO_CHANGE, FALL = 1, 0, -1
_SHORTEST_PART = 5


@compiled
def reset(adwin: Record) -> None:
    for level in range(adwin["levels"]):
        adwin["filled"][level] = 0
    adwin["width"] = adwin["ones"] = adwin["levels"] = 0


@inlined
def append(adwin: Record, ones: int) -> None:
    """A level that overflows passes its two oldest buckets up, as one."""
    adwin["width"] += 1
    adwin["ones"] += ones
    filled, buckets = adwin["filled"], adwin["buckets"]
    level = 0
    while filled[level] == ADWIN_BUCKETS:
        merged = buckets[level, 0] + buckets[level, 1]
        for place in range(ADWIN_BUCKETS - 2):
            buckets[level, place] = buckets[level, place + 2]
        buckets[level, ADWIN_BUCKETS - 2] = ones
        filled[level] = ADWIN_BUCKETS - 1
        ones = merged
        level += 1
    buckets[level, filled[level]] = ones
    filled[level] += 1
    adwin["levels"] = max(adwin["levels"], level + 1)


@compiled
def check(adwin: Record, delta: float) -> int:
    """If the mean has changed, forget the older values and say which way it went."""
    change = found = _find_change(adwin, delta)
    while found != NO_CHANGE:
        _drop_oldest(adwin)
        found = _find_change(adwin, delta)
    return change


@compiled
def _find_change(adwin: Record, delta: float) -> int:
    """Compare the older with the newer values, at every border between buckets."""
    width, ones = adwin["width"], adwin["ones"]
    variance = ones / width * (1 - ones / width)
    surprise = math.log(2 * math.log(width) / delta)
    older = older_ones = 0
    for level in range(adwin["levels"] - 1, -1, -1):
        for place in range(adwin["filled"][level]):
            older += 1 << level
            older_ones += adwin["buckets"][level, place]
            newer = width - older
            if older < _SHORTEST_PART or newer < _SHORTEST_PART:
                continue
            rise = (ones - older_ones) / newer - older_ones / older
            reach = surprise * (1 / (older - _SHORTEST_PART + 1) + 1 / (newer - _SHORTEST_PART + 1))
            excess = abs(rise) - 2 / 3 * reach
            if excess > 0 and excess * excess > 2 * variance * reach:
                return RISE if rise > 0 else FALL
    return NO_CHANGE


@compiled
def _drop_oldest(adwin: Record) -> None:
    level = adwin["levels"] - 1
    buckets = adwin["buckets"]
    adwin["width"] -= 1 << level
    adwin["ones"] -= buckets[level, 0]
    adwin["filled"][level] -= 1
    for place in range(adwin["filled"][level]):
        buckets[level, place] = buckets[level, place + 1]
    if adwin["filled"][level] == 0:
        adwin["levels"] -= 1
