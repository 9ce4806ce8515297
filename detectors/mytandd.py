"""myTanDD, from Neri (2021), "Domain Specific Concept Drift Detectors for Predicting Financial
Time Series", Section III."""

import math
import warnings

from driftrader.detectors import window as windows
from driftrader.detectors.base import NO_LABEL, LabellingDetector, Lines, classify_slope
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.detectors.window import AnyWindow, ScanWindow, Window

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
        self._label(_next_label(self._recent, self.threshold, self._last_label, x))

    def _scan(self, prices: Floats, lines: Lines) -> None:
        values = logs_of(prices) if self.angle is None else prices
        recent = windows.scan_window(self.window, len(values))
        _scan_slopes(recent, self.threshold, NO_LABEL, values, lines.regime)


@step
def _next_label(recent: AnyWindow, threshold: float, label: int, x: float) -> int:
    if not windows.push(recent, x):
        return label
    found = classify_slope(windows.slope(recent), threshold)
    if label != NO_LABEL and found != label:
        windows.clear(recent)
    return found


@entry_point
def _scan_slopes(
    recent: ScanWindow, threshold: float, label: int, values: Floats, regime: Floats
) -> None:
    """Label each bar. The first `label` is passed in, as a constant would be compiled for apart."""
    for bar in range(len(values)):
        label = _next_label(recent, threshold, label, values[bar])
        regime[bar] = label
