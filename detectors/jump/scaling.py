"""How the features are clipped and standardised, by the rows that a fit is trained on."""

import math
from typing import NamedTuple

import numpy as np

from driftrader.detectors.jump.features import WIDTH
from driftrader.detectors.rounding import clipped
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point

_CLIP = 3  # Deviations.
_LEAST_DEVIATION = 1e-9
_NO_FLOOR = np.full(WIDTH, -np.inf)
_NO_CEILING = np.full(WIDTH, np.inf)


class Scaling(NamedTuple):
    """For each feature, its limits, and its mean and scale once it is clipped to them."""

    low: Floats
    high: Floats
    mean: Floats
    scale: Floats  # Infinite for a feature that does not vary, which makes it zero.

    def applied_to(self, rows: Floats) -> Floats:
        standardised: Floats = (rows.clip(self.low, self.high) - self.mean) / self.scale
        return standardised


def scaling_of(rows: Floats) -> Scaling:
    """Return the scaling that clips `rows` at three deviations and then standardises them."""
    middle, spread = _moments(rows, _NO_FLOOR, _NO_CEILING)
    reach = _CLIP * spread
    low = middle - reach
    high = middle + reach
    mean, deviation = _moments(rows, low, high)
    return Scaling(low, high, mean, np.where(deviation > _LEAST_DEVIATION, deviation, np.inf))


def _moments(rows: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    mean = np.zeros(WIDTH)
    deviation = np.zeros(WIDTH)
    _measure(rows, low, high, mean, deviation)
    return mean, deviation


@entry_point
def _measure(rows: Floats, low: Floats, high: Floats, mean: Floats, deviation: Floats) -> None:
    """Fill in the mean and deviation of each clipped feature, which must be zero so far.

    The rows are added in their order, as NumPy adds them, so the figures equal its to the bit.
    """
    count = len(rows)
    for row in range(count):
        for feature in range(WIDTH):
            mean[feature] += clipped(rows[row, feature], low[feature], high[feature])
    for feature in range(WIDTH):
        mean[feature] /= count
    for row in range(count):
        for feature in range(WIDTH):
            offset = clipped(rows[row, feature], low[feature], high[feature]) - mean[feature]
            deviation[feature] += offset * offset
    for feature in range(WIDTH):
        deviation[feature] = math.sqrt(deviation[feature] / count)
