"""The volatility detector."""

import math
from array import array

import numpy as np

from driftrader.detectors.base import BEAR, BULL, CLEARLY, FLAT, NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.quantile import add_to_quantile
from driftrader.detectors.toolkit.arrays import Cells, Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import number, whole_number

_STATE = np.dtype(
    [(name, "i8") for name in ("min_train", "_seen")]
    + [(name, "f8") for name in ("quantile", "_decay", "_last_log", "_weight", "_squares")]
)


class Volatility(LabellingDetector):
    """Labels prices bear while their volatility is high by its own past, and otherwise bull.

    Volatility is the exponentially weighted mean of the squared log returns. The label is flat
    until the price first moves. Prices of zero or less are skipped.

    Args:
        half_life: The prices after which a return's weight has halved.
        quantile: Volatility is high above this quantile of all its values so far.
        min_train: The prices that the first label waits for.

    >>> detector, labels = Volatility(min_train=5), []
    >>> for price in [100, 102, 101, 102, 101, 90]:
    ...     detector.update(price)
    ...     labels.append(detector.regime)
    >>> labels
    [None, None, None, None, 1, -1]
    """

    def __init__(
        self, half_life: float = 10.0, quantile: float = 0.75, min_train: int = 200
    ) -> None:
        super().__init__()
        self.half_life = number("half_life", half_life, above=0)
        self.quantile = number("quantile", quantile, above=0, below=1)
        self.min_train = whole_number("min_train", min_train, at_least=2)
        self._decay = 0.5 ** (1 / self.half_life)
        self._seen = 0
        self._last_log = self._weight = self._squares = 0.0
        self._lower, self._upper = array("d"), array("d")

    @property
    def warm_up(self) -> int:
        return self.min_train

    def _observe(self, x: float) -> None:
        if x <= 0:
            return
        self._lower.append(0.0)
        self._upper.append(0.0)
        self._label(_next_label(self, self._lower, self._upper, math.log(x)))

    def _scan(self, prices: Floats, lines: Lines) -> None:
        states = np.zeros(1, _STATE)
        for name in ("min_train", "quantile", "_decay"):
            states[name] = getattr(self, name)
        lower, upper = np.empty((2, len(prices)))
        _scan_labels(states, lower, upper, logs_of(prices), lines.regime)


@step
def _next_label(state: Records, lower: Cells, upper: Cells, log_price: float) -> int:
    change, state._last_log = log_price - state._last_log, log_price
    state._seen += 1
    if state._seen == 1:
        return NO_LABEL
    state._weight = state._decay * state._weight + 1
    state._squares = state._decay * state._squares + change * change
    variance = state._squares / state._weight
    limit = add_to_quantile(lower, upper, state._seen - 2, state.quantile, variance)
    if state._seen < state.min_train:
        return NO_LABEL
    if variance > limit * CLEARLY:
        return BEAR
    return BULL if variance > 0 else FLAT


@entry_point
def _scan_labels(
    states: Records, lower: Floats, upper: Floats, logs: Floats, regime: Floats
) -> None:
    for bar in range(len(logs)):
        regime[bar] = _next_label(states[0], lower, upper, logs[bar])
