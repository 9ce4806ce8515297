"""From how far a prediction leans to a weight."""

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import flag, number, whole_number


class Stance:
    """Long when the lead is above the margin, and in cash or short when it is as far below zero.

    In between, and for `min_hold` bars after a change, the weight stays.
    """

    def __init__(self, margin: object, min_hold: object, short: object) -> None:
        self._margin = number("margin", margin, at_least=0, below=0.5)
        self._min_hold = whole_number("min_hold", min_hold, at_least=0)
        self._down_weight = -1.0 if flag("short", short) else 0.0
        self._weight, self._free_from = 0.0, 0

    def weight(self, bar: int, lead: float) -> float:
        wanted = 1.0 if lead > 0 else self._down_weight
        if bar >= self._free_from and abs(lead) > self._margin and wanted != self._weight:
            self._weight, self._free_from = wanted, bar + self._min_hold
        return self._weight

    def weights(self, leads: Floats) -> Floats:
        return np.array(list(map(self.weight, range(len(leads)), leads.tolist())))
