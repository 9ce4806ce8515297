"""The yardstick that alarms on a schedule."""

from driftrader.detectors.base import Detector
from driftrader.detectors.toolkit.parameters import whole_number


class Clock(Detector):
    """Alarms on every `period`-th value, whatever the values are."""

    def __init__(self, period: int = 126) -> None:
        super().__init__()
        self.period = whole_number("period", period)
        self._seen = 0

    def _observe(self, x: float) -> None:
        self._seen += 1
        self._drift_detected = self._seen % self.period == 0
