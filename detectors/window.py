"""Statistics of the most recent values, at a cost that does not grow with their number.

Values arrive in blocks as long as the window, which is then the tail of the last block and the
head of this one. Both parts are sums of values that are still in the window. Nothing is ever
subtracted again, so no rounding error builds up, and an outlier leaves no trace once it is out.
"""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import step

# Relative differences under this are rounding, and would vary with the unit of price.
ROUNDING = 1e-12

# The sums are of offsets from `anchor`, the head's first value: plain, squared, and times their
# place, which is counted from the anchor's. `seen` counts the values since the window was empty.
_HEAD = np.dtype(
    [(name, "i8") for name in ("size", "seen", "length")]
    + [(name, "f8") for name in ("anchor", "total", "squares", "moment")]
)


class Window:
    """The last `size` values of a stream. It takes memory only as they arrive."""

    def __init__(self, size: int) -> None:
        self.version = 2
        self.heads = [SimpleNamespace(size=size, seen=0, length=0)]
        self.values: dict[int, float] = {}
        # The sums of the last block from each place on.
        self.totals, self.squares, self.moments = {size: 0.0}, {size: 0.0}, {size: 0.0}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" in state:
            vars(self).update(state)
            return
        Window.__init__(self, state["_size"])  # The first version kept the values alone.
        for value in state["_values"]:
            push(self, value)


class ScanWindow(NamedTuple):
    """The same in a scan."""

    heads: Records  # An array of one, since a tuple cannot carry a lone record.
    values: Floats
    totals: Floats
    squares: Floats
    moments: Floats


AnyWindow = Window | ScanWindow


def scan_window(size: int, bars: int) -> ScanWindow:
    """An empty one. If `bars` values cannot fill it, it needs no more room than those."""
    heads = np.zeros(1, _HEAD)
    heads["size"] = size
    return ScanWindow(heads, *np.zeros((4, min(size, bars) + 1)))


@step
def push(window: AnyWindow, value: float) -> bool:
    """Add a value and return whether the window is full, as the statistics need it to be."""
    head = window.heads[0]
    if head.length == head.size:
        _sum_tails(window, value)
        head.length = 0
    if head.length == 0:
        head.anchor, head.total, head.squares, head.moment = value, 0.0, 0.0, 0.0
    place, offset = head.length, value - head.anchor
    window.values[place] = value
    head.total += offset
    head.squares += offset * offset
    head.moment += place * offset
    head.length = place + 1
    head.seen += 1
    full: bool = head.seen >= head.size
    return full


@step
def _sum_tails(window: AnyWindow, anchor: float) -> None:
    size, total, squares, moment = window.heads[0].size, 0.0, 0.0, 0.0
    for place in range(size - 1, 0, -1):
        offset = window.values[place] - anchor
        total += offset
        squares += offset * offset
        moment += (place - size) * offset
        window.totals[place], window.squares[place], window.moments[place] = total, squares, moment


@step
def clear(window: AnyWindow) -> None:
    head = window.heads[0]
    head.seen = head.length = 0


@step
def has_just_filled(window: AnyWindow) -> bool:
    return bool(window.heads[0].seen == window.heads[0].size)


@step
def mean(window: AnyWindow) -> float:
    head = window.heads[0]
    average: float = head.anchor + (head.total + window.totals[head.length]) / head.size
    return average


@step
def deviation(window: AnyWindow) -> float:
    """The population standard deviation: exactly zero for a run of equal values."""
    head = window.heads[0]
    offset = (head.total + window.totals[head.length]) / head.size
    variance = (head.squares + window.squares[head.length]) / head.size - offset * offset
    found = math.sqrt(variance) if variance > 0 else 0.0
    return found if found > ROUNDING * abs(head.anchor + offset) else 0.0


@step
def slope(window: AnyWindow) -> float:
    """The least-squares change per step: exactly zero for a run of equal values."""
    head = window.heads[0]
    size = float(head.size)
    total = head.total + window.totals[head.length]
    moment = head.moment + window.moments[head.length] - (head.length - (size + 1) / 2) * total
    found: float = 12 * moment / (size * (size * size - 1))
    return found if abs(found) > ROUNDING * abs(window.values[head.length - 1]) else 0.0
