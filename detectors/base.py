"""What the detectors have in common."""

import abc
import math
from typing import NamedTuple, Protocol

from river import base

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import step

BULL, FLAT, BEAR = 1, 0, -1
REGIME_NAMES = {BULL: "bull", FLAT: "flat", BEAR: "bear"}
NO_LABEL = 2  # What a step has in place of None.
# On prices in ticks a distance can equal its limit, and rounding must not decide that.
CLEARLY = 1 + 1e-9


class Lines(NamedTuple):
    """What a scan fills in, with a value for each bar."""

    regime: Floats
    drift: Floats
    warning: Floats
    age: Floats


def lines_of(table: Floats) -> Lines:
    """Return the first rows of a scan's `table` by name. Unpacking the array would be slower."""
    return Lines._make(map(table.__getitem__, range(len(Lines._fields))))


class DetectorLike(Protocol):
    """River's protocol. `warning_detected` is optional: ADWIN, for one, has none."""

    def update(self, x: float, /) -> object: ...

    @property
    def drift_detected(self) -> bool: ...


class Detector(base.DriftAndWarningDetector):
    """A river detector whose flags last for one update, and which skips NaN and infinity.

    A subclass writes `_observe`, and sets `_drift_detected` or `_warning_detected` there.

    >>> class Above(Detector):
    ...     def _observe(self, x):
    ...         self._drift_detected = x > 3
    >>> detector = Above()
    >>> detector.update(5)
    >>> detector.drift_detected
    True
    """

    def update(self, x: float) -> None:
        self._drift_detected = self._warning_detected = False
        if math.isfinite(x):
            self._observe(x)

    @abc.abstractmethod
    def _observe(self, x: float) -> None:
        """Take in one finite value and raise the flags that it calls for."""


class LabellingDetector(Detector):
    """A detector that names the regime itself. A change of its label is an alarm.

    A subclass passes `BULL`, `FLAT` or `BEAR` to `_label`. `regime` is None until it first does.

    >>> class AboveHundred(LabellingDetector):
    ...     warm_up = 1
    ...     def _observe(self, x):
    ...         self._label(BULL if x > 100 else BEAR)
    >>> detector = AboveHundred()
    >>> for price in [105, 95]:
    ...     detector.update(price)
    >>> detector.regime, detector.drift_detected
    (-1, True)
    """

    def __init__(self) -> None:
        super().__init__()
        self.regime: int | None = None

    @property
    @abc.abstractmethod
    def warm_up(self) -> int:
        """The number of values after which `regime` is set."""

    @property
    def _last_label(self) -> int:
        return NO_LABEL if self.regime is None else self.regime

    def _label(self, regime: int) -> None:
        if regime != NO_LABEL:
            self._drift_detected = self.regime is not None and regime != self.regime
            self.regime = regime


@step
def classify_slope(slope: float, threshold: float) -> int:
    if slope > threshold:
        return BULL
    return BEAR if slope < -threshold else FLAT
