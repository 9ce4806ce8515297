"""The early drift detection method of Baena-Garcia et al. (2006)."""

import math
from typing import Any

import numpy as np

from driftrader.detectors.base import Lines
from driftrader.detectors.toolkit.arrays import Floats


def scan_eddm(detector: Any, events: Floats, lines: Lines) -> None:
    """Flag where the gaps between `events` have shrunk from their widest since the last alarm.

    Only the bars with an event are visited, and they are too few to be worth compiling for.
    """
    bars = np.flatnonzero(events == 1).tolist()
    taken = 0
    while taken < len(bars):
        taken = _scan_to_alarm(detector, bars, taken, lines)


def _scan_to_alarm(detector: Any, bars: list[int], first: int, lines: Lines) -> int:
    """Start afresh at the event numbered `first`. Return the number of the one after the alarm."""
    warm_start = detector.warm_start
    origin = bars[first - 1] if first else -1
    previous = origin
    mean = 0.0
    squares = 0.0
    widest = -1.0
    is_warning = False
    for number in range(first, len(bars)):
        bar = bars[number]
        if is_warning:  # A warning lasts until an event lifts it.
            lines.warning[previous:bar] = 1
        count = number - first + 1
        gap = bar - previous
        previous = bar
        surprise = gap - mean
        mean += 1 / count * surprise
        squares += surprise * (gap - mean)
        if bar - origin <= warm_start:
            continue
        width = mean + 2 * math.sqrt(squares / (count - 1)) if count > 1 else mean
        if width > widest:
            widest = width
        elif count > warm_start:
            if width / widest < detector.beta:
                lines.drift[bar] = 1
                return number + 1
            is_warning = width / widest < detector.alpha
    lines.warning[previous:] = is_warning
    return len(bars)
