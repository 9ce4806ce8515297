"""What the jump model knows of each bar."""

import math

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, step

Three = tuple[float, float, float]
HALF_LIVES = (5, 20, 60)
WIDTH = 3 * len(HALF_LIVES)
_DECAYS = [0.5 ** (1 / half_life) for half_life in HALF_LIVES]
_LEAST_DOWNSIDE = 1e-9  # Before any loss there is none, and it is divided by.


class Features:
    """At each half-life: the weighted mean return, the log downside deviation, and their ratio."""

    def __init__(self) -> None:
        self._sums = [(0.0, 0.0, 0.0)] * len(HALF_LIVES)

    def update(self, change: float) -> list[float]:
        features: list[float] = []
        for at, decay in enumerate(_DECAYS):
            self._sums[at] = _faded(self._sums[at], decay, change)
            features += _features(self._sums[at])
        return features


def features_of(changes: Floats) -> Floats:
    """What a new `Features` would give for each."""
    rows = np.empty((len(changes), WIDTH))
    for at, decay in enumerate(_DECAYS):
        _fill(changes, decay, rows[:, 3 * at : 3 * at + 3])
    return rows


@step
def _faded(sums: Three, decay: float, change: float) -> Three:
    weight, changes, losses = sums
    loss = 0.0 if change > 0 else change
    return decay * weight + 1, decay * changes + change, decay * losses + loss * loss


@step
def _features(sums: Three) -> Three:
    weight, changes, losses = sums
    mean = changes / weight
    downside = math.sqrt(losses / weight)
    if downside < _LEAST_DOWNSIDE:
        downside = _LEAST_DOWNSIDE
    return mean, math.log(downside), mean / downside


@entry_point
def _fill(changes: Floats, decay: float, rows: Floats) -> None:
    sums = 0.0, 0.0, 0.0
    for bar in range(len(changes)):
        sums = _faded(sums, decay, changes[bar])
        rows[bar, 0], rows[bar, 1], rows[bar, 2] = _features(sums)
