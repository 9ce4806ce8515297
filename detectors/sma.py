"""The moving-average yardstick."""

import numpy as np

from driftrader.detectors.base import BEAR, BULL, FLAT, NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.detectors.window import ROUNDING, Window, mean, push


class SMA(LabellingDetector):
    """Bull above the mean of the last `window` prices, bear below it, unchanged on it.

    >>> detector = SMA(window=3)
    >>> for price in [100, 101, 102, 99]:
    ...     detector.update(price)
    ...     print(detector.regime, detector.drift_detected)
    None False
    None False
    1 False
    -1 True
    """

    def __init__(self, window: int = 200) -> None:
        super().__init__()
        self.window = whole_number("window", window, at_least=2)
        self._recent = Window(self.window)

    @property
    def warm_up(self) -> int:
        return self.window

    def _observe(self, x: float) -> None:
        if push(self._recent, x):
            self._label(_side(x, mean(self._recent), self.regime or FLAT))

    def _scan(self, values: Floats, lines: Lines) -> None:
        lines.regime[: self.window - 1] = NO_LABEL
        if self.window <= len(values):
            _scan_sides(values, np.zeros(self.window), FLAT, lines.regime)


@step
def _side(x: float, average: float, label: int) -> int:
    """Return the label of a value, given its window's `average` and the `label` before."""
    lead = x - average
    if abs(lead) > ROUNDING * abs(x):
        return BULL if lead > 0 else BEAR
    return label


@entry_point
def _scan_sides(values: Floats, tails: Floats, label: int, regime: Floats) -> None:
    """Label each bar whose window is full, going on from `label`.

    The means are added up block by block, exactly as `Window` does it, but without the sums that
    only a deviation or a slope needs. `tails` is as long as the window, and starts as zeros. It
    holds the last block's sum after each place.
    """
    size = len(tails)
    for start in range(0, len(values), size):
        anchor = values[start]
        if start:
            tail = 0.0
            for back in range(1, size):
                tail += values[np.uint64(start - back)] - anchor
                tails[np.uint64(size - 1 - back)] = tail
        head = 0.0
        for place in range(size if start + size < len(values) else len(values) - start):
            bar = np.uint64(start + place)  # An index without a sign needs no check of it.
            head += values[bar] - anchor
            if start or place == size - 1:
                label = _side(values[bar], anchor + (head + tails[place]) / size, label)
                regime[bar] = label
