"""A quantile of all values so far, from two heaps that meet at it."""

import math

from driftrader.detectors.toolkit.arrays import Cells
from driftrader.detectors.toolkit.compiling import step


@step
def add_to_quantile(lower: Cells, upper: Cells, seen: int, share: float, value: float) -> float:
    """Add a value to the `seen` before it. Return the greatest that is at or under the quantile.

    `lower` holds the negatives of those values, and `upper` the rest. Each needs a free cell.
    """
    in_lower = math.trunc(share * (seen - 1)) + 1 if seen else 0
    in_upper = seen - in_lower
    if math.trunc(share * seen) + 1 > in_lower:
        _push(lower, in_lower, -_swap_for_least(upper, in_upper, value))
    else:
        _push(upper, in_upper, -_swap_for_least(lower, in_lower, -value))
    return -lower[0]


@step
def _push(heap: Cells, size: int, value: float) -> None:
    hole = size
    while hole and heap[(hole - 1) >> 1] > value:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = value


@step
def _swap_for_least(heap: Cells, size: int, value: float) -> float:
    """Put `value` in, and take out the least, which may be `value` itself."""
    if not size or value <= heap[0]:
        return value
    least, hole, child = heap[0], 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if value <= heap[child]:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = value
    return least
