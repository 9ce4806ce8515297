"""What the detectors have in common."""

import abc
import math
from typing import Protocol

from river import base

BULL, FLAT, BEAR = 1, 0, -1
REGIME_NAMES = {BULL: "bull", FLAT: "flat", BEAR: "bear"}


class DetectorLike(Protocol):
    """River's protocol. `warning_detected` is optional: ADWIN, for one, has none."""

    def update(self, x: float, /) -> object: ...

    @property
    def drift_detected(self) -> bool: ...


class Detector(base.DriftAndWarningDetector):
    """A river detector whose flags last for one update, and which skips NaN and infinity."""

    def update(self, x: float) -> None:
        self._drift_detected = self._warning_detected = False
        if math.isfinite(x):
            self._observe(x)

    @abc.abstractmethod
    def _observe(self, x: float) -> None:
        """Take in one finite value and raise the flags that it calls for."""


class LabellingDetector(Detector):
    """A detector that names the regime itself. A change of its label is an alarm."""

    def __init__(self) -> None:
        super().__init__()
        self.regime: int | None = None

    @property
    @abc.abstractmethod
    def warm_up(self) -> int:
        """The number of values after which `regime` is set."""

    def _label(self, regime: int) -> None:
        self._drift_detected = self.regime is not None and regime != self.regime
        self.regime = regime


def classify_slope(slope: float, threshold: float) -> int:
    if slope > threshold:
        return BULL
    return BEAR if slope < -threshold else FLAT
