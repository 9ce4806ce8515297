"""The trend of the bars since the last change began."""

from array import array

from driftrader.detectors.window import Window


class SegmentTrend:
    """The least-squares slope of the current segment, or of the last `min_bars` if it is shorter.

    Values are numbered from 0 in the order they arrive.
    """

    def __init__(self, min_bars: int) -> None:
        self._min_bars = min_bars
        self._history = array("d")
        self._recent = Window(min_bars)
        self.restart(0)

    def __len__(self) -> int:
        return len(self._history)

    def push(self, value: float) -> None:
        self._history.append(value)
        self._recent.push(value)
        self._fit(value)

    def restart(self, first: int) -> None:
        """Begin a segment at the value numbered `first`."""
        self._count = 0
        self._mean = self._comoment = 0.0
        for value in self._history[first:]:
            self._fit(value)

    def slope(self) -> float | None:
        """The change per bar, or None before `min_bars` values have arrived."""
        count = self._count
        if count >= self._min_bars:
            return 12 * self._comoment / (count * (count * count - 1))
        return self._recent.slope() if len(self._history) >= self._min_bars else None

    def _fit(self, value: float) -> None:
        # Welford's update: the newest position lies count / 2 past the mean of those before it.
        self._count += 1
        self._mean += (value - self._mean) / self._count
        self._comoment += self._count / 2 * (value - self._mean)
