"""Rounding and clipping that give the same in a scan as in a stream."""

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import step

_PRODUCT_ERROR = 2.0**-51  # More than the relative error of one multiplication.


def rounded(values: Floats, digits: int) -> Floats:
    """Return what Python's `round` gives for each value, with `digits` from 0 to 22.

    NumPy's own `round` differs where multiplying by the power of ten moves a value across a half.
    Those few values are left to Python.

    >>> rounded(np.array([2.675, 0.126]), 2).tolist(), np.round(2.675, 2).item()
    ([2.67, 0.13], 2.68)
    """
    power = float(10**digits)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * power
        whole = np.rint(scaled)
        is_clear = 0.5 - np.abs(scaled - whole) > _PRODUCT_ERROR * np.abs(scaled)
    found: Floats = whole / power
    for place in np.flatnonzero(~is_clear):
        found[place] = round(float(values[place]), digits)
    return found


@step
def clipped(value: float, low: float, high: float) -> float:
    """Return the nearest number from `low` to `high`. It compiles sooner than `min` and `max`."""
    value = low if value < low else value
    return high if value > high else value
