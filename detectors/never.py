"""The yardstick that detects nothing."""

from driftrader.detectors.base import Detector, Lines
from driftrader.detectors.toolkit.arrays import Floats


class Never(Detector):
    """Raises no alarm, so the regime is the trend of all bars so far.

    >>> detector = Never()
    >>> for price in [100, 1, 10_000]:
    ...     detector.update(price)
    >>> detector.drift_detected
    False
    """

    def _observe(self, x: float) -> None:
        return

    def _scan(self, values: Floats, lines: Lines) -> None:
        return
