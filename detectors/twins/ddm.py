"""The drift detection method of Gama et al. (2004)."""

import math
from typing import Any

from driftrader.detectors.base import Lines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point


def scan_ddm(detector: Any, events: Floats, lines: Lines) -> None:
    """Flag where the rate of `events` is some deviations over its lowest since the last alarm."""
    limits = detector.warning_threshold, detector.drift_threshold
    _scan_rates(events, detector.warm_start, *limits, lines.drift, lines.warning)


@entry_point
def _scan_rates(
    events: Floats, warm_start: int, to_warn: float, to_drift: float, drift: Floats, warning: Floats
) -> None:
    count = 0
    rate = 0.0
    rate_at_low = math.inf
    deviation_at_low = math.inf
    for bar in range(len(events)):
        count += 1
        rate += 1 / count * (events[bar] - rate)
        if count <= warm_start:
            continue
        deviation = math.sqrt(rate * (1 - rate) / count)
        level = rate + deviation
        if level <= rate_at_low + deviation_at_low:
            rate_at_low = rate
            deviation_at_low = deviation
        if level > rate_at_low + to_drift * deviation_at_low:
            drift[bar] = 1
            count = 0
            rate = 0.0
            rate_at_low = math.inf
        elif level > rate_at_low + to_warn * deviation_at_low:
            warning[bar] = 1
