"""The scan that serves any detector, by streaming the values through it."""

from typing import Any

from driftrader.detectors.base import LabellingDetector, Lines
from driftrader.detectors.toolkit.arrays import Floats


def scan_plainly(detector: Any, values: Floats, lines: Lines) -> None:
    """Update `detector` with each of `values`, and note its labels, or else its flags."""
    if isinstance(detector, LabellingDetector):
        for bar, value in enumerate(values.tolist()):
            detector.update(value)
            lines.regime[bar] = detector._last_label
        return
    warns = hasattr(detector, "warning_detected")
    for bar, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected:
            lines.drift[bar] = 1
        elif warns and detector.warning_detected:
            lines.warning[bar] = 1
