"""The test of Page (1954) and Hinkley (1971), with sums that fade."""

import math
from typing import Any

from driftrader.detectors.base import Lines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point


def scan_page_hinkley(detector: Any, values: Floats, lines: Lines) -> None:
    """Flag where the summed distances of `values` from their mean are far from their extreme."""
    largest_rise = math.inf if detector.mode == "down" else detector.threshold
    largest_fall = math.inf if detector.mode == "up" else detector.threshold
    rule = detector.min_instances, detector.alpha, detector.delta
    _scan_sums(values, *rule, largest_rise, largest_fall, lines.drift)


@entry_point
def _scan_sums(
    values: Floats,
    least_count: int,
    fading: float,
    slack: float,
    largest_rise: float,
    largest_fall: float,
    drift: Floats,
) -> None:
    count = 0
    mean = rising = falling = 0.0
    lowest = math.inf
    highest = -math.inf
    for bar in range(len(values)):
        count += 1
        mean += 1 / count * (values[bar] - mean)
        distance = values[bar] - mean
        rising = fading * rising + distance - slack
        falling = fading * falling + distance + slack
        lowest = rising if rising < lowest else lowest
        highest = falling if falling > highest else highest
        has_moved = (rising - lowest > largest_rise) | (highest - falling > largest_fall)
        if has_moved and count >= least_count:
            drift[bar] = 1
            count = 0
            mean = rising = falling = 0.0
            lowest = math.inf
            highest = -math.inf
