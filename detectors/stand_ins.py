"""Quicker twins of river's slowest detectors."""

from typing import Any

from driftrader.detectors.quick_hddm import QuickHDDMA, QuickHDDMW
from driftrader.detectors.quick_kswin import QuickKSWIN


def quickened(detector: Any) -> Any:
    """A new detector as it is, or its stand-in."""
    cls, one = type(detector), detector
    name = cls.__name__ if cls.__module__.startswith("river.") else None
    if name == "KSWIN":
        return QuickKSWIN(one.alpha, one.window_size, one.stat_size, one.seed)
    if name == "HDDMA" and not one.two_sided_test:
        return QuickHDDMA(one.drift_confidence, one.warning_confidence)
    if name == "HDDMW" and not one.two_sided_test:
        return QuickHDDMW(one.drift_confidence, one.warning_confidence, one.lambda_val)
    return detector
