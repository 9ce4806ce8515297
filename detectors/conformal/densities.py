"""Estimates of the density of the recent p-values, from Section 4.2 of the paper.

`ordered` begins with the `count` recent p-values, sorted. Row k of `bins` counts them in k bins.
"""

import math

from driftrader.detectors.conformal.ranks import first_at_least
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import compiled, inlined

HISTOGRAM, INTERPOLATED, NEIGHBOURS = range(3)


@compiled
def estimate(kind: int, size: int, ordered: Floats, bins: Ints, count: int, p: float) -> float:
    """The estimate at `p`, with `size` bins or neighbours. It is 1 until there are enough."""
    if kind == NEIGHBOURS:
        return _neighbours(ordered, count, size, p) if count > size else 1.0
    used = _most_bins_with_none_empty(bins, size)
    if used == 1:
        return 1.0
    if kind == HISTOGRAM:
        return float(bins[used, bin_of(p, used)] * used / count)
    place = min(max(p * used - 0.5, 0.0), used - 1.0)  # In steps from the first bin's centre.
    left = min(int(place), used - 2)
    height = bins[used, left] + (place - left) * (bins[used, left + 1] - bins[used, left])
    return float(height * used / count)


@compiled
def area(kind: int, size: int, ordered: Floats, count: int) -> float:
    """The exact integral of `estimate` from 0 to 1. Only the histograms' is 1 by itself."""
    if kind != NEIGHBOURS or count <= size:
        return 1.0
    total, low = 0.0, 0.0
    # From `low` to `high` the nearest neighbours are the same, and the furthest is at either end.
    for first in range(count - size + 1):
        left, right = ordered[first], ordered[first + size - 1]
        high = (left + ordered[first + size]) / 2 if first + size < count else 1.0
        middle = (left + right) / 2
        total += _area_below(right, low, middle) + _area_below(1 - left, 1 - high, 1 - middle)
        low = high
    return (size - 1) * total / count


@inlined
def bin_of(p: float, size: int) -> int:
    return min(int(p * size), size - 1)


@inlined
def _most_bins_with_none_empty(bins: Ints, size: int) -> int:
    filled = 0
    while size > 1 and filled < size:
        if bins[size, filled]:
            filled += 1
        else:
            size, filled = size - 1, 0
    return size


@inlined
def _neighbours(ordered: Floats, count: int, size: int, p: float) -> float:
    """Equations 10 and 11."""
    above = first_at_least(ordered, 0, count, p)
    below, radius = above - 1, 0.0
    for _ in range(size):
        if above == count or (below >= 0 and p - ordered[below] < ordered[above] - p):
            radius = p - ordered[below]
            below -= 1
        else:
            radius = ordered[above] - p
            above += 1
    return (size - 1) / (count * (min(1 - p, radius) + min(p, radius)))


@inlined
def _area_below(furthest: float, low: float, high: float) -> float:
    """The integral of 1 / length, where the furthest neighbour lies above.

    The length is twice the distance to it, or `furthest` itself where 0 cuts the interval short.
    """
    uncut = min(max(furthest / 2, low), high)
    return (uncut - low) / furthest + math.log((furthest - uncut) / (furthest - high)) / 2
