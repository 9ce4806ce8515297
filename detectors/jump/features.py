"""What the jump model knows of each bar."""

import math

HALF_LIVES = (5, 20, 60)
WIDTH = 3 * len(HALF_LIVES)
_DECAYS = [0.5 ** (1 / half_life) for half_life in HALF_LIVES]
_LEAST_DOWNSIDE = 1e-9  # Before any loss there is none, and it is divided by.


class Features:
    """At each half-life: the weighted mean return, the log downside deviation, and their ratio."""

    def __init__(self) -> None:
        self._sums = [(0.0, 0.0, 0.0)] * len(HALF_LIVES)

    def update(self, change: float) -> list[float]:
        loss = min(change, 0.0) ** 2
        features: list[float] = []
        for at, decay in enumerate(_DECAYS):
            weight, changes, losses = self._sums[at]
            weight, changes, losses = self._sums[at] = (
                decay * weight + 1,
                decay * changes + change,
                decay * losses + loss,
            )
            mean, downside = changes / weight, max(math.sqrt(losses / weight), _LEAST_DOWNSIDE)
            features += mean, math.log(downside), mean / downside
        return features
