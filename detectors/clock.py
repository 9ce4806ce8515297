"""The yardstick that alarms on a schedule."""

from driftrader.detectors.base import Detector, Lines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import whole_number


class Clock(Detector):
    """Alarms on every `period`-th value, whatever the values are.

    >>> detector = Clock(period=2)
    >>> for price in [100, 100, 100]:
    ...     detector.update(price)
    ...     print(detector.drift_detected)
    False
    True
    False
    """

    def __init__(self, period: int = 126) -> None:
        super().__init__()
        self.period = whole_number("period", period)
        self._seen = 0

    def _observe(self, x: float) -> None:
        self._seen += 1
        self._drift_detected = self._seen % self.period == 0

    def _scan(self, values: Floats, lines: Lines) -> None:
        lines.drift[self.period - 1 :: self.period] = 1
