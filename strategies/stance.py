"""From how far a prediction leans to a label: up or down."""

import math

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.signals import BEAR, BULL

# With these numbers, each holds by default what bull or bear would.
UP, DOWN = BULL, BEAR
STANCE_NAMES = {UP: "up", DOWN: "down"}


class Stance:
    """Up once the lead is above the margin, down once it is as far below zero, and NaN till then.

    In between, and for `min_hold` bars after a change, the label stays. Where `down_is_cash`, a
    first label of down changes no position, and so need not be held.
    """

    def __init__(self, margin: object, min_hold: object, down_is_cash: bool = True) -> None:
        self._margin = number("margin", margin, at_least=0, below=0.5)
        self._min_hold = whole_number("min_hold", min_hold, at_least=0)
        self._acted_on = DOWN if down_is_cash else math.nan
        self._label, self._free_from = math.nan, 0

    def label(self, bar: int, lead: float) -> float:
        if bar >= self._free_from and abs(lead) > self._margin:
            self._label = UP if lead > 0 else DOWN
            if self._label != self._acted_on:
                self._acted_on, self._free_from = self._label, bar + self._min_hold
        return self._label

    def labels(self, leads: Floats) -> Floats:
        return np.array(list(map(self.label, range(len(leads)), leads.tolist())), np.float64)
