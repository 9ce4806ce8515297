"""The part that MINPS and mySD share."""

import abc
import math

from driftrader.detectors.base import Detector
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.detectors.window import Window

# On prices in ticks a distance can equal its limit, and rounding must not decide that.
CLEARLY = 1 + 1e-9


class MinDeviationDetector(Detector):
    """Measures a distance in units of s_min, the window's least deviation since the last alarm."""

    def __init__(
        self, window: int = 20, warning_threshold: float = 2.0, drift_threshold: float = 3.0
    ) -> None:
        super().__init__()
        self.window = whole_number("window", window, at_least=2)
        self.warning_threshold = number("warning_threshold", warning_threshold, above=0)
        self.drift_threshold = number("drift_threshold", drift_threshold, above=0)
        self._recent = Window(self.window)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._recent.clear()
        self._least_deviation = math.inf

    @abc.abstractmethod
    def _distance(self, x: float, deviation: float) -> float:
        """What is compared with s_min. Called for every value once the window is full."""

    def _observe(self, x: float) -> None:
        if not self._recent.push(x):
            return
        deviation = self._recent.deviation()
        distance = self._distance(x, deviation)
        had_minimum = self._least_deviation < math.inf
        # A minimum of zero would make an alarm of any tick after a run of equal prices.
        if 0 < deviation < self._least_deviation:
            self._least_deviation = deviation
        if not had_minimum:
            return
        distance /= CLEARLY
        if distance > self.drift_threshold * self._least_deviation:
            self._drift_detected = True
            self._start_afresh()
        elif distance > self.warning_threshold * self._least_deviation:
            self._warning_detected = True
