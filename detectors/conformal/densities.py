"""Estimates of the density of the recent p-values, from Section 4.2 of the paper.

`ordered` begins with the `count` recent p-values, sorted. Row k of `bins` counts them in k bins.
"""

import math

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import compiled, inlined

HISTOGRAM, INTERPOLATED, NEIGHBOURS = range(3)
_LARGEST_PRODUCT = 1e100


@compiled
def from_bins(kind: int, size: int, bins: Ints, count: int, p: float) -> float:
    """Return a histogram's estimate at `p`. It has the most bins, up to `size`, with none empty."""
    used = size
    filled = 0
    while filled < used:
        if bins[used, filled]:
            filled += 1
        elif used == 2:
            return 1.0
        else:
            used -= 1
            filled = 0
    if kind == HISTOGRAM:
        height = bins[used, bin_of(p, used)]
    else:
        place = p * used - 0.5  # In steps from the first bin's centre.
        place = 0.0 if place < 0 else place
        place = used - 1.0 if place > used - 1 else place
        left = math.trunc(place) - (place == used - 1)
        height = bins[used, left] + (place - left) * (bins[used, left + 1] - bins[used, left])
    estimate: float = height * used / count
    return estimate


@inlined
def bin_of(p: float, size: int) -> int:
    """Return which of `size` equal bins holds `p`. The last also holds 1."""
    found = math.trunc(p * size)
    return found - (found == size)


@compiled
def from_neighbours(size: int, ordered: Floats, count: int, below: int, p: float) -> float:
    """Return the estimate at `p` from its `size` nearest neighbours, by equations 10 and 11.

    `below` of the p-values are less than `p`. The estimate is 1 until there are enough of them.
    """
    if count <= size:
        return 1.0
    # The neighbours are consecutive, so they are the stretch whose further end is nearest.
    radius = math.inf
    for first in range(below - size, below + 1):
        if 0 <= first <= count - size:
            to_left = p - ordered[first]
            to_right = ordered[first + size - 1] - p
            reach = to_left if to_left > to_right else to_right
            radius = reach if reach < radius else radius
    upward = radius if radius < 1 - p else 1 - p
    downward = radius if radius < p else p
    return (size - 1) / (count * (upward + downward))


@compiled
def neighbours_area(size: int, ordered: Floats, count: int) -> float:
    """Return the exact integral of `from_neighbours` from 0 to 1. A histogram's is 1 by itself."""
    if count <= size:
        return 1.0
    total = 0.0
    product = 1.0  # One logarithm of a product costs far less than one of each factor.
    low = 0.0
    # From `low` to `high` the nearest neighbours are the same, and the furthest is at either end.
    for first in range(count - size + 1):
        left = ordered[first]
        right = ordered[first + size - 1]
        high = (left + ordered[first + size]) / 2 if first + size < count else 1.0
        middle = (left + right) / 2
        cut_by_zero, rising = _area_below(right, low, middle)
        cut_by_one, falling = _area_below(1 - left, 1 - high, 1 - middle)
        total += cut_by_zero + cut_by_one
        product *= rising * falling
        if product > _LARGEST_PRODUCT:
            total += math.log(product) / 2
            product = 1.0
        low = high
    return (size - 1) * (total + math.log(product) / 2) / count


@inlined
def _area_below(furthest: float, low: float, high: float) -> tuple[float, float]:
    """Integrate 1 / length from `low` to `high`, where the furthest neighbour lies above.

    The length is twice the distance to it, or `furthest` itself where 0 cuts the interval short.
    Return the area where it is cut short, and a ratio. Half its logarithm is the rest of the area.
    """
    if furthest / 2 <= low:
        return 0.0, (furthest - low) / (furthest - high)
    uncut = furthest / 2 if furthest / 2 < high else high
    return (uncut - low) / furthest, (furthest - uncut) / (furthest - high)
