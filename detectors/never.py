"""The yardstick that detects nothing."""

from driftrader.detectors.base import Detector


class Never(Detector):
    """Raises no alarm, so the regime is the trend of all bars so far."""

    def _observe(self, x: float) -> None:
        return
