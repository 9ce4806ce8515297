"""Logarithms of a whole array, the same as a stream's."""

import math

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point


def logs_of(prices: Floats) -> Floats:
    logs = np.empty(len(prices))
    _take_logs(prices, logs)
    return logs


@entry_point
def _take_logs(prices: Floats, logs: Floats) -> None:
    """NumPy's logarithm differs from Python's in the last bit."""
    for bar in range(len(prices)):
        logs[bar] = math.log(prices[bar])
