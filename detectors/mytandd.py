"""myTanDD, from Neri (2021), "Domain Specific Concept Drift Detectors for Predicting Financial
Time Series", Section III."""

import math
import warnings

from driftrader.detectors.base import LabellingDetector, classify_slope
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.detectors.window import Window

TRADING_DAYS = 252


class MyTanDD(LabellingDetector):
    """Labels prices bull, flat or bear by their recent slope, and alarms when the label changes.

    After an alarm the window starts empty, so each new label holds for at least `window` values.

    Args:
        window: How many values the slope is fitted to.
        band: The yearly slope of the log price beyond which the label is bull or bear.
        periods_per_year: Values in a year. None means 252, or the figure that `RegimeSignal`
            judges from its bars.
        angle: The paper's rule in place of `band`: a limit in degrees (6 there) on the slope of
            the values as they are. It depends on their unit, and takes values of any sign.

    >>> detector = MyTanDD(window=3)
    >>> for price in [100, 101, 102, 101, 99]:
    ...     detector.update(price)
    ...     print(detector.regime, detector.drift_detected)
    None False
    None False
    1 False
    0 True
    0 False
    """

    def __init__(
        self,
        window: int = 20,
        band: float = 0.10,
        periods_per_year: float | None = None,
        angle: float | None = None,
    ) -> None:
        super().__init__()
        self.window = whole_number("window", window, at_least=2)
        self.band = number("band", band, at_least=0)
        self.periods_per_year = periods_per_year
        self.angle = angle
        if angle is not None:
            self.threshold = math.tan(math.radians(number("angle", angle, at_least=0, below=90)))
        elif periods_per_year is None:
            self.threshold = self.band / TRADING_DAYS
        else:
            self.threshold = self.band / number("periods_per_year", periods_per_year, above=0)
        self._recent = Window(self.window)

    @property
    def warm_up(self) -> int:
        return self.window

    def _observe(self, x: float) -> None:
        if self.angle is None:
            if x <= 0:
                warnings.warn(
                    "MyTanDD skips values of zero or less, which have no logarithm. "
                    "For a stream that is not a price, set angle.",
                    stacklevel=3,
                )
                return
            x = math.log(x)
        if self._recent.push(x):
            self._label(classify_slope(self._recent.slope(), self.threshold))
            if self._drift_detected:
                self._recent.clear()
