"""The moving-average yardstick."""

from driftrader.detectors.base import BEAR, BULL, FLAT, NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.detectors.window import (
    ROUNDING,
    AnyWindow,
    ScanWindow,
    Window,
    mean,
    push,
    scan_window,
)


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
        self._label(_next_label(self._recent, self._last_label, x))

    def _scan(self, values: Floats, lines: Lines) -> None:
        _scan_sides(scan_window(self.window, len(values)), values, lines.regime)


@step
def _next_label(recent: AnyWindow, label: int, x: float) -> int:
    if not push(recent, x):
        return label
    lead = x - mean(recent)
    if abs(lead) > ROUNDING * abs(x):
        return BULL if lead > 0 else BEAR
    return FLAT if label == NO_LABEL else label


@entry_point
def _scan_sides(recent: ScanWindow, values: Floats, regime: Floats) -> None:
    label = NO_LABEL
    for bar, x in enumerate(values):
        regime[bar] = label = _next_label(recent, label, x)
