"""Statistics of the most recent values."""

import math
from collections import deque
from operator import mul

# Relative differences under this are rounding, and would vary with the unit of price.
ROUNDING = 1e-12


class Window:
    """The last `size` values.

    Each statistic is computed afresh. At these sizes that costs about as much as running sums,
    and no rounding error builds up over a long stream.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: deque[float] = deque(maxlen=size)

    def push(self, value: float) -> bool:
        """Add a value and return whether the window is full."""
        self._values.append(value)
        return len(self._values) == self._size

    def clear(self) -> None:
        self._values.clear()

    def mean(self) -> float:
        return sum(self._values) / self._size

    def deviation(self) -> float:
        """The population standard deviation: exactly zero for a run of equal values."""
        mean = self.mean()
        deviation = math.dist(self._values, [mean] * self._size) / math.sqrt(self._size)
        return deviation if deviation > ROUNDING * abs(mean) else 0.0

    def slope(self) -> float:
        """The least-squares change per step: exactly zero for a run of equal values."""
        size = self._size
        doubled_offsets = range(1 - size, size, 2)
        slope = 6 * sum(map(mul, doubled_offsets, self._values)) / (size * (size * size - 1))
        return slope if abs(slope) > ROUNDING * abs(self._values[-1]) else 0.0
