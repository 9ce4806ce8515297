"""The moving-average yardstick."""

from driftrader.detectors.base import BEAR, BULL, FLAT, LabellingDetector
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.detectors.window import ROUNDING, Window


class SMA(LabellingDetector):
    """Bull above the mean of the last `window` prices, bear below it, unchanged on it."""

    def __init__(self, window: int = 200) -> None:
        super().__init__()
        self.window = whole_number("window", window, at_least=2)
        self._recent = Window(self.window)

    @property
    def warm_up(self) -> int:
        return self.window

    def _observe(self, x: float) -> None:
        if not self._recent.push(x):
            return
        lead = x - self._recent.mean()
        if abs(lead) > ROUNDING * abs(x):
            self._label(BULL if lead > 0 else BEAR)
        elif self.regime is None:
            self._label(FLAT)
