"""River's ADWIN, whose window is compiled already, without the Python around each value."""

import contextlib
from operator import indexOf
from typing import Any

from driftrader.detectors.base import Lines
from driftrader.detectors.toolkit.arrays import Floats


def scan_adwin(detector: Any, values: Floats, lines: Lines) -> None:
    """Hand `values` straight to the detector's window, and take a new window after each alarm."""
    remaining = iter(values.tolist())
    alarm = -1
    with contextlib.suppress(ValueError):  # There is no further alarm.
        while True:
            alarm += 1 + indexOf(map(detector._helper.update, remaining), True)
            lines.drift[alarm] = 1
            detector._reset()
